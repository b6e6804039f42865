"""A guard against maps in which all of a partition's distances are equal."""

from dataclasses import dataclass, replace

import numpy as np

from ..._typing import Array
from ...scaling._curves import Curve
from ...scaling._engine import Scaling
from ...scaling._partitions import Categories, Observations, Partitions
from .base import Criterion, Judge, Loss
from .held import HeldScale

#: Ratio data cannot collapse, and nominal data have no ranks.
UNPENALISED = {"ratio", "nominal"}


@dataclass(frozen=True)
class RankPenalty(Criterion):
    """Add `weight` times the `loss` of fitting the data's ranks at ratio level.

    Equal distances fit any order, but not its ranks.
    """

    loss: Loss
    weight: float

    @property
    def name(self) -> str:
        return f"penalized_{self.loss.name}"

    @property
    def base(self) -> Loss:
        return self.loss

    def judge(self, scaling: Scaling) -> Judge:
        return _PenalisedJudge(self, scaling)

    def hold(self, scaling: Scaling, model: Array) -> list[HeldScale]:
        judge = _PenalisedJudge(self, scaling)
        parts = scaling.parts
        projected = judge.on_ranks(model)
        fitted = self.loss.to_distances(projected)
        curves = [
            Curve(scaling.data.values[part], fitted[part], fitted[part], None)
            for part in parts.slices()
        ]
        ranks = HeldScale.of(parts, model, projected, self.loss.formula, curves)
        ranks = replace(ranks, shares=judge.weights * ranks.shares)
        return [*self.loss.hold(scaling, model), ranks]


class _PenalisedJudge:
    def __init__(self, penalty: RankPenalty, scaling: Scaling) -> None:
        self._loss = penalty.loss
        self._scaling = scaling
        parts = scaling.parts
        ranks = self._loss.from_distances(mid_ranks(scaling.data))
        self._unit_ranks = ranks / parts.spread(np.sqrt(parts.dot(ranks, ranks)))
        needed = [scaler._level not in UNPENALISED for scaler in scaling.scalers]
        self.weights = penalty.weight * np.array(needed)

    def on_ranks(self, model: Array) -> Array:
        """Project each partition's model values on its ranks."""
        parts = self._scaling.parts
        return self._unit_ranks * parts.spread(parts.dot(self._unit_ranks, model))

    def __call__(self, squared: Array) -> tuple[Array, Array]:
        parts = self._scaling.parts
        model = self._loss.from_squared(squared)
        projected = self._scaling.project(model)
        losses, gradient = self._loss.evaluate(parts, model, projected)
        extra, slopes = self._loss.evaluate(parts, model, self.on_ranks(model))
        losses += self.weights * extra
        gradient += parts.spread(self.weights) * slopes
        return losses, gradient


def mid_ranks(data: Observations) -> Array:
    """Return (rank - 1/2) / size within each partition; ties share their mean."""
    parts = data.parts
    categories = Categories(data)
    ranks = np.arange(0.5, len(data.values))
    tied = categories.tied()
    if len(tied):
        groups = Partitions(categories.groups(tied).sizes)
        ranks[tied] = groups.spread(groups.mean(ranks[tied]))
    ranks -= parts.spread(parts.starts)
    ranks /= parts.spread(parts.sizes)
    return categories.unsort(ranks)
