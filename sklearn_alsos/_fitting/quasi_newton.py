"""Quasi-Newton descent: one large problem, or many small ones side by side."""

from collections import deque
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
    memory: deque[tuple[Array, Array, float]] = deque(maxlen=_MEMORY)
    while True:
        direction = _direction(gradient, memory)
        slope = gradient @ direction
        if not slope < -1e-15 * value:
            return
        length = min(1.0, float(direction @ direction) ** -0.5)
        for _ in range(_MAX_BACKTRACKS):
            moved = x + length * direction
            new_value, new_gradient = objective(moved)
            if new_value <= value + _ARMIJO * length * slope:
                break
            excess = new_value - value - length * slope
            vertex = -slope * length / (2 * excess) if np.isfinite(excess) else 0.0
            length *= min(max(vertex, 0.1), 0.5)
        else:
            if not memory:
                return
            memory.clear()
            continue
        step, change = moved - x, new_gradient - gradient
        curvature = step @ change
        if curvature > 1e-10 * np.sqrt((step @ step) * (change @ change)):
            memory.append((step, change, curvature))
        else:
            memory.clear()
        x, value, gradient = moved, new_value, new_gradient
        yield x, value


def _direction(gradient: Array, memory: deque[tuple[Array, Array, float]]) -> Array:
    """Apply the inverse Hessian estimate by the two-loop recursion."""
    direction = -gradient
    shares = []
    for step, change, curvature in reversed(memory):
        shares.append(step.dot(direction) / curvature)
        direction -= shares[-1] * change
    if memory:
        _, change, curvature = memory[-1]
        direction *= curvature / (change @ change)
    for (step, change, curvature), share in zip(memory, shares[::-1], strict=True):
        direction += (share - change.dot(direction) / curvature) * step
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
