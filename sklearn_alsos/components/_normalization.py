"""The paper's final normalisation, wherever it leaves the fit unchanged."""

from dataclasses import replace

import numpy as np

from .._fitting.linalg import column_signs, divide
from .._typing import Array
from ..scaling._measurement import Measurement
from ._model import ComponentModel, Factors


def normalize_factors(
    now: Factors, model: ComponentModel, measurement: Measurement
) -> Factors:
    """Settle what the loss leaves open: origins, sizes, signs, order and rotation."""
    # Where each row has an intercept of its own, that absorbs the columns' means.
    by_row = measurement.conditionality == "row"
    shiftable = "columns" not in model.held and not model.positive_loadings
    if by_row and shiftable and "ratio" not in measurement.levels:
        now = replace(now, columns=now.columns - now.columns.mean(axis=0))

    if model.name == "weighted":
        now = _with_unit_loadings(now, model)
        if by_row and "rows" not in model.held:
            row_sizes = np.abs(now.rows).mean(axis=1, keepdims=True)
            now = replace(now, rows=divide(now.rows, row_sizes))
    return arrange_components(now, model, measurement)


def arrange_components(
    now: Factors, model: ComponentModel, measurement: Measurement
) -> Factors:
    """Settle what depends on the weights: their size, signs, order and rotation.

    This changes a subject's model by no more than a positive factor.
    """
    # Each subject has one vote on the signs, whatever the size of its weights.
    now = size_subjects(now, model, measurement)
    if model.name != "weighted":
        return now if model.held else _on_principal_axes(now, model)

    if not model.positive_loadings:
        now = _reflected(now, model, np.where(now.weights.sum(axis=0) < 0, -1.0, 1.0))
    if model.frozen("rows") or model.frozen("columns"):
        return now
    order = np.argsort(-(now.weights**2).sum(axis=0), kind="stable")
    return Factors(
        now.rows[:, order], now.columns[:, order], now.weights[:, order], now.basis
    )


def _with_unit_loadings(now: Factors, model: ComponentModel) -> Factors:
    """Give free loadings a mean square of 1, and the largest row loadings a plus."""
    if not model.frozen("rows"):
        sizes = np.sqrt((now.rows**2).mean(axis=0)) * column_signs(now.rows)
        now = replace(now, rows=divide(now.rows, sizes), weights=now.weights * sizes)
    if not model.frozen("columns"):
        sizes = np.sqrt((now.columns**2).mean(axis=0))
        columns = divide(now.columns, sizes)
        now = replace(now, columns=columns, weights=now.weights * sizes)
    return now


def _reflected(now: Factors, model: ComponentModel, signs: Array) -> Factors:
    """Reflect the weights, if some loadings are free to make up for it."""
    if not model.frozen("columns"):
        return replace(now, columns=now.columns * signs, weights=now.weights * signs)
    if not model.frozen("rows"):
        return replace(now, rows=now.rows * signs, weights=now.weights * signs)
    return now


def size_subjects(
    now: Factors, model: ComponentModel, measurement: Measurement
) -> Factors:
    """Give the subjects a size of 1: each, or on average if unconditional.

    In the weighted model that is the mean absolute weight. The paper fixes the sum;
    absolute values keep that possible under mixed signs. In the Tucker models it is
    the mean square of the model's values. The weights of diverged components measure
    only how far they cancel, so there the variance of the values serves.
    """
    if model.name == "replicated":
        return now
    weights = now.weights
    axis = None if measurement.conditionality == "unconditional" else 1
    if model.sized_by_values:
        sizes = now.values().std(axis=(1, 2))[:, None]
    elif model.name == "weighted":
        sizes = np.abs(weights).mean(axis=axis, keepdims=True)
    else:
        design = now.design()
        terms = (weights @ (design.T @ design)) * weights / len(design)
        mean_squares = terms.sum(axis=1, keepdims=True)  # (K, 1)
        sizes = np.sqrt(mean_squares.mean(axis=axis, keepdims=True))
    return replace(now, weights=divide(weights, sizes))


def _on_principal_axes(now: Factors, model: ComponentModel) -> Factors:
    """Make each mode the singular vectors of the model's values along that mode."""
    rows = now.rows
    columns = now.columns
    weights = now.weights
    cores = now.cores if model.name == "generalized" else now.basis
    # The first pass makes the modes orthonormal; only then can each be principal.
    # Each transposition brings the next mode to the front, and three restore the order.
    for _ in range(2):
        rows, cores = _principal_mode(rows, cores.transpose(1, 2, 0))
        columns, cores = _principal_mode(columns, cores.transpose(1, 2, 0))
        cores = cores.transpose(1, 2, 0)
        if model.name == "tucker":
            weights, cores = _principal_mode(weights, cores)

    if model.name == "generalized":
        return Factors(rows, columns, cores.reshape(weights.shape), now.basis)
    if model.name == "replicated":
        return Factors(rows @ cores[0], columns, weights, now.basis)
    return Factors(rows, columns, weights, cores)


def _principal_mode(loadings: Array, cores: Array) -> tuple[Array, Array]:
    """Make loadings orthonormal and principal; `cores` has their mode first.

    With loadings = L D R' and the cores unfolded as C, the product is L (D R' C). The
    eigenvectors T of that bracket's cross-products turn it into (L T) (T' D R' C).
    """
    left, sizes, right = np.linalg.svd(loadings, full_matrices=False)
    reduced = sizes[:, None] * right @ cores.reshape(len(cores), -1)
    turn = np.linalg.eigh(reduced @ reduced.T)[1][:, ::-1]
    turn = turn * column_signs(left @ turn)
    # Components beyond the number of loadings' rows are left at 0.
    surplus = len(cores) - len(turn)
    turn = np.pad(turn, [(0, 0), (0, surplus)])
    return left @ turn, (turn.T @ reduced).reshape(cores.shape)
