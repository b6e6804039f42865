"""Long tables: one line for each cell."""

from collections import Counter
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._typing import Array
from ._cells import ORDER, ListedCells
from ._grid import ABSENT, Frames, Grid, Row
from ._labels import any_role, long_roles, role, simplified
from ._numbers import parse_values
from ._options import is_number

_SAMPLE = 1000
#: A column of numbers with more levels than this share of the lines is a measurement.
_MOST_SUBJECTS = 0.75
_POOLED = ", so any repeats count as one subject's"


class Table(NamedTuple):
    """The cells' lines, and the positions of ([subject,] row, column, value)."""

    header: Row | None
    body: list[Row]
    positions: list[int]


def find_table(grid: Grid) -> Table | None:
    """Return the long table that a grid holds, or None if it holds matrices."""
    options = grid.options
    if options.layout not in ("auto", "long"):
        options.reject(["aggregate"], f"layout={options.layout!r}")
        return None
    table = None
    if options.columns is None and options.header is not False:
        table = _by_names(grid)
    table = table or _by_position(grid)
    if table is None and _is_declared(grid):
        whose = ", which aggregate is for," if options.aggregate else ""
        raise grid.error(
            grid.rows[0],
            f"a long table{whose} needs three or four columns. Pass {ORDER}, by their "
            "names in the header or their numbers from 1.",
        )
    return table


def _is_declared(grid: Grid) -> bool:
    return grid.options.layout == "long" or grid.options.aggregate is not None


def _body(grid: Grid, start: int, header: Row | None) -> list[Row]:
    """Return the rows from `start` on, without repeated headers and closing notes."""
    rows = grid.rows[start:]
    while rows and len(rows[-1].fields) == 1 and not is_number(rows[-1].fields[0]):
        rows.pop()
    return [row for row in rows if header is None or row.fields != header.fields]


def _by_names(grid: Grid) -> Table | None:
    for index, header in enumerate(grid.rows[:100]):
        if roles := long_roles(header.fields[:100]):
            chosen = [roles.index(key) for key in ("row", "col", "value")]
            body = _body(grid, index + 1, header)
            usual = all(role(header.fields[i]) for i in chosen)
            # A matrix may well have objects that are called "i", "j" and "score".
            is_matrix = {row.fields[0] for row in body[:_SAMPLE]} >= {
                *header.fields[1:]
            }
            if not is_matrix and (
                usual or _is_declared(grid) or _are_trials(header, roles, body)
            ):
                break
    else:
        return None

    width = max(len(row.fields) for row in [header, *body])
    if len(header.fields) == width - 1 and _is_numbering(body, 0):
        # R's write.table has no name for its column of row names.
        header = header._replace(fields=["", *header.fields])
        roles = [None, *roles]
        chosen = [i + 1 for i in chosen]
    others = [
        i
        for i in range(width)
        if i not in chosen
        and (
            header.field(i)
            or (
                any(row.field(i) for row in body)
                and not (i == 0 and _is_numbering(body, 0))
            )
        )
    ]
    body = _without_other_events(body, chosen)
    chosen = _subject_among(grid, Table(header, body, chosen), others, roles) + chosen
    if unused := [
        header.field(i) or f"number {i + 1}" for i in others if i not in chosen
    ]:
        pooled = grid.options.aggregate is not None and len(chosen) == 3
        grid.omit_columns(header, unused, _POOLED if pooled else "")
    return Table(header, body, chosen)


def _subject_among(
    grid: Grid, table: Table, others: list[int], roles: list[str | None]
) -> list[int]:
    """Return the one of the `others` that holds the subjects, if any does."""
    header, body, chosen = table
    assert header is not None
    if named := [i for i in others if role(header.field(i)) == "subject"]:
        return named[:1]
    likely = [i for i in others if i < len(roles) and roles[i] == "subject"]
    # By position, the first of four columns is the subject, even if no pair repeats.
    usual = all(role(header.fields[i]) for i in chosen)
    by_position = not usual and [*others, *chosen] == [0, 1, 2, 3]
    if len(others) == 1 and (by_position or _repeats_across(body, others[0], chosen)):
        likely = others
    return [i for i in likely if _could_be_subject(grid, header, body, i, chosen)][:1]


def _without_other_events(body: list[Row], chosen: list[int]) -> list[Row]:
    """Leave out an experiment's instructions and pauses: no objects and no value."""
    blank = ("", ABSENT, "NA", "null")
    return [row for row in body if any(row.field(i) not in blank for i in chosen)]


def _are_trials(header: Row, roles: list[str | None], body: list[Row]) -> bool:
    """Whether columns with less usual names hold pairs, and not ratings."""
    row, column = roles.index("row"), roles.index("col")
    all_known = all(
        kind or not name for kind, name in zip(roles, header.fields, strict=False)
    )
    by_name = not all(is_number(own.field(row)) for own in body)
    return (all_known or by_name) and _are_pairs(body, row, column)


def _are_pairs(body: list[Row], row: int, column: int) -> bool:
    """Whether two columns draw on one set of labels, and if numbers, on all of it."""
    down, across = ({own.field(i) for own in body} for i in (row, column))
    if not all(map(is_number, down | across)):
        return not down.isdisjoint(across)
    is_whole = all(own.removesuffix(".0").isdecimal() for own in down | across)
    return is_whole and len(down ^ across) <= 2 < len(down | across) <= len(body)


def _is_numbering(body: list[Row], column: int) -> bool:
    """Whether a column has another value on every line."""
    return len({row.field(column) for row in body}) == len(body)


def _repeats_across(body: list[Row], column: int, chosen: list[int]) -> bool:
    """Whether some pair occurs under two values of a column."""
    cells = {
        (row.field(column), row.field(chosen[0]), row.field(chosen[1])) for row in body
    }
    return len({cell[1:] for cell in cells}) < len(cells)


def _could_be_subject(
    grid: Grid, header: Row | None, body: list[Row], column: int, pair: list[int]
) -> bool:
    """A trial's number or its reaction time would make a subject of every line."""
    values = [row.field(column) for row in body]
    n_levels = len(set(values))
    pairs = [(row.field(pair[0]), row.field(pair[1])) for row in body]
    is_full = len(set(zip(values, pairs, strict=True))) == n_levels * len(set(pairs))
    kind = None if header is None else any_role(header.field(column))
    if grid.options.aggregate is None and is_full:
        return True  # each level has every pair
    if kind == "trial" or (kind == "repeat" and grid.options.aggregate):
        return False
    if not all(map(is_number, values)):
        return n_levels < len(body) or is_full
    # Subjects who take turns at one pair count upwards too.
    n_counted = sum(
        a.isdecimal() and b == str(int(a) + 1) and above != below
        for (a, above), (b, below) in pairwise(zip(values, pairs, strict=True))
    )
    if grid.options.aggregate is None:
        is_sparse = 2 * len(body) < n_levels * len(set(pairs))
        is_counter = 2 * n_counted > len(body) and is_sparse
        return n_levels <= _MOST_SUBJECTS * len(body) and not is_counter
    return 2 * n_levels <= len(body) + 1 and 2 * n_counted < len(body)


def _by_position(grid: Grid) -> Table | None:
    options = grid.options
    full = [row for row in grid.rows[:_SAMPLE] if is_number(row.fields[-1])]
    widths = Counter(len(row.fields) for row in full)
    width = max(widths, key=lambda own: (widths[own], own), default=0)
    full = [row for row in full if len(row.fields) == width]
    if width not in (3, 4):
        return None
    seconds = [row.fields[-2] for row in full]
    words = set(filter(options.is_word, seconds))
    named = options.are_words(seconds) or bool(words & {row.fields[-3] for row in full})
    if not (named or _is_declared(grid) or _is_coded(grid, full)):
        return None
    start, header = _find_start(grid, width)
    body, chosen = _body(grid, start, header), list(range(width))
    if options.columns:
        body = _without_other_events(body, chosen[-3:])
    if width == 4 and header and not header.fields[0] and _is_numbering(body, 0):
        chosen = chosen[1:]  # the line numbers that R and pandas write
    elif width == 4 and body and options.columns is None:
        chosen = _with_subject_first(grid, header, body)
    for row in body if header is None or len(header.fields) <= width else [header]:
        if len(row.fields) > width:
            raise grid.error(
                row,
                f"there are more than {width} fields. Put labels in quotation marks, "
                f"or pass {ORDER}.",
            )
    return Table(header, body, chosen)


def _is_coded(grid: Grid, rows: list[Row]) -> bool:
    """Whether columns of whole numbers are the labels of a long table."""
    options = grid.options
    if options.n_rows or options.row_labels is not None or options.diagonal is not None:
        return False
    count = len(options.columns or ())
    ends_in_value = count > 2 and any_role(grid.rows[0].fields[-1]) == "value"
    if ends_in_value and _are_pairs(rows, count - 3, count - 2):
        return True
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
    ends_in_trial = header is not None and any_role(header.field(3)) == "trial"
    doubtful = ends_in_trial or (grid.options.aggregate and not _are_pairs(body, 1, 2))
    if (first & second and not second & third) or (doubtful and _are_pairs(body, 0, 1)):
        raise grid.error(
            body[0],
            "the first two columns share labels, so the subjects may not be in the "
            f"first. Pass {ORDER}.",
        )
    if _could_be_subject(grid, header, body, 0, [1, 2]):
        return list(range(4))
    grid.omit_columns(header or body[0], [header.fields[0] if header else "number 1"])
    return [1, 2, 3]


def read_long_table(grid: Grid, table: Table) -> Frames:
    """Return a matrix for each subject."""
    grid.options.reject(["row_labels", "diagonal", "n_rows"], "a long table")
    header, body, (*keys, value) = table
    if not body:
        raise grid.error(grid.rows[-1], "no cells follow the header. Add them.")
    labels = [np.array([row.field(i) for row in body], dtype=object) for i in keys]
    _check_complete(grid, table, labels)
    values = parse_values(grid, body, slice(value, value + 1))[:, 0]
    *owners, rows, columns = labels
    if grid.options.layout == "auto":
        _check_spelling(grid, body, [rows, columns])
        _check_spelling(grid, body, owners)
    grid.account_for(body, [header])
    lines = np.array([row.line for row in body])
    subjects = owners[0] if owners else None
    return ListedCells(lines, subjects, rows, columns, values).frames(grid)


def _check_complete(grid: Grid, table: Table, labels: list[Array]) -> None:
    width = max(table.positions) + 1
    bad = np.array([row.width < width for row in table.body])
    for own in labels:
        bad |= (own == "") | (own == ABSENT)
    if bad.any():
        row = table.body[bad.argmax()]
        raise grid.error(
            row,
            "a label or the value is lacking. Fill it in, or pass "
            f"skip_lines=[{row.line}].",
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
