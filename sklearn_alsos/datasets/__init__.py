"""Generators of data with known truth. Each returns a ``sklearn.utils.Bunch``."""

from ._proximities import make_preferences, make_proximities

__all__ = ["make_preferences", "make_proximities"]
