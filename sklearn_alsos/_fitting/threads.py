"""Threads for the sweeps over all pairs, as many as BLAS would be allowed.

Those sweeps are roots and gathers, which BLAS cannot share out, between products so
thin that its threads only get in the way. The work is cut into the same jobs for any
number of threads, and their results are added in order, so the sums are the same too.
"""

import multiprocessing
import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from functools import cache
from typing import TypeVar

from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")

#: With fewer pairs, handing work over costs more than it saves.
_MIN_PAIRS = 100_000

#: Holds the `pool` and its number of helpers, for the thread that may use them.
_local = threading.local()
#: Looking for the loaded libraries is slow, so it is done once.
_controller = cache(ThreadpoolController)


@contextmanager
def own_threads(n_pairs: int) -> Iterator[None]:
    """Lend `in_parallel` the threads of BLAS, and hold BLAS to one meanwhile.

    joblib's usual worker processes have their threads limited. The workers of thread
    and `multiprocessing` pools do not, so they get no further threads.
    """
    if n_pairs < _MIN_PAIRS or hasattr(_local, "pool") or _in_a_pool():
        yield
        return
    n_helpers = _allowed_threads() - 1
    with _controller().limit(limits=1), ThreadPoolExecutor(max(n_helpers, 1)) as pool:
        _local.pool = (pool, n_helpers)
        try:
            yield
        finally:
            del _local.pool


def _in_a_pool() -> bool:
    """Whether this is a worker, whose siblings may be using the other cores."""
    main = threading.current_thread() is threading.main_thread()
    return not main or multiprocessing.current_process().daemon


def _allowed_threads() -> int:
    """Return the tightest limit that is set on BLAS, OpenMP or numba."""
    limits = [pool["num_threads"] for pool in _controller().info()] or [1]
    with suppress(KeyError, ValueError):
        limits.append(int(os.environ["NUMBA_NUM_THREADS"]))
    return max(min(limits), 1)


def in_parallel(task: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """Return ``task(item)`` for each item; within `own_threads`, from several at once.

    After an error or an interrupt, no thread takes another item.
    """
    pool, n_helpers = getattr(_local, "pool", (None, 0))
    if pool is None or min(n_helpers, len(items) - 1) < 1:
        return [task(item) for item in items]
    waiting = deque(range(len(items)))
    results: dict[int, Result] = {}

    def work() -> None:
        try:
            while (index := _next_of(waiting)) is not None:
                results[index] = task(items[index])
        finally:
            waiting.clear()

    helpers = []
    try:
        with suppress(RuntimeError):  # no thread can be had, as while Python exits
            for _ in range(min(n_helpers, len(items) - 1)):
                helpers.append(pool.submit(work))
        work()
    finally:
        waiting.clear()
        wait(helpers)
    for helper in helpers:
        helper.result()
    return [results[index] for index in range(len(items))]


def _next_of(waiting: deque[int]) -> int | None:
    try:
        return waiting.popleft()
    except IndexError:
        return None
