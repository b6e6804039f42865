"""Confidence limits from replicates.

Throughout, `replicates` has shape (n_resamples, n_estimates), with NaN where a refit
had no value, and `support` is the number of independent units behind each estimate.
"""

import numpy as np
from scipy import stats

from .._typing import Array


def standard_errors(replicates: Array, support: Array) -> Array:
    """Return the replicates' deviation, with the divisor m - 1 for m units."""
    return np.nanstd(replicates, axis=0, ddof=1) * np.sqrt(support / (support - 1))


def percentile_limits(replicates: Array, support: Array, confidence: float) -> Array:
    """Return the expanded percentile interval, shape (2, n_estimates).

    Plain percentiles are too narrow for few units, as z is beside Student's t. So the
    tails are those beyond ``z = sqrt(m / (m - 1)) t(m - 1)``. Of B replicates, the
    k-th stands at the probability k / (B + 1). A tail smaller than the first of these
    is reached by going on from the extreme replicate, as for a normal variable.
    """
    critical = stats.t.isf((1 - confidence) / 2, support - 1)
    critical *= np.sqrt(support / (support - 1))
    counts = np.count_nonzero(~np.isnan(replicates), axis=0)
    tails = np.maximum(stats.norm.sf(critical), 1 / (counts + 1))
    shortfalls = np.maximum(critical - stats.norm.isf(1 / (counts + 1)), 0)
    extensions = shortfalls * np.nanstd(replicates, axis=0, ddof=1)

    limits = np.empty((2, len(support)))
    for j, tail in enumerate(tails):
        own = replicates[~np.isnan(replicates[:, j]), j]
        limits[:, j] = np.quantile(own, [tail, 1 - tail], method="weibull")
    return limits + np.outer([-1, 1], extensions)


def debiased_limits(
    estimates: Array, replicates: Array, support: Array, confidence: float
) -> Array:
    """Return t intervals about the estimates less their bias, shape (2, n_estimates).

    What a fit maximises is too high in the sample, and as much higher again in the
    resamples, so percentiles would have the bias twice. The finite number of
    replicates adds to the error of the centre, and takes degrees of freedom.
    """
    counts = np.count_nonzero(~np.isnan(replicates), axis=0)
    centres = 2 * estimates - np.nanmean(replicates, axis=0)
    errors = standard_errors(replicates, support) * np.sqrt(1 + 1 / counts)
    freedom = 1 / (1 / (counts - 1) + 1 / (support - 1))
    margins = stats.t.isf((1 - confidence) / 2, freedom) * errors
    return np.array([centres - margins, centres + margins])
