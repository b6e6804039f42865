"""Proximities and preferences from planted maps."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.stats import rankdata
from sklearn.utils import Bunch, check_random_state

from .._typing import Array
from ..distance._geometry import MODELS, Configuration, Geometry, make_geometry


def _binned(d: Array, count: int) -> Array:
    return np.ceil(count * rankdata(d) / len(d))


_DISTORTIONS: dict[str | None, Callable[[Array], Array]] = {
    None: lambda d: d,
    "offset": lambda d: d + 2 * d.mean(),
    "cubed": lambda d: d**3,
    "saturating": lambda d: 1 - np.exp(-2 * d / d.mean()),
    "ratings": lambda d: _binned(d, 7),
    "categories": lambda d: np.array([4.0, 1, 6, 3, 7, 2, 5])[
        _binned(d, 7).astype(int) - 1
    ],
}


def make_proximities(
    n_objects: int = 20,
    n_components: int = 2,
    *,
    n_subjects: int | None = None,
    model: str = "euclidean",
    minkowski_p: float = 2,
    noise: float = 0.0,
    distortion: str | None = None,
    missing: float = 0.0,
    random_state: Any = None,
) -> Bunch:
    """Generate dissimilarities from a known map.

    Parameters
    ----------
    n_objects, n_components : int
        The points are standard normal, centred, with unit variance on each axis.
    n_subjects : int, default=None
        None gives one matrix; a number gives a stack.
    model : str, default="euclidean"
        Any model of :class:`~sklearn_alsos.ALSCAL`. Weights are uniform between 0.1
        and 1.9, and then scaled to average 1. Oblique axes meet at cosines of 0.5.
    minkowski_p : float, default=2
        As in :class:`~sklearn_alsos.ALSCAL`.
    noise : float, default=0.0
        The standard deviation of normal errors, over that of the distances.
        Negative results are reflected at 0.
    distortion : str, default=None
        Applied to each matrix after the noise: ``"offset"``, ``"cubed"``,
        ``"saturating"``, ``"ratings"`` (seven points, used equally often) or
        ``"categories"`` (those seven under shuffled codes).
    missing : float, default=0.0
        The probability that a cell is NaN.
    random_state : int, RandomState or None, default=None

    Returns
    -------
    Bunch
        ``data``; the error-free ``distances``; and ``embedding``, with whichever of
        ``subject_weights``, ``object_weights``, ``subject_metrics`` and
        ``axis_cosines`` the model has.

    Examples
    --------
    >>> from sklearn_alsos.datasets import make_proximities
    >>> make_proximities(10, n_subjects=3, model="weighted", random_state=0).data.shape
    (3, 10, 10)
    """
    for name, value, allowed in (
        ("model", model, MODELS),
        ("distortion", distortion, _DISTORTIONS),
    ):
        if value not in allowed:
            raise ValueError(f"`{name}` is one of {list(allowed)}, not {value!r}.")
    if noise < 0 or not 0 <= missing < 1 or n_objects < 2 or not minkowski_p >= 1:
        raise ValueError(
            "Use noise >= 0, 0 <= missing < 1, n_objects >= 2 and minkowski_p >= 1."
        )
    generator = check_random_state(random_state)
    geometry = make_geometry(model, n_components, minkowski_p=minkowski_p)
    m = n_subjects or 1
    truth = _planted(geometry, n_objects, m, generator)
    cells = np.ix_(range(m), range(n_objects), range(n_objects))
    distances = np.sqrt(geometry.squared(truth, *cells))
    chosen = np.tri(n_objects, k=-1, dtype=bool)
    chosen = chosen | chosen.T if geometry.directed else chosen
    data = np.zeros(distances.shape)
    for matrix, exact in zip(data, distances[:, chosen], strict=True):
        errors = noise * exact.std() * generator.normal(size=len(exact))
        values = _DISTORTIONS[distortion](np.abs(exact + errors))
        matrix[chosen] = np.where(
            generator.uniform(size=len(exact)) < missing, np.nan, values
        )
    if not geometry.directed:
        data += data.transpose(0, 2, 1).copy()
    parts, layer = truth.parts(), slice(None) if n_subjects else 0
    return Bunch(
        data=data[layer],
        distances=distances[layer],
        embedding=parts.pop("points"),
        **parts,
    )


def _planted(
    geometry: Geometry, n: int, m: int, generator: np.random.RandomState
) -> Configuration:
    r = geometry.n_components
    points = generator.normal(size=(n, r))
    points = (points - points.mean(axis=0)) / points.std(axis=0)
    w, v = (generator.uniform(0.1, 1.9, (size, r)) for size in (m, n))
    w, v = w / w.mean(axis=0), v / v.mean(axis=0)
    axes = np.linalg.qr(generator.normal(size=(m, r, r)))[0]
    planted = {
        "points": points,
        "subject_weights": w,
        "object_weights": v,
        "subject_metrics": axes * w[:, None, :] @ axes.transpose(0, 2, 1),
        "axis_cosines": (1 + np.eye(r)) / 2,
    }
    names = geometry.neutral(points, m).parts()
    return Configuration(**{name: planted[name] for name in names})


def make_preferences(
    n_rows: int = 40,
    n_columns: int = 12,
    n_components: int = 2,
    *,
    noise: float = 0.0,
    random_state: Any = None,
) -> Bunch:
    """Generate preferences from known ideal points and items, both standard normal.

    Parameters
    ----------
    n_rows, n_columns, n_components : int
        The numbers of respondents, items and dimensions.
    noise : float, default=0.0
        As in :func:`make_proximities`.
    random_state : int, RandomState or None, default=None

    Returns
    -------
    Bunch
        ``data`` (the distances with errors), their ``ranks`` within each row,
        ``embedding`` and ``column_embedding``.

    Examples
    --------
    >>> from sklearn_alsos.datasets import make_preferences
    >>> make_preferences(5, 4, random_state=0).ranks.sum(axis=1)
    array([10., 10., 10., 10., 10.])
    """
    generator = check_random_state(random_state)
    rows, columns = (
        generator.normal(size=(n, n_components)) for n in (n_rows, n_columns)
    )
    exact = np.linalg.norm(rows[:, None] - columns, axis=2)
    data = np.abs(exact + noise * exact.std() * generator.normal(size=exact.shape))
    return Bunch(
        data=data,
        ranks=rankdata(data, axis=1),
        embedding=rows,
        column_embedding=columns,
    )
