import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from threadpoolctl import threadpool_info, threadpool_limits

from sklearn_alsos import ALSCAL
from sklearn_alsos._fitting.threads import in_parallel, own_threads

MANY = 10**6


def limits():
    return {pool["num_threads"] for pool in threadpool_info()}


@pytest.fixture
def two_threads():
    with threadpool_limits(2):
        if limits() != {2}:
            pytest.skip("needs a BLAS with threads")
        yield


def threads_used(n_pairs):
    """The first task waits a while for another thread to take the second."""
    taken = threading.Event()

    def task(k):
        taken.set() if k else taken.wait(0.2)
        return threading.get_ident()

    with own_threads(n_pairs):
        return len(set(in_parallel(task, range(2))))


@pytest.mark.parametrize("count", [0, 1, 2, 70])
def test_results_come_in_the_order_of_the_items(count, two_threads):
    with own_threads(MANY):
        assert in_parallel(str, range(count)) == [str(k) for k in range(count)]


def test_threads_only_where_a_core_is_free(two_threads, monkeypatch):
    assert threads_used(MANY) == 2
    assert threads_used(1000) == 1
    with threadpool_limits(1):
        assert threads_used(MANY) == 1
    with ThreadPoolExecutor(1) as worker:
        assert worker.submit(threads_used, MANY).result() == 1
    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")
    assert threads_used(MANY) == 1


@pytest.mark.parametrize("error", [ValueError, KeyboardInterrupt])
def test_an_error_stops_the_work_and_leaves_nothing_behind(error, two_threads):
    before = threading.active_count()
    begun = []

    def task(k):
        begun.append(k)
        if k == 1:
            raise error
        time.sleep(0.01)

    with pytest.raises(error), own_threads(MANY):
        assert limits() == {1}
        in_parallel(task, range(500))
    assert len(begun) < 500
    assert limits() == {2}
    assert threading.active_count() == before
    assert len(set(in_parallel(lambda _: threading.get_ident(), range(4)))) == 1


@pytest.mark.parametrize("level", ["ratio", "ordinal"])
@pytest.mark.parametrize("n_objects", [600, 900])
def test_the_number_of_threads_changes_no_map(level, n_objects, two_threads):
    X = np.random.default_rng(0).normal(size=(n_objects, 3)) * [3, 2, 1]
    model = ALSCAL(level=level, loss="stress")
    shared = model.fit_transform(X)
    with threadpool_limits(1):
        assert_array_equal(model.fit_transform(X), shared)


def test_one_thread_does_the_work_when_no_other_can_start(two_threads, monkeypatch):
    def refuse(self):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert threads_used(MANY) == 1
