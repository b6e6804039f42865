"""CANALS: canonical analysis of two sets of scaled variables."""

from functools import partial
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._degeneracy import Degeneracy, two_rows_correlate
from .._fitting.guards import reported_fit
from .._fitting.linalg import divide
from .._inputs.table import check_row_order, read_row_weights
from .._sklearn import COUNT
from .._summary import Screen, Summary
from .._summary.screen import attribute_quantities, axis_table, counted
from .._typing import Array
from ._base import TableEstimator
from ._checks import freedom
from ._checks.collapse import singles_out_rows, warn_of_table_fault
from ._checks.confounding import confounded_columns, warn_of_confounding
from ._data.columns import read_columns
from ._data.moments import moments_of
from ._data.sample import Sample
from ._data.variables import Variables
from ._fitted.frames import by_dimension, by_variable, one_per_dimension
from ._fitted.quantifier import Quantifier
from ._fitted.screen import caution_of_scaling, describe_columns, least_explained
from ._parameters import (
    ITERATIVE_CONSTRAINTS,
    REGRESSION_CONSTRAINTS,
    ColumnLevels,
    ColumnProcesses,
    TableLike,
)
from ._solvers.canonical import (
    CanonicalPairs,
    canonical_pairs,
    canonical_regressions,
    canonical_steps,
)
from ._solvers.directions import in_best_directions
from ._solvers.extrapolation import descend_from
from ._solvers.phases import leave_saddle, untie


class CANALS(ClassNamePrefixFeaturesOutMixin, TransformerMixin, TableEstimator):
    """Canonical correlation analysis with optimal scaling.

    Two sets of variables, `X` and `y`, are transformed so that the sum of their
    first squared canonical correlations is as high as possible. `fit_transform`
    returns the first set's variates, so that it can stand in a pipeline.

    Parameters
    ----------
    n_components : int, default=None
        The number of pairs of variates, at most the size of the smaller set. None
        is 2, or 1 if a set has one variable.
    level : str, scaler, list or dict, default="auto"
        The measurement level of the columns: ``"nominal"``, ``"ordinal"``,
        ``"interval"``, ``"ratio"``, or a scaler such as ``SplineScaler()``. Give one
        for all, a list with one for each, or a dict by column name, which leaves
        the rest to the default. ``"auto"`` reads the dtype: ordered categoricals
        are ordinal, text and other categoricals nominal, numbers and times interval.
    process : {"discrete", "continuous"}, list or dict, default="discrete"
        Whether equal observations keep equal values, or may spread over an
        interval. A list or dict is read as for `level`. ``"continuous"`` also applies
        to scalers, unless `level` mixes them with names. It goes on from the discrete
        fit, and reports on the categories' means, since new rows can be given no more.
    target_level : str, scaler, list or dict, default="auto"
        As `level`, for the second set.
    target_process : {"discrete", "continuous"}, list or dict, default="discrete"
        As `process`, for the second set.
    missing : {"mean", "category"}, default="mean"
        A missing value gets its column's mean, or the missing values of a column form
        a category that is quantified freely, whatever the column's level.
    max_iter : int, default=3000
        The most iterations in one descent; a continuous process gets as many again.
    eps : float, default=1e-7
        Stop once an iteration raises the mean squared correlation by less.
    verbose : int, default=0
        Above 0, show the progress of the iterations.

    Attributes
    ----------
    correlations_ : ndarray of shape (n_components,)
        The canonical correlations, from the highest down.
    x_weights_ : ndarray of shape (n_features, n_components)
        The weights of the first set's scaled variables in its variates, which have
        variance 1. The largest weight in each variate is positive.
    y_weights_ : ndarray of shape (n_targets, n_components)
        The same for the second set, with signs that make the correlations positive.
    x_loadings_ : ndarray of shape (n_features, n_components)
        The correlations of the first set's scaled variables with its own variates.
    y_loadings_ : ndarray of shape (n_targets, n_components)
        The same for the second set.
    quantifications_ : dict of Series
        For each column, the standardised value of each category.
    target_quantifications_ : dict of Series
        The same for the second set.
    scaler_ : PartitionedScaler
        The quantifications as a transformer, with one fitted scaler per column.
    loss_history_ : ndarray of shape (`n_iter_` + 1,)
        One less the mean squared correlation, at the start and after each iteration.
    n_iter_ : int
        The number of iterations.
    axis_shares_ : ndarray of shape (n_components,)
        Each pair's share of the sum of the squared `correlations_`.
    communalities_ : ndarray of shape (n_features,)
        The share of each scaled variable of `X` that the variates of `X` explain.
    target_rsq_ : ndarray of shape (n_targets,)
        The share of each scaled variable of `y` that the variates of `X` explain.
    loss_ : float
        The last of `loss_history_`.
    level_ : str
        The measurement levels that were used, as in ``"interval, ordinal"``.
    target_level_ : str
        The same for `y`.
    n_samples_ : int
        The number of rows that took part in the fit.
    converged_ : bool
        False if the iterations ran out while the loss was still falling.
    fit_warnings_ : list of str
        The warnings that this package gave during the fit, filtered or not, each as
        ``"Category: message"``.
    n_features_in_ : int
        The number of columns of `X`.
    feature_names_in_ : ndarray of shape (`n_features_in_`,)
        Their names, if all are strings.

    See Also
    --------
    MORALS : A second set of one variable, as a regression.
    PRINCALS : The structure within one set.

    References
    ----------
    Young, de Leeuw and Takane (1976). Multiple (and canonical) regression with a mix
    of qualitative and quantitative variables: An alternating least squares method
    with optimal scaling features. *Psychometrika* 41, 505-529.

    Young, de Leeuw and Takane (1980). Quantifying qualitative data.

    Examples
    --------
    >>> from sklearn.datasets import load_linnerud
    >>> from sklearn_alsos import CANALS
    >>> CANALS().fit(*load_linnerud(return_X_y=True)).correlations_.round(3)
    array([0.796, 0.201])
    """

    _parameter_constraints = {
        **ITERATIVE_CONSTRAINTS,
        **REGRESSION_CONSTRAINTS,
        "n_components": [COUNT, None],
    }

    def __init__(
        self,
        n_components: int | None = None,
        *,
        level: ColumnLevels = "auto",
        process: ColumnProcesses = "discrete",
        target_level: ColumnLevels = "auto",
        target_process: ColumnProcesses = "discrete",
        missing: str = "mean",
        max_iter: int = 3000,
        eps: float = 1e-7,
        verbose: int = 0,
    ) -> None:
        self.n_components = n_components
        self.level = level
        self.process = process
        self.target_level = target_level
        self.target_process = target_process
        self.missing = missing
        self.max_iter = max_iter
        self.eps = eps
        self.verbose = verbose

    @reported_fit
    def fit(
        self, X: TableLike, y: TableLike, *, sample_weight: ArrayLike | None = None
    ) -> Self:
        """Scale both sets of variables, and find their canonical variates.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n_samples, n_features)
            Numbers, times, text or categoricals, with NaN or None where missing.
        y : array-like or DataFrame of shape (n_samples, n_targets) or (n_samples,)
            The second set. Values may be missing from a table, but not from a vector.
        sample_weight : array-like of shape (n_samples,), default=None
            The weight of each row. Whole numbers stand for repeated rows, and 0
            leaves a row out.

        Returns
        -------
        self
            The fitted estimator.
        """
        first = self._table(X, reset=True)
        n_samples, n_first = first.shape
        sample = Sample.of(first, sample_weight)
        self._predicts_vector = self._is_vector(y)
        if self._predicts_vector:
            second = self._single_target(y, sample)
        else:
            second = self._targets(y, n_samples)
        check_row_order(X, y=y, sample_weight=sample_weight)
        count = self._count_components(min(n_first, second.shape[1]))
        members = read_columns(first, sample, self.level, self.process, self.missing)
        members += read_columns(
            second, sample, self.target_level, self.target_process, self.missing
        )
        variables = Variables(members, sample)

        solver = partial(canonical_steps, n_first, count)
        run = descend_from(solver, variables, variables.first_values(), self._stopping)
        run = leave_saddle(solver, variables, run, self._stopping)
        regressions = partial(canonical_regressions, n_first, count, variables)
        run = in_best_directions(solver, variables, run, self._stopping, regressions)
        run, untied = untie(solver, variables, run, self._stopping)

        values = run.state
        self._quantifier = Quantifier.of(variables, values, untied, range(n_first))
        self._target = Quantifier.of(
            variables, values, untied, range(n_first, len(variables))
        )
        self.target_quantifications_ = self._target.tables()
        correlations = moments_of(variables, values).correlations()
        pairs = canonical_pairs(correlations, n_first, count)
        self.correlations_ = pairs.correlations
        self.x_weights_ = pairs.x_weights
        self.y_weights_ = pairs.y_weights
        self.x_loadings_ = correlations[:n_first, :n_first] @ pairs.x_weights
        self.y_loadings_ = correlations[n_first:, n_first:] @ pairs.y_weights
        self.target_level_ = self._target.level_names
        self.n_samples_ = len(sample)
        self._n_features_out = count
        _check_fit(variables, values, pairs)
        self._record(run)
        return self

    def _count_components(self, most: int) -> int:
        """Return the number of pairs to find, where `most` of them exist."""
        if self.n_components is None:
            return min(most, 2)
        if self.n_components > most:
            raise ValueError(
                f"n_components cannot exceed {most}, the size of the smaller set."
            )
        return self.n_components

    def _x_variates(self, X: TableLike) -> Array:
        table = self._table(X)
        return self._quantifier.combine(table, self.x_weights_)

    def _y_variates(self, X: TableLike, y: TableLike, n_samples: int) -> Array:
        second = self._new_targets(y, n_samples, self._target)
        check_row_order(X, y=y)
        return self._target.combine(second, self.y_weights_)

    def transform(
        self, X: TableLike, y: TableLike | None = None
    ) -> Array | tuple[Array, Array]:
        """Return the canonical variates.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n_samples, n_features)
            Rows with the columns of the training data.
        y : array-like or DataFrame of shape (n_samples, n_targets), default=None
            The second set, for the same rows.

        Returns
        -------
        ndarray of shape (n_samples, n_components), or a pair of them
            The variates of `X`, and those of `y` if it is given.
        """
        x_variates = self._x_variates(X)
        if y is None:
            return x_variates
        return x_variates, self._y_variates(X, y, len(x_variates))

    def predict(self, X: TableLike) -> Array:
        """Predict the second set, in its own units, from the variates of `X`.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n_samples, n_features)
            Rows with the columns of the training data.

        Returns
        -------
        ndarray of shape (n_samples, n_targets) or (n_samples,)
            Numbers or labels, laid out like the `y` of the fit.
        """
        # The variates are uncorrelated and have variance 1, so the regression weight
        # of each is its correlation with the target: loading times correlation.
        scaled = self._x_variates(X) * self.correlations_ @ self.y_loadings_.T
        predicted = self._target.inverse(scaled)
        return predicted[:, 0] if self._predicts_vector else predicted

    def score(
        self, X: TableLike, y: TableLike, *, sample_weight: ArrayLike | None = None
    ) -> float:
        """Return the mean correlation of paired variates, scaled as in training.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n_samples, n_features)
            Rows with the columns of the training data.
        y : array-like or DataFrame of shape (n_samples, n_targets) or (n_samples,)
            The second set, for the same rows.
        sample_weight : array-like of shape (n_samples,), default=None
            The weight of each row in the correlations.

        Returns
        -------
        float
            From -1 to 1. A pair with a constant variate counts as 0.
        """
        x_variates = self._x_variates(X)
        y_variates = self._y_variates(X, y, len(x_variates))
        check_row_order(X, sample_weight=sample_weight)
        weights = read_row_weights(sample_weight, pd.RangeIndex(len(x_variates)))
        x_variates -= np.average(x_variates, axis=0, weights=weights)
        y_variates -= np.average(y_variates, axis=0, weights=weights)
        products = weights @ (x_variates * y_variates)
        sizes = np.sqrt((weights @ x_variates**2) * (weights @ y_variates**2))
        return float(divide(products, sizes).mean())

    @property
    def axis_shares_(self) -> Array:
        """Each pair's share of the sum of the squared canonical correlations."""
        check_is_fitted(self)
        squares = self.correlations_**2
        return divide(squares, squares.sum())

    @property
    def communalities_(self) -> Array:
        """The share of each variable of `X` that the variates of `X` explain."""
        check_is_fitted(self)
        return (self.x_loadings_**2).sum(axis=1)

    @property
    def target_rsq_(self) -> Array:
        """The share of each variable of `y` that the variates of `X` explain."""
        check_is_fitted(self)
        return ((self.y_loadings_ * self.correlations_) ** 2).sum(axis=1)

    def _screen(self) -> Screen:
        meanings = {"loss_": "1 less the mean squared canonical correlation"}
        first = "Worst-fitted of X, by variance in its own variates (communalities_)"
        second = "Worst-fitted of y, by variance predicted from X (target_rsq_)"
        return Screen(
            figures=attribute_quantities(self, meanings),
            advice="Canonical correlations are high by chance when variables are many. "
            + caution_of_scaling(self._quantifier, self._target),
            axes=axis_table(self, "correlations_", "axis_shares_"),
            featured={
                "x_loadings": "correlations of the first set with its own variates",
                "y_loadings": "the same for the second set",
            },
            rankings=[
                least_explained(first, self._quantifier, self.communalities_),
                least_explained(second, self._target, self.target_rsq_),
            ],
        )

    def summary(self) -> Summary:
        """Return the report: it prints on one screen, and holds labelled tables.

        Those are the correlations, weights, loadings and quantifications. See
        :doc:`/reports`.
        """
        check_is_fitted(self)
        x_names = self._quantifier.names
        y_names = self._target.names
        tables: dict[str, pd.DataFrame] = {
            "correlations": one_per_dimension(self.correlations_, "correlation"),
            "x_weights": by_dimension(self.x_weights_, x_names),
            "x_loadings": by_dimension(self.x_loadings_, x_names),
            "y_weights": by_dimension(self.y_weights_, y_names),
            "y_loadings": by_dimension(self.y_loadings_, y_names),
            "target": by_variable(self.target_quantifications_, "quantification"),
        }
        model = (
            f"{counted(len(self.correlations_), 'pair')} of canonical variates between "
            f"{describe_columns(self._quantifier, 'variable')} and "
            f"{describe_columns(self._target, 'target')}"
        )
        return self._report({"loss": float(self.loss_)}, tables, model, self._screen())

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags


def _check_fit(variables: Variables, values: Array, pairs: CanonicalPairs) -> None:
    """Warn of a first pair that rests on a few rows or chance, and of confounding."""
    n_first = len(pairs.x_weights)
    n_rows = variables.n_independent_rows
    members = list(variables)
    scaled_by = {"level": members[:n_first], "target_level": members[n_first:]}
    variate = variables.combination(values, pairs.x_weights[:, 0])
    correlation = pairs.correlations[0]
    if two_rows_correlate(variate, correlation, n_rows) or singles_out_rows(
        variate, Variables(members[:n_first], variables.sample)
    ):
        warn_of_table_fault(Degeneracy.FEW_ROWS, scaled_by)
        return

    used = freedom.parameters_used(variables, values)
    chance = freedom.parameters_by_chance(variables)
    sets = (range(n_first), range(n_first, len(variables)))
    x, y = (freedom.SetFreedom(used[own].sum(), chance[own].sum()) for own in sets)
    if freedom.regression_overfits(correlation**2, x, y, chance.max() > 1, n_rows):
        freedom.warn_of_overfitting(variables, used, scaled_by)
    for own in sets:
        if chance[own].sum() < n_rows:  # too few rows confound everything
            warn_of_confounding(confounded_columns(variables, values, own))
