"""The conventions that make a solution unique, applied where they change no fit."""

from dataclasses import replace

import numpy as np

from .._fitting.linalg import column_signs, divide
from .._typing import Array
from ..scaling._measurement import Measurement
from ._model import Configuration, Model
from ._problem import Problem
from ._ratio import power_of_two


def orient(configuration: Configuration, model: Model) -> Configuration:
    """Centre; make weights average 1; rotate if allowed; order and sign the axes."""
    anchors = model.anchors
    if anchors is not None and anchors.sum() > 1:
        return configuration
    parts, points = configuration.parts(), configuration.points
    parts["points"] = points - points.sum(axis=0) / len(points)
    for name in ("subject_weights", "object_weights"):
        if name in parts and name not in model.fixed:
            weights = parts[name]
            sums = weights.sum(axis=0)
            sizes = np.where(sums > 0, sums, np.abs(weights).sum(axis=0)) / len(weights)
            parts[name] = divide(weights, sizes) + (sizes == 0)
            parts["points"] *= np.sqrt(sizes)
    now = Configuration(**parts)
    if now.subject_metrics is not None and not model.fixed:
        values, vectors = np.linalg.eigh(now.subject_metrics.mean(axis=0))
        roots = np.sqrt(np.maximum(np.abs(values), 1e-14 * values.max()))
        now = _transformed(now, vectors * roots)
    if not model.fixed:
        if model.name in ("euclidean", "generalized"):
            now = _transformed(now, np.linalg.eigh(now.points.T @ now.points)[1])
        order = np.argsort(
            -np.einsum("ia,ia->a", now.points, now.points), kind="stable"
        )
        now = _transformed(now, np.eye(len(order))[:, order])
    if "subject_metrics" not in model.fixed:
        now = _transformed(now, np.diag(column_signs(now.points)))
    return now


def _transformed(now: Configuration, matrix: Array) -> Configuration:
    """Multiply the points by `matrix`, a signed permutation if there are weights."""
    changes = {"points": now.points @ matrix}
    for name in ("subject_weights", "object_weights"):
        if getattr(now, name) is not None:
            changes[name] = getattr(now, name) @ np.abs(matrix)
    if now.subject_metrics is not None:
        inverse = np.linalg.inv(matrix)
        changes["subject_metrics"] = inverse @ now.subject_metrics @ inverse.T
    return Configuration(**changes)


def subject_sizes(configuration: Configuration, n_subjects: int) -> Array:
    """Return each subject's mean squared distance over all pairs of points."""
    centered = configuration.points - configuration.points.mean(axis=0)
    covariance = centered.T @ centered / (len(centered) - 1)
    return 2 * np.einsum("kab,ab->k", configuration.metrics(n_subjects), covariance)


def data_unit_factors(
    problem: Problem, configuration: Configuration, groups: Array, unit: float
) -> Array:
    """Return what each group's squared distances need to match the data / `unit`."""
    criterion, weigh = problem.criterion, problem.parts.weigh
    model = criterion.values(problem.squared(configuration))
    data = (problem.scaling.data.oriented / unit) ** criterion.power
    inner, size = (np.bincount(groups, weigh(model * x)) for x in (data, model))
    factors = np.maximum(divide(inner, size), 0) ** (2 / criterion.power)
    return np.where(factors > 0, factors, 1.0)


def standardize(
    configuration: Configuration,
    problem: Problem,
    measurement: Measurement,
    model: Model,
    unit: float,
) -> tuple[Configuration, float]:
    """Settle the sizes that the loss leaves open, and orient the result.

    Ratio data give their own units; otherwise the mean squared distance is 1.
    Returns the configuration, and the unit that its points are measured in.
    """
    now, m, anchors = configuration, problem.n_subjects, model.anchors
    if not problem.scaling.scale_free:
        return _at_anchor(orient(now, model), configuration, model, 1.0), unit
    held = anchors is not None and anchors.sum() > 1
    old_unit = unit
    if not held:
        largest = np.abs(problem.scaling.data.oriented).max()
        unit = power_of_two(largest) if measurement.ratio else 1.0

    def factors(now: Configuration, pooled: bool) -> Array:
        if measurement.ratio:
            groups = problem.cells.subject * (not pooled)
            return data_unit_factors(problem, now, groups, unit)
        sizes = subject_sizes(now, m)
        sizes = sizes.mean(keepdims=True) if pooled else sizes
        goal = subject_sizes(Configuration(now.points), 1) if held else 1.0
        return goal / np.where(sizes > 0, sizes, goal)

    if measurement.conditionality == "row" and "object_weights" not in model.fixed:
        now = _with_equal_rows(orient(now, model))
    if model.individual and not model.fixed - {"object_weights"}:
        now = now.scaled_subjects(
            factors(now, measurement.conditionality == "unconditional")
        )
    if held:
        return now, unit
    now = orient(now, model)
    now = replace(now, points=now.points * np.sqrt(factors(now, pooled=True)[0]))
    return _at_anchor(now, configuration, model, old_unit / unit), unit


def _with_equal_rows(now: Configuration) -> Configuration:
    """Row-conditional data say nothing of the size of an object's weights."""
    v = now.object_weights
    if v is None:
        return now
    return replace(now, object_weights=divide(v, np.abs(v).mean(axis=1, keepdims=True)))


def _at_anchor(
    now: Configuration, before: Configuration, model: Model, factor: float
) -> Configuration:
    """Move the map back to a single anchored point, which fixes only the origin."""
    if model.anchors is None or model.anchors.sum() > 1:
        return now
    points = now.points - now.points[model.anchors]
    return replace(now, points=points + factor * before.points[model.anchors])
