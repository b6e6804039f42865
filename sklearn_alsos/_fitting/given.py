"""Values that the user gives through `init`, and holds through `fixed`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._inputs.arrays import as_floats
from .._inputs.table import match_rows
from .._typing import Array


@dataclass(frozen=True)
class Slot:
    """A parameter that can be given.

    Attributes
    ----------
    labels : those of its rows, if the data had any.
    partial : whether whole rows may be left out, or given as NaN.
    """

    shape: tuple[int, ...]
    labels: pd.Index | None
    partial: bool = False


def read_given(
    init: Mapping[str, Any], slots: Mapping[str, Slot], model: str
) -> dict[str, Array]:
    """Return a copy of each value in `init`, with its rows in the data's order."""
    unknown = [key for key in init if key not in slots]
    if unknown:
        raise ValueError(
            f"`init` has the keys {unknown}, but model={model!r} has only "
            f"{list(slots)}."
        )
    return {key: _read_value(key, value, slots[key]) for key, value in init.items()}


def _read_value(key: str, value: Any, slot: Slot) -> Array:
    value = match_rows(value, slot.labels, f"`init` {key}", slot.partial)
    array = as_floats(value, f"`init` {key!r}").copy()
    if array.shape != slot.shape:
        raise ValueError(
            f"init matrix {key!r} should be of shape {slot.shape}, not {array.shape}."
        )
    present = array[~np.isnan(array).all(axis=1)] if slot.partial else array
    if not np.isfinite(present).all():
        remedy = "Replace its NaN and infinities."
        if slot.partial:
            remedy = "Only a whole point may be NaN, to leave it to the rational start."
        raise ValueError(f"`init` {key!r} must be finite. {remedy}")
    return array


def read_fixed(fixed: Any, given: Mapping[str, Array]) -> dict[str, Any]:
    """Return the held keys, each with the rows that `fixed` lists, or None for all."""
    if isinstance(fixed, str):
        fixed = [fixed]
    held = dict(fixed) if isinstance(fixed, Mapping) else dict.fromkeys(fixed or ())
    for key in held:
        if key not in given:
            raise ValueError(
                f"`fixed` names {key!r}, but `init` gives only {list(given)}. Pass "
                f"init={{{key!r}: values}}."
            )
    return held
