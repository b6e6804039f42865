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
from ._inputs.cells import Cells, spread_order
from ._inputs.series import adapt, check_cell_index, is_cells, object_codes, read_cells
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
#: What makes a candidate complex. An earlier entry outweighs all the later ones.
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
        The number of folds, at least 2.
    random_state : int, RandomState or None, default=None
        Draws the folds. None is a fixed seed.

    See Also
    --------
    sklearn_alsos.as_cells : Lists the cells that are split.

    Examples
    --------
    >>> from sklearn_alsos import as_cells
    >>> from sklearn_alsos.datasets import make_proximities
    >>> from sklearn_alsos.model_selection import CellKFold
    >>> cells = as_cells(make_proximities(10, random_state=0).data)
    >>> [len(test) for _, test in CellKFold(3).split(cells)]
    [15, 15, 15]
    """

    def __init__(
        self,
        n_splits: int = 5,
        *,
        random_state: int | np.random.RandomState | None = None,
    ) -> None:
        require_count(n_splits, "n_splits", 2)
        self.n_splits = n_splits
        self.random_state = random_state

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        """Return `n_splits`."""
        return self.n_splits

    def _iter_test_indices(
        self, X: Any, y: Any = None, groups: Any = None
    ) -> Iterator[Array]:
        """Yield each fold's positions in `X`; the base class trains on the rest."""
        if not isinstance(X, dict | list | tuple):  # whose entries are subjects
            X = adapt(X)
        if not is_cells(X):
            raise ValueError("CellKFold splits cells. Pass as_cells(data) as X.")
        square = _share_objects(X.index)
        cells = read_cells(X, square=square).cells
        # `cells` leaves out the NaN entries of X.
        positions = np.flatnonzero(X.notna())

        generator = np.random.default_rng(draw_seeds(self.random_state, 1))
        order = spread_order(cells, generator, square)
        for fold in np.array_split(order, self.n_splits):
            held = np.zeros(len(cells), dtype=bool)
            held[fold] = True
            held[_indispensable(cells, held, square)] = False
            if not held.any():
                raise ValueError(
                    f"The {len(cells)} cells are too few to spare {self.n_splits} test "
                    "folds. Lower n_splits, or observe more cells."
                )
            yield positions[held]


def _share_objects(index: pd.MultiIndex) -> bool:
    """Whether rows and columns are the same objects: they overlap, but never meet."""
    _, rows, columns = object_codes(check_cell_index(index))
    overlap = np.isin(rows, columns).any()
    meet = (rows == columns).any()
    return bool(overlap and not meet)


def _indispensable(cells: Cells, held: Array, square: bool) -> Array:
    """Return cells that link all objects and include all subjects.

    `held` marks the test cells, shape (n_cells,). They are used as a last resort.
    """
    training_first = np.argsort(held, kind="stable")
    ordered = cells.take(training_first)
    _, first_of_subject = np.unique(ordered.subject, return_index=True)
    needed = np.concatenate([_earliest_links(ordered, square), first_of_subject])
    return training_first[needed]


def _earliest_links(cells: Cells, square: bool) -> Array:
    """Return the positions of the earliest cells that link all the objects.

    The objects are the nodes of a graph, and each cell is an edge whose cost is its
    position. The answer is that graph's minimum spanning tree.
    """
    _, n_rows, n_columns = cells.shape
    # In rectangular data the columns are further nodes, numbered after the rows.
    offset = 0 if square else n_rows
    shape = (offset + n_columns,) * 2
    low = np.minimum(cells.row, cells.column + offset)
    high = np.maximum(cells.row, cells.column + offset)

    # Several cells may join one pair, and a sparse matrix would add up their costs.
    _, earliest = np.unique(np.ravel_multi_index((low, high), shape), return_index=True)
    # Costs start at 1, because 0 means that there is no edge.
    costs = earliest + 1.0
    graph = sparse.csr_matrix((costs, (low[earliest], high[earliest])), shape=shape)
    return minimum_spanning_tree(graph).data.astype(np.int64) - 1


def simplest_within_one_se(cv_results: Mapping[str, Any]) -> int:
    """Choose the simplest candidate within one standard error of the best.

    Pass it as ``refit=`` to a search. The standard error is that of the best
    candidate's mean over the splits. Simplest means, in this order: the fewest
    dimensions, the strongest level, the lowest degree, the simplest model, the
    fewest partitions and a discrete process. The better score breaks ties. With
    several scorers, the first decides.

    Parameters
    ----------
    cv_results : dict
        The ``cv_results_`` of a search.

    Returns
    -------
    int
        The index of the candidate.
    """
    mean_keys = [key for key in cv_results if key.startswith("mean_test_")]
    if not mean_keys:
        raise ValueError("There are no test scores. Pass a search's `cv_results_`.")
    means = np.asarray(cv_results[mean_keys[0]], dtype=float)
    if np.isnan(means).all():
        raise ValueError("Every candidate failed. Use error_score='raise' to see why.")

    best = int(np.nanargmax(means))
    error = _standard_error(cv_results, mean_keys[0].removeprefix("mean_"), best)
    close = np.flatnonzero(means >= means[best] - error)
    params = cv_results["params"]
    return int(min(close, key=lambda i: (_complexity(params[i]), -means[i])))


def _standard_error(cv_results: Mapping[str, Any], score: str, candidate: int) -> float:
    """Return the standard error of a candidate's mean; 0 if there is only one split.

    With `score` "test_rsq", the splits are under "split0_test_rsq" and so on.
    """
    scores = [
        values[candidate]
        for key, values in cv_results.items()
        if key.startswith("split") and key.partition("_")[2] == score
    ]
    if len(scores) < 2:
        return 0.0
    return float(np.std(scores, ddof=1) / np.sqrt(len(scores)))


def _complexity(params: Mapping[str, Any]) -> list[float]:
    """Return a cost for each entry of `_PRIORITY`. Such lists sort simplest first."""
    costs = dict.fromkeys(_PRIORITY, 0.0)
    for path, value in params.items():
        # The path may lead through a pipeline or a scaler: "alscal__level__degree".
        name = path.rpartition("__")[2]
        if name.endswith("level"):
            for level in _each_level(value):
                _add_level(costs, level)
        elif name in _SIMPLEST_FIRST:
            if value in _SIMPLEST_FIRST[name]:
                costs[name] += _SIMPLEST_FIRST[name].index(value)
        elif name in costs:
            # A count, or one for each mode. None sets no limit.
            costs[name] += np.inf if value is None else np.sum(value)
    return list(costs.values())


def _each_level(setting: Any) -> list[Any]:
    """List the levels in a setting, which is one level or one for each partition."""
    if isinstance(setting, dict):
        return list(setting.values())
    if isinstance(setting, list | tuple):
        return list(setting)
    return [setting]


def _add_level(costs: dict[str, float], level: Any) -> None:
    """Add the costs of a level's name or a scaler. "auto" counts as the strongest."""
    if isinstance(level, str) and level == "auto":
        return
    scaler = as_scaler(level, "discrete")
    costs["level"] += scaler._freedom
    costs["degree"] += getattr(scaler, "degree", 0)
    costs["n_knots"] += getattr(scaler, "n_knots", 0)
    costs["process"] += scaler._continuous
