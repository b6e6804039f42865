"""The sizes that the loss leaves open, settled where that changes no fit."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from ..._fitting.linalg import divide
from ..._typing import Array
from ...scaling._measurement import Measurement
from .._geometry import Configuration
from .._geometry.squares import power_of_two
from .._model import DistanceModel
from .._problem import Problem


@dataclass(frozen=True)
class Sizing:
    """What the conventions need to know of the data.

    Attributes
    ----------
    largest : the size of the largest observation, taken as a distance.
    products : given a configuration and a unit for the data, returns the sums of model
        times data and of the model's squares, on the scale of the loss. There is one
        for each subject, or one in all if the subjects share a transformation.
    """

    model: DistanceModel
    measurement: Measurement
    n_subjects: int
    scale_free: bool
    largest: float
    products: Callable[[Configuration, float], tuple[Array, Array]]

    @classmethod
    def of(cls, problem: Problem) -> Self:
        """Describe a list of cells."""
        return cls(
            problem.model,
            problem.measurement,
            problem.n_subjects,
            problem.scaling.scale_free,
            np.abs(problem.scaling.data.oriented).max(),
            partial(_cell_products, problem, problem.cells.subject),
        )


def _cell_products(
    problem: Problem, groups: Array, at: Configuration, unit: float
) -> tuple[Array, Array]:
    model = problem.model_values(at)
    data = problem.model.loss.base.from_distances(problem.scaling.data.oriented / unit)
    inner = np.bincount(groups, problem.parts.weigh(model * data))
    return inner, np.bincount(groups, problem.parts.weigh(model * model))


def _slopes(model: DistanceModel, inner: Array, size: Array) -> Array:
    factors = model.loss.base.to_squared(divide(inner, size))
    return np.where(factors > 0, factors, 1.0)


def data_unit_factors(
    problem: Problem, at: Configuration, groups: Array, unit: float
) -> Array:
    """Return what each group's squared distances need to match the data / `unit`.

    That is the slope of the data on the model, on the scale of the loss.
    """
    return _slopes(problem.model, *_cell_products(problem, groups, at, unit))


def standardize(
    fitted: Configuration, sizing: Sizing, unit: float
) -> tuple[Configuration, float]:
    """Size and orient a configuration whose points are in multiples of `unit`.

    Ratio data give their own units; otherwise the mean squared distance is 1.
    Returns the configuration, and the unit that its points are in now.
    """
    model = sizing.model
    measurement = sizing.measurement
    constraint = model.constraint
    if not sizing.scale_free:
        now = model.orient(fitted)
        return replace(now, points=constraint.restore(now.points, fitted.points)), unit

    old_unit = unit
    if not constraint.fixes_frame:
        unit = power_of_two(sizing.largest) if measurement.ratio else 1.0
    # Making object weights average 1 changes the subjects' sizes, so it comes first.
    now = fitted if fitted.object_weights is None else model.orient(fitted)
    if measurement.conditionality == "row" and "object_weights" not in constraint.held:
        now = _with_equal_rows(model.orient(now))
    if model.fits_subjects:
        pooled = measurement.conditionality == "unconditional"
        now = model.geometry.scale_subjects(now, _factors(sizing, now, unit, pooled))
    if constraint.fixes_frame:
        return now, unit
    now = model.orient(now)
    points = now.points * np.sqrt(_factors(sizing, now, unit, pooled=True)[0])
    points = constraint.restore(points, fitted.points * (old_unit / unit))
    return replace(now, points=points), unit


def _factors(sizing: Sizing, at: Configuration, unit: float, pooled: bool) -> Array:
    """Return what each subject's squared distances need; if `pooled`, one for all."""
    if sizing.measurement.ratio:
        sums = np.array(sizing.products(at, unit))
        return _slopes(
            sizing.model, *(sums.sum(axis=1, keepdims=True) if pooled else sums)
        )
    geometry = sizing.model.geometry
    sizes = geometry.mean_squares(at, sizing.n_subjects)
    if pooled:
        sizes = sizes.mean(keepdims=True)
    goal = 1.0
    if sizing.model.constraint.fixes_frame:  # that of the points as they stand
        goal = geometry.mean_squares(geometry.neutral(at.points, 1), 1)[0]
    return goal / np.where(sizes > 0, sizes, goal)


def _with_equal_rows(at: Configuration) -> Configuration:
    """Row-conditional data say nothing of the size of an object's weights."""
    v = at.object_weights
    if v is None:
        return at
    return replace(at, object_weights=divide(v, np.abs(v).mean(axis=1, keepdims=True)))
