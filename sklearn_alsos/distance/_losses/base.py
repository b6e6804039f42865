"""A loss with the scaling eliminated.

Let t be a partition's *model values*: its squared distances for SSTRESS, its
distances for stress. With P the projection on the quantifications that its level
allows, its loss and gradient are

    s = |t - Pt|² / |t - c|²,    ds/dt = 2 (t - Pt - s (t - c)) / |t - c|²,

where c is 0 under formula 1, and the mean of t under formula 2 (overview paper,
equations 16 and 35). A fit minimises the root of the mean of s over the partitions.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

from ..._fitting.linalg import divide
from ..._typing import Array
from ...scaling._engine import Scaling
from ...scaling._partitions import Partitions, Target
from .held import HeldScale

#: From the cells' squared distances to a loss per group of cells, and its gradient.
Judge = Callable[[Array], tuple[Array, Array]]


class Criterion(ABC):
    """What a fit minimises: a loss, perhaps with a penalty wrapped round it."""

    @property
    @abstractmethod
    def name(self) -> str:
        """What the report calls it."""

    @property
    @abstractmethod
    def base(self) -> "Loss":
        """The loss without any penalty."""

    @abstractmethod
    def judge(self, scaling: Scaling) -> Judge:
        """Return the function that gives each partition's loss."""

    @abstractmethod
    def hold(self, scaling: Scaling, model: Array) -> list[HeldScale]:
        """Return each of its terms with the transformations held, for new cells."""


@dataclass(frozen=True)
class Loss(Criterion):
    """A sum of squares on one scale of distance, normalised by `formula`."""

    formula: int = 1

    #: What the scalers must know of the model values.
    target: ClassVar[Target]

    @property
    def base(self) -> "Loss":
        return self

    @abstractmethod
    def from_squared(self, squared: Array) -> Array:
        """Turn squared distances into model values."""

    @abstractmethod
    def to_squared(self, values: Array) -> Array:
        """Turn model values into squared distances."""

    @abstractmethod
    def from_distances(self, distances: Array) -> Array:
        """Turn distances into model values."""

    @abstractmethod
    def to_distances(self, values: Array) -> Array:
        """Turn model values into distances; negative ones give 0."""

    @abstractmethod
    def pull_back(self, gradient: Array, model: Array) -> Array:
        """Take a gradient in the model values to that in the squared distances."""

    @abstractmethod
    def weights_on_squared(self, weights: Array, squared: Array) -> Array:
        """Return weights under which errors in squared distances mimic this loss."""

    @abstractmethod
    def flattening(self, shares: Array, z: Array) -> Array | float:
        """Return by how much less than C + x x' the loss curves at each point.

        `PointReach` defines the axes' `shares`, shape (r, 1), and z, shape (r, n).
        """

    @abstractmethod
    def evaluate(
        self, parts: Partitions, model: Array, projected: Array
    ) -> tuple[Array, Array]:
        """Return each partition's loss, and its gradient in the squared distances.

        To spare memory the gradient takes the place of `projected`.
        """

    def reference(self, parts: Partitions, values: Array) -> Array:
        """Return t - c, whose sum of squares the loss is divided by."""
        return values if self.formula == 1 else parts.center(values)

    def _compare(
        self, parts: Partitions, residuals: Array, reference: Array
    ) -> tuple[Array, Array]:
        """Return each partition's s and |t - c|²; where that is 0, s is 1."""
        sizes = parts.dot(reference, reference)
        return divide(parts.dot(residuals, residuals), sizes) + (sizes == 0), sizes

    def judge(self, scaling: Scaling) -> Judge:
        return partial(self._judge, scaling)

    def _judge(self, scaling: Scaling, squared: Array) -> tuple[Array, Array]:
        model = self.from_squared(squared)
        return self.evaluate(scaling.parts, model, scaling.project(model))

    def hold(self, scaling: Scaling, model: Array) -> list[HeldScale]:
        projected = scaling.project(model)
        curves = scaling.curves(model)
        return [HeldScale.of(scaling.parts, model, projected, self.formula, curves)]
