"""All variables of a fit, and the table of their cross products."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy import sparse

from ..._typing import Array
from .rescaling import Rescaler
from .sample import Sample
from .variable import Variable

#: Up to this many columns, iterating on the cross table is quicker than on any number
#: of rows. Beyond the second figure, 32 MB, the table is never made.
_SMALL_CROSS_TABLE = 200
_LARGEST_CROSS_TABLE = 2000
#: In between it is used if it is no larger than this many copies of the data.
CROSS_TABLE_COPIES = 4
#: A table is sparse with this many possible patterns for each row; and a weight of the
#: second figure is large.
_PATTERNS_PER_ROW = 100
_EXPANSION = 20
#: Dense products beat sparse ones where this share of a matrix's entries is filled.
_DENSE_ENOUGH = 0.04
#: Rows are multiplied in blocks of this many cells, 4 MB, which stay in the cache.
_BLOCK_CELLS = 2**19


class Variables:
    """The variables of a fit, in the order of their columns.

    Solvers hold the quantifications in one vector, ``values``: the standardised value
    of each entry of each variable that is not linear, end to end.

    Attributes
    ----------
    free : the positions of the variables that are not linear.
    slices : where each variable lies in ``values``; empty for a linear one.
    columns : where each lies in `design`. Those of ``values`` come first, and then one
        for each linear variable.
    owners : shape (n_columns,). The variable that each column of `design` belongs to.
    shares : shape (n_values,). The share of the rows' weight behind each value.
    """

    def __init__(self, members: Iterable[Variable], sample: Sample) -> None:
        self._members = list(members)
        self.sample = sample
        self.free = [j for j, variable in enumerate(self) if not variable.linear]
        self._fixed = {
            j: Rescaler([variable]).standardized(variable.first_guess())
            for j, variable in enumerate(self)
            if variable.linear
        }
        sizes = [0 if variable.linear else len(variable.shares) for variable in self]
        self.slices = [slice(*ends) for ends in pairwise(np.cumsum([0, *sizes]))]
        self.columns = list(self.slices)
        for column, j in enumerate(self._fixed, sum(sizes)):
            self.columns[j] = slice(column, column + 1)
        of_values = np.repeat(np.arange(len(self)), sizes)
        self.owners = np.append(of_values, list(self._fixed)).astype(int)
        self.shares = self.join(self[j].shares for j in self.free)

    def __len__(self) -> int:
        return len(self._members)

    def __iter__(self) -> Iterator[Variable]:
        return iter(self._members)

    def __getitem__(self, position: int) -> Variable:
        return self._members[position]

    @staticmethod
    def join(pieces: Iterable[Array]) -> Array:
        """Make ``values`` of one array for each free variable."""
        return np.concatenate([np.empty(0), *pieces])

    def has_few_distinct_rows(self, limit: int) -> bool:
        """Whether there are at most `limit` rows, once repeated ones count as one."""
        patterns = np.zeros(len(self.sample), dtype=np.intp)
        for variable in self:
            joint = patterns * (len(variable.shares) + 1) + variable.codes
            patterns, distinct = pd.factorize(joint)
            if len(distinct) > limit:
                return False
        return True

    @cached_property
    def n_independent_rows(self) -> float:
        """The sample's size, unless its whole weights cannot be counts.

        Where most patterns of answers never occur, some would occur just once or twice.
        Weights that are all large then expand a sample to its population.
        """
        sample = self.sample
        patterns = sum(np.log(len(variable.shares)) for variable in self)
        is_sparse = patterns > np.log(_PATTERNS_PER_ROW * len(sample))
        if is_sparse and sample.shares.min() * sample.total >= _EXPANSION:
            return float(1 / (sample.shares @ sample.shares))
        return sample.size

    def values_of(self, j: int, values: Array) -> Array:
        """Return the quantification of each entry of one variable, linear or not."""
        return self._fixed.get(j, values[self.slices[j]])

    def by_row(self, values: Array) -> Array:
        """Return the quantified table, shape (n_variables, n_samples)."""
        quantified = np.empty((len(self), len(self.sample)))
        for j, variable in enumerate(self):
            quantified[j] = variable.by_row(self.values_of(j, values))
        return quantified

    def combination(self, values: Array, weights: Array) -> Array:
        """Return the sum of the variables times their `weights`, for each row."""
        total = np.zeros(len(self.sample))
        for j in np.flatnonzero(weights).tolist():
            total += self[j].by_row(weights[j] * self.values_of(j, values))
        return total

    @cached_property
    def rescalers(self) -> dict[int, Rescaler]:
        """The scaling step of each free variable, by its position."""
        return {j: Rescaler([self[j]]) for j in self.free}

    @cached_property
    def _rescaler(self) -> Rescaler:
        return Rescaler([self[j] for j in self.free])

    def first_values(self) -> Array:
        """Return where a descent starts."""
        guesses = self.join(self[j].first_guess() for j in self.free)
        return self._rescaler.standardized(guesses) if self.free else guesses

    def best(self, aims: Array, current: Array) -> Array:
        """Scale each free variable to its own part of `aims`."""
        return self._rescaler.best(aims, current) if self.free else current

    def nearest(self, aims: Array, fallback: Array) -> Array:
        """Do as `best`, but take `fallback` only where the projection vanishes."""
        found = self.best(aims, np.zeros(len(aims)))
        for j in self.free:
            if not found[self.slices[j]].any():
                found[self.slices[j]] = fallback[self.slices[j]]
        return found

    def coefficients(self, values: Array) -> Array:
        """Return Y, shape (n_columns, n_variables), so that `design` @ Y is by row."""
        matrix = np.zeros((len(self.owners), len(self)))
        own = np.append(values, np.ones(len(self._fixed)))
        matrix[np.arange(len(own)), self.owners] = own
        return matrix

    @cached_property
    def design(self) -> sparse.csr_matrix:
        """The dummies of the free variables and the values of the linear ones.

        The shape is (n_samples, n_columns). Each row stores one number per variable,
        which is 0 where the cell is missing.
        """
        shape = (len(self), len(self.sample))
        index_type = np.int32 if np.prod(shape) < 2**31 else np.int64
        columns = np.empty(shape, dtype=index_type)
        heights = np.empty(shape)
        for j, variable in enumerate(self):
            own = self.columns[j]
            columns[j] = np.minimum(variable.codes + own.start, own.stop - 1)
            if variable.linear:
                heights[j] = variable.by_row(self._fixed[j])
            else:
                heights[j] = variable.present
        starts = np.arange(0, columns.size + 1, len(self), dtype=index_type)
        return sparse.csr_matrix(
            (heights.T.ravel(), columns.T.ravel(), starts),
            (len(self.sample), len(self.owners)),
        )

    @cached_property
    def cross_table(self) -> Array | None:
        """``design' W design``, Burt's table; None where the rows are quicker."""
        size = len(self.owners)
        n_cells = len(self) * len(self.sample)
        pays = size <= _SMALL_CROSS_TABLE or size**2 <= CROSS_TABLE_COPIES * n_cells
        if not (self.free and pays and size <= _LARGEST_CROSS_TABLE):
            return None
        return cross_products(self.design, self.sample.shares)

    def basis(self, blocks: Sequence[Array | sparse.csr_matrix]) -> sparse.csr_matrix:
        """Join combinations of each variable's `columns`, one block for each."""
        by_variable = sparse.block_diag(blocks, format="csr")
        return by_variable[np.argsort(np.r_[tuple(self.columns)])]

    def gram(self, basis: sparse.csr_matrix) -> Array:
        """Return the cross products of ``design @ basis``, as a dense matrix."""
        if self.cross_table is None:
            return cross_products(self.design, self.sample.shares, basis)
        return basis.T @ (basis.T @ self.cross_table).T


def cross_products(
    design: sparse.csr_matrix, weights: Array, basis: sparse.csr_matrix | None = None
) -> Array:
    """Return ``Z' diag(weights) Z``, for Z = `design`, or `design` @ `basis`."""
    size = design.shape[1] if basis is None else basis.shape[1]
    total = np.zeros((size, size))
    n_rows = max(_BLOCK_CELLS // size, size)
    for start in range(0, len(weights), n_rows):
        rows = slice(start, start + n_rows)
        block = design[rows] if basis is None else design[rows] @ basis
        roots = np.repeat(np.sqrt(weights[rows]), np.diff(block.indptr))
        block.data = block.data * roots
        if block.nnz < _DENSE_ENOUGH * np.prod(block.shape):
            total += (block.T @ block).toarray()
        else:
            dense = block.toarray()
            total += dense.T @ dense
    return total
