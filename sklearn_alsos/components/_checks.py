"""Errors for data that cannot be fitted, and signs of fits not to be trusted."""

import numpy as np

from .._fitting.linalg import divide
from .._fitting.memory import require_memory
from .._inputs.cells import Cells
from .._inputs.proximities import Proximities
from .._typing import Array
from .._warnings import warn
from ..exceptions import DataWarning, DegeneracyWarning
from ..scaling._measurement import Measurement
from ..scaling._partitions import Partitions
from ._model import ComponentModel, Factors
from ._problem import ThreeWayProblem

#: Peak bytes per cell of any fit, and apart from the scaling (benchmarks/memory.py).
_LEAST_BYTES = 128.0
_BYTES_BESIDE_SCALING = 104.0
#: A message names at most this many labels.
_MAX_NAMED = 5
#: A partition has collapsed if its variance is this many times as concentrated as
#: that of its normal scores, and a fit if more than this share of them has.
_COLLAPSED_CONCENTRATION = 5
_COLLAPSED_SHARE = 0.25
#: The triple congruence of diverging components tends to -1; this counts as close.
_CANCELLING_CONGRUENCE = -0.85


def checked_three_way_problem(
    data: Proximities, measurement: Measurement
) -> ThreeWayProblem:
    """Return the problem to solve, unless the data are too many or say too little."""
    per_cell = max(_LEAST_BYTES, _BYTES_BESIDE_SCALING + measurement.bytes_per_cell)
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


def warn_of_degenerate_components(
    factors: Factors, problem: ThreeWayProblem, model: ComponentModel
) -> None:
    """Warn of the first sign, if any, that a fit cannot be interpreted."""
    if factors.sum_of_squares() == 0:
        warn(
            "The model is 0 in every cell, a degenerate fit. Check the loadings given "
            "in `init` and, with positive_weights=True, their signs.",
            DegeneracyWarning,
        )
    elif transformations_collapsed(factors, problem):
        warn(
            "The transformations have collapsed: a few cells hold nearly all the "
            "variance, a degenerate fit. Raise eps, or choose a stronger level or a "
            "SplineScaler.",
            DegeneracyWarning,
        )
    elif model.name == "weighted" and _components_cancel(factors):
        warn(
            "Two components are diverging and largely cancel each other, a degenerate "
            "fit that cannot be interpreted. Lower n_components, centre the data, set "
            "positive_weights=True, or use model='tucker'.",
            DegeneracyWarning,
        )


def transformations_collapsed(factors: Factors, problem: ThreeWayProblem) -> bool:
    """Whether, in many partitions, scaling has given a few cells all the variance."""
    if problem.measurement.metric:
        return False
    scaled = problem.scale(factors.values()).values
    found = _concentration(scaled, problem.parts)
    usual = _concentration(problem.observed(problem.as_normal_scores), problem.parts)
    collapsed = found > _COLLAPSED_CONCENTRATION * usual
    return bool(collapsed.mean() > _COLLAPSED_SHARE)


def _concentration(values: Array, parts: Partitions) -> Array:
    """Return the sum of the cells' squared shares in each partition's variance.

    That is 1 / n if n cells share the variance equally.
    """
    squares = parts.center(values) ** 2
    return divide(parts.sum(squares**2), parts.sum(squares) ** 2)


def _components_cancel(factors: Factors) -> bool:
    """Whether two components of the weighted model are nearly opposite.

    The cosine between two components' arrays is their triple congruence: the product
    of the cosines of their rows, their columns and their weights.
    """
    congruences = np.ones(1)
    for mode in (factors.rows, factors.columns, factors.weights):
        directions = divide(mode, np.linalg.norm(mode, axis=0))
        congruences = congruences * (directions.T @ directions)
    return bool(congruences.min() < _CANCELLING_CONGRUENCE)
