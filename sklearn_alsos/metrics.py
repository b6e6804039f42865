"""Scores for model selection, and measures of agreement between solutions."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.linalg import orthogonal_procrustes
from scipy.optimize import linear_sum_assignment
from sklearn.base import BaseEstimator
from sklearn.pipeline import Pipeline
from sklearn.utils.metadata_routing import MetadataRequest

from ._fitting.held_out import HeldOut, held_out_loss
from ._fitting.linalg import divide
from ._inputs.labels import Order, order_like, same_labels
from ._protocol import CellEstimator
from ._typing import Array

__all__ = ["congruence", "match_columns", "procrustes_align", "rank_sstress_scorer"]


def congruence(A: ArrayLike, B: ArrayLike, *, match: bool = True) -> Array:
    """Return Tucker's congruence, the cosine, between the columns of two matrices.

    Parameters
    ----------
    A, B : array-like of shape (n, n_components)
        The columns are not centred. A column of zeros has congruence 0.
    match : bool, default=True
        Pair each column of `A` with its best partner in `B`, whatever its place
        and sign, as :func:`match_columns` does. Otherwise compare the columns as
        they stand.

    Returns
    -------
    ndarray of shape (n_components,)
        One value for each column of `A`.

    Examples
    --------
    >>> from sklearn_alsos.metrics import congruence
    >>> congruence([[1, 0], [0, 1]], [[0, -2], [3, 0]])
    array([1., 1.])
    """
    cosines = _cosines(A, B)
    if not match:
        return np.diag(cosines).copy()
    return np.abs(_best_pairing(cosines)[1])


def match_columns(A: ArrayLike, B: ArrayLike) -> tuple[Array, Array]:
    """Return the `order` and `signs` that make ``B[:, order] * signs`` most like `A`.

    The columns are paired one to one, so that their congruences have the largest sum.

    Parameters
    ----------
    A, B : array-like of shape (n, n_components)

    Returns
    -------
    order : ndarray of shape (n_components,)
        For each column of `A`, the index of its partner in `B`.
    signs : ndarray of shape (n_components,)
        -1 where that partner points the other way, and otherwise 1.

    Examples
    --------
    >>> from sklearn_alsos.metrics import match_columns
    >>> match_columns([[1, 0], [0, 1]], [[0, -2], [3, 0]])
    (array([1, 0]), array([-1.,  1.]))
    """
    order, cosines = _best_pairing(_cosines(A, B))
    return order, np.where(cosines < 0, -1.0, 1.0)


def procrustes_align(
    target: ArrayLike, points: ArrayLike, *, rotate: bool = True, scale: bool = True
) -> Array:
    """Move `points` as close to `target` as a model's indeterminacy allows.

    Parameters
    ----------
    target, points : array-like of shape (n, n_components)
        Rows where `target` is NaN are carried along without being matched.
    rotate : bool, default=True
        Allow any rotation and reflection, as for Euclidean maps. Otherwise only
        reorder and reflect the axes by :func:`match_columns`, as for weighted models.
    scale : bool, default=True
        Allow one overall factor; without `rotate`, one for each axis.

    Returns
    -------
    ndarray of shape (n, n_components)
        The moved points, in their own order, and shifted to the centre of `target`.

    Examples
    --------
    >>> from sklearn_alsos.metrics import procrustes_align
    >>> procrustes_align([[1, 1], [3, 1]], [[0, 0], [0, 8]]).round(6)
    array([[1., 1.],
           [3., 1.]])
    """
    goal, moved = _as_matrices(target, points, allow_nan=True)
    order = _row_order(target, points)
    if order is not None:
        goal = goal[np.argsort(order)]
    known = ~np.isnan(goal).any(axis=1)
    if not known.any():
        raise ValueError("Every row of `target` holds NaN. Give some complete rows.")
    centre = goal[known].mean(axis=0)
    goal = goal[known] - centre
    moved = moved - moved[known].mean(axis=0)

    if rotate:
        rotation, _ = orthogonal_procrustes(moved[known], goal)
        moved = moved @ rotation
    else:
        order, signs = match_columns(goal, moved[known])
        moved = moved[:, order] * signs

    if scale:
        # The least-squares factor is <goal, moved> / <moved, moved>, summed over all
        # coordinates or within each axis. What has no extent is left as it is.
        axis = None if rotate else 0
        products = (goal * moved[known]).sum(axis=axis)
        squares = (moved[known] ** 2).sum(axis=axis)
        moved = moved * np.where(squares > 0, divide(products, squares), 1.0)
    return moved + centre


def rank_sstress_scorer(
    estimator: BaseEstimator, X: Any, y: Any = None, *, cell_weight: Any = None
) -> float:
    """Score held-out cells on the rank scale of the data; use as ``scoring=``.

    Each held-out cell is predicted in the data's own units. Observation and
    prediction then go through the mid-rank distribution of that matrix's training
    cells, and the score is minus the formula 2 loss between them. All candidates
    thus have the same target, which suits ratings with many ties and the choice
    of ``process``.

    Parameters
    ----------
    estimator : fitted ALSCAL, SUMSCAL, Unfolding or ALSCOMP3, or a Pipeline ending so
    X : held-out cells, objects or subjects, as for the estimator's ``score``
    y : ignored
    cell_weight : array-like, default=None
        How much each cell counts, as for the estimator's ``score``. Under metadata
        routing this scorer always asks for it.

    Returns
    -------
    float
        Near 0 is good; -1 or less is no better than a constant.
    """
    while isinstance(estimator, Pipeline):
        if len(estimator) > 1:
            X = estimator[:-1].transform(X)
        estimator = estimator[-1]
    estimator = getattr(estimator, "best_estimator_", estimator)
    if not isinstance(estimator, CellEstimator):
        raise TypeError(
            "rank_sstress_scorer serves ALSCAL, SUMSCAL, Unfolding and ALSCOMP3, not "
            f"{type(estimator).__name__}. Use that estimator's own score."
        )
    groups = estimator._predict_held_out(X, cell_weight)
    return -held_out_loss(map(_on_rank_scale, groups))


def _scorer_request() -> MetadataRequest:
    request = MetadataRequest(owner="rank_sstress_scorer")
    request.score.add_request(param="cell_weight", alias=True)
    return request


# scikit-learn asks any scorer for its requests, even a function.
vars(rank_sstress_scorer)["get_metadata_routing"] = _scorer_request


def _on_rank_scale(group: HeldOut) -> HeldOut:
    """Replace each value by its mid-rank among the training cells, from 0 to 1.

    The mid-rank of a training value is the share of cells below it, plus half the
    share equal to it. It is interpolated between those values, and constant beyond.
    """
    values, counts = np.unique(group.reference, return_counts=True)
    ranks = (np.cumsum(counts) - counts / 2) / counts.sum()
    return HeldOut(
        actual=np.interp(group.actual, values, ranks),
        predicted=np.interp(group.predicted, values, ranks),
        reference=np.repeat(ranks, counts),
        weights=group.weights,
    )


def _as_matrices(
    A: ArrayLike, B: ArrayLike, allow_nan: bool = False
) -> tuple[Array, Array]:
    """Return two finite matrices of one shape; a vector becomes one column.

    With `allow_nan`, `A` may hold NaN.
    """
    first = np.asarray(A, dtype=float)
    second = np.asarray(B, dtype=float)
    if first.shape != second.shape or first.ndim not in (1, 2):
        raise ValueError(
            f"Expected two matrices of one shape, not {first.shape} and {second.shape}."
        )
    usable = np.isfinite(first)
    if allow_nan:
        usable |= np.isnan(first)
    if not (usable.all() and np.isfinite(second).all()):
        raise ValueError("The matrices hold NaN or infinity. Drop those rows.")
    n_rows = len(first)
    return first.reshape(n_rows, -1), second.reshape(n_rows, -1)


def _row_order(A: ArrayLike, B: ArrayLike) -> Order:
    """Return the order that matches B's rows to A's, if both have the same labels."""
    first, second = (getattr(matrix, "index", None) for matrix in (A, B))
    if not (isinstance(first, pd.Index) and isinstance(second, pd.Index)):
        return None
    return order_like(second, first, "row") if same_labels(second, first) else None


def _cosines(A: ArrayLike, B: ArrayLike) -> Array:
    """Return the cosine of each column of `A` (rows) with each of `B` (columns)."""
    first, second = _as_matrices(A, B)
    order = _row_order(A, B)
    if order is not None:
        second = second[order]
    return np.clip(_unit_columns(first).T @ _unit_columns(second), -1, 1)


def _unit_columns(matrix: Array) -> Array:
    # Dividing by the largest entry first keeps the squares within float64's range.
    matrix = divide(matrix, np.abs(matrix).max(axis=0))
    return divide(matrix, np.linalg.norm(matrix, axis=0))


def _best_pairing(cosines: Array) -> tuple[Array, Array]:
    """Return each row's partner among the columns, and their signed cosine."""
    rows, partners = linear_sum_assignment(-np.abs(cosines))
    return partners, cosines[rows, partners]
