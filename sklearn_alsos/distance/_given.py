"""Values that the user gives through `init` and `fixed`."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._inputs.proximities import Proximities
from .._inputs.stack import rows_by_label
from .._typing import Array
from ..metrics import procrustes_align
from ._model import Configuration, Model
from ._ratio import power_of_two


@dataclass(frozen=True)
class Given:
    """Given parts of a configuration, with the points divided by `unit`.

    A point that was not given is a row of NaN.
    """

    values: dict[str, Array]
    unit: float = 1.0

    @property
    def has_all_points(self) -> bool:
        return "points" in self.values and not np.isnan(self.values["points"]).any()

    def complete(
        self, start: Configuration, model: Model, held_only: bool
    ) -> Configuration:
        """Put the given values, or just the fixed ones, into a start."""
        values = {
            name: value
            for name, value in self.values.items()
            if name != "points" and (name in model.fixed or not held_only)
        }
        points = self.values.get("points")
        if points is not None and held_only:
            held = model.anchors
            points = None if held is None else np.where(held[:, None], points, np.nan)
        if points is None:
            return replace(start, **values)
        aligned = procrustes_align(points, start.points)
        neutral = model.neutral(aligned, len(start.metrics(1)))
        return replace(
            neutral, **values, points=np.where(np.isnan(points), aligned, points)
        )


def read_given(
    init: Any, fixed: Any, data: Proximities, model: Model
) -> tuple[Given, Model]:
    """Validate `init` and `fixed`; return the values, and the model that holds them."""
    if isinstance(init, str):
        init = {}
    elif not isinstance(init, Mapping):
        init = {"embedding": init}
    if not init and fixed is None:
        return Given({}), model
    layout = _layout(data, model)
    unknown = [key for key in init if key not in layout]
    if unknown:
        raise ValueError(
            f"`init` has the keys {unknown}, but model={model.name!r} has only "
            f"{list(layout)}."
        )
    values = {key: _read(key, init[key], *layout[key], model) for key in init}
    held = _held_rows(fixed, values, layout)
    blocks = [key for key in ("embedding", "column_embedding") if key in layout]
    blank = {key: np.full(layout[key][0], np.nan) for key in blocks}
    points = np.vstack([values.pop(key, blank[key]) for key in blocks])
    anchors = np.concatenate(
        [held.pop(key, np.zeros(len(blank[key]), dtype=bool)) for key in blocks]
    )
    model = replace(
        model, fixed=frozenset(held), anchors=anchors if anchors.any() else None
    )
    known = points[~np.isnan(points).any(axis=1)]
    if not len(known):
        return Given(values), model
    extent = np.ptp(known, axis=0).max()
    if len(known) > 1 and extent == 0:
        raise ValueError("The points in `init` all coincide. Spread them out.")
    unit = power_of_two(extent or np.abs(known).max())
    return Given({**values, "points": points / unit}, unit), model


def _layout(
    data: Proximities, model: Model
) -> dict[str, tuple[tuple[int, ...], pd.Index | None]]:
    """Return the shape and row labels of each thing that can be given."""
    (m, n, n_columns), r = data.shape, model.n_components
    possible = {
        "embedding": (True, (n, r), data.rows),
        "column_embedding": (not data.square, (n_columns, r), data.columns),
        "subject_weights": (model.weighted, (m, r), data.subjects),
        "object_weights": (model.asymmetric, (n, r), data.rows),
        "subject_metrics": (model.generalized, (m, r, r), data.subjects),
    }
    return {
        key: (shape, labels) for key, (has, shape, labels) in possible.items() if has
    }


def _read(
    key: str, value: Any, shape: tuple[int, ...], labels: pd.Index | None, model: Model
) -> Array:
    is_points = key.endswith("embedding")
    labelled = isinstance(value, pd.DataFrame) and labels is not None
    if is_points and labelled and value.index.isin(labels).all():
        value = value.reindex(labels)
    array = np.array(rows_by_label(value, labels, f"`init` {key}"), dtype=float)
    if array.shape != shape:
        raise ValueError(
            f"init matrix {key!r} should be of shape {shape}, not {array.shape}."
        )
    left_out = np.isnan(array).all(axis=1) if is_points else np.zeros(shape[0], bool)
    if not np.isfinite(array[~left_out]).all():
        raise ValueError(
            f"`init` {key!r} must be finite. Only a whole point may be NaN, to leave "
            "it to the rational start."
        )
    if key == "subject_metrics":
        array = (array + array.transpose(0, 2, 1)) / 2
    lowest = np.linalg.eigvalsh(array) if key == "subject_metrics" else array
    if not is_points and model.positive and lowest.min() < -1e-12 * lowest.max():
        raise ValueError(f"`init` {key!r} is negative. Set positive_weights=False.")
    return array


def _held_rows(
    fixed: Any, values: dict[str, Array], layout: dict[str, Any]
) -> dict[str, Array]:
    """Return, for each fixed key, which of its rows are held."""
    if not isinstance(fixed, Mapping):
        fixed = dict.fromkeys([fixed] if isinstance(fixed, str) else fixed or ())
    held = {}
    for key, chosen in fixed.items():
        if key not in values:
            raise ValueError(
                f"`fixed` names {key!r}, but `init` gives only {list(values)}. Pass "
                f"init={{{key!r}: values}}."
            )
        given = np.isfinite(values[key].reshape(len(values[key]), -1)[:, 0])
        held[key] = given
        if chosen is None:
            continue
        if not key.endswith("embedding"):
            raise ValueError(f"Only points can be fixed in part, not {key!r}.")
        held[key] = _chosen_rows(chosen, layout[key][1], len(given))
        if (held[key] & ~given).any():
            raise ValueError("A fixed point is NaN in `init`. Give its coordinates.")
    return held


def _chosen_rows(chosen: Any, labels: pd.Index | None, count: int) -> Array:
    chosen = pd.Index(chosen)
    if chosen.dtype == bool and len(chosen) == count:
        return chosen.to_numpy()
    for names in (labels, pd.RangeIndex(count)):
        if names is not None and chosen.isin(names).all():
            return names.isin(chosen)
    raise ValueError(
        f"`fixed` lists {chosen.tolist()[:5]}, which are not all labels or positions "
        "of objects."
    )
