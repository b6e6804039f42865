"""Subjects who each saw a few objects, in units of their own."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy.spatial import procrustes
from scipy.spatial.distance import cdist, pdist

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


def test_many_subjects_who_saw_a_few_objects_get_no_full_matrix_each():
    """Neither the start nor the search may form the stack, which would take 72 MB."""
    n, n_subjects, seen = 300, 100, 14
    rng = np.random.default_rng(0)
    points = rng.uniform(size=(n, 2))
    first, second = np.triu_indices(seen, 1)
    cells = {}
    for subject in range(n_subjects):
        own = rng.choice(n, seen, replace=False)
        values = pdist(points[own]) * rng.lognormal(0, 0.03, len(first))
        for i, j, value in zip(own[first], own[second], values, strict=True):
            cells[subject, i, j] = value / values.max()
    data = pd.Series(cells).rename_axis(["subject", "row", "column"])
    tracemalloc.start()
    try:
        fit = ALSCAL(loss="stress").fit(data)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert fit.n_starts_ > 3
    assert peak < 25e6
    assert procrustes(points[fit.object_names_], fit.embedding_)[2] < 1e-3
