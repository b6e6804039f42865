"""Points that may go anywhere, and the questions that every constraint answers."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, Protocol

import numpy as np
import pandas as pd

from ..._typing import Array
from .._geometry import Configuration, Geometry


class Reach(Protocol):
    """Variables for some fields of a configuration. They are 0 at the start."""

    size: int
    #: Returns the nearest variables that are allowed; None if all are.
    project: Callable[[Array], Array] | None

    def moved(self, x: Array) -> dict[str, Array]:
        """Return the fields, by name."""

    def pull_back(self, x: Array, gradient: Configuration) -> Array:
        """Take a gradient in the fields to that in `x`."""


@dataclass(frozen=True)
class Constraint:
    """No restriction on the points; subclasses add one.

    Attributes
    ----------
    held : the fields of `Configuration`, other than the points, that stay as given.
    """

    held: frozenset[str] = frozenset()

    #: Whether some points stay where the user put them.
    holds_points: ClassVar[bool] = False
    #: Whether no point can move without the others.
    ties_points: ClassVar[bool] = False
    #: Whether the axes have their directions, whatever the geometry.
    fixes_axes: ClassVar[bool] = False

    @property
    def restricts_points(self) -> bool:
        """Whether the points are restricted at all."""
        return self.holds_points or self.ties_points

    @property
    def fixes_frame(self) -> bool:
        """Whether the map has lost its freedom of size and orientation."""
        return False

    @property
    def settings(self) -> dict[str, str]:
        """The estimators' parameters that ask for this constraint."""
        return {}

    def movable(self, n_points: int) -> Array:
        """Return the indices of the points that a solver may move."""
        return np.arange(n_points)

    def count_free(self, n_points: int, n_components: int) -> int:
        """Return the number of parameters behind the points."""
        return len(self.movable(n_points)) * n_components

    def restrict(self, moves: Array) -> Array:
        """Drop the moves, shape (n, r), of the points that are held."""
        return moves

    def admit(self, start: Configuration) -> Configuration:
        """Return an allowed configuration near a `start` that has the held values."""
        return start

    def reach(self, start: Configuration, steps: Array) -> Reach | None:
        """Return variables for the points, unless their coordinates serve.

        `steps`, shape (r,), are the moves along each axis that curve the loss alike.
        """
        return None

    def directions(self, at: Configuration) -> Array:
        """Return a basis of the small moves that are allowed, shape (n r, k)."""
        n, r = at.points.shape
        return np.kron(np.eye(n)[:, self.movable(n)], np.eye(r))

    def required(self, given: Array) -> Array | None:
        """Return the `given` points that even a random start needs; NaN elsewhere."""
        return None

    def alternatives(self, start: Configuration) -> list[Configuration]:
        """Return allowed starts that a descent from `start` could hardly reach."""
        return []

    def orient(self, geometry: Geometry, at: Configuration) -> Configuration:
        """Apply the geometry's conventions, as far as this constraint allows."""
        return at if self.fixes_frame else geometry.orient(at, self.held)

    def restore(self, points: Array, before: Array) -> Array:
        """Meet the constraint again, after the map `before` was centred and turned."""
        return points

    def tables(self, at: Configuration, unit: float) -> dict[str, pd.DataFrame]:
        """Return what the report says of a solution in multiples of `unit`."""
        return {}
