"""Errors for data that cannot be fitted, and signs of fits not to be trusted."""

import numpy as np

from .._inputs.proximities import Proximities
from .._warnings import warn
from ..exceptions import DataWarning
from ..scaling._measurement import Measurement
from ._model import Factors, Model
from ._normalization import lowest_triple_congruence
from ._problem import Problem


def checked_problem(data: Proximities, measurement: Measurement) -> Problem:
    cells = data.cells()
    modes = [
        (0, "subject", cells.subject),
        (1, "row", cells.row),
        (2, "column", cells.column),
    ]
    for axis, kind, codes in modes if len(cells) < data.n_cells else ():
        empty = np.bincount(codes, minlength=data.shape[axis]) == 0
        if empty.any():
            names = data.names(axis)[empty].tolist()[:5]
            raise ValueError(f"No observations for {kind}(s) {names}. Remove them.")
    problem = Problem.of(cells, measurement)
    if not problem.varied.any():
        raise ValueError(
            f"The data are constant within every partition (n_features="
            f"{data.shape[1] * data.shape[2]}), so there is no variance to explain. "
            "Check the input, or choose a wider conditionality."
        )
    if measurement.conditionality != "unconditional":
        owners = problem.cells.subject[problem.parts.starts]
        constant = np.bincount(owners, problem.varied) == 0
        if constant.any():
            warn(
                f"The data of subject(s) {data.names(0)[constant].tolist()[:5]} are "
                "constant within every partition, so their weights mean nothing. "
                "Remove them, or choose a wider conditionality.",
                DataWarning,
            )
    return problem


def degeneracy(factors: Factors, problem: Problem, model: Model) -> str | None:
    """Return what is degenerate about a fit, if anything."""
    if factors.sum_of_squares() == 0:
        return (
            "The model is 0 in every cell, a degenerate fit. Check the loadings given "
            "in `init` and, with positive_weights=True, their signs."
        )
    if not problem.measurement.metric and problem.collapsed(factors.values()):
        return (
            "The transformations have collapsed: a few cells hold nearly all the "
            "variance, a degenerate fit. Raise eps, or choose a stronger level or a "
            "SplineScaler."
        )
    if model.name == "weighted" and lowest_triple_congruence(factors) < -0.85:
        return (
            "Two components are diverging and largely cancel each other, a degenerate "
            "fit that cannot be interpreted. Lower n_components, centre the data, set "
            "positive_weights=True, or use model='tucker'."
        )
    return None
