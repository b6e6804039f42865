"""Confidence regions for the points of a map."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats
from sklearn.base import BaseEstimator

from .._fitting.guards import require_count
from .._fitting.restarts import draw_seeds
from .._typing import Array
from ._study import Study, refit_all

#: Fewer resamples than this say next to nothing about a covariance.
_MIN_RESAMPLES = 10
#: Coordinates that differ by less than this share of the largest are equal. It leaves
#: four of float64's sixteen digits to the rounding in a fit and its alignment.
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Regions:
    """The result of :func:`bootstrap` and :func:`jackknife`.

    A point's region holds the places x for which ``(x - p)' inv(S) (x - p)`` is at
    most a quantile of Hotelling's T², where p is the point and S its covariance.

    Attributes
    ----------
    names : pandas.Index
        The label of each point. In Unfolding the rows come before the columns.
    points : ndarray of shape (n_points, n_components)
        The fit to all the data.
    replicates : ndarray of shape (n_replicates, n_points, n_components)
        The refits, aligned with it; NaN for a point that was left out.
    covariances : ndarray of shape (n_points, n_components, n_components)
        The estimated sampling covariance of each point.
    n_units : int
        The number of independent subjects or objects behind each covariance.
    """

    names: pd.Index
    points: Array
    replicates: Array
    covariances: Array
    n_units: int

    def ellipses(
        self, confidence: float = 0.95, dimensions: tuple[int, int] = (0, 1)
    ) -> pd.DataFrame:
        """Return each point's region in a plane.

        Parameters
        ----------
        confidence : float, default=0.95
            The probability that an ellipse covers its point's true place.
        dimensions : pair of int, default=(0, 1)
            The axes that span the plane, counted from 0.

        Returns
        -------
        DataFrame
            For each point the centre ``x`` and ``y``, the full ``width`` (the longer
            axis) and ``height``, and the ``angle`` of the longer axis in degrees,
            counted from the first dimension towards the second.
        """
        axes = list(dimensions)
        if len(axes) != 2:
            raise ValueError(f"An ellipse needs two `dimensions`, not {axes}.")
        if max(axes) >= self.points.shape[1]:
            raise ValueError(f"The map lacks the dimensions {axes}. See `covariances`.")

        # Shapes (n_points, 2) and (n_points, 2, 2); the smaller variance comes first.
        variances, directions = np.linalg.eigh(self.covariances[:, axes][:, :, axes])
        radius = np.sqrt(self._hotelling(confidence, 2))
        diameters = 2 * radius * np.sqrt(np.maximum(variances, 0))
        longer = directions[:, :, 1]
        columns = {
            "x": self.points[:, axes[0]],
            "y": self.points[:, axes[1]],
            "width": diameters[:, 1],
            "height": diameters[:, 0],
            "angle": np.degrees(np.arctan2(longer[:, 1], longer[:, 0])),
        }
        return pd.DataFrame(columns, self.names)

    def contains(self, points: ArrayLike, confidence: float = 0.95) -> Array:
        """Return whether each of `points` lies in its region, over all dimensions.

        Parameters
        ----------
        points : array-like of shape (n_points, n_components)
            Places already aligned with this map.
        confidence : float, default=0.95
            The probability that a region covers its point's true place.

        Returns
        -------
        ndarray of bool, of shape (n_points,)
        """
        if np.shape(points) != self.points.shape:
            raise ValueError(f"Pass points of shape {self.points.shape}.")
        gaps = np.asarray(points, dtype=float) - self.points
        variances, directions = np.linalg.eigh(self.covariances)
        along_axes = np.einsum("ia,iab->ib", gaps, directions)

        # Along an axis on which the refits never varied, a region is as thin as
        # rounding. A pseudo-inverse would make it infinitely wide there.
        thinnest = _ROUNDING * (np.abs(self.points).max() or 1.0)
        deviations = np.maximum(np.sqrt(np.maximum(variances, 0)), thinnest)
        squares = np.sum((along_axes / deviations) ** 2, axis=1)
        return squares <= self._hotelling(confidence, gaps.shape[1])

    def _hotelling(self, confidence: float, n_dimensions: int) -> float:
        """Return the quantile of T² = p (n - 1) / (n - p) F(p, n - p).

        Here p is the number of dimensions, and n the number of units.
        """
        if not 0 < confidence < 1:
            raise ValueError(f"confidence lies between 0 and 1, not at {confidence}.")
        residual_df = self.n_units - n_dimensions
        quantile = stats.f.ppf(confidence, n_dimensions, residual_df)
        return float(n_dimensions * (self.n_units - 1) / residual_df * quantile)


def bootstrap(
    estimator: BaseEstimator,
    X: Any,
    *,
    n_resamples: int = 200,
    random_state: int | np.random.RandomState | None = None,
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
        The number of refits, at least 10.
    random_state : int, RandomState or None, default=None
        Draws the subjects. None is a fixed seed.
    n_jobs : int, default=None
        The number of fits run side by side. It does not change the result.

    Returns
    -------
    Regions
        With m subjects, a point's covariance is that of its replicates, times
        ``m / (m - 1)``.

    See Also
    --------
    jackknife : Regions from a single matrix.

    Examples
    --------
    >>> from sklearn_alsos import SUMSCAL
    >>> from sklearn_alsos.datasets import make_proximities
    >>> from sklearn_alsos.inference import bootstrap
    >>> X = make_proximities(n_subjects=8, model="weighted", noise=0.2, random_state=0)
    >>> list(bootstrap(SUMSCAL(), X.data, n_resamples=20).ellipses())
    ['x', 'y', 'width', 'height', 'angle']
    """
    require_count(n_resamples, "n_resamples", _MIN_RESAMPLES)
    study = Study.of(estimator, X)
    target = study.original().points
    n_subjects = len(study.values)
    # Hotelling's T² needs more subjects than dimensions, and an ellipse has two.
    if n_subjects <= max(target.shape[1], 2):
        raise ValueError(
            f"{n_subjects} subject(s) are too few to resample. Use jackknife."
        )

    seeds = draw_seeds(random_state, n_resamples)
    replicates = np.array(refit_all(partial(_resampled, study, target), seeds, n_jobs))

    # Resampling reproduces the subjects' variance with divisor m. T² expects m - 1.
    correction = n_subjects / (n_subjects - 1)
    covariances = _scatter(replicates) / (n_resamples - 1) * correction
    return Regions(study.names(target), target, replicates, covariances, n_subjects)


def _resampled(study: Study, target: Array, seed: int) -> Array:
    """Return the aligned map of as many subjects, drawn with replacement."""
    n_subjects = len(study.values)
    chosen = np.random.default_rng(seed).integers(n_subjects, size=n_subjects)
    return study.align(target, study.refit(study.values[chosen]).points)


def jackknife(
    estimator: BaseEstimator, X: Any, *, n_jobs: int | None = None
) -> Regions:
    """Leave out each object in turn, to see how much the others' places depend on it.

    Parameters
    ----------
    estimator : ALSCAL or SUMSCAL
        It is cloned.
    X : proximities or features, in any form that the estimator takes
    n_jobs : int, default=None
        The number of fits run side by side. It does not change the result.

    Returns
    -------
    Regions
        Replicate i lacks object i, so of n objects each has k = n - 1 replicates. Its
        covariance is their sum of squares and products, times ``(k - 1) / k``.

    See Also
    --------
    bootstrap : Regions from several subjects.
    """
    study = Study.of(estimator, X)
    if not study.square:
        raise ValueError("jackknife needs square proximities. Use bootstrap.")
    target = study.original().points
    n_objects, n_components = target.shape
    # In r dimensions, r + 1 objects always fit exactly, and r + 2 have one cell to
    # spare. A refit should have more than that.
    n_units = n_objects - 1
    if n_units <= n_components + 2:
        raise ValueError(
            f"{n_objects} objects are too few to spare one. Lower n_components."
        )

    task = partial(_left_out, study, target)
    replicates = np.array(refit_all(task, range(n_objects), n_jobs))
    covariances = _scatter(replicates) * (n_units - 1) / n_units
    return Regions(study.names(target), target, replicates, covariances, n_units)


def _left_out(study: Study, target: Array, index: int) -> Array:
    """Return the aligned map without one object, with NaN in that object's row."""
    values = np.delete(study.values, index, axis=1)
    values = np.delete(values, index, axis=2)
    others = np.delete(target, index, axis=0)
    aligned = study.align(others, study.refit(values).points)
    return np.insert(aligned, index, np.nan, axis=0)


def _scatter(replicates: Array) -> Array:
    """Return each point's sums of squares and products about its own mean.

    `replicates` has shape (n_replicates, n_points, r), and the result (n_points, r, r).
    A replicate that lacks a point adds nothing to it.
    """
    gaps = np.nan_to_num(replicates - np.nanmean(replicates, axis=0))
    return np.einsum("sia,sib->iab", gaps, gaps)
