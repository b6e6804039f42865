"""Codes of 16 bits for any number of distinct observations.

The edges of the bins are observations themselves, picked by their ranks. So an
increasing transformation of the data leaves every code as it was.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import ndtr, ndtri

from ..._typing import Array
from ...scaling._partitions import TIE_TOLERANCE
from .numpy_kernels import Kernels

#: Code 0 is for the cells that are no observation.
MOST_BINS = 2**16 - 1
#: So many sums stay in a first-level cache. They hold normal data to .001 of their
#: standard deviation, and are split further where a fit shows the need.
_FIRST_BINS = 2048
#: The slots of the table that guides a value to its edge. Few have an edge inside.
_SLOTS = 2**15


@dataclass(frozen=True)
class Bins:
    """Each of the sorted `marks` closes a bin, and one more bin lies above them all.

    A mark that is `tied` has a bin to itself, so that a category is never pooled with
    the rare values just below it.
    """

    marks: Array
    tied: Array

    @classmethod
    def of_sample(cls, sample: Array) -> Self:
        """Cut by the order statistics of a `sample`, more finely in its tails.

        Bins whose density is the cube root of the data's leave the least variance
        within them. These would do so for normal data.
        """
        ordered = np.sort(sample)
        evenly = (np.arange(_FIRST_BINS) + 0.5) / _FIRST_BINS
        ranks = (ndtr(np.sqrt(3) * ndtri(evenly)) * (len(ordered) - 1)).round()
        ranks = ranks.astype(np.intp)
        neighbours = np.clip([ranks - 1, ranks + 1], 0, len(ordered) - 1)
        tied = (
            _alike(ordered[neighbours], ordered[ranks]) & (neighbours != ranks)
        ).any(0)
        return cls._merged(ordered[ranks], tied)

    @classmethod
    def of_categories(cls, values: Array) -> Self:
        """Give each of the `values` a bin to itself."""
        distinct = np.unique(values)
        return cls._merged(distinct, np.ones(len(distinct), dtype=bool))

    def split(self, values: Array, tied: bool) -> Self:
        """Add marks at `values`; they are tied if they repeat, or if `tied` says so."""
        distinct, counts = np.unique(values, return_counts=True)
        marks = np.append(self.marks, distinct)
        order = np.argsort(marks, kind="stable")
        are_tied = np.append(self.tied, (counts > 1) | tied)
        are_tied[len(self.marks) :] |= np.isin(distinct, self.marks)
        return self._merged(marks[order], are_tied[order])

    @classmethod
    def _merged(cls, ordered: Array, tied: Array) -> Self:
        """Make one mark of those that the scalers take for equal."""
        firsts = np.flatnonzero(
            np.append(True, ~_alike(ordered[1:], ordered[:-1], ordered))
        )
        return cls(ordered[firsts], np.logical_or.reduceat(tied, firsts))

    @cached_property
    def _closed(self) -> tuple[Array, Array]:
        """The edge of each bin but the last, and whether that bin is one category."""
        margins = TIE_TOLERANCE / 2 * _sizes(self.marks, self.marks)
        edges = np.column_stack([self.marks - margins, self.marks + margins])
        edges[:, 0] = np.nextafter(edges[:, 0], -np.inf)
        used = np.column_stack([self.tied, np.ones(len(margins), dtype=bool)])
        pure = np.column_stack([np.zeros(len(margins), dtype=bool), self.tied])
        return np.maximum.accumulate(edges[used]), pure[used]

    @property
    def n_codes(self) -> int:
        """One more than the number of bins."""
        return len(self._closed[0]) + 2

    @property
    def pure(self) -> Array:
        """Whether each code stands for one category, shape (n_codes,)."""
        return np.concatenate([[True], self._closed[1], [False]])

    def values(self, lowest: float, highest: float) -> Array:
        """Return the middle of each code's bin, for data within these limits."""
        edges = np.clip(np.r_[lowest, self._closed[0], highest], lowest, highest)
        middles = np.append(lowest, edges[:-1] / 2 + edges[1:] / 2)
        middles[1:-1][self._closed[1]] = self.marks[self.tied]
        return middles

    @cached_property
    def _guide(self) -> tuple[Array, Array, float, float]:
        """The arguments of the kernel: edges, guide, and the slots' origin and step."""
        edges = self._closed[0]
        step = float((edges[-1] / _SLOTS - edges[0] / _SLOTS) or 1.0)
        # However values are rounded, an edge is in no later slot than those above it.
        slots = np.clip((edges - edges[0]) / step, 0, _SLOTS).astype(np.intp)
        guide = np.append(0, np.cumsum(np.bincount(slots, minlength=_SLOTS + 1)))
        return np.append(edges, np.inf), guide.astype(np.uint16), float(edges[0]), step

    def encode(self, values: Array, codes: Array, kernels: Kernels) -> None:
        """Set the flat `codes` of flat, finite `values`."""
        kernels.encode(values, *self._guide, codes)


def _sizes(values: Array, among: Array) -> Array:
    """Return what the tolerance for ties is relative to, as in `Categories`."""
    return np.minimum(np.abs(values), np.ptp(among) or np.inf)


def _alike(first: Array, second: Array, among: Array | None = None) -> Array:
    sizes = _sizes(second, second if among is None else among)
    return np.abs(first - second) <= TIE_TOLERANCE * sizes
