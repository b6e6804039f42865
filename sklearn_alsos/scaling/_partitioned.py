"""One scaler per matrix, row or column."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin, clone
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._fitting.guards import atomic_fit
from .._inputs.feature_names import record_columns
from .._inputs.labels import Labels, in_same_order, labels_or_positions, order_if_shared
from .._inputs.raw import RawMatrices, numbers_per_cell, read_raw
from .._sklearn import StrOptions, labelled_output, output_container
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
        A dict is keyed by the labels of the matrices, rows or columns, or by position.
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
    feature_names_in_ : ndarray of shape (`n_features_in_`,)
        The names of those columns, if they are all strings.

    See Also
    --------
    NominalScaler, OrdinalScaler, SplineScaler, IntervalScaler, RatioScaler :
        The scalers for one partition.

    References
    ----------
    Young, de Leeuw and Takane (1980). Quantifying qualitative data, section 3.4.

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
        columns: Labels = None,
    ) -> Self:
        """Wrap what a solver found; None marks a partition without observations."""
        shared = all(scaler is scalers[0] for scaler in scalers)
        level = scalers[0] if shared else list(scalers)
        self = cls(clone(level), conditionality)
        self.scalers_ = [
            None if curve is None else clone(scaler)._set_curve(curve)
            for scaler, curve in zip(scalers, curves, strict=True)
        ]
        self._labels = RawMatrices(np.empty(0), columns=columns)
        record_columns(self, columns, n_features)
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
        self._fit(read_raw(X), y, sample_weight)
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
        raw = read_raw(X)
        return self._output(X, raw, self._fit(raw, y, sample_weight))

    @atomic_fit
    def _fit(
        self, raw: RawMatrices, y: ArrayLike | None, sample_weight: ArrayLike | None
    ) -> Array:
        """Fit a scaler to each partition, and return the projection of `y`."""
        places = self._places(raw)
        shape = raw.values.shape
        labels = {"matrix": raw.subjects, "row": raw.rows, "column": raw.columns}
        names = labels.get(self.conditionality)
        if names is None or len(names) != len(places):
            names = range(len(places))
        if y is None:
            raise ValueError(
                "PartitionedScaler requires y to be passed, but the target y is None. "
                f"y must have shape {shape} or {shape[:-1]}, like X."
            )
        targets = numbers_per_cell(y, raw, "y")
        weights = np.ones(shape)
        if sample_weight is not None:
            weights = numbers_per_cell(sample_weight, raw, "sample_weight")

        templates = scalers_for(self.scaler, "discrete", list(names))

        result = np.full(shape, np.nan)
        self.scalers_: list[Scaler | None] = []
        for template, where in zip(templates, places, strict=True):
            values = raw.part(where)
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
        self._labels = replace(raw, values=np.empty(0))
        record_columns(self, raw.columns, shape[-1] if len(shape) > 1 else 1)
        return result

    def transform(self, X: ArrayLike) -> Array:
        """Quantify observations that have the partitions of the training data."""
        raw = self._read_new(X)
        result = self._apply(raw, lambda scaler, values: scaler._quantify(values))
        return self._output(X, raw, result)

    def inverse_transform(self, X: ArrayLike) -> Array:
        """Predict observations from values on the scale of the targets."""
        raw = self._read_new(X)
        return self._apply(raw, lambda scaler, part: scaler.inverse_transform(part))

    def _apply(
        self, raw: RawMatrices, method: Callable[[Scaler, pd.Series], Array]
    ) -> Array:
        """Pass each partition through a method of its own scaler."""
        places = self._places(raw)
        if len(places) != len(self.scalers_):
            raise ValueError(
                f"X has {len(places)} partitions, but {len(self.scalers_)} were "
                "fitted. Pass data laid out like the training data."
            )
        result = np.full(raw.values.shape, np.nan)
        for scaler, where in zip(self._scalers_of(raw), places, strict=True):
            if scaler is not None:
                answer = method(scaler, raw.part(where))
                # Labels turn the result into an array of objects.
                result = result.astype(np.result_type(result, answer), copy=False)
                result[where] = answer.reshape(result[where].shape)
        return result

    def _read_new(self, X: ArrayLike) -> RawMatrices:
        """Read new data, whose columns must be the training ones if that matters."""
        check_is_fitted(self)
        raw = read_raw(X)
        known = self._labels.columns
        # A frame of output takes the names of the training columns.
        by_name = self.conditionality == "column" or output_container(self) != "default"
        if by_name and known is not None and not in_same_order(raw.columns, known):
            raise ValueError(f"Pass the columns {known.tolist()}, in that order.")
        return raw

    def _scalers_of(self, raw: RawMatrices) -> list[Scaler | None]:
        """Return the scaler of each partition, finding matrices and rows by label."""
        if self.conditionality not in ("matrix", "row") or raw.values.ndim < 2:
            return self.scalers_
        known = self._labels
        by_row = self.conditionality == "row"
        positions: Array = np.arange(len(self.scalers_))
        positions = positions.reshape(-1, raw.values.shape[-2] if by_row else 1)
        matrices = order_if_shared(known.subjects, raw.subjects, "matrix")
        if matrices is not None:
            positions = positions[matrices]
        rows = order_if_shared(known.rows, raw.rows, "row") if by_row else None
        if rows is not None:
            positions = positions[:, rows]
        return [self.scalers_[k] for k in positions.flat]

    def _places(self, raw: RawMatrices) -> list[tuple[Any, ...]]:
        """Return the index of each partition in the values."""
        shape = raw.values.shape
        if not (2 if self.conditionality == "column" else 1) <= len(shape) <= 3:
            raise ValueError(f"X must be a matrix or a stack, not of shape {shape}.")
        if self.conditionality == "column":
            return [(..., j) for j in range(shape[-1])]
        outer = {"unconditional": (), "matrix": shape[:-2], "row": shape[:-1]}
        return list(np.ndindex(outer[self.conditionality]))

    def _output(self, X: ArrayLike, raw: RawMatrices, values: Array) -> Any:
        """Return `values`, or for `set_output` a frame with a row for each of X."""
        labels = X.index if isinstance(X, pd.Series) else raw.rows
        if values.ndim == 3 and output_container(self) == "pandas":
            subjects = labels_or_positions(raw.subjects, values.shape[0])
            rows = labels_or_positions(raw.rows, values.shape[1])
            labels = pd.MultiIndex.from_product([subjects, rows.to_flat_index()])
        return labelled_output(self, values, labels)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.input_tags.three_d_array = True
        tags.input_tags.sparse = True
        tags.target_tags.required = True
        return tags
