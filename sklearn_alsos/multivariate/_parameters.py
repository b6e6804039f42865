"""The types and constraints of the arguments that the estimators for tables share."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any, TypeAlias

import pandas as pd
from numpy.typing import ArrayLike

from .._sklearn import COUNT, Interval, StrOptions
from ..scaling._base import Scaler
from ..scaling._levels import LEVEL_CONSTRAINT, LEVELS, PROCESS_CONSTRAINT

TableLike: TypeAlias = ArrayLike | pd.DataFrame
#: One setting for all columns, a list with one for each, or a dict by column name.
ColumnLevels: TypeAlias = (
    str | Scaler | Sequence[str | Scaler] | Mapping[Any, str | Scaler]
)
ColumnProcesses: TypeAlias = str | Sequence[str] | Mapping[Any, str]

# A column takes the levels of a matrix, and "auto" beside their names.
_LEVEL = [StrOptions({"auto", *LEVELS}), *LEVEL_CONSTRAINT[1:]]
_PROCESS = [*PROCESS_CONSTRAINT, list, tuple, dict]

ITERATIVE_CONSTRAINTS: dict[str, list[Any]] = {
    "level": _LEVEL,
    "process": _PROCESS,
    "max_iter": [COUNT],
    "eps": [Interval(Real, 0, None, closed="left")],
    "verbose": ["verbose"],
}
REGRESSION_CONSTRAINTS: dict[str, list[Any]] = {
    "target_level": _LEVEL,
    "target_process": _PROCESS,
    "missing": [StrOptions({"mean", "category"})],
}
DECOMPOSITION_CONSTRAINTS: dict[str, list[Any]] = {
    "n_components": [COUNT],
    "missing": [StrOptions({"passive", "category", "mean"})],
}
ROTATION_CONSTRAINT = [StrOptions({"varimax", "promax", "oblimin"}), None]
