"""Some points stay where the user put them."""

from dataclasses import dataclass, replace

import numpy as np

from ..._typing import Array
from .._geometry import Configuration
from .free import Constraint


@dataclass(frozen=True, kw_only=True)
class Anchored(Constraint):
    """`anchors` marks the held points, shape (n,). One alone fixes only the origin."""

    anchors: Array

    holds_points = True
    fixes_axes = True

    @property
    def fixes_frame(self) -> bool:
        return bool(self.anchors.sum() > 1)

    def movable(self, n_points: int) -> Array:
        return np.flatnonzero(~self.anchors)

    def restrict(self, moves: Array) -> Array:
        return moves * ~self.anchors[:, None]

    def required(self, given: Array) -> Array:
        return np.where(self.anchors[:, None], given, np.nan)

    def alternatives(self, start: Configuration) -> list[Configuration]:
        """Mirror the other points in the plane that lies closest to the anchors.

        A few anchors may not tell a start from that image.
        """
        if self.anchors.all():
            return []
        centre = start.points[self.anchors].mean(axis=0)
        held = start.points[self.anchors] - centre
        normal = np.linalg.eigh(held.T @ held)[1][:, 0]
        heights = (start.points - centre) @ normal * ~self.anchors
        return [replace(start, points=start.points - 2 * np.outer(heights, normal))]

    def restore(self, points: Array, before: Array) -> Array:
        if self.fixes_frame:
            return points
        return points - points[self.anchors] + before[self.anchors]
