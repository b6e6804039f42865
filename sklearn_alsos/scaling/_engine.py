"""What solvers call: every partition's projection and normalisation, at once.

A solver lays its observed values end to end, partition after partition::

    data = Observations(values, Partitions(sizes, weights))
    scaling = Scaling(scalers_for(level, process, names), data)
    projected = scaling.project(model_values)           # in each iteration
    scaled, losses = normalize(data.parts, model_values, projected, formula=2)
    ...
    scaling = scaling.second_phase(model_values)        # None, or iterate again
    curves = scaling.curves(model_values)               # at the end

Missing values are left out beforehand. Nothing is validated or sorted per call.
`PartitionedScaler._from_curves` turns the curves into a public ``scaler_``.
"""

from collections.abc import Sequence
from copy import copy

import numpy as np

from .._fitting.linalg import divide
from .._typing import Array
from ._base import Scaler
from ._cones.base import Cone
from ._curves import Curve
from ._levels import distinct_scalers
from ._partitions import Observations, Partitions, Target

#: A centred sum of squares below this share of the uncentred one is rounding error:
#: the values then agree to twelve digits.
_NO_VARIANCE = 1e-24
#: Above this loss a partition explains nothing, and 1 - loss is rounding error.
_TOTAL_LOSS = 1 - 1e-12


class Scaling:
    """The projections of all partitions, each at its own level.

    Parameters
    ----------
    scalers : one per partition. Those that share an object are projected together.
    data : the observations.
    target : what the quantifications stand for.
    """

    def __init__(
        self,
        scalers: Sequence[Scaler],
        data: Observations,
        target: Target = Target.INCREASING,
    ) -> None:
        self.scalers = list(scalers)
        self.data = data
        self.parts = data.parts
        # For each distinct scaler: its partitions, their entries, and their cone.
        self._members: list[Array] = []
        self._entries: list[Array | slice] = []
        self._cones: list[Cone] = []
        for scaler in distinct_scalers(scalers):
            chosen = np.array([other is scaler for other in scalers])
            own = data
            entries: Array | slice = slice(None)
            if not chosen.all():
                own, entries = data.select(chosen)
            self._members.append(np.flatnonzero(chosen))
            self._entries.append(entries)
            self._cones.append(scaler._cone(own, target))

    @property
    def scale_free(self) -> bool:
        """Whether every multiple of an allowed quantification is allowed."""
        return all(cone.scale_free for cone in self._cones)

    def require_scale_free(self, name: str) -> None:
        """Refuse bounds on behalf of the estimator called `name`."""
        if not self.scale_free:
            raise ValueError(
                f"{name} standardises its quantifications, so `bounds` have no unit "
                "to refer to. Remove them from the scaler."
            )

    def project(self, targets: Array) -> Array:
        """Return the least-squares quantification of every observation."""
        if len(self._cones) == 1:
            return self._cones[0].project(targets)
        projected = np.empty(len(targets))
        for cone, entries in zip(self._cones, self._entries, strict=True):
            projected[entries] = cone.project(targets[entries])
        return projected

    def second_phase(self, targets: Array) -> "Scaling | None":
        """Return the scaling that unties continuous nominal data, if any are."""
        pairs = zip(self._cones, self._entries, strict=True)
        cones = [cone.second_phase(targets[entries]) or cone for cone, entries in pairs]
        if cones == self._cones:
            return None
        later = copy(self)
        later._cones = cones
        return later

    def curves(self, targets: Array) -> list[Curve]:
        """Return each partition's function; for squared targets, on their roots."""
        found: dict[int, Curve] = {}
        for cone, members, entries in zip(
            self._cones, self._members, self._entries, strict=True
        ):
            found.update(zip(members, cone.curves(targets[entries]), strict=True))
        return [found[index] for index in range(len(found))]


def relative_losses(
    parts: Partitions, model: Array, projected: Array, formula: int
) -> tuple[Array, Array]:
    """Return each partition's loss, and the denominator that it was divided by.

    Formula 1 divides by the model's sum of squares and formula 2 by that about its
    mean (overview paper, equations 16 and 35). Where that is 0, the loss is 1.

        loss = sum w (model - projected)² / sum w (model - centre)²
    """
    residual = model - projected
    reference = model if formula == 1 else parts.center(model)
    sizes = parts.dot(reference, reference)
    if formula == 2:
        sizes[sizes <= _NO_VARIANCE * parts.dot(model, model)] = 0
    losses = divide(parts.dot(residual, residual), sizes)
    losses[sizes == 0] = 1
    return losses, sizes


def normalize(
    parts: Partitions, model: Array, projected: Array, formula: int
) -> tuple[Array, Array]:
    """Stretch a projection so that it minimises the loss relative to its own size.

    Returns the stretched values (overview paper, equations 30 and 38) and each
    partition's loss. A partition that explains nothing is left as it is.
    """
    losses, _ = relative_losses(parts, model, projected, formula)
    return stretch(parts, model, projected, losses, formula), losses


def stretch(
    parts: Partitions, model: Array, values: Array, losses: Array, formula: int
) -> Array:
    """Divide `values` by 1 - loss: about 0, or for formula 2 the model's mean.

    1 - loss is the squared cosine between the model and its projection. Dividing by
    it lengthens the projection until the residual is orthogonal to the model.
    """
    squared_cosines = np.where(losses < _TOTAL_LOSS, 1 - losses, 1.0)
    factors = parts.spread(1 / squared_cosines)
    if formula == 1:
        return values * factors
    mean = parts.spread(parts.mean(model))
    return (values - mean) * factors + mean
