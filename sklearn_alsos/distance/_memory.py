"""What a fit will need at its peak, so that one too large is refused before it starts.

The figures are bytes, measured with tracemalloc and rounded up; the benchmarks
compare the estimates with real peaks.
"""

import math

import numpy as np

from .._fitting.memory import fits_in_memory, require_memory
from .._inputs.proximities import ListedProximities, Proximities
from ..scaling._measurement import Measurement
from ._geometry import Euclidean
from ._plan import Plan
from ._problem import needs_both_directions
from ._sweeps import MatrixSweep
from ._tiles.grid import HEIGHT, TileGrid
from ._tiles.tiled import MOST_SORTED, is_linear

#: A listed cell, with its ordinal scaling and the working vectors of a sweep.
BYTES_PER_CELL = 80
#: After a fit to tiles, no more cells than this are listed unasked: 1.6 GB.
MOST_LISTED = 20_000_000
_FLOAT = 8.0
_CODE = 2
#: For tiles: an entry of the matrices that listed cells are laid out in; a value that
#: is collected and sorted; and an object's cells with the pivots, with working copies.
_LAID_OUT = 18
_COLLECTED = 28
_PIVOT_ROWS = 3500
#: The buffers of one thread, and a start from all rows of a small matrix.
_WORKSPACE = 2**24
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
    data: Proximities, plan: Plan, sweep: type[MatrixSweep]
) -> None:
    """Check a fit that lists no pairs."""
    n = data.shape[1]
    size: float = _COORDINATE * n * plan.model.geometry.n_components
    n_matrices = sweep.n_matrices
    if data.euclidean:
        size += data.features[0].values.nbytes
    else:
        n_matrices += 2  # the data, and their squares
    size += _FLOAT * n * n * n_matrices
    remedy = "Fit a sample of the objects; transform the rest."
    if n_matrices:
        remedy = _SAMPLE_PAIRS
    _require(size, plan, f"A fit of all pairs of {n:,} objects", remedy)


def _require(size: float, plan: Plan, what: str, remedy: str) -> None:
    """Check a fit whose parallel starts each need `size` again."""
    if plan.n_copies > 1:
        what = f"{what}, from {plan.n_copies - 1} starts at a time,"
        remedy = f"Lower n_jobs. Or else: {remedy}"
    require_memory(plan.n_copies * size, what, remedy)


def require_tile_memory(
    data: Proximities, plan: Plan, dtype: type[np.floating]
) -> None:
    """Check a fit to tiles in some precision."""
    m, n, _ = data.shape
    per_float = np.dtype(dtype).itemsize
    per_cell = per_float if any(map(is_linear, plan.measurement.distinct)) else _CODE
    if not data.complete:
        per_cell += per_float
    size = per_cell * m * (2 - data.symmetric) * n * (n + HEIGHT) / 2
    if isinstance(data, ListedProximities):
        size += _LAID_OUT * m * n * n
    if "spline" in plan.measurement.levels or "nominal" in plan.measurement.levels:
        size += _COLLECTED * min(data.n_cells, MOST_SORTED)
    size += _PIVOT_ROWS * (m + 1) * n + _WORKSPACE
    # Every job of every subject returns its own part of the gradient.
    n_jobs = m * (2 - data.symmetric) * len(TileGrid.of(n).jobs)
    size += (_COORDINATE + _FLOAT * n_jobs) * n * plan.model.geometry.n_components
    size += 3 * sum(own.values.nbytes for own in data.features if own.euclidean)
    _require(size, plan, f"A fit of all pairs of {n:,} objects", _SAMPLE_PAIRS)


def require_cell_memory(data: Proximities, plan: Plan, sample: int | None) -> None:
    """Check a fit to a list of cells: all, or those of a `sample` of the pairs."""
    remedy = "Lower max_pairs." if sample else _SAMPLE_PAIRS
    if not data.square:
        remedy = "Fit a sample of the rows, and transform the rest."
    what = f"A fit of {data.shape[1]:,} objects from their pairs"
    _require(_cell_bytes(data, plan, sample), plan, what, remedy)


def has_cell_memory(data: Proximities, plan: Plan) -> bool:
    """Whether one more descent can be made on a list of all cells."""
    return fits_in_memory(_cell_bytes(data, plan, None))


def _cell_bytes(data: Proximities, plan: Plan, sample: int | None) -> float:
    measurement = plan.measurement
    model = plan.model
    m, n, n_columns = data.shape
    geometry = model.geometry
    n_cells = min(m * sample, data.n_cells) if sample else data.n_cells
    n_pairs = sample or n_cells // m
    if isinstance(data, ListedProximities) and not sample:
        n_pairs = min(n_cells, n * n_columns // (1 + data.symmetric))

    per_cell = BYTES_PER_CELL + measurement.bytes_per_cell
    size = float(per_cell + plan.solver.bytes_per_cell(geometry)) * n_cells
    # The plain sweep keeps two tables of subjects by pairs, and each pair's terms.
    size += 2 * _FLOAT * (m * n_pairs - n_cells)
    if m > 1 or not isinstance(geometry, Euclidean):
        size += _FLOAT * geometry.floats_per_pair * n_pairs
    if data.symmetric and needs_both_directions(measurement, model):
        size *= 2
    n_coordinates = geometry.n_components * (1 + geometry.directed)
    return size + data.n_points * (_LANDMARKS + _COORDINATE * n_coordinates)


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
