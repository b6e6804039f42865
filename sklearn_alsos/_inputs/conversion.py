"""The public conversion of any input form to cells."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .cells import check_cell_index, is_cells, read_cells, spread_order
from .proximities import Proximities
from .reading import ROUNDING, read_rectangle, read_square
from .stack import read_stack, require_unique, split_subjects

_LONG_COLUMNS = ("subject", "row", "col", "value")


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
    data : matrix, stack, list or dict of matrices, cells, or long DataFrame
        A long DataFrame has the columns ``row``, ``col``, ``value`` and perhaps
        ``subject``; or three or four columns in that order, whose labels are text.
    proximities : bool, default=None
        Whether rows and columns are the same objects. The diagonal is then left
        out, and a symmetric pair is one cell. By default square data are
        proximities, unless their row and column labels have none in common, or they
        are a stack of unlabelled asymmetric matrices with varying diagonals.
    metric : str or callable, default="precomputed"
        Any other value treats `data` as features, and lists their dissimilarities.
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
    if isinstance(data, pd.DataFrame):
        data = _from_long(data)
    if proximities is None:
        proximities = metric != "precomputed" or _are_proximities(data)
    if proximities:
        return cell_series(read_square(data, None, metric, metric_params))
    if metric != "precomputed" or metric_params:
        raise ValueError("A `metric` gives proximities: leave proximities=None.")
    return cell_series(read_rectangle(data))


def _from_long(frame: pd.DataFrame) -> Any:
    """Return the cells of a long table, and any other frame as it is."""
    if set(_LONG_COLUMNS[1:]) <= set(frame.columns):
        frame = frame[[name for name in _LONG_COLUMNS if name in frame]]
    elif frame.shape[1] not in (3, 4) or frame.dtypes.iloc[-2].kind != "O":
        return frame
    codes, levels = zip(
        *(pd.factorize(frame[name]) for name in frame.columns[:-1]), strict=True
    )
    index = pd.MultiIndex(levels=list(levels), codes=list(codes))
    return pd.Series(frame.iloc[:, -1].to_numpy(float, na_value=np.nan), index)


def _are_proximities(data: Any) -> bool:
    if sparse.issparse((split_subjects(data) or ([data], None))[0][0]):
        return True
    if is_cells(data):
        check_cell_index(data.index)
        read = read_cells(data)
        # A triangle lacks its first object among the rows and its last as a column.
        shared = len(read.rows.intersection(read.columns))
        if not (
            read.rows.get_indexer(read.columns)[read.cells.column] == read.cells.row
        ).any():
            return shared > 0
        stack = read.stack()[0]
    else:
        stack = read_stack(data)
    if stack.values.shape[1] != stack.values.shape[2]:
        return False
    if stack.rows is not None and stack.columns is not None:
        numbered = [
            axis.inferred_type == "integer" for axis in (stack.rows, stack.columns)
        ]
        if not any(numbered):
            return bool(stack.rows.map(str).isin(stack.columns.map(str)).any())
    diagonal = np.nan_to_num(np.einsum("kii->ki", stack.values))
    level = np.ptp(diagonal, axis=1).max() <= ROUNDING * np.nanmax(np.abs(stack.values))
    return not stack.stacked or level or read_square(stack.values).symmetric


def cell_series(data: Proximities) -> pd.Series:
    """Return the observed cells in the public form that `as_cells` describes."""
    cells = data.cells()
    cells = cells.take(spread_order(cells, np.random.default_rng(0), data.square))
    skip = 0 if data.stacked or data.shape[0] > 1 else 1
    levels = [data.names(axis).to_flat_index() for axis in range(skip, 3)]
    for level, kind in zip(levels, _LONG_COLUMNS[skip:], strict=False):
        require_unique(level, kind)
    index = pd.MultiIndex(
        levels=levels,
        codes=[cells.subject, cells.row, cells.column][skip:],
        names=_LONG_COLUMNS[skip:3],
    )
    series = pd.Series(cells.values, index, name="value")
    if data.diagonal is not None and np.nan_to_num(data.diagonal).any():
        # Similarities at ratio level are subtracted from their largest value.
        keys = [(k, i) for k in data.names(0) for i in data.names(1)]
        series.attrs["diagonal"] = _Diagonal(zip(keys, data.diagonal.flat, strict=True))
    return series


class _Diagonal(dict[tuple[Any, Any], float]):
    """Self-proximities by (subject, object); pandas copies `attrs` on every slice."""

    def __deepcopy__(self, memo: dict[int, Any]) -> "_Diagonal":
        return self
