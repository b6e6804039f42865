"""From a table and its settings to variables, with the checks on each column."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from .._inputs.frames import is_text
from .._warnings import warn
from ..exceptions import DataWarning
from ..scaling._base import Scaler
from ..scaling._levels import as_scaler, per_partition, processes_for
from ._parameters import ColumnLevels, ColumnProcesses
from ._variable import Variable

#: With k categories in n rows, a nominal column explains (k - 1) / (n - 1) of pure
#: noise. Above this share of distinct values it is an identifier in all but name.
_MOST_DISTINCT = 0.9


def variables_of(
    table: pd.DataFrame,
    level: ColumnLevels,
    process: ColumnProcesses,
    default_level: str = "auto",
) -> list[Variable]:
    """Prepare every column; a dict of levels may leave some to `default_level`."""
    if len(table) < 2:
        raise ValueError("At least 2 rows are needed, but X has 1 sample.")
    names = list(table.columns)
    levels = per_partition(level, names, "level", default_level)
    processes = processes_for(levels, process, names)
    variables = [
        _variable_of(table[name], own_level, own_process)
        for name, own_level, own_process in zip(names, levels, processes, strict=True)
    ]
    _check_information(names, variables)
    return variables


def _variable_of(column: pd.Series, level: str | Scaler, process: str) -> Variable:
    """Prepare one column, and name it in any error."""
    if level == "auto":
        level = _level_of_dtype(column)
    scaler = as_scaler(level, process)
    try:
        return Variable.of(column, scaler)
    except ValueError as error:
        raise ValueError(f"Column {column.name!r}: {error}") from error


def _level_of_dtype(column: pd.Series) -> str:
    if isinstance(column.dtype, pd.CategoricalDtype):
        return "ordinal" if column.dtype.ordered else "nominal"
    return "nominal" if is_text(column) else "interval"


def _check_information(names: list[Hashable], variables: list[Variable]) -> None:
    """Report the columns that fit nothing, and those that fit anything."""
    if all(variable.constant for variable in variables):
        raise ValueError(
            f"The columns {names[:5]} are constant: there is nothing to fit."
        )
    for name, variable in zip(names, variables, strict=True):
        if variable.constant:
            warn(
                f"Column {name!r} is constant and has no effect. Remove it.",
                DataWarning,
            )
        elif _is_identifier(variable):
            warn(
                f"Nearly all values of the nominal column {name!r} are distinct, so it "
                "fits anything. Remove it, bin it, or give it a stronger level.",
                DataWarning,
            )


def _is_identifier(variable: Variable) -> bool:
    if variable.scaler._level != "nominal":
        return False
    n_distinct = len(np.unique(variable.entries))
    return n_distinct > _MOST_DISTINCT * len(variable.codes)
