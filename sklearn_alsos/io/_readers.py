"""The public readers: file -> grids of fields -> long table or matrices -> frames."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from ._files import Source, read_grids
from ._grid import Grid
from ._long import find_table, read_long_table
from ._matrices import check_alike, read_matrices
from ._options import Options


def read_proximities(
    path: Source,
    *,
    layout: str = "auto",
    header: bool | None = None,
    row_labels: bool | None = None,
    diagonal: bool | None = None,
    n_rows: int | None = None,
    columns: Sequence[str] | None = None,
    sheet: str | Sequence[str] | None = None,
    skip_lines: Sequence[int] = (),
    missing: Sequence[str | float] = (),
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame | dict[str, pd.DataFrame]:
    """Read proximities from a text file, an xlsx workbook or an SPSS .sav file.

    The file may hold a square or rectangular matrix, a lower or upper triangle,
    several of those (one under another, or one to a sheet), or a long table with a
    line for each cell. The keywords are needed only where the file is ambiguous,
    and the error then names the line and the keyword. See :doc:`/reading`.

    Parameters
    ----------
    path : str, path-like or open file
        At most 64 MiB and 10 million cells.
    layout : {"auto", "matrix", "rectangle", "long"}, default="auto"
        "matrix" is any layout but a long table. "rectangle" also takes the rows and
        the columns for different things, so nothing is mirrored or matched.
    header : bool, default=None
        Whether a line above the values labels the columns.
    row_labels : bool, default=None
        Whether the first column of a matrix labels the rows.
    diagonal : bool, default=None
        Whether a triangle includes its diagonal. Without one, it has one more
        object than rows of values.
    n_rows : int, default=None
        The number of lines in each of the matrices that stand one under another.
    columns : list of str, default=None
        The columns to read, by their names in the header. For a long table, give
        them in the order subject (if any), row, column, value.
    sheet : str or list of str, default=None
        The sheets to read. By default, all visible sheets.
    skip_lines : list of int, default=()
        The numbers, from 1, of the lines, sheet rows or SPSS cases to leave out.
    missing : list of str or float, default=()
        Marks or codes for missing values, besides the usual ones such as an empty
        field, ``NA`` and ``.``. They never apply to labels.
    delimiter : str, default=None
        The character between fields, where ``" "`` is any run of spaces and tabs.
        By default a comma, a semicolon, a tab or spaces.
    decimal : {".", ","}, default=None
        The decimal mark. The other one may then separate thousands.
    encoding : str, default=None
        By default UTF-8, UTF-16 or UTF-32, or else cp1252 with a warning.

    Returns
    -------
    DataFrame of shape (n_rows, n_columns), or dict of them
        One matrix, or several by subject, in the file's order. Values are floats,
        with NaN where missing; a triangle comes back as the full symmetric matrix.
        Labels are text, and ``"1"``, ``"2"``, ... where the file has none.

    Raises
    ------
    ValueError
        If the file is ambiguous, malformed or too large.

    See Also
    --------
    read_three_way : Read one matrix for each subject, for ALSCOMP3.

    Examples
    --------
    >>> from io import StringIO
    >>> from sklearn_alsos.io import read_proximities
    >>> read_proximities(StringIO("tea\\ncoffee;2,5\\ncocoa;4;3,5"))
            tea  coffee  cocoa
    tea     NaN     2.5    4.0
    coffee  2.5     NaN    3.5
    cocoa   4.0     3.5    NaN
    """
    frames = _read(**locals(), three_way=False)
    return frames if len(frames) > 1 else frames.popitem()[1]


def read_three_way(
    path: Source,
    *,
    layout: str = "auto",
    header: bool | None = None,
    row_labels: bool | None = None,
    diagonal: bool | None = None,
    n_rows: int | None = None,
    columns: Sequence[str] | None = None,
    sheet: str | Sequence[str] | None = None,
    skip_lines: Sequence[int] = (),
    missing: Sequence[str | float] = (),
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> dict[str, pd.DataFrame]:
    """Read a matrix for each subject, such as products by attributes, for ALSCOMP3.

    It reads the same files as :func:`read_proximities`, but expects several matrices
    whose rows and columns may be different things. See :doc:`/reading`.

    Parameters
    ----------
    path : str, path-like or open file
        At most 64 MiB and 10 million cells.
    layout, header, row_labels, diagonal, n_rows, columns : optional
        How the values are arranged, as in :func:`read_proximities`.
    sheet, skip_lines, missing, delimiter, decimal, encoding : optional
        What to read and how it is written, as in :func:`read_proximities`.

    Returns
    -------
    dict of DataFrame of shape (n_rows, n_columns)
        The matrices by subject, in the file's order, even if there is only one.

    Raises
    ------
    ValueError
        If the file is ambiguous, malformed or too large.

    Examples
    --------
    >>> from io import StringIO
    >>> from sklearn_alsos.io import read_three_way
    >>> text = '''taster,wine,sweet,sour,bitter
    ... Ann,red,2,3,5
    ... Ann,white,4,6,1
    ... Bo,red,1,NA,6
    ... Bo,white,5,5,2'''
    >>> read_three_way(StringIO(text))["Bo"]
           sweet  sour  bitter
    red      1.0   NaN     6.0
    white    5.0   5.0     2.0
    """
    return _read(**locals(), three_way=True)


def _read(path: Source, **arguments: Any) -> dict[str, pd.DataFrame]:
    grids = read_grids(path, Options(**arguments))
    if len(grids) == 1:
        return _read_grid(grids[0])
    frames: dict[str, pd.DataFrame] = {}
    for grid in grids:
        frame, *others = _read_grid(grid).values()
        if others:
            raise grid.error(
                grid.rows[0],
                "this sheet holds several matrices, so the sheets cannot be the "
                f"subjects. Read one at a time, with sheet={grid.name!r}.",
            )
        frames[grid.name] = frame
        check_alike(grid, grid.rows[0], frame, frames[grids[0].name])
    return frames


def _read_grid(grid: Grid) -> dict[str, pd.DataFrame]:
    if grid.options.columns is not None:
        grid = _with_columns(grid, grid.options.columns)
    table = find_table(grid)
    return read_matrices(grid) if table is None else read_long_table(grid, table)


def _with_columns(grid: Grid, names: Sequence[str]) -> Grid:
    """Keep the named columns, from their header down."""
    wanted = set(names)
    header = max(grid.rows[:100], key=lambda row: len(wanted.intersection(row.fields)))
    for name in names:
        if header.fields.count(name) != 1:
            raise grid.error(
                header,
                f"{name!r} must name exactly one column. Choose columns from "
                f"{header.fields[:20]}.",
            )
    chosen = [header.fields.index(name) for name in names]
    rows = (row.pick(chosen) for row in grid.rows[grid.rows.index(header) :])
    return replace(grid, rows=[row for row in rows if row.fields])
