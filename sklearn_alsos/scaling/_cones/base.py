"""What every cone offers to the solvers."""

from abc import ABC, abstractmethod

import numpy as np

from ..._typing import Array
from .._curves import Curve
from .._partitions import Observations, Target

#: Under a continuous process, the weight that keeps an interval in place where no
#: target lies outside it. It is far above rounding error, so that the step is
#: defined, and too small to hold back an interval that some target pulls on.
PROXIMAL_WEIGHT = 1e-7


class Cone(ABC):
    """The quantifications that a measurement level allows, for many partitions.

    Optimal scaling projects the model's values, the targets y, onto this set: it
    minimises sum_i w_i (z_i - y_i)² over the allowed z (overview paper, section 2.3).
    Whatever depends on the observations alone is prepared once, at construction.
    Targets and projections have shape (n_observations,), in the order of the data.
    """

    #: False where bounds tie the quantifications to a unit.
    scale_free = True
    #: The rule by which `curves` quantify new observations.
    _curve_type: type[Curve] = Curve

    def __init__(self, data: Observations, target: Target) -> None:
        self.data = data
        self.target = target

    @abstractmethod
    def project(self, targets: Array) -> Array:
        """Return, as a new array, the allowed vector that is nearest to `targets`."""

    def second_phase(self, targets: Array) -> "Cone | None":
        """Return the wider cone to go on with after convergence, if there is one."""
        return None

    def curves(self, targets: Array) -> list[Curve]:
        """Return each partition's projection, as a function of its observations."""
        return self._curves_through(self.project(targets), targets)

    def _curves_through(self, fitted: Array, targets: Array) -> list[Curve]:
        """Cut a projection into curves, which speak of distances and not squares."""
        if self.target is Target.SQUARED_DISTANCE:
            fitted = np.sqrt(np.maximum(fitted, 0))
            targets = np.sqrt(np.maximum(targets, 0))
        weights = self.data.parts.weights
        return [
            self._curve_type(
                observations=self.data.values[part],
                targets=targets[part],
                fitted=fitted[part],
                weights=None if weights is None else weights[part],
                labels=self.data.labels,
            )
            for part in self.data.parts.slices()
        ]
