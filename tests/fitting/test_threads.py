import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose
from threadpoolctl import threadpool_info, threadpool_limits

from sklearn_alsos import ALSCAL
from sklearn_alsos._fitting.threads import in_halves, second_core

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
    with second_core(n_pairs):
        return len(set(in_halves(lambda _: threading.get_ident(), range(4))))


@pytest.mark.parametrize("count", [0, 1, 2, 7])
def test_halves_cover_the_items_in_order(count, two_threads):
    with second_core(MANY):
        first, second = in_halves(list, range(count))
    assert first + second == list(range(count))


def test_a_second_thread_only_where_a_core_is_free(two_threads):
    assert threads_used(MANY) == 2
    assert threads_used(1000) == 1
    with threadpool_limits(1):
        assert threads_used(MANY) == 1
    with ThreadPoolExecutor(1) as worker:
        assert worker.submit(threads_used, MANY).result() == 1


def test_a_failure_in_the_second_thread_leaves_nothing_behind(two_threads):
    before = threading.active_count()
    with pytest.raises(ZeroDivisionError), second_core(MANY):
        assert limits() == {1}
        in_halves(lambda half: 1 / half[0], [1, 0])
    assert limits() == {2}
    assert threading.active_count() == before
    assert len(set(in_halves(lambda _: threading.get_ident(), range(4)))) == 1


@pytest.mark.parametrize("level", ["ratio", "ordinal"])
def test_the_second_thread_changes_no_result(level, two_threads):
    X = np.random.default_rng(0).normal(size=(600, 3)) * [3, 2, 1]
    model = ALSCAL(level=level, loss="stress")
    shared = model.fit_transform(X)
    with threadpool_limits(1):
        assert_allclose(model.fit_transform(X), shared, rtol=0, atol=1e-12)


def test_one_thread_does_the_work_when_no_other_can_start(two_threads, monkeypatch):
    def refuse(self):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert threads_used(MANY) == 1
