"""Principal components of single and multiple variables together.

A single variable has one quantification. A multiple variable has one per dimension,
and so enters by all its dummies. The components are those of a table Z that holds the
single variables and the dummies, each with a mean square of 1. Z is the design times a
sparse basis, and is never formed.

Under passive missing cells the loss is that of Gifi (1990, section 3.11): a row's
scores are compared with the categories that it has, and with no others. They are then
the *mean* of its observed terms instead of the sum of all.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from ..._fitting.linalg import divide
from ..._typing import Array
from .._data.variables import Variables, cross_products
from .eigenpairs import LARGEST_WRITTEN_OUT, repeatable_eigenpairs
from .extrapolation import Iterates


@dataclass(frozen=True)
class HomogeneousAxes:
    """The leading components of Z.

    Attributes
    ----------
    eigenvalues : shape (count,). The variances of the scores.
    weights : shape (n_variables, count). Those of the single variables; else 0.
    terms : shape (n_columns, count). What each column of the design adds to the scores.
    offset : shape (count,). What centres the scores, once they are means.
    total : the sum of all eigenvalues.
    """

    eigenvalues: Array
    weights: Array
    terms: Array
    offset: Array
    total: float


class Homogeneity:
    """The eigenproblem of some variables, for any quantification of the single ones.

    Attributes
    ----------
    is_multiple : shape (n_variables,).
    passive : whether any cells are passive.
    response_rate : the share of the cells that are not.
    """

    def __init__(self, variables: Variables, is_multiple: Array) -> None:
        self.variables = variables
        self.is_multiple = is_multiple
        varying = [variable for variable in variables if not variable.constant]
        self.passive = any(variable.passive for variable in varying)
        shares = variables.sample.shares
        self._stretches = np.ones(len(shares))
        self.response_rate = 1.0
        if self.passive:
            n_observed = sum(own.present for own in varying)
            self._stretches = divide(len(varying), n_observed)
            self.response_rate = float(np.mean([own.coverage for own in varying]))
        self._weights = shares * self._stretches

        owners = variables.owners[: len(variables.shares)]
        self._dummies = np.flatnonzero(is_multiple[owners])
        self._singles = np.flatnonzero(~is_multiple)
        self._size = len(self._singles) + len(self._dummies)
        self._table = None
        if len(variables.owners) <= LARGEST_WRITTEN_OUT:
            self._table = cross_products(variables.design, self._weights)

        # Z holds constants, which are no components: a unit vector of weights for each
        # variable gives all its observed rows one value. Passive cells leave only their
        # sum constant, and the others then tell who has answered.
        dummy_shares = variables.shares[self._dummies]
        dummy_owners = owners[self._dummies]
        self._means = np.append(np.zeros(len(self._singles)), np.sqrt(dummy_shares))
        observed = np.bincount(dummy_owners, dummy_shares, len(variables))
        rows = np.arange(len(self._singles), self._size)
        self._constants = sparse.csr_matrix(
            (np.sqrt(dummy_shares / observed[dummy_owners]), (rows, dummy_owners)),
            (self._size, len(variables)),
        )

    def _basis(self, values: Array) -> sparse.csr_matrix:
        """Return the matrix, shape (n_columns, size), that takes the design to Z."""
        variables = self.variables
        heights = np.ones(len(variables.owners))
        heights[: len(values)] = values
        heights[self._dummies] = 1 / np.sqrt(variables.shares[self._dummies])
        places = np.cumsum(~self.is_multiple)[variables.owners] - 1
        places[self._dummies] = np.arange(len(self._singles), self._size)
        # A constant multiple variable has a column of zeros, and no place of its own.
        places = np.maximum(places, 0)
        rows = np.arange(len(heights))
        return sparse.csr_matrix((heights, (rows, places)), (len(heights), self._size))

    def _times_table(self, terms: Array) -> Array:
        if self._table is not None:
            return self._table @ terms
        design = self.variables.design
        return design.T @ ((design @ terms).T * self._weights).T

    def _centered(self, weights: Array) -> Array:
        if self.passive:
            return weights
        return weights - self._constants @ (self._constants.T @ weights)

    def axes(self, values: Array, count: int) -> HomogeneousAxes:
        """Find `count` components. Only single variables' ``values`` are read."""
        basis = self._basis(values)
        mean_weights = self._means * self.passive / self.response_rate

        def multiply(weights: Array) -> Array:
            products = basis.T @ self._times_table(basis @ self._centered(weights))
            centring = np.multiply.outer(self._means, mean_weights @ weights)
            return self._centered(products) - centring

        shape = (self._size, self._size)
        operator = LinearOperator(shape, multiply, matmat=multiply, dtype=float)
        eigenvalues, vectors = repeatable_eigenpairs(operator, count)
        vectors = self._centered(vectors)
        weights = np.zeros((len(self.variables), count))
        weights[self._singles] = vectors[: len(self._singles)]
        return HomogeneousAxes(
            eigenvalues,
            weights,
            terms=basis @ vectors,
            offset=mean_weights @ vectors,
            total=self._trace(values),
        )

    def _trace(self, values: Array) -> float:
        variables = self.variables
        if not self.passive:
            return float(
                sum(
                    len(variable.shares) - 1 if multiple else not variable.constant
                    for variable, multiple in zip(
                        variables, self.is_multiple, strict=True
                    )
                )
            )
        total = -self._means @ self._means / self.response_rate
        for j, variable in enumerate(variables):
            squares = variables.values_of(j, values) ** 2
            if self.is_multiple[j] and not variable.constant:
                squares = 1 / variable.shares
            total += squares @ variable.sums(self._weights)
        return float(total)

    def scores(self, axes: HomogeneousAxes) -> Array:
        """Return the training rows' scores, shape (n_samples, count)."""
        sums = self.variables.design @ axes.terms
        return sums * self._stretches[:, None] - axes.offset

    def steps(self, count: int, values: Array) -> Iterates:
        """Maximise the sum of `count` eigenvalues, as `component_steps` does."""
        variables = self.variables
        owners = variables.owners[: len(values)]
        while True:
            axes = self.axes(values, count)
            yield values, float(1 - axes.eigenvalues.mean() / len(variables))

            sums = self._times_table(axes.terms)[: len(values)]
            aims = (sums * axes.weights[owners]).sum(axis=1) / variables.shares
            values = variables.best(aims, values)
