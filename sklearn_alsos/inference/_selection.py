"""Which subjects, rows and columns go into one refit."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .._typing import Array
from ._study import Study, observed_cells

#: This many cells may well be equal. A fit refuses a matrix of more that all are.
_FEW_CELLS = 2
#: Values within this share of their size differ by rounding error alone.
_CONSTANT = 1e-13


@dataclass(frozen=True)
class Selection:
    """Positions along each axis of a study's stack; they may repeat."""

    subjects: Array
    rows: Array
    columns: Array

    @classmethod
    def everything(cls, study: Study) -> Self:
        """Select the data as they are."""
        return cls(*(np.arange(size) for size in study.values.shape))

    @classmethod
    def of_units(cls, study: Study, drawn: Array) -> Self:
        """Select the subjects or respondents that were drawn."""
        if study.by_respondent:
            return replace(cls.everything(study), rows=drawn)
        return replace(cls.everything(study), subjects=drawn)

    @classmethod
    def without_object(cls, study: Study, index: int) -> Self:
        """Select all of square data but one object."""
        whole = cls.everything(study)
        others = np.delete(whole.rows, index)
        return replace(whole, rows=others, columns=others)

    def values(self, study: Study) -> Array:
        """Return the selected stack."""
        return study.values[np.ix_(self.subjects, self.rows, self.columns)]

    def links(self, study: Study) -> Array:
        """Return which rows and columns some subject compared, (n_rows, n_columns)."""
        links = observed_cells(self.values(study), study.square).max(axis=0)
        return links | links.T if study.square else links

    def fittable(self, study: Study) -> Self:
        """Return the largest part that a fit accepts; it may have no subject.

        Its points are all connected, and each of its subjects says something.
        """
        now = self
        while True:
            now = replace(now, subjects=now.subjects[now._informative(study)])
            if not len(now.subjects):
                return now
            rows, columns = _largest_group(now.links(study), study.square)
            if rows.all() and columns.all():
                return now
            now = replace(now, rows=now.rows[rows], columns=now.columns[columns])

    def _informative(self, study: Study) -> Array:
        """Return which subjects have cells, and varied ones where a fit needs that."""
        values = self.values(study)
        observed = observed_cells(values, study.square)
        counts = observed.sum(axis=(1, 2)) // (1 + study.symmetric)
        cells = None if study.pooled else (1, 2)
        low = values.min(axis=cells, where=observed, initial=np.inf)
        high = values.max(axis=cells, where=observed, initial=-np.inf)
        varied = high - low > _CONSTANT * np.abs(high)
        useful = (counts > 0) & varied.any()
        if study.estimator.conditionality == "matrix":
            useful &= varied | (counts <= _FEW_CELLS)
        return useful


def _largest_group(links: Array, square: bool) -> tuple[Array, Array]:
    """Return which rows and which columns are in the largest connected group."""
    n_rows, n_columns = links.shape
    if links.sum() == n_rows * (n_columns - square):
        return np.ones(n_rows, dtype=bool), np.ones(n_columns, dtype=bool)
    offset = 0 if square else n_rows
    rows, columns = np.nonzero(links)
    shape = (offset + n_columns, offset + n_columns)
    graph = sparse.coo_matrix((links[links], (rows, columns + offset)), shape)
    _, groups = connected_components(graph, directed=False)
    largest = groups == np.bincount(groups).argmax()
    return largest[:n_rows], largest[offset:]
