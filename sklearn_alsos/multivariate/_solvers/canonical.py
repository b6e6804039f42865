"""Canonical variates of two sets of variables, and the scaling that suits them."""

from typing import NamedTuple

import numpy as np

from ..._fitting.linalg import column_signs, divide
from ..._typing import Array
from .._data.moments import moments_of
from .._data.variables import Variables
from .backfitting import backfit
from .directions import Regression
from .extrapolation import Iterates

#: An eigenvalue of a correlation matrix below this marks a linear dependence. It is
#: far above rounding error, which the inverse of its root would magnify.
_LEAST_EIGENVALUE = 1e-10


class CanonicalPairs(NamedTuple):
    """Each set's weights, shape (n_variables, count), and the pairs' correlations."""

    x_weights: Array
    y_weights: Array
    correlations: Array


def canonical_pairs(correlations: Array, n_first: int, count: int) -> CanonicalPairs:
    """Decompose the correlations between the two sets, once each is whitened."""
    x_whitener = _whitener(correlations[:n_first, :n_first])
    y_whitener = _whitener(correlations[n_first:, n_first:])
    between = x_whitener.T @ correlations[:n_first, n_first:] @ y_whitener
    left, values, right = np.linalg.svd(between)
    x_weights = x_whitener @ left[:, :count]
    y_weights = y_whitener @ right[:count].T
    signs = column_signs(x_weights)
    return CanonicalPairs(x_weights * signs, y_weights * signs, values[:count])


def _whitener(correlations: Array) -> Array:
    """Return the weights of uncorrelated combinations of variance 1.

    Each linear dependence among the variables gives a column of zeros instead.
    """
    values, vectors = np.linalg.eigh(correlations)
    kept = values > _LEAST_EIGENVALUE
    return vectors * divide(kept, np.sqrt(np.abs(values)))


def canonical_regressions(
    n_first: int, count: int, variables: Variables, values: Array
) -> list[Regression]:
    """Return the regression of each variate on the other set."""
    pairs = canonical_pairs(
        moments_of(variables, values).correlations(), n_first, count
    )
    first = range(n_first)
    second = range(n_first, len(variables))
    return [
        *((first, np.pad(own, (len(first), 0))) for own in pairs.y_weights.T),
        *((second, np.pad(own, (0, len(second)))) for own in pairs.x_weights.T),
    ]


def canonical_steps(
    n_first: int, count: int, variables: Variables, values: Array
) -> Iterates:
    """Scale each set in turn to predict the other's canonical variates.

    The mean R² of those regressions starts at the mean squared canonical correlation
    and never exceeds it, so whatever raises the first also raises the second.
    """
    moments = moments_of(variables, values)
    first = range(n_first)
    second = range(n_first, len(variables))
    while True:
        pairs = canonical_pairs(moments.correlations(), n_first, count)
        yield moments.values, float(1 - np.mean(pairs.correlations**2))

        backfit(moments, first, np.pad(pairs.y_weights.T, [(0, 0), (len(first), 0)]))
        pairs = canonical_pairs(moments.correlations(), n_first, count)
        backfit(moments, second, np.pad(pairs.x_weights.T, [(0, 0), (0, len(second))]))
