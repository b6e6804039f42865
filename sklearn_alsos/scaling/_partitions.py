"""Observations laid end to end in partitions, and their categories."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd

from .._typing import Array

TIE_TOLERANCE = 1e-11
_CHUNK = 2**16


class Target(IntEnum):
    """What the quantifications stand for. Each kind adds to the one before."""

    FREE = 0
    #: A straight line may not slope downward.
    INCREASING = 1
    #: Lines and splines are non-negative on the data.
    DISTANCE = 2
    #: The targets are squares, so a line or polynomial is fitted through its square.
    SQUARED_DISTANCE = 3


class Partitions:
    """Consecutive, non-empty runs of a vector, with a positive weight per entry."""

    def __init__(self, sizes: Array | list[int], weights: Array | None = None) -> None:
        self.sizes = np.asarray(sizes, dtype=np.intp)
        self.starts = np.cumsum(self.sizes) - self.sizes
        self.weights = weights
        self.totals: Array = (
            self.sizes.astype(float)
            if weights is None
            else np.add.reduceat(weights, self.starts)
        )

    def __len__(self) -> int:
        return len(self.sizes)

    @cached_property
    def _equal(self) -> bool:
        return len(self) > 0 and bool((self.sizes == self.sizes[0]).all())

    def slices(self) -> Iterator[slice]:
        edges = [*self.starts.tolist(), int(self.sizes.sum())]
        return (slice(*pair) for pair in pairwise(edges))

    def owners(self, entries: slice) -> Array:
        """Return the partition of each entry in a range."""
        ends = np.clip(self.starts + self.sizes, entries.start, entries.stop)
        return np.repeat(np.arange(len(self)), np.diff(ends, prepend=entries.start))

    def weigh(self, x: Array) -> Array:
        return x if self.weights is None else (x.T * self.weights).T

    def sum(self, x: Array) -> Array:
        return np.add.reduceat(self.weigh(x), self.starts)

    def mean(self, x: Array) -> Array:
        return self.sum(x) / self.totals

    def dot(self, x: Array, y: Array) -> Array:
        if len(self) == 1:
            return np.array([self.weigh(x) @ y])
        if self._equal and x.ndim == 1 and x.shape == y.shape:
            rows = (len(self), -1)
            return np.einsum("ki,ki->k", self.weigh(x).reshape(rows), y.reshape(rows))
        return self.sum(x * y)

    def min(self, x: Array) -> Array:
        return np.minimum.reduceat(x, self.starts)

    def max(self, x: Array) -> Array:
        return np.maximum.reduceat(x, self.starts)

    def spread(self, values: Array) -> Array:
        """Give each entry its partition's value, in a form that broadcasts."""
        return values if len(self) == 1 else np.repeat(values, self.sizes, axis=0)

    def center(self, x: Array) -> Array:
        return x - self.spread(self.mean(x))

    def select(self, chosen: Array) -> tuple["Partitions", Array]:
        """Return the partitions where `chosen` is true, and their entries."""
        entries = np.flatnonzero(np.repeat(chosen, self.sizes))
        weights = None if self.weights is None else self.weights[entries]
        return Partitions(self.sizes[chosen], weights), entries

    def order(self, x: Array) -> Array | None:
        """Return what sorts `x` within partitions, or None if it is sorted."""
        falls = x[1:] < x[:-1]
        falls[self.starts[1:] - 1] = False
        if not falls.any():
            return None
        if self._equal:
            order = np.argsort(x.reshape(len(self), -1), axis=1)
            order += self.starts[:, None]
            return order.ravel()
        return np.concatenate([np.argsort(x[s]) + s.start for s in self.slices()])


@dataclass(frozen=True)
class Observations:
    """Finite observations in partitions.

    Attributes
    ----------
    values : the observations, or codes for them.
    parts : the partitions, with the weights.
    origins : for data that run against the targets (similarities), the value per
        partition that they are subtracted from.
    labels : where `values` are codes 0, 1, ..., what each stands for.
    """

    values: Array
    parts: Partitions
    origins: Array | None = None
    labels: pd.Index | None = None

    @property
    def oriented(self) -> Array:
        if self.origins is None:
            return self.values
        return self.parts.spread(self.origins) - self.values

    def select(self, chosen: Array) -> tuple["Observations", Array]:
        parts, entries = self.parts.select(chosen)
        origins = None if self.origins is None else self.origins[chosen]
        return Observations(self.values[entries], parts, origins, self.labels), entries


class Categories:
    """The groups of equal observations, in order within each partition.

    Values that differ by rounding error alone are one category.

    Attributes
    ----------
    order : what sorts the observations, or None.
    opens : for each sorted observation, whether it is the first of its category.
    weights : the sorted weights, or None.
    counts : the number of categories in each partition.
    """

    def __init__(self, data: Observations) -> None:
        parts = data.parts
        values = data.values if data.origins is None else -data.values
        self.order = parts.order(values)
        values = self.sort(values)
        self.weights = None if parts.weights is None else self.sort(parts.weights)
        extent = values[parts.starts + parts.sizes - 1] - values[parts.starts]
        self.opens = np.ones(len(values), dtype=bool)
        for start in range(1, len(values), _CHUNK):  # in chunks, to save memory
            chunk = slice(start, start + _CHUNK)
            owners = parts.owners(chunk) if len(parts) > 1 else 0
            tolerance = TIE_TOLERANCE * np.minimum(
                np.abs(values[chunk]), extent[owners]
            )
            self.opens[chunk] = np.diff(values[start - 1 : chunk.stop]) > tolerance
        self.opens[parts.starts] = True
        self.counts = np.array([np.count_nonzero(self.opens)])
        if len(parts) > 1:
            self.counts = np.add.reduceat(self.opens, parts.starts, dtype=np.intp)

    def groups(self, entries: Array | slice = slice(None)) -> Partitions:
        """Return the categories of some sorted observations, as partitions."""
        opens = self.opens[entries]
        sizes = np.diff(np.flatnonzero(opens), append=len(opens))
        weights = None if self.weights is None else self.weights[entries]
        return Partitions(sizes, weights)

    def tied(self) -> Array:
        """Return the positions of sorted observations that share their category."""
        return np.flatnonzero(~(self.opens & np.append(self.opens[1:], True)))

    def sort(self, x: Array) -> Array:
        return x if self.order is None else x[self.order]

    def unsort(self, x: Array) -> Array:
        if self.order is None:
            return x
        result = np.empty_like(x)
        result[self.order] = x
        return result

    def expand(self, values: Array) -> Array:
        """Give each observation, in its own place, its category's value."""
        return self.unsort(values[np.cumsum(self.opens) - 1])
