"""From fields to floats: missing-value marks, decimal marks and thousands."""

import re
from collections.abc import Sequence
from itertools import chain
from typing import NoReturn

import numpy as np
import pandas as pd

from .._fitting.memory import require_memory
from .._typing import Array
from ._grid import Grid, Row
from ._limits import MAX_CELLS, REMEDY, check_size
from ._options import is_number
from ._packed import Packed, text_of

_OTHER = {".": ",", ",": "."}
_GROUPED = {
    decimal: re.compile(
        rf"[-+]?[1-9]\d{{0,2}}(?:[{other}'\u2019\s]\d{{3}})+(?:[{decimal}]\d*)?"
    )
    for decimal, other in _OTHER.items()
}


def parse_values(
    grid: Grid, rows: Sequence[Row], span: slice, least_width: int = 1
) -> Array:
    """Convert a span of each row's fields; short rows end in NaN."""
    width = max(least_width, *(len(row.fields[span]) for row in rows))
    check_size(len(rows) * width, MAX_CELLS, "cells", grid.file)
    require_memory(10 * len(rows) * width, f"Reading {grid.file}", REMEDY)
    counts = np.array([len(text_of(row.fields[span])) for row in rows])
    fields = chain.from_iterable(text_of(row.fields[span]) for row in rows)
    codes, distinct = pd.factorize(np.fromiter(fields, object))
    try:
        numbers = _convert(distinct.tolist(), grid)
    except _BadField as error:
        field, problem = error.args
        row = next(row for row in rows if field in text_of(row.fields[span]))
        raise grid.error(row, f"{field[:40]!r} {problem}") from None
    values = np.full((len(rows), width), np.nan)
    values[np.arange(width) < counts[:, None]] = numbers[codes]
    for row, own, count in zip(rows, values, counts, strict=True):
        if isinstance(row.fields, Packed):
            tail = row.fields[span].tail
            own[count : count + len(tail)] = tail
    return grid.options.without_codes(values)


class _BadField(Exception):
    """A field, and what is wrong with it."""


def _convert(fields: list[str], grid: Grid) -> Array:
    options = grid.options
    present = [not options.is_missing(field) for field in fields]
    fields = [field for field, kept in zip(fields, present, strict=True) if kept]
    proof = [f"0{grid.decimal}5"] if grid.decimal else []
    decimal = options.decimal or _find_decimal(proof + fields, grid.delimiter)
    parsed = [_parse(field, decimal) for field in fields]
    numbers = np.full(len(present), np.nan)
    numbers[present] = parsed
    if not np.isfinite(numbers[present]).all():
        _refuse(fields[np.isfinite(numbers[present]).argmin()], decimal)
    return numbers


def _parse(field: str, decimal: str) -> float:
    """Return the number, or NaN if the field is none in this convention."""
    field = field.replace("\N{MINUS SIGN}", "-")
    if _GROUPED[decimal].fullmatch(field):
        field = re.sub(rf"[^-\d{decimal}]", "", field)
    if _OTHER[decimal] in field or "_" in field:
        return np.nan
    try:
        return float(field.replace(",", "."))
    except ValueError:
        return np.nan


def _find_decimal(fields: list[str], delimiter: str | None) -> str:
    """Take the decimal mark from a number that can be read in one way only."""
    if delimiter != ";" and not any("," in field for field in fields):
        return "."
    proven, doubtful = set[str](), dict[str, str]()
    for field in fields:
        marks = [mark for mark in ".," if mark in field]
        valid = [mark for mark in ".," if marks and not np.isnan(_parse(field, mark))]
        if len(valid) == 2:
            doubtful.setdefault(marks[0], field)
        elif valid:
            proven.add(valid[0])
            if len(proven) == 2:
                _refuse(field, _OTHER[valid[0]])
            if marks != valid:  # it shows that the file does mark thousands
                return valid[0]
    for mark, field in doubtful.items():
        if mark not in proven:
            raise _BadField(
                field,
                f"is {_parse(field, '.'):g} with decimal='.', but "
                f"{_parse(field, ','):g} with decimal=','. Pass one of them.",
            )
    return proven.pop() if proven else "."


def _refuse(field: str, decimal: str) -> NoReturn:
    if is_number(field) and np.isfinite(_parse(field, _OTHER[decimal])):
        raise _BadField(
            field,
            f"does not fit decimal={decimal!r}. Use one decimal mark throughout, and "
            "set decimal to it.",
        )
    raise _BadField(
        field,
        f"is not a finite number. Correct it, pass missing=[{field[:40]!r}] if it "
        "marks a missing value, or leave it out with skip_lines or columns.",
    )
