"""Whether the data can determine a map."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..._inputs.cells import Cells
from ..._inputs.proximities import Proximities, require_subjects
from ..._inputs.symmetry import ROUNDING
from ..._typing import Array
from ..._warnings import warn
from ...exceptions import DataWarning
from ...scaling._lookup import groups_of
from ...scaling._measurement import Measurement
from ...scaling._partitions import Categories
from .._model import DistanceModel
from .._problem import Problem

#: Values within this share of their size differ by rounding error alone.
_CONSTANT = 1e-13
#: Negative dissimilarities pass for errors of estimation while they are at most this
#: share of the cells, and none is larger in size than this share of the highest value.
#: Centred data and correlations go well beyond both.
_MOST_NEGATIVES = 0.25
_SLIGHT = 0.15
#: Nominal data with more categories per observation fit any map.
_NEARLY_ALL = 0.9
#: Order alone says less than values do, so it takes this many cells per parameter.
_NONMETRIC_CELLS = 2


def checked_problem(
    data: Proximities, cells: Cells, measurement: Measurement, model: DistanceModel
) -> Problem:
    """Form the problem of training cells that can be fitted."""
    _require_connected(data, cells)
    _check_signs(cells, measurement)
    problem = Problem.of(data, cells, measurement, model)
    _check_partitions(data, problem)
    warn_if_underdetermined(data, len(cells), measurement, model)
    return problem


def require_objects(data: Proximities) -> None:
    """Refuse a single row or column."""
    if min(data.shape[1:]) < 2:
        raise ValueError(
            f"A map needs at least 2 objects, but X has {data.shape[1]} sample(s) "
            f"(n_samples={data.shape[1]}, n_features={data.shape[2]})."
        )


def require_placeable(observations: Array, n_components: int) -> None:
    """Check new objects' proximities to the training columns, shape (m, q, n)."""
    fewest = (~np.isnan(observations)).any(axis=0).sum(axis=1).min()
    if fewest == 0:
        raise ValueError(
            "A new object has no observations: its whole row is missing. Remove it, or "
            "give its proximities to some training objects."
        )
    if fewest <= min(n_components, observations.shape[2] - 1):
        warn(
            f"A new object has too few observations ({fewest}) to fix its place "
            f"in {n_components} dimensions. Give it at least {n_components + 1}.",
            DataWarning,
        )


def _require_connected(data: Proximities, cells: Cells) -> None:
    """Every subject and object needs observations, and all must be linked."""
    m, n, n_columns = data.shape
    if len(cells) == m * n * (n_columns - data.square) // (1 + data.symmetric):
        return
    require_subjects(data, cells)
    ends = (cells.row, cells.column + data.offset)
    shape = (data.n_points, data.n_points)
    links = sparse.coo_matrix((np.ones(len(cells), dtype=bool), ends), shape)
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


def check_negatives(values: Array, highest: float) -> None:
    """Refuse negative ratio dissimilarities, or warn if they are few and slight.

    Estimates of a distance near 0, such as cross-validated ones, can fall below it.
    `highest` is the largest dissimilarity; `values` may hold NaN.
    """
    negative = values[values < -ROUNDING * abs(highest)]
    if len(negative) == 0:
        return
    lowest = negative.min()
    many = len(negative) > max(_MOST_NEGATIVES * values.size, 1)
    if many or lowest < -_SLIGHT * highest:
        raise ValueError(
            f"Negative values in data, down to {lowest:.3g}: at ratio level a "
            "dissimilarity cannot be negative. Set similarity=True if large values "
            "mean alike, or use level='interval' or level='ordinal'."
        )
    warn(
        f"Some dissimilarities are slightly negative, down to {lowest:.3g}. At ratio "
        "level they count as 0. To keep their differences, use level='interval'.",
        DataWarning,
    )


def constant_data_error(where: str = "The data") -> ValueError:
    """Return the error for a matrix whose pairs all have one value."""
    return ValueError(
        f"{where} are constant: every pair has the same value, which says nothing "
        "about a map. Check the input, and remove such a matrix."
    )


def _check_signs(cells: Cells, measurement: Measurement) -> None:
    if measurement.similarity or "ratio" not in measurement.levels:
        return
    if cells.values.min() >= 0:
        return
    ratio = cells.take(measurement.is_ratio(cells.subject, cells.row))
    for _, own in groups_of(ratio.subject):
        check_negatives(ratio.values[own], ratio.values[own].max())


def _spreads_equidistant_objects(data: Proximities, problem: Problem) -> bool:
    """Whether one matrix puts all objects equally far apart, and wants a plain map."""
    if not data.square or data.shape[0] > 1 or problem.measurement.similarity:
        return False
    values = problem.cells.values
    high = values.max()
    equal = high > 0 and high - values.min() <= _CONSTANT * high
    return equal and not problem.model.fits_subjects


def _check_partitions(data: Proximities, problem: Problem) -> None:
    parts = problem.parts
    low = parts.min(problem.cells.values)
    high = parts.max(problem.cells.values)
    constant = high - low <= _CONSTANT * np.abs(high)
    if constant.all():
        if not _spreads_equidistant_objects(data, problem):
            raise constant_data_error()
        warn(
            "The data are constant: all objects are equally far apart. The map spreads "
            "them evenly, and which objects are neighbours means nothing. Check the "
            "input, or choose a metric that tells them apart.",
            DataWarning,
        )
        return
    constant &= parts.sizes > 2  # one or two cells may well be equal
    if constant.any() and problem.measurement.conditionality == "matrix":
        names = data.names(0)[problem.slots[constant]].tolist()
        raise constant_data_error(f"The data of subject(s) {names[:5]}")

    levels = np.array([scaler._level for scaler in problem.scaling.scalers])
    nominal = levels == "nominal"
    if not nominal.any():
        return
    n_categories = Categories(problem.scaling.data).counts[nominal].sum()
    if n_categories > _NEARLY_ALL * parts.sizes[nominal].sum():
        warn(
            "At nominal level each distinct value is a category, and nearly all "
            "values are distinct, so any map fits. Use level='ordinal', or bin "
            "the data into a few categories.",
            DataWarning,
        )


def warn_if_underdetermined(
    data: Proximities, n_cells: int, measurement: Measurement, model: DistanceModel
) -> None:
    """Warn where the cells are too few for the parameters."""
    n_parameters = model.count_parameters(data.n_points, data.shape[0])
    if n_cells < (1 if measurement.metric else _NONMETRIC_CELLS) * n_parameters:
        warn(
            f"There are too few observations ({n_cells}) for the {n_parameters} "
            "parameters, so a good fit means little. Lower n_components, choose a "
            "stronger level or a simpler model, or observe more pairs.",
            DataWarning,
        )
