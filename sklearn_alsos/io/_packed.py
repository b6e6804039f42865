"""The ends of long lines of numbers, converted by pandas' C parser.

A layout shows in the first fields of each line, and in their count. So only those stay
text, and a large file is judged by the same rules as a small one.
"""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._fitting.memory import require_memory
from .._typing import Array
from ._limits import MAX_FIELDS, REMEDY, check_size
from ._options import is_number
from ._text import Line, Text

#: So many fields of a line stay text: a subject, a label and 20 values.
_HEAD = 22
#: A file with fewer fields, or fewer on its mean line, is converted as text.
_LEAST_FIELDS = 100_000
_LEAST_WIDTH = 40
#: The first few long lines stay text, as one may be a header of numbers such as "007".
_HEADERS = 3
#: So many characters go to the parser at once.
_BATCH = 2**21
#: The packed values, the matrix that they go into, and masks of both.
_BYTES_PER_VALUE = 18
#: Before version 3.1, pandas rounds correctly only on request.
_VERSION = tuple(map(int, re.findall(r"\d+", pd.__version__)[:2]))
_EXACT: dict[str, Any] = {} if _VERSION >= (3, 1) else {"float_precision": "round_trip"}


class Tail(NamedTuple):
    """The values that end a line, the empty fields after them, their decimal mark."""

    values: Array
    n_empty: int = 0
    decimal: str = "."


@dataclass(frozen=True, eq=False)
class Packed(Sequence[str]):
    """The fields of a line: some as text, and then a `tail` of finished numbers."""

    head: list[str]
    tail: Array
    decimal: str

    def _written(self, value: float) -> str:
        number = repr(float(value)).removesuffix(".0").replace(".", self.decimal)
        return "NA" if np.isnan(value) else number

    def __len__(self) -> int:
        return len(self.head) + len(self.tail)

    def __iter__(self) -> Iterator[str]:
        return chain(self.head, map(self._written, self.tail))

    def __getitem__(self, where: Any) -> Any:
        chosen = range(len(self))[where]
        n_head = len(self.head)
        if isinstance(chosen, int):
            is_text = chosen < n_head
            return (
                self.head[chosen]
                if is_text
                else self._written(self.tail[chosen - n_head])
            )
        first, last = (max(end - n_head, 0) for end in (chosen.start, chosen.stop))
        return Packed(
            self.head[chosen.start : chosen.stop], self.tail[first:last], self.decimal
        )

    def __eq__(self, other: Any) -> bool:
        return len(self) == len(other) and all(map(str.__eq__, self, other))

    __hash__ = None  # type: ignore[assignment]


def text_of(fields: Sequence[str]) -> Sequence[str]:
    """Return those of the `fields` that are yet to be converted."""
    return fields.head if isinstance(fields, Packed) else fields


def is_packable(text: Text) -> bool:
    """Whether a file is large, and its lines are long."""
    return text.n_fields >= max(_LEAST_FIELDS, _LEAST_WIDTH * text.n_lines)


class Packer:
    """Cuts the numbers off the long lines of a file.

    Attributes
    ----------
    tails : by the number of their line.
    decimal : the mark under which they are converted, or None if none will be.
    """

    def __init__(self, text: Text, delimiter: str) -> None:
        self._text = text
        self._delimiter = delimiter
        self.tails: dict[int, Tail] = {}
        self.decimal = self._evident_decimal() if is_packable(text) else None
        if self.decimal is None:
            text.require_room_for_text()
        else:
            size = _BYTES_PER_VALUE * text.n_fields
            require_memory(size, f"Reading {text.name}", REMEDY)

    def _evident_decimal(self) -> str | None:
        """Return the mark that the first lines leave no doubt of."""
        if self._text.options.decimal or self._delimiter == ",":
            return self._text.options.decimal or "."
        separator = None if self._delimiter == " " else self._delimiter
        fields = (
            own.strip() for s in self._text.sample for own in s.split(separator)[:-1]
        )
        marked = [own for own in fields if is_number(own) and re.search("[.,]", own)]
        marks = {mark for own in marked for mark in ".," if mark in own}
        if marks <= {"."} and not (marks and separator == ";"):
            return "."
        # 1,234 could be over a thousand; 0,234 and 1,23 could not.
        proven = any(not re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", x) for x in marked)
        return marks.pop() if len(marks) == 1 and proven else None

    def lines(self) -> Iterator[Line]:
        """Yield every line, shortened if its end has gone into `tails`."""
        lines = self._text.lines()
        if self.decimal is None:
            yield from lines
            return
        n_held = 0
        for batch in _batches(self._cut(lines)):
            ends = [end for _, _, end in batch if end is not None]
            converted = iter(self._parse(ends) or map(self._parse_one, ends))
            for line, head, end in batch:
                if end is not None and (tail := next(converted)) is not None:
                    self.tails[line.number] = tail
                    line = line._replace(text=head)
                separator = None if self._delimiter == " " else self._delimiter
                n_held += len(line.text.split(separator))
                check_size(n_held, 4 * MAX_FIELDS, "irregular fields", self._text.name)
                yield line

    def _cut(self, lines: Iterable[Line]) -> Iterator[tuple[Line, str, str | None]]:
        """Yield each line with its head, and the end that may be packed."""
        separator = None if self._delimiter == " " else self._delimiter
        headers: list[str] = []
        in_quotes = False
        for line in lines:
            *fields, end = line.text.split(separator, _HEAD) or [""]
            head = line.text[: len(line.text) - len(end) - 1]
            is_plain = len(fields) == _HEAD and '"' not in end and not in_quotes
            if '"' in line.text and separator:
                in_quotes ^= line.text.count('"') % 2 == 1
            if is_plain and len(headers) < _HEADERS:
                headers.append(end)
            is_plain &= not in_quotes and end not in headers
            yield line, head, end if is_plain else None

    def _parse_one(self, end: str) -> Tail | None:
        found = self._parse([end])
        return found[0] if found else None

    def _parse(self, ends: list[str]) -> list[Tail] | None:
        """Return None unless all is finite numbers and marks of missing values.

        The fields go to the parser as one long column, which it reads fastest. An
        infinity closes each line.
        """
        spaced = self._delimiter == " "
        filled = [end.rstrip(self._delimiter + " ") for end in ends]
        column = "".join(f"{own}\ninf\n" if own else "inf\n" for own in filled)
        for mark in " \t" if spaced else self._delimiter:
            column = column.replace(mark, "\n")
        if ("," if self.decimal == "." else ".") in column:
            return None
        try:
            values = pd.read_csv(
                io.BytesIO(column.replace(",", ".").encode()),
                header=None,
                names=["value"],
                dtype=float,
                na_values=self._text.options.spellings_of_missing,
                keep_default_na=False,
                skip_blank_lines=spaced,
                quoting=csv.QUOTE_NONE,
                low_memory=False,
                **_EXACT,
            )["value"].to_numpy()
        except ValueError:
            return None
        closings = np.flatnonzero(np.isinf(values))
        if len(closings) != len(ends):
            return None
        tails = []
        for end, own, first, last in zip(
            ends, filled, [0, *closings + 1], closings, strict=False
        ):
            n_empty = 0 if spaced else end.count(self._delimiter, len(own)) + (not own)
            tails.append(Tail(values[first:last], n_empty, self.decimal or "."))
        return tails


def _batches(
    cut: Iterable[tuple[Line, str, str | None]],
) -> Iterator[list[tuple[Line, str, str | None]]]:
    batch = []
    size = 0
    for own in cut:
        batch.append(own)
        size += len(own[0].text) + 1
        if size >= _BATCH:
            yield batch
            batch = []
            size = 0
    yield batch
