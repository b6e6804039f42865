"""Observations laid end to end in partitions, and their categories."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd

from .._fitting.linalg import divide
from .._typing import Array

#: Values that differ by this share of their size are ties. It covers the rounding
#: error of computed distances, and lies far below any measured difference.
TIE_TOLERANCE = 1e-11
#: Ties are looked for in this many values at a time, which keeps temporaries small.
_CHUNK_SIZE = 2**16


class Target(IntEnum):
    """What the quantifications stand for. Each kind adds to the one before."""

    #: Any numbers, as when a scaler is used alone.
    FREE = 0
    #: A straight line may not slope downward.
    INCREASING = 1
    #: Lines and splines are non-negative on the data.
    DISTANCE = 2
    #: The targets are squares, so a line or polynomial is fitted through its square.
    SQUARED_DISTANCE = 3


class Partitions:
    """Consecutive, non-empty runs of a vector, with a positive weight per entry.

    The reductions (`sum`, `mean`, `dot`, `min`, `max`) take one value per entry and
    return one per partition. `spread` goes the other way.

    Attributes
    ----------
    sizes : (n_partitions,) the number of entries in each.
    starts : (n_partitions,) the position of each one's first entry.
    weights : (n_entries,), or None where all are 1.
    totals : (n_partitions,) the sum of each one's weights.
    """

    def __init__(self, sizes: Array | list[int], weights: Array | None = None) -> None:
        self.sizes = np.asarray(sizes, dtype=np.intp)
        self.starts = np.cumsum(self.sizes) - self.sizes
        self.weights = weights
        if weights is None:
            self.totals: Array = self.sizes.astype(float)
        else:
            self.totals = np.add.reduceat(weights, self.starts)

    def __len__(self) -> int:
        return len(self.sizes)

    @cached_property
    def _equal_sizes(self) -> bool:
        """Whether the partitions can be handled as the rows of a matrix."""
        return len(self) > 0 and bool((self.sizes == self.sizes[0]).all())

    def slices(self) -> Iterator[slice]:
        """Yield each partition's entries."""
        edges = [*self.starts.tolist(), int(self.sizes.sum())]
        return (slice(*pair) for pair in pairwise(edges))

    def owners(self, entries: slice) -> Array:
        """Return the partition of each entry in a range."""
        ends = np.clip(self.starts + self.sizes, entries.start, entries.stop)
        return np.repeat(np.arange(len(self)), np.diff(ends, prepend=entries.start))

    def weigh(self, x: Array) -> Array:
        """Multiply each entry, or row, by its weight; without weights, return `x`."""
        return x if self.weights is None else (x.T * self.weights).T

    def sum(self, x: Array) -> Array:
        """Return the weighted sums of the entries, or rows, of `x`."""
        return np.add.reduceat(self.weigh(x), self.starts)

    def mean(self, x: Array) -> Array:
        """Return the weighted means."""
        return self.sum(x) / self.totals

    def dot(self, x: Array, y: Array) -> Array:
        """Return ``sum(x * y)``, where possible without forming the products."""
        if len(self) == 1:
            return np.array([self.weigh(x) @ y])
        if self._equal_sizes and x.ndim == 1 and x.shape == y.shape:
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
        """Subtract each partition's weighted mean."""
        return x - self.spread(self.mean(x))

    def correlations(self, x: Array, y: Array) -> Array:
        """Return the correlation within each partition; 0 where either is constant."""
        x = self.center(x)
        y = self.center(y)
        sizes = np.sqrt(self.dot(x, x) * self.dot(y, y))
        return np.clip(divide(self.dot(x, y), sizes), -1, 1)

    def select(self, chosen: Array) -> tuple["Partitions", Array]:
        """Return the partitions where `chosen` is true, and their entries."""
        entries = np.flatnonzero(np.repeat(chosen, self.sizes))
        weights = None if self.weights is None else self.weights[entries]
        return Partitions(self.sizes[chosen], weights), entries

    def order(self, x: Array) -> Array | None:
        """Return what sorts `x` within partitions, or None if it is sorted."""
        falls = x[1:] < x[:-1]
        falls[self.starts[1:] - 1] = False  # from one partition to the next
        if not falls.any():
            return None
        if self._equal_sizes:
            order = np.argsort(x.reshape(len(self), -1), axis=1)
            order += self.starts[:, None]
            return order.ravel()
        return np.concatenate([np.argsort(x[s]) + s.start for s in self.slices()])


@dataclass(frozen=True)
class Observations:
    """Finite observations in partitions.

    Attributes
    ----------
    values : (n_observations,) the observations, or codes for them.
    parts : the partitions, with the weights.
    origins : for data that run against the targets (similarities), the value per
        partition that they are subtracted from.
    labels : where `values` are codes 0, 1, ..., what each stands for.
    knots : where one partition's `values` are bins, the knots of its spline.
    """

    values: Array
    parts: Partitions
    origins: Array | None = None
    labels: pd.Index | None = None
    knots: Array | None = None

    @property
    def oriented(self) -> Array:
        """The observations, turned so that they rise with the targets."""
        if self.origins is None:
            return self.values
        return self.parts.spread(self.origins) - self.values

    def select(self, chosen: Array) -> tuple["Observations", Array]:
        """Return the partitions where `chosen` is true, and their entries."""
        parts, entries = self.parts.select(chosen)
        origins = None if self.origins is None else self.origins[chosen]
        return Observations(self.values[entries], parts, origins, self.labels), entries


class Categories:
    """The groups of equal observations, in order within each partition.

    Values that differ by rounding error alone are one category. Similarities are
    sorted from high to low, so that the order is always that of the targets.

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
        self.opens = _opens_category(values, parts)
        if len(parts) == 1:
            self.counts = np.array([np.count_nonzero(self.opens)])
        else:
            self.counts = np.add.reduceat(self.opens, parts.starts, dtype=np.intp)

    def firsts(self, x: Array) -> Array:
        """Return `x` at the first observation of each category."""
        return self.sort(x)[self.opens]

    def groups(self, entries: Array | slice = slice(None)) -> Partitions:
        """Return the categories of some sorted observations, as partitions."""
        opens = self.opens[entries]
        sizes = np.diff(np.flatnonzero(opens), append=len(opens))
        weights = None if self.weights is None else self.weights[entries]
        return Partitions(sizes, weights)

    def tied(self) -> Array:
        """Return the positions of sorted observations that share their category."""
        closes = np.append(self.opens[1:], True)
        alone = self.opens & closes
        return np.flatnonzero(~alone)

    def sort(self, x: Array) -> Array:
        """Put one value per observation in sorted order; this may return `x` itself."""
        return x if self.order is None else x[self.order]

    def unsort(self, x: Array) -> Array:
        """Undo `sort`."""
        if self.order is None:
            return x
        result = np.empty_like(x)
        result[self.order] = x
        return result

    def expand(self, values: Array) -> Array:
        """Give each observation, in its own place, its category's value."""
        return self.unsort(values[np.cumsum(self.opens) - 1])


def _opens_category(values: Array, parts: Partitions) -> Array:
    """Return whether each sorted value is clearly above the one before it.

    The tolerance is relative to the value, or to its partition's range if that is
    smaller, so that large numbers close together (such as dates) stay distinct.
    """
    lasts = parts.starts + parts.sizes - 1
    extent = values[lasts] - values[parts.starts]
    opens = np.ones(len(values), dtype=bool)
    for start in range(1, len(values), _CHUNK_SIZE):
        chunk = slice(start, start + _CHUNK_SIZE)
        owners = parts.owners(chunk) if len(parts) > 1 else 0
        size = np.minimum(np.abs(values[chunk]), extent[owners])
        opens[chunk] = np.diff(values[start - 1 : chunk.stop]) > TIE_TOLERANCE * size
    opens[parts.starts] = True
    return opens
