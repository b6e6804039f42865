"""Projections under a partial order of the categories, or bounds on their values."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from itertools import pairwise

import numpy as np

from ..._typing import Array
from .._curves import Curve, LookupCurve
from .._partitions import Categories, Observations, Partitions, Target
from .base import Cone
from .quadratic import Edges, Inequalities, project_to_intervals, project_to_points

#: The lowest and the highest value; None leaves a side open.
Bound = tuple[float | None, float | None]
#: One bound for all categories, or one for each that is named.
Bounds = Bound | Mapping[Hashable, Bound] | None
#: A lower and a higher category, by their names.
OrderedPair = tuple[Hashable, Hashable]

#: The programmes are dense, so their cost grows with the cube of this number.
_MAX_CATEGORIES = 500


class RestrictedCone(Cone):
    """A quadratic programme over the categories of each partition.

    `order` holds (lower, higher) pairs of categories; None is their natural order.
    """

    def __init__(
        self,
        data: Observations,
        target: Target,
        continuous: bool,
        order: Sequence[OrderedPair] | None,
        bounds: Bounds,
    ) -> None:
        super().__init__(data, target)
        self.scale_free = bounds is None
        self._curve_type = Curve if order is None else LookupCurve
        self._continuous = continuous
        self._bounds = bounds
        categories = Categories(data)
        if categories.counts.max() > _MAX_CATEGORIES:
            raise ValueError(
                f"`order` and `bounds` serve at most {_MAX_CATEGORIES} categories, but "
                f"the data have {categories.counts.max()}. Round or bin the data."
            )
        self._categories = categories

        values = categories.firsts(data.values)
        if data.labels is not None:
            values = data.labels[values.astype(int)]
        _check_names(order, bounds, set(values.tolist()))
        pairs = None
        if order is not None:
            pairs = _transitive_closure(order, reverse=data.origins is not None)

        # Each of these lists has one entry per partition.
        names = [values[run].tolist() for run in Partitions(categories.counts).slices()]
        self._groups = [categories.groups(part) for part in data.parts.slices()]
        self._limits = [_limits(own, bounds, target) for own in names]
        self._constrain([_edges(own, pairs) for own in names])

    def _constrain(self, edges: list[Edges]) -> None:
        """Impose each partition's order, beside its limits."""
        self._allowed = [
            Inequalities.of(own, limits, self._continuous)
            for own, limits in zip(edges, self._limits, strict=True)
        ]

    def project(self, targets: Array) -> Array:
        y = self._categories.sort(targets)
        solve = project_to_intervals if self._continuous else project_to_points
        pieces = zip(self.data.parts.slices(), self._groups, self._allowed, strict=True)
        fitted = [solve(y[part], groups, allowed) for part, groups, allowed in pieces]
        return self._categories.unsort(np.concatenate(fitted))


class BoundedNominalCone(RestrictedCone):
    """Bounded category means; a continuous process then keeps their order."""

    def __init__(
        self, data: Observations, target: Target, continuous: bool, bounds: Bounds
    ) -> None:
        super().__init__(data, target, continuous=False, order=[], bounds=bounds)
        self._has_second_phase = continuous

    def second_phase(self, targets: Array) -> Cone | None:
        """Order the categories by value, and those on one bound by their means."""
        if not self._has_second_phase:
            return None
        y = self._categories.sort(targets)
        pieces = zip(self.data.parts.slices(), self._groups, self._limits, strict=True)
        chains = []
        for part, groups, limits in pieces:
            means = groups.mean(y[part])
            values = np.clip(means, limits[:, 0], limits[:, 1])
            chains.append(list(pairwise(np.lexsort((means, values)))))
        later = RestrictedCone(
            self.data, self.target, continuous=True, order=[], bounds=self._bounds
        )
        later._constrain(chains)
        return later


def _check_names(
    order: Sequence[OrderedPair] | None, bounds: Bounds, present: set[Hashable]
) -> None:
    """Refuse an argument that would be ignored, as it names nothing in the data."""
    ordered = {name for pair in order or () for name in pair}
    bounded = set(bounds) if isinstance(bounds, Mapping) else set()
    for argument, names in (("order", ordered), ("bounds", bounded)):
        if names and not names & present:
            raise ValueError(
                f"`{argument}` names no category of the data. Use their values, such "
                f"as {sorted(present, key=str)[:3]}."
            )


def _transitive_closure(
    order: Iterable[OrderedPair], reverse: bool
) -> set[OrderedPair]:
    """Add the implied pairs, which matter where a middle category is absent."""
    pairs = {(b, a) if reverse else (a, b) for a, b in order}
    for middle in {name for pair in pairs for name in pair}:
        below = [a for a, b in pairs if b == middle]
        above = [b for a, b in pairs if a == middle]
        pairs.update((a, b) for a in below for b in above)
    if any(a == b for a, b in pairs):
        raise ValueError("`order` puts a category below itself. Remove the cycle.")
    return pairs


def _edges(names: list[Hashable], pairs: set[OrderedPair] | None) -> Edges:
    """Return the pairs that one partition has, by position; None chains them all."""
    if pairs is None:
        return list(pairwise(range(len(names))))
    place = {name: i for i, name in enumerate(names)}
    return sorted((place[a], place[b]) for a, b in pairs if a in place and b in place)


def _limits(names: list[Hashable], bounds: Bounds, target: Target) -> Array:
    """Return each category's bounds on the targets' scale, shape (n_categories, 2)."""
    limits = np.tile([-np.inf, np.inf], (len(names), 1))
    for row, name in zip(limits, names, strict=True):
        pair = bounds.get(name) if isinstance(bounds, Mapping) else bounds
        if pair is None:
            continue
        if np.array(pair).shape != (2,):
            raise ValueError(f"A bound is a pair (lowest, highest), not {pair!r}.")
        given = np.array(pair, dtype=float)  # None becomes NaN
        if given[0] == np.inf or given[1] == -np.inf:
            raise ValueError(
                f"No number lies within the bound {pair!r}. Use None for an open side."
            )
        row[:] = np.where(np.isnan(given), row, given)
    if target is Target.SQUARED_DISTANCE:
        return np.sign(limits) * limits**2
    return limits
