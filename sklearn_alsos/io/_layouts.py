"""Which layout a file has: the one that accounts for every number in it."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from ._formats import TEXT_FORMATS
from ._formats.base import Claim
from ._grid import Frames, Grid, Reading
from ._long import find_table, read_long_table
from ._matrices import check_alike, read_matrices
from ._options import FORMAT_LAYOUTS, is_number
from ._packed import text_of
from ._splitting import split_text
from ._text import Text

#: The header that `columns` refers to is among so many first lines.
_FIRST_LINES = 100


def read_text(text: Text) -> Reading:
    """Read a file in some program's own format, or else as a plain table."""
    options = text.options
    if options.layout in FORMAT_LAYOUTS:
        options.reject([*options.ARRANGING, "columns"], f"layout={options.layout!r}")
    for layout, claim_of in TEXT_FORMATS.items():
        if options.columns or options.layout in FORMAT_LAYOUTS - {layout}:
            continue
        try:
            claim = claim_of(text)
        except ValueError:
            if not options.arranged:
                raise
            break  # the user has said how to read what the format cannot
        if claim is not None:
            return Reading(_settled(text, layout, claim))
    if options.layout in FORMAT_LAYOUTS:
        raise ValueError(
            f"{text.name} does not have layout={options.layout!r}. Leave that out."
        )
    return read_grid(split_text(text))


def _settled(text: Text, layout: str, claim: Claim) -> Frames:
    """Take a format's reading, unless that of a plain table is as complete."""
    options = text.options
    fitting = ("auto", layout, "long" if claim.is_long else "matrix")
    arranged = options.arranged or options.layout not in fitting
    if not claim.is_long:
        options.reject(["aggregate"], f"the matrix of {claim.kind}")
    if not arranged and (claim.certain or options.layout == layout):
        return claim.frames
    try:
        plain = read_grid(split_text(text))
    except ValueError:
        plain = None
    if plain is not None and _are_same(plain.frames, claim.frames):
        return claim.frames
    if plain is not None and not (plain.omissions or claim.certain):
        if arranged or options.layout == "matrix":
            return plain.frames
        raise ValueError(
            f"{text.name} could be {claim.kind} or a plain table, and the two readings "
            f"differ. Pass layout={layout!r} or layout='matrix'."
        )
    options.reject(options.ARRANGING, claim.kind)
    if arranged:
        raise ValueError(
            f"layout={options.layout!r} does not fit {claim.kind}. Remove it."
        )
    return claim.frames


def _are_same(first: Frames, second: Frames) -> bool:
    pairs = zip(first.values(), second.values(), strict=False)
    return len(first) == len(second) and all(a.equals(b) for a, b in pairs)


def read_sheets(grids: list[Grid], name: str) -> Reading:
    """Read a workbook, whose sheets are the subjects if there are several."""
    kept = [grid for grid in grids if _has_numbers(grid)]
    if not kept:
        raise _no_numbers(name)
    omissions = []
    names = {grid.name for grid in kept}
    if notes := [grid.name for grid in grids if grid.rows and grid.name not in names]:
        omissions.append(
            f"{name}: the sheets {notes} hold no numbers and were left out. Name the "
            "ones to read with sheet=[...]."
        )
    frames: dict[str, pd.DataFrame] = {}
    for grid in kept:
        reading = read_grid(grid)
        omissions += reading.omissions
        if len(kept) == 1:
            return Reading(reading.frames, omissions)
        frame, *others = reading.frames.values()
        if others:
            raise grid.error(
                grid.rows[0],
                "this sheet holds several matrices, so the sheets cannot be the "
                f"subjects. Read one at a time, with sheet={grid.name!r}.",
            )
        frames[grid.name] = frame
        check_alike(grid, grid.rows[0], frame, frames[kept[0].name])
    return Reading(frames, omissions)


def read_grid(grid: Grid) -> Reading:
    """Read a long table or matrices, and say what was left out."""
    if not _has_numbers(grid):
        raise _no_numbers(grid.file)
    if grid.options.columns is not None:
        grid = _with_columns(grid, grid.options.columns)
    table = find_table(grid)
    frames = read_matrices(grid) if table is None else read_long_table(grid, table)
    return Reading(frames, grid.omissions)


def _has_numbers(grid: Grid) -> bool:
    return any(is_number(field) for row in grid.rows for field in row.fields)


def _no_numbers(name: str) -> ValueError:
    return ValueError(
        f"{name} holds no numbers. If it is not empty, set delimiter or sheet."
    )


def _with_columns(grid: Grid, columns: Sequence[str] | Sequence[int]) -> Grid:
    """Keep the columns with these numbers; or these names, from their header on."""
    rows = grid.rows
    chosen = [own - 1 for own in columns if not isinstance(own, str)]
    if chosen:
        widest = max(rows, key=lambda row: len(row.fields))
        if max(chosen) >= len(widest.fields):
            message = f"there is no column {max(chosen) + 1}. Count them from 1."
            raise grid.error(widest, message)
    else:
        wanted = set(columns)
        header = max(
            rows[:_FIRST_LINES], key=lambda row: len(wanted & {*text_of(row.fields)})
        )
        for name in columns:
            if header.fields.count(name) != 1:
                raise grid.error(
                    header,
                    f"{name!r} must name exactly one column. Choose columns from "
                    f"{list(header.fields[:20])}.",
                )
        chosen = [header.fields.index(name) for name in columns]
        rows = rows[rows.index(header) :]
    picked = (row.pick(chosen) for row in rows)
    return replace(grid, rows=[row for row in picked if row.fields])
