"""Errors for data that cannot be fitted, and warnings for fits not to be trusted."""

from itertools import combinations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .._inputs.cells import Cells
from .._inputs.proximities import Proximities, require_subjects
from .._inputs.reading import ROUNDING
from .._typing import Array
from .._warnings import warn
from ..exceptions import DataWarning, DegeneracyWarning
from ..scaling._measurement import Measurement
from ..scaling._partitions import Categories
from ._model import Configuration, Model
from ._problem import Criterion, Problem


def checked_problem(
    data: Proximities,
    cells: Cells,
    measurement: Measurement,
    criterion: Criterion,
    model: Model,
) -> Problem:
    """Form the problem of training cells that can be fitted."""
    require_connected(data, cells)
    problem = Problem.of(data, cells, measurement, criterion, model.asymmetric)
    check_partitions(data, problem, measurement)
    warn_if_underdetermined(data, len(cells), measurement, model)
    return problem


def require_objects(data: Proximities) -> None:
    if min(data.shape[1:]) < 2:
        raise ValueError(
            f"A map needs at least 2 objects, but X has {data.shape[1]} sample(s) "
            f"(n_samples={data.shape[1]}, n_features={data.shape[2]})."
        )


def require_placeable(observations: Array, n_components: int) -> None:
    counts = (~np.isnan(observations)).any(axis=0).sum(axis=1)
    if counts.min() == 0:
        raise ValueError(
            "A new object has no observations: its whole row is missing. Remove it, or "
            "give its proximities to some training objects."
        )
    if counts.min() <= min(n_components, observations.shape[2] - 1):
        warn(
            f"A new object has too few observations ({counts.min()}) to fix its place "
            f"in {n_components} dimensions. Give it at least {n_components + 1}.",
            DataWarning,
        )


def require_connected(data: Proximities, cells: Cells) -> None:
    """Every subject and object needs observations, and all must be linked."""
    m, n, n_columns = data.shape
    if len(cells) == m * n * (n_columns - data.square) // (1 + data.symmetric):
        return
    require_subjects(data, cells)
    ends, size = (cells.row, cells.column + data.offset), data.n_points
    links = sparse.coo_matrix((np.ones(len(cells), dtype=bool), ends), (size, size))
    count, groups = connected_components(links, directed=False)
    if count == 1:
        return
    names = data.point_names()
    sizes = np.bincount(groups)
    if sizes.min() == 1:
        raise ValueError(
            f"No observations for object(s) {names[sizes[groups] == 1].tolist()[:5]}: "
            "every cell is missing or has weight 0. Remove them, or observe more."
        )
    raise ValueError(
        f"The observations do not connect all objects: they form {count} separate "
        f"groups, one being {names[groups == sizes.argmin()].tolist()[:5]}. Observe "
        "pairs that link the groups, or fit each group on its own."
    )


def require_nonnegative(lowest: Array | float, highest: Array | float) -> None:
    if np.any(lowest < -ROUNDING * np.abs(highest)):
        raise ValueError(
            "Negative values in data: at ratio level a dissimilarity cannot be "
            "negative. Set similarity=True if large values mean alike, or use "
            "level='interval' or level='ordinal'."
        )


def constant_data_error(where: str = "The data") -> ValueError:
    return ValueError(
        f"{where} are constant: every pair has the same value, which says nothing "
        "about a map. Check the input, and remove such a matrix."
    )


def check_partitions(
    data: Proximities, problem: Problem, measurement: Measurement
) -> None:
    parts, values = problem.parts, problem.cells.values
    low, high = parts.min(values), parts.max(values)
    levels = np.array([scaler._level for scaler in problem.scaling.scalers])
    if not measurement.similarity:
        require_nonnegative(low[levels == "ratio"], high[levels == "ratio"])
    constant = high - low <= 1e-13 * np.abs(high)
    if constant.all():
        raise constant_data_error()
    constant &= parts.sizes > 2
    if constant.any() and measurement.conditionality == "matrix":
        names = data.names(0)[problem.slots[constant]].tolist()
        raise constant_data_error(f"The data of subject(s) {names[:5]}")
    nominal = levels == "nominal"
    if nominal.any():
        counts = Categories(problem.scaling.data).counts[nominal]
        if counts.sum() > 0.9 * parts.sizes[nominal].sum():
            warn(
                "At nominal level each distinct value is a category, and nearly all "
                "values are distinct, so any map fits. Use level='ordinal', or bin "
                "the data into a few categories.",
                DataWarning,
            )


def warn_if_underdetermined(
    data: Proximities, n_cells: int, measurement: Measurement, model: Model
) -> None:
    n_parameters = model.count_parameters(data.n_points, data.shape[0])
    if n_cells < (1 if measurement.metric else 2) * n_parameters:
        warn(
            f"There are too few observations ({n_cells}) for the {n_parameters} "
            "parameters, so a good fit means little. Lower n_components, choose a "
            "stronger level or a simpler model, or observe more pairs.",
            DataWarning,
        )


def warn_if_reversed(data: Proximities, measurement: Measurement) -> None:
    """Warn where the data seem to run the other way than `similarity` says."""
    readable = data.complete or data.shape[1] <= 200
    if (
        data.features
        or not (data.square and readable)
        or "nominal" in measurement.levels
    ):
        return
    sign = -1 if measurement.similarity else 1
    corner = sign * data.block(slice(60), slice(60))[:3]
    np.einsum("kii->ki", corner)[:] = np.nan
    diagonal = None if data.diagonal is None else sign * data.diagonal[:3, :60]
    # A zero diagonal is often a mere placeholder.
    if diagonal is not None and (np.abs(diagonal) > 0).any():
        own = diagonal[..., None]
        reversed_ = (own > corner).sum() > 4 * (own < corner).sum()
    else:
        reversed_ = corner.shape[1] >= 10 and _skewness(corner) < -0.75
    if reversed_ and measurement.similarity:
        warn("The data look like dissimilarities. Try similarity=False.", DataWarning)
    elif reversed_:
        warn(
            "The data look like similarities, where large values mean alike. If they "
            "are, set similarity=True.",
            DataWarning,
        )


def _skewness(matrices: Array) -> float:
    """Return the skewness of the scalar products' spectrum, over a noise allowance.

    Distances give a few large positive eigenvalues; similarities, negative ones.
    """
    observed = ~np.isnan(matrices)
    values = np.where(observed, matrices, 0.0)
    values = values / (np.abs(values).max() or 1.0)
    mask, ones = observed.astype(float), np.ones((values.shape[1], 1))
    by_row, by_column = (mask / np.maximum(n, 1) for n in (mask @ ones, ones.T @ mask))
    values -= by_row * (values @ ones)
    values -= by_column * (ones.T @ values)
    values -= by_row * (values @ ones)
    products = -values.sum(axis=0)
    products = products + products.T
    cubes, squares = np.vdot(products @ products, products), np.vdot(products, products)
    allowance = 0.1 + 6 * len(products) ** -1.5
    return float(cubes / squares**1.5 / allowance) if squares > 1e-20 else 0.0


def warn_if_collapsed(
    problem: Problem, configuration: Configuration, loss: float
) -> None:
    """Warn of a near-perfect fit in which varied data get only a few distances."""
    if loss > 0.03:
        return
    chosen = slice(None, None, len(problem.cells) // 20_000 + 1)
    rows, columns = problem.ends
    subject = problem.cells.subject[chosen]
    squared = configuration.squared(subject, rows[chosen], columns[chosen])
    distances = np.sqrt(np.maximum(squared, 0))
    first = subject == subject[0]
    bins = np.round(200 * distances[first] / (distances[first].max() or 1.0))
    varied = _effective_count(problem.cells.values[chosen][first])
    if _effective_count(bins) < min(5, varied / 3):
        warn(
            "The solution has collapsed: its loss is near 0 because the objects fell "
            "into a few clumps at equal distances, a degenerate map. Try "
            "level='interval' or a SplineScaler, or map each cluster on its own.",
            DegeneracyWarning,
        )


def _effective_count(values: Array) -> float:
    shares = np.unique(values, return_counts=True)[1] / len(values)
    return float(1 / (shares @ shares))


def warn_if_axes_are_free(weights: Array) -> None:
    """Two axes can rotate if all subjects weight them alike (SUMSCAL, corollary 5)."""
    for a, b in combinations(range(weights.shape[1]), 2):
        if np.abs(weights[:, a] - weights[:, b]).max() < 1e-3:
            warn(
                f"The weights do not determine the axes: every subject weights "
                f"dimensions {a} and {b} alike, so their rotation is arbitrary and not "
                "unique. Add subjects who differ, lower n_components, or use "
                "ALSCAL's Euclidean model.",
                DegeneracyWarning,
            )
            return
