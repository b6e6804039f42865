"""The same plain distances for every subject: d² = sum(u²)."""

from dataclasses import dataclass

import numpy as np

from ..._typing import Array
from .base import Configuration, Geometry, Pullback
from .pairs import Pairs


@dataclass(frozen=True)
class Euclidean(Geometry):
    """Ordinary and replicated multidimensional scaling."""

    turns_freely = True

    @property
    def name(self) -> str:
        return "euclidean"

    def squared(
        self, at: Configuration, subject: Array, row: Array, column: Array
    ) -> Array:
        total = np.zeros(np.broadcast_shapes(subject.shape, row.shape, column.shape))
        for axis in at.points.T:
            total += (axis[row] - axis[column]) ** 2
        return total

    def on_pairs(self, at: Configuration, pairs: Pairs) -> tuple[Array, Pullback]:
        u = pairs.differences(at.points)
        ones = np.ones((pairs.n_subjects, self.n_components))

        def pull_back(slopes: Array) -> Configuration:
            return Configuration(2 * pairs.pull_back((ones.T @ slopes) * u))

        return ones @ (u * u), pull_back
