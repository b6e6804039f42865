"""The fit's own loss, divided among newcomers so that each can be fitted alone."""

from dataclasses import dataclass

import numpy as np

from ..._fitting.linalg import divide
from ..._inputs.cells import Cells
from ..._typing import Array
from ...scaling._lookup import interval_widths, quantify
from .._losses import Loss
from .._losses.base import Judge
from .._problem import Problem
from .solution import Solution

#: A new row may lie this many times as far from the columns as any training row.
_REACH = 1.5


@dataclass(frozen=True)
class HeldTerm:
    """What one term of the loss asks of some cells' model values.

    Attributes
    ----------
    targets : the value of each cell's category.
    lower, upper : the range within which a continuous process costs nothing.
    """

    targets: Array
    lower: Array
    upper: Array
    weights: Array


def held_terms(
    solution: Solution, slots: Array, cells: Cells, at_zero: Array | bool = False
) -> list[HeldTerm]:
    """Pass cells through the training transformations of their `slots`.

    Cells `at_zero` ask for a distance of 0, whatever the transformation says.
    """
    loss = solution.model.loss.base
    observations = cells.values
    weights = 1.0 if cells.weights is None else cells.weights
    terms = []
    for scale in solution.held_scales:
        distances = np.tile(quantify(scale.curves, slots, observations), (3, 1))
        if solution.measurement.continuous:
            widths = interval_widths(scale.curves, slots, observations)
            distances[1:] += widths * (distances[0] > 0)
        values = scale.targets(slots, loss.from_distances(np.maximum(distances, 0)))
        targets, lower, upper = np.where(at_zero, 0.0, values)
        terms.append(HeldTerm(targets, lower, upper, weights * scale.shares[slots]))
    return terms


def held_judge(
    loss: Loss, terms: list[HeldTerm], owners: Array, count: int, relative: bool = True
) -> Judge:
    """Judge the cells of `count` newcomers, their `owners`, by the held terms.

    If `relative`, each newcomer's loss is put on a scale near 1. That does not move its
    minimum, unless another loss is added.
    """
    sizes: Array = np.ones(count)
    if relative:
        sizes = np.bincount(owners, terms[0].weights * terms[0].upper ** 2, count)
    weights = [term.weights * divide(1.0, sizes)[owners] for term in terms]

    def judge(squared: Array) -> tuple[Array, Array]:
        model = loss.from_squared(squared)
        losses = np.zeros(count)
        slopes = np.zeros(len(model))
        for term, own_weights in zip(terms, weights, strict=True):
            residuals = model - np.minimum(np.maximum(model, term.lower), term.upper)
            weighted = own_weights * residuals
            losses += np.bincount(owners, weighted * residuals, count)
            slopes += 2 * weighted
        return losses, loss.pull_back(slopes, model)

    return judge


def own_judge(problem: Problem, owners: Array, count: int) -> Judge:
    """Judge newcomers by transformations of their own; `owners` is per partition."""

    def judge(squared: Array) -> tuple[Array, Array]:
        losses, slopes = problem.judge(squared)
        return np.bincount(owners, losses, count), slopes

    return judge


def side_by_side(first: Judge, second: Judge) -> Judge:
    """Add the losses of two judges, each of one half of the cells."""

    def judge(squared: Array) -> tuple[Array, Array]:
        halves = np.split(squared, 2)
        losses, slopes = first(halves[0])
        other_losses, other_slopes = second(halves[1])
        return losses + other_losses, np.concatenate([slopes, other_slopes])

    return judge


def within_reach(inner: Judge, solution: Solution, cells: Cells) -> Judge:
    """Keep new rows from escaping to where all columns are equally far.

    That fits a row of any order, and better than any place on the map if the row is
    erratic. The loss rises once a row's mean squared distance exceeds the limit.
    """
    q = cells.shape[1]
    trained = solution.problem.cells
    sums = np.bincount(trained.row, solution.distances**2)
    limit = _REACH**2 * (sums / np.bincount(trained.row)).max()
    shares = 1 / (limit * np.bincount(cells.row, minlength=q)[cells.row])

    def judge(squared: Array) -> tuple[Array, Array]:
        losses, slopes = inner(squared)
        excess = np.maximum(np.bincount(cells.row, shares * squared, q) - 1, 0)
        return losses + excess**2, slopes + 2 * excess[cells.row] * shares

    return judge
