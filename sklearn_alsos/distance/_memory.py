"""What a fit will need at its peak, so that one too large is refused before it starts.

The figures are bytes, measured with tracemalloc and rounded up; the benchmarks
compare the estimates with real peaks.
"""

import math

from .._fitting.memory import require_memory
from .._inputs.proximities import ListedProximities, Proximities
from ..scaling._measurement import Measurement
from ._geometry import Euclidean
from ._model import DistanceModel
from ._problem import needs_both_directions
from ._solvers import Solver
from ._sweeps import MatrixSweep

#: A listed cell, with its ordinal scaling and the working vectors of a sweep.
BYTES_PER_CELL = 80
_FLOAT = 8.0
#: The history of L-BFGS, and the working copies of a coordinate.
_COORDINATE = 320
#: An object's distances to the landmarks of a start, and their squares.
_LANDMARKS = 1600
#: An entry of SUMSCAL's full matrices; and the same with a list of cells beside them.
_PLAIN_ENTRY = 40.0
_LISTED_ENTRY = 100.0
_SAMPLE_PAIRS = (
    "Set max_pairs to fit a sample of the pairs, for instance 20 per object."
)


def require_matrix_memory(
    data: Proximities, model: DistanceModel, sweep: type[MatrixSweep]
) -> None:
    """Check a fit that lists no pairs."""
    n = data.shape[1]
    size: float = _COORDINATE * n * model.geometry.n_components
    n_matrices = sweep.n_matrices
    if data.euclidean:
        size += data.features[0].values.nbytes
    else:
        n_matrices += 2  # the data, and their squares
    size += _FLOAT * n * n * n_matrices
    remedy = "Fit a sample of the objects; transform the rest."
    if n_matrices:
        remedy = _SAMPLE_PAIRS
    require_memory(size, f"A fit of all pairs of {n:,} objects", remedy)


def require_cell_memory(
    data: Proximities,
    measurement: Measurement,
    model: DistanceModel,
    solver: Solver,
    sample: int | None,
) -> None:
    """Check a fit to a list of cells: all, or those of a `sample` of the pairs."""
    m, n, n_columns = data.shape
    geometry = model.geometry
    n_cells = min(m * sample, data.n_cells) if sample else data.n_cells
    n_pairs = sample or n_cells // m
    if isinstance(data, ListedProximities) and not sample:
        n_pairs = min(n_cells, n * n_columns // (1 + data.symmetric))

    per_cell = BYTES_PER_CELL + measurement.bytes_per_cell
    size = float(per_cell + solver.bytes_per_cell(geometry)) * n_cells
    # The plain sweep keeps two tables of subjects by pairs, and each pair's terms.
    size += 2 * _FLOAT * (m * n_pairs - n_cells)
    if m > 1 or not isinstance(geometry, Euclidean):
        size += _FLOAT * geometry.floats_per_pair * n_pairs
    if data.symmetric and needs_both_directions(measurement, model):
        size *= 2
    n_coordinates = geometry.n_components * (1 + geometry.directed)
    size += data.n_points * (_LANDMARKS + _COORDINATE * n_coordinates)

    remedy = "Lower max_pairs." if sample else _SAMPLE_PAIRS
    if not data.square:
        remedy = "Fit a sample of the rows, and transform the rest."
    require_memory(size, f"A fit of {n:,} objects from their pairs", remedy)


def require_product_memory(
    data: Proximities, measurement: Measurement, plain: bool
) -> None:
    """Check SUMSCAL, which holds full matrices, and a list of cells unless `plain`."""
    per_entry = _PLAIN_ENTRY if plain else _LISTED_ENTRY + measurement.bytes_per_cell
    require_memory(
        per_entry * math.prod(data.shape),
        f"SUMSCAL on {data.shape[1]:,} objects",
        "Use ALSCAL(model='weighted') with max_pairs.",
    )
