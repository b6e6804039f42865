"""PRINCALS, HOMALS and FACTALS: a few dimensions behind a table."""

from functools import partial
from numbers import Integral
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from .._fitting.descent import descend
from .._fitting.guards import atomic_fit
from .._fitting.linalg import divide
from .._fitting.restarts import best_result, draw_seeds, run_all
from .._sklearn import COUNT, StrOptions
from .._summary import Summary
from .._typing import Array
from .._warnings import warn
from ..exceptions import DegeneracyWarning
from ..scaling._base import encode
from ..scaling._levels import per_partition
from ._base import ITERATIVE, TableEstimator, by_dimension
from ._components import (
    LEAST_UNIQUENESS,
    Components,
    Indicators,
    common_factors,
    component_steps,
    factor_steps,
    principal_components,
)
from ._regression import regress
from ._variables import (
    Quantifier,
    Variable,
    alternate,
    starts,
    variables_of,
)


class _Decomposition(ClassNamePrefixFeaturesOutMixin, TransformerMixin, TableEstimator):
    """Scores are a sum of one contribution per variable.

    A single variable contributes its quantification times its row of `_weights`; a
    multiple one, its category's row in `_points`.
    """

    _weights: Array
    _points: dict[int, Array]
    eigenvalues_: Array
    loadings_: Array

    def _check_size(self, most: int, n_features: int) -> None:
        if self.n_components > most:
            raise ValueError(
                f"These data (n_features={n_features}) have at most {most} dimensions. "
                "Lower n_components."
            )

    def _contributions(self, table: pd.DataFrame) -> Array:
        """Return shape (n_variables, n_components, n_samples)."""
        parts = self._weights[:, :, None] * self._quantifier(table).T[:, None]
        for j, points in self._points.items():
            curve = self._quantifier.curves[j]
            codes = pd.Index(curve.observations).get_indexer(
                encode(table.iloc[:, j], curve.labels)
            )
            parts[j] = np.vstack([points, 0 * points[0]])[codes].T
        return parts

    def _finish(self, variables: list[Variable], values: Array) -> None:
        """Learn to predict each contribution from the others, for `score`."""
        self._n_features_out = len(self.eigenvalues_)

        def contribution(j: int) -> Array:
            if j in self._points:
                return np.vstack([self._points[j], 0 * self._points[j][0]])[
                    variables[j].codes
                ].T
            return np.outer(self._weights[j], values[j])

        total = sum(map(contribution, range(len(variables))))
        self._predictors = [
            regress(total - own, own)
            for own in map(contribution, range(len(variables)))
        ]

    def transform(self, X: Any) -> Array:
        """Return the scores, shape (n_samples, n_components)."""
        table = self._table(X)
        return self._contributions(table).sum(axis=0).T

    def score(self, X: Any, y: Any = None) -> float:
        """Return the mean R² of each quantified variable, predicted from the others.

        The quantifications and the predictions are those learnt in training.
        """
        table = self._table(X)
        parts = self._contributions(table)
        errors = parts - np.array(self._predictors) @ (parts.sum(axis=0) - parts)
        sizes = (parts**2).sum(axis=(1, 2))
        return float(np.mean(divide(sizes - (errors**2).sum(axis=(1, 2)), sizes)))

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {
            "eigenvalues": by_dimension(self.eigenvalues_[None], ["eigenvalue"]).T,
            "loadings": by_dimension(self.loadings_, self._quantifier.names),
        }

    def summary(self) -> Summary:
        """Return the eigenvalues, loadings and quantifications as labelled tables."""
        check_is_fitted(self)
        return self._report(
            {"sum of eigenvalues": float(self.eigenvalues_.sum())}, self._tables()
        )


class _Homogeneity(_Decomposition):
    """Principal components of single and multiple variables."""

    def _store(
        self,
        table: pd.DataFrame,
        variables: list[Variable],
        single: Array,
        dummies: Indicators,
        found: Components,
        values: Array,
    ) -> None:
        r, scale = len(found.eigenvalues), divide(1.0, np.sqrt(found.eigenvalues))
        self._weights, quantified = (
            np.zeros((len(variables), r)),
            np.zeros((len(variables), len(table))),
        )
        self._weights[single], quantified[single] = found.single, values
        points = np.split(
            found.multiple * np.sqrt(len(table) / dummies.counts)[:, None],
            dummies.edges[1:-1],
        )
        self._points = dict(zip(np.flatnonzero(~single).tolist(), points, strict=False))
        self.eigenvalues_ = found.eigenvalues
        self.loadings_ = self._weights * np.sqrt(found.eigenvalues)
        self._centroids = {}
        for j, own in self._points.items():
            self._centroids[j] = centroids = own * found.eigenvalues * scale
            self.loadings_[j] = np.sqrt(variables[j].counts @ centroids**2 / len(table))
            quantified[j] = variables[j].standardized(own[:, 0])
        self._quantifier = Quantifier.of(table, variables, quantified)
        self._finish(variables, quantified)

    @property
    def quantifications_(self) -> dict[Any, Any]:
        """Each column's quantifications; a multiple one has a column per dimension."""
        tables = super().quantifications_
        for j, centroids in self._centroids.items():
            name = self._quantifier.names[j]
            tables[name] = by_dimension(centroids, tables[name].index)
        return tables


class PRINCALS(_Homogeneity):
    """Principal components with optimal scaling (PRINCIPALS, PRINCALS, CATPCA).

    Parameters
    ----------
    n_components : int, default=2
    level, process : str, scaler, list or dict
        As for :class:`MORALS`.
    multiple : bool or list, default=False
        The columns, by name, whose categories get a free point in all dimensions, as
        in :class:`HOMALS`. They must be nominal and discrete, and `quantify` gives
        their first dimension.
    n_init : int or "auto", default="auto"
        The number of starts; those after the first are random. ``"auto"`` is 10 for
        discrete tables of up to 5,000 cells, where local optima are common; else 1.
    max_iter : int, default=1000
    eps : float, default=1e-8
    n_jobs : int, default=None
    random_state : int, RandomState or None, default=None
        None is a fixed seed.
    verbose : int, default=0

    Attributes
    ----------
    eigenvalues_ : ndarray of shape (n_components,)
        The variances of the scores: the eigenvalues of the scaled correlations.
    components_ : ndarray of shape (n_components, n_features)
        The weights of the single variables in the scores.
    loadings_ : ndarray of shape (n_features, n_components)
        The correlations with the scores; correlation ratios for multiple variables.
    loss_history_ : ndarray of shape (n_iterations + 1,)
    n_iter_ : int

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn_alsos import PRINCALS
    >>> PRINCALS().fit(load_iris().data).eigenvalues_.round(3)
    array([2.918, 0.914])
    """

    _parameter_constraints = {
        **ITERATIVE,
        "n_components": [COUNT],
        "multiple": ["boolean", list, tuple],
        "n_init": [COUNT, StrOptions({"auto"})],
        "n_jobs": [Integral, None],
        "random_state": ["random_state"],
    }

    def __init__(
        self,
        n_components: int = 2,
        *,
        level: Any = "auto",
        process: Any = "discrete",
        multiple: Any = False,
        n_init: Any = "auto",
        max_iter: int = 1000,
        eps: float = 1e-8,
        n_jobs: int | None = None,
        random_state: Any = None,
        verbose: int = 0,
    ) -> None:
        self.n_components = n_components
        self.level = level
        self.process = process
        self.multiple = multiple
        self.n_init = n_init
        self.max_iter = max_iter
        self.eps = eps
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def _variables(self, table: pd.DataFrame) -> tuple[list[Variable], Array]:
        """Return the variables, and which of them are single."""
        names, listed = list(table.columns), isinstance(self.multiple, list | tuple)
        chosen = dict.fromkeys(self.multiple, True) if listed else self.multiple
        single = ~np.array(per_partition(chosen, names, "multiple", False))
        levels = per_partition(self.level, names, "level", "auto")
        levels = [
            "nominal" if level == "auto" and not one else level
            for level, one in zip(levels, single, strict=True)
        ]
        variables = variables_of(table, levels, self.process)
        for name, variable, one in zip(names, variables, single, strict=True):
            if not one and (
                variable.scaler._level != "nominal" or variable.scaler._continuous
            ):
                raise ValueError(
                    f"The multiple column {name!r} must be nominal and discrete."
                )
        return variables, single

    @atomic_fit
    def fit(self, X: Any, y: Any = None) -> Self:
        """Scale the columns of `X`, and find the components."""
        table = self._table(X, reset=True)
        variables, single = self._variables(table)
        singles, multiples = (
            [variables[j] for j in np.flatnonzero(mask)] for mask in (single, ~single)
        )
        self._check_size(
            len(singles) + sum(len(v.counts) - 1 for v in multiples), table.shape[1]
        )
        dummies, first = (
            Indicators(multiples, len(table)),
            starts(singles).reshape(-1, len(table)),
        )
        rugged = table.size <= 5000 and not all(v.linear for v in singles)
        rugged = rugged and not any(v.scaler._continuous for v in singles)
        count = self.n_init if self.n_init != "auto" else 10 if rugged else 1
        begins = [first]
        for seed in draw_seeds(self.random_state, count - 1):
            generator = np.random.default_rng(seed)
            scores = generator.normal(size=(self.n_components, len(table)))
            aims = regress(scores, first) @ scores
            begins.append(
                np.array(
                    [v.best(a, q) for v, a, q in zip(singles, aims, first, strict=True)]
                ).reshape(first.shape)
            )
        task = partial(
            alternate,
            partial(component_steps, dummies, self.n_components),
            singles,
            stopping=self._stopping,
        )
        results = run_all(task, begins, self.n_jobs)
        run, scaled = best_result(results, 10 * self.eps)
        for j, variable in zip(np.flatnonzero(single), scaled, strict=True):
            variables[j] = variable
        found = principal_components(run.state, dummies, self.n_components)
        self._store(table, variables, single, dummies, found, run.state)
        self.components_ = self._weights.T.copy()
        self._record(run)
        return self


class HOMALS(_Homogeneity):
    """Homogeneity analysis, or multiple correspondence analysis.

    Every column is nominal, and each category is the centroid of its objects' scores,
    which have variance 1. The optimum is an eigenvalue problem, solved directly.
    `quantify` gives the first dimension's quantifications.

    Parameters
    ----------
    n_components : int, default=2

    Attributes
    ----------
    eigenvalues_ : ndarray of shape (n_components,)
        The mean discrimination measures.
    discrimination_measures_ : ndarray of shape (n_features, n_components)
        The share of each dimension's variance that lies between a column's categories.
    loadings_ : ndarray of shape (n_features, n_components)
        Their roots.

    Examples
    --------
    >>> from sklearn_alsos import HOMALS
    >>> X = [["a", "x"], ["a", "x"], ["b", "y"], ["b", "x"]]
    >>> HOMALS(1).fit(X).eigenvalues_.round(3)
    array([0.789])
    """

    _parameter_constraints = {"n_components": [COUNT]}

    def __init__(self, n_components: int = 2) -> None:
        self.n_components = n_components

    @atomic_fit
    def fit(self, X: Any, y: Any = None) -> Self:
        """Find the category points and object scores."""
        table = self._table(X, reset=True)
        variables, none = (
            variables_of(table, "nominal", "discrete"),
            np.empty((0, len(table))),
        )
        self._check_size(sum(len(v.counts) - 1 for v in variables), table.shape[1])
        dummies = Indicators(variables, len(table))
        found = principal_components(none, dummies, self.n_components)
        self._store(
            table, variables, np.zeros(len(variables), dtype=bool), dummies, found, none
        )
        self._scale = divide(1.0, np.sqrt(found.eigenvalues))
        self.eigenvalues_ = found.eigenvalues / len(variables)
        self.discrimination_measures_ = self.loadings_**2
        return self

    def transform(self, X: Any) -> Array:
        """Return the object scores, shape (n_samples, n_components)."""
        table = self._table(X)
        return self._contributions(table).sum(axis=0).T * self._scale


class FACTALS(_Decomposition):
    """Least-squares common factors with optimal scaling (Takane and others, 1979).

    The scaled variables' correlations are fitted by ``L @ L.T + diag(u)``, starting
    from the quantifications of :class:`PRINCALS`. The factors are unrotated, and
    `transform` gives regression scores. A uniqueness cannot fall below .005; such a
    Heywood case gets a warning.

    Parameters
    ----------
    n_components : int, default=2
    level, process : str, scaler, list or dict
        As for :class:`MORALS`.
    max_iter : int, default=1000
    eps : float, default=1e-5
        Stop once the residual sum of squares improves by less.
    verbose : int, default=0

    Attributes
    ----------
    loadings_ : ndarray of shape (n_features, n_components)
    components_ : ndarray of shape (n_components, n_features)
        Their transpose.
    uniquenesses_, noise_variance_ : ndarray of shape (n_features,)
    eigenvalues_ : ndarray of shape (n_components,)
        Each factor's sum of squared loadings.
    loss_history_ : ndarray of shape (n_iterations + 1,)
    n_iter_ : int

    Examples
    --------
    >>> from sklearn.datasets import load_wine
    >>> from sklearn_alsos import FACTALS
    >>> FACTALS().fit(load_wine().data).loadings_.shape
    (13, 2)
    """

    _parameter_constraints = {**ITERATIVE, "n_components": [COUNT]}

    def __init__(
        self,
        n_components: int = 2,
        *,
        level: Any = "auto",
        process: Any = "discrete",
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
    def fit(self, X: Any, y: Any = None) -> Self:
        """Scale the columns of `X`, and find the factors."""
        table, r = self._table(X, reset=True), self.n_components
        variables = variables_of(table, self.level, self.process)
        self._check_size(len(variables), len(variables))
        steps = component_steps(
            Indicators([], len(table)), r, variables, starts(variables)
        )
        start = descend(steps, self._stopping).state
        run, variables = alternate(
            partial(factor_steps, r), variables, start, self._stopping
        )
        correlations = run.state @ run.state.T / len(table)
        loadings, uniquenesses, _ = common_factors(correlations, r)
        heywood = (uniquenesses <= LEAST_UNIQUENESS) & run.state.any(axis=1)
        if heywood.any():
            lengths = np.linalg.norm(loadings[heywood], axis=1, keepdims=True)
            loadings[heywood] *= np.sqrt(1 - LEAST_UNIQUENESS) / lengths
            warn(
                f"Heywood case: {table.columns[heywood].tolist()} have no unique "
                "variance. Lower n_components, or remove near-duplicate columns.",
                DegeneracyWarning,
            )
        self.loadings_, self.components_ = loadings, loadings.T.copy()
        self.uniquenesses_ = self.noise_variance_ = uniquenesses
        self.eigenvalues_ = (loadings**2).sum(axis=0)
        self._weights = np.linalg.solve(
            loadings @ loadings.T + np.diag(uniquenesses), loadings
        )
        self._points, self._quantifier = {}, Quantifier.of(table, variables, run.state)
        self._finish(variables, run.state)
        self._record(run)
        return self

    def _tables(self) -> dict[str, pd.DataFrame]:
        unique = pd.DataFrame(
            {"uniqueness": self.uniquenesses_}, self._quantifier.names
        )
        return {**super()._tables(), "uniquenesses": unique}
