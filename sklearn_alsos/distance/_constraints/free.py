"""Points that may go anywhere, and the questions that every constraint answers."""

from dataclasses import dataclass

import numpy as np

from ..._typing import Array
from .._geometry import Configuration


@dataclass(frozen=True)
class Constraint:
    """No restriction on the points; subclasses add one.

    Attributes
    ----------
    held : the fields of `Configuration`, other than the points, that stay as given.
    """

    held: frozenset[str] = frozenset()

    @property
    def restricts_points(self) -> bool:
        """Whether the points are restricted at all."""
        return False

    @property
    def fixes_frame(self) -> bool:
        """Whether the map has lost its freedom of size and orientation."""
        return False

    def movable(self, n_points: int) -> Array:
        """Return the indices of the points that a solver may move."""
        return np.arange(n_points)

    def restrict(self, moves: Array) -> Array:
        """Project moves of the points, shape (n, r), on those that are allowed."""
        return moves

    def required(self, given: Array) -> Array | None:
        """Return the `given` points that even a random start needs; NaN elsewhere."""
        return None

    def alternatives(self, start: Configuration) -> list[Configuration]:
        """Return allowed starts that a descent from `start` could hardly reach."""
        return []

    def restore(self, points: Array, before: Array) -> Array:
        """Meet the constraint again, after the map `before` was centred and turned."""
        return points
