"""WADDALS: shared part-worths, which each subject weights in their own way."""

from numbers import Integral

import numpy as np
import pandas as pd

from .._fitting.descent import Run
from .._fitting.linalg import divide
from .._inputs.table import label_positions
from .._summary.screen import counted
from .._typing import Array
from ..scaling._base import Scaler
from ._addals import ADDALS
from ._checks.confounding import warn_of_confounding
from ._data.sample import Sample
from ._data.variable import Variable
from ._data.variables import Variables
from ._parameters import ColumnLevels, ColumnProcesses, TableLike
from ._solvers.extrapolation import Solver, descend_from
from ._solvers.phases import leave_saddle
from ._solvers.subjects import WeightedAdditive


class WADDALS(ADDALS):
    """The additive model with each subject's own factor weights.

    All subjects share the part-worths and the target's transformation. Each has a
    weight for every factor, and an intercept; an unknown subject gets the averages.
    The rows of all subjects go in one table, in which a column says whose they are.

    Parameters
    ----------
    subject : str or int, default=None
        The name or position of the column that says whose row it is. None takes the
        column ``"subject"``; without one, all rows are one subject's. The other
        columns are the factors, and `level` and `process` refer to them alone.
    level : str, scaler, list or dict, default="nominal"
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
    max_iter : int, default=3000
        The most iterations in one descent; a continuous process gets as many again.
    eps : float, default=1e-11
        Stop once an iteration lowers 1 - R² by less.
    verbose : int, default=0
        Above 0, show the progress of the iterations.

    Attributes
    ----------
    subject_weights_ : ndarray of shape (n_subjects, n_factors)
        What multiplies a factor's part-worths for each subject. A factor's weights
        have a mean size of 1, and their sum is not negative.
    subject_names_ : ndarray of shape (n_subjects,)
        The subjects, in the order in which they first appear.
    part_worths_ : dict of Series
        For each factor, what each category adds to the standardised, scaled target.
    importances_ : ndarray of shape (n_factors,)
        Each factor's range of part-worths, as a share of all ranges.
    coef_ : ndarray of shape (n_factors,)
        What multiplies each factor's quantifications to give its part-worths.
    rsq_ : float
        The share of the scaled target's variance that the model explains, the
        subjects' intercepts included.
    quantifications_ : dict of Series
        For each column, the standardised value of each category.
    target_quantification_ : Series
        The standardised value of each category of `y`.
    scaler_ : PartitionedScaler
        The quantifications as a transformer, with one fitted scaler per column.
    loss_history_ : ndarray of shape (`n_iter_` + 1,)
        1 - R² at the start, which has the quantifications of :class:`ADDALS`, and
        after each iteration.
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
    n_subjects_ : int
        The number of subjects.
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
    ADDALS : One set of weights for everybody.

    References
    ----------
    Takane, Young and de Leeuw (1980). An individual differences additive model: An
    alternating least squares method with optimal scaling features. *Psychometrika*
    45, 183-209.

    Examples
    --------
    >>> from sklearn_alsos import WADDALS
    >>> X = [["Ann", "tea"], ["Ann", "coffee"], ["Bo", "tea"], ["Bo", "coffee"]]
    >>> ratings = [9, 3, 6, 4, 8, 2, 7, 5]
    >>> WADDALS(subject=0).fit(2 * X, ratings).subject_weights_.round(6)
    array([[1.5],
           [0.5]])
    """

    _parameter_constraints = {
        **ADDALS._parameter_constraints,
        "subject": [str, Integral, None],
    }
    _further_remedies = ("use ADDALS, which has one set of weights for all subjects",)
    _featured = {
        **ADDALS._featured,
        "subject_weights": "what multiplies a factor's part-worths for each subject",
    }

    def __init__(
        self,
        *,
        subject: str | int | None = None,
        level: ColumnLevels = "nominal",
        process: ColumnProcesses = "discrete",
        target_level: str | Scaler = "auto",
        target_process: str = "discrete",
        missing: str = "mean",
        max_iter: int = 3000,
        eps: float = 1e-11,
        verbose: int = 0,
    ) -> None:
        super().__init__(
            level=level,
            process=process,
            target_level=target_level,
            target_process=target_process,
            missing=missing,
            max_iter=max_iter,
            eps=eps,
            verbose=verbose,
        )
        self.subject = subject

    def _find_subject(self, table: pd.DataFrame) -> int | None:
        """Return the position of the subject column; a name goes before a position."""
        names = list(table.columns)
        if self.subject is None:
            return names.index("subject") if "subject" in names else None
        if self.subject in names:
            return names.index(self.subject)
        if self.subject in range(len(names)):
            return int(self.subject)
        raise ValueError(f"subject={self.subject!r} is not a column of X: {names}.")

    def _factors(
        self, table: pd.DataFrame, sample: Sample | None = None
    ) -> pd.DataFrame:
        """Return all columns but the subject's, which a fit first finds."""
        if sample is not None:
            self._subject_position = self._find_subject(table)
        others = [j for j in range(table.shape[1]) if j != self._subject_position]
        if not others:
            raise ValueError("X has only the subject column. Add the factors to it.")
        return table.iloc[:, others]

    def _subjects(self, table: pd.DataFrame) -> pd.Series:
        """Return the label of each row's subject."""
        if self._subject_position is None:
            return pd.Series(0, table.index)
        return table.iloc[:, self._subject_position]

    def _descend(
        self, table: pd.DataFrame, variables: Variables
    ) -> tuple[WeightedAdditive, Run[Array]]:
        labels = self._subjects(table)[variables.sample.kept]
        subjects, self.subject_names_ = pd.factorize(labels.to_numpy())
        if (subjects < 0).any():
            row = labels.index[subjects < 0].tolist()[0]
            raise ValueError(
                f"Some rows have no subject, first {row!r}. Drop them, or fill it in."
            )
        self.n_subjects_ = len(self.subject_names_)
        solver = WeightedAdditive(subjects)
        _, unweighted = super()._descend(table, variables)
        run = descend_from(solver, variables, unweighted.state, self._stopping)
        return solver, leave_saddle(solver, variables, run, self._stopping)

    def _regress(self, solver: Solver, variables: Variables, values: Array) -> Array:
        assert isinstance(solver, WeightedAdditive)
        coefficients, _ = solver.residuals(variables).regress(values)
        self._set_coefficients(coefficients)
        by_row = coefficients[solver.subjects, -1]
        for j, variable in enumerate(list(variables)[:-1]):
            factor = variable.by_row(variables.values_of(j, values))
            by_row += coefficients[:, j][solver.subjects] * factor
        return by_row

    def _shrink(self, factor: float) -> None:
        self._set_coefficients(factor * self._coefficients)

    def _set_coefficients(self, coefficients: Array) -> None:
        """Keep each subject's slopes and intercept, shape (n_subjects, n_factors + 1).

        Only the product of a weight and a coefficient is determined. The coefficient
        takes the slopes' mean size and their prevailing sign.
        """
        self._coefficients = coefficients
        slopes = coefficients[:, :-1]
        signs = np.where(slopes.sum(axis=0) < 0, -1, 1)
        self.coef_ = signs * np.abs(slopes).mean(axis=0)
        self.subject_weights_ = divide(slopes, self.coef_)

    def _count(self, parameters: Array, variables: Variables, values: Array) -> float:
        """Each further subject adds an intercept, and a weight for each factor."""
        per_subject = np.count_nonzero(parameters) + 1
        return float(parameters.sum() + (len(self.subject_names_) - 1) * per_subject)

    def _check_confounding(
        self, table: pd.DataFrame, variables: Variables, values: Array
    ) -> None:
        """Also name the factors that vary only between subjects, as intercepts do."""
        super()._check_confounding(table, variables, values)
        labels = self._subjects(table)[variables.sample.kept]
        subjects, _ = pd.factorize(labels)
        between = [
            variable
            for variable in list(variables)[:-1]
            if not variable.constant and _is_fixed_within(variable, subjects)
        ]
        warn_of_confounding(between, also=[labels.name])

    def quantify(self, X: TableLike) -> Array:
        """Return the optimally scaled factors, without the subject column.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n_samples, n_features)
            Rows with the columns of the training data.

        Returns
        -------
        ndarray of shape (n_samples, n_factors)
            The quantifications that all subjects share; 0 where a value is missing.
        """
        factors = self._factors(self._table(X))
        return self._quantifier(factors)

    def _scaled_prediction(self, table: pd.DataFrame) -> Array:
        # An unknown subject has the index -1, where the averages are appended.
        rows, labels = pd.factorize(self._subjects(table).to_numpy())
        known = label_positions(pd.Index(labels), pd.Index(self.subject_names_))
        subjects = np.append(known, -1)[rows]
        coefficients = np.vstack([self._coefficients, self._coefficients.mean(axis=0)])
        predicted = coefficients[subjects, -1]
        for j, block, values, _ in self._quantifier.read(self._factors(table)):
            predicted[block] += coefficients[subjects[block], j] * values
        return predicted

    def _describe(self, target: str) -> str:
        subjects = counted(self.n_subjects_, "subject")
        return f"{super()._describe(target)}, weighted by {subjects}"

    def _tables(self) -> dict[str, pd.DataFrame]:
        tables = super()._tables()
        tables["subject_weights"] = pd.DataFrame(
            self.subject_weights_, self.subject_names_, self._quantifier.names
        )
        return tables


def _is_fixed_within(variable: Variable, subjects: Array) -> bool:
    """Whether each subject has the same entry of `variable` in all their rows."""
    of_subject = np.empty(subjects.max() + 1, dtype=variable.codes.dtype)
    of_subject[subjects] = variable.codes
    return bool((of_subject[subjects] == variable.codes).all())
