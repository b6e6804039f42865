"""Least squares over one partition's categories, under linear inequalities."""

from typing import NamedTuple

import numpy as np

from ..._fitting.linalg import nonnegative_lstsq
from ..._typing import Array
from .._partitions import Partitions
from .base import PROXIMAL_WEIGHT

#: Pairs (lower, higher) of categories, by their positions.
Edges = list[tuple[int, int]]

#: A safeguard: the intervals have settled once the same targets stay outside them.
_MAX_INTERVAL_STEPS = 60
#: A gain of this share of the first loss is rounding error, and ends the search.
_NEGLIGIBLE_GAIN = 1e-14


class Inequalities(NamedTuple):
    """The constraints ``matrix @ z >= floors``.

    z holds each category's value. Under a continuous process it holds the lower end
    of each category's interval, and then the upper end of each.
    """

    matrix: Array  # (n_constraints, len(z))
    floors: Array  # (n_constraints,)

    @classmethod
    def of(cls, edges: Edges, limits: Array, continuous: bool) -> "Inequalities":
        """Express an order and `limits`, (n_categories, 2), infinite where open."""
        _check_feasible(edges, limits)
        size = len(limits)
        identity = np.eye(2 * size if continuous else size)
        # These pick the lower and the upper ends, which coincide in a point.
        low = identity[:size]
        high = identity[-size:]
        rows = [low, -high]
        rows += [low[higher] - high[lower] for lower, higher in edges]
        if continuous:
            rows.append(high - low)
        matrix = np.vstack(rows)
        floors = np.zeros(len(matrix))
        floors[: 2 * size] = np.concatenate([limits[:, 0], -limits[:, 1]])
        binding = np.isfinite(floors)
        return cls(matrix[binding], floors[binding])

    def nearest(self, y: Array, weights: Array) -> Array:
        """Minimise sum w (z - y)² under the constraints A z >= b.

        With x = sqrt(w) (z - y) this is the least-distance programme: minimise |x|
        under G x >= h, for G = A / sqrt(w) and h = b - A y. Its dual regresses
        (0, ..., 0, 1) on the columns of [G h]' with non-negative coefficients. The
        residual r gives x = -r[:-1] / r[-1] (Lawson and Hanson, 1974).
        """
        shortfall = self.floors - self.matrix @ y
        if not (shortfall > 0).any():
            return y
        # The weights, h and the columns are normalised, so that no unit matters.
        roots = np.sqrt(weights / weights.sum())
        unit = shortfall.max()
        design = np.vstack([(self.matrix / roots).T, shortfall / unit])
        design /= np.linalg.norm(design, axis=0)
        last = np.eye(len(design))[-1]
        residual = design @ nonnegative_lstsq(design, last) - last
        return y - unit * residual[:-1] / residual[-1] / roots


def _check_feasible(edges: Edges, limits: Array) -> None:
    """Pass each lower bound up the order, and see that none exceeds an upper one."""
    lowest = limits[:, 0].copy()
    for _ in range(len(limits)):
        before = lowest.copy()
        for lower, higher in edges:
            lowest[higher] = max(lowest[higher], lowest[lower])
        if (before == lowest).all():
            break
    if (lowest > limits[:, 1]).any():
        raise ValueError(
            "No quantification meets `bounds`: a lower bound exceeds the upper bound "
            "of the same or a higher category. Widen the bounds."
        )


def project_to_points(y: Array, groups: Partitions, allowed: Inequalities) -> Array:
    """Give each category one value. `y` is sorted into its categories, `groups`."""
    values = allowed.nearest(groups.mean(y), groups.totals)
    return np.repeat(values, groups.sizes)


def project_to_intervals(y: Array, groups: Partitions, allowed: Inequalities) -> Array:
    """Give each category an interval, and clip its targets to that.

    The loss is sum w (y - end)² over the targets beyond an end. While the same ones
    stay beyond, each end wants to be at their mean, with their total weight. The
    nearest allowed ends to those are a Newton step.
    """
    size = len(groups)

    def clip(ends: Array) -> tuple[Array, float]:
        fitted = np.clip(y, groups.spread(ends[:size]), groups.spread(ends[size:]))
        return fitted, groups.sum((fitted - y) ** 2).sum()

    totals = np.tile(groups.totals, 2)
    ends = allowed.nearest(np.tile(groups.mean(y), 2), totals)  # (2 * size,)
    fitted, loss = clip(ends)
    negligible = _NEGLIGIBLE_GAIN * loss
    length = 1.0
    for _ in range(_MAX_INTERVAL_STEPS):
        sides = (y < fitted, y > fitted)
        weights = np.concatenate([groups.sum(1.0 * side) for side in sides])
        weights += PROXIMAL_WEIGHT * totals
        pulls = np.concatenate([groups.sum((y - fitted) * side) for side in sides])
        aim = allowed.nearest(ends + pulls / weights, weights)

        trial = ends + length * (aim - ends)
        new_fitted, new_loss = clip(trial)
        if abs(loss - new_loss) <= negligible:
            break
        if new_loss < loss:
            ends = trial
            fitted = new_fitted
            loss = new_loss
            length = 1.0
        else:
            length /= 2
    return fitted
