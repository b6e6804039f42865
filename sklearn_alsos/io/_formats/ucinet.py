"""UCINET's DL language: keywords, lists of labels, and the data."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby, islice

import numpy as np
import pandas as pd

from ..._warnings import warn
from ...exceptions import DataWarning
from .._grid import Grid, Row
from .._labels import positions
from .._limits import MAX_CELLS, check_size
from .._numbers import parse_values
from .._shapes import count_both_orders, mirror
from .._text import Text
from .base import (
    Claim,
    Shape,
    Token,
    by_subject,
    cut_rows,
    labels_from,
    tokens_of,
    unquoted,
)

_START = re.compile(
    r"\s*dl[\s,]+((n|nr|nc|nm)[\s=]+\d|format\b|title\b)", re.IGNORECASE
)
#: The words that open a list, with their colon; or a label, a number or a keyword.
_TOKEN = re.compile(
    r"""(?:(?:row|col|column|level|matrix)\s+)?(?:labels|data)\s*:"""
    r"""|"[^"]*"|'[^']*'(?![^\s,])|[^\s,=]+""",
    re.IGNORECASE,
)
#: These end a list of labels.
_KEYWORD = re.compile(
    r"((row|col|column) )?labels embedded|diagonal (absent|present)\b"
    r"|format (fullmatrix|lowerhalf|upperhalf|edgelist)"
)
_LISTS = {"column": "col", "matrix": "level"}
_PARTS = {"fullmatrix": "full", "lowerhalf": "lower", "upperhalf": "upper"}
_SHORT = {"fm": "fullmatrix", "lh": "lowerhalf", "uh": "upperhalf", "el1": "edgelist1"}


@dataclass(frozen=True)
class _Description:
    """A file's `keywords` in lower case, and its `lists`: "data", "labels", "row"..."""

    text: Text
    keywords: str
    lists: dict[str, list[Token]]

    def count(self, *names: str) -> int:
        found = (re.search(rf"\b{name} (\d+)", self.keywords) for name in names)
        return next((int(own[1]) for own in found if own), 0)

    @property
    def form(self) -> str:
        found = re.search(r"\bformat (\S+)", self.keywords)
        return _SHORT.get(found[1], found[1]) if found else "fullmatrix"

    def is_embedded(self, side: str) -> bool:
        other = "col|column" if side == "row" else "row"
        mentions = re.findall(r"(\w*) ?labels embedded|\bembedded", self.keywords)
        return any(not re.fullmatch(other, before) for before in mentions)

    def labels(self, side: str, count: int) -> list[str]:
        names = self.lists.get(side)
        if not names and side != "level":
            names = self.lists.get("labels")
        if names and len(names) != count:
            raise self.fault(f"lists {len(names)} labels for {count}")
        return labels_from(self.text, names) if names else positions(count)

    def fault(self, what: str) -> ValueError:
        return ValueError(
            f"{self.text.name} is a UCINET DL file that {what}. Export it again as a "
            "full matrix."
        )


def claim_dl(text: Text) -> Claim | None:
    """Read full matrices, halves and lists of edges."""
    opening = " ".join(own.text for own in islice(text.filled(text.opening), 3))
    if not _START.match(opening):
        return None
    described = _describe(text)
    if "data" not in described.lists:
        return None
    n_rows = described.count("nr", "n")
    n_columns = described.count("nc", "n") or n_rows
    m = described.count("nm") or 1
    check_size(m * n_rows * n_columns, MAX_CELLS, "cells", text.name)
    if not n_rows or not described.lists["data"]:
        raise described.fault("lacks its N or its data")
    grid = Grid([], text.options, text.name, delimiter=" ")
    if described.form in _PARTS:
        frames = list(_matrices(described, grid, m, n_rows, n_columns))
    elif described.form == "edgelist1" and m == 1:
        frames = [_edges(described, grid, n_rows)]
    else:
        raise described.fault(f"has FORMAT={described.form}, which is not read")
    line = described.lists["data"][0].line
    names = [Token(line, name) for name in described.labels("level", m)]
    return Claim("a UCINET DL file", by_subject(grid, zip(names, frames, strict=True)))


def _describe(text: Text) -> _Description:
    keywords = []
    lists: dict[str, list[Token]] = {}
    current = None
    tokens = tokens_of(text.held(), _TOKEN)
    for k, (line, word) in enumerate(tokens):
        lower = word.lower()
        if "data" not in lists:
            if re.fullmatch(r"(\w+\s+)?(labels|data)\s*:", lower):
                name = re.split(r"[\s:]", lower)[0]
                current = lists.setdefault(_LISTS.get(name, name), [])
                continue
            ahead = " ".join(own.text.lower() for own in tokens[k : k + 3])
            if _KEYWORD.match(ahead):
                current = None
        if current is None:
            keywords.append(lower.rstrip(":"))
        else:
            current.append(Token(line, unquoted(word)))
    return _Description(text, " ".join(keywords), lists)


def _matrices(
    described: _Description, grid: Grid, m: int, n_rows: int, n_columns: int
) -> Iterator[pd.DataFrame]:
    absent = re.search(r"\bdiag\w* absent", described.keywords)
    shape = Shape(_PARTS[described.form], diagonal=not absent)
    square = n_rows == n_columns
    counts = [shape.count(i, n_rows) if square else n_columns for i in range(n_rows)]
    by_row = described.is_embedded("row")
    tokens = described.lists["data"]
    size = sum(counts) + n_rows * by_row
    # A half may do without the line of its columns' labels.
    has_header = described.is_embedded("col") and len(tokens) != m * size
    n_header = n_columns * has_header
    if len(tokens) != m * (size + n_header) or not (square or shape == Shape("full")):
        wanted = m * (size + n_header)
        raise described.fault(f"declares {wanted} entries, but has {len(tokens)}")

    for start in range(0, len(tokens), size + n_header):
        own = tokens[start : start + size + n_header]
        shape.require_lines(described.text, own[n_header:], n_rows, by_row)
        rows = cut_rows(own[n_header:], (count + by_row for count in counts))
        down = described.labels("row", n_rows)
        across = described.labels("col", n_columns)
        if by_row:
            names = [Token(row.line, row.fields[0]) for row in rows]
            down = labels_from(described.text, names)
            rows = [row._replace(fields=row.fields[1:]) for row in rows]
        if has_header:
            across = labels_from(described.text, own[:n_header])
        if not square:
            yield pd.DataFrame(parse_values(grid, rows, slice(None)), down, across)
            continue
        if positions(n_rows) in (down, across) and not described.count("nc"):
            down = across = across if down == positions(n_rows) else down
        frame = pd.DataFrame(shape.matrix(grid, rows), down, across)
        yield frame[down] if set(down) == set(across) else frame


def _edges(described: _Description, grid: Grid, n: int) -> pd.DataFrame:
    """Read lines of two objects and a value, which is 1 if it is left out."""
    embedded = described.is_embedded("row")
    listed = not embedded or "labels" in described.lists
    labels = described.labels("row", n) if listed else []
    by_name = embedded or described.lists["data"][0].text not in positions(n)
    places = {key: k for k, key in enumerate(labels if by_name else positions(n))}
    rows = []
    cells: dict[tuple[int, ...], int] = {}
    for line, tokens in groupby(described.lists["data"], lambda token: token.line):
        fields = [token.text for token in tokens]
        cell = tuple(places.setdefault(key, len(places)) for key in fields[:2])
        if len(fields) not in (2, 3) or len(places) > n or cell in cells:
            raise grid.error(
                line,
                f"a UCINET edge is a new pair of the {n} objects, and its value. "
                "Correct it, or leave it out with skip_lines.",
            )
        cells[cell] = line
        rows.append(Row(line, [*fields, "1"][2:3], 1, False))
    if len(places) < n:
        raise described.fault(f"names only {len(places)} of its {n} objects")
    values = np.full((n, n), np.nan)
    values[tuple(np.transpose(list(cells)))] = parse_values(grid, rows, slice(None))[
        :, 0
    ]
    if not count_both_orders(values):
        mirror(values)
    if count_both_orders(values) < n * (n - 1) // 2:
        warn(
            f"{grid.file} does not list every pair. UCINET takes the others for 0, but "
            "they were read as missing. If 0 is meant, use .fillna(0).",
            DataWarning,
        )
    labels = labels or list(places)
    return pd.DataFrame(values, labels, labels)
