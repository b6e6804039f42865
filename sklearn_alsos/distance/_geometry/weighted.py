"""Common axes that subjects, row objects or both weight in their own ways.

Subject k's squared distance from i to j is sum(v[i] w[k] u²) (overview paper,
equation 41). Weights that the model lacks are 1.
"""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from ..._fitting.linalg import divide
from ..._typing import Array
from .base import LEAST_START_WEIGHT, Configuration, Geometry, Pullback
from .encodings import Encoding, Roots
from .pairs import Pairs

#: A start's weights average 1, so one below this is zero or negative.
_NEGLIGIBLE_WEIGHT = 1e-9
#: Weights that differ by less than this share of the subject's largest are alike.
ALIKE_WEIGHTS = 1e-3


@dataclass(frozen=True)
class Weighted(Geometry):
    """INDSCAL (`by_subject`), ASCAL (`by_object`) or AINDS (both)."""

    by_subject: bool = True
    by_object: bool = False

    @property
    def name(self) -> str:
        if not self.by_object:
            return "weighted" if self.by_subject else "euclidean"
        return "asymmetric_weighted" if self.by_subject else "asymmetric"

    @property
    def subject_part(self) -> str | None:
        return "subject_weights" if self.by_subject else None

    @property
    def directed(self) -> bool:
        return self.by_object

    @property
    def floats_per_pair(self) -> int:
        return (4 + 2 * self.by_object) * self.n_components

    def squared(
        self, at: Configuration, subject: Array, row: Array, column: Array
    ) -> Array:
        total = np.zeros(np.broadcast_shapes(subject.shape, row.shape, column.shape))
        for a, axis in enumerate(at.points.T):
            term = (axis[row] - axis[column]) ** 2
            total += self._weighted(at, term, subject, row, a)
        return total

    @staticmethod
    def _weighted(
        at: Configuration, term: Array, subject: Array, row: Array, axis: int
    ) -> Array:
        """Multiply the cells' `term` for one axis by their weights for it."""
        if at.object_weights is not None:
            term = term * at.object_weights[row, axis]
        if at.subject_weights is not None:
            term = term * at.subject_weights[subject, axis]
        return term

    def on_pairs(self, at: Configuration, pairs: Pairs) -> tuple[Array, Pullback]:
        u = pairs.differences(at.points)
        w, v = self._weights_on(at, pairs)
        terms = u * u * v

        def pull_back(slopes: Array) -> Configuration:
            by_term = w.T @ slopes
            return Configuration(
                2 * pairs.pull_back(by_term * u * v),
                slopes @ terms.T if self.by_subject else None,
                self._by_row(at, pairs, by_term * u * u) if self.by_object else None,
            )

        return w @ terms, pull_back

    def _weights_on(
        self, at: Configuration, pairs: Pairs
    ) -> tuple[Array, Array | float]:
        """Return w, shape (m, r), and each pair's v, shape (r, n_pairs), or 1."""
        w = at.subject_weights
        if w is None:
            w = np.ones((pairs.n_subjects, self.n_components))
        if at.object_weights is None:
            return w, 1.0
        return w, at.object_weights.T.take(pairs.rows, axis=1)

    @staticmethod
    def _by_row(at: Configuration, pairs: Pairs, slopes: Array) -> Array:
        """Take a gradient in each pair's v to that in the object weights."""
        assert at.object_weights is not None
        return pairs.sum_by(pairs.rows, slopes)[: len(at.object_weights)]

    def with_metric_gradient(
        self, at: Configuration, points: Array, metrics: Array
    ) -> Configuration:
        return Configuration(points, np.einsum("kaa->ka", metrics))

    def neutral(self, points: Array, n_subjects: int) -> Configuration:
        return Configuration(
            points,
            np.ones((n_subjects, self.n_components)) if self.by_subject else None,
            np.ones(points.shape) if self.by_object else None,
        )

    def start(
        self, points: Array, n_subjects: int, metrics: Array | None = None
    ) -> Configuration:
        start = self.neutral(points, n_subjects)
        if metrics is None or not self.by_subject:
            return start
        weights = np.einsum("kaa->ka", metrics)
        lowest = LEAST_START_WEIGHT * np.abs(weights).max(axis=1, keepdims=True)
        weights = np.where(weights > _NEGLIGIBLE_WEIGHT, weights, lowest)
        return replace(start, subject_weights=weights ** (self.power / 2))

    def count_weights(self, n_points: int, n_subjects: int) -> dict[str, int]:
        # Each axis's weights average 1, and a subject's size goes into its scaling.
        r = self.n_components
        return {
            "subject_weights": self.by_subject * (n_subjects - 1) * (r - 1),
            "object_weights": self.by_object * (n_points - 1) * r,
        }

    def encoding(self, part: str) -> Encoding:
        return Roots() if self.positive else Encoding()

    def metrics(self, at: Configuration, n_subjects: int) -> Array:
        if at.subject_weights is None:
            return super().metrics(at, n_subjects)
        return at.subject_weights[:, :, None] * np.eye(self.n_components)

    @property
    def axes_rest_on_weights(self) -> bool:
        return not self.by_object

    def doubt_of_axes(self, at: Configuration) -> str | None:
        """Two axes can rotate if all weight them alike (SUMSCAL, corollary 5)."""
        fields = [w for w in (at.subject_weights, at.object_weights) if w is not None]
        weights = np.vstack(fields)
        sizes = np.abs(weights).max(axis=1)
        for a, b in combinations(range(self.n_components), 2):
            if (np.abs(weights[:, a] - weights[:, b]) <= ALIKE_WEIGHTS * sizes).all():
                who = "subject" if self.by_subject else "row"
                return (
                    f"The weights do not determine the axes: every {who} weights "
                    f"dimensions {a} and {b} alike, so their rotation is arbitrary and "
                    f"not unique. Add {who}s who differ, lower n_components, or use "
                    "the Euclidean model of ALSCAL or Unfolding."
                )
        return None

    def with_unit_weights(
        self, at: Configuration, held: frozenset[str]
    ) -> Configuration:
        parts = at.parts()
        for name in ("subject_weights", "object_weights"):
            if name not in parts or name in held:
                continue
            weights = parts[name]
            sums = weights.sum(axis=0)
            # A negative mean cannot go into the points; the mean size then does.
            sizes = np.where(sums > 0, sums, np.abs(weights).sum(axis=0)) / len(weights)
            parts[name] = divide(weights, sizes) + (sizes == 0)
            parts["points"] = parts["points"] * sizes ** (1 / self.power)
        return Configuration(**parts)

    def transformed(self, at: Configuration, matrix: Array) -> Configuration:
        """Reorder and reflect the axes: `matrix` is a signed permutation."""
        parts = at.parts()
        points = parts.pop("points") @ matrix
        weights = {name: values @ np.abs(matrix) for name, values in parts.items()}
        return Configuration(points, **weights)
