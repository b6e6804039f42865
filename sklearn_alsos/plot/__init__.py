"""Plots, in the manner of scikit-learn's Display classes. They need matplotlib."""

from ._biplots import BiplotDisplay
from ._comparison import ComparisonDisplay
from ._fit import LossDisplay, ResidualDisplay, ShepardDisplay
from ._maps import MapDisplay
from ._quantifications import QuantificationDisplay
from ._scree import ScreeDisplay
from ._selection import DimensionalityDisplay, SearchDisplay
from ._vectors import LoadingsDisplay, WeightsDisplay

__all__ = [
    "BiplotDisplay",
    "ComparisonDisplay",
    "DimensionalityDisplay",
    "LoadingsDisplay",
    "LossDisplay",
    "MapDisplay",
    "QuantificationDisplay",
    "ResidualDisplay",
    "ScreeDisplay",
    "SearchDisplay",
    "ShepardDisplay",
    "WeightsDisplay",
]
