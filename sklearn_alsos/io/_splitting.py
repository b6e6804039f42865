"""From the lines of a text file to a grid."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import pairwise

from ._grid import Grid, Row, make_rows
from ._options import Options, is_number
from ._packed import Packer
from ._text import QUOTED, Line, Text

_Records = Iterator[tuple[int, list[str]]]


def split_text(text: Text) -> Grid:
    """Split each line at the file's delimiter."""
    options = text.options
    packer = Packer(text, text.delimiter)
    if text.delimiter == " ":
        records = _split_at_spaces(packer.lines(), text.sample)
        rows = _with_whole_titles(make_rows(records, options, packer.tails), options)
    else:
        rows = make_rows(_split(packer.lines(), text), options, packer.tails)
    decimal = packer.decimal if packer.tails else None
    return Grid(rows, options, text.name, delimiter=text.delimiter, decimal=decimal)


def _split(lines: Iterable[Line], text: Text) -> _Records:
    n_quotes = 0

    def counted() -> Iterator[str]:
        nonlocal n_quotes
        for _, own in lines:
            n_quotes += own.count('"')
            yield own + "\n"

    reader = csv.reader(counted(), delimiter=text.delimiter, skipinitialspace=True)
    remedy = "Close the quotation mark, or set delimiter."
    line = 1
    overrun = None
    try:
        for record in reader:
            if overrun is None and any("\n" in field for field in record):
                overrun = line
            yield line, record
            line = reader.line_num + 1
    except csv.Error as error:
        raise text.error(line, f"{error}. {remedy}") from None
    if overrun is not None and n_quotes % 2:
        raise text.error(overrun, f"a field runs over the end of the line. {remedy}")


def _split_at_spaces(lines: Iterable[Line], sample: list[str]) -> _Records:
    """Split at any run of spaces, or at two or more if only labels hold single ones."""
    sample = [re.sub(QUOTED, "x", line) for line in sample]
    aligned = [line for line in sample if re.search(r"\S\s\s+[-+.]?\d", line)]
    spaced_labels = 2 * len(aligned) > len(sample) and not any(
        re.search(r"(?<!\S)[-+.\d][\d.,]* [-+.]?\d", line) for line in aligned
    )
    spaced_labels &= any(re.search(r"\S [^\s\d.+-]\S", line) for line in aligned)
    pattern = re.compile(QUOTED + (r"|\S+(?: \S+)*" if spaced_labels else r"|\S+"))
    for number, line in lines:
        fields = pattern.findall(line)
        yield number, list(map(_unquoted, fields)) if '"' in line else fields


def _with_whole_titles(rows: list[Row], options: Options) -> list[Row]:
    """Rejoin a title such as "Wave 2", which looks like the tip of a triangle."""
    for i, (row, below) in enumerate(pairwise(rows)):
        opens = not i or (row.after_gap and not below.after_gap)
        if opens and row.width == 2 and options.is_word(row.fields[0]):
            labelled = not is_number(below.fields[0])
            continued = below.width == 3 and not options.is_word(below.fields[1])
            if row.fields[1].isdecimal() and not (labelled and continued):
                rows[i] = row._replace(fields=[" ".join(row.fields)], width=1)
    return rows


def _unquoted(field: str) -> str:
    return field[1:-1].replace('""', '"') if re.fullmatch(QUOTED, field) else field
