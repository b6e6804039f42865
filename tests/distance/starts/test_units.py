"""Subjects who each saw a few objects, in units of their own."""

import numpy as np
import pytest
from scipy.spatial import procrustes
from scipy.spatial.distance import cdist

from sklearn_alsos import ALSCAL


def arrangements(seed, complete):
    """Each subject spreads a neighbourhood of objects over the whole screen."""
    rng = np.random.default_rng(seed)
    points = rng.normal(size=(18, 2))
    distances = cdist(points, points)
    stack = np.full((18, 18, 18), np.nan)
    for matrix, near in zip(stack, np.argsort(distances)[:, :7], strict=True):
        seen = np.ix_(near, near)
        matrix[seen] = distances[seen] * rng.uniform(50, 100) / distances[seen].max()
    return points, np.concatenate([[distances], stack]) if complete else stack


@pytest.mark.parametrize("seed", range(6))
def test_exact_partial_matrices_leave_an_exact_start_exact(seed):
    points, stack = arrangements(seed, complete=True)
    fit = ALSCAL(metric="precomputed", n_init=1).fit(stack)
    assert fit.sstress_history_[0] < 1e-3
    assert procrustes(points, fit.embedding_)[2] < 1e-6


@pytest.mark.parametrize("seed", range(6))
def test_overlapping_neighbourhoods_alone_give_the_map(seed):
    points, stack = arrangements(seed, complete=False)
    fit = ALSCAL(metric="precomputed", loss="stress", max_iter=2000).fit(stack)
    assert procrustes(points, fit.embedding_)[2] < 1e-3
