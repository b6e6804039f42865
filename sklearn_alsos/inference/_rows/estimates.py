"""The numbers of one fit that get intervals."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from ..._typing import Array
from .columns import ReportedColumn


@dataclass(frozen=True)
class Estimates:
    """A fit's results. The columns are those of X, followed by those of y.

    Attributes
    ----------
    scales : each column's quantifications, shape (n_categories,); for a multiple
        column its centroids, shape (n_categories, n_components).
    shares : the share of all rows' weight in each of those categories.
    coefficients : shape (n_predictors,), in a regression.
    loadings : shape (n_columns, n_components), where there are dimensions.
    weights : the same shape; the canonical weights.
    strengths : shape (n_components,). Eigenvalues, or canonical correlations.
    correlations : shape (n_components, n_components), after an oblique rotation.
    """

    scales: list[Array]
    shares: list[Array]
    coefficients: Array | None = None
    loadings: Array | None = None
    weights: Array | None = None
    strengths: Array | None = None
    correlations: Array | None = None

    @classmethod
    def of(
        cls,
        model: Any,
        columns: Sequence[ReportedColumn],
        row_weights: Array,
        subject_counts: Array | None = None,
    ) -> Self:
        """Read a fit; `subject_counts` says how often each of its subjects counts."""
        tables = [*model.quantifications_.values(), *target_tables(model)]
        scales = [own.read(table) for own, table in zip(columns, tables, strict=True)]
        shares = [own.totals(row_weights) / row_weights.sum() for own in columns]
        if hasattr(model, "coef_"):
            return cls(scales, shares, _coefficients(model, subject_counts))
        if hasattr(model, "x_loadings_"):
            return cls(
                scales,
                shares,
                loadings=np.vstack([model.x_loadings_, model.y_loadings_]),
                weights=np.vstack([model.x_weights_, model.y_weights_]),
                strengths=model.correlations_,
            )
        is_oblique = getattr(model, "rotation", None) in ("promax", "oblimin")
        return cls(
            scales,
            shares,
            loadings=model.loadings_,
            strengths=model.eigenvalues_,
            correlations=model.factor_correlations_ if is_oblique else None,
        )

    @property
    def multiple(self) -> Array:
        """Which columns have a quantification for each dimension."""
        return np.array([scale.ndim == 2 for scale in self.scales])

    @property
    def constant(self) -> Array:
        """Which columns had a single value in the rows of this fit."""
        return np.array([not np.nan_to_num(scale).any() for scale in self.scales])


def target_tables(model: Any) -> list[pd.Series]:
    """Return the quantifications of each column of y; none without a y."""
    if hasattr(model, "target_quantification_"):
        return [model.target_quantification_]
    return list(getattr(model, "target_quantifications_", {}).values())


def _coefficients(model: Any, subject_counts: Array | None) -> Array:
    """Return ``coef_`` as it would be if each draw of a subject had its own label.

    That of WADDALS is the mean size of the subjects' slopes, with their prevailing
    sign. It counts a subject once, however heavy their rows are.
    """
    if subject_counts is None:
        return model.coef_
    slopes = model.subject_weights_ * model.coef_
    signs = np.where(subject_counts @ slopes < 0, -1, 1)
    return signs * np.average(np.abs(slopes), axis=0, weights=subject_counts)
