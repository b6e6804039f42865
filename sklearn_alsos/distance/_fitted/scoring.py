"""Held-out cells, objects and subjects, with what the model says of them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._fitting.held_out import N_PARTS, HeldOut, held_out_parts
from ..._inputs.cells import Cells, cells_of
from ..._inputs.proximities import Proximities
from ..._typing import Array
from ...scaling._lookup import groups_of, observations_for, quantify
from .extension import Extension
from .new_objects import trained_disparities
from .solution import Reference, Solution

#: A new object is placed and scored by at most so many training objects.
_MAX_COLUMNS = 2000


class _Judged(NamedTuple):
    """Held-out cells; each array has shape (n_cells,).

    Attributes
    ----------
    predicted : in the data's own units.
    origins : what is subtracted from the squared disparities and distances alike.
    """

    subjects: Array
    observed: Array
    disparities: Array
    distances: Array
    predicted: Array
    origins: Array
    weights: Array


@dataclass(frozen=True)
class Scored:
    """One subject's held-out cells, and the training cells that set their scale."""

    cells: _Judged
    reference: Reference

    def as_squared_distances(self) -> HeldOut:
        """Return them on the scale of SSTRESS."""
        actual = self.cells.disparities**2 - self.cells.origins
        predicted = self.cells.distances**2 - self.cells.origins
        return HeldOut(
            actual, predicted, self.reference.distances**2, self.cells.weights
        )

    def as_observations(self) -> HeldOut:
        """Return them in the data's own units."""
        cells = self.cells
        return HeldOut(
            cells.observed, cells.predicted, self.reference.observations, cells.weights
        )


def score_cells(solution: Solution, cells: Cells) -> list[Scored]:
    """Pass cells of training objects and subjects through the training fit."""
    judged = _judge(
        Extension.of(solution), _in_each_row(cells, solution.data, solution)
    )
    return _each_subject([judged], solution.references)


def score_objects(
    solution: Solution,
    blocks: Iterator[Array],
    weights: Array | None,
    place: Callable[[Array, Array | None], Extension],
) -> list[Scored]:
    """Place each new object from part of its row, and score the rest.

    `weights` covers all the `blocks`, shape (n_subjects, n_new, n_columns).
    """
    shuffle = np.random.default_rng(0).permutation(solution.data.shape[2])
    judged = []
    start = 0
    for block in blocks:
        block[..., shuffle[_MAX_COLUMNS:]] = np.nan
        # A pair is held out for all subjects at once.
        seen = np.isfinite(block).sum(axis=0) > 0
        turn = np.empty(seen.shape, dtype=int)
        turn[:, shuffle] = np.cumsum(seen[:, shuffle], axis=1) % N_PARTS
        usable = np.flatnonzero(seen.sum(axis=1) > 1)
        own_weights = None if weights is None else weights[:, start + usable]
        start += block.shape[1]
        block = block[:, usable]
        turn = turn[usable]
        for part in range(N_PARTS if len(usable) else 0):
            cells = cells_of(block, own_weights, ~np.isnan(block) & (turn == part))
            if len(cells):
                extension = place(np.where(turn == part, np.nan, block), own_weights)
                judged.append(_judge(extension, cells, new_objects=True))
    return _each_subject(judged, solution.references)


def score_subjects(
    data: Proximities, weigh: Callable[[Proximities, Cells], Extension]
) -> list[Scored]:
    """Estimate each new subject from part of its cells, and score the rest."""
    judged = []
    for rest, cells in held_out_parts(data.cells(), data.square):
        extension = weigh(data, rest)
        judged.append(_judge(extension, _in_each_row(cells, data, extension.solution)))
    return _each_subject(judged, None)


def _in_each_row(cells: Cells, data: Proximities, solution: Solution) -> Cells:
    """Under row conditionality a symmetric pair is scored in both of its rows."""
    by_row = solution.measurement.conditionality == "row"
    return cells.mirrored() if data.symmetric and by_row else cells


def _judge(extension: Extension, cells: Cells, new_objects: bool = False) -> _Judged:
    where = (cells.subject, cells.row, cells.column)
    slots = extension.slots(*where)
    distances = extension.distances(*where)
    if new_objects and extension.own is None:
        disparities = trained_disparities(extension.solution, cells)
    else:
        disparities = quantify(extension.curves, slots, cells.values)
    predicted = observations_for(extension.curves, slots, distances)
    origins = np.zeros(len(cells))
    if not extension.solution.data.square:
        # How far a respondent lies from all items predicts nothing about its ranks.
        items = np.arange(cells.shape[2])
        rows = extension.distances(cells.subject[:, None], cells.row[:, None], items)
        origins = (rows**2).mean(axis=1)
    weights = np.ones(len(cells)) if cells.weights is None else cells.weights
    return _Judged(
        cells.subject, cells.values, disparities, distances, predicted, origins, weights
    )


def _each_subject(
    judged: list[_Judged], references: list[Reference] | None
) -> list[Scored]:
    """Regroup the cells by subject; without `references`, each is its own."""
    if not judged:
        return []
    whole = _Judged(*map(np.concatenate, zip(*judged, strict=True)))
    scored = []
    for subject, own in groups_of(whole.subjects):
        cells = _Judged(*(values[own] for values in whole))
        itself = Reference(cells.observed, cells.distances)
        scored.append(Scored(cells, references[subject] if references else itself))
    return scored
