"""Alternating least squares with optimal scaling, as scikit-learn estimators."""

from ._inputs.conversion import as_cells
from ._summary import Summary
from .components import ALSCOMP3
from .distance import ALSCAL, SUMSCAL, Unfolding, smacof
from .io import read_proximities, read_three_way
from .multivariate import ADDALS, CANALS, FACTALS, HOMALS, MORALS, PRINCALS, WADDALS

__version__ = "0.1.0"

__all__ = [
    "ADDALS",
    "ALSCAL",
    "ALSCOMP3",
    "CANALS",
    "FACTALS",
    "HOMALS",
    "MORALS",
    "PRINCALS",
    "SUMSCAL",
    "WADDALS",
    "Summary",
    "Unfolding",
    "as_cells",
    "read_proximities",
    "read_three_way",
    "smacof",
]
