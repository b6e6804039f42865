"""What every kind of file becomes: rows of text fields, with their line numbers."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from .._warnings import warn
from ..exceptions import DataWarning
from ._options import Options

MAX_BYTES = 64 * 2**20
MAX_CELLS = 10_000_000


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
    fields: list[str]
    width: int
    after_gap: bool

    @property
    def filled(self) -> list[str]:
        return [field for field in self.fields if field]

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
    """

    rows: list[Row]
    options: Options
    file: str
    unit: str = "line"
    name: str = ""
    delimiter: str | None = None

    def locate(self, row: Row) -> str:
        sheet = f", sheet {self.name!r}" if self.name else ""
        return f"{self.file}{sheet}, {self.unit} {row.line}"

    def warn_unused(self, header: Row, names: list[str]) -> None:
        warn(
            f"{self.locate(header)}: the columns {names} were left out. Name the ones "
            "to read with columns=[...].",
            DataWarning,
        )

    def error(self, row: Row, message: str) -> ValueError:
        return ValueError(f"{self.locate(row)}: {message}")


def make_rows(records: Iterable[tuple[int, list[str]]], options: Options) -> list[Row]:
    """Trim numbered records, and drop empty lines and an empty left margin."""
    rows, gap, skipped = [], False, set(options.skip_lines)
    for line, record in records:
        if line not in skipped:
            fields = _trimmed([field.strip() for field in record])
            if fields:
                rows.append(Row(line, fields, len(record), gap))
            gap = not fields
    margin = MAX_CELLS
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


def check_size(count: int, limit: int, unit: str, name: str) -> None:
    if count > limit:
        raise ValueError(
            f"{name} is too large: the limit is {limit:,} {unit}. Load it with NumPy "
            "or pandas, and pass the estimator an array, or cells made by as_cells."
        )
