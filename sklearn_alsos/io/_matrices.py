"""From the lines of each matrix to a labelled frame."""

from collections import Counter

import numpy as np
import pandas as pd

from .._typing import Array
from ._blocks import Block, find_blocks
from ._evidence import CORNER
from ._grid import Frames, Grid, Row
from ._labels import is_corner, positions, simplified
from ._limits import MAX_FIELDS
from ._options import is_number
from ._shapes import (
    align_right,
    edge_is_diagonal,
    is_symmetric,
    mirror,
    triangle_side,
)

Labels = list[str] | None
_SUMMARIES = {"total", "totals", "grandtotal", "sum", "average"}
#: Whole numbers that are so many times all other values are likelier to be labels.
_UNLIKE = 10


def read_matrices(grid: Grid) -> Frames:
    """Return the matrix, or those that stand one under another."""
    blocks = find_blocks(grid)
    frames: Frames = {}
    for block, subject in zip(blocks, _subjects(grid, blocks), strict=True):
        if subject in frames:
            raise grid.error(
                block.rows[0], f"a second matrix is called {subject!r}. Rename it."
            )
        frames[subject] = _frame(grid, block)
        check_alike(grid, block.rows[0], frames[subject], next(iter(frames.values())))
    return frames


def _subjects(grid: Grid, blocks: list[Block]) -> list[str]:
    """Name matrices by their titles, their headers' corners or their positions."""
    if len(blocks) == 1:
        return [grid.name or "1"]
    numbers = positions(len(blocks))
    corners = [block.header.fields[0] if block.header else "" for block in blocks]
    titles = [block.title for block in blocks]
    if any(titles[1:]) and len(set(titles)) > 1:
        return [title or number for title, number in zip(titles, numbers, strict=True)]
    named = blocks[0].labelled and all(corners) and len(set(corners)) == len(blocks)
    return corners if named and corners[0] not in _first_fields(blocks[0]) else numbers


def _first_fields(block: Block) -> list[str]:
    return [row.fields[0] for row in block.rows]


def check_alike(
    grid: Grid, row: Row | int, frame: pd.DataFrame, first: pd.DataFrame
) -> None:
    """Require that a matrix, which begins at `row`, has the labels of the first."""
    for own, wanted in zip(frame.axes, first.axes, strict=True):
        if not own.equals(wanted) and len(odd := own.symmetric_difference(wanted)):
            raise grid.error(
                row,
                f"the matrix that begins here has shape {frame.shape} and the first "
                f"{first.shape}; only one of them has {odd.tolist()[:5]}. Give every "
                "matrix the same labels, each once, or choose the part to read with "
                "skip_lines or sheet.",
            )


def _frame(grid: Grid, block: Block) -> pd.DataFrame:
    options = grid.options
    width = max(len(row.fields) for row in block.rows) - block.labelled
    if not width:
        raise grid.error(block.rows[0], "there are labels only. Set row_labels.")
    rows = _first_fields(block) if block.labelled else None
    columns = _column_labels(grid, block, width)
    _check_labels(grid, block, rows, columns)
    n_columns = len(columns) if columns else width
    values = block.values[:, :n_columns]
    if (n_absent := n_columns - values.shape[1]) > 0:
        values = np.pad(values, [(0, 0), (0, n_absent)], constant_values=np.nan)
    side = None if options.layout == "rectangle" else triangle_side(values)
    if options.layout != "rectangle":
        _check_for_numbered_labels(grid, block, values, side is not None)
    ragged = len({row.width for row in block.rows}) > 1
    if side and (
        ragged or len(values) > 2 or not (rows and columns) or {*rows} & {*columns}
    ):
        return _from_triangle(grid, block, values, side, rows, columns)
    _check_widths(grid, block, np.full(len(values), values.shape[1]))
    if options.diagonal is False:
        options.reject(["diagonal"], "a matrix that is not a triangle")
    if options.layout != "rectangle":
        if rows and columns:
            return _matched(grid, block, values, pd.Index(rows), pd.Index(columns))
        if len(values) == values.shape[1] and (
            not options.three_way or is_symmetric(values)
        ):
            rows = columns = rows or columns
    return pd.DataFrame(
        values,
        rows or positions(len(values)),
        columns or positions(values.shape[1]),
        copy=False,
    )


def _check_for_numbered_labels(
    grid: Grid, block: Block, values: Array, is_triangle: bool
) -> None:
    """Ask about a first row or column of whole numbers that could be labels.

    They could if a triangle is left without them, and they are unlike its values.
    """
    if block.header is not None or block.labelled or min(values.shape) < 4:
        return
    corner = values[: CORNER + 1, : CORNER + 1]
    for name, side, own, whole in (
        ("header", "row", corner, values[1:]),
        ("row_labels", "column", corner.T, values[:, 1:]),
    ):
        first, rest = (part[~np.isnan(part)] for part in (own[0], own[1:]))
        first = first[first != 0] if own[0, 0] == 0 else first
        if getattr(grid.options, name) is not None or not len(rest):
            continue
        if len(set(first)) < max(len(first), 4) or (first % 1).any():
            continue
        unlike = np.mean(rest % 1 > 0) > 0.5 or first.min() > _UNLIKE * rest.max()
        if unlike and (is_triangle or triangle_side(whole)):
            raise grid.error(
                block.rows[0],
                f"the first {side} could hold labels or values. Pass {name}=True or "
                f"{name}=False.",
            )


def _column_labels(grid: Grid, block: Block, width: int) -> Labels:
    """Return the header without its corner, which it need not have."""
    if block.header is None:
        return None
    names = block.header.fields
    if block.labelled and not _lacks_corner(grid, block, block.header, width):
        names = names[1:]
    for row in block.rows:
        if len(row.fields) - block.labelled > len(names):
            raise grid.error(
                row,
                f"there are more values than the {len(names)} labels on line "
                f"{block.header.line}. Correct that, or set delimiter or header.",
            )
    return list(names)


def _lacks_corner(grid: Grid, block: Block, header: Row, width: int) -> bool:
    names, rows = header.fields, _first_fields(block)
    if names[0] in rows and names[0] not in names[1:]:
        return True
    if is_corner(names[0]):
        return bool(names[0]) and _names_first_object(grid, block, header, width)
    if len(names) == width:
        # Unless the last column is empty, the rows are one field longer.
        longest = max(row.width for row in block.rows)
        return grid.delimiter is None or longest > header.width
    values = block.values[:, :width]
    padded = all(row.width == header.width < MAX_FIELDS for row in block.rows)
    if padded or list(names[1:]) != rows or len(rows) != width:
        return False
    # A lower triangle without a diagonal has no row for its first object.
    return triangle_side(values) == "lower" and not _has_diagonal(
        grid, block, values, None, rows if grid.delimiter != " " else None
    )


def _names_first_object(grid: Grid, block: Block, header: Row, width: int) -> bool:
    """Whether a corner such as "name" is an object, whose row a triangle lacks."""
    values = block.values[:, :width]
    fits = list(header.fields[1:]) == _first_fields(block) and len(values) == width
    if not fits or triangle_side(values) != "lower":
        return False
    if grid.options.diagonal is None and edge_is_diagonal(values) is False:
        grid.omissions.append(
            f"{grid.locate(header)}: {header.fields[0]!r} was taken for a heading, and "
            "the triangle's edge for its diagonal. If so, pass diagonal=True. If it is "
            "the first object, pass diagonal=False."
        )
    return grid.options.diagonal is False


def _check_labels(grid: Grid, block: Block, rows: Labels, columns: Labels) -> None:
    for labels, kind in ((rows, "row"), (columns, "column")):
        counts = Counter(labels)
        for i, label in reversed(list(enumerate(labels or []))):
            if not label or counts[label] > 1:
                problem = f"repeats the label {label!r}" if label else "has no label"
                raise grid.error(
                    block.header
                    if block.header and kind == "column"
                    else block.rows[i],
                    f"{kind} {i + 1} {problem}. Give each {kind} its own, or set "
                    "header, row_labels or skip_lines.",
                )


def _check_widths(grid: Grid, block: Block, needed: Array) -> None:
    for row, count in zip(block.rows, needed, strict=True):
        if row.width - block.labelled < count:
            raise grid.error(
                row,
                f"expected {count} values, but found {row.width - block.labelled}. "
                f"Write NA for missing ones, or pass skip_lines=[{row.line}].",
            )


def _matched(
    grid: Grid, block: Block, values: Array, rows: pd.Index, columns: pd.Index
) -> pd.DataFrame:
    """Give a square matrix the same labels on both axes; leave a rectangle alone."""
    down, across = rows.map(simplified), columns.map(simplified)
    if down[-1] in _SUMMARIES and (down[-1] not in across or _ends_in_margin(values)):
        raise _stray(grid, block.rows[-1])
    for own, other in ((rows, columns), (down, across)):
        if own.is_unique and len(own) == len(other) and own.isin(other).all():
            order = other.get_indexer(own)
            for row in () if own.equals(other) else values:
                row[:] = row[order]
            if triangle_side(values) in ("lower", "upper"):
                mirror(values)
            return pd.DataFrame(values, rows, rows, copy=False)
    if is_symmetric(values):  # the header abbreviates, or numbers, the labels
        return pd.DataFrame(values, rows, rows, copy=False)
    if not any(map(str.isalnum, rows[0])) and np.isnan(values[0]).all():
        raise _stray(grid, block.rows[0])  # a line of units, or a rule
    known = down.isin(across)
    if 2 * known.sum() <= max(values.shape) or all(map(is_number, rows)):
        return pd.DataFrame(values, rows, columns, copy=False)
    if not known.all():
        raise _stray(grid, block.rows[known.argmin()])
    raise grid.error(
        block.header or block.rows[0],
        f"the columns {columns[~across.isin(down)].tolist()[:5]} have no row. Add "
        "the rows, choose with columns, or keep them with layout='rectangle'.",
    )


def _ends_in_margin(values: Array) -> bool:
    """Whether the last row holds the sums or the means of the others."""
    body = values[:-1, :-1]
    sums = np.nansum(body, axis=0)
    counts = np.maximum((~np.isnan(body)).sum(axis=0), 1)
    others = sums - np.nan_to_num(np.resize(body.diagonal(), len(sums)))
    margins = (sums, others, sums / counts, others / max(len(body) - 1, 1))
    rounding = 0.5 if (values[-1, :-1] % 1 == 0).all() else 0.05
    return any(np.allclose(values[-1, :-1], own, 0.01, rounding) for own in margins)


def _stray(grid: Grid, row: Row) -> ValueError:
    return grid.error(
        row,
        f"{row.fields[0]!r} does not seem to be one of the objects. Correct it, pass "
        f"skip_lines=[{row.line}], or keep it with layout='rectangle'.",
    )


def _from_triangle(
    grid: Grid, block: Block, values: Array, side: str, rows: Labels, columns: Labels
) -> pd.DataFrame:
    n_rows, n_columns = values.shape
    steps = np.arange(n_rows)
    last = max(len(row.fields) - block.labelled - i for i, row in enumerate(block.rows))
    if side == "lower":
        _check_widths(grid, block, np.minimum(steps + last, n_columns))
    elif side == "flush":
        longest = len(block.rows[0].fields) - block.labelled
        _check_widths(grid, block, longest - steps)
        align_right(values)
    else:
        _check_widths(grid, block, np.where(steps < n_columns - 1, n_columns, 0))
    lower = side == "lower"
    size = max(n_rows, n_columns)
    if n_rows == n_columns and not _has_diagonal(grid, block, values, rows, columns):
        size += 1
    matrix = values
    if values.shape != (size, size):
        above, right = size - n_rows, size - n_columns
        sides = [(above, 0), (0, right)] if lower else [(0, above), (right, 0)]
        matrix = np.pad(values, sides, constant_values=np.nan)
    if grid.options.diagonal is np.isnan(np.diag(matrix)).all().item() and (
        size > n_rows or not grid.options.diagonal
    ):
        raise grid.error(
            block.rows[0],
            f"this triangle contradicts diagonal={grid.options.diagonal}. Remove it.",
        )
    objects = _objects(grid, block, size, lower, rows, columns)
    return pd.DataFrame(mirror(matrix), objects, objects, copy=False)


def _has_diagonal(
    grid: Grid, block: Block, values: Array, rows: Labels, columns: Labels
) -> bool:
    """Whether a triangle with as many rows as columns has that many objects."""
    if np.isnan(np.diag(values)).all():
        return True
    if rows and columns:
        down, across = ([*map(simplified, own)] for own in (rows, columns))
        if down == across:
            return True
        if down[1:] == across[:-1] or down[:-1] == across[1:]:
            return False
    if grid.options.diagonal is not None:
        return grid.options.diagonal
    found = edge_is_diagonal(values)
    # Without a diagonal, one object would lack its label.
    if found is None or (not found and (rows or columns)):
        title = ", or header=False below a title" if columns and not rows else ""
        raise grid.error(
            block.rows[0],
            f"this triangle could hold {len(values)} objects with their diagonal, or "
            f"{len(values) + 1} without. Pass diagonal=True or diagonal=False"
            f"{title}.",
        )
    return found


def _objects(
    grid: Grid, block: Block, size: int, lower: bool, rows: Labels, columns: Labels
) -> list[str]:
    """Merge the labels of a triangle's axes, each of which may lack one object."""
    down: dict[int, str] = dict(enumerate(rows or [], (size - len(rows or [])) * lower))
    across = dict(enumerate(columns or [], (size - len(columns or [])) * (not lower)))
    known = set(map(simplified, across.values()))
    for row, (i, label) in zip(block.rows, down.items(), strict=False):
        if simplified(label) in known and simplified(across.get(i, "")) != simplified(
            label
        ):
            raise grid.error(
                row,
                f"{label!r} is out of the header's order, which a triangle must "
                "follow. Correct it, or pass layout='rectangle'.",
            )
    objects = [down.get(i) or across.get(i) or str(i + 1) for i in range(size)]
    _check_labels(grid, block, None, objects)
    return objects
