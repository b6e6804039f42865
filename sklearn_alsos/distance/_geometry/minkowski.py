"""Minkowski distances: d ** p = sum(v[i] w[k] |u| ** p) (1977 paper, section 5).

p = 1 is the city block, and an infinite p takes the largest difference. Weights that
the model lacks are 1.
"""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from ..._fitting.linalg import divide
from ..._typing import Array
from .base import Configuration, Geometry, LossAt, Pullback
from .encodings import Encoding, Roots
from .euclidean import Euclidean
from .pairs import Pairs
from .weighted import Weighted

#: A quarter turn only exchanges two axes, so these angles cover every rotation.
_ANGLES = np.radians(np.arange(0, 90, 5))
#: The most rounds in which each plane is turned to its best angle.
_ROUNDS = 4
#: Near p = 1 a distance has a kink wherever two points pass each other along an axis,
#: and so many minima. This power rounds the kinks off. On planted maps it led to the
#: truth more often than 1.4 did.
_SMOOTH_POWER = 1.2
#: Weights are p-th powers of the factors that stretch the axes. Beyond this p, they
#: would soon leave the range of floating point.
_MOST_WEIGHTED_POWER = 20
#: The mean squared distance of a larger map is that of so many of its points.
_MOST_AVERAGED = 1000


@dataclass(frozen=True)
class Minkowski(Weighted):
    """Distances whose axes cannot be rotated, even without weights."""

    p: float = 1.0

    def __post_init__(self) -> None:
        if not self.stretches_freely:
            return
        if not self.positive:
            raise ValueError(
                "With negative weights a Minkowski distance may be the root of a "
                "negative number. Set positive_weights=True, or minkowski_p=2."
            )
        if self.p > _MOST_WEIGHTED_POWER:
            raise ValueError(
                f"At minkowski_p={self.p} the largest difference decides a distance, "
                f"whatever its weight. Use at most {_MOST_WEIGHTED_POWER}, or "
                "model='euclidean', which has no weights."
            )

    @property
    def settings(self) -> dict[str, float]:
        return {"minkowski_p": self.p}

    @property
    def power(self) -> float:
        return self.p

    @property
    def is_quadratic(self) -> bool:
        return False

    @property
    def floats_per_pair(self) -> int:
        return super().floats_per_pair + 2 * self.n_components + 3

    def _shares(self, u: Array) -> tuple[Array, Array]:
        """Return |u| over its largest entry, and that entry; no power then overflows.

        The axes of `u` lie along its first index.
        """
        sizes = np.abs(u)
        largest = sizes.max(axis=0)
        return divide(sizes, largest), largest

    def squared(
        self, at: Configuration, subject: Array, row: Array, column: Array
    ) -> Array:
        u = np.array([axis[row] - axis[column] for axis in at.points.T])
        shares, largest = self._shares(u)
        total = np.zeros(np.broadcast_shapes(subject.shape, row.shape, column.shape))
        for a, term in enumerate(shares**self.p):
            total += self._weighted(at, term, subject, row, a)
        return largest**2 * total ** (2 / self.p)

    def on_pairs(self, at: Configuration, pairs: Pairs) -> tuple[Array, Pullback]:
        """With shares s of the largest |u|, which is L, d² = L² S ** (2 / p).

        Here S = sum(v w s ** p). The slope of d² is 2 d² / (p S) in S, and
        2 d² v w s ** (p - 1) / (L S) in |u|.
        """
        u = pairs.differences(at.points)
        w, v = self._weights_on(at, pairs)
        shares, largest = self._shares(u)
        lower_powers = shares ** (self.p - 1)
        powers = lower_powers * shares
        sums = w @ (powers * v)
        squared = largest**2 * sums ** (2 / self.p)

        def pull_back(slopes: Array) -> Configuration:
            slopes = 2 * slopes * divide(squared, sums)
            by_term = w.T @ slopes
            by_difference = divide(by_term * v * lower_powers * np.sign(u), largest)
            return Configuration(
                pairs.pull_back(by_difference),
                slopes @ (powers * v).T / self.p if self.by_subject else None,
                self._by_row(at, pairs, by_term * powers / self.p)
                if self.by_object
                else None,
            )

        return squared, pull_back

    @property
    def plainer(self) -> Geometry:
        if self.p < _SMOOTH_POWER:
            return replace(self, p=_SMOOTH_POWER)
        return Euclidean(self.n_components)

    def starts_from(
        self, plain: Configuration, n_subjects: int, loss_at: LossAt
    ) -> list[Configuration]:
        """Turn the plainer map, a plane at a time, to where it fits best."""
        best = self.neutral(plain.points, n_subjects)
        planes = list(combinations(range(self.n_components), 2))
        for _ in range(_ROUNDS if len(planes) > 1 else 1):
            before = best
            for plane in planes:
                turned = (_turned(best, plane, angle) for angle in _ANGLES[1:])
                best = min([best, *turned], key=loss_at)
            if best is before:
                break
        return [best]

    def encoding(self, part: str) -> Encoding:
        """The p-th root of a weight stretches its axis, and so is of a usual size."""
        return Roots(max(self.p, 2))

    def metrics(self, at: Configuration, n_subjects: int) -> Array:
        return super().metrics(at, n_subjects) ** (2 / self.p if self.by_subject else 1)

    def subject_axes(self, at: Configuration, n_subjects: int) -> tuple[Array, Array]:
        ones, axes = super().subject_axes(at, n_subjects)
        return ones if at.subject_weights is None else at.subject_weights.copy(), axes

    def mean_squares(self, at: Configuration, n_subjects: int) -> Array:
        step = -(-len(at.points) // _MOST_AVERAGED)
        plain = Configuration(at.points[::step], at.subject_weights)
        pairs = np.tril_indices(len(plain.points), -1)
        subjects = np.arange(n_subjects if self.by_subject else 1)[:, None]
        means = [self.squared(plain, own, *pairs).mean() for own in subjects]
        return np.broadcast_to(means, n_subjects)

    @property
    def axes_rest_on_weights(self) -> bool:
        return False

    def doubt_of_axes(self, at: Configuration) -> None:
        """The distances themselves fix the axes."""


def _turned(at: Configuration, plane: tuple[int, int], angle: float) -> Configuration:
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    points = at.points.copy()
    points[:, plane] = points[:, plane] @ turn
    return replace(at, points=points)
