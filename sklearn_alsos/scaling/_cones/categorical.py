"""Projections for nominal and ordinal observations (overview paper, section 3.2)."""

import numpy as np

from ..._typing import Array
from .._curves import LookupCurve
from .._partitions import Categories, Observations, Partitions, Target
from .base import Cone
from .isotonic import regress_monotonically, stacking_offsets

#: With more observations than this to a category, on average, it is quicker to
#: regress the categories' means than to pick out and average the tied observations.
_MANY_TIES = 2


class NominalCone(Cone):
    """Category means; a continuous process adds a second, ordinal phase.

    The projection is U (U'WU)⁻¹ U'W y for the indicator matrix U of the categories
    (overview paper, equation 6, with weights).
    """

    _curve_type = LookupCurve

    def __init__(self, data: Observations, target: Target, continuous: bool) -> None:
        super().__init__(data, target)
        self._continuous = continuous
        self._categories = Categories(data)
        self._groups = self._categories.groups()
        # Each observation's category, numbered through all partitions.
        self._codes = self._categories.expand(np.arange(len(self._groups)))

    def project(self, targets: Array) -> Array:
        return self._means(targets)[self._codes]

    def _means(self, targets: Array) -> Array:
        return self._groups.mean(self._categories.sort(targets))

    def second_phase(self, targets: Array) -> Cone | None:
        """Order the categories by their means, and let their ties be untied."""
        if not self._continuous:
            return None
        ranks = np.argsort(np.argsort(self._means(targets), kind="stable"))
        ranked = Observations(ranks[self._codes].astype(float), self.data.parts)
        return _OrderedNominalCone(
            self.data, self.target, continuous=True, categories=Categories(ranked)
        )


class OrdinalCone(Cone):
    """Kruskal's monotone regression: ties stay tied unless `continuous`.

    `categories` gives the order, where it is not that of the observations.
    """

    def __init__(
        self,
        data: Observations,
        target: Target,
        continuous: bool,
        categories: Categories | None = None,
    ) -> None:
        super().__init__(data, target)
        categories = categories or Categories(data)
        self._categories = categories
        self._continuous = continuous
        many_ties = _MANY_TIES * categories.counts.sum() < len(data.values)
        self._by_category = many_ties and not continuous
        # `_groups` are the ties. `_runs` cut what is regressed into partitions.
        if self._by_category:
            self._groups = categories.groups()
            self._runs = Partitions(categories.counts, self._groups.totals)
        else:
            self._tied = categories.tied()
            self._groups = categories.groups(self._tied)
            self._runs = Partitions(data.parts.sizes, categories.weights)

    def project(self, targets: Array) -> Array:
        y = self._categories.sort(targets)
        if self._by_category:
            means = self._regress(self._groups.mean(y))
            fitted = np.repeat(means, self._groups.sizes)
        elif not len(self._groups):
            fitted = self._regress(y)
        elif self._continuous:
            fitted = self._regress_untied(y)
        else:
            fitted = self._regress_tied(y)
        return self._categories.unsort(fitted)

    def _regress(self, y: Array) -> Array:
        return regress_monotonically(y, self._runs, self._runs.weights)

    def _regress_tied(self, y: Array) -> Array:
        """Give ties their mean first: the regression never parts equal neighbours."""
        y = y.copy()
        y[self._tied] = self._groups.spread(self._groups.mean(y[self._tied]))
        return self._regress(y)

    def _regress_untied(self, y: Array) -> Array:
        """Put tied observations in the order of their targets first."""
        tied = self._tied
        # One sort orders every group, once each is lifted above the one before. The
        # keys count from their group's lowest, or rounding would swallow small lifts.
        keys = y[tied]
        keys -= self._groups.spread(self._groups.min(keys))
        keys += self._groups.spread(stacking_offsets(keys, self._groups))
        source = tied[np.argsort(keys)]

        y = y.copy()
        y[tied] = y[source]
        weights = self._runs.weights
        if weights is not None:
            weights = weights.copy()
            weights[tied] = weights[source]
        fitted = regress_monotonically(y, self._runs, weights)
        fitted[source] = fitted[tied]
        return fitted


class _OrderedNominalCone(OrdinalCone):
    """The second phase: the order is the fit's own, so no new value has a place."""

    _curve_type = LookupCurve
