"""The DISTANCES blocks of a Nexus file, with the names from its TAXA block."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby

import pandas as pd

from .._grid import Grid, Row
from .._labels import positions
from .._text import Text
from .base import (
    Claim,
    Shape,
    Token,
    by_subject,
    cut_rows,
    first_line,
    labels_from,
    tokens_of,
    unquoted,
    without_comments,
)

_TOKEN = re.compile(r"""'(?:[^']|'')*'|"[^"]*"|[;=]|[^\s;=]+""")
_PARTS = {"lower": "lower", "upper": "upper", "both": "full"}

#: The commands of a block, by their names in lower case; each begins with its name.
_Block = dict[str, list[Token]]


def claim_nexus(text: Text) -> Claim | None:
    """Read each DISTANCES block as a subject."""
    if not first_line(text).lower().startswith("#nexus"):
        return None
    grid = Grid([], text.options, text.name, delimiter=" ")
    taxa: list[Token] = []
    matrices = []
    for name, block in _blocks(tokens_of(without_comments(text), _TOKEN)[1:]):
        if name in ("taxa", "distances") and "taxlabels" in block:
            taxa = [Token(line, unquoted(own)) for line, own in block["taxlabels"][1:]]
        if name == "distances" and "matrix" in block:
            title = unquoted(block["title"][-1].text) if "title" in block else ""
            start = Token(block["matrix"][0].line, title)
            matrices.append((start, _matrix(text, grid, block, taxa)))
    if not matrices:
        raise ValueError(
            f"{text.name} is a NEXUS file without a DISTANCES block that has a MATRIX. "
            "Compute the distances among its sequences or on its trees first."
        )
    return Claim("a NEXUS file", by_subject(grid, matrices))


def _blocks(tokens: list[Token]) -> Iterator[tuple[str, _Block]]:
    name = ""
    block: _Block = {}
    for is_end, group in groupby(tokens, lambda token: token.text == ";"):
        command = list(group)
        if is_end:
            continue
        if command[0].text.lower() == "begin":
            yield name, block
            name = command[-1].text.lower()
            block = {}
        else:
            block[command[0].text.lower()] = command
    yield name, block


def _settings(command: list[Token]) -> dict[str, str]:
    """Read a command's keywords. A switch is "yes" or "no", however it is written."""
    words = " ".join(unquoted(token.text) for token in command[1:]).lower()
    words = re.sub(r"(?<!= )\bno ?(diagonal|labels|interleave)\b", r"\1 = no", words)
    found = re.findall(r"([^\s=]+)(?: = (\S+))?", words)
    return {key: value or "yes" for key, value in found}


def _matrix(text: Text, grid: Grid, block: _Block, taxa: list[Token]) -> pd.DataFrame:
    settings = _settings(block.get("format", []))
    (line, _), *tokens = block["matrix"]
    size = _settings(block.get("dimensions", [])).get("ntax", str(len(taxa)))
    part = _PARTS.get(settings.get("triangle", "lower"))
    if not size.isdecimal() or int(size) < 2 or part is None:
        raise text.error(
            line,
            "this NEXUS matrix needs NTAX of 2 or more, and TRIANGLE as LOWER, UPPER "
            "or BOTH. Correct its DIMENSIONS and FORMAT.",
        )
    n = int(size)
    shape = Shape(part, settings.get("diagonal") != "no")
    labelled = settings.get("labels") != "no"
    if settings.get("interleave", "no") != "no":
        if not labelled:
            raise text.error(
                line, "an interleaved NEXUS matrix needs labels. Add them."
            )
        tokens = _unleaved(tokens)
    wanted = shape.total(n) + n * labelled
    if len(tokens) != wanted:
        raise text.error(
            line,
            f"by its FORMAT, this NEXUS matrix of {n} taxa has {wanted} entries, but "
            f"there are {len(tokens)}. Correct the one or the other, and put names "
            "with spaces in single quotation marks.",
        )

    shape.require_lines(text, tokens, n, labelled)
    rows = cut_rows(tokens, (shape.count(i, n) + labelled for i in range(n)))
    names = taxa if len(taxa) == n else [Token(line, own) for own in positions(n)]
    if labelled:
        names = _names(rows, taxa)
        rows = [row._replace(fields=row.fields[1:]) for row in rows]
    if "missing" in settings:
        missing = [*grid.options.missing, settings["missing"]]
        grid = replace(grid, options=replace(grid.options, missing=missing))
    labels = labels_from(text, names)
    return pd.DataFrame(shape.matrix(grid, rows), labels, labels)


def _unleaved(tokens: list[Token]) -> list[Token]:
    """Join the lines that begin with the same label."""
    rows: dict[str, list[Token]] = {}
    for _, (label, *values) in groupby(tokens, lambda token: token.line):
        rows.setdefault(label.text, [label]).extend(values)
    return [token for row in rows.values() for token in row]


def _names(rows: list[Row], taxa: list[Token]) -> list[Token]:
    """Return the rows' labels; a taxon may also be referred to by its number."""
    numbered = dict(zip(positions(len(taxa)), (own.text for own in taxa), strict=True))
    known = set(numbered.values())
    names = [(row.line, unquoted(row.fields[0])) for row in rows]
    return [
        Token(line, name if name in known else numbered.get(name, name))
        for line, name in names
    ]
