"""Quasi-Newton descent: one large problem, or many small ones side by side."""

from collections.abc import Callable, Iterator

import numpy as np

from .._typing import Array

#: The steps that L-BFGS remembers; SciPy's default is 10.
_MEMORY = 12
#: A step must gain this share of what the slope promises: Armijo's condition, with
#: its customary constant.
_ARMIJO = 1e-4
#: A refused step is shortened to between these shares of its length.
_LEAST_SHARE = 0.1
_MOST_SHARE = 0.5
#: After this many, a step is below 2⁻²⁵ of its length, or about 3e-8: the accuracy
#: to which a minimum can be located in double precision.
_MAX_BACKTRACKS = 25
#: A slope that promises less than this share of the value is lost in rounding.
_FLAT_SLOPE = 1e-15
#: A step whose cosine with the change of gradient is below this met no curvature.
_LEAST_COSINE = 1e-10

#: A row whose step moves no variable by more than this has converged.
_LEAST_STEP = 1e-10
#: Above this curvature, its reciprocal does not overflow.
_LEAST_CURVATURE = 1e-300
#: A row's step grows by this factor after one that met no curvature.
_GROWTH = 2.0
#: A row's step shrinks by this factor after one that was refused.
_SHRINKAGE = 0.3


def lbfgs(
    objective: Callable[[Array], tuple[float, Array]],
    x: Array,
    project: Callable[[Array], Array] | None = None,
) -> Iterator[tuple[Array, float]]:
    """Yield the start and each L-BFGS iterate, with its value.

    Each is the point that `objective` was last called at. The variables should be
    scaled so that curvatures are near 1, and no step is longer than 1. Backtracking
    needs fewer evaluations than the Wolfe search of SciPy's L-BFGS-B, and an
    evaluation is the whole cost of a large fit.

    With `project`, the projection P on a convex set that holds `x`, every step ends in
    that set. The gradient g then gives way to x - P(x - g), which is g inside the set
    and 0 at a minimum on its boundary.
    """

    def evaluate(x: Array) -> tuple[float, Array]:
        value, gradient = objective(x)
        return value, gradient if project is None else x - project(x - gradient)

    value, gradient = evaluate(x)
    yield x, value
    memory = _Memory(len(x))
    while True:
        direction = memory.direction(gradient)
        slope = gradient @ direction
        if not slope < -_FLAT_SLOPE * value:
            return
        length = min(1.0, float(direction @ direction) ** -0.5)
        for _ in range(_MAX_BACKTRACKS):
            step = direction if length == 1 else length * direction
            moved = x + step
            if project is not None:
                moved = project(moved)
                step = moved - x
            new_value, new_gradient = evaluate(moved)
            if new_value <= value + _ARMIJO * length * slope:
                break
            # The parabola through both values, with this slope, has its vertex at
            # this share of the step. An undefined value gets the shortest step.
            excess = new_value - value - length * slope
            vertex = -slope * length / (2 * excess) if np.isfinite(excess) else 0.0
            length *= min(max(vertex, _LEAST_SHARE), _MOST_SHARE)
        else:
            # No step helped. Try the plain gradient, unless this was it.
            if not memory.count:
                return
            memory.clear()
            continue
        memory.add(step, gradient, new_gradient)
        x = moved
        value = new_value
        gradient = new_gradient
        yield x, value


class _Memory:
    """The inverse Hessian estimate in compact form (Byrd, Nocedal and Schnabel, 1994).

    It gives the two-loop recursion's direction in a few matrix products, which
    is quicker both for short vectors and for those that outgrow the cache. The steps
    S and gradient changes Y take turns in a ring; R is the part of S Y' in which the
    step is no later than the change. With D the diagonal of R and c = s'y / y'y for
    the latest pair, the estimate H takes a gradient g to

        -H g = -c g + S' R⁻ᵀ b + c Y' a,
        where a = R⁻¹ S g  and  b = c (Y g - Y Y' a) - D a.
    """

    def __init__(self, size: int) -> None:
        self._pairs = np.empty((_MEMORY, 2, size))  # each step, and its change
        self.clear()

    def clear(self) -> None:
        """Forget every step."""
        self.count = 0
        self._scale = 1.0  # c
        self._inverse_r = np.zeros((_MEMORY, _MEMORY))
        self._yy = np.zeros((_MEMORY, _MEMORY))
        self._curvatures = np.zeros(_MEMORY)  # D
        self._on_gradient = np.zeros((_MEMORY, 2))  # S g and Y g

    def _rows(self) -> Array:
        """Return the steps and changes in turn, as the rows of one matrix."""
        return self._pairs[: self.count].reshape(-1, self._pairs.shape[2])

    def add(self, step: Array, before: Array, gradient: Array) -> None:
        """Record a step between two gradients; forget all if it met no curvature."""
        new = self.count % _MEMORY
        self._pairs[new, 0] = step
        change = np.subtract(gradient, before, out=self._pairs[new, 1])
        curvature = step.dot(change)
        size = change.dot(change)
        if not curvature > _LEAST_COSINE * np.sqrt(step.dot(step) * size):
            self.clear()
            return
        self.count += 1

        # S y and Y y are the differences of S g and Y g, which saves a pass over the
        # memory. That fails for the new pair alone, whose products are known.
        on_gradient = np.zeros((_MEMORY, 2))
        on_gradient[: self.count] = self._rows().dot(gradient).reshape(-1, 2)
        on_change = on_gradient - self._on_gradient
        self._on_gradient = on_gradient

        # R loses its oldest row and column, and gains the column (S y, s'y). So its
        # inverse gains (-R⁻¹ S y, 1) / s'y.
        self._inverse_r[new] = self._inverse_r[:, new] = 0
        self._inverse_r[:, new] = self._inverse_r.dot(on_change[:, 0]) / -curvature
        self._inverse_r[new, new] = 1 / curvature
        on_change[new, 1] = size
        self._yy[new] = self._yy[:, new] = on_change[:, 1]
        self._curvatures[new] = curvature
        self._scale = curvature / size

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

    `x` has shape (n_rows, n_variables). `objective` gives every row's value and
    gradient. Each row keeps its own step length and stops on its own, so its result
    does not depend on the others. No step is longer than 1.
    """
    x = x.copy()
    values, gradients = objective(x)
    identity = np.eye(x.shape[1])
    inverse = np.tile(identity, (len(x), 1, 1))  # each row's inverse Hessian
    lengths = np.ones(len(x))
    active = np.ones(len(x), dtype=bool)
    for _ in range(max_iter):
        steps = -lengths[:, None] * np.einsum("nab,nb->na", inverse, gradients)
        steps /= np.maximum(np.linalg.norm(steps, axis=1, keepdims=True), 1.0)
        slopes = (gradients * steps).sum(axis=1)
        active &= slopes < -_FLAT_SLOPE * values
        active &= np.abs(steps).max(axis=1) > _LEAST_STEP
        if not active.any():
            break
        new_values, new_gradients = objective(x + steps * active[:, None])
        accepted = active & (new_values <= values + _ARMIJO * slopes)

        # For the step s, the change of gradient y and r = 1 / s'y, the BFGS update is
        # H <- (I - r s y') H (I - r s y')' + r s s'. It needs s'y > 0.
        changes = new_gradients - gradients
        curvatures = (steps * changes).sum(axis=1)
        convex = accepted & (curvatures > _LEAST_CURVATURE)
        step = steps[convex, :, None]
        weight = 1 / curvatures[convex, None, None]
        mix = identity - weight * step * changes[convex, None, :]
        inverse[convex] = mix @ inverse[convex] @ mix.transpose(0, 2, 1)
        inverse[convex] += weight * step * step.transpose(0, 2, 1)

        lengths *= np.where(accepted, _GROWTH, _SHRINKAGE)
        lengths[convex] = 1.0
        x[accepted] += steps[accepted]
        values = np.where(accepted, new_values, values)
        gradients = np.where(accepted[:, None], new_gradients, gradients)
    return x, values
