"""Families of functions for numerical observations, fitted to all partitions."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import BSpline

from .._fitting.linalg import divide, solve_normal
from .._typing import Array
from ._partitions import Partitions

Fitter = Callable[[Array], Array]

_MAX_NEWTON_STEPS = 50


@dataclass(frozen=True)
class Polynomial:
    """Powers of u, from 0 or 1 up to `degree`."""

    degree: int
    intercept: bool

    def __call__(self, u: Array) -> Array:
        if self.degree == 1 and not self.intercept:
            return u[:, None]
        return np.vander(u, self.degree + 1, increasing=True)[:, 1 - self.intercept :]


@dataclass(frozen=True)
class MonotoneSpline:
    """A constant and I-splines on [0, 1], flat outside it."""

    degree: int
    knots: Array

    def __call__(self, u: Array) -> Array:
        ends = np.ones(self.degree + 1)
        knots = np.concatenate([0 * ends, self.knots, ends])
        size = len(knots) - self.degree - 1
        return BSpline(knots, np.tri(size), self.degree)(np.clip(u, 0, 1))


class Linear:
    """Combinations of a basis, some of whose coefficients are non-negative."""

    def __init__(self, nonnegative: Array) -> None:
        self.nonnegative = nonnegative

    def evaluate(self, basis: Array, coefficients: Array) -> Array:
        if basis.shape[1] == 1:
            return basis[:, 0] * coefficients[:, 0]
        return np.einsum("na,na->n", basis, np.broadcast_to(coefficients, basis.shape))

    def fitter(self, basis: Array, parts: Partitions) -> Fitter:
        """Return the function from targets to each partition's coefficients."""
        return _LinearFitter(basis, parts, self.nonnegative)


class Squared(Linear):
    """Squares of such combinations."""

    def evaluate(self, basis: Array, coefficients: Array) -> Array:
        return super().evaluate(basis, coefficients) ** 2

    def fitter(self, basis: Array, parts: Partitions) -> Fitter:
        if self.nonnegative.all():
            return _SquaredLineFitter(basis, parts)
        return _SquaredFitter(basis, parts)


def _products(left: Array, right: Array, parts: Partitions) -> Array:
    """Return each partition's weighted cross-product matrix."""
    if len(parts) == 1:
        return (parts.weigh(left).T @ right)[None]
    return np.stack([parts.sum(left * column[:, None]) for column in right.T], axis=-1)


class _LinearFitter:
    def __init__(self, basis: Array, parts: Partitions, nonnegative: Array) -> None:
        self.basis, self.parts, self.nonnegative = basis, parts, nonnegative
        self.gram = _products(basis, basis, parts)

    def __call__(self, targets: Array) -> Array:
        rhs = _products(self.basis, targets[:, None], self.parts)[..., 0]
        if rhs.shape[1] > 1:
            return solve_normal(self.gram, rhs, self.nonnegative)
        slopes = divide(rhs, self.gram[:, 0])
        return np.maximum(slopes, 0) if self.nonnegative[0] else slopes


class _SquaredLineFitter:
    """The global least-squares fit of (b + a u)² with a, b >= 0.

    For t = a / b, the best fit explains N(t)² / D(t), where N is the inner product
    of (1 + t u)² with the targets and D its sum of squares. The stationary points
    are the roots of the quartic 2 N' D - N D'.
    """

    def __init__(self, basis: Array, parts: Partitions) -> None:
        self.parts = parts
        self.basis = np.vander(basis[:, 1], 3, increasing=True)
        gram = _products(self.basis, self.basis, parts)
        self.d = np.hstack([gram[:, 0], gram[:, 2, 1:]]) * [1, 4, 6, 4, 1]

    def __call__(self, targets: Array) -> Array:
        n = _products(self.basis, targets[:, None], self.parts)[..., 0] * [1, 2, 1]
        quartic = np.zeros((len(n), 7))
        for i in range(3):
            quartic[:, i : i + 5] += n[:, i, None] * self.d * (2 * i - np.arange(5))
        quartic = divide(quartic[:, 1:6], np.abs(quartic).max(axis=1, keepdims=True))
        leading = np.where(np.abs(quartic[:, 4:]) < 1e-14, 1e-14, quartic[:, 4:])
        companion = np.tile(np.eye(4, k=-1), (len(n), 1, 1))
        companion[:, 0] = -quartic[:, 3::-1] / leading
        roots = np.maximum(np.linalg.eigvals(companion).real, 0)
        a = np.hstack([np.tile([1.0, 0.0], (len(n), 1)), roots / (1 + roots)])
        b = 1 - a
        inner = sum(n[:, i, None] * a**i * b ** (2 - i) for i in range(3))
        size = sum(self.d[:, i, None] * a**i * b ** (4 - i) for i in range(5))
        factor = np.maximum(divide(inner, size), 0)
        best = np.arange(len(n)), (factor * inner).argmax(axis=1)
        return np.sqrt(factor[best])[:, None] * np.column_stack([b[best], a[best]])


class _SquaredFitter:
    """Gauss-Newton for a squared polynomial, from its fit to the targets' roots."""

    def __init__(self, basis: Array, parts: Partitions) -> None:
        size = basis.shape[1]
        self.parts = parts
        self.start = _LinearFitter(basis, parts, np.zeros(size, dtype=bool))
        self.pairs = (basis[:, :, None] * basis[:, None, :]).reshape(len(basis), -1)
        self.fourth = _products(self.pairs, self.pairs, parts).reshape(-1, *[size] * 4)

    def __call__(self, targets: Array) -> Array:
        c = self.start(np.sqrt(np.maximum(targets, 0)))
        second = _products(self.pairs, targets[:, None], self.parts)
        second = second.reshape(self.fourth.shape[:3])

        def state(c: Array) -> tuple[Array, Array]:
            gram = np.einsum("pabcd,pc,pd->pab", self.fourth, c, c)
            return gram, np.einsum("pab,pa,pb->p", gram - 2 * second, c, c)

        gram, loss = state(c)
        length = np.ones((len(c), 1))
        for _ in range(_MAX_NEWTON_STEPS):
            rhs = np.einsum("pab,pb->pa", second - gram, c)
            step = length * solve_normal(2 * gram, rhs)
            new_gram, new_loss = state(c + step)
            better = new_loss <= loss + 1e-14 * np.abs(loss)
            c[better] += step[better]
            gram[better], loss[better] = new_gram[better], new_loss[better]
            length = np.where(better[:, None], 1.0, length / 2)
            if (np.abs((step * rhs).sum(axis=1)) <= 1e-20 * np.abs(loss)).all():
                break
        return c
