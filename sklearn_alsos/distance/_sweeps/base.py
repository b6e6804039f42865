"""What a solver may ask of a sweep."""

from abc import ABC, abstractmethod

import numpy as np

from ..._inputs.proximities import Proximities
from ..._typing import Array
from ...scaling._measurement import Measurement
from .._geometry import Configuration, Euclidean
from .._geometry.squares import SquaredData
from .._losses import Loss
from .._model import DistanceModel


class Sweep(ABC):
    """One pass over the data.

    Attributes
    ----------
    n_pairs : how many pairs a pass visits one by one.
    """

    model: DistanceModel
    n_pairs: int

    @abstractmethod
    def __call__(self, at: Configuration) -> tuple[float, Configuration]:
        """Return the squared loss, and its gradient."""

    def loss_at(self, at: Configuration) -> float:
        """Return the loss itself."""
        return float(np.sqrt(self(at)[0]))

    def degrees(self) -> Array | None:
        """Return each point's number of cells, or None if they are all alike."""
        return None


class MatrixSweep(Sweep):
    """One complete matrix at ratio level, whose pairs are never listed.

    The only transformation is a factor, so with O the data and t the model values
    the squared loss is 1 - <O, t>² / (|O|² |t|²).
    """

    #: The loss that this kind of sweep computes.
    loss: Loss
    #: How many n x n matrices of its own it holds.
    n_matrices: float

    def __init__(
        self, data: Proximities, squares: SquaredData, model: DistanceModel
    ) -> None:
        self.model = model

    @classmethod
    def supports(
        cls, data: Proximities, measurement: Measurement, model: DistanceModel
    ) -> bool:
        """Whether this sweep gives the loss of these data under this model."""
        return (
            model.loss == cls.loss
            and isinstance(model.geometry, Euclidean)
            and not model.constraint.restricts_points
            and data.complete
            and data.shape[0] == len(measurement.scalers) == 1
            and measurement.proportional
        )

    @abstractmethod
    def best_scale(self, points: Array) -> float:
        """Return the factor that puts `points` in the data's units."""

    @abstractmethod
    def exact_loss(self, points: Array) -> float:
        """Return the loss from the residuals, which keeps its digits near 0."""
