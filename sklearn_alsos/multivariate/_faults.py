"""When the scaling has made a table's fit, and what to try instead."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from .._degeneracy import (
    Degeneracy,
    concentration,
    few_cells_dominate,
    normal_concentration,
    warn_of_degeneracy,
)
from .._fitting.linalg import top_eigenpairs
from .._typing import Array
from ..scaling._partitions import Partitions
from ._variable import Variable, first_quantifications


def singles_out_rows(scores: Array, variables: Sequence[Variable]) -> bool:
    """Whether scaling `variables` has given a few rows the variance of `scores`.

    `scores` has shape (n_samples,). Heavy tails are no fault of the scaling if the
    first principal component of the unscaled variables has them too.
    """
    parts = Partitions([len(scores)])
    normal = normal_concentration(parts)
    if all(variable.linear for variable in variables):
        return False
    if not few_cells_dominate(parts, scores, normal):
        return False
    unscaled = first_quantifications(variables)
    _, weights = top_eigenpairs(unscaled @ unscaled.T, 1)
    usual = concentration(parts, weights[:, 0] @ unscaled)
    return few_cells_dominate(parts, scores, np.maximum(usual, normal))


def warn_of_table_fault(
    fault: Degeneracy, scaled_by: Mapping[str, Sequence[Variable]]
) -> None:
    """Warn; `scaled_by` gives, for each parameter that sets levels, its variables."""
    warn_of_degeneracy(fault, _remedies(fault, scaled_by))


def _remedies(
    fault: Degeneracy, scaled_by: Mapping[str, Sequence[Variable]]
) -> Iterator[str]:
    for parameter, variables in scaled_by.items():
        if any(variable.scaler._continuous for variable in variables):
            yield f"set {parameter.replace('level', 'process')}='discrete'"
        bent = [
            variable
            for variable in variables
            if not variable.linear and variable.scaling.data.labels is None
        ]
        if bent:
            yield f"give numeric columns {parameter}='interval'"
    if fault is Degeneracy.STEPS:
        yield "merge the categories that share a value"
    else:
        yield "merge rare categories"
        yield "drop the rows that stand out"
