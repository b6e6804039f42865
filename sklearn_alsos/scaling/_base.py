"""What the public scalers share."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._fitting.guards import atomic_fit
from .._inputs.arrays import as_floats
from .._inputs.feature_names import match_features, record_columns
from .._inputs.frames import is_text
from .._inputs.table import (
    as_column,
    as_numbers,
    as_variables,
    check_row_order,
    encode_training,
)
from .._inputs.times import Clock
from .._sklearn import StrOptions, check_sample_weight, labelled_output
from .._typing import Array
from ._cones.base import Cone
from ._curves import Curve
from ._partitions import Observations, Partitions, Target

#: Working memory per observation beyond a discrete ordinal cone's, for the memory
#: guard: three more arrays of doubles to untie ties, and ten for nominal data, which
#: hold their codes and the cone of a second phase.
_UNTYING_BYTES = 24
_NOMINAL_BYTES = 80


class Scaler(OneToOneFeatureMixin, TransformerMixin, BaseEstimator, ABC):
    """A measurement level: it quantifies one variable to match given targets.

    A subclass names its cone. Solvers use that directly, for all partitions at once
    (see `_engine`); `fit` uses it for one, and keeps the resulting `Curve`.
    """

    _parameter_constraints: dict[str, Any] = {
        "process": [StrOptions({"discrete", "continuous"})]
    }
    #: The level's name.
    _level: str
    #: The level's place, from the most restrictive (0) to the least.
    _freedom: int

    def __init__(self, *, process: str = "discrete") -> None:
        self.process = process

    @abstractmethod
    def _cone(self, data: Observations, target: Target) -> Cone:
        """Prepare the projection for these observations."""

    def _text_categories(self, column: pd.Series) -> pd.Index:
        """Return, in order, the categories of observations that are not numbers.

        They are coded by their ranks, from 0.
        """
        if not getattr(column.dtype, "ordered", False):
            raise ValueError(
                f"{type(self).__name__} needs numbers, not values such as "
                f"{column.dropna().iloc[0]!r}. Use NominalScaler, or give them an "
                "order in an ordered pandas Categorical."
            )
        return column.dtype.categories.astype(object)

    @property
    def _names_categories(self) -> bool:
        """Whether observations are known by name, so that dates are labels to it."""
        return False

    def _read(self, column: pd.Series) -> tuple[Array, pd.Index | None, Clock | None]:
        """Return training observations as numbers, and the labels or times behind."""
        if column.isna().all():
            return np.full(len(column), np.nan), None, None
        clock = None if self._names_categories else Clock.of(column)
        is_labelled = clock is None and is_text(column)
        labels = self._text_categories(column) if is_labelled else None
        return encode_training(column, labels, clock), labels, clock

    @property
    def _extra_bytes(self) -> int:
        """The cone's memory per observation, beyond that of a discrete ordinal one."""
        nominal = self._level == "nominal"
        return _UNTYING_BYTES * self._continuous + _NOMINAL_BYTES * nominal

    @property
    def _continuous(self) -> bool:
        return self.process == "continuous"

    def fit(
        self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None
    ) -> Self:
        """Learn the least-squares quantification of `X` for the targets `y`.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, 1)
            The observations. Missing ones are left out.
        y : array-like of shape (n_samples,)
            The numbers that the quantifications should come close to.
        sample_weight : array-like of shape (n_samples,), default=None
            Non-negative weights; 0 leaves an observation out.

        Returns
        -------
        self : object
            The fitted scaler.
        """
        self._fit(X, y, sample_weight)
        return self

    def fit_transform(
        self,
        X: ArrayLike,
        y: ArrayLike | None = None,
        sample_weight: ArrayLike | None = None,
    ) -> Array:
        """Fit, and return the projection of `y`.

        Under a continuous process equal observations may get different values
        here, which `transform`, not knowing the targets, cannot give.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, 1)
            The observations.
        y : array-like of shape (n_samples,)
            The numbers that the quantifications should come close to.
        sample_weight : array-like of shape (n_samples,), default=None
            Non-negative weights. An observation of weight 0 is only transformed.

        Returns
        -------
        ndarray, shaped like `X`
            The quantifications, with NaN where `X` is missing.
        """
        X = as_variables(X)
        used = self._fit(X, y, sample_weight)
        column = as_column(X)
        result = self._quantify(column)
        result[used] = self._curve.fitted
        return labelled_output(self, result.reshape(X.shape), column.index)

    @atomic_fit
    def _fit(
        self, X: ArrayLike, y: ArrayLike | None, sample_weight: ArrayLike | None
    ) -> Array:
        """Fit, and return which observations took part."""
        if y is None:
            raise ValueError(
                f"{type(self).__name__} requires y to be passed, but the target y is "
                "None. Pass the numbers that the observations should be scaled to."
            )
        column = as_column(X)
        targets = as_numbers(as_column(y), "y")
        if len(targets) != len(column):
            raise ValueError(
                f"X has {len(column)} observations but y has {len(targets)}. "
                "Pass one target for each."
            )
        check_row_order(X, y=y, sample_weight=sample_weight)
        values, labels, clock = self._read(column)
        used = ~np.isnan(values)
        weights = None
        if sample_weight is not None:
            if not np.isscalar(sample_weight):
                sample_weight = as_floats(sample_weight, "sample_weight")
            weights = check_sample_weight(
                sample_weight, values, dtype=np.float64, ensure_non_negative=True
            )
            used &= weights > 0
            weights = weights[used]
        if not used.any():
            raise ValueError("X has no observation with a positive weight to fit.")
        targets = targets[used]
        if np.isnan(targets).any():
            raise ValueError("y is NaN where X is observed. Drop those rows.")

        parts = Partitions([len(targets)], weights)
        data = Observations(values[used], parts, labels=labels)
        cone = self._cone(data, Target.FREE)
        cone = cone.second_phase(targets) or cone
        self._set_curve(replace(cone.curves(targets)[0], clock=clock))
        if isinstance(column.name, str):
            record_columns(self, pd.Index([column.name]), 1)
        return used

    def _set_curve(self, curve: Curve) -> Self:
        """Become the fitted scaler for a curve, which a solver may have found."""
        self._curve = curve
        self.n_features_in_ = 1
        return self

    def transform(self, X: ArrayLike) -> Array:
        """Quantify observations, by the rule that the class describes.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, 1)
            The observations.

        Returns
        -------
        ndarray, shaped like `X`
            The quantifications, with NaN where `X` is missing.
        """
        check_is_fitted(self)
        X = as_variables(X)
        column = as_column(X)
        if isinstance(X, pd.DataFrame):
            match_features(self, None, X.columns, warn_unnamed=False)
        result = self._quantify(column).reshape(X.shape)
        return labelled_output(self, result, column.index)

    def _quantify(self, column: pd.Series) -> Array:
        """Do as `transform`, but always return a plain vector."""
        values = self._curve.encode(column)
        result = np.full(len(values), np.nan)
        observed = ~np.isnan(values)
        result[observed] = self._curve(values[observed])
        if self._curve.labels is not None:
            result[values == -1] = self._curve.mean  # unknown labels
        return result

    def inverse_transform(self, X: ArrayLike) -> Array:
        """Predict observations from values on the scale of the targets.

        A straight line is inverted. Unordered categories give the one with the
        nearest quantification. Otherwise the answer is the monotone regression of
        the training observations on their targets.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, 1)
            Values on the scale of the targets.

        Returns
        -------
        ndarray, shaped like `X`
            Numbers, times or labels, as in training, with NaN where `X` is missing.
        """
        check_is_fitted(self)
        X = as_variables(X)
        targets = as_numbers(as_column(X), "X")
        given = ~np.isnan(targets)
        found = self._curve.name(self._curve.inverse(targets[given]))
        dtype = float if self._curve.has_numbers else object
        result = np.full(len(targets), np.nan, dtype)
        result[given] = pd.Series(found, dtype=dtype)
        return result.reshape(X.shape)

    @property
    def categories_(self) -> Array:
        """The distinct training observations: sorted, or in a categorical's order."""
        check_is_fitted(self)
        return self._curve.name(self._curve.categories)

    @property
    def quantifications_(self) -> Array:
        """Each category's value; its mean under a continuous process."""
        check_is_fitted(self)
        return self._curve.quantifications

    @property
    def intervals_(self) -> Array:
        """Each category's lowest and highest value, shape (n_categories, 2)."""
        check_is_fitted(self)
        return self._curve.intervals

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.one_d_array = True
        tags.input_tags.two_d_array = False
        tags.input_tags.allow_nan = True
        tags.target_tags.required = True
        return tags
