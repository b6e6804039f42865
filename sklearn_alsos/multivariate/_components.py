"""Principal components of single and multiple variables together.

A single variable has one quantification, a row of Q. A multiple variable has one per
dimension, and so enters by all its dummies, columns of G. With C the centring of the
dummies, the components are those of the table ``Z = [Q', G C]``.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from .._fitting.linalg import LARGEST_DENSE, column_signs, top_eigenpairs
from .._typing import Array
from ._phases import Iterates
from ._variable import Variable, rescale_each


class Indicators:
    """The categories of the multiple variables, as dummies of unit mean square.

    Centring would fill the sparse matrix, so it is applied to coefficients instead:
    ``matrix @ center(x)`` is the combination x of the centred dummies.

    Attributes
    ----------
    edges : shape (n_variables + 1,). Where each variable's categories begin.
    counts : shape (n_categories,). The number of rows in each category.
    matrix : G, sparse, shape (n_samples, n_categories). A row has the value
        ``sqrt(n_samples / count)`` in each of its categories.
    """

    def __init__(self, variables: Sequence[Variable], n_samples: int) -> None:
        self.n_variables = len(variables)
        self.n_samples = n_samples
        sizes = np.array([len(variable.counts) for variable in variables], dtype=int)
        self.edges = np.append(0, np.cumsum(sizes))
        n_categories = self.edges[-1]

        codes = np.array([variable.codes for variable in variables], dtype=np.int32)
        codes = codes.reshape(self.n_variables, n_samples).T
        observed = codes < sizes
        categories = (codes + self.edges[:-1].astype(np.int32))[observed]
        self.counts = np.bincount(categories, minlength=n_categories)
        row_starts = np.append(0, np.cumsum(observed.sum(axis=1), dtype=np.int64))
        heights = np.sqrt(n_samples / self.counts)
        self.matrix = sparse.csr_matrix(
            (heights[categories], categories, row_starts), (n_samples, n_categories)
        )

        # For each variable, the unit vector of coefficients that gives all its
        # observed rows the same value: sqrt(count / n_observed) per category.
        owners = np.repeat(np.arange(self.n_variables), sizes)
        n_observed = observed.sum(axis=0)
        constants = np.sqrt(self.counts / n_observed[owners])
        self._constants = sparse.csr_matrix(
            (constants, (np.arange(n_categories), owners)),
            (n_categories, self.n_variables),
        )

    def center(self, coefficients: Array) -> Array:
        """Remove from category coefficients what is constant within a variable."""
        return coefficients - self._constants @ (self._constants.T @ coefficients)

    def points(self, coefficients: Array) -> list[Array]:
        """Return, for each variable, what its categories add to a row's scores."""
        heights = np.sqrt(self.n_samples / self.counts)
        points = coefficients * heights[:, None]
        return np.split(points, self.edges[1:])[:-1]


@dataclass(frozen=True)
class PrincipalAxes:
    """The leading eigenpairs of ``Z' Z / n_samples``.

    Attributes
    ----------
    eigenvalues : shape (n_components,). The variances of the scores.
    single : shape (n_single, n_components). The weights of the single variables.
    multiple : shape (n_categories, n_components). The weights of the dummies.
    scores : shape (n_samples, n_components). Z times the weights.
    """

    eigenvalues: Array
    single: Array
    multiple: Array
    scores: Array


def principal_axes(quantified: Array, dummies: Indicators, count: int) -> PrincipalAxes:
    """Find `count` components of the single variables and the dummies."""
    n_single = len(quantified)
    eigenvalues, vectors = top_eigenpairs(_cross_products(quantified, dummies), count)
    vectors = vectors * column_signs(vectors)
    return PrincipalAxes(
        eigenvalues,
        single=vectors[:n_single],
        multiple=dummies.center(vectors[n_single:]),
        scores=_combine(quantified, dummies, vectors),
    )


def _combine(quantified: Array, dummies: Indicators, weights: Array) -> Array:
    """Return ``Z @ weights``."""
    n_single = len(quantified)
    of_singles = quantified.T @ weights[:n_single]
    return of_singles + dummies.matrix @ dummies.center(weights[n_single:])


def _cross_products(quantified: Array, dummies: Indicators) -> Array | LinearOperator:
    """Return ``Z' Z / n_samples``; with many categories, only as an operator."""
    n_samples = dummies.n_samples
    if not dummies.n_variables:
        return quantified @ quantified.T / n_samples

    matrix = dummies.matrix
    size = len(quantified) + matrix.shape[1]
    if size <= LARGEST_DENSE:
        burt_table = (matrix.T @ matrix).toarray()
        among_dummies = dummies.center(dummies.center(burt_table).T)
        among_singles = quantified @ quantified.T
        between = dummies.center(matrix.T @ quantified.T)
        blocks = [[among_singles, between.T], [between, among_dummies]]
        return np.block(blocks) / n_samples

    def multiply(weights: Array) -> Array:
        scores = _combine(quantified, dummies, weights)
        products = [quantified @ scores, dummies.center(matrix.T @ scores)]
        return np.concatenate(products) / n_samples

    return LinearOperator((size, size), multiply, matmat=multiply, dtype=float)


def component_steps(
    dummies: Indicators, count: int, variables: list[Variable], quantified: Array
) -> Iterates:
    """Maximise the sum of `count` eigenvalues over the single `variables`.

    Given the scores, each is scaled to its own reconstruction. No eigenvalue exceeds
    the number of variables, so ``1 - mean eigenvalue / n_variables`` is a loss.
    """
    n_variables = len(variables) + dummies.n_variables
    while True:
        axes = principal_axes(quantified, dummies, count)
        yield quantified, float(1 - axes.eigenvalues.sum() / (n_variables * count))

        reconstructions = axes.single @ axes.scores.T
        quantified = rescale_each(variables, reconstructions, quantified)
