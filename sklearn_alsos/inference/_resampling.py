"""Confidence regions for the points of a map."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from .._fitting.guards import require_count
from .._fitting.restarts import draw_seeds
from .._typing import Array
from ._common import Study, points_of, refit_all


@dataclass(frozen=True)
class Regions:
    """The result of :func:`bootstrap` and :func:`jackknife`.

    Attributes
    ----------
    names : pandas.Index
    points : ndarray of shape (n_points, n_components)
        The fit to all the data.
    replicates : ndarray of shape (n_replicates, n_points, n_components)
        The refits, aligned with it; NaN for a point that was left out.
    covariances : ndarray of shape (n_points, n_components, n_components)
    n_units : int
        The number of independent subjects or objects behind each covariance.
    """

    names: pd.Index
    points: Array
    replicates: Array
    covariances: Array
    n_units: int

    def _radius(self, confidence: float, size: int) -> float:
        """Return the root of Hotelling's T² at this confidence."""
        if not 0 < confidence < 1:
            raise ValueError(f"confidence lies between 0 and 1, not at {confidence}.")
        spare = self.n_units - size
        return float(
            np.sqrt(
                size * (self.n_units - 1) / spare * stats.f.ppf(confidence, size, spare)
            )
        )

    def ellipses(
        self, confidence: float = 0.95, dimensions: tuple[int, int] = (0, 1)
    ) -> pd.DataFrame:
        """Return each ellipse's centre, full width and height, and angle in degrees."""
        axes = list(dimensions)
        if max(axes) >= self.points.shape[1]:
            raise ValueError(f"The map lacks the dimensions {axes}. See `covariances`.")
        values, vectors = np.linalg.eigh(self.covariances[:, axes][:, :, axes])
        height, width = (
            2 * self._radius(confidence, 2) * np.sqrt(np.maximum(values, 0)).T
        )
        angle = np.degrees(np.arctan2(vectors[:, 1, 1], vectors[:, 0, 1]))
        x, y = self.points[:, axes].T
        return pd.DataFrame(
            {"x": x, "y": y, "width": width, "height": height, "angle": angle},
            self.names,
        )

    def contains(self, points: Any, confidence: float = 0.95) -> Array:
        """Return whether each of `points`, already aligned, lies in its region."""
        if np.shape(points) != self.points.shape:
            raise ValueError(f"Pass points of shape {self.points.shape}.")
        gaps = np.asarray(points, dtype=float) - self.points
        squares = np.einsum(
            "ia,iab,ib->i", gaps, np.linalg.pinv(self.covariances), gaps
        )
        return squares <= self._radius(confidence, gaps.shape[1]) ** 2


def _scatter(replicates: Array) -> Array:
    gaps = np.nan_to_num(replicates - np.nanmean(replicates, axis=0))
    return np.einsum("sia,sib->iab", gaps, gaps)


def _resampled(study: Study, target: Array, seed: int) -> Array:
    m = len(study.values)
    chosen = np.random.default_rng(seed).integers(m, size=m)
    return study.align(target, points_of(study.fit(study.values[chosen])))


def bootstrap(
    estimator: Any,
    X: Any,
    *,
    n_resamples: int = 200,
    random_state: Any = None,
    n_jobs: int | None = None,
) -> Regions:
    """Resample subjects, to see how much each point depends on who took part.

    Refits are aligned only as far as the model allows: Euclidean maps are rotated,
    weighted ones only reordered, reflected and stretched along their axes.

    Parameters
    ----------
    estimator : ALSCAL, SUMSCAL, Unfolding or ALSCOMP3
        It is cloned. For ALSCOMP3 the points are the column loadings.
    X : one matrix per subject, in any form that the estimator takes
    n_resamples : int, default=200
    random_state : int, RandomState or None, default=None
        None is a fixed seed.
    n_jobs : int, default=None

    Examples
    --------
    >>> from sklearn_alsos import SUMSCAL
    >>> from sklearn_alsos.datasets import make_proximities
    >>> from sklearn_alsos.inference import bootstrap
    >>> X = make_proximities(n_subjects=8, model="weighted", noise=0.2, random_state=0)
    >>> list(bootstrap(SUMSCAL(), X.data, n_resamples=20).ellipses())
    ['x', 'y', 'width', 'height', 'angle']
    """
    require_count(n_resamples, "n_resamples", 10)
    study = Study.of(estimator, X)
    m, target = len(study.values), points_of(study.original())
    if m <= max(target.shape[1], 2):
        raise ValueError(f"{m} subject(s) are too few to resample. Use jackknife.")
    seeds = draw_seeds(random_state, n_resamples)
    replicates = np.array(refit_all(partial(_resampled, study, target), seeds, n_jobs))
    covariances = _scatter(replicates) / (n_resamples - 1) * m / (m - 1)
    return Regions(study.names(target), target, replicates, covariances, m)


def _left_out(study: Study, target: Array, index: int) -> Array:
    values = np.delete(np.delete(study.values, index, axis=1), index, axis=2)
    aligned = study.align(
        np.delete(target, index, axis=0), points_of(study.fit(values))
    )
    return np.insert(aligned, index, np.nan, axis=0)


def jackknife(estimator: Any, X: Any, *, n_jobs: int | None = None) -> Regions:
    """Leave out each object in turn, to see how much the others' places depend on it.

    Parameters
    ----------
    estimator : ALSCAL or SUMSCAL
        It is cloned.
    X : proximities or features, in any form that the estimator takes
    n_jobs : int, default=None
    """
    study = Study.of(estimator, X)
    if not study.square:
        raise ValueError("jackknife needs square proximities. Use bootstrap.")
    target = points_of(study.original())
    n, r = target.shape
    if n <= r + 3:
        raise ValueError(f"{n} objects are too few to spare one. Lower n_components.")
    replicates = np.array(
        refit_all(partial(_left_out, study, target), range(n), n_jobs)
    )
    return Regions(
        study.names(target),
        target,
        replicates,
        _scatter(replicates) * (n - 2) / (n - 1),
        n - 1,
    )
