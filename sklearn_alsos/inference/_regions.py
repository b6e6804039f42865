"""Confidence regions for the points of a map."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._typing import Array
from ._references import CriticalValues, Hotelling

#: Coordinates that differ by less than this share of the largest are equal. It leaves
#: four of float64's sixteen digits to the rounding in a fit and its alignment.
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Regions:
    """The result of :func:`bootstrap` and :func:`jackknife`.

    A point's region holds the places x for which ``T² = (x - p)' inv(S) (x - p)`` is
    at most a critical value, where p is the point and S its covariance. The two
    functions work that value out for the design at hand; see :doc:`/inference`.
    Regions that are constructed directly take it from Hotelling's distribution.

    Attributes
    ----------
    names : pandas.Index
        The label of each point. For several matrices of Unfolding the rows come
        before the columns; for a single one there are only the columns.
    points : ndarray of shape (n_points, n_components)
        The fit to all the data.
    replicates : ndarray of shape (n_replicates, n_points, n_components)
        The refits, aligned with it; NaN for a point that a refit lacked.
    covariances : ndarray of shape (n_points, n_components, n_components)
        The estimated sampling covariance of each point.
    n_units : int
        The number of subjects, respondents or objects behind each covariance.

    See Also
    --------
    bootstrap, jackknife : Make one.
    Intervals : The result for an estimator for tables.

    References
    ----------
    Weinberg, S. L., Carroll, J. D. and Cohen, H. S. (1984). Confidence regions for
    INDSCAL using the jackknife and bootstrap techniques. *Psychometrika* 49, 475-491.

    de Leeuw, J. and Meulman, J. (1986). A special jackknife for multidimensional
    scaling. *Journal of Classification* 3, 97-112.

    Examples
    --------
    >>> from sklearn_alsos import SUMSCAL
    >>> from sklearn_alsos.datasets import make_proximities
    >>> from sklearn_alsos.inference import bootstrap
    >>> X = make_proximities(n_subjects=8, model="weighted", noise=0.2, random_state=0)
    >>> regions = bootstrap(SUMSCAL(), X.data, n_resamples=20)
    >>> list(regions.ellipses())
    ['x', 'y', 'width', 'height', 'angle']
    >>> bool(regions.contains(regions.points).all())
    True
    """

    names: pd.Index
    points: Array
    replicates: Array
    covariances: Array
    n_units: int
    _reference: CriticalValues | None = field(default=None, kw_only=True, repr=False)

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
        radii = np.sqrt(self._limits(confidence, axes))
        diameters = 2 * radii[:, None] * np.sqrt(np.maximum(variances, 0))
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
        return squares <= self._limits(confidence, list(range(gaps.shape[1])))

    def _limits(self, confidence: float, axes: list[int]) -> Array:
        """Return each point's critical value of T² on `axes`, shape (n_points,)."""
        if not 0 < confidence < 1:
            raise ValueError(f"confidence lies between 0 and 1, not at {confidence}.")
        reference = self._reference or Hotelling(self.n_units)
        limits = reference.quantile(confidence, axes)
        return np.broadcast_to(limits, len(self.points))
