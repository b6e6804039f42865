"""Alternating least squares with optimal scaling, as scikit-learn estimators."""

from ._data.conversion import as_cells
from .components import ALSCOMP3
from .distance import ALSCAL, SUMSCAL, Unfolding

__version__ = "0.1.0"

__all__ = [
    "ALSCAL",
    "ALSCOMP3",
    "SUMSCAL",
    "Unfolding",
    "as_cells",
]
