"""Pairs of points, with the gathers and scatters that every geometry needs."""

from dataclasses import dataclass

import numpy as np

from ..._typing import Array


@dataclass(frozen=True)
class Pairs:
    """The two points of each pair. Arrays per pair have an axis in each row."""

    rows: Array
    columns: Array
    n_points: int
    n_subjects: int

    def differences(self, points: Array) -> Array:
        """Return each row's point minus its column's, shape (r, n_pairs)."""
        axes = points.T
        return axes.take(self.rows, axis=1) - axes.take(self.columns, axis=1)

    def pull_back(self, gradient: Array) -> Array:
        """Take a gradient in the differences to that in the points, shape (n, r)."""
        return self.sum_by(self.rows, gradient) - self.sum_by(self.columns, gradient)

    def sum_by(self, ends: Array, values: Array) -> Array:
        """Add up `values`, shape (r, n_pairs), for the point at one end of each."""
        return np.array([np.bincount(ends, axis, self.n_points) for axis in values]).T
