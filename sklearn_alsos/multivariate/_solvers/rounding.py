"""The R² of a continuous target that is known only by its categories.

Within a category the untied values copy the model, even on noise, so their fit says
little. The categories' means do not. Their covariance with the model is compared with
the one that they would have if the target were the model plus normal errors, cut into
categories of the same sizes.
"""

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from ..._typing import Array

#: The model's values are put in this many bins, and the target is evaluated at this
#: many points. That leaves errors of about .001 in R².
_BINS = 128
_POINTS = 256
#: The points reach this many standard deviations of the errors beyond the model.
_REACH = 5


def rsq_before_rounding(
    fitted: Array, row_shares: Array, tied: Array, most: float
) -> float:
    """Return the R², at `most` that of the untied values, which explains `tied`.

    Parameters
    ----------
    fitted : shape (n_samples,). The model's values, with mean 0.
    row_shares : shape (n_samples,). The rows' weights, with sum 1.
    tied : shape (n_samples,). The mean target in each row's category.
    """
    fitted = fitted / np.sqrt(row_shares @ fitted**2)
    observed = row_shares @ (fitted * tied)
    values, categories = np.unique(tied, return_inverse=True)
    below = np.cumsum(np.bincount(categories, row_shares))[:-1]
    bins = ((fitted - fitted.min()) / np.ptp(fitted) * (_BINS - 0.5)).astype(int)
    shares = np.bincount(bins, row_shares)
    centres = np.bincount(bins, row_shares * fitted)[shares > 0] / shares[shares > 0]
    shares = shares[shares > 0]

    def surplus(correlation: float) -> float:
        """The expected covariance less the observed. Each cut adds its step's."""
        error = np.sqrt(1 - correlation**2)
        means = correlation * centres
        cuts = np.linspace(
            means[0] - _REACH * error, means[-1] + _REACH * error, _POINTS
        )
        under = ndtr((cuts[:, None] - means) / error) * shares
        moments = np.interp(below, under.sum(axis=1), under @ centres)
        return float(-np.diff(values) @ moments - observed)

    highest = np.sqrt(most)
    if most >= 1 - 1 / _BINS**2 or surplus(highest) <= 0:
        return most
    return brentq(surplus, 0, highest, xtol=1e-9) ** 2 if surplus(0) < 0 else 0.0
