"""MORALS: multiple regression of one scaled target on scaled predictors."""

from typing import Self

import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import RegressorMixin
from sklearn.metrics import r2_score
from sklearn.utils.validation import check_is_fitted

from .._degeneracy import Degeneracy, has_few_steps
from .._fitting.guards import atomic_fit
from .._inputs.table import check_row_order
from .._summary import Summary
from .._typing import Array
from ..scaling._base import Scaler
from ._backfitting import additive_steps, regress
from ._base import TableEstimator
from ._columns import variables_of
from ._faults import singles_out_rows, warn_of_table_fault
from ._parameters import (
    ITERATIVE_CONSTRAINTS,
    TARGET_CONSTRAINTS,
    ColumnLevels,
    ColumnProcesses,
    TableLike,
)
from ._phases import optimize_quantifications
from ._quantifier import Quantifier
from ._variable import Variable, first_quantifications


class MORALS(RegressorMixin, TableEstimator):
    """Multiple regression with optimal scaling.

    The predictors and the target are transformed, each as far as its measurement
    level allows, so that the squared multiple correlation is as high as possible.
    At interval level this is ordinary least squares.

    Parameters
    ----------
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
    target_level : str or scaler, default="auto"
        The measurement level of `y`, with the same choices as `level`.
    target_process : {"discrete", "continuous"}, default="discrete"
        The process of `y`.
    max_iter : int, default=3000
        The most iterations; continuous nominal variables get as many again.
    eps : float, default=1e-11
        Stop once an iteration lowers 1 - R² by less.
    verbose : int, default=0
        Above 0, show the progress of the iterations.

    Attributes
    ----------
    coef_ : ndarray of shape (n_features,)
        The coefficients of the standardised quantifications.
    rsq_ : float
        The squared multiple correlation of the scaled variables.
    quantifications_ : dict of Series
        For each column, the standardised value of each category.
    target_quantification_ : Series
        The standardised value of each category of `y`.
    scaler_ : PartitionedScaler
        The quantifications as a transformer, with one fitted scaler per column.
    loss_history_ : ndarray of shape (`n_iter_` + 1,)
        1 - R² at the start and after each iteration.
    n_iter_ : int
        The number of iterations.
    n_features_in_ : int
        The number of columns of `X`.
    feature_names_in_ : ndarray of shape (`n_features_in_`,)
        Their names, if all are strings.

    See Also
    --------
    ADDALS : The same model for nominal factors, reported as part-worths.
    CANALS : Several targets at once.

    References
    ----------
    Young, de Leeuw and Takane (1976). Multiple (and canonical) regression with a mix
    of qualitative and quantitative variables: An alternating least squares method
    with optimal scaling features. *Psychometrika* 41, 505-529.

    Examples
    --------
    >>> from sklearn_alsos import MORALS
    >>> X, y = [[1], [2], [3], [4]], [1, 8, 27, 64]
    >>> MORALS(target_level="ordinal").fit(X, y).predict([[3]]).round(6)
    array([27.])
    """

    _parameter_constraints = {**ITERATIVE_CONSTRAINTS, **TARGET_CONSTRAINTS}
    #: The level of the columns that a dict leaves out.
    _default_level = "auto"

    def __init__(
        self,
        *,
        level: ColumnLevels = "auto",
        process: ColumnProcesses = "discrete",
        target_level: str | Scaler = "auto",
        target_process: str = "discrete",
        max_iter: int = 3000,
        eps: float = 1e-11,
        verbose: int = 0,
    ) -> None:
        self.level = level
        self.process = process
        self.target_level = target_level
        self.target_process = target_process
        self.max_iter = max_iter
        self.eps = eps
        self.verbose = verbose

    @atomic_fit
    def fit(self, X: TableLike, y: TableLike) -> Self:
        """Scale the columns of `X` and the target `y`, and fit the model.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n_samples, n_features)
            Numbers, text or categoricals. A missing value gets the mean.
        y : array-like of shape (n_samples,)
            The target, as numbers or labels. None may be missing.

        Returns
        -------
        self
            The fitted estimator.
        """
        table = self._table(X, reset=True)
        target = self._single_target(y, len(table))
        check_row_order(X, y=y)
        factors = self._factors(table, reset=True)
        variables = variables_of(factors, self.level, self.process, self._default_level)
        variables += variables_of(target, self.target_level, self.target_process)

        quantified, variables = self._solve(table, variables)

        self._quantifier = Quantifier.of(factors, variables[:-1], quantified[:-1])
        self._target = Quantifier.of(target, variables[-1:], quantified[-1:])
        (self.target_quantification_,) = self._target.tables().values()
        self.rsq_ = float(1 - self.loss_history_[-1])
        _warn_if_collapsed(variables[-1], quantified[-1], self.rsq_)
        return self

    def _factors(self, table: pd.DataFrame, reset: bool = False) -> pd.DataFrame:
        """Return the columns that are to be quantified: here, all of them."""
        return table

    def _solve(
        self, table: pd.DataFrame, variables: list[Variable]
    ) -> tuple[Array, list[Variable]]:
        """Fit the model, and set `coef_` and the history.

        Returns the quantifications, shape (n_factors + 1, n_samples), and the
        variables with their final scalings. The target comes last in both.
        """
        start = first_quantifications(variables)
        run, variables = optimize_quantifications(
            additive_steps, variables, start, self._stopping
        )
        self.coef_ = regress(run.state[:-1], run.state[-1:])[0]
        self._record(run)
        return run.state, variables

    def _scaled_prediction(self, table: pd.DataFrame) -> Array:
        """Predict the target's quantification, shape (n_samples,)."""
        return self._quantifier(table) @ self.coef_

    def _unscaled(self, scaled: Array) -> Array:
        """Take values of the target's quantification back to its own units."""
        return self._target.inverse(scaled[:, None])[:, 0]

    def predict(self, X: TableLike) -> Array:
        """Predict the target, in its own units or categories.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n_samples, n_features)
            Rows with the columns of the training data.

        Returns
        -------
        ndarray of shape (n_samples,)
            The model's values, passed back through the target's transformation.
        """
        return self._unscaled(self._scaled_prediction(self._table(X)))

    def score(
        self, X: TableLike, y: TableLike, sample_weight: ArrayLike | None = None
    ) -> float:
        """Return the R² of `predict`; for a target of labels, of its quantification.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n_samples, n_features)
            Rows with the columns of the training data.
        y : array-like of shape (n_samples,)
            Their observed targets.
        sample_weight : array-like of shape (n_samples,), default=None
            The weight of each row in the R².

        Returns
        -------
        float
            At most 1; below 0 if the mean of `y` would predict better.
        """
        table = self._table(X)
        target = self._targets(y, len(table))
        check_row_order(X, y=y, sample_weight=sample_weight)
        scaled = self._scaled_prediction(table)
        if self._target.curves[0].labels is None:
            return r2_score(target, self._unscaled(scaled), sample_weight=sample_weight)
        return r2_score(self._target(target), scaled, sample_weight=sample_weight)

    def _tables(self) -> dict[str, pd.DataFrame]:
        """Return the summary's tables of the model's parameters."""
        names = self._quantifier.names
        return {"coefficients": pd.DataFrame({"coefficient": self.coef_}, names)}

    def summary(self) -> Summary:
        """Return the coefficients and quantifications as labelled tables."""
        check_is_fitted(self)
        tables = self._tables()
        tables["target"] = self.target_quantification_.to_frame("quantification")
        return self._report({"rsq": self.rsq_}, tables)


def _warn_if_collapsed(target: Variable, quantified: Array, rsq: float) -> None:
    """Warn of a fit that comes from merging most of the target's categories."""
    scaled_by = {"target_level": [target]}
    if has_few_steps(quantified, len(target.counts), rsq):
        warn_of_table_fault(Degeneracy.STEPS, scaled_by)
    elif singles_out_rows(quantified, [target]):
        warn_of_table_fault(Degeneracy.FEW_ROWS, scaled_by)
