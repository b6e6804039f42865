"""The tables of Mash and fastANI: five fields for each pair of genomes, no header.

Mash has two names, the distance, its p-value and the shared hashes, as 456/1000.
fastANI has two names, the identity in percent, and the fragments that matched and that
the first genome has. Only the third field is a proximity.
"""

import re
from collections.abc import Iterator
from itertools import islice

import numpy as np

from ..._fitting.memory import require_memory
from .._cells import ListedCells
from .._grid import Frames, Grid
from .._limits import REMEDY
from .._text import Text
from .base import Claim

_NAMES = r"([^\t]+)\t([^\t]+)\t"
_NUMBER = r"\d+(?:\.\d*)?(?:[eE][-+]?\d+)?"
_MASH = re.compile(rf"{_NAMES}({_NUMBER})\t{_NUMBER}\t\d+/\d+\s*")
_FASTANI = re.compile(rf"{_NAMES}({_NUMBER})\t(\d+)\t(\d+)\s*")
#: fastANI reports no identity far below 80%.
_LEAST_IDENTITY = 60
_FIRST_LINES = 200
#: A line's labels, value and number, in lists and in arrays, with the index of cells.
_BYTES_PER_LINE = 200


def claim_mash(text: Text) -> Claim | None:
    """Read the output of ``mash dist`` or ``mash triangle -E``."""
    first = next(_opening(text, _MASH), None)
    if first is None:
        return None
    return Claim("a table of Mash", _frames(text, _MASH, "Mash"), is_long=True)


def claim_fastani(text: Text) -> Claim | None:
    """Read the output of fastANI, which is known by how its numbers relate."""
    matches = list(_opening(text, _FASTANI))
    found = [own for own in matches if own is not None]
    if not found or len(found) < len(matches):
        return None
    totals: dict[str, str] = {}
    for own in found:
        plausible = (
            _LEAST_IDENTITY <= float(own[3]) <= 100
            and int(own[4]) <= int(own[5])
            and totals.setdefault(own[1], own[5]) == own[5]
        )
        if not plausible and text.options.layout != "fastani":
            return None
    # A subject, a product and three ratings would not be named as files are.
    certain = all(re.search(r"\.f[a-z]{1,4}(\.gz)?$", own[1]) for own in found)
    frames = _frames(text, _FASTANI, "fastANI")
    return Claim("a long table of fastANI", frames, certain, is_long=True)


def _opening(text: Text, pattern: re.Pattern[str]) -> Iterator[re.Match[str] | None]:
    lines = islice(text.filled(text.opening), _FIRST_LINES)
    return (pattern.fullmatch(line.text) for line in lines)


def _frames(text: Text, pattern: re.Pattern[str], program: str) -> Frames:
    if text.options.decimal == ",":
        text.options.reject(["decimal"], f"a table of {program}")
    require_memory(_BYTES_PER_LINE * text.n_lines, f"Reading {text.name}", REMEDY)
    names: dict[str, str] = {}  # one object for each name, however often it recurs
    lines, rows, columns, values = [], [], [], []
    for number, line in text.filled(text.lines()):
        found = pattern.fullmatch(line)
        if found is None:
            raise text.error(
                number,
                f"this is not a line of {program}'s five fields, as the first are. "
                f"Correct it, or pass skip_lines=[{number}].",
            )
        lines.append(number)
        rows.append(names.setdefault(found[1], found[1]))
        columns.append(names.setdefault(found[2], found[2]))
        values.append(float(found[3]))
    cells = ListedCells(
        np.array(lines),
        None,
        np.array(rows, object),
        np.array(columns, object),
        text.options.without_codes(np.array(values)),
    )
    return cells.frames(Grid([], text.options, text.name))
