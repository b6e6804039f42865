"""MORALS, ADDALS and WADDALS: one target as a sum of scaled variables."""

from collections.abc import Iterator
from functools import partial
from numbers import Integral
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.base import RegressorMixin
from sklearn.metrics import r2_score
from sklearn.utils import column_or_1d
from sklearn.utils.validation import check_is_fitted

from .._fitting.descent import descend
from .._fitting.guards import atomic_fit
from .._fitting.linalg import divide, solve_normal
from .._summary import Summary
from .._typing import Array
from .._warnings import warn
from ..exceptions import DegeneracyWarning
from ._base import ITERATIVE, TARGET, TableEstimator, by_variable
from ._variables import Quantifier, Variable, alternate, starts, variables_of


def regress(predictors: Array, targets: Array) -> Array:
    """Return the coefficients, shape (n_targets, n_predictors); variables are rows."""
    return solve_normal(predictors @ predictors.T, targets @ predictors.T)


def backfit(variables: list[Variable], values: Array, targets: Array) -> Array:
    """Rescale each predictor in turn, replacing it at once (overview, section 3.4).

    A predictor may also reverse its effect, which an ordered one cannot do gradually.
    """
    values, coefficients = values.copy(), regress(values, targets)
    residuals = targets - coefficients @ values
    for j, variable in enumerate(variables):
        if variable.linear:
            continue
        residuals += np.outer(coefficients[:, j], values[j])
        aim = (
            coefficients[:, j] if coefficients[:, j].any() else np.ones(len(targets))
        ) @ residuals
        options = [variable.best(sign * aim, values[j]) for sign in (1, -1)]
        values[j] = options[np.argmax([abs(q @ aim) for q in options])]
        residuals -= np.outer(residuals @ values[j] / len(aim), values[j])
    return values


def _additive_steps(
    variables: list[Variable], values: Array
) -> Iterator[tuple[Array, float]]:
    """The target is the last variable."""
    while True:
        fitted = regress(values[:-1], values[-1:])[0] @ values[:-1]
        yield values, float(np.mean((values[-1] - fitted) ** 2))
        target = variables[-1].best(fitted, values[-1])[None]
        values = np.vstack([backfit(variables[:-1], values[:-1], target), target])


def _regress_by_subject(subjects: Array, values: Array) -> Array:
    """Return each subject's weights, with an intercept last."""
    design = np.vstack([values[:-1], np.ones(len(subjects))]).T
    members = sparse.csr_matrix(
        (np.ones(len(subjects)), (subjects, np.arange(len(subjects))))
    )
    grams = np.stack(
        [members @ (design * column[:, None]) for column in design.T], axis=1
    )
    return solve_normal(grams, members @ (design * values[-1][:, None]))


def _weighted_steps(
    subjects: Array, variables: list[Variable], values: Array
) -> Iterator[tuple[Array, float]]:
    while True:
        weights = _regress_by_subject(subjects, values)[subjects].T
        fitted = (weights[:-1] * values[:-1]).sum(axis=0) + weights[-1]
        yield values, float(np.mean((values[-1] - fitted) ** 2))
        values = values.copy()
        values[-1] = variables[-1].best(fitted, values[-1])
        residuals = values[-1] - fitted
        for variable, q, w in zip(variables[:-1], values, weights, strict=False):
            # The largest weight majorises the others, so the projection needs none.
            new = variable.best(q + residuals * divide(w, (w**2).max()), q)
            residuals -= w * (new - q)
            q[:] = new


class MORALS(RegressorMixin, TableEstimator):
    """Multiple regression with optimal scaling (Young, de Leeuw and Takane, 1976).

    Parameters
    ----------
    level : str, scaler, list or dict, default="auto"
        One level, or one per column. ``"auto"`` reads the dtype: ordered categoricals
        are ordinal, text and other categoricals nominal, and numbers interval.
    process : str, list or dict, default="discrete"
    target_level : str or scaler, default="auto"
    target_process : {"discrete", "continuous"}, default="discrete"
    max_iter : int, default=3000
    eps : float, default=1e-11
        Stop once 1 - R² improves by less.
    verbose : int, default=0

    Attributes
    ----------
    coef_ : ndarray of shape (n_features,)
        The coefficients of the standardised quantifications.
    rsq_ : float
        The squared multiple correlation of the scaled variables.
    target_quantification_ : pandas.Series
    loss_history_ : ndarray of shape (n_iterations + 1,)
    n_iter_ : int

    Examples
    --------
    >>> from sklearn_alsos import MORALS
    >>> X, y = [[1], [2], [3], [4]], [1, 8, 27, 64]
    >>> MORALS(target_level="ordinal").fit(X, y).predict([[3]]).round(6)
    array([27.])
    """

    _parameter_constraints = {**ITERATIVE, **TARGET}
    _default_level = "auto"

    def __init__(
        self,
        *,
        level: Any = "auto",
        process: Any = "discrete",
        target_level: Any = "auto",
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
    def fit(self, X: Any, y: Any) -> Self:
        """Scale the columns of `X` and the target `y`, and fit the model."""
        table = self._table(X, reset=True)
        target = self._targets(y, len(table))
        if np.asarray(y).ndim > 1:
            column_or_1d(np.zeros(target.shape), warn=True)
        if target.isna().any(axis=None):
            raise ValueError("Input y contains NaN. Drop the rows without a target.")
        factors = self._factors(table, reset=True)
        variables = variables_of(factors, self.level, self.process, self._default_level)
        variables += variables_of(target, self.target_level, self.target_process)
        values, variables = self._solve(table, variables)
        self._quantifier = Quantifier.of(factors, variables[:-1], values[:-1])
        self._target = Quantifier.of(target, variables[-1:], values[-1:])
        (self.target_quantification_,) = self._target.tables().values()
        self.rsq_ = float(1 - self.loss_history_[-1])
        if self.rsq_ > 0.999 and len(np.unique(values[-1].round(2))) < min(
            4, len(variables[-1].counts) / 3
        ):
            warn(
                "The target's transformation has collapsed to a few values, a "
                "degenerate fit. Choose a stronger target_level, or a SplineScaler.",
                DegeneracyWarning,
            )
        return self

    def _factors(self, table: pd.DataFrame, reset: bool = False) -> pd.DataFrame:
        return table

    def _solve(
        self, table: pd.DataFrame, variables: list[Variable]
    ) -> tuple[Array, list[Variable]]:
        run, variables = alternate(
            _additive_steps, variables, starts(variables), self._stopping
        )
        self.coef_ = regress(run.state[:-1], run.state[-1:])[0]
        self._record(run)
        return run.state, variables

    def _scaled_prediction(self, X: Any) -> Array:
        return self.quantify(X) @ self.coef_

    def predict(self, X: Any) -> Array:
        """Predict the target, in its own units or categories."""
        scaled = self._scaled_prediction(X)
        return self._target.inverse(scaled[:, None])[:, 0]

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Return the R² of `predict`; for a target of labels, of its quantification."""
        check_is_fitted(self)
        if self._target.curves[0].labels is None:
            return r2_score(y, self.predict(X), sample_weight=sample_weight)
        scaled = self._scaled_prediction(X)
        target = self._target(self._targets(y, len(scaled)))[:, 0]
        return r2_score(target, scaled, sample_weight=sample_weight)

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {
            "coefficients": pd.DataFrame(
                {"coefficient": self.coef_}, self._quantifier.names
            )
        }

    def summary(self) -> Summary:
        """Return the coefficients and quantifications as labelled tables."""
        check_is_fitted(self)
        target = self.target_quantification_.to_frame("quantification")
        return self._report({"rsq": self.rsq_}, {**self._tables(), "target": target})


class ADDALS(MORALS):
    """The additive model: conjoint analysis (de Leeuw, Young and Takane, 1976).

    The design may be incomplete or unbalanced. The parameters and attributes are
    those of :class:`MORALS`, but factors are nominal by default; an ordinal factor's
    part-worths rise or fall with its order.

    Examples
    --------
    >>> from sklearn_alsos import ADDALS
    >>> X = [["tea", "hot"], ["tea", "iced"], ["coffee", "hot"], ["coffee", "iced"]]
    >>> ADDALS().fit(X, [9, 8, 6, 5]).importances_.round(6)
    array([0.75, 0.25])
    """

    _default_level = "nominal"

    def __init__(
        self,
        *,
        level: Any = "nominal",
        process: Any = "discrete",
        target_level: Any = "auto",
        target_process: str = "discrete",
        max_iter: int = 3000,
        eps: float = 1e-11,
        verbose: int = 0,
    ) -> None:
        super().__init__(
            level=level,
            process=process,
            target_level=target_level,
            target_process=target_process,
            max_iter=max_iter,
            eps=eps,
            verbose=verbose,
        )

    @property
    def part_worths_(self) -> dict[Any, pd.Series]:
        """What each category adds to the standardised, scaled target."""
        pairs = zip(self.quantifications_.items(), self.coef_, strict=True)
        return {name: coefficient * values for (name, values), coefficient in pairs}

    @property
    def importances_(self) -> Array:
        """Each factor's range of part-worths, as a share of all ranges."""
        ranges = np.array(
            [np.ptp(worths.to_numpy()) for worths in self.part_worths_.values()]
        )
        return divide(ranges, ranges.sum())

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {
            "part_worths": by_variable(self.part_worths_, "part_worth"),
            "importances": pd.DataFrame(
                {"importance": self.importances_}, self._quantifier.names
            ),
        }


class WADDALS(ADDALS):
    """The additive model with each subject's own factor weights.

    All subjects share the part-worths (Takane, Young and de Leeuw, 1980). Each has
    its own intercept too; an unknown subject gets the averages. The other parameters
    and attributes are those of :class:`ADDALS`.

    Parameters
    ----------
    subject : str or int, default=None
        The name or position of the column that says whose row it is. None takes the
        column ``"subject"``; without one, all rows are one subject's.

    Attributes
    ----------
    subject_weights_ : ndarray of shape (n_subjects, n_factors)
        Each factor's weights have a mean size of 1.
    subject_names_ : ndarray of shape (n_subjects,)

    Examples
    --------
    >>> from sklearn_alsos import WADDALS
    >>> X = [["Ann", "tea"], ["Ann", "coffee"], ["Bo", "tea"], ["Bo", "coffee"]]
    >>> WADDALS(subject=0).fit(X, [9, 3, 6, 4]).subject_weights_.round(6)
    array([[1.5],
           [0.5]])
    """

    _parameter_constraints = {**ITERATIVE, **TARGET, "subject": [str, Integral, None]}

    def __init__(
        self,
        *,
        subject: str | int | None = None,
        level: Any = "nominal",
        process: Any = "discrete",
        target_level: Any = "auto",
        target_process: str = "discrete",
        max_iter: int = 3000,
        eps: float = 1e-11,
        verbose: int = 0,
    ) -> None:
        super().__init__(
            level=level,
            process=process,
            target_level=target_level,
            target_process=target_process,
            max_iter=max_iter,
            eps=eps,
            verbose=verbose,
        )
        self.subject = subject

    def _factors(self, table: pd.DataFrame, reset: bool = False) -> pd.DataFrame:
        if reset:
            names, key = (
                list(table.columns),
                "subject" if self.subject is None else self.subject,
            )
            self._position = names.index(key) if key in names else self.subject
            if self._position not in (None, *range(len(names))):
                raise ValueError(
                    f"subject={self.subject!r} is not a column of X: {names}."
                )
        return table.iloc[:, [j for j in range(table.shape[1]) if j != self._position]]

    def _subjects(self, table: pd.DataFrame) -> Array:
        return (
            np.zeros(len(table), int)
            if self._position is None
            else table.iloc[:, self._position].to_numpy()
        )

    def _solve(
        self, table: pd.DataFrame, variables: list[Variable]
    ) -> tuple[Array, list[Variable]]:
        subjects, self.subject_names_ = pd.factorize(self._subjects(table))
        if (subjects < 0).any():
            raise ValueError("Some rows have no subject. Drop them, or fill it in.")
        start = descend(
            _additive_steps(variables, starts(variables)), self._stopping
        ).state
        run, variables = alternate(
            partial(_weighted_steps, subjects), variables, start, self._stopping
        )
        self._weights = _regress_by_subject(subjects, run.state)
        weights = self._weights[:, :-1]
        self.coef_ = np.abs(weights).mean(axis=0) * np.where(
            weights.sum(axis=0) < 0, -1, 1
        )
        self.subject_weights_ = divide(weights, self.coef_)
        self._record(run)
        return run.state, variables

    def quantify(self, X: Any) -> Array:
        """Return the optimally scaled factors, without the subject column."""
        factors = self._factors(self._table(X))
        return self._quantifier(factors)

    def _scaled_prediction(self, X: Any) -> Array:
        table = self._table(X)
        subjects, factors = (
            self._subjects(table),
            self._quantifier(self._factors(table)),
        )
        weights = np.vstack([self._weights, self._weights.mean(axis=0)])
        own = weights[pd.Index(self.subject_names_).get_indexer(subjects)]
        return (factors * own[:, :-1]).sum(axis=1) + own[:, -1]

    def _tables(self) -> dict[str, pd.DataFrame]:
        weights = pd.DataFrame(
            self.subject_weights_, self.subject_names_, self._quantifier.names
        )
        return {**super()._tables(), "subject_weights": weights}
