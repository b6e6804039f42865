"""Alternating least squares with optimal scaling, as scikit-learn estimators."""

from ._data.conversion import as_cells
from .distance import ALSCAL, SUMSCAL, Unfolding

__version__ = "0.1.0"

__all__ = [
    "ALSCAL",
    "SUMSCAL",
    "Unfolding",
    "as_cells",
]
