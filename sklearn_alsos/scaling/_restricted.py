"""Projections under a partial order of the categories, or bounds on their values."""

from collections.abc import Hashable, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from .._fitting.linalg import nonnegative_lstsq
from .._typing import Array
from ._cones import Cone
from ._curves import Curve, LookupCurve
from ._numerical import PROXIMAL_WEIGHT
from ._partitions import Categories, Observations, Partitions, Target

Bound = tuple[float | None, float | None]
Bounds = Bound | Mapping[Hashable, Bound] | None
Order = Sequence[Any] | None

_MAX_CATEGORIES = 500
_MAX_STEPS = 60


class RestrictedCone(Cone):
    """A quadratic programme over the categories of each partition.

    `order` holds (lower, higher) pairs of categories; None is their natural order.
    """

    def __init__(
        self,
        data: Observations,
        target: Target,
        continuous: bool,
        order: Sequence[tuple[Any, Any]] | None,
        bounds: Bounds,
    ) -> None:
        super().__init__(data, target)
        self.scale_free = bounds is None
        self._curve = Curve if order is None else LookupCurve
        self._continuous, self._bounds = continuous, bounds
        self._categories = categories = Categories(data)
        if categories.counts.max() > _MAX_CATEGORIES:
            raise ValueError(
                f"`order` and `bounds` serve at most {_MAX_CATEGORIES} categories, but "
                f"the data have {categories.counts.max()}. Round or bin the data."
            )
        values = categories.sort(data.values)[categories.opens]
        if data.labels is not None:
            values = data.labels[values.astype(int)]
        self._runs = Partitions(categories.counts)
        self._names = [values[run].tolist() for run in self._runs.slices()]
        _check_names(order, bounds, set(values.tolist()))
        pairs = None if order is None else _closure(order, data.origins is not None)
        self._groups = [categories.groups(part) for part in data.parts.slices()]
        self._constrain([_edges(names, pairs) for names in self._names])

    def _constrain(self, edges: list[list[tuple[int, int]]]) -> None:
        power = 2 if self.target is Target.SQUARED_DISTANCE else 1
        self._constraints = [
            _constraints(pairs, _limits(names, self._bounds, power), self._continuous)
            for pairs, names in zip(edges, self._names, strict=True)
        ]

    def project(self, targets: Array) -> Array:
        y = self._categories.sort(targets)
        solve = _project_intervals if self._continuous else _project_points
        pieces = zip(
            self.data.parts.slices(), self._groups, self._constraints, strict=True
        )
        return self._categories.unsort(
            np.concatenate([solve(y[part], groups, *c) for part, groups, c in pieces])
        )


class BoundedNominalCone(RestrictedCone):
    """Bounded category means; a continuous process then keeps their order."""

    def __init__(
        self, data: Observations, target: Target, continuous: bool, bounds: Bounds
    ) -> None:
        super().__init__(data, target, False, [], bounds)
        self._has_second_phase = continuous

    def second_phase(self, targets: Array) -> Cone | None:
        if not self._has_second_phase:
            return None
        means = self._categories.groups().mean(self._categories.sort(targets))
        power = 2 if self.target is Target.SQUARED_DISTANCE else 1
        edges = []
        for run, names in zip(self._runs.slices(), self._names, strict=True):
            values = np.clip(means[run], *_limits(names, self._bounds, power).T)
            edges.append(list(pairwise(np.lexsort((means[run], values)))))
        later = RestrictedCone(self.data, self.target, True, [], self._bounds)
        later._constrain(edges)
        return later


def _check_names(order: Order, bounds: Bounds, present: set[Any]) -> None:
    named = {name for pair in order or () for name in pair}
    keyed = set(bounds) if isinstance(bounds, Mapping) else set()
    for argument, names in (("order", named), ("bounds", keyed)):
        if names and not names & present:
            raise ValueError(
                f"`{argument}` names no category of the data. Use their values, such "
                f"as {sorted(present, key=str)[:3]}."
            )


def _closure(order: Sequence[tuple[Any, Any]], reverse: bool) -> set[tuple[Any, Any]]:
    """Add the implied pairs, which matter where a middle category is absent."""
    pairs = {(b, a) if reverse else (a, b) for a, b in order}
    for middle in {name for pair in pairs for name in pair}:
        below = [a for a, b in pairs if b == middle]
        above = [b for a, b in pairs if a == middle]
        pairs.update((a, b) for a in below for b in above)
    if any(a == b for a, b in pairs):
        raise ValueError("`order` puts a category below itself. Remove the cycle.")
    return pairs


def _edges(
    names: list[Any], pairs: set[tuple[Any, Any]] | None
) -> list[tuple[int, int]]:
    if pairs is None:
        return list(pairwise(range(len(names))))
    place = {name: i for i, name in enumerate(names)}
    return sorted((place[a], place[b]) for a, b in pairs if a in place and b in place)


def _limits(names: list[Any], bounds: Bounds, power: int) -> Array:
    limits = np.tile([-np.inf, np.inf], (len(names), 1))
    for row, name in zip(limits, names, strict=True):
        pair = bounds.get(name) if isinstance(bounds, Mapping) else bounds
        if pair is None:
            continue
        if np.array(pair).shape != (2,):
            raise ValueError(f"A bound is a pair (lowest, highest), not {pair!r}.")
        given = np.array(pair, dtype=float)
        row[:] = np.where(np.isnan(given), row, given)
    return np.sign(limits) * np.abs(limits) ** power


def _constraints(
    edges: list[tuple[int, int]], limits: Array, continuous: bool
) -> tuple[Array, Array]:
    """Return A and b of A z >= b; z holds each category's value, or its two ends."""
    size = len(limits)
    floor = limits[:, 0].copy()
    for _ in range(size):
        before = floor.copy()
        for a, b in edges:
            floor[b] = max(floor[b], floor[a])
        if (before == floor).all():
            break
    if (floor > limits[:, 1]).any():
        raise ValueError(
            "No quantification meets `bounds`: a lower bound exceeds the upper bound "
            "of the same or a higher category. Widen the bounds."
        )
    identity = np.eye(2 * size if continuous else size)
    low, high = identity[:size], identity[-size:]
    rows = [low, -high, *[(low[b] - high[a])[None] for a, b in edges]]
    matrix = np.vstack([*rows, high - low] if continuous else rows)
    rhs = np.zeros(len(matrix))
    rhs[: 2 * size] = np.concatenate([limits[:, 0], -limits[:, 1]])
    return matrix[np.isfinite(rhs)], rhs[np.isfinite(rhs)]


def _nearest_feasible(y: Array, weights: Array, matrix: Array, rhs: Array) -> Array:
    """Solve a least-distance programme through its dual (Lawson and Hanson)."""
    shortfall = rhs - matrix @ y
    if not (shortfall > 0).any():
        return y
    roots, unit = np.sqrt(weights / weights.sum()), shortfall.max()
    design = np.vstack([(matrix / roots).T, shortfall / unit])
    design /= np.linalg.norm(design, axis=0)
    last = np.eye(len(design))[-1]
    residual = design @ nonnegative_lstsq(design, last) - last
    return y - unit * residual[:-1] / residual[-1] / roots


def _project_points(y: Array, groups: Partitions, matrix: Array, rhs: Array) -> Array:
    values = _nearest_feasible(groups.mean(y), groups.totals, matrix, rhs)
    return np.repeat(values, groups.sizes)


def _project_intervals(
    y: Array, groups: Partitions, matrix: Array, rhs: Array
) -> Array:
    """Move each interval's ends to the targets beyond them, until they settle."""
    size = len(groups)

    def clip(ends: Array) -> tuple[Array, float]:
        fitted = np.clip(y, groups.spread(ends[:size]), groups.spread(ends[size:]))
        return fitted, groups.sum((fitted - y) ** 2).sum()

    totals = np.tile(groups.totals, 2)
    ends = _nearest_feasible(np.tile(groups.mean(y), 2), totals, matrix, rhs)
    fitted, loss = clip(ends)
    length, negligible = 1.0, 1e-14 * loss
    for _ in range(_MAX_STEPS):
        sides = (y < fitted, y > fitted)
        weights = np.concatenate([groups.sum(1.0 * side) for side in sides])
        pulls = np.concatenate([groups.sum((y - fitted) * side) for side in sides])
        weights += PROXIMAL_WEIGHT * totals
        aim = _nearest_feasible(ends + pulls / weights, weights, matrix, rhs)
        trial = ends + length * (aim - ends)
        new_fitted, new_loss = clip(trial)
        if abs(loss - new_loss) <= negligible:
            break
        if new_loss < loss:
            ends, fitted, loss, length = trial, new_fitted, new_loss, 1.0
        else:
            length /= 2
    return fitted
