"""FACTALS: common factors of scaled variables."""

from functools import partial
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from .._degeneracy import Degeneracy
from .._fitting.descent import descend
from .._fitting.guards import atomic_fit
from .._fitting.linalg import column_signs, divide, top_eigenpairs
from .._sklearn import COUNT
from .._typing import Array
from .._warnings import warn
from ..exceptions import DegeneracyWarning
from ._columns import variables_of
from ._components import Indicators, component_steps
from ._decomposition import TableDecomposition
from ._faults import singles_out_rows, warn_of_table_fault
from ._parameters import (
    ITERATIVE_CONSTRAINTS,
    ColumnLevels,
    ColumnProcesses,
    TableLike,
)
from ._phases import Iterates, optimize_quantifications
from ._variable import Variable, first_quantifications

#: The least uniqueness, which keeps the model's correlation matrix invertible. A
#: variable that reaches it is a Heywood case.
_LEAST_UNIQUENESS = 0.005
#: The search for uniquenesses starts well clear of that bound.
_LEAST_FIRST_UNIQUENESS = 0.05
#: That search runs almost to rounding error, so that changes in the loss between
#: iterations come from the scaling alone.
_SEARCH_TOLERANCES = {"ftol": 1e-15, "gtol": 1e-9}


class FACTALS(TableDecomposition):
    """Least-squares common factors with optimal scaling.

    The scaled variables' correlations are fitted by ``L @ L.T + diag(u)``, starting
    from the quantifications of :class:`PRINCALS`. The factors are unrotated, and
    `transform` gives regression scores. A uniqueness cannot fall below .005; such a
    Heywood case gets a warning.

    Parameters
    ----------
    n_components : int, default=2
        The number of common factors.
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
    max_iter : int, default=1000
        The most iterations; continuous nominal variables get as many again.
    eps : float, default=1e-5
        Stop once an iteration lowers the residual sum of squares by less.
    verbose : int, default=0
        Above 0, show the progress of the iterations.

    Attributes
    ----------
    loadings_ : ndarray of shape (n_features, n_components)
        L, the correlations of the scaled variables with the factors.
    components_ : ndarray of shape (n_components, n_features)
        The transpose of `loadings_`.
    uniquenesses_ : ndarray of shape (n_features,)
        u, the share of each variable's variance that the factors leave.
    noise_variance_ : ndarray of shape (n_features,)
        The uniquenesses, under scikit-learn's name for them.
    eigenvalues_ : ndarray of shape (n_components,)
        Each factor's sum of squared loadings.
    quantifications_ : dict of Series
        For each column, the standardised value of each category.
    scaler_ : PartitionedScaler
        The quantifications as a transformer, with one fitted scaler per column.
    loss_history_ : ndarray of shape (`n_iter_` + 1,)
        The sum of squared residual correlations, over both triangles, at the start
        and after each iteration.
    n_iter_ : int
        The number of iterations.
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

    _parameter_constraints = {**ITERATIVE_CONSTRAINTS, "n_components": [COUNT]}

    def __init__(
        self,
        n_components: int = 2,
        *,
        level: ColumnLevels = "auto",
        process: ColumnProcesses = "discrete",
        max_iter: int = 1000,
        eps: float = 1e-5,
        verbose: int = 0,
    ) -> None:
        self.n_components = n_components
        self.level = level
        self.process = process
        self.max_iter = max_iter
        self.eps = eps
        self.verbose = verbose

    @atomic_fit
    def fit(self, X: TableLike, y: object = None) -> Self:
        """Scale the columns of `X`, and find the factors.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n_samples, n_features)
            Numbers, text or categoricals. A missing value gets the mean.
        y : ignored
            Accepted for use in a pipeline.

        Returns
        -------
        self
            The fitted estimator.
        """
        table = self._table(X, reset=True)
        n_samples, n_features = table.shape
        variables = variables_of(table, self.level, self.process)
        self._check_n_components(n_features, n_features)

        solver = partial(_factor_steps, self.n_components)
        start = self._start(variables, n_samples)
        run, variables = optimize_quantifications(
            solver, variables, start, self._stopping
        )

        quantified = run.state
        correlations = quantified @ quantified.T / n_samples
        factors = _common_factors(correlations, self.n_components)
        # A constant column is all zeros, and reaches the bound for that reason.
        varies = quantified.any(axis=1)
        heywood = (factors.uniquenesses <= _LEAST_UNIQUENESS) & varies
        loadings = _limit_communalities(factors.loadings, heywood, table.columns)
        self.loadings_ = loadings
        self.components_ = loadings.T.copy()
        self.uniquenesses_ = factors.uniquenesses
        self.noise_variance_ = factors.uniquenesses
        self.eigenvalues_ = (loadings**2).sum(axis=0)

        # The regression of the factors on the variables: (L L' + diag(u))^-1 L.
        implied = loadings @ loadings.T + np.diag(factors.uniquenesses)
        weights = np.linalg.solve(implied, loadings)
        self._store_terms(table, variables, quantified, weights, points={})
        if singles_out_rows(weights[:, 0] @ quantified, variables):
            warn_of_table_fault(Degeneracy.FEW_ROWS, {"level": variables})
        self._record(run)
        return self

    def _start(self, variables: list[Variable], n_samples: int) -> Array:
        """Return the quantifications that are best for principal components."""
        no_dummies = Indicators([], n_samples)
        first = first_quantifications(variables)
        steps = component_steps(no_dummies, self.n_components, variables, first)
        return descend(steps, self._stopping).state

    def _tables(self) -> dict[str, pd.DataFrame]:
        tables = super()._tables()
        tables["uniquenesses"] = pd.DataFrame(
            {"uniqueness": self.uniquenesses_}, self._quantifier.names
        )
        return tables


class _CommonFactors(NamedTuple):
    """Loadings (n_variables, count), uniquenesses, and the residual sum of squares."""

    loadings: Array
    uniquenesses: Array
    loss: float


def _common_factors(
    correlations: Array, count: int, start: Array | None = None
) -> _CommonFactors:
    """Minimise ``|R - diag(u) - L L'|²``, from the uniquenesses `start` if given.

    For any u the best L comes from the eigenpairs of ``R - diag(u)``, so the search
    is over u alone. As L is optimal, the gradient is -2 times the residuals' diagonal.
    """

    def best_loadings(reduced: Array) -> Array:
        values, vectors = top_eigenpairs(reduced, count)
        return vectors * column_signs(vectors) * np.sqrt(values)

    def loss_and_gradient(uniquenesses: Array) -> tuple[float, Array]:
        reduced = correlations - np.diag(uniquenesses)
        loadings = best_loadings(reduced)
        residuals = reduced - loadings @ loadings.T
        return float((residuals**2).sum()), -2 * np.diag(residuals)

    if start is None:
        # What each variable's regression on the others leaves: 1 / (R^-1)_jj.
        unexplained = divide(1.0, np.diag(np.linalg.pinv(correlations)))
        start = np.clip(unexplained, _LEAST_FIRST_UNIQUENESS, 1)
    found = minimize(
        loss_and_gradient,
        start,
        jac=True,
        method="L-BFGS-B",
        bounds=[(_LEAST_UNIQUENESS, 1)] * len(start),
        options=_SEARCH_TOLERANCES,
    )
    loadings = best_loadings(correlations - np.diag(found.x))
    return _CommonFactors(loadings, found.x, float(found.fun))


def _factor_steps(count: int, variables: list[Variable], quantified: Array) -> Iterates:
    """Fit the factors, and move each variable so that its correlations near theirs.

    With the other variables Q held, the loss in one variable q is ``|c - Q q / n|²``,
    where c holds the model's correlations. For any bound b on the eigenvalues of the
    correlation matrix, it is majorised by the squared distance from q to
    ``q0 + Q' (c - Q q0 / n) / b``. The largest absolute row sum is such a bound.
    """
    n_samples = quantified.shape[1]
    uniquenesses = None
    while True:
        correlations = quantified @ quantified.T / n_samples
        loadings, uniquenesses, loss = _common_factors(
            correlations, count, uniquenesses
        )
        yield quantified, loss

        quantified = quantified.copy()
        for j, variable in enumerate(variables):
            gaps = loadings @ loadings[j] - correlations[j]
            gaps[j] = 0
            bound = np.abs(correlations).sum(axis=1).max()
            aim = quantified[j] + gaps @ quantified / bound
            quantified[j] = variable.best(aim, quantified[j])
            correlations[j] = quantified @ quantified[j] / n_samples
            correlations[:, j] = correlations[j]


def _limit_communalities(loadings: Array, heywood: Array, names: pd.Index) -> Array:
    """Warn of Heywood cases, and shorten their loadings to give them variance 1."""
    if not heywood.any():
        return loadings
    remedy = "Lower n_components, or remove" if loadings.shape[1] > 1 else "Remove"
    warn(
        f"Heywood case: {names[heywood].tolist()} have no unique variance. "
        f"{remedy} near-duplicate columns.",
        DegeneracyWarning,
    )
    limited = loadings.copy()
    lengths = np.linalg.norm(loadings[heywood], axis=1, keepdims=True)
    limited[heywood] *= np.sqrt(1 - _LEAST_UNIQUENESS) / lengths
    return limited
