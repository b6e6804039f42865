"""Plots, in the manner of scikit-learn's Display classes. They need matplotlib."""

from ._fit import LossDisplay, ResidualDisplay, ShepardDisplay
from ._maps import BiplotDisplay, LoadingsDisplay, MapDisplay, WeightsDisplay
from ._quantifications import QuantificationDisplay
from ._selection import DimensionalityDisplay, SearchDisplay

__all__ = [
    "BiplotDisplay",
    "DimensionalityDisplay",
    "LoadingsDisplay",
    "LossDisplay",
    "MapDisplay",
    "QuantificationDisplay",
    "ResidualDisplay",
    "SearchDisplay",
    "ShepardDisplay",
    "WeightsDisplay",
]
