"""Held-out cells, objects and subjects, with what the model says of them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from .._fitting.held_out import N_PARTS, HeldOut, held_out_parts
from .._inputs.cells import Cells, cells_of
from .._inputs.proximities import Proximities
from .._typing import Array
from ..scaling._lookup import groups_of, observations_for, quantify
from ._extension import Extension, trained_disparities
from ._solution import Solution

_MAX_COLUMNS = 2000


@dataclass(frozen=True)
class Scored:
    """One subject's held-out cells, and the training cells that set their scale."""

    observed: Array
    disparities: Array
    distances: Array
    predicted: Array
    origins: Array
    reference: tuple[Array, Array]

    def as_squared_distances(self) -> HeldOut:
        actual, predicted = (
            x**2 - self.origins for x in (self.disparities, self.distances)
        )
        return HeldOut(actual, predicted, self.reference[1] ** 2)

    def as_observations(self) -> HeldOut:
        return HeldOut(self.observed, self.predicted, self.reference[0])


def _judge(extension: Extension, cells: Cells, new_objects: bool = False) -> Array:
    """Return the rows observed, disparities, distances, predicted and origins."""
    curves, slots = (
        extension.curves(),
        extension.slots(cells.subject, cells.row, cells.column),
    )
    distances = extension.distances(cells.subject, cells.row, cells.column)
    if new_objects and extension.own is None:
        disparities = trained_disparities(extension.solution, cells)
    else:
        disparities = quantify(curves, slots, cells.values)
    predicted = observations_for(curves, slots, distances)
    origins = np.zeros(len(cells))
    if not extension.solution.data.square:
        # How far a respondent lies from all items predicts nothing about its ranks.
        everything = (
            cells.subject[:, None],
            cells.row[:, None],
            np.arange(cells.shape[2]),
        )
        origins = (extension.distances(*everything) ** 2).mean(axis=1)
    return np.array([cells.values, disparities, distances, predicted, origins])


def _by_subject(
    subjects: list[Array],
    tables: list[Array],
    references: list[tuple[Array, Array]] | None,
) -> list[Scored]:
    if not tables:
        return []
    table, scored = np.hstack(tables), []
    for k, own in groups_of(np.concatenate(subjects)):
        observed, disparities, distances, predicted, origins = table[:, own]
        reference = (observed, distances) if references is None else references[k]
        scored.append(
            Scored(observed, disparities, distances, predicted, origins, reference)
        )
    return scored


def score_cells(solution: Solution, cells: Cells) -> list[Scored]:
    """Pass cells of training objects and subjects through the training fit."""
    if solution.data.symmetric and solution.measurement.conditionality == "row":
        cells = cells.mirrored()
    table = _judge(Extension.of(solution), cells)
    return _by_subject([cells.subject], [table], solution.references)


def score_objects(
    solution: Solution, blocks: Iterator[Array], place: Callable[[Array], Extension]
) -> list[Scored]:
    """Place each new object from part of its row, and score the rest."""
    subjects, tables, n = [], [], solution.data.shape[2]
    shuffle = np.random.default_rng(0).permutation(n)
    for block in blocks:
        block[..., shuffle[_MAX_COLUMNS:]] = np.nan
        seen = np.isfinite(block).sum(axis=0) > 0
        # A pair is held out for all subjects at once.
        turn = np.empty(seen.shape, dtype=int)
        turn[:, shuffle] = np.cumsum(seen[:, shuffle], axis=1) % N_PARTS
        usable = seen.sum(axis=1) > 1
        block, turn = block[:, usable], turn[usable]
        for part in range(N_PARTS if usable.any() else 0):
            cells = cells_of(block, None, ~np.isnan(block) & (turn == part))
            if len(cells):
                extension = place(np.where(turn == part, np.nan, block))
                subjects.append(cells.subject)
                tables.append(_judge(extension, cells, new_objects=True))
    return _by_subject(subjects, tables, solution.references)


def score_subjects(
    data: Proximities, cells: Cells, weigh: Callable[[Proximities, Cells], Extension]
) -> list[Scored]:
    """Estimate each new subject from part of its cells, and score the rest."""
    subjects, tables = [], []
    for rest, scored in held_out_parts(cells, data.square):
        extension = weigh(data, rest)
        if data.symmetric and extension.measurement.conditionality == "row":
            scored = scored.mirrored()
        subjects.append(scored.subject)
        tables.append(_judge(extension, scored))
    return _by_subject(subjects, tables, None)
