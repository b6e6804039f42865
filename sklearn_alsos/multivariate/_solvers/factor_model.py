"""Correlations as ``L L' + diag(u)``, and what such a model expects of a row."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import minimize
from scipy.sparse.linalg import LinearOperator, minres

from ..._fitting.linalg import column_signs, divide, top_eigenpairs
from ..._pickling import DropsCaches
from ..._typing import Array

#: The least uniqueness of a common factor model, which keeps its correlation matrix
#: invertible. A variable that reaches it is a Heywood case.
LEAST_UNIQUENESS = 0.005
#: The search for uniquenesses starts well clear of that bound.
_LEAST_FIRST_UNIQUENESS = 0.05
#: That search runs almost to rounding error, so that changes in the loss between
#: iterations come from the scaling alone.
_SEARCH_TOLERANCES = {"ftol": 1e-15, "gtol": 1e-9}
#: Newton's step after it: the distance over which gradients are compared, how often,
#: and the length beyond which the minimum is too flat to be improved.
_PROBE = 1e-7
_NEWTON_PRODUCTS = 10
_LONGEST_NEWTON_STEP = 1e-4
#: The error variance of components that fit perfectly: it keeps their scores defined
#: for a row with too few observed cells.
_LEAST_ERROR_VARIANCE = 1e-8


@dataclass(frozen=True)
class FactorModel(DropsCaches):
    """Standardised variables as ``L x + e``, with x standard normal and e independent.

    Attributes
    ----------
    loadings : L, shape (n_variables, count).
    uniquenesses : the variances of e, shape (n_variables,).
    """

    loadings: Array
    uniquenesses: Array

    @cached_property
    def evidence_weights(self) -> Array:
        """``diag(1 / u) L``: times a row's observed cells, its evidence about x."""
        return self.loadings / self.uniquenesses[:, None]

    def posterior(self, evidence: Array, missing: Array) -> tuple[Array, Array]:
        """Return what rows' observed cells say about their x.

        Over the observed variables, x has the covariance ``V = (I + L' L / u)^-1``
        and the mean ``V @ evidence``.

        Parameters
        ----------
        evidence : shape (count, n_rows).
        missing : shape (n_variables, n_rows), 1 for a missing cell and else 0.

        Returns
        -------
        The means, shape (count, n_rows), and roots C of the covariances ``V = C' C``,
        shape (count, count, n_rows).
        """
        count = self.loadings.shape[1]
        products = np.einsum("ja,jb->abj", self.loadings, self.evidence_weights)
        precisions = products @ (1 - missing)
        precisions[np.arange(count), np.arange(count)] += 1
        roots = _inverse_cholesky(precisions)
        whitened = np.einsum("abn,bn->an", roots, evidence)
        return np.einsum("abn,an->bn", roots, whitened), roots

    def regression_weights(self) -> Array:
        """Return the weights of complete rows in the mean of x."""
        count = self.loadings.shape[1]
        precision = np.eye(count) + self.loadings.T @ self.evidence_weights
        return np.linalg.solve(precision, self.evidence_weights.T).T

    def inverse(self) -> Array:
        """Return the inverse of the model's correlation matrix (Woodbury's formula)."""
        explained = self.regression_weights() @ self.evidence_weights.T
        return np.diag(1 / self.uniquenesses) - explained

    def discrepancy(self, correlations: Array) -> float:
        """Return minus twice a row's log-likelihood, less that under independence."""
        inverse = self.inverse()
        log_determinant = -np.linalg.slogdet(inverse)[1]
        full = _with_unit_diagonal(correlations)
        return float(log_determinant + np.sum(inverse * full) - len(full))


def _inverse_cholesky(matrices: Array) -> Array:
    """Return C with ``C' C`` the inverse of each matrix; `matrices` is overwritten.

    The shapes are (r, r, n). Eliminating in all matrices at once is many times as fast
    as LAPACK on one small matrix after another.
    """
    roots = np.zeros(matrices.shape)
    for a in range(len(matrices)):
        roots[a, a] = 1
        pivots = np.sqrt(matrices[a, a])
        below = matrices[a + 1 :, a] / pivots
        roots[a, : a + 1] /= pivots
        matrices[a + 1 :, a + 1 :] -= below[:, None] * below
        roots[a + 1 :, : a + 1] -= below[:, None] * roots[a, : a + 1]
    return roots


def _with_unit_diagonal(correlations: Array) -> Array:
    """Let a constant variable, whose row is 0, count as an independent one."""
    full = correlations.copy()
    np.fill_diagonal(full, 1)
    return full


def least_squares_factors(correlations: Array, count: int) -> tuple[FactorModel, float]:
    """Minimise ``|R - diag(u) - L L'|²``, and return that loss too.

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

    # The search starts from what each variable's regression on the others leaves.
    unexplained = divide(1.0, np.diag(np.linalg.pinv(correlations, hermitian=True)))
    start = np.clip(unexplained, _LEAST_FIRST_UNIQUENESS, 1)
    best, loss = _searched(loss_and_gradient, start, LEAST_UNIQUENESS, 1)
    return FactorModel(best_loadings(correlations - np.diag(best)), best), loss


def likeliest_factors(
    correlations: Array, count: int, near: FactorModel | None = None
) -> FactorModel:
    """Maximise the normal likelihood, from the uniquenesses of `near` if it is given.

    For any u, let t and V be the leading eigenpairs of ``R / sqrt(u u')``, with t at
    least 1. The best L is ``sqrt(u) V sqrt(t - 1)``, and the discrepancy is then
    ``sum(log u + 1 / u) + sum(log t - t + 1)``, up to a constant (Lawley and Maxwell).
    """
    correlations = _with_unit_diagonal(correlations)

    def best_model(logarithms: Array) -> tuple[FactorModel, Array]:
        roots = np.exp(logarithms / 2)
        values, vectors = top_eigenpairs(correlations / np.outer(roots, roots), count)
        values = np.maximum(values, 1)
        loadings = roots[:, None] * vectors * np.sqrt(values - 1)
        return FactorModel(loadings, roots**2), values

    def loss_and_gradient(logarithms: Array) -> tuple[float, Array]:
        model, values = best_model(logarithms)
        u = model.uniquenesses
        loss = np.sum(logarithms + 1 / u) + np.sum(np.log(values) - values + 1)
        return float(loss), ((model.loadings**2).sum(axis=1) + u - 1) / u

    if near is None:
        near = principal_factors(
            *top_eigenpairs(correlations, count), len(correlations)
        )
        start = np.maximum(near.uniquenesses, _LEAST_FIRST_UNIQUENESS)
    else:
        start = near.uniquenesses
    best, _ = _searched(loss_and_gradient, np.log(start), np.log(LEAST_UNIQUENESS), 0)
    return best_model(best)[0]


def _searched(
    loss_and_gradient: Callable[[Array], tuple[float, Array]],
    start: Array,
    lowest: float,
    highest: float,
) -> tuple[Array, float]:
    """Return the minimum within bounds, and the loss there.

    A search that compares losses finds only half of its digits. One step of Newton's
    method, which needs the gradient alone, finds most of the others.
    """
    found = minimize(
        loss_and_gradient,
        start,
        jac=True,
        method="L-BFGS-B",
        bounds=[(lowest, highest)] * len(start),
        options=_SEARCH_TOLERANCES,
    )
    free = (lowest < found.x) & (found.x < highest)
    gradient = free * found.jac

    def curvature(direction: Array) -> Array:
        length = divide(_PROBE, float(np.linalg.norm(direction)))
        moved = loss_and_gradient(found.x + length * direction)[1]
        return divide(free * moved - gradient, length)

    hessian = LinearOperator((len(start),) * 2, curvature, dtype=float)
    step = minres(hessian, gradient, rtol=1e-4, maxiter=_NEWTON_PRODUCTS)[0]
    best = np.clip(found.x - step, lowest, highest)
    loss, new_gradient = loss_and_gradient(best)
    is_small = np.abs(step).max() < _LONGEST_NEWTON_STEP
    if is_small and np.linalg.norm(free * new_gradient) < np.linalg.norm(gradient):
        return best, loss
    return found.x, float(found.fun)


def principal_factors(eigenvalues: Array, vectors: Array, total: float) -> FactorModel:
    """Return the model that eigenpairs of correlations suggest, without a search.

    As in probabilistic PCA, each eigenvalue gives up the mean of those that are left
    out of the `total`. Each variable then keeps what the factors leave of it.
    """
    left_out = (total - eigenvalues.sum()) / max(total - len(eigenvalues), 1)
    loadings = vectors * np.sqrt(np.maximum(eigenvalues - max(left_out, 0), 0))
    uniquenesses = 1 - (loadings**2).sum(axis=1)
    return FactorModel(loadings, np.maximum(uniquenesses, _LEAST_ERROR_VARIANCE))
