"""What every geometry provides, and the values of its parameters.

Throughout, n counts the points, m the subjects and r the dimensions, and u is the
difference between two points.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from ..._fitting.linalg import column_signs, divide
from ..._typing import Array
from ...metrics import procrustes_align
from .encodings import Encoding
from .pairs import Pairs

#: In a start, the least weight as a share of the subject's largest. A weight is fitted
#: as a square, so one that began at 0 could never leave it.
LEAST_START_WEIGHT = 1e-2
#: The share of the way by which fitted weights are moved off 0, to be a start again.
_TOWARDS_EQUAL = 0.05
#: A given weight may be negative by this share of the largest, through rounding.
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Configuration:
    """The points, with whichever weights the geometry has; or a gradient in them.

    Attributes
    ----------
    points : shape (n, r)
    subject_weights : shape (m, r)
    object_weights : shape (n_rows, r)
    subject_metrics : shape (m, r, r)
    axis_cosines : shape (r, r)
    basis : shape (n, q). The variables that constrained points are combinations of.
        It belongs to the constraint, and distances do not depend on it.
    """

    points: Array
    subject_weights: Array | None = None
    object_weights: Array | None = None
    subject_metrics: Array | None = None
    axis_cosines: Array | None = None
    basis: Array | None = None

    def parts(self) -> dict[str, Array]:
        """Return the fields that distances depend on, by name."""
        return {
            name: value
            for name, value in vars(self).items()
            if value is not None and name != "basis"
        }


#: Maps the gradient in the squared distances to that in the configuration.
Pullback = Callable[[Array], Configuration]
#: Gives the loss of a configuration.
LossAt = Callable[[Configuration], float]


@dataclass(frozen=True)
class Geometry(ABC):
    """A formula for distances, with the freedom that it leaves the map.

    The defaults suit a geometry without weights.

    Attributes
    ----------
    positive : whether weights must be non-negative, and metrics semi-definite.
    """

    n_components: int
    positive: bool = True

    #: Whether the map can be rotated without changing the fit.
    turns_freely: ClassVar[bool] = False

    @property
    @abstractmethod
    def name(self) -> str:
        """The value of the estimators' `model` parameter."""

    @property
    def settings(self) -> dict[str, float]:
        """The estimators' other parameters that tell this geometry from its kin."""
        return {}

    @property
    def power(self) -> float:
        """The power of the differences that weights multiply."""
        return 2

    @property
    def stretches_freely(self) -> bool:
        """Whether weights can make up for stretching the map along an axis."""
        return self.directed or self.subject_part is not None

    @property
    def subject_part(self) -> str | None:
        """The field of `Configuration` that has a row for each subject, if any."""
        return None

    @property
    def directed(self) -> bool:
        """Whether the distance from i to j may differ from that from j to i."""
        return False

    @property
    def is_quadratic(self) -> bool:
        """Whether a subject's squared distances are u' R u, with a semi-definite R."""
        return not self.directed and (self.positive or self.subject_part is None)

    @property
    def rank(self) -> int:
        """The number of axes that one subject may use."""
        return self.n_components

    @property
    def floats_per_pair(self) -> int:
        """How many numbers `on_pairs` holds for each pair, at its peak."""
        return 4 * self.n_components

    @abstractmethod
    def squared(
        self, at: Configuration, subject: Array, row: Array, column: Array
    ) -> Array:
        """Return the squared distances of cells; the indices broadcast."""

    @abstractmethod
    def on_pairs(self, at: Configuration, pairs: Pairs) -> tuple[Array, Pullback]:
        """Return every subject's squared distances, (m, n_pairs), and a pull-back."""

    def with_metric_gradient(
        self, at: Configuration, points: Array, metrics: Array
    ) -> Configuration:
        """Join a gradient in the points with that in each subject's R, (m, r, r)."""
        return Configuration(points)

    def neutral(self, points: Array, n_subjects: int) -> Configuration:
        """Return the configuration in which all weights are 1."""
        return Configuration(points)

    def start(
        self, points: Array, n_subjects: int, metrics: Array | None = None
    ) -> Configuration:
        """Return an allowed start near the subjects' `metrics`, shape (m, r, r)."""
        return self.neutral(points, n_subjects)

    @property
    def plainer(self) -> "Geometry | None":
        """A geometry to fit first, because its solution is the best guide to this."""
        return None

    def starts_from(
        self, plain: Configuration, n_subjects: int, loss_at: LossAt
    ) -> list[Configuration]:
        """Return the starts that a solution under `plainer` suggests."""
        return [self.neutral(plain.points, n_subjects)]

    def revived(self, at: Configuration) -> Configuration:
        """Move the weights a little towards equal ones, so that they can leave 0."""
        neutral = self.neutral(at.points, 1).parts()
        changes = {}
        for name, values in at.parts().items():
            if name != "points":
                within_row = tuple(range(1, values.ndim))
                sizes = np.abs(values).max(axis=within_row, keepdims=True)
                equal = neutral[name][: len(values)]
                changes[name] = values + _TOWARDS_EQUAL * (sizes * equal - values)
        return replace(at, **changes)

    def checked(self, part: str, values: Array) -> Array:
        """Validate given weights, or matrices, whose symmetric part alone counts."""
        on_axes = values
        if values.ndim == 3:
            values = (values + values.transpose(0, 2, 1)) / 2
            on_axes = np.linalg.eigvalsh(values)
        if self.positive and on_axes.min() < -_ROUNDING * on_axes.max():
            raise ValueError(
                f"`init` {part!r} is negative. Set positive_weights=False."
            )
        return values

    def count_weights(self, n_points: int, n_subjects: int) -> dict[str, int]:
        """Return the number of free parameters in each field but the points."""
        return {}

    def encoding(self, part: str) -> Encoding:
        """Return how unconstrained variables stand for a field of weights."""
        return Encoding()

    def unrestricted(self) -> Self:
        """Return this geometry without any limit on the subjects' ranks."""
        return self

    def metrics(self, at: Configuration, n_subjects: int) -> Array:
        """Return the R of each subject's squared distance u' R u, shape (m, r, r).

        If the geometry is not quadratic, that holds along the axes alone.
        """
        return np.eye(self.n_components)[None].repeat(n_subjects, axis=0)

    def mean_squares(self, at: Configuration, n_subjects: int) -> Array:
        """Return each subject's mean squared distance, before any object weights.

        Over all pairs of points with covariance C, that is 2 trace(R C).
        """
        centred = at.points - at.points.mean(axis=0)
        covariance = centred.T @ centred / (len(centred) - 1)
        return 2 * np.einsum("kab,ab->k", self.metrics(at, n_subjects), covariance)

    def subject_axes(self, at: Configuration, n_subjects: int) -> tuple[Array, Array]:
        """Return each subject's weights w and axes U, with R = U diag(w) U'."""
        weights = np.einsum("kaa->ka", self.metrics(at, n_subjects)).copy()
        return weights, np.eye(self.n_components)[None].repeat(n_subjects, axis=0)

    def scale_subjects(self, at: Configuration, factors: Array) -> Configuration:
        """Multiply each subject's squared distances by its factor, if weights can."""
        if self.subject_part is None:
            return at
        scaled = (getattr(at, self.subject_part).T * factors ** (self.power / 2)).T
        return replace(at, **{self.subject_part: scaled})

    def orient(self, at: Configuration, held: frozenset[str]) -> Configuration:
        """Apply the conventions that change neither the fit nor a `held` field.

        The map is centred and its weights average 1. Its axes are principal if they
        are free to turn, and come in order of variance. Each axis's largest
        coordinate is positive.
        """
        centred = at.points - at.points.sum(axis=0) / len(at.points)
        now = self.with_unit_weights(replace(at, points=centred), held)
        if not held:
            if self.turns_freely:
                principal = np.linalg.eigh(now.points.T @ now.points)[1]
                now = self.transformed(now, principal)
            variances = np.einsum("ia,ia->a", now.points, now.points)
            order = np.argsort(-variances, kind="stable")
            now = self.transformed(now, np.eye(len(order))[:, order])
        return self.transformed(now, np.diag(column_signs(now.points)))

    def align(self, target: Array, points: Array, keep_axes: bool = False) -> Array:
        """Move `points` towards `target`, as far as this geometry leaves them free.

        With `keep_axes`, something else has fixed the directions of the axes.
        """
        if self.turns_freely and not keep_axes:
            return procrustes_align(target, points)
        if self.stretches_freely:
            return procrustes_align(target, points, rotate=False)
        centre = target.mean(axis=0)
        moved = procrustes_align(target, points, rotate=False, scale=False) - centre
        factor = divide(np.vdot(target - centre, moved), np.vdot(moved, moved))
        return centre + factor * moved

    def free_maps(self, keep_axes: bool = False) -> list[Array]:
        """Return a basis of the small linear maps, (r, r), that `align` undoes."""
        r = self.n_components
        units = np.eye(r * r).reshape(r, r, r, r)
        maps = [np.eye(r)]
        if self.stretches_freely:
            maps = [units[a, a] for a in range(r)]
        if self.turns_freely and not keep_axes:
            maps += [units[a, b] - units[b, a] for a in range(r) for b in range(a)]
        return maps

    @property
    def axes_rest_on_weights(self) -> bool:
        """Whether only the differences between subjects keep the axes from turning."""
        return False

    def doubt_of_axes(self, at: Configuration) -> str | None:
        """Return why the fitted axes mean little, if they do, and the remedy."""
        return None

    def with_unit_weights(
        self, at: Configuration, held: frozenset[str]
    ) -> Configuration:
        """Make the weights that are not `held` average 1; the points make up for it."""
        return at

    def on_own_axes(self, at: Configuration, held: frozenset[str]) -> Configuration:
        """Do as `with_unit_weights`, without turning the axes."""
        return self.with_unit_weights(at, held)

    def transformed(self, at: Configuration, matrix: Array) -> Configuration:
        """Multiply the points by `matrix`, and keep the distances as they are."""
        return replace(at, points=at.points @ matrix)
