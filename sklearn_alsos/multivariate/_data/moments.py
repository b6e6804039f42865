"""The weighted covariances and category means of quantified variables.

Solvers ask for nothing else. So a table with few categories can be replaced by their
cross table, on which an iteration takes the same time for any number of rows.
"""

from abc import ABC, abstractmethod

import numpy as np

from ..._typing import Array
from .variables import Variables


class TableMoments(ABC):
    """The variables under quantifications that a solver keeps changing."""

    def __init__(self, variables: Variables, values: Array) -> None:
        self.variables = variables
        self._values = values.copy()

    @property
    def values(self) -> Array:
        """A copy of the present quantifications."""
        return self._values.copy()

    def values_of(self, j: int) -> Array:
        """Return a copy of those of one free variable."""
        return self._values[self.variables.slices[j]].copy()

    def replace(self, j: int, own: Array) -> None:
        """Give one free variable new quantifications."""
        self._values[self.variables.slices[j]] = own
        self._update(j, own)

    def replace_all(self, values: Array) -> None:
        """Give all free variables new quantifications."""
        for j in self.variables.free:
            self.replace(j, values[self.variables.slices[j]])

    @abstractmethod
    def _update(self, j: int, own: Array) -> None:
        """Bring what is derived from variable j up to date."""

    @abstractmethod
    def correlations(self) -> Array:
        """Return shape (n_variables, n_variables); a constant variable has zeros."""

    @abstractmethod
    def correlations_of(self, j: int) -> Array:
        """Return one row of `correlations`."""

    @abstractmethod
    def means(self, j: int, weights: Array) -> Array:
        """Average the sum of the variables times `weights` in each entry of j."""

    @abstractmethod
    def all_means(self, left: Array, right: Array) -> Array:
        """Join `means` for all free variables j, with the weights ``right @ left[j]``.

        Both arguments have shape (n_variables, rank).
        """


class CrossMoments(TableMoments):
    """Moments from the cross table B, through ``B @ Y`` (see `coefficients`)."""

    def __init__(self, variables: Variables, values: Array, table: Array) -> None:
        super().__init__(variables, values)
        self._table = table
        self.replace_all(values)

    def replace_all(self, values: Array) -> None:
        self._values = values.copy()
        self._coefficients = self.variables.coefficients(values)
        self._sums = self._table @ self._coefficients  # (n_columns, n_variables)

    def _update(self, j: int, own: Array) -> None:
        columns = self.variables.columns[j]
        self._coefficients[columns, j] = own
        self._sums[:, j] = own @ self._table[columns]

    def correlations(self) -> Array:
        return self._coefficients.T @ self._sums

    def correlations_of(self, j: int) -> Array:
        columns = self.variables.columns[j]
        return self._coefficients[columns, j] @ self._sums[columns]

    def means(self, j: int, weights: Array) -> Array:
        return self._sums[self.variables.slices[j]] @ weights / self.variables[j].shares

    def all_means(self, left: Array, right: Array) -> Array:
        shares = self.variables.shares
        owners = self.variables.owners[: len(shares)]
        return (self._sums[: len(shares)] @ right * left[owners]).sum(axis=1) / shares


class RowMoments(TableMoments):
    """Moments from the quantified rows, each times the root of its weight."""

    def __init__(self, variables: Variables, values: Array) -> None:
        super().__init__(variables, values)
        self._roots = np.sqrt(variables.sample.shares)
        self._rows = variables.by_row(values)  # (n_variables, n_samples)
        self._rows *= self._roots

    def _update(self, j: int, own: Array) -> None:
        self._rows[j] = self.variables[j].by_row(own) * self._roots

    def correlations(self) -> Array:
        return self._rows @ self._rows.T

    def correlations_of(self, j: int) -> Array:
        return self._rows @ self._rows[j]

    def means(self, j: int, weights: Array) -> Array:
        return self._averaged(j, weights @ self._rows)

    def all_means(self, left: Array, right: Array) -> Array:
        scores = right.T @ self._rows
        free = self.variables.free
        return self.variables.join(self._averaged(j, left[j] @ scores) for j in free)

    def _averaged(self, j: int, rooted: Array) -> Array:
        variable = self.variables[j]
        return variable.sums(rooted * self._roots) / variable.shares


def moments_of(variables: Variables, values: Array) -> TableMoments:
    """Return the quicker of the two, in which a missing cell is at the mean."""
    if variables.cross_table is None:
        return RowMoments(variables, values)
    return CrossMoments(variables, values, variables.cross_table)
