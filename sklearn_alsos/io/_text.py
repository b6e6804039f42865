"""A text file that is within the limits: its lines, and what separates its fields."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import NamedTuple, Self

import numpy as np

from .._fitting.memory import require_memory
from ._decoding import declared_encoding, decoded, other_encoding, visible
from ._files import File
from ._limits import (
    BYTES_PER_FIELD,
    MAX_CELLS,
    MAX_FIELDS,
    MAX_LINE,
    REMEDY,
    check_size,
)
from ._options import Options, is_number

QUOTED = r'"(?:[^"\n]|"")*"'
_DECLARATION = re.compile(r'"?sep=(.)"?[,;\t]*', re.IGNORECASE)
#: A file is judged by the beginnings of its first lines: so many lines, so many
#: characters of each, and no more lines than the first pieces of the file hold.
_SAMPLE = 200
_BEGINNING = 2000
_PIECES = 8


class Line(NamedTuple):
    """A line without its end; the first has the number 1."""

    number: int
    text: str


@dataclass(frozen=True)
class Text:
    """A text file, which is read anew each time and never held whole.

    Attributes
    ----------
    opening : the beginnings of the first lines.
    delimiter : " " stands for runs of spaces.
    """

    file: File
    options: Options
    encoding: str
    opening: list[Line]
    delimiter: str
    n_lines: int = 0
    n_fields: int = 0

    @classmethod
    def of(cls, file: File, options: Options) -> Self:
        """Look through a file, to find its encoding and to refuse one too large."""
        options.reject(["sheet"], "a text file")
        if file.was_text:
            options.reject(["encoding"], "a file that is open in text mode")
        declared = declared_encoding(file, options.encoding)
        try:
            return cls._measured(file, options, declared or "utf-8")
        except UnicodeError:
            return cls._measured(file, options, other_encoding(file, declared))

    @classmethod
    def _measured(cls, file: File, options: Options, encoding: str) -> Self:
        first = _lines(islice(decoded(file, encoding), _PIECES))
        opening = [
            Line(number, text[:_BEGINNING])
            for number, text in islice(first, 50 * _SAMPLE)
        ]
        delimiter = options.delimiter
        if declared := _DECLARATION.fullmatch(opening[0].text):
            delimiter = delimiter or declared[1]
        text = cls(file, options, encoding, opening, "")
        delimiter = delimiter or _find_delimiter(text.sample)
        n_lines, n_fields = _count(decoded(file, encoding), delimiter, file.name)
        return replace(text, delimiter=delimiter, n_lines=n_lines, n_fields=n_fields)

    @property
    def name(self) -> str:
        return self.file.name

    @property
    def sample(self) -> list[str]:
        """The beginnings of the first lines that hold a digit."""
        lines = (text for _, text in self.opening if re.search(r"\d", text))
        return list(islice(lines, _SAMPLE))

    def lines(self) -> Iterator[Line]:
        """Yield every line; one that only declares the delimiter is empty."""
        lines = _lines(decoded(self.file, self.encoding))
        first = next(lines)
        return chain(
            [Line(1, "") if _DECLARATION.fullmatch(first.text) else first], lines
        )

    def filled(self, lines: Iterable[Line]) -> Iterator[Line]:
        """Leave out the empty `lines`, and those that are to be skipped."""
        skipped = set(self.options.skip_lines)
        return (own for own in lines if own.text.strip() and own.number not in skipped)

    def held(self) -> list[Line]:
        """Return the filled lines of a file whose fields will all be held as text."""
        self.require_room_for_text()
        return list(self.filled(self.lines()))

    def require_room_for_text(self) -> None:
        """Refuse a file that has too many fields to hold as text."""
        check_size(self.n_fields, MAX_FIELDS, "cells in this layout", self.name)
        size = BYTES_PER_FIELD * (self.n_fields + 2 * self.n_lines)
        require_memory(size, f"Reading {self.name}", REMEDY)

    def error(self, line: int, message: str) -> ValueError:
        return ValueError(f"{self.name}, line {line}: {message}")


def _lines(pieces: Iterable[str]) -> Iterator[Line]:
    """Yield at least one line. The fences of a Markdown block become empty lines."""
    number = 0
    begun: list[str] = []
    for piece in chain(pieces, "\n"):
        *complete, rest = visible(piece).split("\n")
        for text in complete:
            if begun:
                text = "".join([*begun, text])
                begun = []
            number += 1
            fenced = text.startswith("```")
            yield Line(number, "" if fenced else unicodedata.normalize("NFC", text))
        begun.append(rest)


def _count(pieces: Iterable[str], delimiter: str, name: str) -> tuple[int, int]:
    """Return the numbers of lines and of fields, and stop at the first limit."""
    n_lines = n_fields = open_line = 0
    for piece in pieces:
        codes = np.frombuffer(piece.encode("ascii", "replace"), np.uint8)
        n_ends = int(np.count_nonzero(codes == ord("\n")))
        n_lines += n_ends
        if delimiter == " ":
            blank = codes <= ord(" ")
            n_fields += int(np.count_nonzero(blank[1:] > blank[:-1]))
        elif delimiter.isascii():
            n_fields += n_ends + int(np.count_nonzero(codes == ord(delimiter)))
        else:
            n_fields += n_ends + piece.count(delimiter)
        open_line = len(piece) - piece.rfind("\n") + (0 if n_ends else open_line)
        check_size(open_line, MAX_LINE, "characters on a line", name)
        check_size(n_lines, MAX_FIELDS, "lines", name)
        check_size(n_fields, MAX_CELLS, "cells", name)
    return n_lines, n_fields


def _find_delimiter(sample: list[str]) -> str:
    """Choose the delimiter that sets a number free on the most lines.

    A tie goes against the comma, which may also be the decimal mark.
    """
    lines = [
        re.sub(QUOTED, lambda m: "0" if is_number(m[0][1:-1]) else "x", line)
        for line in sample
    ]
    present = [mark for mark in "\t; ," if any(mark in line for line in lines)]
    scores = {mark: sum(_frees_number(own, mark) for own in lines) for mark in present}
    # Titles such as "Subject 1" count for the space, so a tab needs fewer lines.
    return max(present, key=lambda m: scores[m] * (1 + (m in "\t;")), default=",")


def _frees_number(line: str, delimiter: str) -> bool:
    def plain(field: str) -> bool:
        return is_number(field) and field.count(",") < 2 and field[-1] != ","

    if delimiter == " ":
        fields = line.split()
        if any(re.search("[,;]", field) and not plain(field) for field in fields):
            return False
    else:
        fields = [field.strip() for field in line.split(delimiter)]
        if any(field.endswith((",", ";")) for field in fields):
            return False
    return any(map(plain, fields))
