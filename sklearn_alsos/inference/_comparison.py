"""How alike two maps of the same objects are."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator

from .._inputs.arrays import as_floats
from .._inputs.labels import (
    SHOWN,
    find_labels,
    is_default,
    order_like,
    require_unique,
    share_labels,
)
from .._typing import Array
from .._warnings import first_few, warn
from ..exceptions import DataWarning
from ..metrics import procrustes_align
from ._points import (
    Points,
    as_rows,
    has_lost_labels,
    maps_of,
    overlaps_numbering,
    warn_of_flat_axes,
    warn_of_lost_labels,
)
from ._shuffling import Shuffler

#: An extent below this share of the coordinates' size is rounding error.
_COINCIDENT = 1e-13


@dataclass(frozen=True)
class MapComparison:
    """The result of :func:`compare_maps`, for the objects that both maps have.

    Attributes
    ----------
    disparity : float
        From 0 for the same shape, to 1. It is that of :func:`scipy.spatial.procrustes`:
        the residuals' sum of squares, over that of the centred first map.
    pvalue : float
        The share of random pairings of the objects that do as well.
    target : DataFrame of shape (n_objects, n_components)
        The points of the first map.
    aligned : DataFrame of shape (n_objects, n_components)
        Those of the second, moved as near to them as they can be.
    residuals : Series
        The distance between each object's two places, in the first map's units.
    only_in_a, only_in_b : pandas.Index
        The objects that were left out, because the other map lacks them.

    See Also
    --------
    compare_maps : Makes one.

    References
    ----------
    Gower, J. C. (1975). Generalized Procrustes analysis. *Psychometrika* 40, 33-51.

    Jackson, D. A. (1995). PROTEST: a Procrustean randomization test of community
    environment concordance. *Écoscience* 2, 297-303.

    Examples
    --------
    >>> from sklearn_alsos.inference import compare_maps
    >>> compare_maps([0, 1, 2, 4], [0, 1, 3, 4]).residuals.idxmax()
    2
    """

    disparity: float
    pvalue: float
    target: pd.DataFrame = field(repr=False)
    aligned: pd.DataFrame = field(repr=False)
    residuals: pd.Series = field(repr=False)
    only_in_a: pd.Index
    only_in_b: pd.Index


def compare_maps(
    a: Any,
    b: Any,
    *,
    n_permutations: int = 999,
    random_state: int | np.random.RandomState | None = None,
) -> MapComparison:
    """Shift, turn, reflect and resize one map to match another, and test the match.

    This is vegan's ``procrustes`` and ``protest``. The test asks only whether the maps
    are more alike than chance, and supposes that they come from separate data.

    Parameters
    ----------
    a, b : fitted estimator, pipeline or search, or array-like of shape (n_objects, r)
        The objects of Unfolding and ALSCOMP3 are the columns. For an estimator for
        tables, pass the pair ``(estimator, table)``. Objects are matched by label, or
        without labels by position. A map with fewer dimensions gets empty ones, and a
        row with NaN counts as absent.
    n_permutations : int, default=999
        The number of random pairings. If there are no more than that, all are tried.
    random_state : int, RandomState or None, default=None
        Draws the pairings. None is a fixed seed.

    Returns
    -------
    MapComparison

    Warns
    -----
    DataWarning
        If only one map has some objects.

    See Also
    --------
    sklearn_alsos.metrics.congruence : Compares axis by axis, without turning.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn_alsos import ALSCAL
    >>> from sklearn_alsos.inference import compare_maps
    >>> X = load_iris().data
    >>> found = compare_maps(ALSCAL().fit(X[:, :2]), ALSCAL().fit(X[:, 2:]))
    >>> round(found.disparity, 2), found.pvalue
    (0.37, 0.001)
    """
    shuffler = Shuffler(n_permutations, random_state)
    first, second = _read(a, "a"), _read(b, "b")
    names, others = first.names, second.names
    lost = [
        own
        for own, points in ((a, first), (b, second))
        if has_lost_labels(own, points.labels)
    ]
    both_were_frames = sum(hasattr(own, "feature_names_in_") for own in lost) == 2
    if both_were_frames or (lost and not (is_default(names) and is_default(others))):
        warn_of_lost_labels()
    partners = _partners(first, second)
    shared = (partners >= 0) & first.placed & second.placed[partners]
    if shared.sum() < 3:
        raise ValueError(
            f"The maps have {shared.sum()} objects in common, but a comparison takes "
            f"3. One has {names[:SHOWN].tolist()}, and the other "
            f"{others[:SHOWN].tolist()}. Use the same labels, or pass arrays to match "
            "them by position."
        )
    only_in_a = names[first.placed & ~shared]
    only_in_b = others[
        second.placed & ~np.isin(np.arange(len(others)), partners[shared])
    ]
    if len(only_in_a) or len(only_in_b):
        warn(
            f"Only `a` has {first_few(only_in_a.tolist(), SHOWN)}, and only `b` has "
            f"{first_few(only_in_b.tolist(), SHOWN)}. They were left out.",
            DataWarning,
        )

    axes = max(first.axes, second.axes, key=len)
    target, other = (
        np.pad(own, [(0, 0), (0, len(axes) - own.shape[1])])
        for own in (first.values[shared], second.values[partners[shared]])
    )
    x, size = _standardized(target, "a")
    y, _ = _standardized(other, "b")
    for name, given, points in (("a", a, first), ("b", b, second)):
        if isinstance(given, BaseEstimator):
            warn_of_flat_axes(points, f"The points of `{name}`")

    def correlations(orders: Array) -> Array:
        return np.linalg.svd(x.T @ y[orders], compute_uv=False).sum(axis=1)

    gaps = procrustes_align(x, y) - x
    return MapComparison(
        disparity=float(np.sum(gaps**2)),
        pvalue=shuffler.pvalue(correlations, len(x)),
        target=pd.DataFrame(target, names[shared], axes),
        aligned=pd.DataFrame(target + size * gaps, names[shared], axes),
        residuals=pd.Series(
            size * np.linalg.norm(gaps, axis=1), names[shared], name="residual"
        ),
        only_in_a=only_in_a,
        only_in_b=only_in_b,
    )


def _read(given: Any, name: str) -> Points:
    if isinstance(given, BaseEstimator):
        return maps_of(given)[0]
    if isinstance(given, tuple) and given and isinstance(given[0], BaseEstimator):
        return maps_of(*given)[0]
    given, labels = as_rows(given)
    values = as_floats(given, f"`{name}`")
    if values.ndim not in (1, 2) or not values.size or np.isinf(values).any():
        raise ValueError(
            f"`{name}` must be a fitted estimator, or have a row of finite coordinates "
            "for each object."
        )
    return Points(values.reshape(len(values), -1), labels)


def _partners(first: Points, second: Points) -> Array:
    """Return where each point of the first map is in the second, or -1."""
    names, others = first.names, second.names
    n, m = len(names), len(others)
    if names.equals(others):
        return np.arange(n)
    if is_default(names) or is_default(others):
        if n == m and not overlaps_numbering(first.labels, second.labels):
            # The side that is not numbered decides, whichever argument it is.
            own, numbered = sorted((first.labels, second.labels), key=is_default)
            if order_like(own, numbered, "object") is None:
                return np.arange(n)
        elif (is_default(names) and is_default(others)) or not share_labels(
            names, others
        ):
            raise ValueError(
                f"`a` has {n} objects and `b` has {m}. Label the rows of both, or pass "
                "the same objects in the same order."
            )
    require_unique(names, "first map's")
    require_unique(others, "second map's")
    return find_labels(names, others)


def _standardized(points: Array, name: str) -> tuple[Array, float]:
    """Return centred points with a sum of squares of 1, and their former size."""
    largest = np.abs(points).max() or 1.0
    centred = points / largest - np.mean(points / largest, axis=0)
    size = np.linalg.norm(centred)
    if np.abs(centred).max() <= _COINCIDENT:
        raise ValueError(
            f"The shared points of `{name}` all coincide, so it has no shape. Check it."
        )
    return centred / size, float(largest * size)
