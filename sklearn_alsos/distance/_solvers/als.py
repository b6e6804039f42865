"""The published algorithm: scale, regress the weights, then move each coordinate."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..._fitting.linalg import divide, solve_normal
from ..._typing import Array
from .._geometry import Configuration, Geometry
from .._geometry.encodings import nearest_metrics
from .._model import DistanceModel
from .._problem import Problem
from .._sweeps import CellList, Sweep
from .base import Solver, Steps
from .coordinates import move_point

#: A point has settled when it moves by less than this many standard deviations.
_SETTLED_MOVE = 1e-4
#: How many projected gradient steps keep the subjects' metrics semi-definite.
_METRIC_STEPS = 50
#: A partition that explains nothing still gets this share of its weight.
_LEAST_EXPLAINED = 1e-3
#: How far the targets go from the model towards the disparities, at each attempt.
_LENGTHS = 0.25 ** np.arange(6)
#: The fields that it has a step for.
_REGRESSED = {"points", "subject_weights", "object_weights", "subject_metrics"}


class PublishedSolver(Solver):
    """Alternating least squares, as in Takane, Young and de Leeuw (1977)."""

    needs_cells = True
    as_published = True

    def steps(self, sweep: Sweep, start: Configuration) -> Steps:
        assert isinstance(sweep, CellList)
        problem = sweep.problem
        fit = _LeastSquares(problem)
        now = start
        loss = problem.loss_at(now)
        while True:
            yield now, loss
            for targets, weights in _targets(problem, now):
                candidate = fit(now, targets, weights)
                new_loss = problem.loss_at(candidate)
                if new_loss < loss:
                    break
            else:
                return
            now = candidate
            loss = new_loss

    def refusal(self, model: DistanceModel) -> str | None:
        geometry = model.geometry
        parts = geometry.neutral(np.empty((1, geometry.n_components)), 1).parts()
        if model.constraint.ties_points:
            return "it moves one point at a time, which the constraint does not allow"
        if geometry.power != 2 or not parts.keys() <= _REGRESSED:
            return (
                "it needs squared distances that are quadratic in the points and "
                "linear in the other parameters"
            )
        return None

    def bytes_per_cell(self, geometry: Geometry) -> int:
        r = geometry.n_components
        full_metrics = geometry.subject_part == "subject_metrics"
        return 32 + r * (16 + 20 * geometry.directed + 8 * r * full_metrics)


def _targets(problem: Problem, now: Configuration) -> Iterator[tuple[Array, Array]]:
    """Yield squared disparities and cell weights to fit, the boldest first.

    They are chosen so that the least-squares problem has the loss's gradient. For
    SSTRESS formula 1 they are the normalised disparities, and fitting them cannot
    raise the loss. The original program enlarges them by 1 / (1 - SSTRESS²) to keep
    the map from shrinking; that is tried first.
    """
    parts = problem.parts
    loss = problem.model.loss.base
    squared = problem.squared(now)
    losses, gradient = problem.judge(squared)
    reference = loss.reference(parts, loss.from_squared(squared))
    explained = np.maximum(1 - losses, _LEAST_EXPLAINED)
    shares = divide(explained, parts.dot(reference, reference))
    weights = parts.weigh(np.repeat(shares, parts.sizes))
    weights = loss.weights_on_squared(weights, squared)
    step = -divide(gradient, 2 * weights)
    if losses.mean() < 1 and problem.scaling.scale_free:
        yield (squared + step) / (1 - losses.mean()), weights
    for length in _LENGTHS:
        yield squared + length * step, weights


class _LeastSquares:
    """One pass of conditional least squares over every set of parameters."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._geometry = problem.model.geometry
        self._subjects = problem.cells.subject
        self._rows, self._columns = problem.ends
        # For each point, its cells and the point at the other end of each.
        n_cells = len(self._rows)
        ends = np.concatenate([self._rows, self._columns])
        order = np.argsort(ends, kind="stable")
        cuts = np.cumsum(np.bincount(ends, minlength=problem.n_points))[:-1]
        self._cells_of = np.split(order % n_cells, cuts)
        self._partners_of = np.split(np.roll(ends, n_cells)[order], cuts)

    def __call__(
        self, now: Configuration, targets: Array, weights: Array
    ) -> Configuration:
        held = self._problem.model.constraint.held
        u = now.points[self._rows] - now.points[self._columns]
        if now.subject_weights is not None and "subject_weights" not in held:
            v = 1.0 if now.object_weights is None else now.object_weights[self._rows]
            found = self._regress(
                now.subject_weights, self._subjects, u * u * v, targets, weights
            )
            now = replace(now, subject_weights=found)
        if now.object_weights is not None and "object_weights" not in held:
            terms = u * u
            if now.subject_weights is not None:
                terms *= now.subject_weights[self._subjects]
            found = self._regress(
                now.object_weights, self._rows, terms, targets, weights
            )
            now = replace(now, object_weights=found)
        if now.subject_metrics is not None and "subject_metrics" not in held:
            found = self._fit_metrics(now.subject_metrics, u, targets, weights)
            now = replace(now, subject_metrics=found)
        return replace(now, points=self._move_points(now, targets, weights))

    def _regress(
        self, old: Array, group: Array, terms: Array, targets: Array, weights: Array
    ) -> Array:
        """Fit each group's weights; one that no cell bears on keeps its `old` value."""
        gram, rhs = _normal_equations(group, len(old), terms, targets, weights)
        new = solve_normal(gram, rhs, self._geometry.positive)
        return np.where(np.einsum("kaa->ka", gram) > 0, new, old)

    def _fit_metrics(
        self, old: Array, u: Array, targets: Array, weights: Array
    ) -> Array:
        """Regress on products of differences (1977 paper, section 5)."""
        terms = (u[:, :, None] * u[:, None, :]).reshape(len(u), -1)
        gram, rhs = _normal_equations(self._subjects, len(old), terms, targets, weights)
        free = solve_normal(gram, rhs)
        if not self._geometry.positive:
            return free.reshape(old.shape)

        def restrict(flat: Array) -> Array:
            allowed = nearest_metrics(flat.reshape(old.shape), self._geometry.rank)
            return allowed.reshape(rhs.shape)

        def half_gradient(flat: Array) -> Array:
            return np.einsum("kab,kb->ka", gram, flat) - rhs

        # Projected gradient steps never lose ground, from the better of two starts.
        starts = (restrict(free), old.reshape(rhs.shape))
        losses = [((half_gradient(x) - rhs) * x).sum(axis=1) for x in starts]
        flat = np.where((losses[0] <= losses[1])[:, None], *starts)
        length = divide(1.0, np.linalg.eigvalsh(gram)[:, -1:])
        for _ in range(_METRIC_STEPS):
            flat = restrict(flat - length * half_gradient(flat))
        return flat.reshape(old.shape)

    def _move_points(self, now: Configuration, targets: Array, weights: Array) -> Array:
        points = now.points.copy()
        metrics = self._geometry.metrics(now, self._problem.n_subjects)
        settled = _SETTLED_MOVE * np.sqrt(points.var(axis=0).mean())
        for i in self._problem.model.constraint.movable(len(points)):
            cells = self._cells_of[i]
            own = metrics[self._subjects[cells]]
            if now.object_weights is not None:
                own = own * now.object_weights[self._rows[cells], None]
            u = points[i] - points[self._partners_of[i]]
            points[i] += move_point(u, own, targets[cells], weights[cells], settled)
        return points


def _normal_equations(
    group: Array, n_groups: int, terms: Array, targets: Array, weights: Array
) -> tuple[Array, Array]:
    """Return each group's A' W A and A' W y, for `terms` A of shape (n_cells, p)."""
    weighted = terms.T * weights
    gram = [[np.bincount(group, a * b, n_groups) for a in weighted] for b in terms.T]
    rhs = [np.bincount(group, a * targets, n_groups) for a in weighted]
    return np.array(gram).T, np.array(rhs).T
