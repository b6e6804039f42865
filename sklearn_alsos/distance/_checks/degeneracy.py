"""Solutions that fit for a trivial reason, or that the data do not determine."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial.distance import cdist

from ..._degeneracy import (
    Degeneracy,
    are_clumped,
    are_equal,
    concentration,
    few_cells_dominate,
    is_flat,
    normal_concentration,
    warn_of_degeneracy,
)
from ..._fitting.linalg import divide
from ..._typing import Array
from ..._warnings import warn
from ...exceptions import DegeneracyWarning
from ...scaling._partitions import Partitions
from .._geometry import Configuration
from .._losses.rank_penalty import UNPENALISED
from .._model import DistanceModel
from .._problem import Problem
from .._starts.matrices import disparities_at

#: Real clusters make clumps too. So they are a collapse only below this loss, and if
#: they show in so many bins.
_NEAR_PERFECT = 0.03
_FINE_BINS = 50
#: Clumps may be too many for that. They have still collapsed if this share of the cells
#: have distances under this share of the largest, and data beyond this share of their
#: range. Ten equal clusters hold 8% of the pairs; a line has 1% that close.
_MERGED_SHARE = 0.05
_MERGED = 0.002
_APART = 0.01
#: Unfolding without its full penalty collapses by degrees, which shows in coarser bins.
#: Sound rows of real rankings fill nearly twice as many of these as clumped ones may.
_COARSE_BINS = 25
#: Items have gathered if they meet in those bins this many times as often as by chance.
_CROWDED = 2
_COMPARED_ITEMS = 200
#: They are one clump if the respondents' root mean square radius is this many times
#: theirs. There the coefficient of variation of a row's distances is under .09.
_FAR = 8
#: A fit is judged from so many cells.
JUDGED_CELLS = 20_000


def find_degeneracy(
    problem: Problem, at: Configuration, loss: float
) -> Degeneracy | None:
    """Return the first sign that the scaling, and not the map, has made the fit."""
    measurement = problem.measurement
    if measurement.ratio:
        return None
    problem = problem.thinned(JUDGED_CELLS)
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
    if _lacks_penalty(problem) and _items_shrink(at.points, problem.offset):
        return Degeneracy.CLUMPS
    if measurement.metric:
        return None
    if _has_clumps(problem, at, distances, loss):
        return Degeneracy.CLUMPS
    usual = np.maximum(concentration(parts, data), normal_concentration(parts))
    return Degeneracy.FEW_CELLS if few_cells_dominate(parts, scaled, usual) else None


def _has_clumps(
    problem: Problem, at: Configuration, distances: Array, loss: float
) -> bool:
    """Look within each partition, and within a subject, whose weights are its own."""
    data = problem.scaling.data.oriented
    if _lacks_penalty(problem):
        in_rows = are_clumped(problem.parts, distances, data, _COARSE_BINS)
        return in_rows or _items_gather(at.points[problem.offset :])
    if loss >= _NEAR_PERFECT:
        return False
    if problem.offset and _items_gather(at.points[problem.offset :]):
        return True
    if _objects_merge(problem, distances):
        return True
    chosen = problem.cells.subject == problem.cells.subject[0]
    subject = Partitions([int(chosen.sum())])
    in_subject = are_clumped(subject, distances[chosen], data[chosen], _FINE_BINS)
    return in_subject or are_clumped(problem.parts, distances, data, _FINE_BINS)


def _objects_merge(problem: Problem, distances: Array) -> bool:
    """Whether many pairs share a place, although their data say otherwise."""
    if problem.offset or "nominal" in problem.measurement.levels:
        return False
    parts = problem.parts
    data = problem.scaling.data.oriented
    excess = data - parts.spread(parts.min(data))
    asked = divide(excess, parts.spread(parts.max(excess)))
    given = divide(distances, parts.spread(parts.max(distances)))
    merged = (given < _MERGED) & (asked > _APART)
    return bool(merged.mean() > _MERGED_SHARE)


def _items_shrink(points: Array, n_rows: int) -> bool:
    """Whether the items have become a speck among the respondents."""
    squares = np.sum((points - points[n_rows:].mean(axis=0)) ** 2, axis=1)
    return bool(squares[:n_rows].mean() > _FAR**2 * squares[n_rows:].mean())


def _items_gather(items: Array) -> bool:
    """Whether far more items share a place than would if they were scattered.

    Each of n items is with itself, and two scattered ones meet in one bin of b on each
    axis with a chance of about 2 / b.
    """
    items = items[:_COMPARED_ITEMS]
    n, r = items.shape
    distances = cdist(items, items)
    together = np.mean(distances <= distances.max() / _COARSE_BINS)
    by_chance = max(1 / n + (2 / _COARSE_BINS) ** r, 1 / _COARSE_BINS)
    return bool(together > _CROWDED * by_chance)


def _lacks_penalty(problem: Problem) -> bool:
    """Whether this is unfolding at a level that takes a penalty, with less than 1."""
    has_ranks = not problem.measurement.levels <= UNPENALISED
    weight = getattr(problem.model.loss, "weight", 0)
    return problem.offset > 0 and has_ranks and weight < 1


def warn_if_degenerate(kind: Degeneracy | None, problem: Problem) -> None:
    """Warn of a degenerate fit, with the remedies that are still open."""
    if kind is not None:
        warn_of_degeneracy(kind, _remedies(kind, problem))


def _remedies(kind: Degeneracy, problem: Problem) -> Iterator[str]:
    loss = problem.model.loss
    is_unfolding = problem.offset > 0
    if _lacks_penalty(problem):
        yield "raise penalty to 1"
    elif is_unfolding and loss.base.formula == 1:
        yield "set formula=2"
    if kind in (Degeneracy.CLUMPS, Degeneracy.FEW_CELLS) and not is_unfolding:
        yield "set level='interval'"
    elif problem.scaling.data.oriented.min() >= 0:
        # An additive constant is enough to make all distances equal.
        yield "set level='ratio'"
    else:
        yield "shift the data so that none is negative, and set level='ratio'"
    has_clusters = not (is_unfolding or problem.model.geometry.directed)
    if kind is Degeneracy.CLUMPS and has_clusters:
        yield "map each cluster on its own"


def warn_if_axes_are_free(model: DistanceModel, at: Configuration) -> None:
    """Warn of axes that neither the constraint nor the data determine."""
    fixed = model.constraint.fixes_axes or model.constraint.held
    if not fixed and (doubt := model.geometry.doubt_of_axes(at)):
        warn(doubt, DegeneracyWarning)
