"""From a table and its settings to variables, with the checks on each column."""

import pandas as pd

from ..._warnings import warn
from ...exceptions import DataWarning
from ...scaling._levels import per_partition, processes_for, scaler_for_column
from .._parameters import ColumnLevels, ColumnProcesses
from .sample import Sample
from .variable import Variable

#: With k categories in n rows, a nominal column explains (k - 1) / (n - 1) of pure
#: noise. Above this share of distinct values it is an identifier in all but name.
_MOST_DISTINCT = 0.9


def read_columns(
    table: pd.DataFrame,
    sample: Sample,
    level: ColumnLevels,
    process: ColumnProcesses,
    missing: str,
    default_level: str = "auto",
) -> list[Variable]:
    """Prepare every column; a dict of levels may leave some to `default_level`."""
    names = list(table.columns)
    levels = per_partition(level, names, "level", default_level)
    processes = processes_for(levels, process, names)
    variables = []
    for (name, column), own_level, own_process in zip(
        sample.select(table).items(), levels, processes, strict=True
    ):
        scaler = scaler_for_column(column, own_level, own_process)
        try:
            variables.append(Variable.of(column, scaler, sample, missing))
        except ValueError as error:
            raise ValueError(f"Column {name!r}: {error}") from error
    _check_information(variables, sample)
    return variables


def _check_information(variables: list[Variable], sample: Sample) -> None:
    """Report the columns that fit nothing, and those that fit anything."""
    if all(variable.constant for variable in variables):
        names = [variable.name for variable in variables[:5]]
        raise ValueError(f"The columns {names} are constant: there is nothing to fit.")
    for variable in variables:
        if variable.constant:
            warn(
                f"Column {variable.name!r} is constant and has no effect. Remove it.",
                DataWarning,
            )
        elif is_identifier(variable, sample):
            warn(
                f"Nearly all values of the nominal column {variable.name!r} are "
                "distinct, so it fits anything. Remove it, bin it, or give it a "
                "stronger level.",
                DataWarning,
            )


def is_identifier(variable: Variable, sample: Sample) -> bool:
    """Whether a nominal variable has a category for nearly every row."""
    n_rows = max(sample.size, len(sample))
    n_categories = len(variable.observations)
    return variable.level == "nominal" and n_categories > _MOST_DISTINCT * n_rows
