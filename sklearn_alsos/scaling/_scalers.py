"""One transformer per measurement level."""

from collections.abc import Sequence
from itertools import pairwise
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from .._sklearn import Interval
from ._base import Scaler
from ._cones.base import Cone
from ._cones.categorical import NominalCone, OrdinalCone
from ._cones.families import PolynomialBasis
from ._cones.numerical import PolynomialCone, SplineCone
from ._cones.restricted import BoundedNominalCone, Bounds, OrderedPair, RestrictedCone
from ._partitions import Observations, Target

_BOUNDS = [tuple, list, dict, None]
#: Powers on [0, 1] lose about 1.5 digits a degree in the normal equations, so higher
#: degrees would come close to the limit at which `solve_normal` drops a direction.
_DEGREE = [Interval(Integral, 1, 6, closed="both")]


def _observed_categories(column: pd.Series) -> pd.Index:
    """Return a categorical's own categories, or else the sorted labels."""
    return pd.Categorical(column).categories.astype(object)


class NominalScaler(Scaler):
    """Give each category the mean of its targets.

    `transform` gives an unknown category the mean of all training targets.

    Parameters
    ----------
    process : {"discrete", "continuous"}, default="discrete"
        A continuous process orders the categories by their means, and then gives
        each an interval of its own (the two-phase method).
    bounds : (lowest, highest), or dict of those by category, default=None
        Limits for the values; None leaves a side open.

    Attributes
    ----------
    categories_ : ndarray of shape (n_categories,)
        The distinct training observations.
    quantifications_ : ndarray of shape (n_categories,)
        Each category's value; its weighted mean under a continuous process.
    intervals_ : ndarray of shape (n_categories, 2)
        Each category's lowest and highest value.
    n_features_in_ : int
        Always 1.
    feature_names_in_ : ndarray of shape (1,)
        The variable's name, if it is a string.

    See Also
    --------
    OrdinalScaler : Keeps the order of the categories too.
    PartitionedScaler : One scaler for each matrix, row or column.

    References
    ----------
    Young, de Leeuw and Takane (1980). Quantifying qualitative data, section 3.2.

    Examples
    --------
    >>> from sklearn_alsos.scaling import NominalScaler
    >>> scaler = NominalScaler().fit(["red", "blue", "red"], [1.0, 8.0, 3.0])
    >>> scaler.transform(["red", "blue", "green"])
    array([2., 8., 4.])
    """

    _parameter_constraints = {**Scaler._parameter_constraints, "bounds": _BOUNDS}
    _level = "nominal"
    _freedom = 4

    def __init__(self, *, process: str = "discrete", bounds: Bounds = None) -> None:
        super().__init__(process=process)
        self.bounds = bounds

    def _cone(self, data: Observations, target: Target) -> Cone:
        if self.bounds is None:
            return NominalCone(data, target, self._continuous)
        return BoundedNominalCone(data, target, self._continuous, self.bounds)

    def _text_categories(self, column: pd.Series) -> pd.Index:
        return _observed_categories(column)

    @property
    def _names_categories(self) -> bool:
        return True


class OrdinalScaler(Scaler):
    """Quantify by monotone regression.

    `transform` interpolates linearly between known values and is flat beyond them.
    An unknown label, or any unknown value under `order`, gets the mean.

    Parameters
    ----------
    process : {"discrete", "continuous"}, default="discrete"
        Whether ties stay tied (Kruskal's secondary approach) or may be untied
        (his primary approach).
    order : list, default=None
        The categories from low to high, or a partial order as (lower, higher)
        pairs. A category that is not named is unrestricted. By default, numbers
        and ordered categoricals keep their own order.
    bounds : (lowest, highest), or dict of those by category, default=None
        Limits for the values; None leaves a side open.

    Attributes
    ----------
    categories_ : ndarray of shape (n_categories,)
        The distinct training observations.
    quantifications_ : ndarray of shape (n_categories,)
        Each category's value; its weighted mean under a continuous process.
    intervals_ : ndarray of shape (n_categories, 2)
        Each category's lowest and highest value.
    n_features_in_ : int
        Always 1.
    feature_names_in_ : ndarray of shape (1,)
        The variable's name, if it is a string.

    See Also
    --------
    NominalScaler : Keeps only the equality of observations.
    SplineScaler : Keeps their order with a smooth function.
    PartitionedScaler : One scaler for each matrix, row or column.

    References
    ----------
    Kruskal, J. B. (1964). Nonmetric multidimensional scaling: a numerical method.
    *Psychometrika* 29, 115-129.

    Young, de Leeuw and Takane (1980). Quantifying qualitative data, section 3.2.

    Examples
    --------
    >>> from sklearn_alsos.scaling import OrdinalScaler
    >>> OrdinalScaler().fit_transform([1, 2, 3, 4], [1.0, 5.0, 3.0, 6.0])
    array([1., 4., 4., 6.])
    >>> fork = OrdinalScaler(order=[("none", "trade"), ("none", "college")])
    >>> fork.fit_transform(["none", "trade", "college"], [4.0, 2.0, 9.0]).round(6)
    array([3., 3., 9.])
    """

    _parameter_constraints = {
        **Scaler._parameter_constraints,
        "order": ["array-like", None],
        "bounds": _BOUNDS,
    }
    _level = "ordinal"
    _freedom = 3

    def __init__(
        self,
        *,
        process: str = "discrete",
        order: Sequence[Any] | None = None,
        bounds: Bounds = None,
    ) -> None:
        super().__init__(process=process)
        self.order = order
        self.bounds = bounds

    def _cone(self, data: Observations, target: Target) -> Cone:
        if self.order is None and self.bounds is None:
            return OrdinalCone(data, target, self._continuous)
        pairs = self._ordered_pairs()
        return RestrictedCone(data, target, self._continuous, pairs, self.bounds)

    def _ordered_pairs(self) -> list[OrderedPair] | None:
        """Return `order` as (lower, higher) pairs, whichever form it was given in."""
        if self.order is None:
            return None
        if all(np.shape(item) == (2,) for item in self.order):
            return list(self.order)
        return list(pairwise(self.order))

    def _text_categories(self, column: pd.Series) -> pd.Index:
        if self.order is None and not getattr(column.dtype, "ordered", False):
            raise ValueError(
                "These categories have no order. Pass `order`, use an ordered "
                "pandas Categorical, or use NominalScaler."
            )
        return _observed_categories(column)

    @property
    def _names_categories(self) -> bool:
        return self.order is not None


class _PolynomialScaler(Scaler):
    """The interval and ratio levels, which differ only in the intercept."""

    _parameter_constraints = {**Scaler._parameter_constraints, "degree": _DEGREE}

    def __init__(self, degree: int = 1, *, process: str = "discrete") -> None:
        super().__init__(process=process)
        self.degree = degree

    @property
    def _extra_bytes(self) -> int:
        # The basis and the products of its pairs of terms, in doubles. A continuous
        # process adds the two edges of the band and the basis of each refit.
        n_columns = self.degree * (self.degree + 3)
        n_copies = 4 if self._continuous else 1
        return 8 * n_columns * n_copies

    def _cone(self, data: Observations, target: Target) -> Cone:
        basis = PolynomialBasis(self.degree, intercept=self._level == "interval")
        return PolynomialCone(data, target, self._continuous, basis)


class IntervalScaler(_PolynomialScaler):
    """Quantify by a line or polynomial, which `transform` extrapolates.

    Parameters
    ----------
    degree : int, default=1
        The degree of the polynomial, from 1 (a straight line) to 6.
    process : {"discrete", "continuous"}, default="discrete"
        A continuous process treats the observations as rounded: a quantification
        may lie anywhere between the function's values halfway to the next lower
        and the next higher observation.

    Attributes
    ----------
    categories_ : ndarray of shape (n_categories,)
        The distinct training observations.
    quantifications_ : ndarray of shape (n_categories,)
        Each category's value; its weighted mean under a continuous process.
    intervals_ : ndarray of shape (n_categories, 2)
        Each category's lowest and highest value.
    n_features_in_ : int
        Always 1.
    feature_names_in_ : ndarray of shape (1,)
        The variable's name, if it is a string.

    See Also
    --------
    RatioScaler : The same without an intercept.
    SplineScaler : A curve that cannot bend back.
    PartitionedScaler : One scaler for each matrix, row or column.

    References
    ----------
    Young, de Leeuw and Takane (1980). Quantifying qualitative data, section 3.2.

    Examples
    --------
    >>> from sklearn_alsos.scaling import IntervalScaler
    >>> IntervalScaler().fit([1, 2, 3], [3.0, 5.0, 7.0]).transform([10]).round(6)
    array([21.])
    """

    _level = "interval"
    _freedom = 1


class RatioScaler(_PolynomialScaler):
    """Quantify by a line or polynomial through zero, which `transform` extrapolates.

    Parameters
    ----------
    degree : int, default=1
        The degree of the polynomial, from 1 (a straight line) to 6.
    process : {"discrete", "continuous"}, default="discrete"
        A continuous process treats the observations as rounded; see
        :class:`IntervalScaler`.

    Attributes
    ----------
    categories_ : ndarray of shape (n_categories,)
        The distinct training observations.
    quantifications_ : ndarray of shape (n_categories,)
        Each category's value; its weighted mean under a continuous process.
    intervals_ : ndarray of shape (n_categories, 2)
        Each category's lowest and highest value.
    n_features_in_ : int
        Always 1.
    feature_names_in_ : ndarray of shape (1,)
        The variable's name, if it is a string.

    See Also
    --------
    IntervalScaler : The same with an intercept.
    PartitionedScaler : One scaler for each matrix, row or column.

    References
    ----------
    Young, de Leeuw and Takane (1980). Quantifying qualitative data, section 3.2.

    Examples
    --------
    >>> from sklearn_alsos.scaling import RatioScaler
    >>> RatioScaler().fit([1, 2], [2.0, 4.0]).transform([10])
    array([20.])
    """

    _level = "ratio"
    _freedom = 0


class SplineScaler(Scaler):
    """Quantify by a smooth, non-decreasing spline, flat beyond the training range.

    Parameters
    ----------
    degree : int, default=2
        The degree of the polynomial pieces, from 1 to 6.
    n_knots : int, default=2
        The number of interior knots, placed at quantiles of the distinct values.
    process : {"discrete", "continuous"}, default="discrete"
        A continuous process treats the observations as rounded; see
        :class:`IntervalScaler`.

    Attributes
    ----------
    categories_ : ndarray of shape (n_categories,)
        The distinct training observations.
    quantifications_ : ndarray of shape (n_categories,)
        Each category's value; its weighted mean under a continuous process.
    intervals_ : ndarray of shape (n_categories, 2)
        Each category's lowest and highest value.
    n_features_in_ : int
        Always 1.
    feature_names_in_ : ndarray of shape (1,)
        The variable's name, if it is a string.

    See Also
    --------
    OrdinalScaler : Any non-decreasing function.
    IntervalScaler : A line or polynomial.
    PartitionedScaler : One scaler for each matrix, row or column.

    References
    ----------
    Ramsay, J. O. (1988). Monotone regression splines in action. *Statistical Science*
    3, 425-441.

    Young, de Leeuw and Takane (1980). Quantifying qualitative data, section 2.3, for
    optimal scaling as the projection onto a cone.

    Examples
    --------
    >>> from sklearn_alsos.scaling import SplineScaler
    >>> x = [0, 1, 2, 3, 4, 5]
    >>> SplineScaler().fit(x, [v**2 for v in x]).transform([2.5, 9]).round(6)
    array([ 6.25, 25.  ])
    """

    _parameter_constraints = {
        **Scaler._parameter_constraints,
        "degree": _DEGREE,
        "n_knots": [Interval(Integral, 0, None, closed="left")],
    }
    _level = "spline"
    _freedom = 2

    def __init__(
        self, degree: int = 2, *, n_knots: int = 2, process: str = "discrete"
    ) -> None:
        super().__init__(process=process)
        self.degree = degree
        self.n_knots = n_knots

    @property
    def _extra_bytes(self) -> int:
        # Each I-spline takes a double, and one and a half more in temporaries. A
        # continuous process adds the two edges of the band.
        n_copies = 3 if self._continuous else 1
        return 20 * (self.degree + self.n_knots) * n_copies

    def _cone(self, data: Observations, target: Target) -> Cone:
        return SplineCone(data, target, self._continuous, self.degree, self.n_knots)
