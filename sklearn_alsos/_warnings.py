"""Warnings that point at the user's own line."""

import os
import sys
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from types import FrameType

_PACKAGE = str(Path(__file__).parent) + os.sep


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
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame = frame.f_back
        level += 1
    warnings.warn(message, category, stacklevel=level)
