"""The public readers: they tell a file's kind, and hand it to that kind's reader."""

from collections.abc import Sequence
from typing import Any
from zipfile import ZipFile, is_zipfile

import pandas as pd

from .._warnings import warn
from ..exceptions import DataWarning
from ._files import File, Source, opened, read_by_library
from ._formats.qiime import is_artifact, read_artifact
from ._formats.spss import read_spss
from ._formats.workbook import WORKBOOK, read_workbook
from ._grid import Frames, Grid, Reading
from ._layouts import read_grid, read_sheets, read_text
from ._options import FORMAT_LAYOUTS, Options
from ._text import Text

#: The member by which a zip archive that is not read is known, and what it is then.
_OTHER_ARCHIVES = {
    "content.xml": "an OpenDocument file. Save it as xlsx or CSV.",
    "xl/workbook.bin": "a binary (.xlsb) workbook. Save it as xlsx or CSV.",
    "word/document.xml": "a Word document. Copy the table into a text file.",
}


def read_proximities(
    path: Source,
    *,
    layout: str = "auto",
    header: bool | None = None,
    row_labels: bool | None = None,
    diagonal: bool | None = None,
    n_rows: int | None = None,
    columns: Sequence[str] | Sequence[int] | None = None,
    aggregate: str | None = None,
    sheet: str | Sequence[str] | None = None,
    skip_lines: Sequence[int] = (),
    missing: Sequence[str | float] = (),
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame | dict[str, pd.DataFrame]:
    """Read proximities from a text file, a workbook, or another program's file.

    The file may hold a square or rectangular matrix, a lower or upper triangle,
    several of those (one under another, or one to a sheet), or a long table with a
    line for each cell. The files of SPSS, PHYLIP, Nexus, MEGA, UCINET, QIIME 2, Mash
    and fastANI are known by their content. The keywords are needed only where the file
    is ambiguous, and the error then names the line and the keyword. See
    :doc:`/reading`.

    Parameters
    ----------
    path : str, path-like or open file
        It may be compressed. :doc:`/reading` gives the limits on its size.
    layout : str, default="auto"
        "long" is a line for each cell, and "matrix" anything else. "rectangle" also
        takes the rows and the columns for different things, so nothing is mirrored or
        matched. "phylip" and "fastani" are for files that could be plain tables too.
    header : bool, default=None
        Whether a line above the values labels the columns.
    row_labels : bool, default=None
        Whether the first column of a matrix labels the rows.
    diagonal : bool, default=None
        Whether a triangle includes its diagonal. Without one, it has one more
        object than rows of values.
    n_rows : int, default=None
        The number of lines in each of the matrices that stand one under another.
    columns : list of str or of int, default=None
        The columns to read, by their names in the header or their numbers from 1. For
        a long table, give them in the order subject (if any), row, column, value.
    aggregate : {"mean", "median"}, default=None
        How to combine the lines of a long table that repeat a subject's cell. Missing
        values are left out. The two orders of a pair stay two cells.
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
    MemoryError
        If it would not fit in the memory that is free.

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
    columns: Sequence[str] | Sequence[int] | None = None,
    aggregate: str | None = None,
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
        It may be compressed. :doc:`/reading` gives the limits on its size.
    layout, header, row_labels, diagonal, n_rows, columns, aggregate : optional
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
    MemoryError
        If it would not fit in the memory that is free.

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


def _read(path: Source, **arguments: Any) -> Frames:
    options = Options(**arguments)
    with opened(path) as file:
        frames, omissions = _read_file(file, options)
    for message in omissions:
        warn(message, DataWarning)
    return frames


def _read_file(file: File, options: Options) -> Reading:
    signature = b"" if file.was_text else file.start(4)
    if signature not in (b"PK\x03\x04", b"$FL2", b"$FL3"):
        return read_text(Text.of(file, options))
    if options.layout in FORMAT_LAYOUTS:
        raise ValueError(f"layout={options.layout!r} is for text files. Remove it.")
    if signature != b"PK\x03\x04":
        found = read_spss(file, options)
        return read_grid(found) if isinstance(found, Grid) else Reading(found)
    if is_zipfile(file.stream):
        with read_by_library(file.name, *WORKBOOK):
            archive = ZipFile(file.stream)
        if is_artifact(archive):
            return Reading(read_artifact(archive, file.name, options))
        _require_workbook(archive.namelist(), file.name)
    return read_sheets(read_workbook(file, options), file.name)


def _require_workbook(members: list[str], name: str) -> None:
    for member, kind in _OTHER_ARCHIVES.items():
        if member in members:
            raise ValueError(f"{name} is {kind}")
    if "[Content_Types].xml" not in members:
        raise ValueError(f"{name} is a zip archive of {members[:3]}. Unpack it.")
