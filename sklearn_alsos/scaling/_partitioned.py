"""One scaler per matrix, row or column."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin, clone
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._fitting.guards import atomic_fit
from .._sklearn import StrOptions
from .._typing import Array
from ._base import Scaler
from ._curves import Curve
from ._levels import LEVEL_CONSTRAINT, Levels, scalers_for


class PartitionedScaler(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):
    """Scale each partition of a matrix, a stack of matrices or a table on its own.

    Parameters
    ----------
    scaler : scaler, level name, or a list or dict with one of those per partition
        The measurement level. A name stands for its scaler with a discrete process.
        A dict is keyed by a DataFrame's row or column labels, or by position.
    conditionality : {"matrix", "row", "column", "unconditional"}, default="matrix"
        What forms a partition: each matrix, each row of each matrix, each column
        (a table's variables), or everything.

    Attributes
    ----------
    scalers_ : list
        The fitted scaler of each partition, rows within matrices. A partition
        without observations has None, and transforms to NaN.
    n_features_in_ : int
        The number of columns seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features_in_,)
        The names of those columns, if they are all strings.

    See Also
    --------
    NominalScaler, OrdinalScaler, SplineScaler, IntervalScaler, RatioScaler :
        The scalers for one partition.

    References
    ----------
    * Young, de Leeuw and Takane (1980). Quantifying qualitative data, section 3.4.

    Examples
    --------
    >>> from sklearn_alsos.scaling import OrdinalScaler, PartitionedScaler
    >>> ranks = [[1, 2, 3], [3, 2, 1]]
    >>> targets = [[2.0, 1.0, 5.0], [9.0, 8.0, 7.0]]
    >>> PartitionedScaler(OrdinalScaler(), "row").fit_transform(ranks, targets)
    array([[1.5, 1.5, 5. ],
           [9. , 8. , 7. ]])
    """

    _parameter_constraints = {
        "scaler": LEVEL_CONSTRAINT,
        "conditionality": [StrOptions({"matrix", "row", "column", "unconditional"})],
    }

    def __init__(self, scaler: Levels, conditionality: str = "matrix") -> None:
        self.scaler = scaler
        self.conditionality = conditionality

    @classmethod
    def _from_curves(
        cls,
        scalers: Sequence[Scaler],
        curves: Sequence[Curve | None],
        conditionality: str,
        n_features: int,
    ) -> Self:
        """Wrap what a solver found; None marks a partition without observations."""
        shared = all(scaler is scalers[0] for scaler in scalers)
        level = scalers[0] if shared else list(scalers)
        self = cls(clone(level), conditionality)
        self.scalers_ = [
            None if curve is None else clone(scaler)._set_curve(curve)
            for scaler, curve in zip(scalers, curves, strict=True)
        ]
        self.n_features_in_ = n_features
        return self

    def fit(
        self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None
    ) -> Self:
        """Learn each partition's quantification.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_columns) or (n_matrices, n_rows, n_columns)
            The observations. Missing ones are left out.
        y : array-like of the same shape, or of shape (n_rows,)
            The targets, per cell or per row.
        sample_weight : array-like, shaped like `y`, default=None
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
        """Fit, and return the projection of `y`, in the shape of `X`.

        The arguments are those of `fit`. Under a continuous process equal
        observations may get different values here, which `transform` cannot give.
        """
        return self._fit(X, y, sample_weight)

    @atomic_fit
    def _fit(
        self, X: ArrayLike, y: ArrayLike | None, sample_weight: ArrayLike | None
    ) -> Array:
        """Fit a scaler to each partition, and return the projection of `y`."""
        pieces = list(self._split(X))
        shape = np.shape(X)
        names: Sequence[Hashable] = range(len(pieces))
        if isinstance(X, pd.DataFrame):
            labels = {"row": X.index, "column": X.columns}
            names = list(labels.get(self.conditionality, names))
            if all(isinstance(name, str) for name in X.columns):
                self.feature_names_in_ = X.columns.to_numpy(dtype=object)
        targets = _per_cell(y, shape, "y")
        weights = np.ones(shape)
        if sample_weight is not None:
            weights = _per_cell(sample_weight, shape, "sample_weight")
        templates = scalers_for(self.scaler, "discrete", names)

        result = np.full(shape, np.nan)
        self.scalers_: list[Scaler | None] = []
        for template, (where, values) in zip(templates, pieces, strict=True):
            own_targets = targets[where].ravel()
            own_weights = weights[where].ravel()
            scaler = None
            if (values.notna() & (own_weights != 0)).any():
                scaler = clone(template).set_output(transform="default")
                fitted = scaler.fit_transform(values, own_targets, own_weights)
                result[where] = fitted.reshape(result[where].shape)
            self.scalers_.append(scaler)
        if not any(self.scalers_):
            raise ValueError("X has no observation with a positive weight to fit.")
        self.n_features_in_ = shape[-1]
        return result

    def transform(self, X: ArrayLike) -> Array:
        """Quantify observations that have the partitions of the training data."""
        return self._apply(X, lambda scaler, values: scaler._quantify(values))

    def inverse_transform(self, X: ArrayLike) -> Array:
        """Predict observations from values on the scale of the targets."""
        return self._apply(X, lambda scaler, values: scaler.inverse_transform(values))

    def _apply(
        self, X: ArrayLike, method: Callable[[Scaler, pd.Series], Array]
    ) -> Array:
        """Pass each partition of `X` through a method of its own scaler."""
        check_is_fitted(self)
        known = list(getattr(self, "feature_names_in_", []))
        by_name = self.conditionality == "column" and known
        if by_name and list(getattr(X, "columns", known)) != known:
            raise ValueError(f"Pass the columns {known}, in that order.")
        pieces = list(self._split(X))
        if len(pieces) != len(self.scalers_):
            raise ValueError(
                f"X has {len(pieces)} partitions, but {len(self.scalers_)} were "
                "fitted. Pass data laid out like the training data."
            )
        result = np.full(np.shape(X), np.nan)
        for scaler, (where, values) in zip(self.scalers_, pieces, strict=True):
            if scaler is not None:
                answer = method(scaler, values)
                # Labels turn the result into an array of objects.
                result = result.astype(np.result_type(result, answer), copy=False)
                result[where] = answer.reshape(result[where].shape)
        return result

    def _split(self, X: Any) -> Iterator[tuple[Any, pd.Series]]:
        """Yield each partition's place in `X`, and its observations."""
        if isinstance(X, np.ma.MaskedArray):
            X = np.ma.filled(X.astype(float), np.nan)
        shape = np.shape(X)
        if not (2 if self.conditionality == "column" else 1) <= len(shape) <= 3:
            raise ValueError(f"X must be a matrix or a stack, not of shape {shape}.")
        if self.conditionality == "column" and isinstance(X, pd.DataFrame):
            yield from (((..., j), X.iloc[:, j]) for j in range(shape[-1]))
            return
        places: dict[str, Any] = {
            "unconditional": [()],
            "matrix": np.ndindex(shape[:-2]),
            "row": np.ndindex(shape[:-1]),
            "column": ((..., j) for j in range(shape[-1])),
        }
        values = np.asarray(X)
        for where in places[self.conditionality]:
            yield where, pd.Series(values[where].ravel())

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.input_tags.three_d_array = True
        tags.target_tags.required = True
        return tags


def _per_cell(values: ArrayLike | None, shape: tuple[int, ...], name: str) -> Array:
    """Return one number per cell, from one per cell or one per row."""
    array = np.asarray(values, dtype=float)
    if array.shape == shape[:-1]:
        array = np.broadcast_to(array[..., None], shape)
    if array.shape != shape:
        raise ValueError(f"{name} must have shape {shape} or {shape[:-1]}, like X.")
    return array
