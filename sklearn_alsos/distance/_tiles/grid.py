"""The lower triangle of a matrix, cut into tiles and stored tile after tile."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ..._typing import Array

#: NumPy's calls cost little beside the work on so many cells, whose temporaries still
#: stay in a cache of a few MiB. The width is a multiple of the height.
HEIGHT = 256
WIDTH = 512
#: A job takes long enough to be worth handing to a thread. There are so few that their
#: results are small beside the tiles, and yet each ends soon after an interrupt.
_LEAST_JOB = 2**19
_MOST_JOBS = 128


class Tile(NamedTuple):
    """One tile: its place in the matrix, and in the flat array that holds it."""

    rows: slice
    columns: slice
    cells: slice

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows.stop - self.rows.start, self.columns.stop - self.columns.start

    @property
    def on_diagonal(self) -> bool:
        """Whether its last columns form a square with the diagonal through it."""
        return self.columns.stop > self.rows.start

    def of(self, flat: Array) -> Array:
        """Return its part of a flat array, as a view in its shape."""
        return flat[self.cells].reshape(self.shape)

    def blank_upper(self, values: Array, blank: float = 0) -> None:
        """Overwrite the `values` on and above the diagonal, which are no pairs."""
        if self.on_diagonal:
            size = len(values)
            np.copyto(values[:, -size:], blank, where=_UPPER[:size, :size])


_UPPER = ~np.tri(HEIGHT, k=-1, dtype=bool)


@dataclass(frozen=True)
class TileGrid:
    """The tiles of one triangle.

    Attributes
    ----------
    jobs : runs of tiles of about equal size. Each is a table with a row per tile: its
        first cell, first row, first column, height and width.
    size : the number of cells that are stored.
    """

    jobs: list[Array]
    size: int

    @classmethod
    def of(cls, n_objects: int) -> Self:
        """Cut the triangle into strips of rows, and those into tiles."""
        tops, lefts = np.meshgrid(
            np.arange(0, n_objects, HEIGHT),
            np.arange(0, n_objects, WIDTH),
            indexing="ij",
        )
        tops, lefts = tops[lefts <= tops], lefts[lefts <= tops]
        heights = np.minimum(HEIGHT, n_objects - tops)
        widths = np.minimum(WIDTH, tops + heights - lefts)
        ends = np.cumsum(heights * widths, dtype=np.int64)
        table = np.column_stack([ends - heights * widths, tops, lefts, heights, widths])

        # A power of two shares out evenly among the usual numbers of threads.
        n_jobs = min(2 ** int(np.log2(max(ends[-1] // _LEAST_JOB, 2))), _MOST_JOBS)
        middles = ends - heights * widths / 2
        cuts = np.searchsorted(middles, ends[-1] * np.arange(1, n_jobs) / n_jobs)
        jobs = np.split(table.astype(np.uint64), cuts)
        return cls([job for job in jobs if len(job)], int(ends[-1]))


def tiles_of(job: Array) -> Iterator[Tile]:
    """Yield the tiles in one of a grid's `jobs`."""
    for first, top, left, height, width in job.tolist():
        rows = slice(top, top + height)
        yield Tile(
            rows, slice(left, left + width), slice(first, first + height * width)
        )
