"""From a file of any kind to grids. The content tells the kind, not the name."""

import io
import os
import unicodedata
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO, Any

import pandas as pd

from .._extras import import_extra
from .._warnings import warn
from ..exceptions import DataWarning
from ._grid import MAX_BYTES, MAX_CELLS, Grid, check_size, make_rows
from ._labels import role
from ._options import Options, is_number
from ._text import read_text

Source = str | os.PathLike[str] | IO[bytes] | IO[str]


def read_grids(source: Source, options: Options) -> list[Grid]:
    """Return one grid, or one for each sheet of a workbook."""
    if isinstance(source, str | os.PathLike):
        with Path(source).expanduser().open("rb") as file:
            return read_grids(file, options)
    if not hasattr(source, "read"):
        raise TypeError(
            f"path must be a file's name or an open file, not {type(source).__name__}. "
            "Data in memory can go straight to an estimator."
        )
    name = Path(str(getattr(source, "name", "The file"))).name
    content = source.read(MAX_BYTES + 1)
    check_size(len(content), MAX_BYTES, "bytes", name)
    signature = content[:4]
    if isinstance(content, bytes) and signature == b"PK\x03\x04":
        options.reject(["delimiter", "encoding"], "a workbook")
        grids = _read_workbook(content, name, options)
    elif isinstance(content, bytes) and signature in (b"$FL2", b"$FL3"):
        options.reject(["delimiter", "sheet"], "an SPSS file")
        grids = [_read_spss(content, name, options)]
    elif signature == b"\xd0\xcf\x11\xe0":
        raise ValueError(
            f"{name} is an old (.xls) or password-protected workbook. Save it as xlsx, "
            "without a password."
        )
    else:
        options.reject(["sheet"], "a text file")
        grids = [read_text(content, name, options)]
    return _with_numbers(grids, name)


def _with_numbers(grids: list[Grid], name: str) -> list[Grid]:
    kept = [
        grid
        for grid in grids
        if any(is_number(field) for row in grid.rows for field in row.fields)
    ]
    if not kept:
        raise ValueError(
            f"{name} holds no numbers. If it is not empty, set delimiter or sheet."
        )
    names = {grid.name for grid in kept}
    if notes := [grid.name for grid in grids if grid.rows and grid.name not in names]:
        warn(
            f"{name}: the sheets {notes} hold no numbers and were left out. Name the "
            "ones to read with sheet=[...].",
            DataWarning,
        )
    return kept


@contextmanager
def _opening(name: str, kind: str, remedy: str) -> Iterator[None]:
    """Report as one error the many that a damaged file causes in other libraries."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # about styles and the like
            yield
    except MemoryError:
        raise
    except Exception as error:
        raise ValueError(
            f"{name} is not a readable {kind}: {error}. {remedy}"
        ) from error


def _as_field(value: Any, options: Options) -> str:
    """Write a stored value as it would stand in a text file."""
    if isinstance(value, float):
        return repr(value).removesuffix(".0").replace(".", options.decimal or ".")
    return "" if value is None else unicodedata.normalize("NFC", str(value))


def _read_workbook(content: bytes, name: str, options: Options) -> list[Grid]:
    sheets = _load_sheets(content, name, options, computed=False)
    formulas = [
        (title, line, column)
        for title, records in sheets.items()
        for line, record in enumerate(records)
        for column, value in enumerate(record)
        if isinstance(value, str) and value.startswith("=")
    ]
    if formulas:
        sheets = _load_sheets(content, name, options, computed=True)
    for title, line, column in formulas:
        if sheets[title][line][column] is None and line + 1 not in options.skip_lines:
            raise ValueError(
                f"{name}, sheet {title!r}, row {line + 1}: a formula has no stored "
                "result. Open the workbook in a spreadsheet program and save it."
            )
    grids = []
    for title, records in sheets.items():
        fields = ([_as_field(value, options) for value in own] for own in records)
        # A sheet has no line ends, so none of its rows is too short.
        rows = [
            row._replace(width=MAX_CELLS)
            for row in make_rows(enumerate(fields, start=1), options)
        ]
        grids.append(Grid(rows, options, name, "row", title))
    return grids


def _load_sheets(
    content: bytes, name: str, options: Options, computed: bool
) -> dict[str, list[list[Any]]]:
    """Return the cells of the chosen sheets, with formulas or with their results."""
    openpyxl = import_extra("openpyxl", "io")
    failure = (name, "xlsx workbook", "Save it as xlsx or CSV.")
    with _opening(*failure), zipfile.ZipFile(io.BytesIO(content)) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
    check_size(unpacked, MAX_BYTES, "bytes when unpacked", name)
    with _opening(*failure):
        book = openpyxl.load_workbook(
            io.BytesIO(content), read_only=True, data_only=computed
        )
    sheets: dict[str, list[list[Any]]] = {}
    n_cells = 0
    with closing(book):
        for title in _chosen_sheets(book, name, options):
            book[title].reset_dimensions()  # some programs store wrong ones
            sheets[title] = []
            with _opening(*failure):
                for cells in book[title].iter_rows():
                    sheets[title].append(list(map(_cell_value, cells)))
                    if (n_cells := n_cells + max(len(cells), 1)) > MAX_CELLS:
                        break
            check_size(n_cells, MAX_CELLS, "cells", name)
    return sheets


def _cell_value(cell: Any) -> Any:
    """Tell a formula whose result is empty text from one that has no result."""
    return "" if cell.value is None and cell.data_type == "str" else cell.value


def _chosen_sheets(book: Any, name: str, options: Options) -> list[str]:
    if options.sheet is None:
        return [own.title for own in book.worksheets if own.sheet_state == "visible"]
    titles = [own.title for own in book.worksheets]
    chosen = [options.sheet] if isinstance(options.sheet, str) else list(options.sheet)
    if unknown := [title for title in chosen if title not in titles]:
        raise ValueError(f"{name} has no sheet {unknown[0]!r}. Choose from {titles}.")
    return chosen


def _read_spss(content: bytes, name: str, options: Options) -> Grid:
    pyreadstat = import_extra("pyreadstat", "io")
    failure = (name, "SPSS file", "Save it again, or set encoding.")
    with TemporaryDirectory() as folder:
        path = Path(folder, "data.sav")
        path.write_bytes(content)
        settings = {"filename_path": str(path), "encoding": options.encoding}
        with _opening(*failure):
            _, meta = pyreadstat.read_sav(**settings, metadataonly=True)
        n_variables = max(meta.number_columns, 1)
        check_size((meta.number_rows or 0) * n_variables, MAX_CELLS, "cells", name)
        with _opening(*failure):  # the number of cases need not be stored
            limit = MAX_CELLS // n_variables + 1
            frame, meta = pyreadstat.read_sav(**settings, row_limit=limit)
    check_size(frame.size, MAX_CELLS, "cells", name)
    frame = _with_value_labels(frame, meta.variable_value_labels)
    if "ROWTYPE_" in frame:  # a matrix file, which also holds means and counts
        frame = frame[frame["ROWTYPE_"].isin(["PROX", "CORR", "COV"])]
        frame = frame.drop(columns=["ROWTYPE_", "CASENO_"], errors="ignore")
    records = [(0, list(frame.columns))] + [
        (case + 1, [_as_field(value, options) for value in values])
        for case, *values in frame.itertuples(name=None)
    ]
    return Grid(make_rows(records, options), options, name, "case")


def _with_value_labels(frame: pd.DataFrame, labels: dict[str, Any]) -> pd.DataFrame:
    """Replace the codes of subjects and objects by their labels; ratings stay."""
    scale = labels.get(frame.columns[-1])
    leading = frame.columns[: -1 if frame.shape[1] <= 4 else 1]
    for name, own in labels.items():
        is_key = role(name) not in (None, "value") or (name in leading and own != scale)
        if is_key and frame[name].isin(list(own)).all():
            frame[name] = frame[name].map(own)
    return frame
