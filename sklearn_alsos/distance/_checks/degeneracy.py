"""Solutions that fit for a trivial reason, or that the data do not determine."""

from itertools import combinations

import numpy as np

from ..._typing import Array
from ..._warnings import warn
from ...exceptions import DegeneracyWarning
from .._geometry import Configuration
from .._model import DistanceModel
from .._problem import Problem

#: A collapse is suspected only below this loss.
_NEAR_PERFECT = 0.03
#: It is judged from so many cells, with their distances in so many bins.
_SAMPLE = 20_000
_BINS = 200
#: Clumps have fewer distinct distances than this, and than a share of the values.
_FEW_DISTANCES = 5
_SHARE_OF_VALUES = 1 / 3
#: Weights that differ by less than this share of the subject's largest are alike.
_ALIKE = 1e-3


def warn_if_collapsed(problem: Problem, at: Configuration, loss: float) -> None:
    """Warn of a near-perfect fit in which varied data get only a few distances."""
    if problem.measurement.metric or loss > _NEAR_PERFECT:
        return
    cells = problem.cells
    chosen = np.arange(0, len(cells), len(cells) // _SAMPLE + 1)
    chosen = chosen[cells.subject[chosen] == cells.subject[0]]
    where = (codes[chosen] for codes in (cells.subject, *problem.ends))
    distances = np.sqrt(np.maximum(problem.model.geometry.squared(at, *where), 0))
    bins = np.round(_BINS * distances / (distances.max() or 1.0))
    n_values = _effective_count(cells.values[chosen])
    if _effective_count(bins) < min(_FEW_DISTANCES, _SHARE_OF_VALUES * n_values):
        warn(
            "The solution has collapsed: its loss is near 0 because the objects fell "
            "into a few clumps at equal distances, a degenerate map. Try "
            "level='interval' or a SplineScaler, or map each cluster on its own.",
            DegeneracyWarning,
        )


def _effective_count(values: Array) -> float:
    """Return how many equally common values would coincide as often as these."""
    shares = np.unique(values, return_counts=True)[1] / len(values)
    return float(1 / (shares @ shares))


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
