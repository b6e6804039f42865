"""FACTALS: common factors of scaled variables."""

from dataclasses import replace
from functools import partial
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._fitting.descent import Run, descend
from .._fitting.guards import reported_fit
from .._fitting.linalg import top_eigenpairs
from .._typing import Array
from .._warnings import advice, warn
from ..exceptions import DegeneracyWarning
from ._checks.collapse import singles_out_rows
from ._checks.missingness import check_passive_cells
from ._data.columns import read_columns
from ._data.moments import moments_of
from ._data.variables import Variables
from ._decomposition import TableDecomposition
from ._fitted.axes import Axes
from ._parameters import (
    DECOMPOSITION_CONSTRAINTS,
    ITERATIVE_CONSTRAINTS,
    ROTATION_CONSTRAINT,
    ColumnLevels,
    ColumnProcesses,
    TableLike,
)
from ._solvers.completion import Completion, Population
from ._solvers.extrapolation import Iterates, descend_from
from ._solvers.factor_model import (
    LEAST_UNIQUENESS,
    FactorModel,
    least_squares_factors,
)
from ._solvers.factors import FactorScaling, correlation_steps
from ._solvers.phases import Untied, leave_saddle, untie


class FACTALS(TableDecomposition):
    """Least-squares common factors with optimal scaling.

    The scaled variables' correlations are fitted by ``L @ L.T + diag(u)``, with the
    least sum of squared residuals. The scaling maximises the likelihood of that model:
    each variable is scaled towards its regression on the others. `transform` gives
    regression scores. A uniqueness cannot fall below .005; such a Heywood case gets a
    warning.

    Parameters
    ----------
    n_components : int, default=2
        The number of common factors.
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
    missing : {"passive", "category", "mean"}, default="passive"
        A missing value takes no part in the fit or in its row's scores; or those of a
        column form a category that is quantified freely; or it gets the column's mean,
        which shrinks loadings and scores.
    rotation : {"varimax", "promax", "oblimin"} or None, default=None
        Turns the dimensions to a simple structure, with Kaiser's normalisation. The
        last two let them correlate: promax with power 4, and oblimin with delta 0.
    max_iter : int, default=1000
        The most iterations in one descent; a continuous process gets as many again.
    eps : float, default=1e-5
        Stop once an iteration lowers the loss by less.
    verbose : int, default=0
        Above 0, show the progress of the iterations.

    Attributes
    ----------
    loadings_ : ndarray of shape (n_features, n_components)
        L, the correlations of the scaled variables with the factors. After an oblique
        rotation it is the pattern, and ``loadings_ @ factor_correlations_`` holds them.
    components_ : ndarray of shape (n_components, n_features)
        The transpose of `loadings_`.
    uniquenesses_ : ndarray of shape (n_features,)
        u, the share of each variable's variance that the factors leave.
    noise_variance_ : ndarray of shape (n_features,)
        The uniquenesses, under scikit-learn's name for them.
    eigenvalues_ : ndarray of shape (n_components,)
        The variance that each factor explains; for uncorrelated factors, its sum of
        squared loadings.
    explained_variance_ratio_ : ndarray of shape (n_components,)
        The same, as shares of the variance of all variables.
    factor_correlations_ : ndarray of shape (n_components, n_components)
        The correlations of the factors: the identity, unless the rotation is oblique.
    quantifications_ : dict of Series
        For each column, the standardised value of each category.
    scaler_ : PartitionedScaler
        The quantifications as a transformer, with one fitted scaler per column.
    loss_history_ : ndarray of shape (`n_iter_` + 1,)
        At the start and after each iteration of the scaling, minus twice the mean
        log-likelihood, less that of independent variables. With nothing to scale, the
        sum of squared residual correlations, over both triangles.
    n_iter_ : int
        The number of iterations.
    cumulative_variance_ratio_ : ndarray of shape (n_components,)
        The running sum of `explained_variance_ratio_`.
    total_variance_ratio_ : float
        Its last value: the share that all the dimensions explain.
    eigenvalue_sum_ : float
        The sum of `eigenvalues_`.
    communalities_ : ndarray of shape (n_features,)
        The share of each scaled variable's variance that the factors explain.
    loss_ : float
        The last of `loss_history_`.
    level_ : str
        The measurement levels that were used, as in ``"interval, ordinal"``.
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
    PRINCALS : Components, which explain the variances as well as the correlations.

    References
    ----------
    Takane, Young and de Leeuw (1979). Nonmetric common factor analysis: An
    alternating least squares method with optimal scaling features. *Behaviormetrika*
    6.

    Examples
    --------
    >>> from sklearn.datasets import load_wine
    >>> from sklearn_alsos import FACTALS
    >>> FACTALS().fit(load_wine().data).loadings_.shape
    (13, 2)
    """

    _parameter_constraints = {
        **ITERATIVE_CONSTRAINTS,
        **DECOMPOSITION_CONSTRAINTS,
        "rotation": ROTATION_CONSTRAINT,
    }
    _axis_noun = "common factor"
    _advice = (
        "Factors explain only what variables share, and so less than components do. "
        "Trust one on which three or more variables load well."
    )

    def __init__(
        self,
        n_components: int = 2,
        *,
        level: ColumnLevels = "auto",
        process: ColumnProcesses = "discrete",
        missing: str = "passive",
        rotation: str | None = None,
        max_iter: int = 1000,
        eps: float = 1e-5,
        verbose: int = 0,
    ) -> None:
        self.n_components = n_components
        self.level = level
        self.process = process
        self.missing = missing
        self.rotation = rotation
        self.max_iter = max_iter
        self.eps = eps
        self.verbose = verbose

    @reported_fit
    def fit(
        self, X: TableLike, y: object = None, *, sample_weight: ArrayLike | None = None
    ) -> Self:
        """Scale the columns of `X`, and find the factors.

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
        members = read_columns(table, sample, self.level, self.process, self.missing)
        variables = Variables(members, sample)
        self._check_n_components(len(variables), len(variables))
        check_passive_cells(variables)

        completion = Completion(self.n_components)
        run, untied = self._scale(variables, completion)
        correlations = completion.moments(variables, run.state).correlations()
        completion.warn_unless_settled()
        model, residual = least_squares_factors(correlations, self.n_components)
        model = _limit_communalities(model, variables)

        axes = Axes.of_singles(model.loadings, model.regression_weights(), variables)
        units = completion.population or Population.of_complete_data(model)
        population = replace(units, model=model)
        self._rotation = self.rotation
        rotated = axes.rotated(self.rotation, variables)
        self._store(variables, run.state, rotated, untied, population)
        self.components_ = self.loadings_.T.copy()
        self.factor_correlations_ = rotated.correlations
        self.uniquenesses_ = model.uniquenesses
        self.noise_variance_ = model.uniquenesses

        collapsed = _any_factor_collapses(model, variables, run.state)
        (eigenvalue,), _ = top_eigenpairs(correlations, 1)
        self._check_fit(variables, run.state, collapsed, eigenvalue, {"level": members})
        if not variables.free and untied is None:
            run = replace(run, history=[residual, residual])
        self._record(run)
        return self

    def _scale(
        self, variables: Variables, completion: Completion
    ) -> tuple[Run[Array], Untied | None]:
        """Find the quantifications, from those with the largest correlations."""

        def correlate(variables: Variables, values: Array) -> Iterates:
            return correlation_steps(moments_of(variables, values))

        stopping = self._stopping
        # The start's loss is a mean over the variables, and the fit's is a sum.
        finer = replace(stopping, eps=stopping.eps / len(variables))
        start = descend_from(correlate, variables, variables.first_values(), finer)
        start = leave_saddle(correlate, variables, start, finer)
        scaling = FactorScaling(self.n_components)
        run = descend(completion.steps(scaling, variables, start.state), stopping)
        if _has_collapsed(scaling, variables, run.state):
            # The likelihood has no bound where two variables can be scaled alike, as by
            # singling out a row. A collapsed run is set aside, however low its loss.
            scaling = FactorScaling(self.n_components)
            _, loss = next(completion.steps(scaling, variables, start.state))
            if not _has_collapsed(scaling, variables, start.state):
                run = replace(start, history=[loss, loss])
        return untie(partial(completion.steps, scaling), variables, run, stopping)

    def _tables(self) -> dict[str, pd.DataFrame]:
        tables = super()._tables()
        tables["uniquenesses"] = pd.DataFrame(
            {"uniqueness": self.uniquenesses_}, self._quantifier.names
        )
        return tables


def _has_collapsed(scaling: FactorScaling, variables: Variables, values: Array) -> bool:
    """Whether a scaled variable is a Heywood case, or a factor singles out rows."""
    model = scaling.model
    assert model is not None
    if np.isclose(model.uniquenesses[variables.free], LEAST_UNIQUENESS).any():
        return True
    return _any_factor_collapses(model, variables, values)


def _any_factor_collapses(
    model: FactorModel, variables: Variables, values: Array
) -> bool:
    return bool(variables.free) and any(
        singles_out_rows(variables.combination(values, weights), variables)
        for weights in model.regression_weights().T
    )


def _limit_communalities(model: FactorModel, variables: Variables) -> FactorModel:
    """Warn of Heywood cases, and shorten their loadings to give them variance 1."""
    # A constant column is all zeros, and reaches the bound for that reason.
    varies = np.array([not variable.constant for variable in variables])
    heywood = (model.uniquenesses <= LEAST_UNIQUENESS) & varies
    if not heywood.any():
        return model
    cases = [variables[j] for j in np.flatnonzero(heywood).tolist()]
    remedies = ["remove near-duplicate columns"]
    if model.loadings.shape[1] > 1:
        remedies.insert(0, "lower n_components")
    if not all(variable.linear for variable in cases):
        remedies.append("give them a stronger level or fewer categories")
    warn(
        f"Heywood case: {[variable.name for variable in cases]} have no unique "
        f"variance. {advice(remedies)}",
        DegeneracyWarning,
    )
    loadings = model.loadings.copy()
    lengths = np.linalg.norm(loadings[heywood], axis=1, keepdims=True)
    loadings[heywood] *= np.sqrt(1 - LEAST_UNIQUENESS) / lengths
    return replace(model, loadings=loadings)
