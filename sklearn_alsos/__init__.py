"""Alternating least squares with optimal scaling, as scikit-learn estimators."""

from ._data.conversion import as_cells

__version__ = "0.1.0"

__all__ = [
    "as_cells",
]
