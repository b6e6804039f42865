"""The paper's final normalisation, wherever it leaves the fit unchanged."""

from dataclasses import replace

import numpy as np

from .._fitting.linalg import column_signs, divide
from .._typing import Array
from ..scaling._measurement import Measurement
from ._model import Factors, Model


def normalize(now: Factors, model: Model, measurement: Measurement) -> Factors:
    by_row = measurement.conditionality == "row"
    if by_row and "ratio" not in measurement.levels and "columns" not in model.held:
        now = replace(now, columns=now.columns - now.columns.mean(axis=0))
    if model.name != "weighted":
        now = size_subjects(now, model, measurement)
        return now if model.held else _orthonormal(now, model)
    f, x, w = now.rows, now.columns, now.weights
    if not model.frozen("rows"):
        sizes = np.sqrt((f**2).mean(axis=0)) * column_signs(f)
        f, w = divide(f, sizes), w * sizes
    if not model.frozen("columns"):
        sizes = np.sqrt((x**2).mean(axis=0))
        x, w = divide(x, sizes), w * sizes
    signs = np.where(
        size_subjects(replace(now, weights=w), model, measurement).weights.sum(axis=0)
        < 0,
        -1.0,
        1.0,
    )
    if not model.frozen("columns"):
        x, w = x * signs, w * signs
    elif not model.frozen("rows"):
        f, w = f * signs, w * signs
    if by_row and "rows" not in model.held:
        f = divide(f, np.abs(f).mean(axis=1, keepdims=True))
    now = size_subjects(Factors(f, x, w, now.basis), model, measurement)
    if model.frozen("rows") or model.frozen("columns"):
        return now
    order = np.argsort(-(now.weights**2).sum(axis=0), kind="stable")
    return Factors(f[:, order], x[:, order], now.weights[:, order], now.basis)


def size_subjects(now: Factors, model: Model, measurement: Measurement) -> Factors:
    """Give the weights a mean size of 1: each subject's, if the data are conditional.

    The paper fixes their sum; absolute values keep that possible under mixed signs.
    """
    w, axis = now.weights, None if measurement.conditionality == "unconditional" else 1
    if model.name == "weighted":
        return replace(now, weights=divide(w, np.abs(w).mean(axis=axis, keepdims=True)))
    if model.name == "replicated":
        return now
    design = now.design()
    sizes = ((w @ (design.T @ design)) * w / len(design)).sum(axis=1, keepdims=True)
    return replace(
        now, weights=divide(w, np.sqrt(sizes.mean(axis=axis, keepdims=True)))
    )


def _principal(loadings: Array, cores: Array) -> tuple[Array, Array]:
    """Make loadings orthonormal and principal; `cores` has their mode first."""
    flat = cores.reshape(len(cores), -1)
    left, sizes, right = np.linalg.svd(loadings, full_matrices=False)
    reduced = sizes[:, None] * right @ flat
    turn = np.linalg.eigh(reduced @ reduced.T)[1][:, ::-1]
    turn = turn * column_signs(left @ turn)
    turn = np.pad(turn, [(0, 0), (0, len(cores) - len(turn))])
    return left @ turn, (turn.T @ reduced).reshape(cores.shape)


def _orthonormal(now: Factors, model: Model) -> Factors:
    f, x, w = now.rows, now.columns, now.weights
    cores = now.cores if model.name == "generalized" else now.basis
    # The first pass makes the modes orthonormal; only then can each be principal.
    for _ in range(2):
        f, cores = _principal(f, cores.transpose(1, 2, 0))
        x, cores = _principal(x, cores.transpose(1, 2, 0))
        cores = cores.transpose(1, 2, 0)
        if model.name == "tucker":
            w, cores = _principal(w, cores)
    if model.name == "generalized":
        return Factors(f, x, cores.reshape(w.shape), now.basis)
    if model.name == "replicated":
        return Factors(f @ cores[0], x, w, now.basis)
    return Factors(f, x, w, cores)


def lowest_triple_congruence(now: Factors) -> float:
    """Return the most negative cosine between two components of the weighted model."""
    modes = [
        divide(a, np.linalg.norm(a, axis=0))
        for a in (now.rows, now.columns, now.weights)
    ]
    return float(np.prod([a.T @ a for a in modes], axis=0).min())
