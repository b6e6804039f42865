import pytest

from sklearn_alsos.distance._tiles import kernels


@pytest.fixture
def in_numpy(monkeypatch):
    monkeypatch.setattr(kernels, "_LEAST_COMPILED", float("inf"))


@pytest.fixture(params=["numpy", "numba"])
def each_kernel(request, monkeypatch):
    """Sweep tiles of any size with one kind of kernel."""
    compiled = request.param == "numba"
    if compiled and kernels._compiled() is None:
        pytest.skip("needs numba")
    monkeypatch.setattr(kernels, "_LEAST_COMPILED", 0 if compiled else float("inf"))
