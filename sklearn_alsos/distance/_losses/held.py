"""A loss with its training transformations held, by which new cells are judged.

The gradient of a partition's loss s (see `base`) can be written as

    ds/dt = 2 w (t - g),    g = (Pt - s c) / (1 - s),    w = (1 - s) / |t - c|².

With Pt, s and c held at their training values, that is the gradient of w |t - g|².
So a newcomer that minimises this sum of squares meets the same condition as every
training object did, and a training object is put back where the fit left it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._fitting.linalg import divide
from ..._typing import Array
from ...scaling._curves import Curve
from ...scaling._engine import relative_losses
from ...scaling._partitions import Partitions

#: A partition whose loss is nearer to 1 explains nothing, and is not stretched.
_EXPLAINS_NOTHING = 1e-12


@dataclass(frozen=True)
class HeldScale:
    """One term of a loss. Each attribute has an entry per partition.

    Attributes
    ----------
    curves : from observations to the distances that Pt stands for.
    shares : the weight w of each cell.
    shifts : s c.
    factors : 1 / (1 - s).
    """

    curves: Sequence[Curve | None]
    shares: Array
    shifts: Array
    factors: Array

    @classmethod
    def of(
        cls,
        parts: Partitions,
        model: Array,
        projected: Array,
        formula: int,
        curves: Sequence[Curve],
    ) -> "HeldScale":
        """Hold the `projected` model values, which `curves` describe."""
        losses, sizes = relative_losses(parts, model, projected, formula)
        losses = np.where(losses < 1 - _EXPLAINS_NOTHING, losses, 0.0)
        shifts = losses * parts.mean(model) * (formula == 2)
        return cls(curves, divide(1 - losses, sizes), shifts, 1 / (1 - losses))

    @classmethod
    def at_curves(cls, curves: Sequence[Curve | None], shares: Array) -> "HeldScale":
        """Take the values of `curves` for g as they stand."""
        return cls(curves, shares, np.zeros(len(curves)), np.ones(len(curves)))

    def in_slots(self, slots: Array, n_slots: int) -> "HeldScale":
        """Give each partition its slot; one without cells gets the mean share."""
        by_slot = dict(zip(slots.tolist(), self.curves, strict=True))
        curves = [by_slot.get(slot) for slot in range(n_slots)]
        spread = HeldScale.at_curves(curves, np.full(n_slots, self.shares.mean()))
        spread.shares[slots] = self.shares
        spread.shifts[slots] = self.shifts
        spread.factors[slots] = self.factors
        return spread

    def targets(self, slots: Array, projected: Array) -> Array:
        """Return g for cells in those slots, from their Pt."""
        return (projected - self.shifts[slots]) * self.factors[slots]
