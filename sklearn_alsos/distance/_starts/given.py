"""The parts of a configuration that `init` gives, and the constraint of `fixed`."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..._fitting.given import Slot, read_fixed, read_given
from ..._inputs.frames import to_pandas
from ..._inputs.proximities import Proximities
from ..._typing import Array
from ...metrics import procrustes_align
from .._constraints import Anchored, Constraint
from .._geometry import Configuration, Geometry
from .._geometry.squares import power_of_two
from .._model import DistanceModel


@dataclass(frozen=True)
class Given:
    """Given parts of a configuration.

    Attributes
    ----------
    weights : by the name of their field.
    points : shape (n, r), in multiples of `unit`, and NaN where not given; or None.
    """

    weights: dict[str, Array]
    points: Array | None = None
    unit: float = 1.0

    def __bool__(self) -> bool:
        return bool(self.weights) or self.points is not None

    @property
    def has_all_points(self) -> bool:
        """Whether no point is left to the rational start."""
        return self.points is not None and not np.isnan(self.points).any()

    def required_by(self, constraint: Constraint) -> "Given":
        """Return only what is held, which even a random start must have."""
        weights = {name: self.weights[name] for name in constraint.held}
        points = None if self.points is None else constraint.required(self.points)
        return Given(weights, points, self.unit)

    def put_into(
        self, start: Configuration, model: DistanceModel, n_subjects: int
    ) -> Configuration:
        """Return `start` with the given values; its other points are moved to suit."""
        if self.points is None:
            return replace(start, **self.weights)
        aligned = procrustes_align(self.points, start.points)
        points = np.where(np.isnan(self.points), aligned, self.points)
        # The start's own weights belonged to the axes that it had before.
        return replace(model.geometry.neutral(points, n_subjects), **self.weights)


def read_init(
    init: Any, fixed: Any, data: Proximities, geometry: Geometry
) -> tuple[Given, Constraint]:
    """Validate the estimators' `init` and `fixed`."""
    if isinstance(init, str):
        init = {}
    elif not isinstance(init, Mapping):
        init = {"embedding": init}
    if not init and fixed is None:
        return Given({}), Constraint()

    slots = _slots(data, geometry)
    values = read_given(init, slots, geometry.name)
    held = read_fixed(fixed, values)
    blocks = {key: slot for key, slot in slots.items() if slot.partial}
    for key in held.keys() - blocks.keys():
        if held[key] is not None:
            raise ValueError(f"Only points can be fixed in part, not {key!r}.")
    weights = {
        key: geometry.checked(key, value)
        for key, value in values.items()
        if key not in blocks
    }
    points = np.vstack(
        [values.get(key, np.full(slot.shape, np.nan)) for key, slot in blocks.items()]
    )
    anchors = np.concatenate(
        [_anchors(key, slot, values, held) for key, slot in blocks.items()]
    )
    held_weights = frozenset(held.keys() - blocks.keys())
    constraint = Constraint(held_weights)
    if anchors.any():
        constraint = Anchored(held_weights, anchors=anchors)

    known = points[~np.isnan(points).any(axis=1)]
    if not len(known):
        return Given(weights), constraint
    extent = np.ptp(known, axis=0).max()
    if len(known) > 1 and extent == 0:
        raise ValueError("The points in `init` all coincide. Spread them out.")
    unit = power_of_two(extent or np.abs(known).max())
    return Given(weights, points / unit, unit), constraint


def _slots(data: Proximities, geometry: Geometry) -> dict[str, Slot]:
    """Return each thing that can be given, the points first."""
    m, n, n_columns = data.shape
    r = geometry.n_components
    slots = {"embedding": Slot((n, r), data.rows, partial=True)}
    if not data.square:
        slots["column_embedding"] = Slot((n_columns, r), data.columns, partial=True)
    labels = {geometry.subject_part: data.subjects, "object_weights": data.rows}
    for name, weights in geometry.neutral(np.empty((n, r)), m).parts().items():
        if name != "points":
            slots[name] = Slot(weights.shape, labels.get(name))
    return slots


def _anchors(
    key: str, slot: Slot, values: dict[str, Array], held: dict[str, Any]
) -> Array:
    """Return which points of one block are held."""
    if key not in held:
        return np.zeros(slot.shape[0], dtype=bool)
    given = ~np.isnan(values[key][:, 0])
    if held[key] is None:
        return given
    chosen = _chosen_rows(held[key], slot.labels, len(given))
    if (chosen & ~given).any():
        raise ValueError("A fixed point is NaN in `init`. Give its coordinates.")
    return chosen


def _chosen_rows(chosen: Any, labels: pd.Index | None, count: int) -> Array:
    """Read a mask, labels or positions."""
    chosen = pd.Index(to_pandas(chosen))
    if chosen.dtype == bool and len(chosen) == count:
        return chosen.to_numpy()
    for names in (labels, pd.RangeIndex(count)):
        if names is not None and chosen.isin(names).all():
            return names.isin(chosen)
    raise ValueError(
        f"`fixed` lists {chosen.tolist()[:5]}, which are not all labels or positions "
        "of objects."
    )
