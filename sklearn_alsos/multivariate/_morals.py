"""MORALS: multiple regression of one scaled target on scaled predictors."""

from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import RegressorMixin
from sklearn.metrics import r2_score
from sklearn.utils.validation import check_is_fitted

from .._fitting.descent import Run
from .._fitting.guards import reported_fit
from .._inputs.table import check_row_order
from .._sklearn import Interval
from .._summary import Ranking, Screen, Summary
from .._summary.formats import DECIMALS, LABEL_WIDTH, abridge
from .._summary.screen import attribute_quantities, worst_positions
from .._typing import Array
from ..scaling._base import Scaler
from ._base import TableEstimator
from ._checks import freedom
from ._checks.collapse import target_fault, warn_of_table_fault
from ._checks.confounding import confounded_columns, warn_of_confounding
from ._data.columns import read_columns
from ._data.moments import moments_of
from ._data.sample import Sample
from ._data.variables import Variables
from ._fitted.quantifier import FittedColumn, Quantifier
from ._fitted.screen import caution_of_scaling, describe_columns
from ._parameters import (
    ITERATIVE_CONSTRAINTS,
    REGRESSION_CONSTRAINTS,
    ColumnLevels,
    ColumnProcesses,
    TableLike,
)
from ._solvers.backfitting import additive_steps, from_target_steps, target_coefficients
from ._solvers.directions import in_best_directions
from ._solvers.extrapolation import Solver, descend_from
from ._solvers.phases import Untied, leave_saddle, untie
from ._solvers.rounding import rsq_before_rounding

#: A smaller R² is rounding error, and the model's values have no variance.
_NO_FIT = 1e-12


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
        are ordinal, text and other categoricals nominal, numbers and times interval.
    process : {"discrete", "continuous"}, list or dict, default="discrete"
        Whether equal observations keep equal values, or may spread over an
        interval. A list or dict is read as for `level`. ``"continuous"`` also applies
        to scalers, unless `level` mixes them with names. It goes on from the discrete
        fit, and reports on the categories' means, since new rows can be given no more.
    target_level : str or scaler, default="auto"
        The measurement level of `y`, with the same choices as `level`.
    target_process : {"discrete", "continuous"}, default="discrete"
        The process of `y`.
    missing : {"mean", "category"}, default="mean"
        A missing value gets its column's mean, or the missing values of a column form
        a category that is quantified freely, whatever the column's level.
    alpha : float, default=0.0
        The ridge penalty: `alpha` times the sum of the squared `coef_` is added to the
        residual sum of squares of the standardised target. At interval level this is
        :class:`~sklearn.linear_model.Ridge` on the standardised columns.
    max_iter : int, default=3000
        The most iterations in one descent; a continuous process gets as many again.
    eps : float, default=1e-11
        Stop once an iteration lowers 1 - R² by less.
    verbose : int, default=0
        Above 0, show the progress of the iterations.

    Attributes
    ----------
    coef_ : ndarray of shape (n_features,)
        The coefficients of the standardised quantifications.
    rsq_ : float
        The share of the scaled target's variance that the model explains. For a
        continuous target it estimates that share before the target was rounded.
    quantifications_ : dict of Series
        For each column, the standardised value of each category.
    target_quantification_ : Series
        The standardised value of each category of `y`.
    scaler_ : PartitionedScaler
        The quantifications as a transformer, with one fitted scaler per column.
    loss_history_ : ndarray of shape (`n_iter_` + 1,)
        1 - R², plus any penalty, at the start and after each iteration. Under a
        continuous process it is that of the untied values.
    n_iter_ : int
        The number of iterations.
    largest_residuals_ : Series
        The five largest residuals of the standardised, scaled target, by the label or
        position of the row. A positive one lies above the model's value. Under a
        continuous target process they are those of the untied values.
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

    _parameter_constraints = {
        **ITERATIVE_CONSTRAINTS,
        **REGRESSION_CONSTRAINTS,
        "alpha": [Interval(Real, 0, None, closed="left")],
    }
    #: The level of the columns that a dict leaves out.
    _default_level = "auto"
    #: What else a warning of overfitting advises.
    _further_remedies: tuple[str, ...] = ("raise alpha",)
    #: The tables on the report's first screen, with their captions.
    _featured = {"coefficients": "coef_, for standardised, scaled variables"}

    def __init__(
        self,
        *,
        level: ColumnLevels = "auto",
        process: ColumnProcesses = "discrete",
        target_level: str | Scaler = "auto",
        target_process: str = "discrete",
        missing: str = "mean",
        alpha: float = 0.0,
        max_iter: int = 3000,
        eps: float = 1e-11,
        verbose: int = 0,
    ) -> None:
        self.level = level
        self.process = process
        self.target_level = target_level
        self.target_process = target_process
        self.missing = missing
        self.alpha = alpha
        self.max_iter = max_iter
        self.eps = eps
        self.verbose = verbose

    @reported_fit
    def fit(
        self, X: TableLike, y: TableLike, *, sample_weight: ArrayLike | None = None
    ) -> Self:
        """Scale the columns of `X` and the target `y`, and fit the model.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n_samples, n_features)
            Numbers, times, text or categoricals, with NaN or None where missing.
        y : array-like of shape (n_samples,)
            The target, as numbers or labels. None may be missing.
        sample_weight : array-like of shape (n_samples,), default=None
            The weight of each row. Whole numbers stand for repeated rows, and 0
            leaves a row out.

        Returns
        -------
        self
            The fitted estimator.
        """
        table = self._table(X, reset=True)
        sample = Sample.of(table, sample_weight)
        target = self._single_target(y, sample)
        check_row_order(X, y=y, sample_weight=sample_weight)
        factors = self._factors(table, sample)
        predictors = read_columns(
            factors, sample, self.level, self.process, self.missing, self._default_level
        )
        targets = read_columns(
            target, sample, self.target_level, self.target_process, self.missing
        )
        variables = Variables(predictors + targets, sample)

        solver, run = self._descend(table, variables)
        # Only the predictors must serve new rows tied, so a target alone is free.
        guarded = any(variable.scaler._continuous for variable in predictors)
        run, untied = untie(solver, variables, run, self._stopping, guarded)
        self._store(table, solver, variables, run.state, untied)
        self._record(run)
        return self

    def _factors(
        self, table: pd.DataFrame, sample: Sample | None = None
    ) -> pd.DataFrame:
        """Return the columns that are to be quantified; a fit passes its `sample`."""
        return table

    def _ridge(self, variables: Variables) -> float:
        """Return the penalty beside a mean of squares, instead of their sum."""
        return self.alpha / variables.sample.total

    def _descend(
        self, table: pd.DataFrame, variables: Variables
    ) -> tuple[Solver, Run[Array]]:
        """Return the model's solver, and its fit with all ties kept."""
        ridge = self._ridge(variables)
        solver = partial(additive_steps, ridge)

        def is_sound(run: Run[Array]) -> bool:
            return target_fault(variables, run.state, 1 - run.loss) is None

        run = descend_from(solver, variables, variables.first_values(), self._stopping)
        run = leave_saddle(solver, variables, run, self._stopping)
        run = from_target_steps(ridge, variables, run, self._stopping, is_sound)
        last = len(variables) - 1
        task = (range(last), np.eye(1, last + 1, last)[0])
        run = in_best_directions(
            solver, variables, run, self._stopping, lambda _: [task], ridge
        )
        return solver, run

    def _regress(self, solver: Solver, variables: Variables, values: Array) -> Array:
        """Set `coef_`, and return the model's value in each training row."""
        correlations = moments_of(variables, values).correlations()
        self.coef_ = target_coefficients(correlations, self._ridge(variables))
        return variables.combination(values, self.coef_)

    def _shrink(self, factor: float) -> None:
        """Multiply the model's values by `factor`."""
        self.coef_ = factor * self.coef_

    def _store(
        self,
        table: pd.DataFrame,
        solver: Solver,
        variables: Variables,
        values: Array,
        untied: Untied | None,
    ) -> None:
        """Set the attributes, and warn of a fit that should not be trusted."""
        last = len(variables) - 1
        shares = variables.sample.shares
        self._alpha = self._ridge(variables) * variables.sample.total
        self._quantifier = Quantifier.of(variables, values, untied, range(last))
        final = Untied(variables, values)
        if untied is not None:
            final = untied.only(last, variables, values)
        target = final.variables[last]
        own = final.variables.values_of(last, final.values)
        scaled = target.by_row(own)
        fitted = self._regress(solver, final.variables, final.values)
        self.rsq_ = float(1 - shares @ (scaled - fitted) ** 2)
        self._keep_worst_rows(table, variables.sample, scaled - fitted)
        column = FittedColumn.of(target, own)
        if target is not variables[last] and self.rsq_ > _NO_FIT:
            means = variables[last].by_row(final.category_means(last, variables))
            rsq = rsq_before_rounding(fitted, shares, means, self.rsq_)
            factor = np.sqrt(rsq / self.rsq_)
            self._shrink(factor)
            self.rsq_ = rsq
            # Predictions are the regression of the observations on the model's values.
            column = replace(
                column, curve=replace(column.curve, targets=factor * fitted)
            )
        self._target = Quantifier([column])
        self.target_level_ = self._target.level_names
        self.n_samples_ = len(variables.sample)
        self.target_quantification_ = column.table()
        if fault := target_fault(variables, values, self.rsq_):
            warn_of_table_fault(fault, {"target_level": [variables[last]]})
        else:
            self._check_design(table, variables, values)

    def _keep_worst_rows(
        self, table: pd.DataFrame, sample: Sample, residuals: Array
    ) -> None:
        """Keep a few `residuals`, so that a model does not grow with its data."""
        worst = worst_positions(np.abs(residuals))
        rows = np.flatnonzero(sample.kept)[worst]
        labels = table.index[rows] if table.index.is_unique else rows
        self._worst_rows = (residuals[worst], labels.tolist())

    @property
    def largest_residuals_(self) -> pd.Series:
        """The five largest residuals of the standardised, scaled target.

        Their index is the rows' labels, or their positions if labels repeat.
        """
        check_is_fitted(self)
        residuals, labels = self._worst_rows
        return pd.Series(residuals, pd.Index(labels, tupleize_cols=False), copy=True)

    def _check_design(
        self, table: pd.DataFrame, variables: Variables, values: Array
    ) -> None:
        """Warn of too much freedom, and of predictors that determine each other."""
        *predictors, target = variables
        used = freedom.parameters_used(variables, values)
        chance = freedom.parameters_by_chance(variables)
        # A target's steps follow the model, and cost no more for being many.
        used[-1] = chance[-1]
        first = freedom.SetFreedom(
            self._count(used[:-1], variables, values),
            self._count(chance[:-1], variables, values),
        )
        second = freedom.SetFreedom(used[-1], chance[-1])
        n_rows = variables.n_independent_rows
        scaled = chance.max() > 1
        if freedom.regression_overfits(self.rsq_, first, second, scaled, n_rows):
            if target.linear:
                used[-1] = 0
            freedom.warn_of_overfitting(
                variables,
                used,
                {"level": predictors, "target_level": [target]},
                first.used + used[-1],
                self._further_remedies,
            )
        # A penalty shares effects out on purpose, and too few rows confound everything.
        if not self._ridge(variables) and first.chance < n_rows:
            self._check_confounding(table, variables, values)

    def _count(self, parameters: Array, variables: Variables, values: Array) -> float:
        """Return the number of the model's parameters, given those of each predictor.

        A penalty leaves the coefficients the trace of their hat matrix.
        """
        ridge = self._ridge(variables)
        if not ridge:
            return float(parameters.sum())
        among = moments_of(variables, values).correlations()[:-1, :-1]
        eigenvalues = np.maximum(np.linalg.eigvalsh(among), 0)
        for_scaling = np.maximum(parameters - 1, 0).sum() / (1 + ridge)
        return float(np.sum(eigenvalues / (eigenvalues + ridge)) + for_scaling)

    def _check_confounding(
        self, table: pd.DataFrame, variables: Variables, values: Array
    ) -> None:
        predictors = range(len(variables) - 1)
        warn_of_confounding(confounded_columns(variables, values, predictors))

    def _scaled_prediction(self, table: pd.DataFrame) -> Array:
        """Predict the target's quantification, shape (n_samples,)."""
        return self._quantifier.combine(table, self.coef_)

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
        scaled = self._scaled_prediction(self._table(X))
        return self._target.inverse(scaled[:, None])[:, 0]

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
        curve = self._target.columns[0].curve
        if curve.labels is None:
            observed = curve.encode(target.iloc[:, 0])
            predicted = curve.inverse(scaled)
        else:
            observed = self._target(target)
            predicted = scaled
        return r2_score(observed, predicted, sample_weight=sample_weight)

    def _tables(self) -> dict[str, pd.DataFrame]:
        """Return the summary's tables of the model's parameters."""
        names = self._quantifier.names
        return {"coefficients": pd.DataFrame({"coefficient": self.coef_}, names)}

    def _describe(self, target: str) -> str:
        """Say what was fitted to the `target`."""
        predictors = describe_columns(self._quantifier, "predictor")
        ridge = f" with alpha={self._alpha:g}" if self._alpha else ""
        return f"Regression{ridge} of {target} on {predictors}"

    def summary(self) -> Summary:
        """Return the report: it prints on one screen, and holds labelled tables.

        Those are the model's parameters and the quantifications. See :doc:`/reports`.
        """
        check_is_fitted(self)
        tables = self._tables()
        tables["target"] = self.target_quantification_.to_frame("quantification")
        target = f"the {self.target_level_} target"
        if isinstance(name := self._target.names[0], str):
            target += f" '{abridge(name, LABEL_WIDTH)}'"
        residuals = self.largest_residuals_
        caption = (
            "Worst-fitted rows, in standard deviations of the target "
            "(largest_residuals_)"
        )
        is_perfect = not residuals.round(DECIMALS).any()
        meanings = {"rsq_": "share of the scaled target's variance explained"}
        screen = Screen(
            figures=attribute_quantities(self, meanings),
            advice="Every added predictor raises R² on the training rows. "
            + caution_of_scaling(self._quantifier, self._target),
            featured=self._featured,
            rankings=[]
            if is_perfect
            else [Ranking.of(caption, residuals, residuals.abs())],
        )
        return self._report({"rsq": self.rsq_}, tables, self._describe(target), screen)
