"""How much freedom a candidate's parameters give a fit."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator

from ..scaling._base import Scaler
from ..scaling._levels import LEVELS

#: What makes a candidate complex. An earlier entry outweighs all the later ones.
_PRIORITY = (
    "n_components",
    "multiple",
    "level",
    "degree",
    "n_knots",
    "model",
    "constraint",
    "external_level",
    "minkowski_p",
    "n_directions",
    "conditionality",
    "process",
    "unrestricted",
    "penalty",
    "other steps",
)
#: Choices, from the simplest to the most flexible, and the cost that each adds to.
_CHOICES: dict[str, tuple[str, tuple[Any, ...]]] = {
    "model": (
        "model",
        (
            "euclidean",
            "replicated",
            "weighted",
            "tucker",
            "oblique",
            "asymmetric",
            "generalized",
            "asymmetric_weighted",
        ),
    ),
    "conditionality": ("conditionality", ("unconditional", "matrix", "column", "row")),
    "positive_weights": ("unrestricted", (True, False)),
    "rotate_fixed": ("unrestricted", (False, True)),
    "refine": ("unrestricted", (False, True)),
}
_COUNTS = ("n_components", "degree", "n_knots", "n_directions")
#: Each entry of these holds something in place.
_RESTRICTIONS = ("fixed", "bounds")
_LEVEL_NAMES = ("level", "target_level", "scaler")
_ANY_LEVEL = (*_LEVEL_NAMES, "external_level")
#: Parameters that mark a step as ours, whatever it is called.
_ONLY_OURS = frozenset(
    ["level", "target_level", "process", "target_process", "conditionality"]
)
#: The names that `make_pipeline` gives our steps.
_OUR_STEPS = frozenset(
    [
        "alscal",
        "sumscal",
        "unfolding",
        "alscomp3",
        "measurementsearchcv",
        "morals",
        "addals",
        "waddals",
        "canals",
        "princals",
        "homals",
        "factals",
    ]
)
#: A setting for all partitions counts as that many, so more than any list or dict.
_ALL = 10**6


def complexities(candidates: Sequence[Mapping[str, Any]]) -> list[list[float]]:
    """Return a cost per candidate and entry of `_PRIORITY`; these sort simplest first.

    A search's results hold only parameters, so their names must tell which steps are
    ours. If they tell nothing, all are taken to be.
    """
    expanded = [dict(_expand(params)) for params in candidates]
    paths = {path for params in expanded for path in params}
    ours = {_step(path) for path in paths if _is_ours(path)}
    for path in paths:
        if path.rpartition("__")[2] in (*_ANY_LEVEL, "n_components"):
            _spell_out(path, [params for params in expanded if path in params])
    found = []
    for params in expanded:
        costs: Counter[str] = Counter()
        for path, value in params.items():
            name = path.rpartition("__")[2]
            if not ours or _step(path) in ours:
                costs.update(_costs(name, value))
            elif name in _COUNTS:
                costs.update({"other steps": _count(value)})
        found.append([float(costs[kind]) for kind in _PRIORITY])
    return found


def _expand(params: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """Yield the parameters, and those of any estimator that stands for a whole step."""
    for path, value in params.items():
        is_level = path.rpartition("__")[2] in _ANY_LEVEL
        if isinstance(value, BaseEstimator) and not is_level:
            inner = value.get_params(deep=False)
            yield from _expand({f"{path}__{k}": own for k, own in inner.items()})
    yield from params.items()


def _spell_out(path: str, candidates: list[dict[str, Any]]) -> None:
    """Repeat a value for all partitions or modes, in place, where others list them."""
    settings = [params[path] for params in candidates]
    lengths = [len(own) for own in settings if isinstance(own, list | tuple)]
    named = {key for own in settings if isinstance(own, Mapping) for key in own}
    if not (lengths or named):
        return
    # Dicts may leave partitions out, so one value for all covers more than they name.
    size = max(lengths, default=len(named) + 1)
    for params, setting in zip(candidates, settings, strict=True):
        if isinstance(setting, str | Scaler | Real):
            params[path] = [setting] * size


def _step(path: str) -> tuple[str, ...]:
    """Return the path to a parameter's step; "map__level__degree" gives ("map",)."""
    return tuple(part for part in path.split("__")[:-1] if part not in _LEVEL_NAMES)


def _is_ours(path: str) -> bool:
    parts = path.split("__")
    # `make_pipeline` numbers steps of one class: "alscal-1".
    named = any(part.partition("-")[0] in _OUR_STEPS for part in _step(path))
    return named or not _ONLY_OURS.isdisjoint(parts)


def _costs(name: str, value: Any) -> dict[str, Any]:
    """Return what one parameter adds. A value that is not one of ours adds nothing."""
    if name in _LEVEL_NAMES:
        return _level_costs(value)
    if name == "external_level":
        return {name: sum(_level_costs(value).values())}
    if name == "constraint":  # None leaves the points free
        return {name: 2 if value is None else int(_is(value, "linear"))}
    if name == "minkowski_p" and isinstance(value, Real):
        # In a plane, p = 1 and an infinite p fit alike. The first is the usual one.
        return {name: int(value != 2) + int(float(value) > 2)}
    if name in ("metric_mds", "metric"):
        return _level_costs("ordinal") if _is(value, False) else {}
    if name in ("process", "target_process"):
        return {
            "process": sum(n for own, n in _entries(value) if _is(own, "continuous"))
        }
    if name in _COUNTS:
        return {name: _count(value)}
    if name in _CHOICES:
        kind, order = _CHOICES[name]
        return {kind: sum(k for k, choice in enumerate(order) if _is(value, choice))}
    if name == "multiple":
        return {name: sum(n for own, n in _entries(value) if not _is(own, False))}
    if name in _RESTRICTIONS:
        return {"unrestricted": 0 if value is None else -len(_entries(value))}
    if name == "order" and isinstance(value, list | tuple):
        # A partial order is freer than a full one, and more so the fewer its pairs.
        n_pairs = sum(isinstance(own, list | tuple) for own in value)
        return {"unrestricted": 1 / n_pairs if n_pairs else 0}
    if name == "penalty" and isinstance(value, Real):
        return {name: -value}
    return {}


def _is(value: Any, choice: str | bool) -> bool:
    return isinstance(value, str | bool | np.bool_) and bool(value == choice)


def _count(value: Any) -> float:
    """Return a count, or the sum of one for each mode. None sets no limit."""
    if value is None:
        return np.inf
    return sum(float(own) for own, _ in _entries(value) if isinstance(own, Real))


def _entries(setting: Any) -> list[tuple[Any, int]]:
    """List a setting's values, each with the partitions that it counts for."""
    if isinstance(setting, Mapping):
        setting = list(setting.values())
    if isinstance(setting, list | tuple | set):
        return [(own, 1) for own in setting]
    return [(setting, _ALL)]


def _level_costs(setting: Any) -> dict[str, Any]:
    """Add up the costs of each partition's level. "auto" counts as the strongest."""
    costs: Counter[str] = Counter()
    for level, n in _entries(setting):
        if isinstance(level, str) and level in LEVELS:
            level = LEVELS[level]()
        if not isinstance(level, Scaler):
            continue
        costs["level"] += n * level._freedom
        for name, value in level.get_params().items():
            costs.update(_costs(name, value))
    return costs
