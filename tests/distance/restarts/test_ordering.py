"""Maps on a line, against a search of all orders."""

from itertools import permutations
from unittest.mock import Mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.spatial.distance import pdist, squareform

from sklearn_alsos import ALSCAL
from sklearn_alsos.distance._restarts import ordering
from sklearn_alsos.distance._restarts.ordering import line_points


def best_points(matrix, orders):
    """Return the least-squares points of each order, shape (n_orders, n)."""
    places = np.argsort(orders, axis=1)
    signs = np.sign(places[:, :, None] - places[:, None, :])
    return (signs * matrix).mean(axis=2)


def raw_stress(matrix, points):
    distances = np.abs(points[..., :, None] - points[..., None, :])
    return ((distances - matrix) ** 2).sum(axis=(-2, -1)) / 2


def scattered(seed, n):
    return squareform(pdist(np.random.default_rng(seed).normal(size=(n, 4))))


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 2**32 - 1), st.integers(3, 9))
def test_no_single_move_improves_the_order_that_is_found(seed, n):
    matrix = scattered(seed, n)
    points = line_points(matrix, np.arange(n))[:, 0]
    order = np.argsort(points)
    assert_allclose(points, best_points(matrix, order[None])[0], atol=1e-12)
    moved = [
        np.insert(np.delete(order, i), j, order[i]) for i in range(n) for j in range(n)
    ]
    sizes = (best_points(matrix, np.array(moved)) ** 2).sum(axis=1)
    assert sizes.max() <= points @ points + 1e-9


@pytest.mark.parametrize("seed", range(8))
def test_the_default_fit_has_the_best_of_all_orders(seed):
    matrix = scattered(seed, 8)
    orders = np.array(list(permutations(range(8))))
    least = raw_stress(matrix, best_points(matrix, orders)).min()
    fit = ALSCAL(1, metric="precomputed", loss="stress").fit(matrix)
    assert raw_stress(matrix, fit.embedding_[:, 0]) == pytest.approx(least, rel=1e-5)


def test_a_long_line_is_not_put_in_order_one_move_at_a_time(monkeypatch):
    """Weighing all moves takes time in proportion to n², so it must be rare."""
    rng = np.random.default_rng(0)
    truth = rng.normal(size=(200, 1))
    gains = Mock(wraps=ordering._insertion_gains)
    monkeypatch.setattr(ordering, "_insertion_gains", gains)
    points = line_points(squareform(pdist(truth)), rng.permutation(200))
    assert_allclose(pdist(points), pdist(truth), atol=1e-9)
    assert gains.call_count < 20
