"""Readers for text files, workbooks, and the files of other programs."""

from ._readers import read_proximities, read_three_way

__all__ = ["read_proximities", "read_three_way"]
