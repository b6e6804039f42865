"""WADDALS: shared part-worths, which each subject weights in their own way."""

from functools import partial
from numbers import Integral

import numpy as np
import pandas as pd
from scipy import sparse

from .._fitting.descent import descend
from .._fitting.linalg import divide, solve_normal
from .._typing import Array
from ..scaling._base import Scaler
from ._addals import ADDALS
from ._backfitting import additive_steps
from ._parameters import ColumnLevels, ColumnProcesses, TableLike
from ._phases import Iterates, optimize_quantifications
from ._variable import Variable, first_quantifications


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
    alternating least squares method with optimal scaling features. *Psychometrika*.

    Examples
    --------
    >>> from sklearn_alsos import WADDALS
    >>> X = [["Ann", "tea"], ["Ann", "coffee"], ["Bo", "tea"], ["Bo", "coffee"]]
    >>> WADDALS(subject=0).fit(X, [9, 3, 6, 4]).subject_weights_.round(6)
    array([[1.5],
           [0.5]])
    """

    _parameter_constraints = {
        **ADDALS._parameter_constraints,
        "subject": [str, Integral, None],
    }

    def __init__(
        self,
        *,
        subject: str | int | None = None,
        level: ColumnLevels = "nominal",
        process: ColumnProcesses = "discrete",
        target_level: str | Scaler = "auto",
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

    def _factors(self, table: pd.DataFrame, reset: bool = False) -> pd.DataFrame:
        """Return all columns but the subject's, which a fit (`reset`) first finds."""
        if reset:
            self._subject_position = self._find_subject(table)
        others = [j for j in range(table.shape[1]) if j != self._subject_position]
        if not others:
            raise ValueError("X has only the subject column. Add the factors to it.")
        return table.iloc[:, others]

    def _subjects(self, table: pd.DataFrame) -> Array:
        """Return the label of each row's subject."""
        if self._subject_position is None:
            return np.zeros(len(table), dtype=int)
        return table.iloc[:, self._subject_position].to_numpy()

    def _solve(
        self, table: pd.DataFrame, variables: list[Variable]
    ) -> tuple[Array, list[Variable]]:
        subjects, self.subject_names_ = pd.factorize(self._subjects(table))
        if (subjects < 0).any():
            row = table.index[subjects < 0].tolist()[0]
            raise ValueError(
                f"Some rows have no subject, first {row!r}. Drop them, or fill it in."
            )
        unweighted = additive_steps(variables, first_quantifications(variables))
        start = descend(unweighted, self._stopping).state
        run, variables = optimize_quantifications(
            partial(_weighted_steps, subjects), variables, start, self._stopping
        )

        self._slopes, self._intercepts = _regress_by_subject(subjects, run.state)
        # Only the product of a weight and a coefficient is determined. The
        # coefficient takes the slopes' mean size and their prevailing sign.
        signs = np.where(self._slopes.sum(axis=0) < 0, -1, 1)
        self.coef_ = signs * np.abs(self._slopes).mean(axis=0)
        self.subject_weights_ = divide(self._slopes, self.coef_)
        self._record(run)
        return run.state, variables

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
        subjects = pd.Index(self.subject_names_).get_indexer(self._subjects(table))
        slopes = np.vstack([self._slopes, self._slopes.mean(axis=0)])
        intercepts = np.append(self._intercepts, self._intercepts.mean())
        factors = self._quantifier(self._factors(table))
        return (factors * slopes[subjects]).sum(axis=1) + intercepts[subjects]

    def _tables(self) -> dict[str, pd.DataFrame]:
        tables = super()._tables()
        tables["subject_weights"] = pd.DataFrame(
            self.subject_weights_, self.subject_names_, self._quantifier.names
        )
        return tables


def _regress_by_subject(subjects: Array, quantified: Array) -> tuple[Array, Array]:
    """Regress the last variable on the others, within each subject's rows.

    Returns the slopes, shape (n_subjects, n_factors), and the intercepts.
    """
    n_samples = len(subjects)
    design = np.vstack([quantified[:-1], np.ones(n_samples)]).T
    # Multiplying by this (n_subjects, n_samples) matrix sums within subjects.
    members = sparse.csr_matrix((np.ones(n_samples), (subjects, np.arange(n_samples))))
    gram_rows = [members @ (design * column[:, None]) for column in design.T]
    moments = members @ (design * quantified[-1][:, None])
    solution = solve_normal(np.stack(gram_rows, axis=1), moments)
    return solution[:, :-1], solution[:, -1]


def _weighted_steps(
    subjects: Array, variables: list[Variable], quantified: Array
) -> Iterates:
    """Minimise 1 - R² of the last variable, with a regression for each subject.

    A factor's quantification q enters the loss as ``|r - w * (q - q0)|²``, where r
    holds the residuals at q0, and w the slope of each row's subject. With m the
    largest w², this is majorised by ``m |q - (q0 + w * r / m)|²`` plus a constant.
    So an unweighted projection of ``q0 + w * r / m`` lowers the loss.
    """
    *factors, target = variables
    while True:
        slopes, intercepts = _regress_by_subject(subjects, quantified)
        row_slopes = slopes[subjects].T  # shape (n_factors, n_samples)
        fitted = (row_slopes * quantified[:-1]).sum(axis=0) + intercepts[subjects]
        yield quantified, float(np.mean((quantified[-1] - fitted) ** 2))

        quantified = quantified.copy()
        quantified[-1] = target.best(fitted, quantified[-1])
        residuals = quantified[-1] - fitted
        for j, factor in enumerate(factors):
            step = residuals * divide(row_slopes[j], (row_slopes[j] ** 2).max())
            rescaled = factor.best(quantified[j] + step, quantified[j])
            residuals -= row_slopes[j] * (rescaled - quantified[j])
            quantified[j] = rescaled
