"""The public conversion of any input form to cells."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._warnings import silenced
from ..exceptions import DataWarning
from .cells import Cells, scrambled
from .labels import find_labels, is_default, require_unique, share_labels
from .origin import can_travel
from .proximities import Proximities
from .reading import read_rectangle, read_square
from .series import LONG_COLUMNS, Diagonal, Origin, adapt, is_cells, read_cells
from .stack import Stack, read_stack, split_subjects
from .symmetry import ROUNDING, signs_of_objects


def as_cells(
    data: Any,
    *,
    proximities: bool | None = None,
    metric: Any = "precomputed",
    metric_params: dict[str, Any] | None = None,
) -> pd.Series:
    """List the observed cells, so that scikit-learn's splitters can hold some out.

    The cells come in a fixed, scrambled order in which every stretch is spread over
    all subjects, rows and columns, so ``cv=5`` needs no shuffling.

    Parameters
    ----------
    data : matrix, condensed vector, stack, list or dict of those, cells or long table
        A long table is a pandas, polars or Arrow frame. It has the columns ``row``,
        ``col``, ``value`` and perhaps ``subject``; or three or four columns in that
        order, whose labels are text.
    proximities : bool, default=None
        Whether rows and columns are the same objects. The diagonal is then left
        out, and a symmetric pair is one cell. By default square data are
        proximities, unless their row and column labels have none in common (and they
        are not symmetric with a constant diagonal), or they are a stack of
        unlabelled asymmetric matrices with varying diagonals.
    metric : str or callable, default="precomputed"
        Any other value treats `data` as features, and lists their dissimilarities.
        The cells remember the features, so a fit to them can ``transform`` new ones.
    metric_params : dict, default=None
        Further arguments for `metric`.

    Returns
    -------
    pandas.Series
        Indexed by ``(row, col)`` or ``(subject, row, col)``.

    Examples
    --------
    >>> from sklearn_alsos import as_cells
    >>> as_cells([[0, 3, 4], [3, 0, 5], [4, 5, 0]]).sort_index().to_dict()
    {(1, 0): 3.0, (2, 0): 4.0, (2, 1): 5.0}
    """
    data = adapt(data, features=metric != "precomputed")
    if proximities is None:
        proximities = metric != "precomputed" or _are_proximities(data)
    if proximities:
        read = read_square(data, None, metric, metric_params)
        series = cell_series(read)
        if can_travel(read) or read.origin is not None:
            series.attrs["origin"] = Origin(read.origin or read)
        return series
    if metric != "precomputed" or metric_params:
        raise ValueError("A `metric` gives proximities: leave proximities=None.")
    return cell_series(read_rectangle(data))


def _are_proximities(data: Any) -> bool:
    """Guess whether rows and columns are the same objects, as `as_cells` describes."""
    if not is_cells(data):
        members, _ = split_subjects(data, condensed=True) or ([data], None)
        first = adapt(members[0])
        if sparse.issparse(first):
            return first.shape[0] == first.shape[-1]
        if np.ndim(first) == 1:
            return True
        with silenced(DataWarning):
            # Any doubt about the labels is reported when the data are read for good.
            return _look_like_proximities(read_stack(data))
    read = read_cells(data)
    own_rows = find_labels(read.columns, read.rows)[read.cells.column]
    if (own_rows == read.cells.row).any():
        return _look_like_proximities(read.stack()[0])
    # A triangle lacks its first object among the rows and its last as a column.
    return share_labels(read.rows, read.columns)


def _look_like_proximities(stack: Stack) -> bool:
    if stack.values.shape[1] != stack.values.shape[2]:
        return False
    rows, columns = stack.rows, stack.columns
    if rows is not None and columns is not None and _named(rows) and _named(columns):
        # As in a fit, the data must vouch for labels that have nothing in common.
        return share_labels(rows, columns) or signs_of_objects(stack.values[0]) == 2
    diagonal = np.nan_to_num(np.einsum("kii->ki", stack.values))
    level = np.ptp(diagonal, axis=1).max() <= ROUNDING * np.nanmax(np.abs(stack.values))
    return not stack.stacked or level or read_square(stack.values).symmetric


def _named(labels: pd.Index) -> bool:
    return labels.inferred_type != "integer" and not is_default(labels)


def cell_series(data: Proximities, cells: Cells | None = None) -> pd.Series:
    """Return some `cells` of the data, or all, in the form that `as_cells` gives."""
    if cells is None:
        cells = scrambled(data.cells(), data.square)
    # The level of the subjects is skipped if the input had no such axis.
    skip = 0 if data.stacked or data.shape[0] > 1 else 1
    levels = [data.names(axis).to_flat_index() for axis in range(skip, 3)]
    for level, kind in zip(levels, LONG_COLUMNS[skip:], strict=False):
        require_unique(level, kind)
    index = pd.MultiIndex(
        levels=levels,
        codes=[cells.subject, cells.row, cells.column][skip:],
        names=LONG_COLUMNS[skip:3],
    )
    series = pd.Series(cells.values, index, name="value")
    if data.diagonal is not None and np.nan_to_num(data.diagonal).any():
        # Similarities at ratio level are subtracted from their largest value.
        keys = [(k, i) for k in data.names(0) for i in data.names(1)]
        series.attrs["diagonal"] = Diagonal(zip(keys, data.diagonal.flat, strict=True))
    return series
