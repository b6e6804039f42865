"""Readers for text files, workbooks, and the files of other programs."""

from ._readers import read_proximities, read_three_way
from ._sorts import from_sorts

__all__ = ["from_sorts", "read_proximities", "read_three_way"]
