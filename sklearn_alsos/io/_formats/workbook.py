"""Excel workbooks, through openpyxl."""

import io
import re
from collections.abc import Iterator
from contextlib import closing
from posixpath import join, normpath
from typing import Any
from xml.etree import ElementTree
from zipfile import ZipFile

from ..._extras import import_extra
from ..._fitting.memory import require_memory
from .._files import File, read_by_library
from .._grid import Grid, as_field, make_rows
from .._limits import MAX_FIELDS, MAX_LOADED_BYTES, REMEDY, check_size
from .._options import Options

WORKBOOK = ("xlsx workbook", "Save it as xlsx or CSV.")
#: A merged range that is one column wide: the column, and its first and last row.
_MERGED = re.compile(rb"<(?:\w+:)?mergeCell ref=\"([A-Z]+)(\d+):\1(\d+)\"")
#: Stands for a formula, until its result is loaded.
_FORMULA = object()
#: Cells take about so many times the memory of the XML that describes them.
_GROWTH = 4

_Sheets = dict[str, list[list[Any]]]


def read_workbook(file: File, options: Options) -> list[Grid]:
    """Return a grid for each chosen sheet."""
    options.reject(["delimiter", "encoding"], "a workbook")
    name = file.name
    openpyxl = import_extra("openpyxl", "io")
    content = file.whole()
    with read_by_library(name, *WORKBOOK):
        archive = ZipFile(io.BytesIO(content))
    unpacked = sum(member.file_size for member in archive.infolist())
    check_size(unpacked, MAX_LOADED_BYTES, "bytes when unpacked", name)
    require_memory(_GROWTH * unpacked, f"Reading {name}", REMEDY)

    sheets = _load(openpyxl, content, name, options, computed=False)
    formulas = [
        (title, line, column)
        for title, records in sheets.items()
        for line, record in enumerate(records)
        for column, value in enumerate(record)
        if value is _FORMULA
    ]
    if formulas:
        sheets = _load(openpyxl, content, name, options, computed=True)
    for title, line, column in formulas:
        if sheets[title][line][column] is None and line + 1 not in options.skip_lines:
            raise ValueError(
                f"{name}, sheet {title!r}, row {line + 1}: a formula has no stored "
                "result. Open the workbook in a spreadsheet program and save it."
            )
    with read_by_library(name, *WORKBOOK):
        for title, path in _sheet_paths(archive):
            if title in sheets:
                _fill_merged(openpyxl, sheets[title], archive.read(path))

    grids = []
    for title, records in sheets.items():
        fields = ([as_field(value, options) for value in own] for own in records)
        # A sheet has no line ends, so none of its rows is too short.
        rows = [
            row._replace(width=MAX_FIELDS)
            for row in make_rows(enumerate(fields, start=1), options)
        ]
        grids.append(Grid(rows, options, name, "row", title))
    return grids


def _load(
    openpyxl: Any, content: bytes, name: str, options: Options, computed: bool
) -> _Sheets:
    """Return the cells of the chosen sheets, with formulas or with their results."""
    with read_by_library(name, *WORKBOOK):
        book = openpyxl.load_workbook(
            io.BytesIO(content), read_only=True, data_only=computed
        )
    sheets: _Sheets = {}
    n_cells = 0
    with closing(book):
        for title in _chosen_sheets(book, name, options):
            book[title].reset_dimensions()  # some programs store wrong ones
            sheets[title] = []
            with read_by_library(name, *WORKBOOK):
                for cells in book[title].iter_rows():
                    sheets[title].append(list(map(_cell_value, cells)))
                    if (n_cells := n_cells + max(len(cells), 1)) > MAX_FIELDS:
                        break
            check_size(n_cells, MAX_FIELDS, "cells", name)
    return sheets


def _cell_value(cell: Any) -> Any:
    """Tell a formula whose result is empty text from one that has no result."""
    if cell.data_type == "f":
        return _FORMULA
    return "" if cell.value is None and cell.data_type == "str" else cell.value


def _chosen_sheets(book: Any, name: str, options: Options) -> list[str]:
    if options.sheet is None:
        return [own.title for own in book.worksheets if own.sheet_state == "visible"]
    titles = [own.title for own in book.worksheets]
    chosen = [options.sheet] if isinstance(options.sheet, str) else list(options.sheet)
    if unknown := [title for title in chosen if title not in titles]:
        raise ValueError(f"{name} has no sheet {unknown[0]!r}. Choose from {titles}.")
    return chosen


def _sheet_paths(archive: ZipFile) -> Iterator[tuple[str, str]]:
    """Yield each sheet's title, and its place in the archive.

    openpyxl tells of merged cells only if it loads a workbook whole, with an object for
    every cell that they cover.
    """
    parts = ("xl/workbook.xml", "xl/_rels/workbook.xml.rels")
    if not set(parts) <= set(archive.namelist()):
        return
    book, links = (ElementTree.fromstring(archive.read(part)) for part in parts)
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    for sheet in book.iterfind(".//{*}sheet"):
        for key, link in sheet.items():
            if key.endswith("}id"):
                path = normpath(join("/xl", targets[link])).lstrip("/")
                yield sheet.get("name", ""), path


def _fill_merged(openpyxl: Any, records: list[list[Any]], xml: bytes) -> None:
    """Repeat a label in each row that it spans; a title, which spans columns, stays."""
    for letters, first, last in _MERGED.findall(xml):
        column = openpyxl.utils.column_index_from_string(letters.decode()) - 1
        top, *below = records[int(first) - 1 : int(last)] or [[]]
        for record in below if column < len(top) else ():
            if any(value is not None for value in record):
                record += [None] * (column + 1 - len(record))
                record[column] = top[column]
