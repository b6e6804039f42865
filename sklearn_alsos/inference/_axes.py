"""Whether subjects differ enough to fix the axes of a weighted model.

Two axes can rotate if all subjects weight them in the same proportion. Errors then
make up a difference between the subjects, and with it a rotation that every resample
repeats. So the differences are tested against their standard errors.
"""

from itertools import combinations

import numpy as np
from scipy import stats

from .._fitting.linalg import divide
from .._typing import Array
from ._distance_fit import DistanceFit
from ._study import observed_cells

#: The share of arbitrary rotations that may pass for real ones.
_SIGNIFICANCE = 0.01


def find_arbitrary_axes(model: DistanceFit | None) -> tuple[int, int] | None:
    """Return two axes whose rotation may be due to errors alone, if there are any.

    Subject k's weights for axes a and b have the angle ``t = atan(w[b] / w[a])``, with
    precision p. Where only errors differ, ``Q = sum(p (t - mean(t))²)`` is chi-square
    with m - 1 degrees of freedom. The fit has turned the axes so that Q is largest,
    which at most doubles those.
    """
    if model is None or not model.formula.axes_rest_on_weights:
        return None
    weights = model.estimator.subject_weights_
    covariances = _weight_covariances(model)
    for a, b in combinations(range(weights.shape[1]), 2):
        pair = weights[:, [a, b]]
        angles = np.arctan2(pair[:, 1], pair[:, 0])
        slopes = divide(pair[:, ::-1] * [-1, 1], np.sum(pair**2, axis=1, keepdims=True))
        own = covariances[:, [a, b]][:, :, [a, b]]
        precisions = divide(1.0, np.einsum("ka,kab,kb->k", slopes, own, slopes))
        n_known = np.count_nonzero(precisions)
        if n_known < 2:
            continue
        gaps = angles - np.average(angles, weights=precisions)
        if stats.chi2.sf(precisions @ gaps**2, 2 * (n_known - 1)) > _SIGNIFICANCE:
            return a, b
    return None


def _weight_covariances(model: DistanceFit) -> Array:
    """Return the covariance of each subject's weights, shape (n_subjects, r, r).

    It is that of a regression of the disparities on the distances' slopes in the
    weights, u² / 2d. It is 0 for a subject with no cell to spare.
    """
    study = model.study
    rows = model.estimator.embedding_
    r = rows.shape[1]
    disparities = np.reshape(model.estimator.disparities_, study.values.shape)
    fitted = observed_cells(disparities, study.square)
    if study.symmetric:
        fitted = np.tril(fitted)
    squares = (rows[:, None] - getattr(model.estimator, "column_embedding_", rows)) ** 2
    covariances = np.zeros((len(disparities), r, r))
    for subject, distances in enumerate(model.formula.distances()):
        cells = fitted[subject]
        if cells.sum() > r:
            slopes = divide(squares[cells], 2 * distances[cells][:, None])
            residuals = disparities[subject][cells] - distances[cells]
            variance = residuals @ residuals / (cells.sum() - r)
            covariances[subject] = variance * np.linalg.pinv(slopes.T @ slopes)
    return covariances
