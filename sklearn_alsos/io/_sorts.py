"""Card sorts and free sorting."""

from collections.abc import Hashable
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from .._fitting.memory import require_memory
from .._inputs.frames import with_row_labels
from .._inputs.labels import SHOWN, require_unique
from .._inputs.table import as_variables
from .._warnings import first_few, warn
from ..exceptions import DataWarning


def from_sorts(table: Any) -> dict[Hashable, pd.DataFrame]:
    """Turn each sorter's piles into a matrix of dissimilarities.

    Parameters
    ----------
    table : DataFrame or array-like of shape (n_objects, n_sorters)
        The name or the number of the pile that each sorter put each object in. Piles
        belong to their sorter: one's "A" has nothing to do with another's. A missing
        value or blank text leaves the object unsorted.

    Returns
    -------
    dict of DataFrame of shape (n_objects, n_objects)
        By sorter: 0 for two objects in one pile, 1 for two in different piles, and NaN
        where either was left unsorted.

    Warns
    -----
    DataWarning
        If a sorter put no two objects together, or no two apart. A fit refuses such a
        matrix, unless it is unconditional.

    See Also
    --------
    sklearn_alsos.ALSCAL : Takes the result, with ``metric="precomputed"``. Choose
        ``loss="stress"``: SSTRESS distorts the map of such data more.

    Examples
    --------
    >>> import pandas as pd
    >>> from sklearn_alsos.io import from_sorts
    >>> piles = pd.DataFrame(
    ...     {"Ann": ["hot", "hot", "cold", None], "Bo": [1, 2, 2, 1]},
    ...     index=["tea", "cocoa", "milk", "juice"],
    ... )
    >>> from_sorts(piles)["Ann"]
           tea  cocoa  milk  juice
    tea    0.0    0.0   1.0    NaN
    cocoa  0.0    0.0   1.0    NaN
    milk   1.0    1.0   0.0    NaN
    juice  NaN    NaN   NaN    NaN
    """
    if isinstance(table, str | PathLike):
        raise TypeError("Pass a table, such as pd.read_csv(path, index_col=0).")
    table = as_variables(table)
    if np.ndim(table) not in (1, 2) or len(table) < 2 or not table.size:
        raise ValueError(
            f"The table has the shape {np.shape(table)}. Give it a row for each of two "
            "or more objects, and a column for each sorter."
        )
    table = with_row_labels(
        pd.DataFrame(table)
        if table.ndim == 1 or isinstance(table, np.ndarray)
        else table
    )
    require_unique(table.index, "object")
    require_unique(table.columns, "sorter")
    n, m = table.shape
    require_memory(
        8 * m * n * n, f"{m:,} sorts of {n:,} objects", "Pass fewer sorters."
    )

    matrices = {}
    silent = []
    for sorter, column in table.items():
        piles = pd.factorize(column.astype(object).map(_pile_name))[0]
        matrix = (piles[:, None] != piles).astype(float)
        matrix[piles < 0] = matrix[:, piles < 0] = np.nan
        matrices[sorter] = pd.DataFrame(matrix, table.index, table.index, copy=False)
        if not 1 < piles.max() + 1 < np.count_nonzero(piles >= 0):
            silent.append(sorter)
    if silent:
        warn(
            f"The sorters {first_few(silent, SHOWN)} put no two objects together, or "
            "no two apart, which says nothing about a map. Remove them. If such a "
            "column holds the objects' names, make it the index.",
            DataWarning,
        )
    return matrices


def _pile_name(pile: Any) -> Any:
    """Spaces round a name do not count, and 2, 2.0 and "2" are one pile."""
    if pd.isna(pile):
        return None
    return str(pile).strip().removesuffix(".0") or None
