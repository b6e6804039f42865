"""HOMALS: the rows of a nominal table and its categories in one space."""

from typing import Self

import numpy as np
import pandas as pd

from .._degeneracy import Degeneracy
from .._fitting.guards import atomic_fit
from .._fitting.linalg import divide
from .._sklearn import COUNT
from .._typing import Array
from ._columns import variables_of
from ._components import Indicators, principal_axes
from ._faults import singles_out_rows, warn_of_table_fault
from ._homogeneity import HomogeneityAnalysis
from ._parameters import TableLike


class HOMALS(HomogeneityAnalysis):
    """Homogeneity analysis, or multiple correspondence analysis.

    Every column is nominal, and each category is the centroid of its objects' scores,
    which have variance 1. The optimum is an eigenvalue problem, solved directly.
    `quantify` gives the first dimension's quantifications.

    Parameters
    ----------
    n_components : int, default=2
        The number of dimensions, at most that of the categories less that of the
        columns. The solutions for different numbers are nested.

    Attributes
    ----------
    eigenvalues_ : ndarray of shape (n_components,)
        The mean discrimination measure of each dimension.
    discrimination_measures_ : ndarray of shape (n_features, n_components)
        The share of each dimension's variance that lies between a column's categories.
    loadings_ : ndarray of shape (n_features, n_components)
        The roots of the discrimination measures: correlation ratios.
    quantifications_ : dict of DataFrame
        For each column, the centroids, with a row per category and a column per
        dimension.
    scaler_ : PartitionedScaler
        The first dimension's standardised quantifications, as a transformer.
    n_features_in_ : int
        The number of columns of `X`.
    feature_names_in_ : ndarray of shape (`n_features_in_`,)
        Their names, if all are strings.

    See Also
    --------
    PRINCALS : Ordinal and numerical columns, beside multiple nominal ones.

    References
    ----------
    de Leeuw and van Rijckevorsel (1980). HOMALS and PRINCALS: Some generalizations
    of principal components analysis. *Proceedings of the Second International
    Symposium on Data Analysis and Informatics*. North-Holland.

    Examples
    --------
    >>> from sklearn_alsos import HOMALS
    >>> X = [["a", "x"], ["a", "x"], ["b", "y"], ["b", "x"]]
    >>> HOMALS(1).fit(X).eigenvalues_.round(3)
    array([0.789])
    """

    _parameter_constraints = {"n_components": [COUNT]}

    def __init__(self, n_components: int = 2) -> None:
        self.n_components = n_components

    @atomic_fit
    def fit(self, X: TableLike, y: object = None) -> Self:
        """Find the category points and object scores.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n_samples, n_features)
            Numbers, text or categoricals. A missing value gets the mean.
        y : ignored
            Accepted for use in a pipeline.

        Returns
        -------
        self
            The fitted estimator.
        """
        table = self._table(X, reset=True)
        n_samples, n_features = table.shape
        variables = variables_of(table, "nominal", "discrete")
        most = sum(len(variable.counts) - 1 for variable in variables)
        self._check_n_components(most, n_features)

        is_single = np.zeros(n_features, dtype=bool)
        no_singles = np.empty((0, n_samples))
        dummies = Indicators(variables, n_samples)
        axes = principal_axes(no_singles, dummies, self.n_components)

        self._store_axes(table, variables, is_single, no_singles, dummies, axes)
        self._deviations = np.sqrt(axes.eigenvalues)
        self.eigenvalues_ = axes.eigenvalues / n_features
        self.discrimination_measures_ = self.loadings_**2
        if singles_out_rows(axes.scores[:, 0], variables):
            warn_of_table_fault(Degeneracy.FEW_ROWS, {})
        return self

    def _scores(self, table: pd.DataFrame) -> Array:
        """Give the principal components variance 1 in the training data."""
        return divide(super()._scores(table), self._deviations)
