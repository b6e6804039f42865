"""Which starts a fit descends from."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ..._fitting.restarts import draw_seeds
from ..._fitting.threads import own_threads
from ..._inputs.proximities import Proximities
from ..._typing import Array
from .._geometry import Configuration
from .._geometry.squares import SquaredData
from .._model import DistanceModel
from .._problem import Problem
from .._sweeps import MatrixSweep, TileSweep
from .classical import at_points, evenly_spread
from .given import Given
from .pivots import pivot_start
from .rational import published_start, rational_starts
from .twins import cells_times, originals, parted

#: Up to this many cells, a fit can afford to descend from several rational starts.
FEW_CELLS = 50_000
#: More objects are rows of features, where seeking twins would add a sixth to the fit.
_MOST_PARTED = 20_000
#: How many random rotations of the start an asymmetric model tries.
_TURNS = 7
#: A start with a lower loss is left as it is.
_EXACT = 1e-6
#: The size of the noise in an empty dimension, relative to the map.
_NUDGE = 1e-2
#: The sizes that a bounded map tries round its first estimate: 1/25 to 25 times.
_SIZES = 1.5 ** np.arange(-8, 9)


@dataclass(frozen=True)
class Starts:
    """What `init`, `n_init` and `random_state` say.

    Attributes
    ----------
    rational : whether the first start comes from the data, and from `given`.
    count : how many starts there are, counting all rational ones as one.
    """

    given: Given
    rational: bool
    count: int
    random_state: Any

    @property
    def n_random(self) -> int:
        """How many of the starts are random. They come last."""
        return self.count - self.rational

    def for_matrix(
        self, squares: SquaredData, sweep: MatrixSweep
    ) -> list[Configuration]:
        """Return the starts for one complete matrix at ratio level."""
        model = sweep.model
        starts = self._random(model, len(squares.row_sums), 1)
        if self.rational:
            first = Configuration(squares.classical(model.geometry.n_components))
            first = _revived(first, sweep.loss_at)
            first = self.given.put_into(first, model, 1)
            if len(first.points) <= _MOST_PARTED:
                first = parted(first, model.constraint, squares.times)
            starts.insert(0, first)
        return starts

    def for_tiles(self, sweep: TileSweep, guesses: list[Array]) -> list[Configuration]:
        """Return the starts for tiles, with a guess at each group's distance."""
        model = sweep.model
        m, n, _ = sweep.problem.tiler.source.data.shape
        starts = self._random(model, n, m)
        if not self.rational:
            return starts
        points = self.given.points
        if points is None or not self.given.has_all_points:
            first = _revived(pivot_start(sweep.problem, model, guesses), sweep.loss_at)
        else:
            first = model.geometry.start(points, m)
        first = self.given.put_into(first, model, m)
        others = model.constraint.alternatives(first)
        if others:
            first = min([first, *others], key=sweep.loss_at)
        first = _parted_unless_exact(first, model, sweep.problem.times, sweep.loss_at)
        return [first, *starts]

    def for_cells(
        self, problem: Problem, data: Proximities, as_published: bool
    ) -> list[Configuration]:
        """Return the starts for a list of cells."""
        starts = self._random(problem.model, problem.n_points, problem.n_subjects)
        if starts and problem.offset:
            index = originals(problem)
            starts = [replace(own, points=own.points[index]) for own in starts]
        if self.rational:
            with own_threads(len(problem.cells)):
                starts = self._rational(problem, data, as_published) + starts
        if problem.scaling.scale_free:
            return starts
        # Bounds on the disparities are in the user's units, and so is the map.
        if problem.model.constraint.holds_points:
            return [_enlarged(start, self.given.unit) for start in starts]
        return [_sized_to_bounds(start, problem) for start in starts]

    def _random(
        self, model: DistanceModel, n_points: int, n_subjects: int
    ) -> list[Configuration]:
        required = self.given.required_by(model.constraint)
        shape = (n_points, model.geometry.n_components)
        starts = []
        for seed in draw_seeds(self.random_state, self.n_random):
            points = np.random.default_rng(seed).normal(size=shape)
            start = model.geometry.neutral(points, n_subjects)
            starts.append(required.put_into(start, model, n_subjects))
        return starts

    def _rational(
        self, problem: Problem, data: Proximities, as_published: bool
    ) -> list[Configuration]:
        model = problem.model
        starts = [
            self.given.put_into(start, model, problem.n_subjects)
            for start in self._candidates(problem, data, as_published)
        ]
        starts += [
            other for start in starts for other in model.constraint.alternatives(start)
        ]
        # Where local minima abound, the loss at the start is no guide.
        rugged = "nominal" in problem.measurement.levels or not data.square
        small = len(problem.cells) <= FEW_CELLS
        if len(starts) > 1 and not (rugged and small):
            starts = [min(starts, key=problem.loss_at)]
        if model.geometry.directed and small and not (self.given or as_published):
            starts += _turned(starts[0])
        if as_published:
            return starts
        times = partial(cells_times, problem)
        return [
            _parted_unless_exact(start, model, times, problem.loss_at)
            for start in starts
        ]

    def _candidates(
        self, problem: Problem, data: Proximities, as_published: bool
    ) -> Iterable[Configuration]:
        points = self.given.points
        if points is not None and self.given.has_all_points:
            return [at_points(problem, points)]
        r = problem.model.geometry.n_components
        if problem.n_points > r + 1 and np.ptp(problem.cells.values) == 0:
            # Equal values favour no axis, and classical scaling would pile objects up.
            points = evenly_spread(problem.n_points, r)
            return [problem.model.geometry.neutral(points, problem.n_subjects)]
        if as_published:
            return [_revived(published_start(problem), problem.loss_at)]
        candidates = rational_starts(problem, data)
        return (_revived(start, problem.loss_at) for start in candidates)


def _turned(start: Configuration) -> list[Configuration]:
    """The asymmetric models have axes, which averaged data say nothing about."""
    r = start.points.shape[1]
    if r == 1:
        return []
    turns = np.linalg.qr(np.random.default_rng(0).normal(size=(_TURNS, r, r)))[0]
    return [replace(start, points=start.points @ turn) for turn in turns]


def _parted_unless_exact(
    start: Configuration,
    model: DistanceModel,
    times: Callable[[Array], Array],
    loss_at: Callable[[Configuration], float],
) -> Configuration:
    """True duplicates seem to differ if they have different cells missing."""
    moved = parted(start, model.constraint, times)
    return start if moved is start or loss_at(start) < _EXACT else moved


def _revived(
    start: Configuration, loss_at: Callable[[Configuration], float]
) -> Configuration:
    """Nudge empty dimensions, which no gradient would fill, unless the fit is exact."""
    points = start.points
    empty = ~points.any(axis=0)
    if not empty.any() or (not empty.all() and loss_at(start) < _EXACT):
        return start
    noise = np.random.default_rng(0).normal(size=points.shape)
    size = _NUDGE * (points.std() or 1.0)
    return replace(start, points=points + size * empty * noise)


def _enlarged(start: Configuration, factor: float) -> Configuration:
    return replace(start, points=start.points * factor)


def _sized_to_bounds(start: Configuration, problem: Problem) -> Configuration:
    """Bounds on the disparities give the map its size: find it roughly."""
    model = problem.model_values(start)
    for _ in range(2):
        ratio = np.linalg.norm(problem.scaling.project(model)) / np.linalg.norm(model)
        factor = problem.model.loss.base.to_distances(np.array(ratio))
        start = _enlarged(start, float(factor))
        model = model * ratio
    return min((_enlarged(start, size) for size in _SIZES), key=problem.loss_at)
