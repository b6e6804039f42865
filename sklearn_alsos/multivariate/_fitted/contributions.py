"""What each category or variable gives to the axes, and how well they show it."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ..._fitting.linalg import divide
from ..._inputs.labels import category_index
from ..._typing import Array
from ..._warnings import warn
from ...exceptions import DataWarning
from .frames import by_dimension
from .projection import Projection

#: An axis whose eigenvalue is below this share of the largest has no extent.
_NO_VARIANCE = 1e-12


class ContributionsMixin:
    """Tables with a row for each single variable, and each category of the others."""

    _projection: Projection
    #: Each row's part in each axis's variance, and its squared correlation with it.
    _squares: tuple[Array, Array]

    def _by_category(self, values: Array) -> pd.DataFrame:
        columns = self._projection.quantifier.columns
        multiple = self._projection.axes.centroids
        names: list[Hashable] = [own.name for own in columns]
        categories = [
            own.categories if j in multiple else None for j, own in enumerate(columns)
        ]
        return by_dimension(
            values, category_index(pd.Index(names, tupleize_cols=False), categories)
        )

    @property
    def contributions_(self) -> pd.DataFrame:
        """Each category's, or single variable's, share of each axis; they sum to 1."""
        check_is_fitted(self)
        parts, _ = self._squares
        return self._without_flat_axes(divide(parts, parts.sum(axis=0)))

    @property
    def squared_cosines_(self) -> pd.DataFrame:
        """The share of each category, or single variable, that each axis shows."""
        check_is_fitted(self)
        return self._without_flat_axes(self._squares[1].copy())

    def _without_flat_axes(self, values: Array) -> pd.DataFrame:
        table = self._by_category(values)
        eigenvalues = np.abs(self._projection.axes.eigenvalues)
        flat = table.columns[eigenvalues <= _NO_VARIANCE * eigenvalues.max()].tolist()
        if flat:
            warn(
                f"The dimension(s) {flat} have no extent, so their columns are NaN. "
                "Lower n_components.",
                DataWarning,
            )
            table[flat] = np.nan
        return table
