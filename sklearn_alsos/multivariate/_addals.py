"""ADDALS: a scaled target as a sum of part-worths."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from .._fitting.linalg import divide
from .._typing import Array
from ..scaling._base import Scaler
from ._data.variables import Variables
from ._fitted.frames import by_variable
from ._fitted.screen import describe_columns
from ._morals import MORALS
from ._parameters import (
    ITERATIVE_CONSTRAINTS,
    REGRESSION_CONSTRAINTS,
    ColumnLevels,
    ColumnProcesses,
)


class ADDALS(MORALS):
    """The additive model with optimal scaling: conjoint analysis.

    The scaled target is fitted by a sum of one part-worth per factor. This is
    :class:`MORALS` with factors that are nominal by default; an ordinal factor's
    part-worths rise or fall with its order. The design may be incomplete or
    unbalanced. With an interval target it is an analysis of variance of main effects.

    Parameters
    ----------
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
    part_worths_ : dict of Series
        For each factor, what each category adds to the standardised, scaled target.
    importances_ : ndarray of shape (n_factors,)
        Each factor's range of part-worths, as a share of all ranges.
    coef_ : ndarray of shape (n_factors,)
        What multiplies each factor's quantifications to give its part-worths.
    rsq_ : float
        The share of the scaled target's variance that the part-worths explain.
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
    MORALS : The same model, reported as regression coefficients.
    WADDALS : Each subject weights the factors in their own way.

    References
    ----------
    de Leeuw, Young and Takane (1976). Additive structure in qualitative data: An
    alternating least squares method with optimal scaling features. *Psychometrika*
    41, 471-503.

    Examples
    --------
    >>> from sklearn_alsos import ADDALS
    >>> X = [["tea", "hot"], ["tea", "iced"], ["coffee", "hot"], ["coffee", "iced"]]
    >>> ADDALS().fit(X, [9, 8, 6, 5]).importances_.round(6)
    array([0.75, 0.25])
    """

    _parameter_constraints = {**ITERATIVE_CONSTRAINTS, **REGRESSION_CONSTRAINTS}
    _default_level = "nominal"
    _further_remedies: tuple[str, ...] = ()
    _featured = {
        "part_worths": "what each category adds to the standardised target",
        "importances": "each factor's share of the ranges of part-worths",
    }

    def __init__(
        self,
        *,
        level: ColumnLevels = "nominal",
        process: ColumnProcesses = "discrete",
        target_level: str | Scaler = "auto",
        target_process: str = "discrete",
        missing: str = "mean",
        max_iter: int = 3000,
        eps: float = 1e-11,
        verbose: int = 0,
    ) -> None:
        self.level = level
        self.process = process
        self.target_level = target_level
        self.target_process = target_process
        self.missing = missing
        self.max_iter = max_iter
        self.eps = eps
        self.verbose = verbose

    def _ridge(self, variables: Variables) -> float:
        """Part-worths are not penalised."""
        return 0.0

    @property
    def part_worths_(self) -> dict[Hashable, pd.Series]:
        """What each category adds to the standardised, scaled target."""
        pairs = zip(self.quantifications_.items(), self.coef_, strict=True)
        return {name: coefficient * values for (name, values), coefficient in pairs}

    @property
    def importances_(self) -> Array:
        """Each factor's range of part-worths, as a share of all ranges."""
        factors = self.part_worths_.values()
        ranges = np.array([np.ptp(worths.to_numpy()) for worths in factors])
        return divide(ranges, ranges.sum())

    def _describe(self, target: str) -> str:
        factors = describe_columns(self._quantifier, "factor")
        return f"Additive model of {target} with {factors}"

    def _tables(self) -> dict[str, pd.DataFrame]:
        names = self._quantifier.names
        return {
            "part_worths": by_variable(self.part_worths_, "part_worth"),
            "importances": pd.DataFrame({"importance": self.importances_}, names),
        }
