"""Each subject weights axes of its own: d² = u' R[k] u (1977 paper, section 5)."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..._fitting.linalg import column_signs
from ..._typing import Array
from .base import LEAST_START_WEIGHT, Configuration, Geometry, Pullback
from .encodings import Encoding, MatrixRoots, nearest_metrics
from .pairs import Pairs

#: An eigenvalue below this share of the largest is rounding error.
_ROUNDING = 1e-13
#: The least share of the largest that keeps the mean metric invertible.
_INVERTIBLE = 1e-14


@dataclass(frozen=True)
class Generalized(Geometry):
    """IDIOSCAL; or GEMSCAL, where each R has rank `n_directions`."""

    n_directions: int | None = None

    turns_freely = True

    @property
    def name(self) -> str:
        return "generalized"

    @property
    def subject_part(self) -> str:
        return "subject_metrics"

    @property
    def rank(self) -> int:
        return self.n_directions or self.n_components

    @property
    def floats_per_pair(self) -> int:
        return (3 * self.n_components + 4) * self.n_components

    def squared(
        self, at: Configuration, subject: Array, row: Array, column: Array
    ) -> Array:
        u = at.points[row] - at.points[column]
        metrics = _metrics_of(at)
        terms = (
            u[..., a] * np.einsum("...b,...b", metrics[subject, a], u)
            for a in range(self.n_components)
        )
        return sum(terms, start=np.zeros(()))

    def on_pairs(self, at: Configuration, pairs: Pairs) -> tuple[Array, Pullback]:
        r = self.n_components
        u = pairs.differences(at.points)
        terms = (u[:, None] * u).reshape(r * r, -1)
        flat_metrics = _metrics_of(at).reshape(pairs.n_subjects, r * r)

        def pull_back(slopes: Array) -> Configuration:
            by_term = (flat_metrics.T @ slopes).reshape(r, r, -1)
            return Configuration(
                2 * pairs.pull_back((by_term * u).sum(axis=1)),
                subject_metrics=(slopes @ terms.T).reshape(-1, r, r),
            )

        return flat_metrics @ terms, pull_back

    def with_metric_gradient(
        self, at: Configuration, points: Array, metrics: Array
    ) -> Configuration:
        return Configuration(points, subject_metrics=metrics)

    def neutral(self, points: Array, n_subjects: int) -> Configuration:
        identities = np.tile(np.eye(self.n_components), (n_subjects, 1, 1))
        return Configuration(points, subject_metrics=identities)

    def start(
        self, points: Array, n_subjects: int, metrics: Array | None = None
    ) -> Configuration:
        if metrics is None:
            metrics = _metrics_of(self.neutral(points, n_subjects))
        allowed = nearest_metrics(metrics, self.rank, floor=LEAST_START_WEIGHT)
        return Configuration(points, subject_metrics=allowed)

    def count_weights(self, n_points: int, n_subjects: int) -> dict[str, int]:
        # A symmetric matrix of rank q has r q - q (q - 1) / 2 free entries. One goes
        # into the subject's scaling, and the metrics average the identity.
        q = self.rank
        each = self.n_components * q - q * (q - 1) // 2 - 1
        return {"subject_metrics": (n_subjects - 1) * each}

    def encoding(self, part: str) -> Encoding:
        return MatrixRoots(self.rank) if self.positive else Encoding()

    def unrestricted(self) -> Self:
        if self.rank == self.n_components:
            return self
        return replace(self, n_directions=None)

    def metrics(self, at: Configuration, n_subjects: int) -> Array:
        return _metrics_of(at)

    def subject_axes(self, at: Configuration, n_subjects: int) -> tuple[Array, Array]:
        """The axes come in order of weight, each with its largest entry positive."""
        values, vectors = np.linalg.eigh(_metrics_of(at))
        values = values * (np.abs(values) > _ROUNDING * np.abs(values).max())
        axes = [own * column_signs(own) for own in vectors[..., ::-1]]
        return values[:, ::-1].copy(), np.array(axes)

    def orient(self, at: Configuration, held: frozenset[str]) -> Configuration:
        if not held:
            return super().orient(at, held)
        # Even a reflection would change the metrics.
        return replace(at, points=at.points - at.points.mean(axis=0))

    def align(self, target: Array, points: Array, keep_axes: bool = False) -> Array:
        """The metrics can make up for any affine change of the points."""
        if keep_axes:
            return super().align(target, points, keep_axes)
        design = np.column_stack([points, np.ones(len(points))])
        return design @ np.linalg.lstsq(design, target, rcond=None)[0]

    def free_maps(self, keep_axes: bool = False) -> list[Array]:
        if keep_axes:
            return super().free_maps(keep_axes)
        r = self.n_components
        return list(np.eye(r * r).reshape(-1, r, r))

    def with_unit_weights(
        self, at: Configuration, held: frozenset[str]
    ) -> Configuration:
        values, vectors = np.linalg.eigh(_metrics_of(at).mean(axis=0))
        roots = np.sqrt(np.maximum(np.abs(values), _INVERTIBLE * values.max()))
        return self.transformed(at, vectors * roots)

    def on_own_axes(self, at: Configuration, held: frozenset[str]) -> Configuration:
        if held:
            return at
        means = np.abs(np.diag(_metrics_of(at).mean(axis=0)))
        roots = np.sqrt(np.maximum(means, _INVERTIBLE * means.max()))
        return self.transformed(at, np.diag(roots))

    def transformed(self, at: Configuration, matrix: Array) -> Configuration:
        inverse = np.linalg.inv(matrix)
        metrics = inverse @ _metrics_of(at) @ inverse.T
        return Configuration(at.points @ matrix, subject_metrics=metrics)


def _metrics_of(at: Configuration) -> Array:
    assert at.subject_metrics is not None
    return at.subject_metrics
