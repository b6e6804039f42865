"""The functions of `numpy_kernels`, compiled; see there for what they do.

Importing this imports numba. A kernel is compiled when it is first called with a number
of axes, a precision, and weights or none, and is then cached on disk.

The loops are written for the vectoriser. Indices are unsigned, which spares the test
for negative ones. The number of axes is the length of a tuple, and so a constant. Rows
are swept in whole batches, which leave no remainder, with a weight of 0 beyond the
diagonal. Gathers and scatters have loops of their own.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from ..._typing import Array
from .grid import WIDTH
from .numpy_kernels import Kernels, Scales

_ONE = np.uint64(1)
_BATCH = np.uint64(64)
#: Rows that lie a whole number of pages apart compete for the same place in the cache.
_PADDING = 48


def _compiled(function: Callable[..., Any], **options: Any) -> Any:
    """Release the GIL, so that our own threads can share the jobs."""
    options = {"nogil": True, "fastmath": True, "error_model": "numpy", **options}
    try:
        return numba.njit(function, cache=True, **options)
    except RuntimeError:  # no folder for the cache can be written
        return numba.njit(function, **options)


def _inlined(function: Callable[..., Any]) -> Any:
    return _compiled(function, forceinline=True)


def _exact(function: Callable[..., Any]) -> Any:
    return _compiled(function, fastmath=False)


@_inlined
def _model_value(
    axes: Array, scales: Scales, lift: float, squared: bool, row: int, column: int
) -> float:
    total = lift
    for a in range(len(scales)):
        difference = axes[a, row] - axes[a, column]
        total += scales[a] * difference * difference
    return total if squared else np.sqrt(total)


@_inlined
def _extent(row: int, left: int, width: Any) -> tuple[Any, Any]:
    """Return how many of a row's cells are pairs, and how many are to be swept."""
    count = min(width, row - left)
    return count, min(width, (count + _BATCH - _ONE) // _BATCH * _BATCH)


@_inlined
def _below(j: int, count: int) -> np.bool_:
    """Compare in 32 bits, which fill a vector as single precision does."""
    return np.uint32(j) < np.uint32(count)


@_inlined
def _weight(weights: Array | None, cell: int, is_pair: bool, one: float) -> float:
    weight = one if weights is None else weights[cell]
    return weight if is_pair else one - one


@_compiled
def _sums_by_code(
    job: Array,
    data: Array,
    weights: Array | None,
    axes: Array,
    scales: Scales,
    lift: float,
    squared: bool,
    sums: Array,
) -> float:
    one = axes.dtype.type(1)
    weighted = np.empty(WIDTH, axes.dtype)
    total = 0.0
    for first, top, left, height, width in job:
        for i in range(height):
            row = top + i
            start = first + i * width
            count, swept = _extent(row, left, width)
            squares = one - one
            for j in range(swept):
                model = _model_value(axes, scales, lift, squared, row, left + j)
                weighted[j] = model * _weight(weights, start + j, _below(j, count), one)
                squares += weighted[j] * model
            total += squares
            for j in range(count):
                sums[data[start + j]] += weighted[j]
    return total


@_compiled
def _sums_by_power(
    job: Array,
    data: Array,
    weights: Array | None,
    axes: Array,
    scales: Scales,
    lift: float,
    squared: bool,
    sums: Array,
) -> float:
    one = axes.dtype.type(1)
    total = 0.0
    for first, top, left, height, width in job:
        for i in range(height):
            row = top + i
            start = first + i * width
            count, swept = _extent(row, left, width)
            plain = linear = quadratic = squares = one - one
            for j in range(swept):
                model = _model_value(axes, scales, lift, squared, row, left + j)
                weighted = model * _weight(weights, start + j, _below(j, count), one)
                z = data[start + j]
                squares += weighted * model
                plain += weighted
                linear += weighted * z
                quadratic += weighted * z * z
            sums[0] += plain
            sums[1] += linear
            sums[2] += quadratic
            total += squares
    return total


@_compiled
def _pull(
    job: Array,
    data: Array,
    weights: Array | None,
    axes: Array,
    scales: Scales,
    lift: float,
    squared: bool,
    lookup: Array | None,
    polynomial: tuple[float, float, float],
    shrink: tuple[float, float],
    pulls: Array,
) -> float:
    one = axes.dtype.type(1)
    second = min(1, len(scales) - 1)
    slopes = np.empty(WIDTH, axes.dtype)
    disparities = np.empty(WIDTH, axes.dtype)
    on_columns = np.empty((max(len(scales), 2), WIDTH + _PADDING), axes.dtype)
    residual = 0.0
    for first, top, left, height, width in job:
        on_columns[:] = 0
        for i in range(height):
            row = top + i
            start = first + i * width
            count, swept = _extent(row, left, width)
            if lookup is not None:
                for j in range(swept):
                    disparities[j] = lookup[data[start + j]]

            # The first two axes are pulled in this loop, while the roots are awaited.
            squares = on_first = on_second = one - one
            for j in range(swept):
                model = _model_value(axes, scales, lift, squared, row, left + j)
                if lookup is None:
                    # Codes are typed in this branch too, and would make doubles of all.
                    z = axes.dtype.type(data[start + j])
                    error = (
                        model - polynomial[0] - z * (polynomial[1] + z * polynomial[2])
                    )
                else:
                    error = model - disparities[j]
                weight = _weight(weights, start + j, _below(j, count), one)
                squares += weight * error * error
                slope = weight * (error - shrink[0] * model + shrink[1])
                slope = slope if squared else slope / model
                along_first = slope * (axes[0, row] - axes[0, left + j])
                along_second = slope * (axes[second, row] - axes[second, left + j])
                on_first += along_first
                on_second += along_second
                on_columns[0, j] += along_first
                on_columns[1, j] += along_second
                if len(scales) > 2:
                    slopes[j] = slope
            residual += squares
            pulls[0, row] += on_first
            if second:
                pulls[1, row] += on_second

            for a in range(2, len(scales)):
                on_row = one - one
                for j in range(swept):
                    along = slopes[j] * (axes[a, row] - axes[a, left + j])
                    on_row += along
                    on_columns[a, j] += along
                pulls[a, row] += on_row
        for a in range(len(scales)):
            for j in range(width):
                pulls[a, left + j] -= on_columns[a, j]
    return residual


@_exact
def _encode(
    values: Array, edges: Array, guide: Array, low: float, step: float, codes: Array
) -> None:
    last = len(guide) - 2.0
    for j in range(len(values)):
        codes[j] = min(max((values[j] - low) / step, 0.0), last)
    for j in range(len(values)):
        value = values[j]
        below = np.uint64(guide[codes[j]])
        if value > edges[below]:
            above = np.uint64(guide[codes[j] + _ONE])
            while below < above:
                middle = (below + above) >> _ONE
                if value > edges[middle]:
                    below = middle + _ONE
                else:
                    above = middle
        codes[j] = below + _ONE


@_compiled
def _tally(codes: Array, weights: Array | None, totals: Array) -> None:
    for j in range(len(codes)):
        totals[codes[j]] += 1 if weights is None else weights[j]


@_compiled
def _moments(values: Array, weights: Array | None, sums: Array) -> None:
    total = first = second = third = fourth = 0.0
    for j in range(len(values)):
        z = np.float64(values[j])
        weight = 1.0 if weights is None else np.float64(weights[j])
        total += weight
        first += weight * z
        second += weight * z * z
        third += weight * z * z * z
        fourth += weight * z * z * z * z
    for k, own in enumerate((total, first, second, third, fourth)):
        sums[k] += own


COMPILED = Kernels(_sums_by_code, _sums_by_power, _pull, _encode, _tally, _moments)
