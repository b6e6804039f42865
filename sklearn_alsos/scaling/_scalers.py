"""One transformer per measurement level."""

from itertools import pairwise
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from .._sklearn import Interval
from ._base import Scaler
from ._cones import Cone, NominalCone, OrdinalCone
from ._functions import Polynomial
from ._numerical import FunctionCone
from ._partitions import Observations, Target
from ._restricted import BoundedNominalCone, Bounds, Order, RestrictedCone

_BOUNDS = [tuple, list, dict, None]
_DEGREE = [Interval(Integral, 1, 6, closed="both")]


def _observed_categories(column: pd.Series) -> pd.Index:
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

    Examples
    --------
    >>> from sklearn_alsos.scaling import NominalScaler
    >>> scaler = NominalScaler().fit(["red", "blue", "red"], [1.0, 8.0, 3.0])
    >>> scaler.transform(["red", "blue", "green"])
    array([2., 8., 4.])
    """

    _parameter_constraints = {**Scaler._parameter_constraints, "bounds": _BOUNDS}
    _level, _freedom = "nominal", 4

    def __init__(self, *, process: str = "discrete", bounds: Bounds = None) -> None:
        super().__init__(process=process)
        self.bounds = bounds

    def _cone(self, data: Observations, target: Target) -> Cone:
        if self.bounds is None:
            return NominalCone(data, target, self._continuous)
        return BoundedNominalCone(data, target, self._continuous, self.bounds)

    def _text_categories(self, column: pd.Series) -> pd.Index:
        return _observed_categories(column)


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
    _level, _freedom = "ordinal", 3

    def __init__(
        self, *, process: str = "discrete", order: Order = None, bounds: Bounds = None
    ) -> None:
        super().__init__(process=process)
        self.order = order
        self.bounds = bounds

    def _cone(self, data: Observations, target: Target) -> Cone:
        if self.order is None and self.bounds is None:
            return OrdinalCone(data, target, self._continuous)
        pairs: list[Any] | None = None
        if self.order is not None:
            paired = all(np.shape(item) == (2,) for item in self.order)
            pairs = list(self.order if paired else pairwise(self.order))
        return RestrictedCone(data, target, self._continuous, pairs, self.bounds)

    def _text_categories(self, column: pd.Series) -> pd.Index:
        if self.order is None and not getattr(column.dtype, "ordered", False):
            raise ValueError(
                "These categories have no order. Pass `order`, use an ordered "
                "pandas Categorical, or use NominalScaler."
            )
        return _observed_categories(column)


class _PolynomialScaler(Scaler):
    _parameter_constraints = {**Scaler._parameter_constraints, "degree": _DEGREE}

    def __init__(self, degree: int = 1, *, process: str = "discrete") -> None:
        super().__init__(process=process)
        self.degree = degree

    @property
    def _extra_bytes(self) -> int:
        return 8 * self.degree * (self.degree + 3) * (1 + 3 * self._continuous)

    def _cone(self, data: Observations, target: Target) -> Cone:
        form = Polynomial(self.degree, intercept=self._level == "interval")
        return FunctionCone(data, target, self._continuous, form)


class IntervalScaler(_PolynomialScaler):
    """Quantify by a line or polynomial, which `transform` extrapolates.

    Parameters
    ----------
    degree : int, default=1
        From 1 to 6.
    process : {"discrete", "continuous"}, default="discrete"
        A continuous process treats the observations as rounded: a quantification
        may lie anywhere between the function's values halfway to the next lower
        and the next higher observation.

    Examples
    --------
    >>> from sklearn_alsos.scaling import IntervalScaler
    >>> IntervalScaler().fit([1, 2, 3], [3.0, 5.0, 7.0]).transform([10]).round(6)
    array([21.])
    """

    _level, _freedom = "interval", 1


class RatioScaler(_PolynomialScaler):
    """Quantify by a line or polynomial through zero, which `transform` extrapolates.

    Parameters
    ----------
    degree : int, default=1
        From 1 to 6.
    process : {"discrete", "continuous"}, default="discrete"
        As for :class:`IntervalScaler`.

    Examples
    --------
    >>> from sklearn_alsos.scaling import RatioScaler
    >>> RatioScaler().fit([1, 2], [2.0, 4.0]).transform([10])
    array([20.])
    """

    _level, _freedom = "ratio", 0


class SplineScaler(Scaler):
    """Quantify by a smooth, non-decreasing spline, flat beyond the training range.

    Parameters
    ----------
    degree : int, default=2
        From 1 to 6.
    n_knots : int, default=2
        The number of interior knots, placed at quantiles of the distinct values.
    process : {"discrete", "continuous"}, default="discrete"
        As for :class:`IntervalScaler`.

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
    _level, _freedom = "spline", 2

    def __init__(
        self, degree: int = 2, *, n_knots: int = 2, process: str = "discrete"
    ) -> None:
        super().__init__(process=process)
        self.degree = degree
        self.n_knots = n_knots

    @property
    def _extra_bytes(self) -> int:
        return 20 * (self.degree + self.n_knots) * (1 + 2 * self._continuous)

    def _cone(self, data: Observations, target: Target) -> Cone:
        return FunctionCone(data, target, self._continuous, (self.degree, self.n_knots))
