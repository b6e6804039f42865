"""CANALS: canonical analysis of two sets of scaled variables."""

from collections.abc import Iterator
from functools import partial
from typing import Any, Self

import numpy as np
from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._fitting.guards import atomic_fit
from .._fitting.linalg import column_signs, divide
from .._sklearn import COUNT
from .._summary import Summary
from .._typing import Array
from .._warnings import warn
from ..exceptions import DegeneracyWarning
from ._base import ITERATIVE, TARGET, TableEstimator, by_dimension, by_variable
from ._regression import backfit
from ._variables import Quantifier, Variable, alternate, starts, variables_of


def _canonical(x: Array, y: Array, count: int) -> tuple[Array, Array, Array]:
    """Return the weights of both sets, and their canonical correlations."""
    n, whiteners = x.shape[1], []
    for variables in (x, y):
        values, vectors = np.linalg.eigh(variables @ variables.T / n)
        whiteners.append(vectors * divide(values > 1e-10, np.sqrt(np.abs(values))))
    left, correlations, right = np.linalg.svd(
        whiteners[0].T @ (x @ y.T / n) @ whiteners[1]
    )
    a, b = whiteners[0] @ left[:, :count], whiteners[1] @ right[:count].T
    return a * column_signs(a), b * column_signs(a), correlations[:count]


def _steps(
    p: int, count: int, variables: list[Variable], values: Array
) -> Iterator[tuple[Array, float]]:
    """Each set in turn is scaled to predict the other's canonical variates."""
    while True:
        x, y = values[:p], values[p:]
        _, b, correlations = _canonical(x, y, count)
        yield values, float(1 - np.mean(correlations**2))
        x = backfit(variables[:p], x, b.T @ y)
        values = np.vstack(
            [x, backfit(variables[p:], y, _canonical(x, y, count)[0].T @ x)]
        )


class CANALS(ClassNamePrefixFeaturesOutMixin, TransformerMixin, TableEstimator):
    """Canonical correlation analysis with optimal scaling.

    It maximises the sum of squared canonical correlations. `fit_transform` returns
    the first set's variates, so that it can stand in a pipeline.

    Parameters
    ----------
    n_components : int, default=None
        None is 2, or 1 if a set has one variable.
    level, process : str, scaler, list or dict
        For the first set, as in :class:`MORALS`.
    target_level, target_process : str, scaler, list or dict
        For the second set.
    max_iter : int, default=3000
    eps : float, default=1e-7
    verbose : int, default=0

    Attributes
    ----------
    correlations_ : ndarray of shape (n_components,)
    x_weights_, y_weights_ : ndarray of shape (n_variables, n_components)
    x_loadings_, y_loadings_ : ndarray of shape (n_variables, n_components)
        The correlations of each set's variables with its own variates.
    target_quantifications_ : dict
    loss_history_ : ndarray of shape (n_iterations + 1,)
    n_iter_ : int

    Examples
    --------
    >>> from sklearn.datasets import load_linnerud
    >>> from sklearn_alsos import CANALS
    >>> CANALS().fit(*load_linnerud(return_X_y=True)).correlations_.round(3)
    array([0.796, 0.201])
    """

    _parameter_constraints = {**ITERATIVE, **TARGET, "n_components": [COUNT, None]}

    def __init__(
        self,
        n_components: int | None = None,
        *,
        level: Any = "auto",
        process: Any = "discrete",
        target_level: Any = "auto",
        target_process: Any = "discrete",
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
    def fit(self, X: Any, y: Any) -> Self:
        """Scale both sets of variables, and find their canonical variates."""
        first = self._table(X, reset=True)
        second, p = self._targets(y, len(first)), first.shape[1]
        if np.asarray(y).ndim == 1 and second.isna().any(axis=None):
            raise ValueError("Input y contains NaN. Drop the rows without a target.")
        most = min(p, second.shape[1])
        count = self._n_features_out = self.n_components or min(most, 2)
        if count > most:
            raise ValueError(
                f"n_components cannot exceed {most}, the size of the smaller set."
            )
        variables = variables_of(first, self.level, self.process)
        variables += variables_of(second, self.target_level, self.target_process)
        run, variables = alternate(
            partial(_steps, p, count), variables, starts(variables), self._stopping
        )
        x, z = run.state[:p], run.state[p:]
        self._quantifier = Quantifier.of(first, variables[:p], x)
        self._target = Quantifier.of(second, variables[p:], z)
        self._single_target = np.asarray(y).ndim == 1
        self.target_quantifications_ = self._target.tables()
        self.x_weights_, self.y_weights_, self.correlations_ = _canonical(x, z, count)
        self.x_loadings_ = x @ x.T @ self.x_weights_ / len(first)
        self.y_loadings_ = z @ z.T @ self.y_weights_ / len(first)
        variate = self.x_weights_[:, 0] @ x
        extremes = variate.max() ** 2 + variate.min() ** 2
        if self.correlations_[0] > 0.99 and extremes > 0.9 * len(first) > 9:
            warn(
                "The first pair of variates merely singles out one or two rows, a "
                "degenerate fit. Merge rare categories, or choose stronger levels.",
                DegeneracyWarning,
            )
        self._record(run)
        return self

    def transform(self, X: Any, y: Any = None) -> Any:
        """Return the variates of `X`, or the pair of both sets' if `y` is given."""
        variates = self.quantify(X) @ self.x_weights_
        if y is None:
            return variates
        return variates, self._target(self._targets(y, len(variates))) @ self.y_weights_

    def predict(self, X: Any) -> Array:
        """Predict the second set, in its own units, from the variates of `X`."""
        scaled = (
            self.quantify(X) @ self.x_weights_ * self.correlations_ @ self.y_loadings_.T
        )
        predicted = self._target.inverse(scaled)
        return predicted[:, 0] if self._single_target else predicted

    def score(self, X: Any, y: Any) -> float:
        """Return the mean correlation of paired variates, scaled as in training."""
        x, z = (v - v.mean(axis=0) for v in map(np.asarray, self.transform(X, y)))
        sizes = np.linalg.norm(x, axis=0) * np.linalg.norm(z, axis=0)
        return float(divide((x * z).sum(axis=0), sizes).mean())

    def summary(self) -> Summary:
        """Return the correlations, weights, loadings and quantifications as tables."""
        check_is_fitted(self)
        tables = {
            "correlations": by_dimension(self.correlations_[None], ["correlation"]).T
        }
        for side, own in (("x", self._quantifier), ("y", self._target)):
            for name in (f"{side}_weights", f"{side}_loadings"):
                tables[name] = by_dimension(getattr(self, f"{name}_"), own.names)
        tables["target"] = by_variable(self.target_quantifications_, "quantification")
        return self._report({"loss": float(self.loss_history_[-1])}, tables)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags
