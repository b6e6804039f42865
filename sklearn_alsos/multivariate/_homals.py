"""HOMALS: the rows of a nominal table and its categories in one space."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from .._fitting.guards import reported_fit
from ._checks.collapse import singles_out_rows
from ._checks.missingness import check_passive_cells, check_response_dimensions
from ._data.columns import read_columns
from ._data.variables import Variables
from ._decomposition import TableDecomposition
from ._fitted.axes import Axes
from ._fitted.contributions import ContributionsMixin
from ._parameters import DECOMPOSITION_CONSTRAINTS, TableLike
from ._solvers.homogeneity import Homogeneity


class HOMALS(ContributionsMixin, TableDecomposition):
    """Homogeneity analysis, or multiple correspondence analysis.

    Every column is nominal, and each category is the centroid of its objects' scores,
    which have variance 1. The optimum is an eigenvalue problem, solved directly.
    `quantify` gives the first dimension's quantifications.

    Parameters
    ----------
    n_components : int, default=2
        The number of dimensions, at most that of the categories less that of the
        columns. The solutions for different numbers are nested.
    missing : {"passive", "category", "mean"}, default="passive"
        A missing value takes no part in the fit or in its row's scores; or those of a
        column form a category that is quantified freely; or it gets the column's mean,
        which shrinks loadings and scores.

    Attributes
    ----------
    eigenvalues_ : ndarray of shape (n_components,)
        The mean discrimination measure of each dimension, or nearly so if cells are
        passive.
    explained_variance_ratio_ : ndarray of shape (n_components,)
        Each eigenvalue as a share of the sum of all: the share of the inertia.
    discrimination_measures_ : ndarray of shape (n_features, n_components)
        The share of each dimension's variance that lies between a column's categories,
        among the rows that have the column.
    loadings_ : ndarray of shape (n_features, n_components)
        The roots of the discrimination measures: correlation ratios.
    contributions_ : DataFrame of shape (n_categories, n_components)
        Each category's share of each dimension, indexed by (variable, category).
    squared_cosines_ : DataFrame of shape (n_categories, n_components)
        The share of each category's squared distance from the centre that each
        dimension shows. That is its dummy's squared correlation with the scores.
    quantifications_ : dict of DataFrame
        For each column, the centroids, with a row per category and a column per
        dimension.
    scaler_ : PartitionedScaler
        The first dimension's standardised quantifications, as a transformer.
    cumulative_variance_ratio_ : ndarray of shape (n_components,)
        The running sum of `explained_variance_ratio_`.
    total_variance_ratio_ : float
        Its last value: the share that all the dimensions explain.
    eigenvalue_sum_ : float
        The sum of `eigenvalues_`.
    communalities_ : ndarray of shape (n_features,)
        The sum of each column's discrimination measures, which can exceed 1.
    level_ : str
        Always ``"nominal"``.
    n_samples_ : int
        The number of rows that took part in the fit.
    converged_ : bool
        Always True, as the solution is direct.
    fit_warnings_ : list of str
        The warnings that this package gave during the fit, filtered or not, each as
        ``"Category: message"``.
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

    _parameter_constraints = DECOMPOSITION_CONSTRAINTS
    _axis_noun = "dimension"
    _advice = (
        "The shares are low whenever categories are many, so go by the eigenvalues: "
        "1 means that all variables agree, and unrelated ones give 1 / n_features "
        "or somewhat more."
    )

    def __init__(self, n_components: int = 2, *, missing: str = "passive") -> None:
        self.n_components = n_components
        self.missing = missing

    @reported_fit
    def fit(
        self, X: TableLike, y: object = None, *, sample_weight: ArrayLike | None = None
    ) -> Self:
        """Find the category points and object scores.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n_samples, n_features)
            Numbers, times, text or categoricals, with NaN or None where missing.
        y : ignored
            Accepted for use in a pipeline.
        sample_weight : array-like of shape (n_samples,), default=None
            The weight of each row. Whole numbers stand for repeated rows, and 0
            leaves a row out.

        Returns
        -------
        self
            The fitted estimator.
        """
        table, sample = self._rows(X, sample_weight)
        members = read_columns(table, sample, "nominal", "discrete", self.missing)
        variables = Variables(members, sample)
        most = sum(len(variable.shares) - 1 for variable in variables)
        self._check_n_components(most, len(variables))
        check_passive_cells(variables)

        problem = Homogeneity(variables, np.ones(len(variables), dtype=bool))
        values = variables.first_values()
        found = problem.axes(values, self.n_components)
        axes = Axes.of_homogeneity(problem, found)
        self._store(variables, values, axes)
        self._squares = axes.squares(variables)
        self.eigenvalues_ = axes.eigenvalues / len(variables)
        self.discrimination_measures_ = self.loadings_**2

        scores = problem.scores(found)
        collapsed = singles_out_rows(scores[:, 0], variables)
        self._check_fit(variables, values, collapsed, axes.eigenvalues[0], {})
        if problem.passive and not collapsed:
            check_response_dimensions(variables, scores)
        self.converged_ = True
        return self

    def _course(self) -> str:
        return "Solved directly, as an eigenvalue problem."
