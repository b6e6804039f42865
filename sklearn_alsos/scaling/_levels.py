"""The one parser of settings that may differ between partitions."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from copy import copy
from typing import Any

import pandas as pd

from .._inputs.frames import is_text
from .._inputs.times import Clock
from .._sklearn import StrOptions, validate_params
from .._warnings import warn
from ..exceptions import DataWarning
from ._base import Scaler
from ._scalers import IntervalScaler, NominalScaler, OrdinalScaler, RatioScaler

#: A level's name, or a scaler.
Level = str | Scaler
#: One level for all partitions, or one for each: by position, or by name.
Levels = Level | Sequence[Level] | Mapping[Any, Level]

LEVELS: dict[str, type[Scaler]] = {
    "nominal": NominalScaler,
    "ordinal": OrdinalScaler,
    "interval": IntervalScaler,
    "ratio": RatioScaler,
}
LEVEL_CONSTRAINT = [StrOptions(set(LEVELS)), Scaler, list, tuple, dict]
PROCESS_CONSTRAINT = [StrOptions({"discrete", "continuous"})]
CONDITIONALITY_CONSTRAINT = [StrOptions({"matrix", "row", "unconditional"})]

#: A message lists at most this many keys at fault, and this many valid names.
_FAULTS_SHOWN = 5
_NAMES_SHOWN = 20


def per_partition(
    setting: Any, names: Sequence[Hashable], parameter: str, default: Any = None
) -> list[Any]:
    """Return one entry per name, from one value, a list, or a dict by name.

    A dict may leave partitions to the parameter's `default`, if it has one. A key
    that names no partition is then taken for a misspelling, and refused. Beside a
    full set of entries it can do no harm, and gets a warning.
    """
    if isinstance(setting, Mapping):
        _check_keys(setting, names, parameter, default is not None)
        return [setting.get(name, default) for name in names]
    if not isinstance(setting, list | tuple):
        return [setting] * len(names)
    if len(setting) != len(names):
        raise ValueError(
            f"`{parameter}` has {len(setting)} entries, but the data have "
            f"{len(names)} partitions. Give one for all, or one for each."
        )
    return list(setting)


def _check_keys(
    setting: Mapping[Any, Any],
    names: Sequence[Hashable],
    parameter: str,
    has_default: bool,
) -> None:
    """Apply the rule of `per_partition` to a dict's keys."""
    known = set(names)
    unknown = [key for key in setting if key not in known]
    absent = [name for name in names if name not in setting]
    if unknown:
        fault = (
            f"`{parameter}` names {unknown[:_FAULTS_SHOWN]}, which are not among "
            f"{list(names)[:_NAMES_SHOWN]}."
        )
        if absent:
            raise ValueError(
                f"{fault} It has no entry for {absent[:_FAULTS_SHOWN]}. Use these."
            )
        warn(f"{fault} Remove those entries.", DataWarning)
    if absent and not has_default:
        raise ValueError(
            f"`{parameter}` has no entry for {absent[:_FAULTS_SHOWN]}. "
            "Give one for each partition."
        )


def as_scaler(level: Level, process: str) -> Scaler:
    """Return the scaler for a level's name, or a checked copy of one given.

    That copy is continuous if either the scaler or `process` asks for it.
    """
    if process not in ("discrete", "continuous"):
        raise ValueError(f"A process is 'discrete' or 'continuous', not {process!r}.")
    if isinstance(level, Scaler):
        validate_params(level)
        scaler = copy(level)
        if process == "continuous":
            scaler.process = process
        return scaler
    if isinstance(level, str) and level in LEVELS:
        return LEVELS[level](process=process)
    raise ValueError(f"A level is one of {list(LEVELS)} or a scaler, not {level!r}.")


def scaler_for_column(column: pd.Series, level: Level, process: str) -> Scaler:
    """Do as `as_scaler`; the level "auto" follows from the type of the `column`."""
    if level != "auto":
        return as_scaler(level, process)
    if isinstance(column.dtype, pd.CategoricalDtype):
        return as_scaler("ordinal" if column.dtype.ordered else "nominal", process)
    is_label = is_text(column) and not Clock.of(column)
    return as_scaler("nominal" if is_label else "interval", process)


def scalers_for(
    level: Levels, process: str, names: Sequence[Hashable], default: str | None = None
) -> list[Scaler]:
    """Return one scaler per name; `per_partition` gives the forms of `level`."""
    if isinstance(level, str | Scaler):
        return [as_scaler(level, process)] * len(names)
    levels = per_partition(level, names, "level", default)
    processes = processes_for(levels, process, names)
    # Partitions that share a scaler object are projected in one call.
    keys = [item if isinstance(item, str) else id(item) for item in levels]
    distinct = dict(zip(keys, zip(levels, processes, strict=True), strict=True))
    scalers = {key: as_scaler(*setting) for key, setting in distinct.items()}
    return [scalers[key] for key in keys]


def processes_for(
    levels: Sequence[Level], process: Any, names: Sequence[Hashable]
) -> list[str]:
    """Return the process that each partition's level is given.

    Where names and scalers are mixed, one process for all goes to the names, so that a
    scaler can be the exception. A warning says so.
    """
    processes = per_partition(process, names, "process", "discrete")
    if process != "continuous" or all(isinstance(own, Scaler) for own in levels):
        return processes
    exceptions = [
        k
        for k, level in enumerate(levels)
        if isinstance(level, Scaler) and not level._continuous
    ]
    for k in exceptions:
        processes[k] = "discrete"
    if exceptions:
        warn(
            "process='continuous' applies to the levels given by name, but the scalers "
            f"of {[names[k] for k in exceptions[:_FAULTS_SHOWN]]} keep their own "
            "discrete process. Give those process='continuous' too. If the difference "
            "is meant, give every level as a scaler, and leave `process` out.",
            UserWarning,
        )
    return processes


def distinct_scalers(scalers: Iterable[Scaler]) -> list[Scaler]:
    """Return each scaler object once, in the order of first appearance."""
    return list({id(scaler): scaler for scaler in scalers}.values())
