"""The additive model with a regression for each subject.

Given the subjects' slopes, the residual of a row is ``sum_j c_j q_j + c_0``, over all
variables q, with 1 as the target's c. The loss is then a quadratic form in the
quantifications. It can be followed on the rows or, where the subjects are few beside
the rows, on a cross table for each subject.
"""

from abc import ABC, abstractmethod
from contextlib import suppress
from itertools import pairwise

import numpy as np
from scipy import sparse

from ..._fitting.linalg import divide, solve_normal
from ..._typing import Array
from .._data.variables import CROSS_TABLE_COPIES, Variables, cross_products
from .extrapolation import Iterates

#: A system is clearly regular if each term keeps this share of its sum of squares
#: beside the terms before it.
_LEAST_PIVOT = 1e-8


class SubjectResiduals(ABC):
    """The residuals of all subjects' regressions, as the quantifications change."""

    def __init__(self, subjects: Array, variables: Variables) -> None:
        self._variables = variables
        self._order = np.argsort(subjects, kind="stable")
        edges = np.append(0, np.cumsum(np.bincount(subjects)))
        #: Each subject's rows, once they are in `_order`.
        self._rows = [slice(*ends) for ends in pairwise(edges)]
        self._weights = variables.sample.shares[self._order]

    def regress(self, values: Array) -> tuple[Array, float]:
        """Fit each subject, and return the coefficients and the loss.

        The coefficients have shape (n_subjects, n_factors + 1), with the intercept
        last. A slope that a subject's rows leave open is as small as it can be.
        """
        grams = self._grams(values)
        target = len(self._variables) - 1
        terms = np.delete(np.arange(target + 2), target)
        moments = grams[:, target, terms]
        coefficients = _solve_each(grams[:, terms][:, :, terms], moments)
        self._begin(np.insert(-coefficients, target, 1.0, axis=1))
        return coefficients, max(1 - float(np.sum(coefficients * moments)), 0.0)

    @abstractmethod
    def _grams(self, values: Array) -> Array:
        """Return each subject's cross products of the variables and a constant."""

    @abstractmethod
    def _begin(self, weights: Array) -> None:
        """Take each subject's c, shape (n_subjects, n_variables + 1)."""

    @abstractmethod
    def derivatives(self, j: int) -> tuple[Array, Array]:
        """Return half the loss's first and second derivative in each entry of j."""

    @abstractmethod
    def move(self, j: int, change: Array) -> None:
        """Add `change` to the quantifications of j."""


def _solve_each(grams: Array, moments: Array) -> Array:
    """Do as `solve_normal`, but several times as fast where no system is singular."""
    with suppress(np.linalg.LinAlgError):
        pivots = np.linalg.cholesky(grams).diagonal(axis1=1, axis2=2) ** 2
        if (pivots > _LEAST_PIVOT * grams.diagonal(axis1=1, axis2=2)).all():
            return np.linalg.solve(grams, moments[..., None])[..., 0]
    return solve_normal(grams, moments)


class _OnCrossTables(SubjectResiduals):
    def __init__(self, subjects: Array, variables: Variables) -> None:
        super().__init__(subjects, variables)
        constant = sparse.csr_matrix(np.ones((len(subjects), 1)))
        design = sparse.hstack([variables.design, constant], format="csr")
        self._tables = np.array(
            [
                cross_products(design[self._order[rows]], self._weights[rows])
                for rows in self._rows
            ]
        )
        self._owners = np.append(variables.owners, len(variables))

    def _grams(self, values: Array) -> Array:
        coefficients = np.pad(self._variables.coefficients(values), (0, 1))
        coefficients[-1, -1] = 1
        self._values = coefficients.sum(axis=1)
        sums = self._tables.reshape(-1, len(coefficients)) @ coefficients
        return coefficients.T @ sums.reshape(-1, *coefficients.shape)

    def _begin(self, weights: Array) -> None:
        by_column = weights[:, self._owners]
        # The subjects' tables, each times the outer product of its c, added up.
        self._form = np.empty(self._tables.shape[1:])
        for j in self._variables.free:
            own = self._variables.slices[j]
            products = weights[:, j, None] * by_column
            self._form[own] = np.einsum("sab,sb->ab", self._tables[:, own], products)

    def derivatives(self, j: int) -> tuple[Array, Array]:
        own = self._variables.slices[j]
        return self._form[own] @ self._values, self._form.diagonal()[own]

    def move(self, j: int, change: Array) -> None:
        self._values[self._variables.slices[j]] += change


class _OnRows(SubjectResiduals):
    def __init__(self, subjects: Array, variables: Variables) -> None:
        super().__init__(subjects, variables)
        self._subjects = subjects[self._order]
        self._codes = [variable.codes[self._order] for variable in variables]

    def _grams(self, values: Array) -> Array:
        variables = self._variables
        self._table = np.ones((len(variables) + 1, len(self._subjects)))
        for j, codes in enumerate(self._codes):
            self._table[j] = np.append(variables.values_of(j, values), 0)[codes]
        rooted = self._table * np.sqrt(self._weights)
        return np.array([rooted[:, rows] @ rooted[:, rows].T for rows in self._rows])

    def _begin(self, weights: Array) -> None:
        self._slopes = weights.T.copy()
        pairs = zip(weights, self._rows, strict=True)
        self._residuals = np.hstack([own @ self._table[:, rows] for own, rows in pairs])

    def derivatives(self, j: int) -> tuple[Array, Array]:
        slopes = self._slopes[j][self._subjects]
        weighted = slopes * self._weights
        size = len(self._variables[j].shares)
        first = np.bincount(self._codes[j], weighted * self._residuals, size)
        second = np.bincount(self._codes[j], weighted * slopes, size)
        return first[:size], second[:size]

    def move(self, j: int, change: Array) -> None:
        slopes = self._slopes[j][self._subjects]
        self._residuals += slopes * np.append(change, 0)[self._codes[j]]


class WeightedAdditive:
    """The solver for rows whose `subjects` are numbered from 0."""

    def __init__(self, subjects: Array) -> None:
        self.subjects = subjects
        self._residuals: dict[Variables, SubjectResiduals] = {}

    def residuals(self, variables: Variables) -> SubjectResiduals:
        """Return the quicker route, which is prepared once for these variables."""
        if variables not in self._residuals:
            table_cells = (self.subjects.max() + 1) * len(variables.owners) ** 2
            data_cells = len(variables) * len(self.subjects)
            small = table_cells <= CROSS_TABLE_COPIES * data_cells
            route = _OnCrossTables if small and variables.free else _OnRows
            self._residuals[variables] = route(self.subjects, variables)
        return self._residuals[variables]

    def __call__(self, variables: Variables, values: Array) -> Iterates:
        """Minimise 1 - R² of the last variable.

        In one variable's entries the loss is ``sum h (q - q0)² + 2 g (q - q0)``. The
        projection weights the entries by their shares s instead of h. With m the
        largest h / s, the loss is majorised by ``m * sum s (q - q0 + g / (m s))²``, so
        the projection of ``q0 - g / (m s)`` lowers it.
        """
        residuals = self.residuals(variables)
        while True:
            yield values, residuals.regress(values)[1]

            values = values.copy()
            for j in variables.free:
                own = variables.slices[j]
                shares = variables[j].shares
                first, second = residuals.derivatives(j)
                aims = values[own] - divide(first / shares, (second / shares).max())
                scaled = variables.rescalers[j].best(aims, values[own])
                residuals.move(j, scaled - values[own])
                values[own] = scaled
