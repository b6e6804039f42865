"""A splitter for cells, and a rule for choosing among the candidates of a search."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree
from sklearn.model_selection import BaseCrossValidator

from ._fitting.guards import require_count
from ._fitting.restarts import draw_seeds
from ._inputs.cells import Cells, is_cells, read_cells, spread_order
from ._typing import Array
from .scaling._levels import as_scaler

__all__ = ["CellKFold", "simplest_within_one_se"]

#: The values of other parameters, from the simplest to the most flexible.
_SIMPLEST_FIRST = {
    "model": (
        "euclidean",
        "replicated",
        "weighted",
        "tucker",
        "asymmetric",
        "generalized",
        "asymmetric_weighted",
    ),
    "conditionality": ("unconditional", "matrix", "row"),
    "process": ("discrete", "continuous"),
    "metric_mds": (True, False),
}
_PRIORITY = (
    "n_components",
    "level",
    "metric_mds",
    "degree",
    "n_knots",
    "model",
    "n_directions",
    "conditionality",
    "process",
)


class CellKFold(BaseCrossValidator):
    """K-fold over cells that keeps every object and subject in each training fold.

    Each fold is spread evenly over the subjects and objects. A cell without which
    the training cells would lose a subject, or no longer link all objects, stays in
    training and is not tested; every other observed cell is tested once.

    Parameters
    ----------
    n_splits : int, default=5
    random_state : int, RandomState or None, default=None
        None is a fixed seed.

    Examples
    --------
    >>> from sklearn_alsos import as_cells
    >>> from sklearn_alsos.datasets import make_proximities
    >>> from sklearn_alsos.model_selection import CellKFold
    >>> cells = as_cells(make_proximities(10, random_state=0).data)
    >>> [len(test) for _, test in CellKFold(3).split(cells)]
    [15, 15, 15]
    """

    def __init__(self, n_splits: int = 5, *, random_state: Any = None) -> None:
        require_count(n_splits, "n_splits", 2)
        self.n_splits = n_splits
        self.random_state = random_state

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        """Return `n_splits`."""
        return self.n_splits

    def _iter_test_indices(
        self, X: Any, y: Any = None, groups: Any = None
    ) -> Iterator[Array]:
        if not is_cells(X):
            raise ValueError("CellKFold splits cells. Pass as_cells(data) as X.")
        square = _share_objects(X.index)
        cells, observed = read_cells(X, square=square).cells, np.flatnonzero(X.notna())
        generator = np.random.default_rng(draw_seeds(self.random_state, 1))
        for fold in np.array_split(
            spread_order(cells, generator, square), self.n_splits
        ):
            held = np.zeros(len(cells), dtype=bool)
            held[fold] = True
            held[_indispensable(cells, held, square)] = False
            if not held.any():
                raise ValueError(
                    f"The {len(cells)} cells are too few to spare {self.n_splits} test "
                    "folds. Lower n_splits, or observe more cells."
                )
            yield observed[held]


def _share_objects(index: pd.MultiIndex) -> bool:
    """Whether rows and columns are the same objects: they overlap, but never meet."""
    rows, columns = (index.get_level_values(k).astype(object) for k in (-2, -1))
    return bool(rows.isin(columns).any() and not (rows == columns).any())


def _indispensable(cells: Cells, held: Array, square: bool) -> Array:
    """Return cells that span all objects and subjects, using few of those held."""
    offset = 0 if square else cells.shape[1]
    size, preferred = offset + cells.shape[2], np.argsort(held, kind="stable")
    ends = np.sort([cells.row[preferred], cells.column[preferred] + offset], axis=0)
    _, first = np.unique(
        np.ravel_multi_index(tuple(ends), (size, size)), return_index=True
    )
    graph = sparse.csr_matrix((first + 1.0, tuple(ends[:, first])), shape=(size, size))
    tree = minimum_spanning_tree(graph).data.astype(int) - 1
    _, one_each = np.unique(cells.subject[preferred], return_index=True)
    return preferred[np.concatenate([tree, one_each])]


def simplest_within_one_se(cv_results: Mapping[str, Any]) -> int:
    """Choose the simplest candidate within one standard error of the best.

    Pass it as ``refit=`` to a search. The standard error is that of the best
    candidate's mean over the splits. Simplest means, in this order: the fewest
    dimensions, the strongest level, the lowest degree, the simplest model, the
    fewest partitions and a discrete process. The better score breaks ties. With
    several scorers, the first decides.

    Returns
    -------
    int
        The index of the candidate.
    """
    name = next(key for key in cv_results if key.startswith("mean_test_"))
    scorer = name.removeprefix("mean_")
    splits = [
        key
        for key in cv_results
        if key.startswith("split") and key.partition("_")[2] == scorer
    ]
    means = np.asarray(cv_results[name], dtype=float)
    if np.isnan(means).all():
        raise ValueError("Every candidate failed. Use error_score='raise' to see why.")
    best = int(np.nanargmax(means))
    scores = [cv_results[key][best] for key in splits]
    error = np.std(scores, ddof=1) / np.sqrt(len(scores)) if len(scores) > 1 else 0.0
    close = np.flatnonzero(means >= means[best] - error)
    return int(
        min(close, key=lambda i: (_complexity(cv_results["params"][i]), -means[i]))
    )


def _complexity(params: Mapping[str, Any]) -> list[float]:
    costs = dict.fromkeys(_PRIORITY, 0.0)
    for path, value in params.items():
        name = path.rpartition("__")[2]
        if name.endswith("level"):
            levels = value.values() if isinstance(value, dict) else value
            for level in levels if isinstance(value, list | tuple | dict) else [value]:
                _add_level(costs, level)
        elif name in _SIMPLEST_FIRST:
            known = _SIMPLEST_FIRST[name]
            costs[name] += known.index(value) if value in known else 0
        elif name in costs:
            costs[name] += np.inf if value is None else np.sum(value)
    return list(costs.values())


def _add_level(costs: dict[str, float], level: Any) -> None:
    if isinstance(level, str) and level == "auto":
        return
    scaler = as_scaler(level, "discrete")
    costs["level"] += scaler._freedom
    costs["degree"] += getattr(scaler, "degree", 0)
    costs["n_knots"] += getattr(scaler, "n_knots", 0)
    costs["process"] += scaler._continuous
