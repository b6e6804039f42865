"""Errors about one entry of the data, which name it by its labels.

The checks see plain arrays, and know only where the entry stands. Their callers know
the labels, and add them with `naming`.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
import pandas as pd

from .._typing import Array
from .cells import Cells
from .labels import Labels

#: Given an entry's position on each axis, says which entry that is.
Describe = Callable[..., str]


class EntryError(ValueError):
    """Its arguments are the problem, the remedy, and the position of the entry."""

    def __str__(self) -> str:
        problem, remedy, _ = self.args
        return f"{problem}. {remedy}"


def refuse_entries(faulty: Array, problem: str, remedy: str) -> None:
    """Raise an `EntryError` for the first entry that is marked, if any is."""
    if faulty.any():
        position = np.unravel_index(faulty.argmax(), faulty.shape)
        raise EntryError(problem, remedy, position)


@contextmanager
def naming(describe: Describe) -> Iterator[None]:
    """Complete the message of an `EntryError` with the name of its entry."""
    try:
        yield
    except EntryError as error:
        problem, remedy, position = error.args
        raise ValueError(f"{problem} (see {describe(*position)}). {remedy}") from None


def label_at(labels: Labels, position: int) -> str:
    """Return a label, or else the position, as the user would type it."""
    if labels is None:
        return str(position)
    return repr(labels[position : position + 1].tolist()[0])


def in_matrices(subjects: Labels, rows: Labels, columns: Labels, m: int) -> Describe:
    """Describe the entries of `m` subjects' matrices."""

    def describe(subject: int, row: int, column: int) -> str:
        cell = f"row {label_at(rows, row)}, column {label_at(columns, column)}"
        return cell if m == 1 else f"subject {label_at(subjects, subject)}, {cell}"

    return describe


def in_cells(index: pd.MultiIndex) -> Describe:
    """Describe the entries of a Series of cells."""

    def describe(position: int) -> str:
        labels = map(label_at, index.levels, [own[position] for own in index.codes])
        return f"the cell ({', '.join(labels)})"

    return describe


def in_list(cells: Cells, subjects: Labels) -> Describe:
    """Describe the listed entries of matrices whose objects have no labels."""
    describe = in_matrices(subjects, None, None, cells.shape[0])
    return lambda i: describe(cells.subject[i], cells.row[i], cells.column[i])
