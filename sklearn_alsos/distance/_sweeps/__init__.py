"""Interchangeable ways to get a configuration's loss and gradient.

Each sweep declares what it supports, and the first that does is used. `CellList`
supports everything; the others are shortcuts that give the same numbers.
"""

from ..._inputs.proximities import Proximities
from ...scaling._measurement import Measurement
from .._model import DistanceModel
from .._problem import Problem
from .base import MatrixSweep, Sweep
from .cell_list import CellList
from .long_list import LongList
from .moments import Moments
from .stress_matrix import StressMatrix
from .tiles import HeldTileSweep, TileSweep

__all__ = [
    "CELL_SWEEPS",
    "MATRIX_SWEEPS",
    "CellList",
    "HeldTileSweep",
    "MatrixSweep",
    "Moments",
    "StressMatrix",
    "Sweep",
    "TileSweep",
    "cell_sweep",
    "matrix_sweep",
]

#: Those that need no list of cells, and those that work on one.
MATRIX_SWEEPS: tuple[type[MatrixSweep], ...] = (Moments, StressMatrix)
CELL_SWEEPS: tuple[type[CellList], ...] = (LongList, CellList)


def matrix_sweep(
    data: Proximities, measurement: Measurement, model: DistanceModel
) -> type[MatrixSweep] | None:
    """Return the first kind of sweep that can do without listing the cells."""
    kinds = (kind for kind in MATRIX_SWEEPS if kind.supports(data, measurement, model))
    return next(kinds, None)


def cell_sweep(problem: Problem) -> CellList:
    """Return the first sweep that supports these cells."""
    return next(kind for kind in CELL_SWEEPS if kind.supports(problem))(problem)
