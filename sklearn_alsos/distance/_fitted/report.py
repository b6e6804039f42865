"""The tables of ``summary()``, with the definitions of the original program."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import rankdata

from ..._fitting.linalg import divide
from ..._summary import history_table
from ..._typing import Array
from ...scaling._partitions import Partitions
from .parameter_tables import parameter_tables
from .solution import Solution

#: Numbers near 1 that agree to so many decimals share a rank.
_DECIMALS = 12
#: A report's figures and its tables.
Contents = tuple[dict[str, Any], dict[str, pd.DataFrame]]


def report(solution: Solution, history: Array) -> Contents:
    """Describe a solution, which the losses in `history` led to."""
    solution = solution.tabulated
    measurement = solution.measurement
    m, n, n_columns = solution.data.shape
    figures: dict[str, Any] = {
        "model": solution.model.geometry.name,
        **solution.model.geometry.settings,
        **solution.model.constraint.settings,
        "level": measurement.level_names,
        "conditionality": measurement.conditionality,
        "subjects": m,
        "objects": n if solution.data.square else f"{n} x {n_columns}",
        "cells": len(solution.problem.cells),
        "sstress": solution.sstress,
        "stress": stress_formula_1(solution),
        "rsq": solution.rsq,
    }
    fit, levels = _subject_tables(solution)
    tables = {
        "history": history_table(history, solution.model.loss.name),
        "fit": fit,
        **parameter_tables(solution, fit["rsq"].to_numpy()),
        **solution.model.constraint.tables(solution.configuration, solution.unit),
        "measurement_level": levels,
        **_loss_tables(solution),
    }
    return figures, tables


def stress_formula_1(solution: Solution) -> float:
    """Return the original program's stress, as a root mean square over partitions."""
    parts = solution.problem.parts
    stresses = _squared_stress(parts, solution.disparities, solution.distances)
    return float(np.sqrt(stresses.mean()))


def _squared_stress(parts: Partitions, disparities: Array, distances: Array) -> Array:
    residuals = disparities - distances
    return divide(parts.dot(residuals, residuals), parts.dot(disparities, disparities))


def _subject_tables(solution: Solution) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return Stress and RSQ, and the correlations that speak of the level.

    Each is a mean over the subject's partitions. Unconditional data are divided by
    subject for this.
    """
    problem = solution.problem
    parts = problem.parts
    order: Array | slice = slice(None)
    if solution.measurement.conditionality == "unconditional":
        order = np.argsort(problem.cells.subject, kind="stable")
        weights = None if parts.weights is None else parts.weights[order]
        parts = Partitions(np.bincount(problem.cells.subject), weights)
    disparities = solution.disparities[order]
    distances = solution.distances[order]
    observed = problem.scaling.data.oriented[order]
    observed = divide(observed, np.abs(observed).max())
    owners = problem.cells.subject[order][parts.starts]

    def mean(values: Array) -> Array:
        return np.bincount(owners, values) / np.bincount(owners)

    def ranks(values: Array) -> Array:
        rounded = values.round(_DECIMALS)
        return np.concatenate([rankdata(rounded[part]) for part in parts.slices()])

    quantification = parts.correlations(disparities, distances)
    fit = {
        "stress": np.sqrt(mean(_squared_stress(parts, disparities, distances))),
        "rsq": mean(quantification**2),
    }
    levels = {
        "linearity": mean(parts.correlations(observed, disparities)),
        "monotonicity": mean(parts.correlations(ranks(observed), ranks(disparities))),
        "quantification": mean(quantification),
    }
    names = solution.data.names(0)
    return pd.DataFrame(fit, names), pd.DataFrame(levels, names)


def _loss_tables(solution: Solution) -> dict[str, pd.DataFrame]:
    """Divide the loss among the cells; a cell's share is split between its objects."""
    data = solution.data
    parts = solution.problem.parts
    cells = solution.problem.cells
    loss = solution.model.loss.base
    scaled = loss.from_distances(solution.disparities)
    errors = parts.weigh((scaled - loss.from_distances(solution.distances)) ** 2)
    reference = loss.reference(parts, scaled)
    losses = divide(errors, parts.spread(parts.dot(reference, reference)))
    shares = divide(losses, losses.sum())

    codes = (cells.subject, cells.row, cells.column)
    by_subject, by_row, by_column = (
        np.bincount(own, shares, size)
        for own, size in zip(codes, data.shape, strict=True)
    )
    by_object = (by_row + by_column) / 2 if data.square else by_row
    tables = {
        "loss_by_subject": pd.DataFrame({"share": by_subject}, data.names(0)),
        "loss_by_object": pd.DataFrame({"share": by_object}, data.names(1)),
    }
    if not data.square:
        tables["loss_by_column"] = pd.DataFrame({"share": by_column}, data.names(2))

    order = np.lexsort(codes[::-1])
    labels = [data.names(k).to_flat_index()[own[order]] for k, own in enumerate(codes)]
    columns = {
        "observation": cells.values[order],
        "disparity": solution.disparities[order] * solution.unit,
        "distance": solution.distances[order] * solution.unit,
        "share": shares[order],
    }
    index = pd.MultiIndex.from_arrays(labels, names=["subject", "row", "col"])
    return {**tables, "cells": pd.DataFrame(columns, index)}
