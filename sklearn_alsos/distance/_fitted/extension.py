"""A fitted map with newcomers in it, and what it says of their cells."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._typing import Array
from ...scaling._curves import Curve
from ...scaling._lookup import observations_for
from ...scaling._measurement import Measurement
from .._geometry import Configuration
from .._problem import Problem
from .solution import Solution


@dataclass(frozen=True)
class Extension:
    """New objects or subjects, or the training ones themselves.

    Attributes
    ----------
    configuration : for new objects, their points come first, and those of the
        training columns begin at `offset`.
    own : the newcomers' problem, where they have transformations of their own.
    """

    solution: Solution
    configuration: Configuration
    offset: int
    own: Problem | None = None

    @classmethod
    def of(cls, solution: Solution) -> "Extension":
        """Return the training objects and subjects."""
        return cls(solution, solution.configuration, solution.data.offset)

    @property
    def measurement(self) -> Measurement:
        return (self.own or self.solution).measurement

    @cached_property
    def curves(self) -> list[Curve | None]:
        """The transformation of each of `slots`."""
        if self.own is None:
            return self.solution.curves
        theirs = replace(
            self.solution.plain,
            measurement=self.own.measurement,
            configuration=self.configuration,
            fitted=self.own,
        )
        return theirs.curves

    def slots(self, subject: Array, row: Array, column: Array) -> Array:
        """Return each cell's slot. A new object may borrow its partner's row."""
        borrowed = self.own is None and self.offset > 0 and self.solution.data.square
        return self.measurement.slots(subject, column if borrowed else row)

    def distances(self, subject: Array, row: Array, column: Array) -> Array:
        """Return the distances of cells; the indices broadcast."""
        geometry = self.solution.model.geometry
        column = column + self.offset
        squared = geometry.squared(self.configuration, subject, row, column)
        return np.sqrt(np.maximum(squared, 0))

    def predict(self, subject: Array, row: Array, column: Array) -> Array:
        """Return cells in the data's own units; the indices broadcast."""
        distances = self.distances(subject, row, column)
        slots = np.broadcast_to(self.slots(subject, row, column), distances.shape)
        predicted = observations_for(self.curves, slots.ravel(), distances.ravel())
        return predicted.reshape(distances.shape)


def every_cell(shape: tuple[int, ...]) -> tuple[Array, ...]:
    """Return subjects, rows and columns that broadcast to `shape`."""
    return np.ix_(*map(range, shape))
