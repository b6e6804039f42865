"""Solutions that fit for a trivial reason, or that the data do not determine."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from ..._degeneracy import (
    Degeneracy,
    are_clumped,
    are_equal,
    concentration,
    few_cells_dominate,
    is_flat,
    warn_of_degeneracy,
)
from ..._warnings import warn
from ...exceptions import DegeneracyWarning
from .._geometry import Configuration
from .._losses.rank_penalty import UNPENALISED
from .._model import DistanceModel
from .._problem import Problem
from .._starts.matrices import disparities_at

#: Clumps are suspected only below this loss.
_NEAR_PERFECT = 0.03
#: A fit is judged from so many cells.
_SAMPLE = 20_000
#: Normal data have this concentration, times the number of cells.
_NORMAL_CONCENTRATION = 3
#: Weights that differ by less than this share of the subject's largest are alike.
_ALIKE = 1e-3


def find_degeneracy(
    problem: Problem, at: Configuration, loss: float
) -> Degeneracy | None:
    """Return the first sign that the scaling, and not the map, has made the fit."""
    measurement = problem.measurement
    if measurement.ratio:
        return None
    problem = problem.thinned(_SAMPLE)
    parts = problem.parts
    data = problem.scaling.data.oriented
    # A partition needs an additive constant to degenerate, and three values to show it.
    free = measurement.shiftable[problem.slots] & (parts.sizes > 2)
    free &= parts.min(data) < parts.max(data)
    distances = np.sqrt(np.maximum(problem.squared(at), 0))
    if are_equal(parts, distances, data - parts.spread(parts.min(data)), free):
        return Degeneracy.EQUAL
    scaled = disparities_at(problem, at)
    if is_flat(parts, scaled, distances, free):
        return Degeneracy.FLAT
    if measurement.metric:
        return None
    if loss < _NEAR_PERFECT:
        chosen = problem.cells.subject == problem.cells.subject[0]
        if are_clumped(distances[chosen], data[chosen]):
            return Degeneracy.CLUMPS
    usual = np.maximum(concentration(parts, data), _NORMAL_CONCENTRATION / parts.sizes)
    return Degeneracy.FEW_CELLS if few_cells_dominate(parts, scaled, usual) else None


def warn_if_degenerate(kind: Degeneracy | None, problem: Problem) -> None:
    """Warn of a degenerate fit, with the remedies that are still open."""
    if kind is not None:
        warn_of_degeneracy(kind, _remedies(kind, problem))


def _remedies(kind: Degeneracy, problem: Problem) -> Iterator[str]:
    loss = problem.model.loss
    is_unfolding = problem.offset > 0
    has_ranks = not problem.measurement.levels <= UNPENALISED
    if is_unfolding and has_ranks and getattr(loss, "weight", 0) < 1:
        yield "raise penalty to 1"
    elif is_unfolding and kind is Degeneracy.EQUAL and loss.base.formula == 1:
        yield "set formula=2"
    if kind is Degeneracy.FLAT:
        yield "check the data and the direction that `similarity` gives them"
    if kind in (Degeneracy.CLUMPS, Degeneracy.FEW_CELLS):
        yield "set level='interval'"
    elif problem.scaling.data.oriented.min() >= 0:
        # An additive constant is enough to make all distances equal.
        yield "set level='ratio'"
    else:
        yield "add a constant to the data so that none is negative, and set level='ratio'"
    if kind is Degeneracy.CLUMPS and not problem.model.geometry.directed:
        yield "map each cluster on its own"


def warn_if_axes_are_free(model: DistanceModel, at: Configuration) -> None:
    """Two axes can rotate if all subjects weight them alike (SUMSCAL, corollary 5)."""
    weights = at.subject_weights
    if weights is None or model.constraint.restricts_points or model.constraint.held:
        return
    sizes = np.abs(weights).max(axis=1)
    for a, b in combinations(range(weights.shape[1]), 2):
        if (np.abs(weights[:, a] - weights[:, b]) <= _ALIKE * sizes).all():
            warn(
                f"The weights do not determine the axes: every subject weights "
                f"dimensions {a} and {b} alike, so their rotation is arbitrary and not "
                "unique. Add subjects who differ, lower n_components, or use "
                "ALSCAL's Euclidean model.",
                DegeneracyWarning,
            )
            return
