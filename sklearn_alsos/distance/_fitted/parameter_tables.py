"""Coordinates and weights, normalised as the original program prints them."""

import numpy as np
import pandas as pd

from ..._fitting.linalg import divide
from ..._typing import Array
from .._geometry.encodings import metric_roots
from .solution import Solution


def parameter_tables(solution: Solution, rsq: Array) -> dict[str, pd.DataFrame]:
    """Tabulate a solution, given each subject's `rsq`.

    The coordinates have mean square 1: on each axis if the axes are weighted, and
    otherwise overall. The weights take up the variances that were divided out.
    """
    data = solution.data
    fitted = solution.configuration
    geometry = solution.model.geometry
    centred = fitted.points - fitted.points.mean(axis=0)
    variances = (centred**2).mean(axis=0)
    if geometry.turns_freely or not geometry.stretches_freely:
        variances = np.full(len(variances), variances.mean())
    points = divide(centred, np.sqrt(variances))
    sizes = variances ** (geometry.power / 2)

    n_rows = data.shape[1]
    tables = {"coordinates": _by_dimension(points[:n_rows], data.names(1))}
    if not data.square:
        tables["column_coordinates"] = _by_dimension(points[n_rows:], data.names(2))
    if fitted.object_weights is not None:
        v = fitted.object_weights
        if geometry.subject_part is None:
            v = v * (sizes / sizes.mean())
        tables["object_weights"] = _by_dimension(v, data.names(1))
    if geometry.subject_part is None:
        return tables

    subjects = data.names(0)
    weights, axes = geometry.subject_axes(fitted, len(subjects))
    weights = _sized_to_rsq(solution, weights * sizes, rsq)
    tables.update(_weight_tables(weights, subjects))
    spaces = points @ axes * np.maximum(weights[:, None], 0) ** (1 / geometry.power)
    rows = _dimensions(geometry.n_components)
    if fitted.axis_cosines is not None:
        tables["axis_cosines"] = _by_dimension(fitted.axis_cosines, rows)
        spaces = spaces @ _unit_axes(fitted.axis_cosines)
    tables["subject_spaces"] = _stacked(spaces, subjects, data.point_names())
    if fitted.subject_metrics is not None:
        tables["subject_rotations"] = _stacked(axes, subjects, rows)
    return tables


def _unit_axes(cosines: Array) -> Array:
    """Return rows with these `cosines`; the first lies along the first dimension."""
    triangle = np.linalg.qr(metric_roots(cosines, len(cosines)).T)[1]
    return triangle.T * np.where(np.diag(triangle) < 0, -1, 1)


def _sized_to_rsq(solution: Solution, weights: Array, rsq: Array) -> Array:
    """Make each subject's squares sum to its RSQ; if unconditional, on average."""
    sizes = (weights**2).sum(axis=1)
    if solution.measurement.conditionality == "unconditional":
        sizes = sizes.mean(keepdims=True)
        rsq = np.array([solution.rsq])
    return weights * np.sqrt(divide(rsq, sizes))[:, None]


def _weight_tables(weights: Array, subjects: pd.Index) -> dict[str, pd.DataFrame]:
    r = weights.shape[1]
    table = _by_dimension(weights, subjects)
    mean_squares = (weights**2).mean(axis=0)
    importance = pd.DataFrame({"importance": mean_squares}, _dimensions(r))
    if r == 1:
        return {"subject_weights": table, "importance": importance}

    # The angle between a subject's relative weights and equal ones, as a share of
    # that of a subject who uses one axis.
    relative = divide(weights, weights.sum(axis=0))
    cosines = divide(relative.sum(axis=1), np.sqrt(r * (relative**2).sum(axis=1)))
    weirdness = np.arccos(np.clip(cosines, -1, 1)) / np.arccos(r**-0.5)
    # Shares sum to 1, so the last says nothing more.
    shares = divide(weights, weights.sum(axis=1, keepdims=True))[:, :-1]
    flattened = divide(shares - shares.mean(axis=0), shares.std(axis=0))
    return {
        "subject_weights": table,
        "weirdness": pd.DataFrame({"weirdness": weirdness}, subjects),
        "importance": importance,
        "flattened_weights": _by_dimension(flattened, subjects),
    }


def _dimensions(count: int) -> pd.Index:
    return pd.RangeIndex(1, count + 1, name="dimension")


def _by_dimension(values: Array, index: pd.Index) -> pd.DataFrame:
    return pd.DataFrame(values, index, _dimensions(values.shape[1]))


def _stacked(values: Array, subjects: pd.Index, rows: pd.Index) -> pd.DataFrame:
    """Tabulate one matrix per subject."""
    index = pd.MultiIndex.from_product([subjects, rows], names=["subject", rows.name])
    return _by_dimension(values.reshape(len(index), -1), index)
