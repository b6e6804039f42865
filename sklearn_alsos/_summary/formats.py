"""Numbers and labels as text, and tables as grids of that text."""

import math
import unicodedata
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

DECIMALS = 4
#: The most columns that a label takes within a sentence or a list on the screen.
LABEL_WIDTH = 28
#: What stands for the rows, columns or letters that are left out.
GAP = "..."
#: A column's largest number gets at least the first and, unless it has more before
#: the point, at most the second number of significant digits.
_DIGITS = (3, 7)
#: Beyond these sizes a row of zeros or of digits is harder to read than an exponent.
_PLAIN = (1e-5, 1e9)
#: Columns with one of these titles are in the same units, and so share a format.
_AXES = ("dimension", "component")


def format_fixed(value: float, decimals: int = DECIMALS) -> str:
    """Write a number with so many decimals; one that rounds to 0 has no sign."""
    return "NaN" if math.isnan(value) else f"{value:z.{decimals}f}"


def format_numbers(values: ArrayLike) -> list[str]:
    """Write numbers in one format, which suits the largest of them."""
    numbers = np.asarray(values, dtype=float)
    largest = np.abs(numbers[np.isfinite(numbers)]).max(initial=0.0) or 1.0
    fewest, most = _DIGITS
    if not _PLAIN[0] <= largest < _PLAIN[1]:
        return ["NaN" if math.isnan(x) else f"{x:z.{fewest}e}" for x in numbers]
    before_point = math.floor(math.log10(largest)) + 1
    decimals = min(max(DECIMALS, fewest - before_point), max(most - before_point, 0))
    return [format_fixed(x, decimals) for x in numbers]


def format_label(label: Any) -> str:
    """Write a label on one line, without codes that a terminal would obey."""
    if isinstance(label, tuple):
        return "/".join(map(format_label, label))
    if isinstance(label, float | np.floating):
        return "NaN" if math.isnan(label) else f"{label:z.12g}"
    return "".join(letter if letter.isprintable() else " " for letter in str(label))


def text_width(text: str) -> int:
    """Count the columns that `text` takes in a terminal."""
    if text.isascii():
        return len(text)
    letters = [letter for letter in text if not unicodedata.combining(letter)]
    return sum(1 + (unicodedata.east_asian_width(own) in "WF") for own in letters)


def abridge(text: str, width: int) -> str:
    """Cut the middle out of a long label; similar ones often differ at their ends."""
    if text_width(text) <= width:
        return text
    for kept in range(width - len(GAP), 1, -1):
        tail = kept // 2
        short = text[: kept - tail] + GAP + text[-tail:]
        if text_width(short) <= width:
            return short
    return GAP


class TextTable(NamedTuple):
    """A table as lists of text, one for each column, each headed by its title."""

    labels: list[list[str]]
    values: list[list[str]]


def as_text_table(table: pd.DataFrame, max_rows: int | None) -> TextTable:
    """Write a table; of a long one the first and last rows, with a gap as one more."""
    gap = None
    if max_rows is not None and len(table) > max_rows:
        gap = max_rows // 2
        n_last = max_rows - gap - 1
        table = table.iloc[np.r_[:gap, len(table) - n_last : len(table)]]

    def column(title: Hashable, entries: list[str]) -> list[str]:
        if gap is not None:
            entries = [*entries[:gap], GAP, *entries[gap:]]
        return ["" if title is None else format_label(title), *entries]

    titles = list(table.index.names)
    if titles == [None]:
        titles = [table.columns.name]
    labels = _label_columns(table.index, gap)
    values = _value_columns(table)
    return TextTable(
        list(map(column, titles, labels)), list(map(column, table.columns, values))
    )


def _label_columns(index: pd.Index, gap: int | None) -> list[list[str]]:
    """Write each level; an outer label is given only where it changes or resumes."""
    if not isinstance(index, pd.MultiIndex):
        return [[format_label(label) for label in index]]
    starts = np.isin(np.arange(len(index)), [0, gap or 0])
    columns = []
    for level, codes in enumerate(index.codes):
        starts[1:] |= (codes[1:] != codes[:-1]) | (level == index.nlevels - 1)
        labels = zip(index.get_level_values(level), starts, strict=True)
        columns.append([format_label(label) if new else "" for label, new in labels])
    return columns


def _value_columns(table: pd.DataFrame) -> list[list[str]]:
    if table.columns.name in _AXES:
        entries = format_numbers(table.to_numpy().ravel())
        return [entries[j :: table.shape[1]] for j in range(table.shape[1])]
    return [
        format_numbers(own) if own.dtype.kind == "f" else list(map(format_label, own))
        for _, own in table.items()
    ]
