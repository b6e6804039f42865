"""CANALS: canonical analysis of two sets of scaled variables."""

from functools import partial
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._degeneracy import Degeneracy, two_rows_correlate
from .._fitting.guards import atomic_fit
from .._fitting.linalg import column_signs, divide
from .._inputs.table import check_row_order
from .._sklearn import COUNT
from .._summary import Summary
from .._typing import Array
from ._backfitting import backfit
from ._base import TableEstimator
from ._columns import variables_of
from ._faults import singles_out_rows, warn_of_table_fault
from ._frames import by_dimension, by_variable, one_per_dimension
from ._parameters import (
    ITERATIVE_CONSTRAINTS,
    TARGET_CONSTRAINTS,
    ColumnLevels,
    ColumnProcesses,
    TableLike,
)
from ._phases import Iterates, optimize_quantifications
from ._quantifier import Quantifier
from ._variable import Variable, first_quantifications

#: An eigenvalue of a correlation matrix below this marks a linear dependence. It is
#: far above rounding error, which the inverse of its root would magnify.
_LEAST_EIGENVALUE = 1e-10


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
        are ordinal, text and other categoricals nominal, and numbers interval.
    process : {"discrete", "continuous"}, list or dict, default="discrete"
        Whether equal observations keep equal values, or may spread over an
        interval. A list or dict is read as for `level`. ``"continuous"`` also applies
        to a scaler given as a level.
    target_level : str, scaler, list or dict, default="auto"
        As `level`, for the second set.
    target_process : {"discrete", "continuous"}, list or dict, default="discrete"
        As `process`, for the second set.
    max_iter : int, default=3000
        The most iterations; continuous nominal variables get as many again.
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
        **TARGET_CONSTRAINTS,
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
        max_iter: int = 3000,
        eps: float = 1e-7,
        verbose: int = 0,
    ) -> None:
        self.n_components = n_components
        self.level = level
        self.process = process
        self.target_level = target_level
        self.target_process = target_process
        self.max_iter = max_iter
        self.eps = eps
        self.verbose = verbose

    @atomic_fit
    def fit(self, X: TableLike, y: TableLike) -> Self:
        """Scale both sets of variables, and find their canonical variates.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n_samples, n_features)
            Numbers, text or categoricals. A missing value gets the mean.
        y : array-like or DataFrame of shape (n_samples, n_targets) or (n_samples,)
            The second set. Values may be missing from a table, but not from a vector.

        Returns
        -------
        self
            The fitted estimator.
        """
        first = self._table(X, reset=True)
        n_samples, n_first = first.shape
        self._predicts_vector = self._is_vector(y)
        if self._predicts_vector:
            second = self._single_target(y, n_samples)
        else:
            second = self._targets(y, n_samples)
        check_row_order(X, y=y)
        count = self._count_components(min(n_first, second.shape[1]))
        variables = variables_of(first, self.level, self.process)
        variables += variables_of(second, self.target_level, self.target_process)

        solver = partial(_canonical_steps, n_first, count)
        start = first_quantifications(variables)
        run, variables = optimize_quantifications(
            solver, variables, start, self._stopping
        )

        x_scaled, y_scaled = np.split(run.state, [n_first])
        self._quantifier = Quantifier.of(first, variables[:n_first], x_scaled)
        self._target = Quantifier.of(second, variables[n_first:], y_scaled)
        self.target_quantifications_ = self._target.tables()
        pairs = _canonical_pairs(x_scaled, y_scaled, count)
        self.correlations_ = pairs.correlations
        self.x_weights_ = pairs.x_weights
        self.y_weights_ = pairs.y_weights
        self.x_loadings_ = x_scaled @ x_scaled.T @ pairs.x_weights / n_samples
        self.y_loadings_ = y_scaled @ y_scaled.T @ pairs.y_weights / n_samples
        self._n_features_out = count
        _warn_if_singled_out(
            pairs.x_weights[:, 0] @ x_scaled,
            pairs.correlations[0],
            variables[:n_first],
            variables[n_first:],
        )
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
        return self.quantify(X) @ self.x_weights_

    def _y_variates(self, X: TableLike, y: TableLike, n_samples: int) -> Array:
        second = self._new_targets(y, n_samples, self._target)
        check_row_order(X, y=y)
        return self._target(second) @ self.y_weights_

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

    def score(self, X: TableLike, y: TableLike) -> float:
        """Return the mean correlation of paired variates, scaled as in training.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n_samples, n_features)
            Rows with the columns of the training data.
        y : array-like or DataFrame of shape (n_samples, n_targets) or (n_samples,)
            The second set, for the same rows.

        Returns
        -------
        float
            From -1 to 1. A pair with a constant variate counts as 0.
        """
        x_variates = self._x_variates(X)
        y_variates = self._y_variates(X, y, len(x_variates))
        x_variates -= x_variates.mean(axis=0)
        y_variates -= y_variates.mean(axis=0)
        products = (x_variates * y_variates).sum(axis=0)
        sizes = np.linalg.norm(x_variates, axis=0) * np.linalg.norm(y_variates, axis=0)
        return float(divide(products, sizes).mean())

    def summary(self) -> Summary:
        """Return the correlations, weights, loadings and quantifications as tables."""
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
        return self._report({"loss": float(self.loss_history_[-1])}, tables)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags


class _CanonicalPairs(NamedTuple):
    """Each set's weights, shape (n_variables, count), and the pairs' correlations."""

    x_weights: Array
    y_weights: Array
    correlations: Array


def _whitener(quantified: Array) -> Array:
    """Return W such that ``W' quantified`` has uncorrelated rows of variance 1.

    Each linear dependence among the variables gives a row of zeros instead.
    """
    correlations = quantified @ quantified.T / quantified.shape[1]
    values, vectors = np.linalg.eigh(correlations)
    kept = values > _LEAST_EIGENVALUE
    return vectors * divide(kept, np.sqrt(np.abs(values)))


def _canonical_pairs(x: Array, y: Array, count: int) -> _CanonicalPairs:
    """Decompose the correlations between two whitened sets; variables are rows."""
    x_whitener = _whitener(x)
    y_whitener = _whitener(y)
    between = x @ y.T / x.shape[1]
    left, correlations, right = np.linalg.svd(x_whitener.T @ between @ y_whitener)
    x_weights = x_whitener @ left[:, :count]
    y_weights = y_whitener @ right[:count].T
    signs = column_signs(x_weights)
    return _CanonicalPairs(x_weights * signs, y_weights * signs, correlations[:count])


def _canonical_steps(
    n_first: int, count: int, variables: list[Variable], quantified: Array
) -> Iterates:
    """Scale each set in turn to predict the other's canonical variates.

    The mean R² of those regressions starts at the mean squared canonical correlation
    and never exceeds it, so whatever raises the first also raises the second.
    """
    while True:
        x = quantified[:n_first]
        y = quantified[n_first:]
        pairs = _canonical_pairs(x, y, count)
        yield quantified, float(1 - np.mean(pairs.correlations**2))

        x = backfit(variables[:n_first], x, pairs.y_weights.T @ y)
        pairs = _canonical_pairs(x, y, count)
        y = backfit(variables[n_first:], y, pairs.x_weights.T @ x)
        quantified = np.vstack([x, y])


def _warn_if_singled_out(
    variate: Array, correlation: float, first: list[Variable], second: list[Variable]
) -> None:
    """Warn of a first pair of variates that rests on a few rows."""
    if two_rows_correlate(variate, correlation) or singles_out_rows(variate, first):
        scaled_by = {"level": first, "target_level": second}
        warn_of_table_fault(Degeneracy.FEW_ROWS, scaled_by)
