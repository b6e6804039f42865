"""A fitted distance model, as plain arrays."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from .._typing import Array
from ._selection import Selection
from ._study import Study

#: A refit's weights start this share of the way towards equal ones. Weights are fitted
#: as squares, so one that began at 0 could never leave it.
_TOWARDS_EQUAL = 0.05


@dataclass(frozen=True)
class DistanceFit:
    """Subject k's squared distance from row i to column j is (v[i] u)' R[k] u.

    Here u is the difference between the two points, in r dimensions.

    Attributes
    ----------
    estimator : the fitted ALSCAL, SUMSCAL or Unfolding.
    row_points, column_points : the same array if the data are square.
    metrics : R, shape (n_subjects, r, r).
    object_weights : v, shape (n_rows, r).
    """

    study: Study
    estimator: Any
    row_points: Array
    column_points: Array
    metrics: Array
    object_weights: Array

    @classmethod
    def of(cls, study: Study, estimator: Any) -> Self:
        """Read the attributes of an estimator that was fitted for `study`."""
        rows = estimator.embedding_
        on_axes = estimator.subject_weights_[:, :, None] * np.eye(rows.shape[1])
        return cls(
            study,
            estimator,
            row_points=rows,
            column_points=getattr(estimator, "column_embedding_", rows),
            metrics=getattr(estimator, "subject_metrics_", on_axes),
            object_weights=getattr(estimator, "object_weights_", np.ones(rows.shape)),
        )

    @property
    def geometry(self) -> str:
        """The estimator's `model`; SUMSCAL has only the weighted one."""
        return getattr(self.estimator, "model", "weighted")

    @property
    def weighs_subjects(self) -> bool:
        """Whether each subject has a weight for each common axis."""
        return self.geometry in ("weighted", "asymmetric_weighted")

    @property
    def weighs_objects(self) -> bool:
        """Whether each row object has."""
        return self.geometry in ("asymmetric", "asymmetric_weighted")

    @property
    def fits_squares(self) -> bool:
        """Whether the loss compares squared distances, as SUMSCAL's always does."""
        return getattr(self.estimator, "loss", "sstress") == "sstress"

    def in_unit_size(self) -> Self:
        """Return this fit with its largest coordinate at 1, for square data."""
        points = self.row_points / np.abs(self.row_points).max()
        return replace(self, row_points=points, column_points=points)

    def distances(self) -> Array:
        """Return every cell's distance, shape (n_subjects, n_rows, n_columns)."""
        u = self.row_points[:, None] - self.column_points
        weighted = u * self.object_weights[:, None]
        squared = np.array([np.sum(weighted @ own * u, axis=2) for own in self.metrics])
        return np.sqrt(np.maximum(squared, 0))

    def start_for(self, selection: Selection) -> dict[str, Array]:
        """Return this solution as the `init` of a fit to the selected data."""
        start = {"embedding": self.row_points[selection.rows]}
        if not self.study.square:
            start["column_embedding"] = self.column_points[selection.columns]
        metrics = self.metrics[selection.subjects]
        sizes = np.abs(metrics).max(axis=(1, 2), keepdims=True)
        equal = sizes * np.eye(metrics.shape[1])
        metrics = metrics + _TOWARDS_EQUAL * (equal - metrics)
        if self.geometry == "generalized":
            start["subject_metrics"] = metrics
        if self.weighs_subjects:
            start["subject_weights"] = np.einsum("kaa->ka", metrics)
        if self.weighs_objects:
            weights = self.object_weights[selection.rows]
            start["object_weights"] = weights + _TOWARDS_EQUAL * (1 - weights)
        return start
