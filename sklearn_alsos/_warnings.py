"""Warnings that point at the user's own line, and that a fit can remember."""

import os
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from types import FrameType

_PACKAGE = str(Path(__file__).parent) + os.sep
#: Where `warn` notes what it says. Each thread has its own, unlike the filters and
#: hooks of the `warnings` module, which is why those cannot keep the record.
_record: ContextVar[list[str] | None] = ContextVar("record", default=None)


def advice(remedies: Iterable[str]) -> str:
    """Join remedies, each a command in lower case, into one sentence."""
    text = ", or ".join(remedies)
    return f"{text[:1].upper()}{text[1:]}."


def first_few(items: Sequence[object], most: int) -> str:
    """List at most so many `items`, and count the rest."""
    more = f" and {len(items) - most} more" if len(items) > most else ""
    return f"{list(items[:most])}{more}"


def warn(message: str, category: type[Warning]) -> None:
    """Warn on behalf of the first caller outside this package."""
    remember([f"{category.__name__}: {message}"])
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame = frame.f_back
        level += 1
    warnings.warn(message, category, stacklevel=level)


def remember(entries: Iterable[str]) -> None:
    """Add to the current recording, if there is one, the `entries` that it lacks."""
    record = _record.get()
    if record is not None:
        record += [entry for entry in entries if entry not in record]


@contextmanager
def recording() -> Iterator[list[str]]:
    """List what `warn` says in this thread, once each, whatever the filters do with it.

    What is said within an inner recording stays out of the outer one.
    """
    record: list[str] = []
    token = _record.set(record)
    try:
        yield record
    finally:
        _record.reset(token)


@contextmanager
def silenced(category: type[Warning] = Warning) -> Iterator[None]:
    """Hide warnings of `category` in a trial run, which also leaves no record."""
    with recording(), warnings.catch_warnings(action="ignore", category=category):
        yield


def has_warned(category: type[Warning]) -> bool:
    """Whether the current recording holds a warning of this very `category`."""
    prefix = f"{category.__name__}: "
    return any(entry.startswith(prefix) for entry in _record.get() or ())
