"""Timing helpers, and one line of the results table."""

import time
import tracemalloc
import warnings
from dataclasses import dataclass

import numpy as np

GIB = 2**30
VERDICTS = {True: "met", False: "missed", None: ""}


@dataclass(frozen=True)
class Row:
    """What was run, what was measured, and whether it met its target.

    `met` is None for a figure that is only reported.
    """

    work: str
    result: str
    target: str = ""
    met: bool | None = None

    def __str__(self):
        return " | ".join([self.work, self.result, self.target, VERDICTS[self.met]])


def gaussian(n, scales=(3, 2, 1, 0.5, 0.5)):
    points = np.random.default_rng(0).normal(size=(n, len(scales)))
    points *= scales
    return points


def timed(function, repeats=3):
    """Return the shortest time of `function()` in seconds, and its last result."""
    best = float("inf")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for _ in range(repeats):
            start = time.perf_counter()
            result = function()
            best = min(best, time.perf_counter() - start)
    return best, result


def duration(seconds):
    return f"{1000 * seconds:.3g} ms" if seconds < 1 else f"{seconds:.3g} s"


def versus(ours, peer):
    return f"{duration(ours)} against {duration(peer)}: {peer / ours:.1f}x"


def peak_memory(function):
    tracemalloc.start()
    timed(function, 1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak
