"""MEGA's distance files: commands, a line "#name" for each object, and a triangle."""

import re
from itertools import groupby

import pandas as pd

from .._grid import Grid
from .._text import Line, Text
from .base import (
    Claim,
    Shape,
    Token,
    cut_rows,
    first_line,
    labels_from,
    tokens_of,
    without_comments,
)

#: MEGA's mark for a distance that could not be computed.
_NOT_COMPUTED = "n/c"


def claim_mega(text: Text) -> Claim | None:
    """Read the triangle. Standard errors, which stand in brackets, are comments."""
    if not re.match(r"#mega\b", first_line(text), re.IGNORECASE):
        return None
    commands, body = _split_commands(without_comments(text))
    declared = " ".join(own for own in commands if own.startswith("!format"))
    settings = dict(re.findall(r"(\w+)\s*=\s*([^\s;]+)", declared))
    if settings.get("datatype", "distance") != "distance":
        raise ValueError(
            f"{text.name} is a MEGA file of sequences. Compute their distances first."
        )
    named = [line for line in body if line.text.lstrip().startswith("#")]
    # A group's name may follow in braces.
    names = [
        Token(line, re.sub(r"[_\s]?\{.*", "", name).strip())
        for line, own in named
        for name in re.split(r"(?:^|\s)#", own)[1:]
    ]
    first = named[0].number if named else 0
    numbers = [own for own in body if own.number > first and own not in named]
    marks = (_NOT_COMPUTED, settings.get("missingdata", settings.get("missing")))
    tokens = [
        token._replace(text="?") if token.text.lower() in marks else token
        for token in tokens_of(numbers, re.compile(r"\S+"))
    ]

    n = len(names)
    shape = Shape(_part(settings, tokens, n), diagonal=False)
    if (
        n < 2
        or len(tokens) != shape.total(n)
        or settings.get("ntaxa", f"{n}") != f"{n}"
    ):
        raise ValueError(
            f"{text.name} is a MEGA file with {n} names, which need {shape.total(n)} "
            f"distances, but it has {len(tokens)} entries, and NTaxa is "
            f"{settings.get('ntaxa', 'not given')}. Export the distances again."
        )
    shape.require_lines(text, tokens, n)
    rows = cut_rows(tokens, (shape.count(i, n) for i in range(n)))
    labels = labels_from(text, names)
    values = shape.matrix(Grid([], text.options, text.name, delimiter=" "), rows)
    return Claim("a MEGA file", {"1": pd.DataFrame(values, labels, labels)})


def _split_commands(lines: list[Line]) -> tuple[list[str], list[Line]]:
    """Take out what runs from "!" to ";", and the first line's "#mega"."""
    lines[0] = lines[0]._replace(text=lines[0].text.lstrip()[len("#mega") :])
    commands: list[str] = []
    body = []
    is_open = False
    for number, rest in lines:
        while rest.strip() and (is_open or rest.lstrip().startswith("!")):
            command, end, rest = rest.lstrip().partition(";")
            before = commands.pop() + " " if is_open else ""
            commands.append(before + command.lower())
            is_open = not end
        if rest.strip():
            body.append(Line(number, rest))
    return commands, body


def _part(settings: dict[str, str], tokens: list[Token], n: int) -> str:
    """Return the triangle that is declared, or else the one that the lines show."""
    if (declared := settings.get("dataformat", "")[:5]) in ("upper", "lower"):
        return declared
    counts = [len(list(own)) for _, own in groupby(tokens, lambda token: token.line)]
    return "upper" if counts == list(range(n - 1, 0, -1)) else "lower"
