"""Quasi-Newton descent: one large problem, or many small ones side by side."""

from collections.abc import Callable, Iterator

import numpy as np

from .._typing import Array

_MEMORY = 12
_ARMIJO = 1e-4
_MAX_BACKTRACKS = 25


def lbfgs(
    objective: Callable[[Array], tuple[float, Array]], x: Array
) -> Iterator[tuple[Array, float]]:
    """Yield the start and each L-BFGS iterate, with its value.

    Each is the point that `objective` was last called at. The variables should be
    scaled so that curvatures are near 1, and no step is longer than 1. Backtracking
    needs fewer evaluations than the Wolfe search of SciPy's L-BFGS-B, and an
    evaluation is the whole cost of a large fit.
    """
    value, gradient = objective(x)
    yield x, value
    memory = _Memory(len(x))
    while True:
        direction = memory.direction(gradient)
        slope = gradient @ direction
        if not slope < -1e-15 * value:
            return
        length = min(1.0, float(direction @ direction) ** -0.5)
        for _ in range(_MAX_BACKTRACKS):
            step = direction if length == 1 else length * direction
            moved = x + step
            new_value, new_gradient = objective(moved)
            if new_value <= value + _ARMIJO * length * slope:
                break
            excess = new_value - value - length * slope
            vertex = -slope * length / (2 * excess) if np.isfinite(excess) else 0.0
            length *= min(max(vertex, 0.1), 0.5)
        else:
            if not memory.count:
                return
            memory.clear()
            continue
        memory.add(step, gradient, new_gradient)
        x, value, gradient = moved, new_value, new_gradient
        yield x, value


class _Memory:
    """The inverse Hessian estimate in compact form (Byrd, Nocedal and Schnabel, 1994).

    It gives the two-loop recursion's direction in a few matrix products, which
    is quicker both for short vectors and for those that outgrow the cache. The steps
    S and gradient changes Y take turns in a ring; R is the part of S Y' in which the
    step is no later than the change.
    """

    def __init__(self, size: int) -> None:
        self._pairs = np.empty((_MEMORY, 2, size))
        self.clear()

    def clear(self) -> None:
        self.count, self._scale = 0, 1.0
        self._inverse_r, self._yy = np.zeros((2, _MEMORY, _MEMORY))
        self._curvatures = np.zeros(_MEMORY)
        self._on_gradient = np.zeros((_MEMORY, 2))

    def _rows(self) -> Array:
        return self._pairs[: self.count].reshape(-1, self._pairs.shape[2])

    def add(self, step: Array, before: Array, gradient: Array) -> None:
        """Record a step between two gradients; forget all if it met no curvature."""
        new = self.count % _MEMORY
        self._pairs[new, 0] = step
        change = np.subtract(gradient, before, out=self._pairs[new, 1])
        curvature, size = step.dot(change), change.dot(change)
        if not curvature > 1e-10 * np.sqrt(step.dot(step) * size):
            self.clear()
            return
        self.count += 1
        on_gradient = np.zeros((_MEMORY, 2))
        on_gradient[: self.count] = self._rows().dot(gradient).reshape(-1, 2)
        on_change, self._on_gradient = on_gradient - self._on_gradient, on_gradient
        self._inverse_r[new] = self._inverse_r[:, new] = 0
        self._inverse_r[:, new] = self._inverse_r.dot(on_change[:, 0]) / -curvature
        self._inverse_r[new, new] = 1 / curvature
        on_change[new, 1] = size
        self._yy[new] = self._yy[:, new] = on_change[:, 1]
        self._curvatures[new], self._scale = curvature, curvature / size

    def direction(self, gradient: Array) -> Array:
        """Return the quasi-Newton step from the gradient that was last added."""
        if not self.count:
            return -gradient
        on_steps, on_changes = self._on_gradient.T
        a = self._inverse_r.dot(on_steps)
        b = self._scale * (on_changes - self._yy.dot(a)) - self._curvatures * a
        shares = np.array([b.dot(self._inverse_r), self._scale * a]).T[: self.count]
        direction = shares.ravel().dot(self._rows())
        direction -= self._scale * gradient
        return direction


def minimize_rows(
    objective: Callable[[Array], tuple[Array, Array]], x: Array, max_iter: int = 200
) -> tuple[Array, Array]:
    """Minimise one function per row of `x` by BFGS; return the rows and values.

    `objective` gives every row's value and gradient. Each row keeps its own step
    length and stops on its own, so its result does not depend on the others.
    """
    x = x.copy()
    values, gradients = objective(x)
    identity = np.eye(x.shape[1])
    inverse = np.tile(identity, (len(x), 1, 1))
    lengths, active = np.ones(len(x)), np.ones(len(x), dtype=bool)
    for _ in range(max_iter):
        steps = -lengths[:, None] * np.einsum("nab,nb->na", inverse, gradients)
        steps /= np.maximum(np.linalg.norm(steps, axis=1, keepdims=True), 1.0)
        slopes = (gradients * steps).sum(axis=1)
        active &= (slopes < -1e-15 * values) & (np.abs(steps).max(axis=1) > 1e-10)
        if not active.any():
            break
        new_values, new_gradients = objective(x + steps * active[:, None])
        accepted = active & (new_values <= values + _ARMIJO * slopes)
        changes = new_gradients - gradients
        curvatures = (steps * changes).sum(axis=1)
        convex = accepted & (curvatures > 1e-300)
        step, weight = steps[convex, :, None], 1 / curvatures[convex, None, None]
        mix = identity - weight * step * changes[convex, None, :]
        inverse[convex] = mix @ inverse[convex] @ mix.transpose(0, 2, 1)
        inverse[convex] += weight * step * step.transpose(0, 2, 1)
        lengths = np.where(convex, 1.0, np.where(accepted, 2.0, 0.3) * lengths)
        x[accepted] += steps[accepted]
        values = np.where(accepted, new_values, values)
        gradients = np.where(accepted[:, None], new_gradients, gradients)
    return x, values
