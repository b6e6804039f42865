"""Projections for interval and ratio observations: polynomials and splines."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._typing import Array
from .._curves import Curve, FunctionCurve
from .._partitions import Categories, Observations, Partitions, Target
from .base import PROXIMAL_WEIGHT, Cone
from .families import LinearFamily, PolynomialBasis, SplineBasis, SquaredFamily

#: Takes a combination of the basis to a quantification.
Link = Callable[[Array], Array]

#: A safeguard: a band has settled once the same targets stay outside it.
_MAX_BAND_STEPS = 40
#: A gain of this share of the first loss is rounding error, and ends the refitting.
_NEGLIGIBLE_GAIN = 1e-13
#: A step that raised the loss is tried again at this share of its length.
_BACKTRACK = 0.25


def _positive_part(values: Array) -> Array:
    return np.maximum(values, 0)


def _root(values: Array) -> Array:
    return np.sqrt(np.maximum(values, 0))


@dataclass(frozen=True)
class _Function:
    """One partition's function: x -> link(basis((x - zero) / unit) @ coefficients)."""

    basis: PolynomialBasis | SplineBasis
    coefficients: Array
    zero: float
    unit: float
    link: Link | None

    def __call__(self, observations: Array) -> Array:
        u = (np.ravel(observations) - self.zero) / self.unit
        values = (self.basis(u) @ self.coefficients).reshape(np.shape(observations))
        return values if self.link is None else self.link(values)


class FunctionCone(Cone):
    """A regression on u, the observations mapped to a unit range per partition.

    A continuous process lets each quantification stray from the function as far
    as the function's values halfway to the neighbouring categories: its band.

    A subclass calls `_to_unit_range`, chooses its bases, and calls `_prepare`.
    """

    #: Whether the function is a straight line, which can be inverted.
    _straight = False

    @abstractmethod
    def _expand(self, u: Array) -> Array:
        """Return the basis at each observation, shape (n_observations, n_terms)."""

    @abstractmethod
    def _function_parts(
        self, index: int, coefficients: Array
    ) -> tuple[PolynomialBasis | SplineBasis, Array, Link | None]:
        """Return the basis, coefficients and link of one partition's curve."""

    def _to_unit_range(self, through_zero: bool) -> Array:
        """Return u = (x - zero) / unit, which keeps the bases well conditioned."""
        parts = self.data.parts
        x = self.data.oriented
        self._zeros = np.zeros(len(parts)) if through_zero else parts.min(x)
        u = x - parts.spread(self._zeros)
        extent = parts.max(np.abs(u))
        self._units = np.where(extent > 0, extent, 1.0)
        u /= parts.spread(self._units)
        return u

    def _prepare(self, u: Array, family: LinearFamily, continuous: bool) -> None:
        self._family = family
        self._basis = self._expand(u)
        self._fit = family.fitter(self._basis, self.data.parts)
        self._edges = self._edge_bases(u) if continuous else None

    def _edge_bases(self, u: Array) -> tuple[Array, Array]:
        """Return the basis halfway to each observation's lower and upper neighbour."""
        categories = Categories(self.data)
        values = categories.firsts(u)  # (n_categories,), partition after partition
        first = np.cumsum(categories.counts) - categories.counts
        last = first + categories.counts - 1
        above = np.diff(values, append=values[-1]) / 2
        above[last] = 0
        below = np.roll(above, 1)
        # The outermost categories reach as far outward as they do inward.
        below[first] = above[first]
        above[last] = below[last]

        lower = values - below
        if self.target >= Target.DISTANCE:
            lower = np.maximum(lower, 0)  # below 0, the function may be negative
        upper = values + above
        return (
            self._expand(categories.expand(lower)),
            self._expand(categories.expand(upper)),
        )

    def _evaluate(self, basis: Array, coefficients: Array) -> Array:
        return self._family.evaluate(basis, self.data.parts.spread(coefficients))

    def project(self, targets: Array) -> Array:
        return self._solve(targets)[1]

    def _solve(self, targets: Array) -> tuple[Array, Array]:
        """Return the coefficients, (n_partitions, n_terms), and the projection."""
        coefficients = self._fit(targets)
        if self._edges is None:
            return coefficients, self._evaluate(self._basis, coefficients)
        return self._solve_band(targets, coefficients, *self._edges)

    def _solve_band(
        self, targets: Array, coefficients: Array, lower: Array, upper: Array
    ) -> tuple[Array, Array]:
        """Refit the function to the targets outside its band, until it settles.

        The loss is sum w (y - f(edge))² over the targets y outside the band, each at
        the edge that it lies beyond. While the same targets stay outside, that is a
        regression on those edges: solving it is a Newton step.
        """
        parts = self.data.parts

        def clip(coefficients: Array) -> tuple[Array, Array, Array]:
            """Return the projection, where it is on the lower edge, and the losses."""
            low = self._evaluate(lower, coefficients)
            high = self._evaluate(upper, coefficients)
            fitted = np.clip(targets, np.minimum(low, high), np.maximum(low, high))
            return fitted, fitted == low, parts.sum((fitted - targets) ** 2)

        fitted, at_lower, loss = clip(coefficients)
        negligible = _NEGLIGIBLE_GAIN * loss
        length = np.ones(len(parts))
        for _ in range(_MAX_BAND_STEPS):
            # A target inside the band only asks, faintly, that the function stay put.
            outside = fitted != targets
            basis = np.where(at_lower[:, None], lower, upper)
            aims = np.where(outside, targets, self._evaluate(basis, coefficients))
            weights = parts.weigh(np.where(outside, 1.0, PROXIMAL_WEIGHT))
            # The fitter is large, and must not outlive its step.
            solved = self._family.fitter(basis, Partitions(parts.sizes, weights))(aims)

            trial = coefficients + length[:, None] * (solved - coefficients)
            gain = loss - clip(trial)[2]
            better = gain > 0
            coefficients = np.where(better[:, None], trial, coefficients)
            length = np.where(better, 1.0, _BACKTRACK * length)
            fitted, at_lower, loss = clip(coefficients)
            if (np.abs(gain) <= negligible).all():
                break
        return coefficients, fitted

    def curves(self, targets: Array) -> list[Curve]:
        coefficients, fitted = self._solve(targets)
        zeros = self._zeros
        units = self._units
        if self.data.origins is not None:
            # u = (origin - x - zero) / unit = (x - (origin - zero)) / -unit
            zeros = self.data.origins - zeros
            units = -units
        curves: list[Curve] = []
        for index, plain in enumerate(self._curves_through(fitted, targets)):
            basis, own, link = self._function_parts(index, coefficients[index])
            function = _Function(basis, own, zeros[index], units[index], link)
            curves.append(
                FunctionCurve(**vars(plain), function=function, straight=self._straight)
            )
        return curves


class PolynomialCone(FunctionCone):
    """Lines and polynomials. Squared targets are fitted by the function's square."""

    def __init__(
        self,
        data: Observations,
        target: Target,
        continuous: bool,
        polynomial: PolynomialBasis,
    ) -> None:
        super().__init__(data, target)
        self._polynomial = polynomial
        self._straight = polynomial.degree == 1
        squared = target is Target.SQUARED_DISTANCE
        # The square of a line through zero, (a u)² = a² u², is linear in u².
        self._square_u = squared and self._straight and not polynomial.intercept

        # Only a line is restricted: its slope, and for distances its intercept too.
        nonnegative = np.zeros(polynomial.degree + polynomial.intercept, dtype=bool)
        if self._straight:
            nonnegative[-1] = target >= Target.INCREASING
            if polynomial.intercept:
                nonnegative[0] = target >= Target.DISTANCE
        family = SquaredFamily if squared and not self._square_u else LinearFamily
        u = self._to_unit_range(through_zero=not polynomial.intercept)
        self._prepare(u, family(nonnegative), continuous)

    def _expand(self, u: Array) -> Array:
        return self._polynomial(u * u if self._square_u else u)

    def _function_parts(
        self, index: int, coefficients: Array
    ) -> tuple[PolynomialBasis, Array, Link | None]:
        if self._square_u:
            coefficients = np.sqrt(coefficients)
        link: Link | None = None
        if self.target is Target.SQUARED_DISTANCE and not self._straight:
            link = np.abs  # the root of the square that was fitted
        elif self.target >= Target.DISTANCE:
            link = _positive_part
        return self._polynomial, coefficients, link


class SplineCone(FunctionCone):
    """Monotone splines, with each partition's own knots.

    Squared targets are fitted directly, as the root of a monotone function is one.
    """

    def __init__(
        self,
        data: Observations,
        target: Target,
        continuous: bool,
        degree: int,
        n_knots: int,
    ) -> None:
        super().__init__(data, target)
        u = self._to_unit_range(through_zero=False)
        self._splines = [
            SplineBasis.at_quantiles(u[part], degree, n_knots)
            for part in data.parts.slices()
        ]
        if data.knots is not None:
            knots = data.knots if data.origins is None else data.origins - data.knots
            inside = np.clip((knots - self._zeros) / self._units, 0, 1)
            self._splines = [SplineBasis(degree, np.sort(inside))]
        nonnegative = np.ones(1 + degree + n_knots, dtype=bool)
        nonnegative[0] = target >= Target.DISTANCE  # the constant
        self._prepare(u, LinearFamily(nonnegative), continuous)

    def _expand(self, u: Array) -> Array:
        pieces = zip(self._splines, self.data.parts.slices(), strict=True)
        return np.vstack([spline(u[part]) for spline, part in pieces])

    def _function_parts(
        self, index: int, coefficients: Array
    ) -> tuple[SplineBasis, Array, Link | None]:
        link = _root if self.target is Target.SQUARED_DISTANCE else None
        return self._splines[index], coefficients, link
