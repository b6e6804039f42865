"""Model steps for principal components and common factors. Variables are rows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import minimize
from scipy.sparse.linalg import LinearOperator

from .._fitting.linalg import column_signs, divide, top_eigenpairs
from .._typing import Array
from ._variables import Variable

#: The least uniqueness; a variable that reaches it is a Heywood case.
LEAST_UNIQUENESS = 0.005
_LARGEST_BURT = 200


class Indicators:
    """The categories of variables as centred dummies of unit mean square."""

    def __init__(self, variables: Sequence[Variable], n: int) -> None:
        self.variables, self.n = variables, n
        self.edges = np.cumsum([0, *(len(v.counts) for v in variables)])
        codes = np.array([v.codes for v in variables], dtype=np.int32).reshape(-1, n).T
        observed = codes < np.diff(self.edges)
        columns = (codes + self.edges[:-1].astype(np.int32))[observed]
        self.counts = np.bincount(columns, minlength=self.edges[-1])
        pointers = np.append(0, np.cumsum(observed.sum(axis=1)))
        entries = np.sqrt(n / self.counts)[columns]
        self.matrix = sparse.csr_matrix(
            (entries, columns, pointers), (n, self.edges[-1])
        )
        owners = np.repeat(np.arange(len(variables)), np.diff(self.edges))
        means = np.sqrt(self.counts / observed.sum(axis=0)[owners])
        self._trivial = sparse.csr_matrix(
            (means, (np.arange(len(owners)), owners)), (len(owners), len(variables))
        )

    def center(self, x: Array) -> Array:
        """Remove from category coefficients what is constant within a variable."""
        return x - self._trivial @ (self._trivial.T @ x)


@dataclass(frozen=True)
class Components:
    """Eigenvalues, the weights of single variables and of dummies, and the scores."""

    eigenvalues: Array
    single: Array
    multiple: Array
    scores: Array


def principal_components(values: Array, dummies: Indicators, count: int) -> Components:
    """Decompose the cross products of quantified variables and dummies together."""
    m, n, g = len(values), dummies.n, dummies.matrix

    def scores(x: Array) -> Array:
        return values.T @ x[:m] + g @ dummies.center(x[m:])

    def apply(x: Array) -> Array:
        s = scores(x)
        return np.concatenate([values @ s, dummies.center(g.T @ s)]) / n

    size = m + g.shape[1]
    if size > _LARGEST_BURT and g.shape[1]:
        matrix = LinearOperator((size, size), apply, matmat=apply, dtype=float)
    elif g.shape[1]:
        burt = dummies.center(dummies.center((g.T @ g).toarray()).T)
        cross = dummies.center(g.T @ values.T)
        matrix = np.block([[values @ values.T, cross.T], [cross, burt]]) / n
    else:
        matrix = values @ values.T / n
    eigenvalues, vectors = top_eigenpairs(matrix, count)
    vectors = vectors * column_signs(vectors)
    return Components(
        eigenvalues, vectors[:m], dummies.center(vectors[m:]), scores(vectors)
    )


def component_steps(
    dummies: Indicators, count: int, variables: list[Variable], values: Array
) -> Iterator[tuple[Array, float]]:
    """Given the scores, each variable is scaled to its own reconstruction."""
    total = len(variables) + len(dummies.variables)
    while True:
        found = principal_components(values, dummies, count)
        yield values, float(1 - found.eigenvalues.sum() / (total * count))
        aims = found.single @ found.scores.T
        values = np.array(
            [v.best(aim, q) for v, aim, q in zip(variables, aims, values, strict=True)]
        ).reshape(values.shape)


def common_factors(
    correlations: Array, count: int, start: Array | None = None
) -> tuple[Array, Array, float]:
    """Return least-squares loadings and uniquenesses, and what they leave."""

    def loadings(uniquenesses: Array) -> Array:
        values, vectors = top_eigenpairs(correlations - np.diag(uniquenesses), count)
        return vectors * column_signs(vectors) * np.sqrt(values)

    def objective(uniquenesses: Array) -> tuple[float, Array]:
        a = loadings(uniquenesses)
        residuals = correlations - np.diag(uniquenesses) - a @ a.T
        return float((residuals**2).sum()), -2 * np.diag(residuals)

    if start is None:
        start = np.clip(divide(1.0, np.diag(np.linalg.pinv(correlations))), 0.05, 1)
    found = minimize(
        objective,
        start,
        jac=True,
        method="L-BFGS-B",
        bounds=[(LEAST_UNIQUENESS, 1)] * len(start),
        options={"ftol": 1e-15, "gtol": 1e-9},
    )
    return loadings(found.x), found.x, float(found.fun)


def factor_steps(
    count: int, variables: list[Variable], values: Array
) -> Iterator[tuple[Array, float]]:
    """Move each variable so that its correlations near the model's (majorisation)."""
    n, uniquenesses = values.shape[1], None
    while True:
        correlations = values @ values.T / n
        loadings, uniquenesses, loss = common_factors(correlations, count, uniquenesses)
        yield values, loss
        values = values.copy()
        for j, variable in enumerate(variables):
            gaps = loadings @ loadings[j] - correlations[j]
            gaps[j] = 0
            bound = np.abs(correlations).sum(axis=1).max()
            values[j] = variable.best(values[j] + gaps @ values / bound, values[j])
            correlations[j] = correlations[:, j] = values @ values[j] / n
