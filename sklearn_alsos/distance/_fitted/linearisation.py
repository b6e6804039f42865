"""A fitted map's distances and their slopes, for inference."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.linalg import orth

from ..._typing import Array
from .._geometry import Configuration
from .._model import DistanceModel
from .extension import every_cell
from .solution import Solution

#: The step of a central difference, among numbers near 1: the cube root of a double's
#: precision, at which its two errors are equal.
_STEP = 1e-5


@dataclass(frozen=True)
class Linearisation:
    """The `DistanceFormula` of the protocol.

    Slopes are taken by differences, so that a geometry needs no formula for them.

    Attributes
    ----------
    at : its points are in multiples of `unit`, and the largest coordinate is 1.
    shape : that of the data.
    """

    model: DistanceModel
    at: Configuration
    unit: float
    shape: tuple[int, int, int]
    offset: int

    @classmethod
    def of(cls, solution: Solution) -> Self:
        """Describe a solution."""
        fitted = solution.configuration
        size = float(np.abs(fitted.points).max())
        at = replace(fitted, points=fitted.points / size)
        data = solution.data
        return cls(solution.model, at, size * solution.unit, data.shape, data.offset)

    @property
    def points(self) -> Array:
        return self.at.points

    @property
    def directed(self) -> bool:
        return self.model.geometry.directed

    @property
    def axes_rest_on_weights(self) -> bool:
        is_free = not self.model.constraint.fixes_axes
        return is_free and self.model.geometry.axes_rest_on_weights

    @cached_property
    def directions(self) -> Array:
        return self.model.constraint.directions(self.at)

    @property
    def _shared_parts(self) -> dict[str, Array]:
        own = ("points", self.model.geometry.subject_part)
        return {k: values for k, values in self.at.parts().items() if k not in own}

    @property
    def n_shared(self) -> int:
        n_weights = sum(values.size for values in self._shared_parts.values())
        return self.directions.shape[1] + n_weights

    def free_maps(self) -> list[Array]:
        return self.model.geometry.free_maps(self.model.constraint.fixes_axes)

    @property
    def is_rigid(self) -> bool:
        n, r = self.points.shape
        constraint = self.model.constraint
        if not constraint.ties_points or constraint.count_free(n, r) > r * r:
            return False
        centred = self.points - self.points.mean(axis=0)
        undone = orth(np.array([(centred @ own).ravel() for own in self.free_maps()]).T)
        left = self.directions - undone @ (undone.T @ self.directions)
        return bool(np.abs(left).max() < _STEP)

    def distances(self) -> Array:
        subject, row, column = every_cell(self.shape)
        squared = self.model.geometry.squared(
            self.at, subject, row, column + self.offset
        )
        return self.unit * np.sqrt(np.maximum(squared, 0))

    def slopes(self, subject: int, ends: Array) -> tuple[Array, Array, Array]:
        geometry = self.model.geometry
        at = self.at
        if part := geometry.subject_part:
            at = replace(at, **{part: getattr(at, part)[[subject]]})

        def squared(**changes: Array) -> Array:
            return geometry.squared(replace(at, **changes), np.zeros(1, int), *ends)

        def by_weights(name: str) -> list[Array]:
            encoding = geometry.encoding(name)
            variables = encoding.encode(getattr(at, name))
            return _differences(
                lambda x: squared(**{name: encoding.decode(x)}),
                variables,
                np.abs(variables).max() * np.eye(variables.size),
            )

        shared = _differences(lambda x: squared(points=x), at.points, self.directions)
        for name in self._shared_parts:
            shared += by_weights(name)
        own = (
            np.column_stack(by_weights(part)) if part else np.empty((ends.shape[1], 0))
        )
        return np.maximum(squared(), 0), np.column_stack(shared), own

    def start_for(
        self, subjects: Array, rows: Array, columns: Array
    ) -> dict[str, Array]:
        geometry = self.model.geometry
        start = geometry.revived(self.at).parts()
        points = self.unit * start.pop("points")
        start["embedding"] = points[rows]
        if self.offset:
            start["column_embedding"] = points[self.offset + columns]
        for name, chosen in (
            (geometry.subject_part, subjects),
            ("object_weights", rows),
        ):
            if name in start:
                start[name] = start[name][chosen]
        return start


def _differences(
    function: Callable[[Array], Array], x: Array, directions: Array
) -> list[Array]:
    """Return the slope of `function` at `x` along each column of `directions`."""
    steps = _STEP * directions.T.reshape(-1, *x.shape)
    return [(function(x + step) - function(x - step)) / (2 * _STEP) for step in steps]
