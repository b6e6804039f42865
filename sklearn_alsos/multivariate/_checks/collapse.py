"""When the scaling has made a table's fit, and what to try instead."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ..._degeneracy import (
    Degeneracy,
    concentration,
    few_cells_dominate,
    has_few_steps,
    warn_of_degeneracy,
)
from ..._fitting.linalg import top_eigenpairs
from ..._typing import Array
from ...scaling._partitions import Partitions
from .._data.moments import moments_of
from .._data.variable import Variable
from .._data.variables import Variables

#: The mean fourth power of a standard normal variable.
_NORMAL_KURTOSIS = 3.0


def singles_out_rows(scores: Array, variables: Variables) -> bool:
    """Whether scaling `variables` has given a few rows the variance of `scores`.

    `scores` has shape (n_samples,). Heavy tails are no fault of the scaling if the
    first principal component of the unscaled variables has them too.
    """
    # With weights that add up to 1, the concentration is the kurtosis.
    parts = Partitions([len(scores)], variables.sample.shares)
    normal = np.array([_NORMAL_KURTOSIS])
    if not (variables.free and few_cells_dominate(parts, scores, normal)):
        return False
    unscaled = variables.first_values()
    _, weights = top_eigenpairs(moments_of(variables, unscaled).correlations(), 1)
    usual = concentration(parts, variables.combination(unscaled, weights[:, 0]))
    return few_cells_dominate(parts, scores, np.maximum(usual, normal))


def target_fault(variables: Variables, values: Array, rsq: float) -> Degeneracy | None:
    """Return the way in which the last variable has lost its categories, if it has."""
    target = variables[-1]
    scaled = target.by_row(variables.values_of(len(variables) - 1, values))
    if has_few_steps(scaled, len(target.shares), rsq):
        return Degeneracy.STEPS
    alone = Variables([target], variables.sample)
    return Degeneracy.FEW_ROWS if singles_out_rows(scaled, alone) else None


def warn_of_table_fault(
    fault: Degeneracy, scaled_by: Mapping[str, Sequence[Variable]]
) -> None:
    """Warn; `scaled_by` gives, for each parameter that sets levels, its variables."""
    warn_of_degeneracy(fault, _remedies(fault, scaled_by))


def _remedies(
    fault: Degeneracy, scaled_by: Mapping[str, Sequence[Variable]]
) -> Iterator[str]:
    for parameter, variables in scaled_by.items():
        if any(can_be_interval(variable) for variable in variables):
            yield f"give numeric columns {parameter}='interval'"
    if fault is Degeneracy.STEPS:
        yield "merge the categories that share a value"
    else:
        yield "merge rare categories"
        yield "drop the rows that stand out"


def can_be_interval(variable: Variable) -> bool:
    """Whether a variable is freer than a line, and has an order to lay one along."""
    is_line = variable.level == "interval" and variable.scaler.degree == 1
    has_order = variable.labels is None or variable.level in ("spline", "interval")
    return has_order and not (is_line or variable.linear)
