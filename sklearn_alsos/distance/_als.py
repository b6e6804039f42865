"""The published algorithm: scale, regress the weights, then move each coordinate."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._fitting.linalg import divide, solve_normal
from .._typing import Array
from ._model import Configuration, Model, metric_factors
from ._problem import Problem

_MAX_PASSES = 30
_SETTLED_MOVE = 1e-4
_METRIC_STEPS = 50


def als_steps(
    problem: Problem, start: Configuration, model: Model
) -> Iterator[tuple[Configuration, float]]:
    """Yield the start and each iterate, with its loss."""
    fit = _LeastSquares(problem, model)
    configuration, loss = start, problem.loss(start)
    while True:
        yield configuration, loss
        for targets, weights in _targets(problem, configuration):
            candidate = fit(configuration, targets, weights)
            new_loss = problem.loss(candidate)
            if new_loss < loss:
                break
        else:
            return
        configuration, loss = candidate, new_loss


def _targets(
    problem: Problem, configuration: Configuration
) -> Iterator[tuple[Array, Array]]:
    """Yield squared disparities and cell weights to fit, the boldest first.

    They are chosen so that the least-squares problem has the loss's gradient. For
    SSTRESS formula 1 they are the normalised disparities, and fitting them cannot
    raise the loss. The original program enlarges them by 1 / (1 - SSTRESS²) to keep
    the map from shrinking; that is tried first.
    """
    parts, criterion = problem.parts, problem.criterion
    squared = problem.squared(configuration)
    losses, gradient = problem.evaluate(squared)
    model = criterion.values(squared)
    reference = model if criterion.formula == 1 else parts.center(model)
    shares = divide(np.maximum(1 - losses, 1e-3), parts.dot(reference, reference))
    weights = parts.weigh(np.repeat(shares, parts.sizes))
    if criterion.power == 1:
        weights = weights / (4 * np.maximum(squared, 1e-4 * squared.mean()))
    step = -divide(gradient, 2 * weights)
    if losses.mean() < 1 and problem.scaling.scale_free:
        yield (squared + step) / (1 - losses.mean()), weights
    for length in 0.25 ** np.arange(6):
        yield squared + length * step, weights


class _LeastSquares:
    """One pass of conditional least squares over every set of parameters."""

    def __init__(self, problem: Problem, model: Model) -> None:
        self.problem, self.model = problem, model
        self.rows, self.columns = problem.ends
        ends = np.concatenate([self.rows, self.columns])
        order = np.argsort(ends, kind="stable")
        cuts = np.cumsum(np.bincount(ends, minlength=problem.n_points))[:-1]
        self.cells_of = np.split(order % len(self.rows), cuts)
        self.partners_of = np.split(np.roll(ends, len(self.rows))[order], cuts)

    def __call__(
        self, now: Configuration, targets: Array, weights: Array
    ) -> Configuration:
        subject, model = self.problem.cells.subject, self.model
        u = now.points[self.rows] - now.points[self.columns]
        if now.subject_weights is not None and "subject_weights" not in model.fixed:
            v = 1.0 if now.object_weights is None else now.object_weights[self.rows]
            found = self._regress(
                now.subject_weights, subject, u * u * v, targets, weights
            )
            now = replace(now, subject_weights=found)
        if now.object_weights is not None and "object_weights" not in model.fixed:
            w = 1.0 if now.subject_weights is None else now.subject_weights[subject]
            found = self._regress(
                now.object_weights, self.rows, u * u * w, targets, weights
            )
            now = replace(now, object_weights=found)
        if now.subject_metrics is not None and "subject_metrics" not in model.fixed:
            found = self._fit_metrics(now.subject_metrics, u, targets, weights)
            now = replace(now, subject_metrics=found)
        return replace(now, points=self._move_points(now, targets, weights))

    def _regress(
        self, old: Array, group: Array, terms: Array, targets: Array, weights: Array
    ) -> Array:
        gram, rhs = _normal_equations(group, len(old), terms, targets, weights)
        new = solve_normal(gram, rhs, self.model.positive)
        return np.where(np.einsum("kaa->ka", gram) > 0, new, old)

    def _fit_metrics(
        self, old: Array, u: Array, targets: Array, weights: Array
    ) -> Array:
        """Regress on products of differences (1977 paper, section 5)."""
        terms = (u[:, :, None] * u[:, None, :]).reshape(len(u), -1)
        subject = self.problem.cells.subject
        gram, rhs = _normal_equations(subject, len(old), terms, targets, weights)
        free = solve_normal(gram, rhs).reshape(old.shape)
        if not self.model.positive:
            return free

        def restrict(metrics: Array) -> Array:
            factors = metric_factors(metrics.reshape(old.shape), self.model.rank)
            return (factors @ factors.transpose(0, 2, 1)).reshape(rhs.shape)

        def half_gradient(flat: Array) -> Array:
            return np.einsum("kab,kb->ka", gram, flat) - rhs

        # Projected gradient steps never lose ground, from the better of two starts.
        starts = restrict(free), old.reshape(rhs.shape)
        losses = [((half_gradient(x) - rhs) * x).sum(axis=1) for x in starts]
        flat = np.where((losses[0] <= losses[1])[:, None], *starts)
        length = divide(1.0, np.linalg.eigvalsh(gram)[:, -1:])
        for _ in range(_METRIC_STEPS):
            flat = restrict(flat - length * half_gradient(flat))
        return flat.reshape(old.shape)

    def _move_points(self, now: Configuration, targets: Array, weights: Array) -> Array:
        points, anchors = now.points.copy(), self.model.anchors
        metrics = now.metrics(self.problem.n_subjects)
        settled = _SETTLED_MOVE * np.sqrt(points.var(axis=0).mean())
        for i in range(len(points)) if anchors is None else np.flatnonzero(~anchors):
            cells = self.cells_of[i]
            own = metrics[self.problem.cells.subject[cells]]
            if now.object_weights is not None:
                own = own * now.object_weights[self.rows[cells], None]
            u = points[i] - points[self.partners_of[i]]
            points[i] += _move_point(u, own, targets[cells], weights[cells], settled)
        return points


def _normal_equations(
    group: Array, n_groups: int, terms: Array, targets: Array, weights: Array
) -> tuple[Array, Array]:
    weighted = terms.T * weights
    gram = [[np.bincount(group, a * b, n_groups) for a in weighted] for b in terms.T]
    rhs = [np.bincount(group, a * targets, n_groups) for a in weighted]
    return np.array(gram).T, np.array(rhs).T


def _move_point(
    u: Array, metrics: Array, targets: Array, weights: Array, settled: float
) -> Array:
    """Take each coordinate to its global minimum in turn; return the total move.

    A move of t along axis a adds 2 b t + h t² to a squared distance.
    """
    pulls = np.einsum("cab,cb->ac", metrics, u)
    residuals = (pulls.T * u).sum(axis=1) - targets
    total = np.zeros(u.shape[1])
    for _ in range(_MAX_PASSES):
        largest = 0.0
        for a in range(len(total)):
            b, h = pulls[a], metrics[:, a, a]
            wb, wh = weights * b, weights * h
            c2 = 4 * (wb @ b) + 2 * (wh @ residuals)
            t = minimize_quartic(
                *map(float, (wh @ h, 4 * wh @ b, c2, 4 * wb @ residuals))
            )
            residuals += t * (2 * b + t * h)
            pulls += t * metrics[:, :, a].T
            total[a] += t
            largest = max(largest, abs(t))
        if largest <= settled:
            break
    return total


def minimize_quartic(c4: float, c3: float, c2: float, c1: float) -> float:
    """Return the global minimiser of c4 t⁴ + c3 t³ + c2 t² + c1 t."""
    if not c4 > 0:
        return 0.0
    shift, b, c = c3 / (4 * c4), c2 / (2 * c4), c1 / (4 * c4)
    # With t = y - shift, the derivative is proportional to y³ + p y + q.
    p, q = b - 3 * shift**2, 2 * shift**3 - shift * b + c
    discriminant = (q / 2) ** 2 + (p / 3) ** 3
    if discriminant > 0:
        root = math.cbrt(abs(q) / 2 + math.sqrt(discriminant))
        size = root - p / (3 * root)
    else:
        radius = math.sqrt(-p / 3)
        cosine = min(abs(q) / (2 * radius**3), 1.0) if radius**3 > 0 else 0.0
        size = 2 * radius * math.cos(math.acos(cosine) / 3)
    # The deeper of two minima lies on the side away from q.
    return -math.copysign(size, q) - shift
