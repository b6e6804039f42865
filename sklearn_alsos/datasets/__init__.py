"""Generators of data with known truth. Each returns a ``sklearn.utils.Bunch``."""

from ._proximities import make_preferences, make_proximities
from ._three_way import make_three_way

__all__ = ["make_preferences", "make_proximities", "make_three_way"]
