"""Regression, additivity, components and factors for qualitative tables."""

from ._canals import CANALS
from ._decomposition import FACTALS, HOMALS, PRINCALS
from ._regression import ADDALS, MORALS, WADDALS

__all__ = ["ADDALS", "CANALS", "FACTALS", "HOMALS", "MORALS", "PRINCALS", "WADDALS"]
