"""The tables of ``summary()``, with the definitions of the original program."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import rankdata

from .._fitting.linalg import divide
from .._summary import Summary, history_table
from .._typing import Array
from ..scaling._partitions import Partitions
from ._model import subject_axes
from ._solution import Solution, correlations


def report(name: str, solution: Solution, history: Array) -> Summary:
    solution = solution.tabulated
    data, measurement = solution.data, solution.measurement
    fit, levels = _per_subject(solution)
    parts, f, d = solution.problem.parts, solution.disparities, solution.distances
    figures: dict[str, Any] = {
        "model": solution.model.name,
        "level": ", ".join(sorted(measurement.levels)),
        "conditionality": measurement.conditionality,
        "subjects": data.shape[0],
        "objects": data.shape[1]
        if data.square
        else f"{data.shape[1]} x {data.shape[2]}",
        "cells": len(solution.problem.cells),
        "sstress": solution.sstress,
        "stress": float(np.sqrt(_squared_stress(parts, f, d).mean())),
        "rsq": solution.rsq,
    }
    loss = "sstress" if solution.criterion.power == 2 else "stress"
    tables = {
        "history": history_table(
            history, f"penalized_{loss}" if solution.criterion.penalty else loss
        ),
        "fit": fit,
        **_parameter_tables(solution, fit["rsq"].to_numpy()),
        "measurement_level": levels,
        **loss_tables(solution),
    }
    return Summary(name, figures, tables)


def _squared_stress(parts: Partitions, disparities: Array, distances: Array) -> Array:
    residuals = disparities - distances
    return divide(parts.dot(residuals, residuals), parts.dot(disparities, disparities))


def _per_subject(solution: Solution) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return Stress and RSQ, and the correlations that speak of the level."""
    problem, f, d = solution.problem, solution.disparities, solution.distances
    parts, observed = problem.parts, problem.scaling.data.oriented
    subject = problem.cells.subject
    if solution.measurement.conditionality == "unconditional":
        order = np.argsort(subject, kind="stable")
        weights = None if parts.weights is None else parts.weights[order]
        parts = Partitions(np.bincount(subject), weights)
        f, d, observed, subject = f[order], d[order], observed[order], subject[order]
    observed = divide(observed, np.abs(observed).max())
    owners = subject[parts.starts]

    def mean(values: Array) -> Array:
        return np.bincount(owners, values) / np.bincount(owners)

    def ranks(values: Array) -> Array:
        return np.concatenate(
            [rankdata(values[part].round(12)) for part in parts.slices()]
        )

    names, quantification = solution.data.names(0), correlations(parts, f, d)
    fit = {
        "stress": np.sqrt(mean(_squared_stress(parts, f, d))),
        "rsq": mean(quantification**2),
    }
    levels = {
        "linearity": mean(correlations(parts, observed, f)),
        "monotonicity": mean(correlations(parts, ranks(observed), ranks(f))),
        "quantification": mean(quantification),
    }
    return pd.DataFrame(fit, names), pd.DataFrame(levels, names)


def _parameter_tables(solution: Solution, rsq: Array) -> dict[str, pd.DataFrame]:
    data, model, fitted = solution.data, solution.model, solution.configuration
    m, r = data.shape[0], model.n_components
    dimensions = pd.RangeIndex(1, r + 1, name="dimension")

    def frame(values: Array, index: pd.Index) -> pd.DataFrame:
        return pd.DataFrame(values, index, dimensions[: values.shape[1]])

    centred = fitted.points - fitted.points.mean(axis=0)
    variances = (centred**2).mean(axis=0)
    if not (model.weighted or model.asymmetric):
        variances = np.full(r, variances.mean())
    points = divide(centred, np.sqrt(variances))
    tables = {"coordinates": frame(points[: data.shape[1]], data.names(1))}
    if not data.square:
        tables["column_coordinates"] = frame(points[data.shape[1] :], data.names(2))
    if fitted.object_weights is not None:
        v = fitted.object_weights * (
            1.0 if model.weighted else variances / variances.mean()
        )
        tables["object_weights"] = frame(v, data.names(1))
    if model.individual:
        weights, axes = subject_axes(fitted, m)
        weights = weights * variances
        sizes = (weights**2).sum(axis=1)
        if solution.measurement.conditionality == "unconditional":
            sizes, rsq = sizes.mean(keepdims=True), np.array([solution.rsq])
        weights *= np.sqrt(divide(rsq, sizes))[:, None]
        tables["subject_weights"] = frame(weights, data.names(0))
        tables.update(_weight_tables(weights, data.names(0), frame))
        spaces = points @ axes * np.sqrt(np.maximum(weights, 0))[:, None, :]
        objects = data.point_names()
        tables["subject_spaces"] = _stacked(spaces, data.names(0), objects, dimensions)
        if model.generalized:
            tables["subject_rotations"] = _stacked(
                axes, data.names(0), dimensions, dimensions
            )
    return tables


def _stacked(
    values: Array, subjects: pd.Index, rows: pd.Index, columns: pd.Index
) -> pd.DataFrame:
    index = pd.MultiIndex.from_product([subjects, rows], names=["subject", rows.name])
    return pd.DataFrame(values.reshape(len(index), -1), index, columns)


def _weight_tables(
    weights: Array, names: pd.Index, frame: Callable[[Array, pd.Index], pd.DataFrame]
) -> dict[str, pd.DataFrame]:
    r = weights.shape[1]
    importance = frame(
        (weights**2).mean(axis=0, keepdims=True), pd.Index(["importance"])
    )
    if r == 1:
        return {"importance": importance.T}
    relative = divide(weights, weights.sum(axis=0))
    cosines = divide(relative.sum(axis=1), np.sqrt(r * (relative**2).sum(axis=1)))
    weirdness = np.arccos(np.clip(cosines, -1, 1)) / np.arccos(r**-0.5)
    shares = divide(weights, weights.sum(axis=1, keepdims=True))[:, :-1]
    flattened = divide(shares - shares.mean(axis=0), shares.std(axis=0))
    return {
        "weirdness": pd.DataFrame({"weirdness": weirdness}, names),
        "importance": importance.T,
        "flattened_weights": frame(flattened, names),
    }


def loss_tables(solution: Solution) -> dict[str, pd.DataFrame]:
    """Divide the loss among the cells; a cell's share is split between its objects."""
    problem, data, power = solution.problem, solution.data, solution.criterion.power
    parts, cells = problem.parts, problem.cells
    f, d = solution.disparities**power, solution.distances**power
    reference = f if solution.criterion.formula == 1 else parts.center(f)
    losses = divide(
        parts.weigh((f - d) ** 2), parts.spread(parts.dot(reference, reference))
    )
    shares = divide(losses, losses.sum())
    names, codes = (
        [data.names(axis) for axis in range(3)],
        [cells.subject, cells.row, cells.column],
    )
    by_subject, by_row, by_column = (
        np.bincount(code, shares, len(labels))
        for code, labels in zip(codes, names, strict=True)
    )
    tables = {
        "loss_by_subject": pd.DataFrame({"share": by_subject}, names[0]),
        "loss_by_object": pd.DataFrame(
            {"share": (by_row + by_column) / 2 if data.square else by_row}, names[1]
        ),
    }
    if not data.square:
        tables["loss_by_column"] = pd.DataFrame({"share": by_column}, names[2])
    order = np.lexsort(codes[::-1])
    columns = {
        "observation": cells.values,
        "disparity": solution.disparities * solution.unit,
        "distance": solution.distances * solution.unit,
        "share": shares,
    }
    index = pd.MultiIndex.from_arrays(
        [
            labels.to_flat_index()[code[order]]
            for labels, code in zip(names, codes, strict=True)
        ],
        names=["subject", "row", "col"],
    )
    tables["cells"] = pd.DataFrame(
        {k: values[order] for k, values in columns.items()}, index
    )
    return tables
