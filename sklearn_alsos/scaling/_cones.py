"""Projections for nominal and ordinal observations."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from scipy.optimize import isotonic_regression

from .._typing import Array
from ._curves import Curve, LookupCurve
from ._partitions import Categories, Observations, Partitions, Target

_LONG = 20_000
_GROUP = 16
_GROUPS_IN_CACHE = 1024
#: Takes a group to how far its cumulative sum, before each entry, is under its chord.
_DIP = np.arange(_GROUP) / _GROUP - np.tri(_GROUP, k=-1).T


class Cone(ABC):
    """The quantifications that a measurement level allows, for many partitions."""

    #: False where bounds tie the quantifications to a unit.
    scale_free = True
    _curve: type[Curve] = Curve

    def __init__(self, data: Observations, target: Target) -> None:
        self.data = data
        self.target = target

    @abstractmethod
    def project(self, targets: Array) -> Array:
        """Return, as a new array, the allowed vector that is nearest to `targets`."""

    def second_phase(self, targets: Array) -> "Cone | None":
        """Return the wider cone to go on with after convergence, if there is one."""
        return None

    def curves(self, targets: Array) -> list[Curve]:
        return [self._curve(**fields) for fields in self._curve_fields(targets)]

    def _curve_fields(self, targets: Array) -> list[dict[str, Any]]:
        fitted, weights = self.project(targets), self.data.parts.weights
        if self.target is Target.SQUARED_DISTANCE:
            fitted = np.sqrt(np.maximum(fitted, 0))
            targets = np.sqrt(np.maximum(targets, 0))
        return [
            {
                "observations": self.data.values[part],
                "targets": targets[part],
                "fitted": fitted[part],
                "weights": None if weights is None else weights[part],
                "labels": self.data.labels,
            }
            for part in self.data.parts.slices()
        ]


class NominalCone(Cone):
    """Category means; a continuous process adds a second, ordinal phase."""

    _curve = LookupCurve

    def __init__(self, data: Observations, target: Target, continuous: bool) -> None:
        super().__init__(data, target)
        self._continuous = continuous
        self._categories = Categories(data)
        self._groups = self._categories.groups()
        self._codes = self._categories.expand(np.arange(len(self._groups)))

    def project(self, targets: Array) -> Array:
        return self._means(targets)[self._codes]

    def _means(self, targets: Array) -> Array:
        return self._groups.mean(self._categories.sort(targets))

    def second_phase(self, targets: Array) -> Cone | None:
        """Order the categories by their means (overview paper, section 3.2)."""
        if not self._continuous:
            return None
        ranks = np.argsort(np.argsort(self._means(targets), kind="stable"))
        ranked = Observations(ranks[self._codes].astype(float), self.data.parts)
        return _OrderedNominalCone(self.data, self.target, True, Categories(ranked))


class OrdinalCone(Cone):
    """Kruskal's monotone regression: ties stay tied unless `continuous`."""

    def __init__(
        self,
        data: Observations,
        target: Target,
        continuous: bool,
        categories: Categories | None = None,
    ) -> None:
        super().__init__(data, target)
        self._continuous = continuous
        self._categories = categories = categories or Categories(data)
        # With many ties, regress the category means. With few, that is slower than
        # to touch the tied observations alone.
        few = 2 * categories.counts.sum() < len(data.values)
        self._by_category = few and not continuous
        if self._by_category:
            self._groups = categories.groups()
            self._runs = Partitions(categories.counts, self._groups.totals)
        else:
            self._tied = categories.tied()
            self._groups = categories.groups(self._tied)
            self._runs = Partitions(data.parts.sizes, categories.weights)

    def project(self, targets: Array) -> Array:
        y, groups = self._categories.sort(targets), self._groups
        if self._by_category:
            means = _isotonic(groups.mean(y), self._runs, self._runs.weights)
            fitted = np.repeat(means, groups.sizes)
        elif not len(groups):
            fitted = _isotonic(y, self._runs, self._runs.weights)
        elif self._continuous:
            fitted = self._untie(y)
        else:
            # Equal neighbours are never parted by a monotone regression.
            y = y.copy()
            y[self._tied] = groups.spread(groups.mean(y[self._tied]))
            fitted = _isotonic(y, self._runs, self._runs.weights)
        return self._categories.unsort(fitted)

    def _untie(self, y: Array) -> Array:
        """Put tied observations in the order of their targets first."""
        tied, weights = self._tied, self._runs.weights
        # Counted from each group's lowest, or rounding would swallow small offsets.
        keys = y[tied]
        keys -= self._groups.spread(self._groups.min(keys))
        keys += self._groups.spread(_offsets(keys, self._groups))
        source = tied[np.argsort(keys)]
        y = y.copy()
        y[tied] = y[source]
        if weights is not None:
            weights = weights.copy()
            weights[tied] = weights[source]
        fitted = _isotonic(y, self._runs, weights)
        fitted[source] = fitted[tied]
        return fitted


class _OrderedNominalCone(OrdinalCone):
    _curve = LookupCurve


def _isotonic(y: Array, runs: Partitions, weights: Array | None) -> Array:
    """Regress every run in one call, by lifting each above the one before."""
    if len(runs) == 1:
        return _pool(y, weights)
    lift = runs.spread(_offsets(y, runs))
    fitted = isotonic_regression(y + lift, weights=weights).x
    fitted -= lift
    return fitted


def _pool(y: Array, weights: Array | None) -> Array:
    """Pool adjacent violators; in a long vector, rule out most breaks beforehand."""
    if len(y) < _LONG or weights is not None:
        return isotonic_regression(y, weights=weights).x
    edges = np.append(_possible_breaks(y), len(y))
    sizes = np.diff(edges)
    fit = isotonic_regression(np.add.reduceat(y, edges[:-1]) / sizes, weights=sizes)
    return np.repeat(fit.x[fit.blocks[:-1]], np.diff(edges[fit.blocks]))


def _possible_breaks(y: Array) -> Array:
    """Return positions that include the start of every block of the regression.

    A block starts where `y` rises and its cumulative sum touches its convex minorant.
    Regressing the means of short groups gives a convex curve above that minorant, so
    the sum must dip under its chord across a group by as much as the chord clears
    that curve.
    """
    groups = y[: len(y) - len(y) % _GROUP].reshape(-1, _GROUP)
    means = groups @ np.full(_GROUP, 1 / _GROUP)
    coarse = isotonic_regression(means)
    heights = np.append(0, np.cumsum(means - coarse.x))
    heights[coarse.blocks] = 0
    clearances = _GROUP * np.maximum(np.minimum(heights[:-1], heights[1:]), 0)
    possible = np.ones(len(y), dtype=bool)
    np.less(y[:-1], y[1:], out=possible[1:])
    table = possible[: groups.size].reshape(groups.shape)
    for start in range(0, len(groups), _GROUPS_IN_CACHE):
        some = slice(start, start + _GROUPS_IN_CACHE)
        table[some] &= groups[some] @ _DIP >= clearances[some, None]
    return np.flatnonzero(possible)


def _offsets(y: Array, runs: Partitions) -> Array:
    low = runs.min(y)
    extent = runs.max(y) - low
    room = extent + (extent.mean() or 1.0)
    return np.cumsum(room) - room - low
