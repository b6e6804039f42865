"""A ``dist`` or a matrix as R prints it: in aligned columns, and wrapped in blocks.

Each block has an indented line of names, and then every row's label at the left margin.
A value ends in the same column as its name, so labels may hold spaces and numbers.
"""

import re
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from .._grid import Grid, make_rows
from .._limits import MAX_FIELDS
from .._matrices import read_matrices
from .._options import Options
from .._text import Line, Text
from .base import Claim, unquoted

#: R's prompt, and the mark of a block that goes on, as pandas prints it.
_PROMPT = "> "
_GOES_ON = " \\"
#: What knitr and reprex put before each line of output.
_MARGIN = re.compile(r"\s*(##|#>) ")
_CUT_SHORT = re.compile(r"\s*\[ reached .*max\.print")


class _Block(NamedTuple):
    """The names of some columns; and each row's line, label and values in them."""

    names: list[str]
    lines: list[int]
    labels: list[str]
    values: list[list[str]]


def claim_printed(text: Text) -> Claim | None:
    """Join the blocks. A single one needs this only where its labels may mislead."""
    opening = _output(text.filled(text.opening))
    if not opening or opening[0].text[0] != " " or "\t" in opening[0].text:
        return None
    if text.n_fields > MAX_FIELDS:
        return None
    groups: list[list[Line]] = []
    for line in _output(text.held()):
        if _CUT_SHORT.match(line.text):
            raise text.error(
                line.number,
                "R has printed only a part. Save it with write.csv(as.matrix(d)).",
            )
        if line.text[0] == " " or not groups:
            groups.append([])
        groups[-1].append(line)
    blocks = []
    for group in groups:
        block = _aligned(group, text.options)
        if block is None:
            return None
        blocks.append(block)

    first = blocks[0]
    names = [name for block in blocks for name in block.names]
    if len(set(names)) < len(names) or any(
        own.labels != first.labels for own in blocks
    ):
        return None  # the matrices of several subjects
    if len(blocks) == 1 and not _may_mislead(first, text.options):
        return None
    records = [(groups[0][0].number, ["", *map(_bare, names)])]
    for k, label in enumerate(first.labels):
        values = [value for block in blocks for value in block.values[k]]
        records.append((first.lines[k], [_bare(label), *values]))
    options = replace(text.options, header=True, row_labels=True, aggregate=None)
    grid = Grid(make_rows(records, options), options, text.name)
    return Claim("a matrix as R prints and wraps it", read_matrices(grid))


def _output(lines: Iterable[Line]) -> list[Line]:
    """Drop the commands, a margin that all lines have, and a title of words."""
    kept = [line for line in lines if not line.text.startswith(_PROMPT)]
    if all(_MARGIN.match(line.text) for line in kept):
        bare = (own._replace(text=_MARGIN.sub("", own.text, count=1)) for own in kept)
        kept = [line for line in bare if line.text.strip()]
    has_title = kept and re.fullmatch(r"[^\W\d][^\d]*", kept[0].text)
    return kept[1:] if has_title else kept


def _may_mislead(block: _Block, options: Options) -> bool:
    """Whether splitting a single block at its spaces would move labels or values."""
    names, _, labels, values = block
    if not (set(names[1:]) <= set(labels) and any(map(options.is_word, names))):
        return False
    return (
        " " in "".join(labels + names)
        or any("" in row for row in values)
        or (names[1:] == labels[:-1])
    )


def _bare(label: str) -> str:
    """R numbers the rows and columns of a matrix without names as [1,] and [,1]."""
    return re.sub(r"^\[(\d+),\]$|^\[,(\d+)\]$", r"\1\2", unquoted(label))


def _aligned(group: list[Line], options: Options) -> _Block | None:
    """Cut a block at the columns where its values end; None if it is not aligned."""
    header = group[0].text.rstrip().removesuffix(_GOES_ON).rstrip()
    indent = len(header) - len(header.lstrip())
    name_ends = {word.end() for word in re.finditer(r"\S+", header)}
    labels = []
    cells = []
    for _, line in group[1:]:
        words = [own for own in re.finditer(r"\S+", line) if own.end() > indent]
        if any(own.end() not in name_ends or options.is_word(own[0]) for own in words):
            return None
        labels.append(line[: words[0].start() if words else None].strip())
        cells.append({own.end(): own[0] for own in words})
    ends = sorted({end for row in cells for end in row})
    if not ends or ends[-1] != len(header) or not all(labels):
        return None
    names = [header[a:b].strip() for a, b in zip([0, *ends], ends, strict=False)]
    values = [[row.get(end, "") for end in ends] for row in cells]
    return _Block(names, [line.number for line in group[1:]], labels, values)
