import gc

import pytest
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_collection_finish():
    """Spare the garbage collector its rounds over the thousands of collected tests."""
    gc.freeze()


@pytest.fixture(autouse=True, scope="session")
def one_thread():
    """Keep parallel test workers from competing for the same cores."""
    with threadpool_limits(1):
        yield
