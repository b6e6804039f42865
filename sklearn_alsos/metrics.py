"""Scores for model selection, and measures of agreement between solutions."""

from typing import Any

import numpy as np
from scipy.linalg import orthogonal_procrustes
from scipy.optimize import linear_sum_assignment
from sklearn.pipeline import Pipeline

from ._fitting.held_out import HeldOut, held_out_loss
from ._fitting.linalg import divide
from ._protocol import CellEstimator
from ._typing import Array

__all__ = ["congruence", "match_columns", "procrustes_align", "rank_sstress_scorer"]


def congruence(A: Any, B: Any, *, match: bool = True) -> Array:
    """Return Tucker's congruence, the cosine, between the columns of two matrices.

    Parameters
    ----------
    A, B : array-like of shape (n, n_components)
    match : bool, default=True
        Pair each column of `A` with its best partner in `B`, whatever its place
        and sign. Otherwise compare the columns as they stand.

    Returns
    -------
    ndarray of shape (n_components,)

    Examples
    --------
    >>> from sklearn_alsos.metrics import congruence
    >>> congruence([[1, 0], [0, 1]], [[0, -2], [3, 0]])
    array([1., 1.])
    """
    cosines = _cosines(A, B)
    if not match:
        return np.diag(cosines).copy()
    return np.abs(cosines[linear_sum_assignment(-np.abs(cosines))])


def match_columns(A: Any, B: Any) -> tuple[Array, Array]:
    """Return the `order` and `signs` that make ``B[:, order] * signs`` most like `A`.

    Examples
    --------
    >>> from sklearn_alsos.metrics import match_columns
    >>> match_columns([[1, 0], [0, 1]], [[0, -2], [3, 0]])
    (array([1, 0]), array([-1.,  1.]))
    """
    cosines = _cosines(A, B)
    rows, order = linear_sum_assignment(-np.abs(cosines))
    return order, np.where(cosines[rows, order] < 0, -1.0, 1.0)


def procrustes_align(
    target: Any, points: Any, *, rotate: bool = True, scale: bool = True
) -> Array:
    """Move `points` as close to `target` as a model's indeterminacy allows.

    Parameters
    ----------
    target, points : array-like of shape (n, n_components)
        Rows where `target` is NaN are carried along without being matched.
    rotate : bool, default=True
        Allow any rotation and reflection, as for Euclidean maps. Otherwise only
        reorder and reflect the axes, as for weighted models.
    scale : bool, default=True
        Allow one overall factor; without `rotate`, one for each axis.

    Returns
    -------
    ndarray of shape (n, n_components)

    Examples
    --------
    >>> from sklearn_alsos.metrics import procrustes_align
    >>> procrustes_align([[1, 1], [3, 1]], [[0, 0], [0, 8]]).round(6)
    array([[1., 1.],
           [3., 1.]])
    """
    target, points = _pair(target, points, allow_nan=True)
    known = ~np.isnan(target).any(axis=1)
    centre = target[known].mean(axis=0)
    goal, moved = target[known] - centre, points - points[known].mean(axis=0)
    if rotate:
        moved = moved @ orthogonal_procrustes(moved[known], goal)[0]
    else:
        order, signs = match_columns(goal, moved[known])
        moved = moved[:, order] * signs
    if scale:
        axis = None if rotate else 0
        size = (moved[known] ** 2).sum(axis=axis)
        factor = divide((goal * moved[known]).sum(axis=axis), size)
        moved = moved * np.where(size > 0, factor, 1.0)
    return moved + centre


def rank_sstress_scorer(estimator: Any, X: Any, y: Any = None) -> float:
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
    """
    while isinstance(estimator, Pipeline):
        X = estimator[:-1].transform(X) if len(estimator) > 1 else X
        estimator = estimator[-1]
    if not isinstance(estimator, CellEstimator):
        raise TypeError(
            "rank_sstress_scorer serves ALSCAL, SUMSCAL, Unfolding and ALSCOMP3, not "
            f"{type(estimator).__name__}. Use that estimator's own score."
        )
    groups = estimator._predict_held_out(X)
    return -held_out_loss(map(_on_rank_scale, groups))


def _on_rank_scale(group: HeldOut) -> HeldOut:
    values, counts = np.unique(group.reference, return_counts=True)
    ranks = (np.cumsum(counts) - counts / 2) / counts.sum()
    return HeldOut(
        np.interp(group.actual, values, ranks),
        np.interp(group.predicted, values, ranks),
        np.repeat(ranks, counts),
    )


def _pair(A: Any, B: Any, allow_nan: bool = False) -> tuple[Array, Array]:
    first, second = np.asarray(A, dtype=float), np.asarray(B, dtype=float)
    if first.shape != second.shape or first.ndim not in (1, 2):
        raise ValueError(
            f"Expected two matrices of one shape, not {first.shape} and {second.shape}."
        )
    usable = np.isfinite(first) | (allow_nan & np.isnan(first))
    if not (usable.all() and np.isfinite(second).all()):
        raise ValueError("The matrices hold NaN or infinity. Drop those rows.")
    return first.reshape(len(first), -1), second.reshape(len(second), -1)


def _cosines(A: Any, B: Any) -> Array:
    first, second = (divide(M, np.abs(M).max(axis=0)) for M in _pair(A, B))
    lengths = np.outer(np.linalg.norm(first, axis=0), np.linalg.norm(second, axis=0))
    return np.clip(divide(first.T @ second, lengths), -1, 1)
