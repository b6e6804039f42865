"""What PRINCALS and HOMALS share: from principal axes to fitted attributes."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from .._typing import Array
from ._components import Indicators, PrincipalAxes
from ._decomposition import TableDecomposition
from ._frames import by_dimension
from ._quantifier import CategoryPoints
from ._variable import Variable


class HomogeneityAnalysis(TableDecomposition):
    """An estimator of the principal components of single and multiple variables."""

    def _store_axes(
        self,
        table: pd.DataFrame,
        variables: list[Variable],
        is_single: Array,
        single_quantified: Array,
        dummies: Indicators,
        axes: PrincipalAxes,
    ) -> None:
        """Set the loadings and the quantifications, in the order of the columns.

        Parameters
        ----------
        is_single : shape (n_variables,). False for a multiple variable.
        single_quantified : shape (n_single, n_samples).
        """
        n_samples = len(table)
        deviations = np.sqrt(axes.eigenvalues)
        quantified = np.zeros((len(variables), n_samples))
        quantified[is_single] = single_quantified
        weights = np.zeros((len(variables), len(deviations)))
        weights[is_single] = axes.single
        self.loadings_ = weights * deviations

        points = {}
        self._centroids: dict[int, Array] = {}
        multiple = np.flatnonzero(~is_single).tolist()
        for j, own in zip(multiple, dummies.points(axes.multiple), strict=True):
            variable = variables[j]
            points[j] = CategoryPoints(variable.scaling, own)
            quantified[j] = variable.standardized(own[:, 0])
            # By the eigenequation, a category's mean score is its point times the
            # eigenvalue. For scores of variance 1, that leaves the eigenvalue's root.
            centroids = own * deviations
            self._centroids[j] = centroids
            # The correlation ratio: the root of the variance between categories.
            self.loadings_[j] = np.sqrt(variable.counts @ centroids**2 / n_samples)
        self._store_terms(table, variables, quantified, weights, points)

    @property
    def quantifications_(self) -> dict[Hashable, pd.Series | pd.DataFrame]:
        """Each column's quantifications; a multiple one has a column per dimension."""
        tables = super().quantifications_
        for j, centroids in self._centroids.items():
            name = self._quantifier.names[j]
            tables[name] = by_dimension(centroids, tables[name].index)
        return tables
