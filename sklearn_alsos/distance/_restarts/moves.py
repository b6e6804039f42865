"""Ways out of a local minimum. Each gives a new start from the best map so far."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import cdist

from ..._fitting.descent import Stopping
from ..._fitting.linalg import divide
from ..._typing import Array
from .._geometry import Configuration
from .._starts.matrices import disparities_at, pair_sums
from .ground import Ground
from .ordering import line_points

#: The noise that shakes a map, and that fills a further axis, in standard deviations.
_SHAKE = 0.7
_LIFT = 0.3
#: The share of the points that trade places.
_TRADED = 0.2
#: The places at which each point is tried; the standard deviations by which they
#: must differ from its own; the steps in which it settles; and the fewest that move.
_PLACES = 40
_AWAY = 0.6
_SETTLING_STEPS = 8
_LEAST_MOVED = 2
#: The orders from which a line is sought, for each start.
_ORDERS = 3


@dataclass
class Moves:
    """The moves of one search. `rough` says when their own descents stop."""

    ground: Ground
    rough: Stopping
    generator: np.random.Generator

    def __post_init__(self) -> None:
        self._lifted_from: Configuration | None = None
        self._lifted = np.empty(0)

    def _even(self, at: Configuration) -> Array:
        """Return the centred points, under weights that average 1."""
        geometry = replace(self.ground.model.geometry, n_components=at.points.shape[1])
        return geometry.orient(at, frozenset()).points

    def _noise(self, points: Array, shape: tuple[int, ...]) -> Array:
        return np.sqrt(np.mean(points**2)) * self.generator.normal(size=shape)

    def shake(self, best: Configuration) -> Configuration:
        """Add noise to every point."""
        points = self._even(best)
        return self.ground.start_at(points + _SHAKE * self._noise(points, points.shape))

    def trade(self, best: Configuration) -> Configuration:
        """Let some points trade places."""
        points = self._even(best)
        count = max(round(_TRADED * len(points)), 2)
        chosen = self.generator.choice(len(points), count, replace=False)
        points[chosen] = points[np.roll(chosen, 1)]
        return self.ground.start_at(points)

    def redraw(self, best: Configuration) -> Configuration:
        """Replace one axis by noise: most often the last, the least determined."""
        points = self._even(best)
        n, r = points.shape
        axis = min(self.generator.integers(2 * r), r - 1)
        points[:, axis] = self._noise(points, (n,))
        return self.ground.start_at(points)

    def project(self, best: Configuration) -> Configuration:
        """Fit in one more dimension, where points can pass each other, and project.

        The first projection of such a fit drops its least axis. Later ones drop a
        random direction, which is likelier to lie along the shorter axes.
        """
        r = best.points.shape[1]
        if self._lifted_from is not best:
            self._lifted_from = best
            self._lifted = self._lift(best)
            return self.ground.start_at(self._lifted[:, :r])
        sizes = self._lifted.std(axis=0)
        dropped = self.generator.normal(size=r + 1) * divide(sizes.min(), sizes)
        kept = np.linalg.svd(dropped[None])[2][1:]
        return self.ground.start_at(self._lifted @ kept.T)

    def _lift(self, best: Configuration) -> Array:
        model = self.ground.model
        points = self._even(best)
        extra = _LIFT * self._noise(points, (len(points), 1))
        geometry = replace(model.geometry, n_components=points.shape[1] + 1)
        higher = self.ground.under(replace(model, geometry=geometry))
        start = higher.start_at(np.hstack([points, extra]))
        return self._even(higher.descend(self.rough, start).state)

    def _targets(self, best: Configuration, points: Array) -> tuple[Array, Array]:
        """Return the distances that the data ask of `points`, and how often; (n, n).

        Each pair's mean residual is added to its distance. That pools the subjects,
        whatever their weights, and a missing pair asks for what it has.
        """
        problem = self.ground.problem
        distances = cdist(points, points)
        scaled = disparities_at(problem, best)
        fitted = np.sqrt(np.maximum(problem.squared(best), 0))
        parts = problem.parts
        scaled *= parts.spread(
            divide(parts.dot(scaled, fitted), parts.dot(scaled, scaled))
        )
        own = distances[problem.ends]
        unit = np.sqrt(divide(own @ own, fitted @ fitted))
        residuals, counts = pair_sums(problem, unit * (scaled - fitted))
        return distances + divide(residuals, counts), counts

    def reorder(self, best: Configuration) -> Configuration:
        """On a line, seek a better order for the present disparities."""
        points = self._even(best)
        targets, _ = self._targets(best, points)
        shaken = points + self._noise(points, (len(points), _ORDERS))
        found = [line_points(targets, order) for order in np.argsort(shaken.T)]
        return self.ground.start_at(max(found, key=np.linalg.norm))

    def relocate(self, best: Configuration) -> Configuration:
        """Free single points that are trapped on the wrong side of others.

        With the rest held, each point seeks a minimum away from its own place. Those
        move that gain by it; if none does, those that lose least.
        """
        points = self._even(best)
        n, r = points.shape
        targets, counts = self._targets(best, points)
        scale = self.ground.model.loss.base.from_distances
        wanted = scale(targets)

        places = points[self.generator.integers(n, size=_PLACES)]
        places += _SHAKE * self._noise(points, (_PLACES, r))
        offered = scale(cdist(points, places))
        costs = counts @ offered**2 - 2 * (counts * wanted) @ offered  # (n, _PLACES)
        away = _AWAY * np.sqrt(np.mean(points**2))
        moved = places[
            np.where(cdist(points, places) > away, costs, np.inf).argmin(axis=1)
        ]
        for _ in range(_SETTLING_STEPS):
            # Guttman's transform, for each point on its own.
            pulls = counts * divide(targets, cdist(moved, points))
            moved = moved * pulls.sum(axis=1, keepdims=True) + (counts - pulls) @ points
            moved /= counts.sum(axis=1, keepdims=True)

        before, after = (
            (counts * (scale(cdist(own, points)) - wanted) ** 2).sum(axis=1)
            for own in (points, moved)
        )
        losses = after - before
        losses[np.linalg.norm(moved - points, axis=1) < away / 2] = np.inf
        chosen = np.argsort(losses)[: max(np.count_nonzero(losses < 0), _LEAST_MOVED)]
        points[chosen] = moved[chosen]
        return self.ground.start_at(points)
