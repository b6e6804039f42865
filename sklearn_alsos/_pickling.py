"""Pickles that hold what a fit found, and nothing computed since."""

from functools import cached_property
from typing import Any


class DropsCaches:
    """Leave cached properties out of a pickle; they are computed again on demand."""

    def __getstate__(self) -> dict[str, Any]:
        return {
            name: value
            for name, value in vars(self).items()
            if not isinstance(getattr(type(self), name, None), cached_property)
        }
