"""Readers for text files, Excel workbooks and SPSS data files."""

from ._readers import read_proximities, read_three_way

__all__ = ["read_proximities", "read_three_way"]
