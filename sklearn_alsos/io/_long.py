"""Long tables: one line for each cell."""

from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._typing import Array
from ._grid import MAX_CELLS, Grid, Row, check_size
from ._labels import role, simplified
from ._numbers import parse_values
from ._options import is_number
from ._shapes import mirrored

_SAMPLE = 1000
_ORDER = "columns=[subject, row, column, value], by their names in the header"


class Table(NamedTuple):
    """The cells' lines, and the positions of ([subject,] row, column, value)."""

    body: list[Row]
    positions: list[int]


def find_table(grid: Grid) -> Table | None:
    """Return the long table that a grid holds, or None if it holds matrices."""
    options = grid.options
    if options.layout not in ("auto", "long"):
        return None
    table = None
    if options.columns is None and options.header is not False:
        table = _by_names(grid)
    table = table or _by_position(grid)
    if table is None and options.layout == "long":
        raise grid.error(
            grid.rows[0], f"a long table needs three or four columns. Pass {_ORDER}."
        )
    return table


def _body(grid: Grid, start: int, header: Row | None) -> list[Row]:
    """Return the rows from `start` on, without repeated headers and closing notes."""
    rows = grid.rows[start:]
    while rows and len(rows[-1].fields) == 1 and not is_number(rows[-1].fields[0]):
        rows.pop()
    return [row for row in rows if header is None or row.fields != header.fields]


def _by_names(grid: Grid) -> Table | None:
    for index, header in enumerate(grid.rows[:100]):
        roles = [role(name) for name in header.fields[:100]]
        if all(roles.count(key) == 1 for key in ("row", "col", "value")):
            body = _body(grid, index + 1, header)
            # A matrix may well have objects that are called "i", "j" and "score".
            if not {row.fields[0] for row in body[:_SAMPLE]} >= {*header.fields[1:]}:
                break
    else:
        return None
    chosen = [roles.index(key) for key in ("row", "col", "value")]
    others = [i for i, name in enumerate(header.fields) if name and i not in chosen]
    subjects = [i for i, key in enumerate(roles) if key == "subject"]
    pairs = ((row.field(chosen[0]), row.field(chosen[1])) for row in body)
    if subjects or (len(others) == 1 and len(set(pairs)) < len(body)):
        chosen.insert(0, (subjects or others)[0])
    if unused := [header.fields[i] for i in others if i not in chosen]:
        grid.warn_unused(header, unused)
    return Table(body, chosen)


def _by_position(grid: Grid) -> Table | None:
    options = grid.options
    full = [row for row in grid.rows[:_SAMPLE] if is_number(row.fields[-1])]
    widths = Counter(len(row.fields) for row in full)
    width = max(widths, key=lambda own: (widths[own], own), default=0)
    full = [row for row in full if len(row.fields) == width]
    if width not in (3, 4):
        return None
    named = options.are_words([row.fields[-2] for row in full])
    if not (named or options.layout == "long" or _is_coded(grid, full)):
        return None
    start, header = _find_start(grid, width)
    body, chosen = _body(grid, start, header), list(range(width))
    if width == 4 and header is not None and not header.fields[0]:
        chosen = chosen[1:]  # the line numbers that R and pandas write
    elif width == 4 and options.columns is None:
        chosen = _with_subject_first(grid, header, body)
    for row in body if header is None or len(header.fields) <= width else [header]:
        if len(row.fields) > width:
            raise grid.error(
                row,
                f"there are more than {width} fields. Put labels in quotation marks, "
                f"or pass {_ORDER}.",
            )
    return Table(body, chosen)


def _is_coded(grid: Grid, rows: list[Row]) -> bool:
    """Whether columns of whole numbers are the labels of a long table."""
    options = grid.options
    if options.n_rows or options.row_labels is not None or options.diagonal is not None:
        return False
    keys = pd.DataFrame([row.fields[:-1] for row in rows])
    sizes = keys.nunique()
    if (
        len(keys) <= keys.shape[1] + 2
        or keys.duplicated().any()
        or not keys.iloc[:, :-1].duplicated().any()
        or not keys.iloc[:, -1].str.fullmatch(r"\d+(\.0)?").all()
    ):
        return False
    grouped = (keys != keys.shift()).sum() == sizes
    n_possible = sizes.astype(float).prod()
    if not (grouped & (sizes <= len(keys) / 2)).any() and 2 * len(keys) < n_possible:
        return False
    header = _find_start(grid, keys.shape[1] + 1)[1]
    if options.columns or (header and role(header.fields[-1]) == "value"):
        return True
    if header and set(header.fields[1:]) == set(keys[0]):
        return False
    raise grid.error(
        rows[0],
        "this could be a cell of a long table with numbered labels, or a row of a "
        "matrix. Pass layout='long' or layout='matrix'.",
    )


def _find_start(grid: Grid, width: int) -> tuple[int, Row | None]:
    """Return the index of the first cell's line, and the header."""
    options = grid.options
    start = next(
        index
        for index, row in enumerate(grid.rows)
        if len(row.fields) in (width - 1, width)
        and row.width >= width
        and not options.is_word(row.field(width - 1))
        and (len(row.fields) == width or _recurs(grid, index))
    )
    above = [row for row in grid.rows[:start] if len(row.fields) >= width]
    if options.header and not above:
        return start + 1, grid.rows[start]
    for row in above:
        index = grid.rows.index(row)
        if _recurs(grid, index) or (options.header is False and index == start - 1):
            return index, next((own for own in above if own.line < row.line), None)
    return start, above[-1] if above else None


def _recurs(grid: Grid, index: int) -> bool:
    """Whether a line begins with labels that the cells use, and so is one of them."""
    cells = [row for row in grid.rows[:_SAMPLE] if is_number(row.fields[-1])]
    used = {field for row in cells for field in row.fields[:-1]}
    return all(grid.rows[index].field(position) in used for position in (0, 1))


def _with_subject_first(grid: Grid, header: Row | None, body: list[Row]) -> list[int]:
    roles = [role(name) for name in header.fields[:3]] if header else []
    if roles.count("subject") == 1:
        return sorted(range(4), key=lambda i: i != roles.index("subject"))
    first, second, third = ({row.field(i) for row in body} for i in range(3))
    if first & second and not second & third:
        raise grid.error(
            body[0],
            "the first two columns share labels, so the subjects may not be in the "
            f"first. Pass {_ORDER}.",
        )
    return list(range(4))


def read_long_table(grid: Grid, table: Table) -> dict[str, pd.DataFrame]:
    grid.options.reject(["row_labels", "diagonal", "n_rows"], "a long table")
    body, (*keys, value) = table
    if not body:
        raise grid.error(grid.rows[-1], "no cells follow the header. Add them.")
    labels = [np.array([row.field(i) for row in body], dtype=object) for i in keys]
    _check_complete(grid, table, labels)
    values = parse_values(grid, body, slice(value, value + 1))[:, 0]
    *owners, row_labels, column_labels = labels
    if grid.options.layout == "auto":
        _check_spelling(grid, body, [row_labels, column_labels])
        _check_spelling(grid, body, owners)
    subject, subjects = pd.factorize(
        owners[0] if owners else np.full(len(body), grid.name or "1")
    )
    rows, columns = _axes(row_labels, column_labels)
    shape = (len(subjects), len(rows), len(columns))
    check_size(shape[0] * shape[1] * shape[2], MAX_CELLS, "cells", grid.file)
    index = (subject, rows.get_indexer(row_labels), columns.get_indexer(column_labels))
    _check_unique(grid, body, np.ravel_multi_index(index, shape))
    matrices = np.full(shape, np.nan)
    matrices[index] = values
    return {
        str(name): pd.DataFrame(
            _completed(own) if rows is columns else own, rows, columns
        )
        for name, own in zip(subjects, matrices, strict=True)
    }


def _axes(rows: Array, columns: Array) -> tuple[pd.Index, pd.Index]:
    """Return the labels in file order: one index twice, if they name the same set."""
    down, across = (pd.Index(pd.unique(own).tolist()) for own in (rows, columns))
    shared = down.intersection(across)
    pairs = len(shared) > 0 and not (rows == columns).any()
    if not (pairs or len(shared) == len(down) == len(across)):
        return down, across
    # A lower triangle's first object appears as a column only, and an upper's last.
    absent = across.difference(down, sort=False)
    first = absent[absent == across[0]]
    objects = first.append(down).append(absent).unique()
    return objects, objects


def _completed(matrix: Array) -> Array:
    """Mirror a matrix in which no pair was observed in both orders."""
    return (
        matrix if np.tril(~np.isnan(matrix + matrix.T), -1).any() else mirrored(matrix)
    )


def _check_complete(grid: Grid, table: Table, labels: list[Array]) -> None:
    width = max(table.positions) + 1
    bad = np.array([row.width < width for row in table.body])
    for own in labels:
        bad |= own == ""
    if bad.any():
        row = table.body[bad.argmax()]
        raise grid.error(
            row,
            "a label or the value is lacking. Fill it in, or pass "
            f"skip_lines=[{row.line}].",
        )


def _check_unique(grid: Grid, body: list[Row], cells: Array) -> None:
    repeated = pd.Index(cells).duplicated()
    if repeated.any():
        row = body[repeated.argmax()]
        earlier = body[(cells == cells[repeated.argmax()]).argmax()]
        raise grid.error(
            row,
            f"this cell was already given on line {earlier.line}. Drop one with "
            f"skip_lines, or, if a column tells them apart, pass {_ORDER}.",
        )


def _check_spelling(grid: Grid, body: list[Row], labels: list[Array]) -> None:
    """Refuse a label that occurs once, among frequent ones or beside its double."""
    counts = Counter(label for own in labels for label in own.tolist())
    frequent = {simplified(label) for label, count in counts.items() if count > 2}
    alone = sum(count < 10 for count in counts.values()) == 1 < len(counts)
    for label, count in counts.items():
        if count == 1 and (alone or simplified(label) in frequent):
            raise grid.error(
                next(row for row in body if label in row.fields),
                f"{label!r} occurs only here, so it may be a misspelling of another "
                "label. Correct it, or pass layout='long' to keep it.",
            )
