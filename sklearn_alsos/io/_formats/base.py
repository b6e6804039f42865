"""What the formats share: tokens, and matrices whose shape is declared."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._grid import Frames, Grid, Row
from .._matrices import check_alike
from .._numbers import parse_values
from .._shapes import mirror, triangle_side
from .._text import Line, Text


class Claim(NamedTuple):
    """A format's reading of a whole file.

    Attributes
    ----------
    kind : what the file is, for messages.
    certain : whether no plain table could be written in the same way.
    is_long : whether it has a line for each cell.
    """

    kind: str
    frames: Frames
    certain: bool = True
    is_long: bool = False


class Token(NamedTuple):
    """A word or a number, with its line."""

    line: int
    text: str


def first_line(text: Text) -> str:
    """Return the beginning of the first line that has any."""
    return next(text.filled(text.opening), Line(0, "")).text.strip()


def tokens_of(lines: Iterable[Line], pattern: re.Pattern[str]) -> list[Token]:
    """Return every match of `pattern`."""
    return [Token(n, word) for n, text in lines for word in pattern.findall(text)]


def without_comments(text: Text) -> list[Line]:
    """Blank what stands in square brackets, which may nest and span lines.

    A single quotation mark that opens a word protects brackets up to the next one.
    """
    lines = []
    depth = opened = 0
    for number, own in text.held():
        if depth or "[" in own:
            kept = []
            for piece in re.split(r"((?<!\w)'[^'\[]*\[[^'\]]*\][^']*'|[\[\]])", own):
                if piece == "[":
                    opened = opened if depth else number
                    depth += 1
                elif piece == "]" and depth:
                    depth -= 1
                elif not depth:
                    kept.append(piece)
            own = " ".join(kept)
        lines.append(Line(number, own))
    if depth:
        raise text.error(opened, "a comment begins here and never ends. Add its ']'.")
    return lines


@dataclass(frozen=True)
class Shape:
    """Which cells of a square matrix are written: "full", "lower" or "upper"."""

    part: str
    diagonal: bool = True

    def count(self, row: int, n: int) -> int:
        """Return the number of values in one of `n` rows."""
        others = {"full": n - 1, "lower": row, "upper": n - 1 - row}[self.part]
        return others + self.diagonal

    def total(self, n: int) -> int:
        """Return the number of all values."""
        return n * (n - 1) // (1 if self.part == "full" else 2) + n * self.diagonal

    def require_lines(
        self, text: Text, tokens: Sequence[Token], n: int, labelled: bool = False
    ) -> None:
        """Refuse a triangle whose lines are just as long as those of the other one."""
        counts = [own for i in range(n) if (own := self.count(i, n) + labelled)]
        lengths = [len(list(own)) for _, own in groupby(tokens, lambda own: own.line)]
        if counts != lengths == counts[::-1]:
            other = "upper" if self.part == "lower" else "lower"
            raise text.error(
                tokens[0].line,
                f"by the file's keywords this is the {self.part} triangle, but its "
                f"lines are those of the {other} one. Declare the right one.",
            )

    def matrix(self, grid: Grid, rows: Sequence[Row]) -> np.ndarray:
        """Convert rows that hold their values and nothing else; mirror a triangle."""
        n = len(rows)
        values = parse_values(grid, rows, slice(None), least_width=n)
        for i in range(n):
            if self.part == "upper":
                values[i] = np.roll(values[i], n - self.count(i, n))
            elif self.part == "full" and not self.diagonal:
                values[i, i:] = np.roll(values[i, i:], 1)
        is_triangle = self.part != "full" or triangle_side(values) in ("lower", "upper")
        return mirror(values) if is_triangle else values


def cut_rows(tokens: Sequence[Token], counts: Iterable[int]) -> list[Row]:
    """Cut `tokens` into rows with so many fields each."""
    rows = []
    start = 0
    for count in counts:
        fields = [token.text for token in tokens[start : start + count]]
        line = tokens[min(start, len(tokens) - 1)].line
        rows.append(Row(line, fields, count, False))
        start += count
    return rows


def labels_from(text: Text, names: Sequence[Token]) -> list[str]:
    """Return the objects' names, which must all differ."""
    lines: dict[str, int] = {}
    for line, name in names:
        if name in lines:
            raise text.error(
                line,
                f"the name {name!r} was already used on line {lines[name]}. Give each "
                "object its own.",
            )
        lines[name] = line
    return list(lines)


def by_subject(grid: Grid, matrices: Iterable[tuple[Token, pd.DataFrame]]) -> Frames:
    """Collect matrices, each with its name, which may be empty, and its first line."""
    frames: Frames = {}
    for number, ((line, name), frame) in enumerate(matrices, start=1):
        name = name or str(number)
        if name in frames:
            raise grid.error(line, f"a second matrix is called {name!r}. Rename it.")
        frames[name] = frame
        check_alike(grid, line, frame, next(iter(frames.values())))
    return frames


def unquoted(word: str) -> str:
    """Remove the quotation marks round a word; one within it is written twice."""
    mark = word[:1]
    if len(word) > 1 and mark in "'\"" and word.endswith(mark):
        return word[1:-1].replace(2 * mark, mark)
    return word
