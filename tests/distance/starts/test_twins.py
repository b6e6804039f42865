"""Objects that start together part if their data differ, and only then."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import pdist

from sklearn_alsos import ALSCAL, Unfolding
from sklearn_alsos.datasets import make_preferences


def tree(n, branches):
    links = np.zeros((n, n))
    children = np.arange(1, n)
    links[children, (children - 1) // branches] = 1
    return shortest_path(links, directed=False)


@pytest.mark.parametrize("n", [31, 300])
@pytest.mark.parametrize("weighted", [False, True])
def test_twin_leaves_come_apart_under_stress(weighted, n):
    """Two points at distance 0 are never a minimum of stress (de Leeuw, 1984)."""
    paths = tree(n, 2)
    weights = np.maximum(paths, 1) ** -2 if weighted else None
    model = ALSCAL(metric="precomputed", loss="stress", n_init=1, eps=1e-5)
    assert pdist(model.fit_transform(paths, cell_weight=weights)).min() > 0.02


@pytest.mark.parametrize("level", ["ratio", "ordinal"])
@pytest.mark.parametrize("n_init", [1, "auto"])
def test_true_duplicates_stay_together(n_init, level):
    rows = np.random.default_rng(0).normal(size=(14, 4))
    model = ALSCAL(level=level, loss="stress", n_init=n_init)
    points = model.fit_transform(np.vstack([rows, rows[:3]]))
    assert_allclose(points[14:], points[:3], atol=1e-9 if n_init == 1 else 0.01)


def test_fixed_twins_stay_where_they_were_put():
    paths = tree(15, 2)
    start = np.random.default_rng(0).normal(size=(15, 2))
    start[[8, 10]] = start[[7, 9]]
    fixed = {"embedding": [0, 7, 8]}
    model = ALSCAL(metric="precomputed", loss="stress", init=start, fixed=fixed)
    points = model.fit_transform(paths)
    assert_allclose(points[[7, 8]], start[[7, 8]])
    assert np.linalg.norm(points[9] - points[10]) > 0.1


@pytest.mark.parametrize(
    "params", [{}, {"init": "random", "n_init": 1}], ids=["search", "random"]
)
def test_respondents_with_the_same_answers_get_the_same_place(params):
    ranks = make_preferences(40, 5, noise=0.6, random_state=11).ranks
    _, first, group = np.unique(ranks, axis=0, return_index=True, return_inverse=True)
    model = Unfolding(1, **params)
    points = model.fit_transform(ranks)
    assert_allclose(points, points[first[group]], atol=1e-3)
    assert_allclose(model.transform(ranks), points, atol=1e-3)
