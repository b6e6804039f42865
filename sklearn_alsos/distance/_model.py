"""The distance models, and the values of their parameters.

With u = x[i] - x[j], subject k's squared distance is ``sum(v[i] * w[k] * u**2)``,
or ``u' R[k] u`` in the generalized model.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from .._fitting.linalg import column_signs
from .._typing import Array

MODELS = ("euclidean", "weighted", "asymmetric", "asymmetric_weighted", "generalized")


@dataclass(frozen=True)
class Configuration:
    """Points x, with whichever of w, v and R the model has."""

    points: Array
    subject_weights: Array | None = None
    object_weights: Array | None = None
    subject_metrics: Array | None = None

    def parts(self) -> dict[str, Array]:
        return {name: value for name, value in vars(self).items() if value is not None}

    @property
    def euclidean(self) -> bool:
        return len(self.parts()) == 1

    def metrics(self, n_subjects: int) -> Array:
        """Return every subject's R, whatever the model."""
        if self.subject_metrics is not None:
            return self.subject_metrics
        identity = np.eye(self.points.shape[1])
        if self.subject_weights is None:
            return identity[None].repeat(n_subjects, axis=0)
        return self.subject_weights[:, :, None] * identity

    def scaled_subjects(self, factors: Array) -> "Configuration":
        """Multiply each subject's squared distances by its factor."""
        if self.subject_metrics is not None:
            return replace(self, subject_metrics=(self.subject_metrics.T * factors).T)
        if self.subject_weights is not None:
            return replace(self, subject_weights=(self.subject_weights.T * factors).T)
        return self

    def squared(self, subject: Array, row: Array, column: Array) -> Array:
        """Return the squared distances of cells; the indices broadcast."""
        if self.subject_metrics is not None:
            u = self.points[row] - self.points[column]
            return sum(
                u[..., a] * np.einsum("...b,...b", self.subject_metrics[subject, a], u)
                for a in range(u.shape[-1])
            )
        total = np.zeros(np.broadcast_shapes(subject.shape, row.shape, column.shape))
        for a, axis in enumerate(self.points.T):
            term = (axis[row] - axis[column]) ** 2
            if self.object_weights is not None:
                term = term * self.object_weights[row, a]
            if self.subject_weights is not None:
                term = term * self.subject_weights[subject, a]
            total += term
        return total


@dataclass(frozen=True)
class Model:
    """Which parameters there are, how they are restricted, and which are held.

    Attributes
    ----------
    fixed : names of `Configuration` fields, other than the points, that are held.
    anchors : which points are held, or None.
    """

    name: str
    n_components: int
    positive: bool = True
    n_directions: int | None = None
    fixed: frozenset[str] = field(default_factory=frozenset)
    anchors: Array | None = None

    @property
    def weighted(self) -> bool:
        return self.name.endswith("weighted")

    @property
    def asymmetric(self) -> bool:
        return self.name.startswith("asymmetric")

    @property
    def generalized(self) -> bool:
        return self.name == "generalized"

    @property
    def individual(self) -> bool:
        """Whether subjects have parameters of their own."""
        return self.weighted or self.generalized

    @property
    def rank(self) -> int:
        return self.n_directions or self.n_components

    def neutral(self, points: Array, n_subjects: int) -> Configuration:
        """Return the configuration in which all weights are 1."""
        r = self.n_components
        return Configuration(
            points,
            np.ones((n_subjects, r)) if self.weighted else None,
            np.ones(points.shape) if self.asymmetric else None,
            np.tile(np.eye(r), (n_subjects, 1, 1)) if self.generalized else None,
        )

    def count_parameters(self, n_points: int, n_subjects: int) -> int:
        r, q = self.n_components, self.rank
        held = 0 if self.anchors is None else int(self.anchors.sum())
        counts = {
            "points": (n_points - held) * r,
            "subject_weights": self.weighted * (n_subjects - 1) * (r - 1),
            "object_weights": self.asymmetric * (n_points - 1) * r,
            "subject_metrics": self.generalized
            * (n_subjects - 1)
            * (r * q - q * (q - 1) // 2 - 1),
        }
        return sum(count for name, count in counts.items() if name not in self.fixed)


def metric_factors(metrics: Array, rank: int, floor: float = 0.0) -> Array:
    """Return A such that A A' is the nearest semi-definite matrix of that rank.

    Eigenvalues are raised to `floor` times the largest.
    """
    values, vectors = np.linalg.eigh(metrics)
    lowest = floor * np.abs(values).max(axis=-1, keepdims=True)
    roots = np.sqrt(np.maximum(values[..., -rank:], lowest))
    return vectors[..., -rank:] * roots[..., None, :]


def subject_axes(configuration: Configuration, n_subjects: int) -> tuple[Array, Array]:
    """Return each subject's weights w and axes U, with R = U diag(w) U'.

    Only in the generalized model do subjects have axes of their own. They come in
    order of weight, each with its largest entry positive.
    """
    metrics = configuration.metrics(n_subjects)
    if configuration.subject_metrics is None:
        identity = np.eye(metrics.shape[1])[None].repeat(n_subjects, axis=0)
        return np.einsum("kaa->ka", metrics).copy(), identity
    values, vectors = (found[..., ::-1] for found in np.linalg.eigh(metrics))
    values = values * (np.abs(values) > 1e-13 * np.abs(values).max())
    return values, np.array([axes * column_signs(axes) for axes in vectors])
