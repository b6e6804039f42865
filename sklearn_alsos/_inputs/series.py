"""Cells given one by one: a pandas Series indexed by their labels, or a long table."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._typing import Array
from .arrays import as_floats, reject_infinities
from .cells import Cells, one_subject
from .faults import in_cells, naming
from .frames import is_text, row_labels, to_pandas
from .labels import Labels, find_labels
from .stack import Stack

LONG_COLUMNS = ("subject", "row", "col", "value")


@dataclass(frozen=True)
class LabelledCells:
    """Cells with the labels that their codes stand for."""

    cells: Cells
    subjects: Labels
    rows: pd.Index
    columns: pd.Index

    def stack(self) -> tuple[Stack, Array | None]:
        """Return the cells as matrices, and their weights (0 where missing)."""
        cells = self.cells
        stacked = self.subjects is not None
        stack = Stack(cells.dense(), self.subjects, self.rows, self.columns, stacked)
        if cells.weights is None:
            return stack, None
        return stack, np.nan_to_num(cells.dense(cells.weights))


def is_cells(X: Any) -> bool:
    """Whether `X` is a Series of cells, as `as_cells` and `adapt` return them."""
    return isinstance(X, pd.Series) and isinstance(X.index, pd.MultiIndex)


def adapt(X: Any, features: bool = False) -> Any:
    """Bring an argument to the containers that the readers tell apart.

    A frame becomes a pandas one. A long table, and a list or dict with each
    subject's cells, become one Series of cells. If `X` is expected to hold
    `features`, only a table that cannot be those is taken for a long one.
    """
    X = to_pandas(X)
    if isinstance(X, pd.DataFrame):
        return _from_long(X) if _is_long(X, features) else X
    if sparse.issparse(X) or not (isinstance(X, dict | list | tuple) and X):
        return X
    members = X if isinstance(X, Mapping) else dict(enumerate(X))
    first = _adapt_member(next(iter(members.values())), features)
    if not (is_cells(first) and first.index.nlevels == 2):
        return X
    return _join_cells({key: adapt(own, features) for key, own in members.items()})


def _adapt_member(member: Any, features: bool) -> Any:
    """Adapt one subject's data; the rows of a nested list need nothing."""
    return member if isinstance(member, list | tuple) else adapt(member, features)


def _join_cells(members: dict[Any, Any]) -> pd.Series:
    """Give each subject's cells a third level, and keep the order of all labels."""
    if not all(is_cells(own) and own.index.nlevels == 2 for own in members.values()):
        raise ValueError("Pass every subject's data as cells, or none. Use as_cells.")
    indexes = [check_cell_index(own.index) for own in members.values()]
    levels = [pd.Index(list(members), tupleize_cols=False)]
    codes = [np.repeat(np.arange(len(indexes)), [len(own) for own in indexes])]
    for axis in (0, 1):
        own_levels = [own.levels[axis] for own in indexes]
        level = own_levels[0].append(own_levels[1:]).unique()
        located = [
            level.get_indexer(own.levels[axis])[own.codes[axis]] for own in indexes
        ]
        levels.append(level)
        codes.append(np.concatenate(located))
    values = np.concatenate([as_floats(own) for own in members.values()])
    series = pd.Series(values, pd.MultiIndex(levels, codes, names=LONG_COLUMNS[:3]))
    series.attrs["diagonal"] = Diagonal(
        ((subject, label), value)
        for subject, own in members.items()
        for (_, label), value in own.attrs.get("diagonal", {}).items()
    )
    return series


class Diagonal(dict[tuple[Any, Any], float]):
    """Self-proximities by (subject, object); pandas copies `attrs` on every slice."""

    def __deepcopy__(self, memo: dict[int, Any]) -> "Diagonal":
        return self


class Origin(dict[Any, Any]):
    """The features that cells were derived from, as an entry of their `attrs`.

    It is an empty dict because pandas writes `attrs` to Parquet files as JSON.
    """

    def __init__(self, data: Any) -> None:
        self.data = data

    def __deepcopy__(self, memo: dict[int, Any]) -> "Origin":
        return self


@dataclass(frozen=True, eq=False)
class LongTable:
    """The long table that a Series of cells was made of, for weights to follow.

    Attributes
    ----------
    rows : the table's own index, if it had one.
    cells : the cell in each of its rows.
    """

    rows: Labels
    cells: pd.MultiIndex

    def __deepcopy__(self, memo: dict[int, Any]) -> "LongTable":
        return self


def _has_long_names(frame: pd.DataFrame) -> bool:
    return all(name in frame.columns for name in LONG_COLUMNS[1:])


def _is_long(frame: pd.DataFrame, features: bool) -> bool:
    """Whether the columns are named, or laid out, as those of a long table."""
    if _has_long_names(frame):
        return not features or is_text(frame["col"])
    if features or frame.shape[1] not in (3, 4):
        return False
    column_labels = frame.iloc[:, -2]
    if not (is_text(column_labels) or column_labels.dtype == "category"):
        return False
    if len(set(frame.dtypes)) > 1:
        return True
    # A narrow matrix may hold numbers as text, or ratings, in all its columns.
    try:
        as_floats(frame)
    except ValueError:
        return True
    return False


def _from_long(frame: pd.DataFrame) -> pd.Series:
    if _has_long_names(frame):
        frame = frame[[name for name in LONG_COLUMNS if name in frame]]
    levels = []
    codes = []
    for _, column in frame.iloc[:, :-1].items():
        # Ordered categories keep their order; other labels that of first appearance.
        ordered = getattr(column.dtype, "ordered", False)
        own_codes, labels = pd.factorize(column, sort=ordered)
        codes.append(own_codes)
        levels.append(pd.Index(labels.tolist(), tupleize_cols=False))
    index = pd.MultiIndex(levels, codes)
    series = pd.Series(as_floats(frame.iloc[:, -1], "The long table"), index)
    series.attrs["long_table"] = LongTable(row_labels(frame), index)
    return series


def check_cell_index(index: pd.Index) -> pd.MultiIndex:
    """Refuse an index that does not name cells."""
    if index.nlevels not in (2, 3):
        raise ValueError(
            "Cells are indexed by (row, col) or (subject, row, col), but this index "
            f"has {index.nlevels} levels. Build them with as_cells."
        )
    if any((code < 0).any() for code in index.codes):
        raise ValueError("A cell has a missing label. Drop it, or give it a label.")
    return index


def read_cells(
    series: pd.Series, weights: Array | None = None, square: bool = False
) -> LabelledCells:
    """Read a Series indexed by (row, col) or (subject, row, col).

    Labels keep the order of the index's levels; those without an observed cell
    are dropped. With `square`, rows and columns share one set of labels. `weights`
    holds a checked weight for each entry of `series`.
    """
    index = check_cell_index(series.index)
    values = as_floats(series)
    kept = ~np.isnan(values)
    if weights is not None:
        kept &= weights > 0
        weights = weights[kept]
    if not kept.any():
        raise ValueError("No cell has an observed value: nothing to fit or score.")

    codes = [code[kept] for code in index.codes]
    if square:
        objects, row, column = object_codes(index)
        joint, rows = _compact(np.concatenate([row[kept], column[kept]]), objects)
        row, column = np.split(joint, 2)
        columns = rows
    else:
        row, rows = _compact(codes[-2], index.levels[-2])
        column, columns = _compact(codes[-1], index.levels[-1])
    subject = one_subject(len(row))
    subjects = None
    if index.nlevels == 3:
        subject, subjects = _compact(codes[0], index.levels[0])
    shape = (1 if subjects is None else len(subjects), len(rows), len(columns))
    cells = Cells(subject, row, column, values[kept], weights, shape)
    if np.isinf(cells.values).any():
        with naming(in_cells(index[kept])):
            reject_infinities(np.where(square & (row == column), 0.0, cells.values))
    if len(np.unique(cells.keys())) < len(cells):
        repeated = in_cells(index)(index.duplicated().argmax())
        raise ValueError(
            f"The {repeated.removeprefix('the ')} occurs more than once. Average "
            "repeats, or give each replication its own subject label; a long table "
            "keeps those in a column named 'subject'."
        )
    return LabelledCells(cells, subjects, rows, columns)


def object_codes(index: pd.MultiIndex) -> tuple[pd.Index, Array, Array]:
    """Return the labels of rows and columns together, and each cell's two codes."""
    rows, columns = index.levels[-2:]
    row_codes, column_codes = (codes.astype(np.int64) for codes in index.codes[-2:])
    if rows.equals(columns):
        return rows, row_codes, column_codes
    places = find_labels(columns, rows)
    new = places < 0
    places[new] = len(rows) + np.arange(new.sum())
    objects = rows.append(columns[new]) if new.any() else rows
    return objects, row_codes, places[column_codes]


def _compact(codes: Array, labels: pd.Index) -> tuple[Array, pd.Index]:
    """Drop the labels that no code uses, and renumber the codes."""
    used = np.bincount(codes, minlength=len(labels)) > 0
    return (np.cumsum(used, dtype=np.int32) - 1)[codes], labels[used].rename(None)
