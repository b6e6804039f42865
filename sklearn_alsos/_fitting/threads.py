"""A second thread for the sweeps over all pairs, where a second core is free.

Those sweeps are gathers and roots, which BLAS cannot share out, between products so
thin that its threads only get in the way. The work is halved alike with or without
the second thread, so its sums are the same either way.
"""

import multiprocessing
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import TypeVar

from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")

#: With fewer pairs, handing work over costs more than it saves.
_MIN_PAIRS = 100_000

#: Holds the second thread, as `helper`, for the thread that may use it.
_local = threading.local()
#: Looking for the loaded libraries is slow, so it is done once.
_controller = cache(ThreadpoolController)


@contextmanager
def second_core(n_pairs: int) -> Iterator[None]:
    """Lend `in_halves` one of BLAS's threads, and hold BLAS to one meanwhile.

    joblib's usual worker processes have their threads limited. The workers of thread
    and `multiprocessing` pools do not, so they get no second thread.
    """
    if n_pairs < _MIN_PAIRS or _in_a_pool() or _allowed_threads() < 2:
        yield
        return
    with _controller().limit(limits=1), ThreadPoolExecutor(1) as helper:
        _local.helper = helper
        try:
            yield
        finally:
            del _local.helper


def _in_a_pool() -> bool:
    """Whether this is a worker, whose siblings may be using the other cores."""
    main = threading.current_thread() is threading.main_thread()
    return not main or multiprocessing.current_process().daemon


def _allowed_threads() -> int:
    """Return the tightest limit that is set on a BLAS or OpenMP library."""
    return min((pool["num_threads"] for pool in _controller().info()), default=1)


def in_halves(
    task: Callable[[Sequence[Item]], Result], items: Sequence[Item]
) -> tuple[Result, Result]:
    """Apply `task` to each half of `items`; at the same time, within `second_core`."""
    middle = len(items) // 2
    first = items[:middle]
    second = items[middle:]
    helper = getattr(_local, "helper", None)
    try:
        pending = helper and helper.submit(task, second)
    except RuntimeError:  # no thread can be had, as while the interpreter exits
        pending = None
    if pending is None:
        return task(first), task(second)
    return task(first), pending.result()
