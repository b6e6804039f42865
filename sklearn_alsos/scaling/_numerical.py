"""Projections for interval and ratio observations."""

from dataclasses import dataclass

import numpy as np

from .._typing import Array
from ._cones import Cone
from ._curves import Curve, FunctionCurve
from ._functions import Linear, MonotoneSpline, Polynomial, Squared
from ._partitions import Categories, Observations, Partitions, Target

_MAX_STEPS = 40
#: The weight that keeps a function in place where no target is out of bounds.
PROXIMAL_WEIGHT = 1e-7


@dataclass(frozen=True)
class _Function:
    """One partition's function, from raw observations to quantifications."""

    basis: Polynomial | MonotoneSpline
    coefficients: Array
    zero: float
    unit: float
    finish: str

    def __call__(self, observations: Array) -> Array:
        u = (np.ravel(observations) - self.zero) / self.unit
        values = (self.basis(u) @ self.coefficients).reshape(np.shape(observations))
        if self.finish == "root":
            return np.sqrt(np.maximum(values, 0))
        if self.finish == "clip":
            return np.maximum(values, 0)
        return np.abs(values) if self.finish == "absolute" else values


class FunctionCone(Cone):
    """A regression on u, the observations mapped to a unit range per partition.

    A continuous process lets each quantification stray from the function as far
    as the function's values halfway to the neighbouring categories.
    """

    def __init__(
        self,
        data: Observations,
        target: Target,
        continuous: bool,
        form: Polynomial | tuple[int, int],
    ) -> None:
        """`form` is a polynomial, or a spline's degree and number of knots."""
        super().__init__(data, target)
        parts, x = data.parts, data.oriented
        polynomial = form if isinstance(form, Polynomial) else None
        through_zero = polynomial is not None and not polynomial.intercept
        self._straight = polynomial is not None and polynomial.degree == 1
        self._zeros = np.zeros(len(parts)) if through_zero else parts.min(x)
        u = x - parts.spread(self._zeros)
        extent = parts.max(np.abs(u))
        self._units = np.where(extent > 0, extent, 1.0)
        u /= parts.spread(self._units)

        self._bases: list[Polynomial | MonotoneSpline] = (
            [form] * len(parts)
            if isinstance(form, Polynomial)
            else [_quantile_spline(u[part], *form) for part in parts.slices()]
        )
        squared = target is Target.SQUARED_DISTANCE and polynomial is not None
        # The square of a line through zero is linear in u².
        self._square_u = squared and self._straight and through_zero
        self._basis = self._expand(u)
        nonnegative = np.zeros(self._basis.shape[1], dtype=bool)
        if polynomial is None or self._straight:
            nonnegative[:] = polynomial is None or target >= Target.INCREASING
            if not through_zero:
                nonnegative[0] = target >= Target.DISTANCE
        family = Squared if squared and not self._square_u else Linear
        self._family = family(nonnegative)
        self._fit = self._family.fitter(self._basis, parts)
        self._edges = self._edge_bases(u) if continuous else None

    def _expand(self, u: Array) -> Array:
        if isinstance(self._bases[0], Polynomial):
            return self._bases[0](u * u if self._square_u else u)
        pieces = zip(self._bases, self.data.parts.slices(), strict=True)
        return np.vstack([basis(u[part]) for basis, part in pieces])

    def _edge_bases(self, u: Array) -> tuple[Array, Array]:
        categories = Categories(self.data)
        values = categories.sort(u)[categories.opens]
        first = np.cumsum(categories.counts) - categories.counts
        last = first + categories.counts - 1
        above = np.diff(values, append=values[-1]) / 2
        above[last] = 0
        below = np.roll(above, 1)
        below[first], above[last] = above[first], below[last]
        lower = values - below
        if self.target >= Target.DISTANCE:
            lower = np.maximum(lower, 0)
        return (
            self._expand(categories.expand(lower)),
            self._expand(categories.expand(values + above)),
        )

    def _evaluate(self, basis: Array, coefficients: Array) -> Array:
        return self._family.evaluate(basis, self.data.parts.spread(coefficients))

    def project(self, targets: Array) -> Array:
        return self._solve(targets)[1]

    def _solve(self, targets: Array) -> tuple[Array, Array]:
        coefficients = self._fit(targets)
        if self._edges is None:
            return coefficients, self._evaluate(self._basis, coefficients)
        return self._solve_band(targets, coefficients, *self._edges)

    def _solve_band(
        self, targets: Array, coefficients: Array, lower: Array, upper: Array
    ) -> tuple[Array, Array]:
        """Refit the function to the targets outside its band, until it settles."""
        parts = self.data.parts

        def clip(coefficients: Array) -> tuple[Array, Array, Array]:
            low, high = (self._evaluate(edge, coefficients) for edge in (lower, upper))
            fitted = np.clip(targets, np.minimum(low, high), np.maximum(low, high))
            return fitted, fitted == low, parts.sum((fitted - targets) ** 2)

        fitted, at_lower, loss = clip(coefficients)
        length, negligible = np.ones(len(parts)), 1e-13 * loss
        for _ in range(_MAX_STEPS):
            outside = fitted != targets
            basis = np.where(at_lower[:, None], lower, upper)
            aims = np.where(outside, targets, self._evaluate(basis, coefficients))
            weights = parts.weigh(np.where(outside, 1.0, PROXIMAL_WEIGHT))
            aim = self._family.fitter(basis, Partitions(parts.sizes, weights))(aims)
            trial = coefficients + length[:, None] * (aim - coefficients)
            gain = loss - clip(trial)[2]
            coefficients = np.where(gain[:, None] > 0, trial, coefficients)
            length = np.where(gain > 0, 1.0, length / 4)
            fitted, at_lower, loss = clip(coefficients)
            if (np.abs(gain) <= negligible).all():
                break
        return coefficients, fitted

    def curves(self, targets: Array) -> list[Curve]:
        coefficients = self._solve(targets)[0]
        if self._square_u:
            coefficients = np.sqrt(coefficients)
        zeros, units = self._zeros, self._units
        if self.data.origins is not None:
            zeros, units = self.data.origins - zeros, -units
        finish = "clip" if self.target >= Target.DISTANCE else "none"
        if self.target is Target.SQUARED_DISTANCE and not self._straight:
            finish = "absolute" if isinstance(self._family, Squared) else "root"
        rows = zip(self._bases, coefficients, zeros, units, strict=True)
        return [
            FunctionCurve(
                **fields, function=_Function(*row, finish), straight=self._straight
            )
            for fields, row in zip(self._curve_fields(targets), rows, strict=True)
        ]


def _quantile_spline(u: Array, degree: int, n_knots: int) -> MonotoneSpline:
    """Place knots at quantiles of the distinct values, so that none coincide."""
    distinct = np.union1d(u, [0.0, 1.0])
    levels = np.arange(1, n_knots + 1) / (n_knots + 1)
    return MonotoneSpline(degree, np.quantile(distinct, levels))
