"""Fits to all pairs, with and without numba, beside the first release and s_gd2.

``python -m benchmarks.speed_tiles`` runs the largest fits, which take minutes.
"""

import json
import os
import subprocess
import sys
import tempfile
from functools import partial
from operator import attrgetter
from pathlib import Path
from types import SimpleNamespace

import s_gd2
from scipy.spatial.distance import squareform

from . import tile_fits
from .common import GIB, Row, duration, timed, versus

PROJECT = Path(__file__).parents[1]
RELEASE = "eb7393c"
#: What runs first in the process of each kind of kernel.
KERNELS = {"NumPy": "sys.modules['numba'] = None", "numba": "pass"}
#: The ratios that NumPy and numba are to reach.
TARGETS = {
    "digits, ratio": (1.8, 6),
    "digits, interval": (4, 15),
    "digits, weights": (4, 15),
    "4,000 points, ordinal": (4, 25),
}
#: A loss may be so much higher than the peer's.
SLACK = 1e-4
ROUNDS = 3


def measured(name, repeats, setup, **environment):
    program = (
        f"import sys; {setup}; from benchmarks.tile_fits import measure; "
        f"measure({name!r}, {repeats})"
    )
    output = subprocess.check_output(
        [sys.executable, "-c", program], cwd=PROJECT, env=os.environ | environment
    )
    return SimpleNamespace(**json.loads(output))


def in_turns(*runs):
    """Return the best of each of the `runs`; so a busy minute slows them all alike."""
    rounds = [[measured(*run) for run in runs] for _ in range(ROUNDS)]
    return [min(own, key=attrgetter("seconds")) for own in zip(*rounds, strict=True)]


def compared(work, ours, seconds, loss, factor):
    result = (
        f"{versus(ours.seconds, seconds)}; {ours.nanoseconds:.1f} ns; "
        f"stress {ours.loss:.5f} / {loss:.5f}"
    )
    if factor is None:
        return Row(work, result)
    met = seconds / ours.seconds >= factor and ours.loss <= loss + SLACK
    return Row(work, result, f"{factor}x", met)


def against_release():
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(
            ["git", "archive", RELEASE, "sklearn_alsos"], cwd=PROJECT
        )
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        release = f"sys.path.insert(0, {folder!r})"
        for name, factors in TARGETS.items():
            peer, *found = in_turns(
                *((name, 3, setup) for setup in (release, *KERNELS.values()))
            )
            for kernels, ours, factor in zip(KERNELS, found, factors, strict=True):
                yield compared(
                    f"{name}, {kernels}", ours, peer.seconds, peer.loss, factor
                )
        ours, peer = in_turns(*(("15 objects", 300, own) for own in ("pass", release)))
    yield Row(
        "15 objects, ordinal",
        versus(ours.seconds, peer.seconds),
        "1x",
        ours.seconds <= peer.seconds,
    )


def against_sgd():
    for name in ("tree", "grid"):
        matrix = tile_fits.FITS[name][0]()
        pairs = squareform(matrix)
        draw = partial(s_gd2.mds_direct, len(matrix), pairs, pairs**-2.0, random_seed=1)
        seconds, points = timed(draw)
        loss = tile_fits.exact_stress(pairs, points, weighted=True)
        for (kernels, setup), factor in zip(KERNELS.items(), (None, 3), strict=True):
            ours = measured(name, 5, setup)
            yield compared(f"{name}, {kernels}", ours, seconds, loss, factor)


def with_holes():
    for kernels, setup in KERNELS.items():
        holes, full = in_turns(("1% missing", 3, setup), ("complete", 3, setup))
        ratio = holes.seconds / full.seconds
        yield Row(
            f"digits, sstress, 1% missing against complete, {kernels}",
            f"{duration(holes.seconds)}, {ratio:.1f}x the time",
            "2x",
            ratio <= 2,
        )


def first_call():
    with tempfile.TemporaryDirectory() as cache:
        cold, cached = (
            measured("digits, ratio", 2, "pass", NUMBA_CACHE_DIR=cache)
            for _ in range(2)
        )
    compiling, loading = (own.first - own.seconds for own in (cold, cached))
    yield Row(
        "digits, ratio: what a process's first fit adds",
        f"{duration(compiling)} to compile; {duration(loading)} from the cache",
    )


def largest():
    for n, kernels in ((50_000, "numba"), (100_000, "numba"), (50_000, "NumPy")):
        name = f"{n:,} points, ordinal"
        ours = measured(name, 1, KERNELS[kernels])
        result = (
            f"{duration(ours.seconds)}; {ours.nanoseconds:.1f} ns; "
            f"{ours.peak / GIB:.2f} GiB; stress {ours.loss:.5f}"
        )
        row = partial(Row, f"{name}, {kernels}", result)
        if (n, kernels) == (50_000, "numba"):
            yield row("4 GiB; 120 s", ours.peak < 4 * GIB and ours.seconds < 120)
        else:
            yield row()


def rows():
    yield from against_release()
    yield from against_sgd()
    yield from with_holes()
    yield from first_call()


if __name__ == "__main__":
    for row in largest():
        print(row, flush=True)
