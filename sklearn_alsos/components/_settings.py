"""Reading the parameters that describe the model: its sizes, `init` and `fixed`."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from .._fitting.given import Slot, read_fixed, read_given
from .._inputs.proximities import Proximities
from ._model import ComponentModel, Loadings, Mode

_MODES: dict[str, Mode] = {"row_loadings": "rows", "column_loadings": "columns"}
#: The models that take a number of components for each of several modes.
_N_SIZES = {"generalized": 2, "tucker": 3}


def read_component_model(
    data: Proximities,
    *,
    name: str,
    n_components: int | Sequence[int],
    positive_weights: bool,
    positive_loadings: bool,
    init: str | Mapping[str, ArrayLike],
    fixed: str | Collection[str] | None,
    rotate_fixed: bool,
) -> tuple[ComponentModel, Loadings]:
    """Return the model to fit, and all the loadings in `init`, fixed or not."""
    sizes = _read_sizes(n_components, name)
    if (positive_weights or positive_loadings) and name != "weighted":
        setting = "positive_weights" if positive_weights else "positive_loadings"
        raise ValueError(f"{setting} needs model='weighted'; others can rotate.")

    slots = {
        "row_loadings": Slot((data.shape[1], sizes[0]), data.labels(1)),
        "column_loadings": Slot((data.shape[2], sizes[1]), data.labels(2)),
    }
    values = read_given(init, slots, name) if isinstance(init, Mapping) else {}
    given = {_MODES[key]: value for key, value in values.items()}
    held = {_MODES[key]: values[key] for key in read_fixed(fixed, values)}
    if rotate_fixed and not held:
        raise ValueError(
            "rotate_fixed needs `fixed`. Name the loadings in `init` that may only "
            "be rotated, or leave rotate_fixed=False."
        )
    if positive_loadings:
        _require_positive(held, rotate_fixed)
    model = ComponentModel(
        name, sizes, positive_weights, held, rotate_fixed, positive_loadings
    )
    return model, given


def _require_positive(held: Loadings, rotate_fixed: bool) -> None:
    """Refuse fixed loadings that are negative, or that a rotation could make so."""
    if rotate_fixed:
        raise ValueError(
            "Rotated loadings cannot be kept positive. Leave rotate_fixed=False, or "
            "positive_loadings=False."
        )
    for key, mode in _MODES.items():
        if mode in held and (held[mode] < 0).any():
            raise ValueError(
                f"The fixed {key} have negative entries. Set those to 0, or leave "
                "positive_loadings=False."
            )


def _read_sizes(n_components: int | Sequence[int], name: str) -> tuple[int, int, int]:
    """Return the numbers of row, column and subject components."""
    counts = np.ravel(n_components).tolist()
    allowed = _N_SIZES.get(name, 1)
    positive = all(isinstance(count, int) and count > 0 for count in counts)
    if len(counts) not in (1, allowed) or not positive:
        alternative = f", or {allowed}" if allowed > 1 else ""
        raise ValueError(
            f"model={name!r} takes one positive integer as n_components{alternative}."
        )
    p, q, u = np.resize(counts, 3).tolist()
    return p, q, u
