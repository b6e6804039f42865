"""Errors and warnings for data that cannot be fitted."""

import numpy as np

from .._fitting.memory import require_memory
from .._inputs.cells import Cells
from .._inputs.proximities import Proximities
from .._warnings import warn
from ..exceptions import DataWarning
from ..scaling._measurement import Measurement
from ._problem import ThreeWayProblem

#: Peak bytes per cell of any fit, and apart from the scaling (benchmarks/memory.py).
_LEAST_BYTES = 128.0
_BYTES_BESIDE_SCALING = 104.0
#: What nonmetric fits add for ranks; and instead, those that reorder or untie cells.
_RANK_BYTES = 64.0
_REORDERING_BYTES = 136.0
#: A message names at most this many labels.
_MAX_NAMED = 5


def checked_three_way_problem(
    data: Proximities, measurement: Measurement
) -> ThreeWayProblem:
    """Return the problem to solve, unless the data are too many or say too little."""
    per_cell = _BYTES_BESIDE_SCALING + measurement.bytes_per_cell
    if not measurement.metric:
        reorders = measurement.continuous or "nominal" in measurement.levels
        per_cell += _REORDERING_BYTES if reorders else _RANK_BYTES
    per_cell = max(_LEAST_BYTES, per_cell)
    require_memory(per_cell * data.n_cells, "ALSCOMP3", "Fit a sample of the subjects.")
    cells = data.cells()
    if len(cells) < data.n_cells:
        _require_observations(data, cells)
    problem = ThreeWayProblem.of(cells, measurement)
    _check_variance(data, problem)
    return problem


def _require_observations(data: Proximities, cells: Cells) -> None:
    """Refuse a subject, row or column that was never observed."""
    modes = {"subject": cells.subject, "row": cells.row, "column": cells.column}
    for axis, (mode, codes) in enumerate(modes.items()):
        empty = np.bincount(codes, minlength=data.shape[axis]) == 0
        if empty.any():
            names = data.names(axis)[empty].tolist()[:_MAX_NAMED]
            raise ValueError(f"No observations for {mode}(s) {names}. Remove them.")


def _check_variance(data: Proximities, problem: ThreeWayProblem) -> None:
    """Refuse data that vary in no partition, and warn of subjects that do not."""
    if not problem.varied.any():
        raise ValueError(
            f"The data are constant within every partition (n_features="
            f"{data.shape[1] * data.shape[2]}), so there is no variance to explain. "
            "Check the input, or choose a wider conditionality."
        )
    if problem.measurement.conditionality == "unconditional":
        return
    owners = problem.cells.subject[problem.parts.starts]
    constant = np.bincount(owners, problem.varied) == 0
    if constant.any():
        names = data.names(0)[constant].tolist()[:_MAX_NAMED]
        warn(
            f"The data of subject(s) {names} are constant within every partition, so "
            "their weights mean nothing. Remove them, or choose a wider "
            "conditionality.",
            DataWarning,
        )
