"""From a problem's cells to full matrices of numbers that behave like distances."""

import numpy as np

from ..._fitting.linalg import divide
from ..._typing import Array
from ...scaling._engine import normalize
from .._geometry import Configuration
from .._problem import Problem

#: Beyond this many points, n³ work gives way to subsets and landmarks.
FEW_POINTS = 300
#: The size of such a subset.
SUBSET = 64
#: How many third points bound a missing cell of a large matrix.
_WITNESSES = 32
_CELLS_IN_CACHE = 2**17


def subset_step(n_points: int) -> int:
    """Return the step that picks at most `SUBSET` points."""
    return -(-n_points // SUBSET)


def as_matrices(problem: Problem, values: Array, step: int = 1) -> Array:
    """Lay out a value per cell symmetrically, for every `step`-th point.

    The result has shape (m, n, n), with a zero diagonal and NaN where unobserved.
    Mirror cells are averaged.
    """
    subject = problem.cells.subject
    rows, columns = problem.ends
    n = -(-problem.n_points // step)
    if step > 1:
        chosen = np.arange(problem.n_points) % step == 0
        kept = np.flatnonzero(chosen.take(rows))
        kept = kept[chosen[columns[kept]]]
        subject = subject[kept]
        values = values[kept]
        rows = rows[kept] // step
        columns = columns[kept] // step
    matrices = np.full((problem.n_subjects, n, n), np.nan)
    flat = matrices.reshape(-1)
    first = np.multiply(subject, n * n, dtype=np.int64)
    flat[first + np.multiply(rows, n, dtype=np.int64) + columns] = values
    if problem.symmetric:
        flat[first + np.multiply(columns, n, dtype=np.int64) + rows] = values
    else:
        mirror = matrices.transpose(0, 2, 1)
        matrices = (np.fmin(matrices, mirror) + np.fmax(matrices, mirror)) / 2
    np.einsum("kii->ki", matrices)[:] = 0
    return matrices


def pair_keys(problem: Problem) -> Array:
    """Return each cell's flat position below the diagonal; mirror cells share one."""
    rows, columns = problem.ends
    later = np.maximum(rows, columns).astype(np.int64)
    return later * problem.n_points + np.minimum(rows, columns)


def pair_sums(problem: Problem, values: Array) -> tuple[Array, Array]:
    """Return each pair's sum of a value per cell, and its number of subjects; (n, n).

    These are the totals of `as_matrices` off the diagonal, without a matrix for each
    subject. Mirror cells are averaged.
    """
    n = problem.n_points
    pairs = pair_keys(problem)
    shares = np.ones(len(pairs))
    if not problem.symmetric:
        keys = pairs * problem.n_subjects + problem.cells.subject
        _, key, counts = np.unique(keys, return_inverse=True, return_counts=True)
        shares /= counts[key]
    sums = np.bincount(pairs, shares * values, n * n).reshape(n, n)
    counts = np.bincount(pairs, shares, n * n).reshape(n, n)
    return sums + sums.T, counts + counts.T


def shifted_data(problem: Problem, exact: bool = False) -> Array:
    """Return the data near 1, with a constant added unless the level is ratio.

    The constant comes from a subset of the points, unless they are few and `exact`.
    """
    measurement = problem.measurement
    parts = problem.parts
    values = problem.scaling.data.oriented
    by_matrix = measurement.conditionality == "matrix"
    largest = parts.max(np.abs(values))
    values = values * divide(1.0, parts.spread(largest) if by_matrix else largest.max())
    if measurement.ratio:
        return np.maximum(values, 0, out=values)

    n = problem.n_points
    step = 1 if exact and n <= FEW_POINTS else subset_step(n)
    constants = additive_constants(as_matrices(problem, values, step))
    if not by_matrix:
        return values + np.fmax(np.fmax.reduce(constants), -values.min())
    constants = np.fmax(constants[problem.slots], -parts.min(values))
    shiftable = measurement.shiftable[problem.slots]
    values += parts.spread(np.where(shiftable, constants, 0.0))
    return values


def disparities_at(problem: Problem, at: Configuration) -> Array:
    """Return the data, optimally scaled to a configuration, as distances."""
    model = problem.model_values(at)
    scaled, _ = normalize(problem.parts, model, problem.scaling.project(model), 1)
    return problem.model.loss.base.to_distances(scaled)


def additive_constants(matrices: Array) -> Array:
    """Return the least constants that give positivity and triangle inequalities.

    For each matrix that is minus the least of all d[i, j] and of all detours
    d[i, k] + d[k, j] - d[i, j].
    """
    m = len(matrices)
    step = max(_CELLS_IN_CACHE // matrices[0].size, 1)
    if m > step:
        pieces = np.split(matrices, range(step, m, step))
        return np.concatenate([additive_constants(piece) for piece in pieces])
    matrices = matrices.copy()
    np.einsum("kii->ki", matrices)[:] = np.nan
    slack = np.fmin.reduce(matrices.reshape(m, -1), axis=1)
    for via in matrices.transpose(1, 0, 2):
        detours = via[:, :, None] + via[:, None, :] - matrices
        slack = np.fmin(slack, np.fmin.reduce(detours.reshape(m, -1), axis=1))
    return -slack


def fill_between_bounds(matrices: Array) -> None:
    """Put each missing cell midway between its triangle bounds, else at the mean.

    Any third point k gives |d[i, k] - d[j, k]| <= d[i, j] <= d[i, k] + d[j, k].
    """
    n = matrices.shape[1]
    subject, row, column = np.nonzero(np.isnan(matrices) & np.tri(n, dtype=bool))
    ends = (subject * n + row, subject * n + column)
    lower, upper = np.full((2, len(row)), np.nan)
    step = 1 if n <= FEW_POINTS else n // _WITNESSES
    for via in matrices.transpose(1, 0, 2)[::step]:
        first, second = (via.take(end) for end in ends)
        np.fmin(upper, first + second, out=upper)
        first -= second
        np.fmax(lower, np.abs(first, out=first), out=lower)
    n_observed = (~np.isnan(matrices)).sum(axis=(1, 2)) - n
    means = divide(np.nansum(matrices, axis=(1, 2)), n_observed)
    middle = (lower + upper) / 2
    middle = np.where(np.isnan(middle), means[subject], middle)
    matrices[subject, row, column] = middle
    matrices[subject, column, row] = middle
