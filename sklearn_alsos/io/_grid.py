"""What every kind of file becomes: rows of text fields, with their line numbers."""

import unicodedata
from bisect import bisect_left
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ._limits import MAX_FIELDS
from ._options import Options, is_number
from ._packed import Packed, Tail, text_of

Frames = dict[str, pd.DataFrame]

#: SPSS's own mark for a missing value. Unlike "NA", it is never a label.
ABSENT = "#NULL!"
_SHOWN = 5
_NO_TAIL = Tail(np.empty(0))


class Reading(NamedTuple):
    """The matrices by subject, and a warning for each part that they leave out."""

    frames: Frames
    omissions: Sequence[str] = ()


class Row(NamedTuple):
    """A line that is not empty.

    Attributes
    ----------
    line : its number in the file, from 1.
    fields : without the empty ones at the end.
    width : the number of fields, with those.
    after_gap : whether an empty line precedes it.
    """

    line: int
    fields: Sequence[str]
    width: int
    after_gap: bool

    @property
    def filled(self) -> Sequence[str]:
        head = [field for field in text_of(self.fields) if field]
        return (
            replace(self.fields, head=head) if isinstance(self.fields, Packed) else head
        )

    def field(self, position: int) -> str:
        return self.fields[position] if position < len(self.fields) else ""

    def pick(self, positions: Sequence[int]) -> "Row":
        fields = [self.field(position) for position in positions]
        width = sum(position < self.width for position in positions)
        return Row(self.line, _trimmed(fields), width, self.after_gap)

    def without(self, count: int) -> "Row":
        """Drop the first `count` fields; at least an empty one remains."""
        fields = self.fields[count:] or [""]
        return self._replace(fields=fields, width=self.width - count)


@dataclass(frozen=True)
class Grid:
    """A text file, a sheet or an SPSS file.

    Attributes
    ----------
    file : the file's name.
    unit : what a line is called in it.
    name : of the sheet, if it is one.
    delimiter : of a text file; " " stands for runs of spaces.
    decimal : the mark under which some values were converted already, if any were.
    omissions : what has been left out in reading it.
    """

    rows: list[Row]
    options: Options
    file: str
    unit: str = "line"
    name: str = ""
    delimiter: str | None = None
    decimal: str | None = None
    omissions: list[str] = field(default_factory=list)

    def locate(self, where: Row | int) -> str:
        sheet = f", sheet {self.name!r}" if self.name else ""
        line = where.line if isinstance(where, Row) else where
        return f"{self.file}{sheet}, {self.unit} {line}"

    def error(self, where: Row | int, message: str) -> ValueError:
        return ValueError(f"{self.locate(where)}: {message}")

    def beside(self, row: Row, step: int) -> Row | None:
        """Return the row so many places below, or above."""
        index = bisect_left(self.rows, row.line, key=lambda own: own.line) + step
        return self.rows[index] if 0 <= index < len(self.rows) else None

    def omit_columns(self, header: Row, names: list[str], effect: str = "") -> None:
        self.omissions.append(
            f"{self.locate(header)}: the columns {names} were left out{effect}. Name "
            "the ones to read with columns=[...]."
        )

    def account_for(self, used: Iterable[Row], headers: Iterable[Row | None]) -> None:
        """Note the lines that could be data, but are neither `used` nor headers.

        Above the table, such a line takes two numbers, as a title may well have one.
        """
        lines = {row.line for row in used}
        first = min(lines)
        known = [own for own in headers if own is not None]
        lines.update(own.line for own in known)
        passed = []
        for row in self.rows:
            if row.line in lines or any(row.fields == own.fields for own in known[:1]):
                continue
            fields = text_of(row.fields)
            least = max(sum(map(self.options.is_word, fields)), 1 + (row.line < first))
            if sum(map(is_number, fields)) >= least:
                passed.append(row.line)
        if passed:
            self.omissions.append(
                f"{self.locate(passed[0])}: this holds numbers, but was taken for a "
                "title or a note, and left out. If that is right, pass "
                f"skip_lines={passed[:_SHOWN]}."
            )


def as_field(value: Any, options: Options) -> str:
    """Write a stored value as it would stand in a text file."""
    if isinstance(value, float):
        number = repr(float(value)).removesuffix(".0")
        return (
            ABSENT if number == "nan" else number.replace(".", options.decimal or ".")
        )
    return "" if value is None else unicodedata.normalize("NFC", str(value))


def make_rows(
    records: Iterable[tuple[int, list[str]]],
    options: Options,
    tails: Mapping[int, Tail] | None = None,
) -> list[Row]:
    """Trim numbered records, and drop empty lines and an empty left margin.

    `tails` holds, by line, what was cut off the end of a record.
    """
    rows = []
    gap = False
    skipped = set(options.skip_lines)
    for line, record in records:
        if line in skipped:
            continue
        head = [field.strip() for field in record]
        width = len(head)
        values, n_empty, decimal = (tails or {}).get(line, _NO_TAIL)
        fields = Packed(head, values, decimal) if len(values) else _trimmed(head)
        if fields:
            rows.append(Row(line, fields, width + len(values) + n_empty, gap))
        gap = not fields
    margin = MAX_FIELDS
    for row in rows:
        # A title may stand in the margin.
        if _indent(row) < min(margin, len(row.fields) - 1):
            margin = _indent(row)
        if not margin:
            return rows
    return [row.without(min(margin, _indent(row))) for row in rows]


def _trimmed(fields: list[str]) -> list[str]:
    while fields and not fields[-1]:
        fields.pop()
    return fields


def _indent(row: Row) -> int:
    return next(position for position, field in enumerate(row.fields) if field)
