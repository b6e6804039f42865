"""Reading a matrix of 10,000 objects, beside ``pandas.read_csv``.

Run ``python -m benchmarks.reading``. It writes temporary files of up to 2 GB.
"""

import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from sklearn_alsos.io import read_proximities

from .common import Row, duration

N = 10_000
#: The format of a number, the delimiter, and whether it is a PHYLIP triangle.
FILES = {
    "CSV, 4 decimals": ("{:.4f}", ",", False),
    "tabs, 17 digits": ("{!r}", "\t", False),
    "PHYLIP triangle, 6 decimals": ("{:.6f}", " ", True),
}


def write(path, form, delimiter, is_triangle):
    """Write a symmetric matrix; its values depend on the sum of row and column."""
    fields = list(
        map(form.format, np.random.default_rng(0).uniform(size=2 * N).tolist())
    )
    names = [f"sample{i}" for i in range(N)]
    with path.open("w") as file:
        print(N if is_triangle else delimiter.join(["", *names]), file=file)
        for i, name in enumerate(names):
            row = [*fields[i : 2 * i], "0", *fields[2 * i + 1 : i + N]]
            print(delimiter.join([name, *row[: i if is_triangle else N]]), file=file)


def by_pandas(path, delimiter, is_triangle):
    triangle = {"skiprows": 1, "names": range(N + 1)} if is_triangle else {}
    return pd.read_csv(
        path, sep=delimiter, index_col=0, low_memory=not is_triangle, **triangle
    )


def cost(function, *arguments):
    """Return the seconds, and the growth of the peak memory over the result's size."""
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    start = time.perf_counter()
    function(*arguments)
    seconds = time.perf_counter() - start
    grown = 1024 * (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before)
    return seconds, grown / (8 * N * N)


def in_new_process(*arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(cost, *arguments).result()


def rows():
    for name, (form, *layout) in FILES.items():
        with TemporaryDirectory() as folder:
            path = Path(folder, "matrix")
            write(path, form, *layout)
            ours, memory = in_new_process(read_proximities, path)
            peer, peer_memory = in_new_process(by_pandas, path, *layout)
            yield Row(
                f"{name}, {path.stat().st_size / 1e9:.2f} GB",
                f"{duration(ours)} against {duration(peer)}; memory {memory:.1f}x "
                f"against {peer_memory:.1f}x the result",
                "2x the time, 3x the result",
                ours <= 2 * peer and memory <= 3,
            )


if __name__ == "__main__":
    for row in rows():
        print(row, flush=True)
