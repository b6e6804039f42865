"""What a fit will need at its peak, so that one too large is refused before it starts.

The figures are bytes, measured with tracemalloc and rounded up; the benchmarks
compare the estimates with real peaks.
"""

import math

from .._fitting.memory import require_memory
from .._inputs.proximities import ListedProximities, Proximities
from ..scaling._measurement import Measurement
from ._model import Model

_CELL = 80
#: The history of L-BFGS, and the working copies of a coordinate.
_COORDINATE = 320
#: An object's distances to the landmarks of a start, and their squares.
_LANDMARKS = 1600
_REMEDY = "Set max_pairs to fit a sample of the pairs, for instance 20 per object."


def require_ratio_memory(data: Proximities, model: Model, power: int) -> None:
    """Check a fit that lists no pairs."""
    n = data.shape[1]
    matrices = 2 * (not data.euclidean) + (power == 1) / 2
    size = 8.0 * n * n * matrices + _COORDINATE * n * model.n_components
    if data.euclidean:
        size += data.features[0].values.nbytes
    remedy = _REMEDY if matrices else "Fit a sample of the objects; transform the rest."
    require_memory(size, f"A fit of all pairs of {n:,} objects", remedy)


def require_cell_memory(
    data: Proximities,
    measurement: Measurement,
    model: Model,
    solver: str,
    sample: int | None,
) -> None:
    """Check a fit to a list of cells: all, or those of a `sample` of the pairs."""
    m, n, n_columns = data.shape
    r, cells = model.n_components, m * sample if sample else data.n_cells
    pairs = cells // m
    if isinstance(data, ListedProximities) and not sample:
        pairs = min(cells, n * n_columns // (1 + data.symmetric))
    per_cell = _CELL + measurement.bytes_per_cell
    if solver == "als":
        per_cell += 32 + r * (16 + 20 * model.asymmetric + 8 * r * model.generalized)
    # The general kernel keeps each pair's terms, and a table of subjects by pairs.
    terms = 3 * r * r * model.generalized + (4 + 2 * model.asymmetric) * r
    general = m > 1 or model.name != "euclidean"
    size = float(per_cell) * cells + 16.0 * (m * pairs - cells)
    size += 8.0 * general * terms * pairs
    if data.symmetric and (model.asymmetric or measurement.conditionality == "row"):
        size *= 2
    size += data.n_points * (_LANDMARKS + _COORDINATE * r * (1 + model.asymmetric))
    remedy = "Lower max_pairs." if sample else _REMEDY
    if not data.square:
        remedy = "Fit a sample of the rows, and transform the rest."
    require_memory(size, f"A fit of {n:,} objects from their pairs", remedy)


def require_product_memory(
    data: Proximities, measurement: Measurement, plain: bool
) -> None:
    """Check SUMSCAL, which holds full matrices, and a list of cells unless `plain`."""
    per_entry = 40.0 if plain else 100.0 + measurement.bytes_per_cell
    require_memory(
        per_entry * math.prod(data.shape),
        f"SUMSCAL on {data.shape[1]:,} objects",
        "Use ALSCAL(model='weighted') with max_pairs.",
    )
