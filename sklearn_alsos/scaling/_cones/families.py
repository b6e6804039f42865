"""Families of functions of numerical observations, fitted to all partitions at once.

A basis takes u, the observations in a unit range, to a matrix of shape
(n_observations, n_terms). A family makes values of such a matrix and coefficients of
shape (n_partitions, n_terms), and finds the coefficients that suit given targets.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import BSpline

from ..._fitting.linalg import divide, solve_normal
from ..._typing import Array
from .._partitions import Partitions

#: Takes the targets to each partition's least-squares coefficients.
Fitter = Callable[[Array], Array]

#: A quartic's leading coefficient is at least this share of its largest. One that
#: vanishes then gives a very large root instead of a division by zero.
_LEAST_LEADING_COEFFICIENT = 1e-14
#: A safeguard: from its start, Gauss-Newton needs far fewer steps.
_MAX_NEWTON_STEPS = 50
#: A relative rise of the loss that is rounding error, and does not refuse a step.
_LOSS_ROUNDING = 1e-14
#: The relative gain that ends Gauss-Newton. A gain goes with the square of the step,
#: so the coefficients then have about ten digits.
_NEGLIGIBLE_GAIN = 1e-20


@dataclass(frozen=True)
class PolynomialBasis:
    """Powers of u up to `degree`: from 0 with an `intercept`, and otherwise from 1."""

    degree: int
    intercept: bool

    def __call__(self, u: Array) -> Array:
        if self.degree == 1 and not self.intercept:
            return u[:, None]
        powers = np.vander(u, self.degree + 1, increasing=True)
        return powers if self.intercept else powers[:, 1:]


@dataclass(frozen=True)
class SplineBasis:
    """A constant and I-splines on [0, 1], flat outside it.

    Term j is the sum of the B-splines from j on. Term 0 is thus 1 and every other
    rises from 0 to 1, so non-negative coefficients give a monotone function.
    """

    degree: int
    interior_knots: Array

    @classmethod
    def at_quantiles(cls, u: Array, degree: int, n_knots: int) -> "SplineBasis":
        """Place knots at quantiles of the distinct values, so that none coincide."""
        distinct = np.union1d(u, [0.0, 1.0])
        shares = np.arange(1, n_knots + 1) / (n_knots + 1)
        return cls(degree, np.quantile(distinct, shares))

    def __call__(self, u: Array) -> Array:
        order = self.degree + 1
        knots = np.concatenate([np.zeros(order), self.interior_knots, np.ones(order)])
        n_terms = len(knots) - order
        return BSpline(knots, np.tri(n_terms), self.degree)(np.clip(u, 0, 1))


class LinearFamily:
    """Combinations B c of a basis B; `nonnegative` marks the c that must be."""

    def __init__(self, nonnegative: Array) -> None:
        self.nonnegative = nonnegative

    def evaluate(self, basis: Array, coefficients: Array) -> Array:
        """Return the values, given one row of coefficients for all or one for each."""
        if basis.shape[1] == 1:
            return basis[:, 0] * coefficients[:, 0]
        return np.einsum("na,na->n", basis, np.broadcast_to(coefficients, basis.shape))

    def fitter(self, basis: Array, parts: Partitions) -> Fitter:
        """Return the function from targets to each partition's coefficients."""
        return _LinearFitter(basis, parts, self.nonnegative)


class SquaredFamily(LinearFamily):
    """Squares (B c)² of such combinations.

    Either B is a line with both coefficients non-negative, or all of them are free.
    """

    def evaluate(self, basis: Array, coefficients: Array) -> Array:
        return super().evaluate(basis, coefficients) ** 2

    def fitter(self, basis: Array, parts: Partitions) -> Fitter:
        if self.nonnegative.all():
            return _SquaredLineFitter(basis, parts)
        return _SquaredPolynomialFitter(basis, parts)


def _cross_products(left: Array, right: Array, parts: Partitions) -> Array:
    """Return each partition's left' W right, shape (n_partitions, n_left, n_right)."""
    if len(parts) == 1:
        return (parts.weigh(left).T @ right)[None]
    return np.stack([parts.sum(left * column[:, None]) for column in right.T], axis=-1)


def _moments(basis: Array, targets: Array, parts: Partitions) -> Array:
    """Return each partition's B' W y, shape (n_partitions, n_terms)."""
    return _cross_products(basis, targets[:, None], parts)[..., 0]


class _LinearFitter:
    """The normal equations B'WB c = B'W y (overview paper, equation 11)."""

    def __init__(self, basis: Array, parts: Partitions, nonnegative: Array) -> None:
        self.basis = basis
        self.parts = parts
        self.nonnegative = nonnegative
        self.gram = _cross_products(basis, basis, parts)

    def __call__(self, targets: Array) -> Array:
        moments = _moments(self.basis, targets, self.parts)
        if moments.shape[1] > 1:
            return solve_normal(self.gram, moments, self.nonnegative)
        slopes = divide(moments, self.gram[:, 0])
        return np.maximum(slopes, 0) if self.nonnegative[0] else slopes


class _SquaredLineFitter:
    """The global least-squares fit of (b + a u)² with a, b >= 0.

    For t = a / b, the best multiple of (1 + t u)² explains N(t)² / D(t) of the
    targets' sum of squares, where

        N(t) = sum w y (1 + t u)²  and  D(t) = sum w (1 + t u)⁴.

    The best t is 0, infinite, or a root of 2 N' D - N D'. All of these are tried.
    Polynomials are held by their coefficients in rising order, a row per partition.
    """

    def __init__(self, basis: Array, parts: Partitions) -> None:
        self.parts = parts
        self.powers = np.vander(basis[:, 1], 3, increasing=True)  # 1, u, u²
        gram = _cross_products(self.powers, self.powers, parts)
        power_sums = np.hstack([gram[:, 0], gram[:, 2, 1:]])  # of u⁰ to u⁴
        self.d = power_sums * [1, 4, 6, 4, 1]

    def __call__(self, targets: Array) -> Array:
        n = _moments(self.powers, targets, self.parts) * [1, 2, 1]
        ratios = self._stationary_ratios(n)

        # The candidates, (n_partitions, 6), have a + b = 1 to include an infinite t.
        limits = np.tile([1.0, 0.0], (len(n), 1))
        a = np.hstack([limits, ratios / (1 + ratios)])
        b = 1 - a
        inner = sum(n[:, i, None] * a**i * b ** (2 - i) for i in range(3))
        size = sum(self.d[:, i, None] * a**i * b ** (4 - i) for i in range(5))
        multiples = np.maximum(divide(inner, size), 0)
        explained = multiples * inner
        best = (np.arange(len(n)), explained.argmax(axis=1))
        return np.sqrt(multiples[best])[:, None] * np.column_stack([b[best], a[best]])

    def _stationary_ratios(self, n: Array) -> Array:
        """Return four t >= 0 per partition, among them every stationary point.

        t (2 N' D - N D') = sum_ij (2 i - j) n_i d_j t^(i + j). Its terms in t⁰ and t⁶
        vanish, which leaves t times a quartic. Complex and negative roots become
        needless candidates, which do no harm.
        """
        terms = np.zeros((len(n), 7))
        j = np.arange(5)
        for i in range(3):
            terms[:, i : i + 5] += n[:, i, None] * self.d * (2 * i - j)
        quartic = divide(terms[:, 1:6], np.abs(terms).max(axis=1, keepdims=True))
        leading = quartic[:, 4:]
        vanishes = np.abs(leading) < _LEAST_LEADING_COEFFICIENT
        leading = np.where(vanishes, _LEAST_LEADING_COEFFICIENT, leading)

        # The roots are the eigenvalues of the companion matrix.
        companion = np.tile(np.eye(4, k=-1), (len(n), 1, 1))
        companion[:, 0] = -quartic[:, 3::-1] / leading
        return np.maximum(np.linalg.eigvals(companion).real, 0)


class _SquaredPolynomialFitter:
    """Gauss-Newton for a squared polynomial, from its fit to the targets' roots.

    For the rows b of the basis, let S = sum w y b b' and G(c) = sum w (b'c)² b b'.
    Up to a constant, the loss sum w ((b'c)² - y)² is c' (G - 2 S) c, and the step
    solves 2 G step = (S - G) c. G comes from the fourth moments of the basis, so no
    step passes over the observations.
    """

    def __init__(self, basis: Array, parts: Partitions) -> None:
        n_terms = basis.shape[1]
        self.parts = parts
        self.start = _LinearFitter(basis, parts, np.zeros(n_terms, dtype=bool))
        self.pairs = (basis[:, :, None] * basis[:, None, :]).reshape(len(basis), -1)
        fourth = _cross_products(self.pairs, self.pairs, parts)
        self.fourth = fourth.reshape(-1, n_terms, n_terms, n_terms, n_terms)

    def __call__(self, targets: Array) -> Array:
        c = self.start(np.sqrt(np.maximum(targets, 0)))
        s = _moments(self.pairs, targets, self.parts).reshape(self.fourth.shape[:3])
        g, loss = self._gram_and_loss(c, s)
        length = np.ones((len(c), 1))
        for _ in range(_MAX_NEWTON_STEPS):
            downhill = np.einsum("pab,pb->pa", s - g, c)
            step = length * solve_normal(2 * g, downhill)
            new_g, new_loss = self._gram_and_loss(c + step, s)
            better = new_loss <= loss + _LOSS_ROUNDING * np.abs(loss)
            c[better] += step[better]
            g[better] = new_g[better]
            loss[better] = new_loss[better]
            length = np.where(better[:, None], 1.0, length / 2)
            gain = np.abs((step * downhill).sum(axis=1))
            if (gain <= _NEGLIGIBLE_GAIN * np.abs(loss)).all():
                break
        return c

    def _gram_and_loss(self, c: Array, s: Array) -> tuple[Array, Array]:
        g = np.einsum("pabcd,pc,pd->pab", self.fourth, c, c)
        return g, np.einsum("pab,pa,pb->p", g - 2 * s, c, c)
