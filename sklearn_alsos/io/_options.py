"""The readers' arguments, and what counts as a number or a missing value."""

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral, Real
from typing import Any, ClassVar

import numpy as np

from .._typing import Array

#: The values of `layout` that name a format, where a plain table may look the same.
FORMAT_LAYOUTS = frozenset(["phylip", "fastani"])
_MARKS = {
    *("", ".", "-", "--", "---", "\N{EN DASH}", "\N{EM DASH}", "?", "*"),
    *("na", "n/a", "n.a.", "nan", "<na>", "#n/a", "#null!", "null", "none", "missing"),
}
_NUMBER = re.compile(
    r"[-+\N{MINUS SIGN}]?[.,]?\d(?:[\d.,]|['\u2019\s](?=\d{3}(?!\d)))*(?:[eE][-+]?\d+)?"
)


def is_number(field: str) -> bool:
    """Whether a field is written like a number, in any country's convention."""
    return _NUMBER.fullmatch(field) is not None


def _list_of(kind: Any) -> Callable[[Any], bool]:
    return lambda value: (
        isinstance(value, list | tuple | range)
        and all(isinstance(item, kind) for item in value)
    )


_SWITCH = ("True or False", lambda value: isinstance(value, bool))
_RULES: dict[str, tuple[str, Callable[[Any], bool]]] = {
    "layout": (
        "'auto', 'matrix', 'rectangle', 'long', 'phylip' or 'fastani'",
        lambda value: value in ("auto", "matrix", "rectangle", "long", *FORMAT_LAYOUTS),
    ),
    "aggregate": ("'mean' or 'median'", lambda value: value in ("mean", "median")),
    "header": _SWITCH,
    "row_labels": _SWITCH,
    "diagonal": _SWITCH,
    "n_rows": ("a positive integer", lambda n: isinstance(n, Integral) and int(n) > 0),
    "columns": (
        "a list of two or more different names, or of numbers from 1",
        lambda own: (
            (
                _list_of(str)(own)
                or (_list_of(Integral)(own) and min(own, default=0) > 0)
            )
            and len(set(own)) == len(own) > 1
        ),
    ),
    "sheet": (
        "a name or a list of names",
        lambda value: isinstance(value, str) or (_list_of(str)(value) and bool(value)),
    ),
    "skip_lines": (
        "a list of line numbers, from 1",
        lambda lines: _list_of(Integral)(lines) and min(lines, default=1) > 0,
    ),
    "missing": ("a list of marks or numbers", _list_of((str, Real))),
    "delimiter": (
        "one character",
        lambda mark: isinstance(mark, str) and len(mark) == 1 and mark not in '"\r\n',
    ),
    "decimal": ("'.' or ','", lambda value: value in (".", ",")),
    "encoding": ("a name such as 'cp1252'", lambda value: isinstance(value, str)),
}


@dataclass(frozen=True, kw_only=True)
class Options:
    """The arguments of `read_proximities`, and which reader was called."""

    layout: str
    header: bool | None
    row_labels: bool | None
    diagonal: bool | None
    n_rows: int | None
    columns: Sequence[str] | Sequence[int] | None
    aggregate: str | None
    sheet: str | Sequence[str] | None
    skip_lines: Sequence[int]
    missing: Sequence[str | float]
    delimiter: str | None
    decimal: str | None
    encoding: str | None
    three_way: bool

    #: These say how a plain table is arranged. A program's own format says so itself.
    ARRANGING: ClassVar = ("header", "row_labels", "diagonal", "n_rows", "delimiter")

    def __post_init__(self) -> None:
        for name, (wanted, is_valid) in _RULES.items():
            value = getattr(self, name)
            optional = name not in ("layout", "skip_lines", "missing")
            if not ((optional and value is None) or is_valid(value)):
                raise ValueError(f"{name} must be {wanted}, not {value!r}.")

    @cached_property
    def _marks(self) -> set[str]:
        return _MARKS | {str(mark).strip().casefold() for mark in self.missing}

    @property
    def arranged(self) -> bool:
        """Whether any of `ARRANGING` was given."""
        return any(getattr(self, name) is not None for name in self.ARRANGING)

    @cached_property
    def spellings_of_missing(self) -> list[str]:
        """The marks that are no numbers, in the usual cases."""
        marks = [mark for mark in self._marks if not is_number(mark)]
        cases = (str.lower, str.upper, str.title)
        return ["NaN", *(case(mark) for mark in marks for case in cases)]

    def without_codes(self, values: Array) -> Array:
        """Make NaN of the numbers in `missing`, in place, and return the array."""
        for mark in self.missing:
            with suppress(ValueError):
                values[values == float(str(mark).replace("\N{MINUS SIGN}", "-"))] = (
                    np.nan
                )
        return values

    def is_missing(self, field: str) -> bool:
        return field.casefold() in self._marks

    def is_word(self, field: str) -> bool:
        """Whether a field cannot be a value."""
        return not (is_number(field) or self.is_missing(field))

    def are_words(self, fields: Sequence[str]) -> bool:
        """Whether words outnumber numbers, as they do among labels."""
        return sum(map(self.is_word, fields)) > sum(map(is_number, fields))

    def reject(self, names: Iterable[str], where: str) -> None:
        """Refuse the arguments that would have no effect."""
        for name in names:
            if getattr(self, name) is not None:
                raise ValueError(f"{name} has no use for {where}. Remove it.")
