"""The candidates of a search: a user's grid, or one made from the data."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from inspect import signature
from itertools import product
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.model_selection import ParameterGrid

from .._inputs.cells import Cells
from .._inputs.proximities import Proximities
from .._warnings import warn
from ..components import ALSCOMP3
from ..distance import ALSCAL, Unfolding
from ..scaling._base import Scaler
from ..scaling._lookup import groups_of

Candidate = dict[str, Any]

#: These dimensions are always tried. Each further one is, up to the original program's
#: limit, while the last was the best.
_FIRST_DIMENSIONS = 3
_MOST_DIMENSIONS = 6
#: Data are coarse if a subject uses at most this many values, each twice on average.
_FEW_VALUES = 20
_REPEATS = 2
#: These say what the data are, and scores on different data cannot be compared.
_DEFINE_THE_DATA = ("metric", "metric_params", "dissimilarity", "matrix_shape")


@dataclass(frozen=True)
class Candidates:
    """Settings to compare.

    Attributes
    ----------
    stages : a later one is tried only if the one before it held the best candidate.
    held : the estimator's own settings that a default grid left as they were.
    open_ended : whether the dimensions stop only because a default grid must.
    """

    stages: list[list[Candidate]]
    held: tuple[str, ...] = ()
    open_ended: bool = False


def given_candidates(estimator: Any, param_grid: Any) -> Candidates:
    """Expand a grid; what a candidate leaves unsaid is the estimator's own setting."""
    listed = list(ParameterGrid(param_grid))
    if not listed:
        raise ValueError("param_grid is empty. Leave it out to get one from the data.")
    names = dict.fromkeys(["n_components", "level", *(k for c in listed for k in c)])
    if clashes := [name for name in names if name in _DEFINE_THE_DATA]:
        raise ValueError(
            f"param_grid cannot vary {clashes}: that changes the data, and scores on "
            "different data cannot be compared. Set it in the estimator."
        )
    complete = []
    for candidate in listed:
        own = clone(estimator).set_params(**clone(candidate, safe=False))
        settings = own.get_params() | candidate
        if isinstance(settings["level"], str):
            settings["level"] = _level_of(own)  # never "auto"
        complete.append({name: settings[name] for name in names if name in settings})
    _warn_of_overridden_process(listed, complete)
    return Candidates([complete])


def _is_continuous(level: Any) -> bool:
    return isinstance(level, Scaler) and level._continuous


def _warn_of_overridden_process(
    listed: list[Candidate], complete: list[Candidate]
) -> None:
    """Only a grid shows that a discrete process was asked for, and is no default."""
    for asked, candidate in zip(listed, complete, strict=True):
        level = candidate["level"]
        levels = list(level.values()) if isinstance(level, dict) else level
        levels = levels if isinstance(levels, list | tuple) else [levels]
        if asked.get("process") == "discrete" and any(map(_is_continuous, levels)):
            warn(
                "param_grid has process='discrete', but a scaler in "
                f"level={level!r} keeps its own continuous process. Leave `process` "
                "out of the scaler, so that the grid decides.",
                UserWarning,
            )
            return


def _level_of(estimator: Any) -> Any:
    return getattr(estimator, "_level", estimator.level)


def are_coarse(cells: Cells) -> bool:
    """Whether the typical subject's data are a few categories, such as ratings."""
    coarse = []
    for _, own in groups_of(cells.subject):
        values = cells.values[own]
        coarse.append(
            len(np.unique(values)) <= min(_FEW_VALUES, len(values) / _REPEATS)
        )
    return bool(np.mean(coarse) >= 0.5)


def _have_ties(cells: Cells, by_row: bool) -> bool:
    """Whether any value repeats within a matrix, or `by_row` within a row."""
    partition = [cells.subject, cells.row] if by_row else [cells.subject]
    keys = np.column_stack([*partition, cells.values])
    return len(np.unique(keys, axis=0)) < len(keys)


def default_candidates(
    estimator: Any,
    data: Proximities,
    cells: Cells,
    external: Any,
    levels: list[str] | None = None,
) -> Candidates:
    """Try what suits the data, and hold what the user has set in the estimator."""
    held = _held_settings(estimator)
    choices = {
        "level": levels or _levels(estimator, cells),
        "model": _models(estimator, data),
        "conditionality": _conditionalities(estimator, data),
    }
    choices |= {name: [getattr(estimator, name)] for name in held if name in choices}
    if "level" in held:
        choices["level"] = [_level_of(estimator)]
    by_row = choices["conditionality"] == ["row"]
    untie = "process" not in held and _have_ties(cells, by_row)
    choices = {k: own for k, own in choices.items() if len(own) > 1 or k == "level"}

    def stage(dimensions: list[Any]) -> list[Candidate]:
        found: list[Candidate] = []
        for r, *values in product(dimensions, *choices.values()):
            candidate = {"n_components": r, **dict(zip(choices, values, strict=True))}
            if _is_possible(candidate, data):
                found.extend(_with_processes(candidate) if untie else [candidate])
        return found

    if "n_components" in held:
        return Candidates([stage([estimator.n_components])], held)
    # Known variables span no more dimensions than there are of them.
    limit = (
        np.inf if external is None or not estimator.constraint else external.shape[1]
    )
    stages = [
        stage([r for r in own if r <= limit])
        for own in _dimensions(estimator, data, cells)
        if own[0] <= limit
    ]
    return Candidates(stages, held, open_ended=stages[-1][-1]["n_components"] < limit)


def _held_settings(estimator: Any) -> tuple[str, ...]:
    """Name the settings that the user changed, and those that others depend on."""
    params = estimator.get_params(deep=False)
    defaults = signature(type(estimator)).parameters
    held = {
        name
        for name in ("level", "process", "model", "conditionality")
        if name in params
        and not (
            isinstance(params[name], str) and params[name] == defaults[name].default
        )
    }
    if getattr(estimator, "_nonmetric", False):
        held.add("level")
    if isinstance(estimator.level, list | tuple | dict):
        held |= {"conditionality", "process"}
    if _is_continuous(estimator.level):
        held.add("process")
    given = params.get("init", "")
    if not isinstance(given, str) or isinstance(params["n_components"], list | tuple):
        held.add("n_components")
    if params.get("constraint") == "diagonal":
        held.add("n_components")
    if isinstance(given, Mapping) and set(given) - {"embedding", "column_embedding"}:
        held.add("model")
    return tuple(name for name in params if name in held)


def _dimensions(estimator: Any, data: Proximities, cells: Cells) -> list[list[int]]:
    """Return the dimensions of each stage: no more than leave a cell per coordinate."""
    if isinstance(estimator, ALSCOMP3):
        most = min(len(cells) // sum(data.shape), sorted(data.shape)[1])
    else:
        most = min(len(cells) // data.n_points, data.shape[2] - 1)
    least = getattr(estimator, "n_directions", None) or 1
    most = max(min(most, max(_MOST_DIMENSIONS, estimator.n_components)), least)
    first = min(max(_FIRST_DIMENSIONS, estimator.n_components, least), most)
    return [list(range(least, first + 1)), *([r] for r in range(first + 1, most + 1))]


def _levels(estimator: Any, cells: Cells) -> list[str]:
    levels = ["interval", "ordinal"]
    any_sign = isinstance(estimator, ALSCOMP3) or estimator.similarity
    if any_sign or cells.values.min() >= 0:
        levels.insert(0, "ratio")
    return levels


def _models(estimator: Any, data: Proximities) -> list[str]:
    takes_no_weights = getattr(estimator, "minkowski_p", 2) == np.inf
    if data.shape[0] == 1 or takes_no_weights:
        return []
    if isinstance(estimator, ALSCOMP3):
        return ["replicated", "weighted"]
    return (
        ["euclidean", "weighted"] if isinstance(estimator, ALSCAL | Unfolding) else []
    )


def _conditionalities(estimator: Any, data: Proximities) -> list[str]:
    several = data.shape[0] > 1
    if isinstance(estimator, Unfolding):
        return ["matrix", "row"] if several else ["row"]
    found = ["unconditional", "matrix"] if several else ["matrix"]
    return [*found, "row"] if data.square and not data.symmetric else found


def _is_possible(candidate: Candidate, data: Proximities) -> bool:
    """One matrix for all subjects has no more components than rows or columns."""
    if candidate.get("model") != "replicated":
        return True
    return np.max(candidate["n_components"]) <= min(data.shape[1:])


def _with_processes(candidate: Candidate) -> Iterator[Candidate]:
    """Ties are worth untying at the ordinal level, where nothing else spaces them."""
    yield candidate | {"process": "discrete"}
    level = candidate["level"]
    if getattr(level, "_level", level) == "ordinal":
        yield candidate | {"process": "continuous"}
