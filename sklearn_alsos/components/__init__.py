"""Component models for three-way data."""

from ._alscomp3 import ALSCOMP3

__all__ = ["ALSCOMP3"]
