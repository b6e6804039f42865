"""The optimal scaling step, for one variable or for many at once."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import cast

import numpy as np

from ..._fitting.linalg import divide
from ..._typing import Array
from ...scaling._engine import Scaling
from ...scaling._partitions import Observations, Partitions
from .variable import ROUNDING, Variable


class Rescaler:
    """Scales variables whose entries lie end to end, in arrays of shape (n_entries,).

    A *standardised* variable has mean 0 and variance 1 over all rows, those without
    an entry counting as 0.
    """

    def __init__(self, members: Sequence[Variable]) -> None:
        sizes = [len(variable.shares) for variable in members]
        shares = np.concatenate([variable.shares for variable in members])
        self._parts = Partitions(sizes, shares)

        alike: dict[Hashable, list[int]] = defaultdict(list)
        for j, variable in enumerate(members):
            scaler = variable.scaling.scalers[0]
            if scaler._continuous or getattr(scaler, "order", None) is not None:
                alike[j].append(j)
            elif variable.level != "nominal":  # whose categories are free as they are
                alike[type(scaler), tuple(scaler.get_params().items())].append(j)
        self._scalings = [
            (
                _shared_scaling([members[j] for j in group]),
                self._observed(members, group),
            )
            for group in alike.values()
        ]

    def _observed(self, members: Sequence[Variable], group: list[int]) -> Array:
        """Return where the observed entries of some members lie."""
        starts = self._parts.starts
        return np.concatenate(
            [starts[j] + np.arange(len(members[j].observations)) for j in group]
        )

    def project(self, aims: Array) -> Array:
        """Return the nearest values that the levels allow."""
        projected = aims.copy()
        for scaling, entries in self._scalings:
            projected[entries] = scaling.project(aims[entries])
        return projected

    def standardized(self, values: Array) -> Array:
        """Centre and stretch each variable. One whose values are equal becomes 0."""
        parts = self._parts
        low = parts.min(values)
        high = parts.max(values)
        largest = np.maximum(-low, high)
        varies = high - low > ROUNDING * largest
        # Divide first, so that the squares neither overflow nor underflow.
        centered = parts.center(values / parts.spread(np.where(varies, largest, 1.0)))
        deviations = np.sqrt(parts.dot(centered, centered * parts.spread(varies)))
        return centered * parts.spread(divide(1.0, deviations))

    def best(self, aims: Array, current: Array) -> Array:
        """Return the standardised quantifications that are nearest to `aims`.

        Among vectors q of one length, ``|q - aims|`` is least where ``q @ aims`` is
        greatest. On a cone, that q is the projection of `aims`, rescaled. If this is
        no nearer than `current`, as when it vanishes, `current` stays.
        """
        parts = self._parts
        found = self.standardized(self.project(parts.center(aims)))
        nearer = parts.dot(found - current, aims) > 0
        varies = parts.max(found) > 0
        return np.where(parts.spread(nearer & varies), found, current)

    def best_either_way(self, aims: Array, current: Array) -> Array:
        """Try the reverse of each aim too, which an order cannot reach gradually."""
        forward = self.best(aims, current)
        if not self._scalings:
            return forward
        reverse = self.best(-aims, current)
        parts = self._parts
        wins = np.abs(parts.dot(reverse, aims)) > np.abs(parts.dot(forward, aims))
        return np.where(parts.spread(wins), reverse, forward)


def _shared_scaling(members: list[Variable]) -> Scaling:
    """Return one projection for variables that have the same scaler."""
    scalings = [variable.scaling for variable in members]
    if len(scalings) == 1:
        return scalings[0]
    sizes = [len(own.data.values) for own in scalings]
    counts = np.hstack([cast(Array, own.parts.weights) for own in scalings])
    values = np.concatenate([own.data.values for own in scalings])
    data = Observations(values, Partitions(sizes, counts))
    return Scaling(scalings[0].scalers * len(scalings), data)
