"""PHYLIP's distance matrices, which mothur, Mash and many others write too.

A line with the number of objects is followed by a row for each: its name, and its
values, which may go on over further lines. Several such matrices may follow each other.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import islice, product
from typing import NamedTuple

import pandas as pd

from .._grid import Grid, Row
from .._options import Options, is_number
from .._packed import Packed, Packer, Tail, text_of
from .._text import Line, Text
from .base import Claim, Shape, Token, by_subject, labels_from, unquoted

_COUNT = re.compile(r"\s*([1-9]\d{0,6})\s*")
_ALIGNMENT = re.compile(r"\s*\d+\s+\d+\s*\n\S+\s*[A-Za-z?-]{10}[A-Za-z? -]*")
_QUOTED = re.compile(r"""\s*("[^"]+"|'[^']+')(?=\s|$)""")
#: A strict name fills so many columns.
_NAME_WIDTH = 10
_SHAPES = (
    Shape("full"),
    Shape("lower", diagonal=False),
    Shape("upper", diagonal=False),
    Shape("lower"),
    Shape("upper"),
)
#: A first line that claims over so many times the rows that follow is a title.
_FAR_MORE = 3

#: Splits the line that begins a row into the name, and the rest.
_Naming = Callable[[str, Options], tuple[str, str]]


def _relaxed(line: str, options: Options) -> tuple[str, str]:
    if quoted := _QUOTED.match(line):
        return unquoted(quoted[1]), line[quoted.end() :]
    name, *rest = line.split(None, 1)
    return name, "".join(rest)


def _up_to_tab(line: str, options: Options) -> tuple[str, str]:
    name, _, rest = line.partition("\t")
    return name.strip(), rest


def _strict(line: str, options: Options) -> tuple[str, str]:
    name = line[:_NAME_WIDTH].strip()
    return "" if "\t" in name else name, line[_NAME_WIDTH:]


def _up_to_numbers(line: str, options: Options) -> tuple[str, str]:
    words = line.split()
    count = max(
        (k + 1 for k, own in enumerate(words) if options.is_word(own)), default=1
    )
    return " ".join(words[:count]), " ".join(words[count:])


class _Attempt(NamedTuple):
    """The rows that one shape and one kind of name explain, and where they end."""

    shape: Shape
    names: list[Token]
    rows: list[Row]
    end: int


def claim_phylip(text: Text) -> Claim | None:
    """Try each kind of name with each shape, until one leaves no value over."""
    opening = [own.text for own in islice(text.filled(text.opening), 2)]
    if _ALIGNMENT.fullmatch("\n".join(opening)):
        raise ValueError(
            f"{text.name} is a PHYLIP alignment of sequences. Compute their distances "
            "first."
        )
    if len(opening) < 2 or not _COUNT.fullmatch(opening[0]) or int(opening[0]) < 2:
        return None
    # Decimal commas can pass for the delimiter, but then spaces stand between values.
    spaced = text.delimiter in " \t" or all(
        " " in own and f"{text.delimiter} " not in own for own in text.sample[2:4]
    )
    if not (spaced or text.options.layout == "phylip"):
        return None
    packer = Packer(text, " ")
    lines = list(text.filled(packer.lines()))
    decimal = packer.decimal if packer.tails else None
    grid = Grid([], text.options, text.name, delimiter=" ", decimal=decimal)

    attempts = []
    start = 0
    while start < len(lines):
        count = _COUNT.fullmatch(lines[start].text)
        n = int(count[1]) if count else 0
        best = _best_attempt(lines, start + 1, n, packer.tails, text.options)
        attempts.append(best)
        if not n or len(best.rows) < n:
            _raise_if_begun(text, lines, attempts, n)
            return None
        start = best.end

    matrices = []
    for shape, names, rows, _ in attempts:
        labels = labels_from(text, names)
        frame = pd.DataFrame(shape.matrix(grid, rows), labels, labels, copy=False)
        matrices.append((Token(rows[0].line, ""), frame))
    # With numbers for names, rows that are wrapped could be a plain table's by chance.
    first = attempts[0]
    numbered = all(is_number(name.text) for name in first.names)
    is_plain = len(lines) == 1 + len(first.rows)
    certain = is_plain or not numbered
    return Claim("a PHYLIP file", by_subject(grid, matrices), certain)


def _best_attempt(
    lines: list[Line], start: int, n: int, tails: dict[int, Tail], options: Options
) -> _Attempt:
    """Return the first attempt that reaches the next matrix, or else the furthest."""
    attempts = []
    namings = (_relaxed, _up_to_tab, _strict, _up_to_numbers)
    # A diagonal other than 0 is the last resort, and only in a file said to be PHYLIP.
    passes = [options]
    if options.layout == "phylip":
        passes.insert(0, replace(options, layout="auto"))
    for own, naming, shape in product(passes, namings, _SHAPES):
        found = _attempt(lines, start, n, shape, naming, tails, own)
        is_last = found.end == len(lines) or _COUNT.fullmatch(lines[found.end].text)
        if len(found.rows) == n and is_last:
            return found
        attempts.append(found)
    return max(attempts, key=lambda own: len(own.rows))


def _attempt(
    lines: list[Line],
    start: int,
    n: int,
    shape: Shape,
    naming: _Naming,
    tails: dict[int, Tail],
    options: Options,
) -> _Attempt:
    def fields_of(line: Line, text: str) -> Sequence[str]:
        tail = tails.get(line.number)
        return (
            text.split()
            if tail is None
            else Packed(text.split(), tail.values, tail.decimal)
        )

    names: list[Token] = []
    rows: list[Row] = []
    while len(rows) < n and start < len(lines):
        line = lines[start]
        name, rest = naming(line.text, options)
        fields = fields_of(line, rest)
        wanted = shape.count(len(rows), n)
        end = start + 1
        further: list[str] = []
        while len(fields) + len(further) < wanted and end < len(lines):
            further += fields_of(lines[end], lines[end].text)
            end += 1
            if further and options.is_word(further[0]):
                break
        fields = [*fields, *further] if further else fields
        if (
            not name
            or len(fields) != wanted
            or _are_amiss(fields, shape, name, options)
        ):
            break
        names.append(Token(line.number, name))
        rows.append(Row(line.number, fields, wanted, False))
        start = end
    return _Attempt(shape, names, rows, start)


def _are_amiss(
    fields: Sequence[str], shape: Shape, name: str, options: Options
) -> bool:
    """Whether there are words among the values, or a triangle's edge is no diagonal."""
    if any(map(options.is_word, text_of(fields))):
        return True
    if shape.part == "full" or not shape.diagonal:
        return False
    edge = fields[-1 if shape.part == "lower" else 0]
    return options.layout != "phylip" and bool(edge.strip("0.,eE+-"))


def _raise_if_begun(
    text: Text, lines: list[Line], attempts: list[_Attempt], n: int
) -> None:
    """Name the fault of a file that began well as PHYLIP; leave any other alone."""
    last = attempts[-1]
    done = len(last.rows)
    by_name = any(text.options.is_word(own.text) for own in attempts[0].names)
    began = by_name and len(attempts[0].rows) > 1 and n <= _FAR_MORE * done
    if not (began or text.options.layout == "phylip"):
        return
    if not n:
        return  # notes below the matrix, which a plain table may have
    remedy = "Correct that, or pass skip_lines to read it as a plain table."
    if len(lines[1].text.split()) == 1 + 2 * n:
        remedy = "PHYLIP's subreplicates are not read: write the distances alone."
    if last.end == len(lines):
        raise text.error(
            lines[-1].number,
            f"this PHYLIP matrix ends after {done} of its {n} objects. {remedy}",
        )
    raise text.error(
        lines[last.end].number,
        f"in this PHYLIP matrix of {n} objects, row {done + 1} should be a name and "
        f"{last.shape.count(done, n)} numbers. {remedy}",
    )
