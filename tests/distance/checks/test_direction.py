"""The advice to change `similarity` needs evidence."""

import warnings

import numpy as np
import pytest
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import pdist, squareform

from sklearn_alsos import ALSCAL, SUMSCAL
from sklearn_alsos.datasets import make_proximities

RNG = np.random.default_rng(0)
D = make_proximities(20, noise=0.2, random_state=0).data


def advice(data, estimator=ALSCAL, **params):
    with warnings.catch_warnings(record=True, action="always") as caught:
        estimator(metric="precomputed", level="interval", max_iter=1, **params).fit(
            data
        )
    return [str(w.message) for w in caught if "similarit" in str(w.message)]


def with_diagonal(matrix, value):
    return np.where(np.eye(len(matrix)), value, matrix)


def star(lengths):
    return with_diagonal(np.add.outer(lengths, lengths), 0)


def multipartite(*sizes):
    sides = np.repeat(np.arange(len(sizes)), sizes)
    return shortest_path(1.0 * (sides[:, None] != sides))


DISTANCES = {
    "map": D,
    "star": star(np.minimum(np.arange(13.0), 1)),
    "star with long rays": star(RNG.uniform(5, 6, 15)),
    "star with one outlier": star(np.append(np.ones(14), 1.5)),
    "star round a small map": star(RNG.uniform(5, 9, 20)) + 0.01 * D,
    "bipartite graph": multipartite(8, 9),
    "tripartite graph": multipartite(5, 6, 7),
    "many dimensions": squareform(pdist(RNG.normal(size=(30, 200)))),
    "noise": squareform(RNG.uniform(1, 9, 190)),
    "placeholder on the diagonal": with_diagonal(D, 999),
    "rounding on the diagonal": with_diagonal(D, 1e-15),
    "few objects": with_diagonal(10 - D, 0)[:9, :9],
}
SIMILARITIES = {
    "with a diagonal": 10 - D,
    "few objects with a diagonal": (10 - D)[:6, :6],
    "zero diagonal": with_diagonal(10 - D, 0),
    "rounding on the diagonal": with_diagonal(10 - D, 1e-15),
    "no diagonal": with_diagonal(np.exp(-D), np.nan),
    "ratings": with_diagonal(np.ceil(7 * (1.01 - D / D.max())), 0),
    "holes": np.where(squareform(RNG.uniform(size=190)) > 0.1, 10 - D, np.nan),
    "subjects": [with_diagonal(k - D, 0) for k in (6, 7, 8, 9)],
}


@pytest.mark.parametrize("estimator", [ALSCAL, SUMSCAL])
@pytest.mark.parametrize("name", DISTANCES)
def test_distances_draw_no_advice(name, estimator):
    assert advice(DISTANCES[name], estimator) == []


@pytest.mark.parametrize("name", SIMILARITIES)
def test_similarities_do_until_it_is_taken(name):
    (message,) = advice(SIMILARITIES[name])
    assert "similarity=True" in message
    assert advice(SIMILARITIES[name], similarity=True) == []


@pytest.mark.parametrize("diagonal", [0, 0.001, np.nan])
def test_distances_called_similarities(diagonal):
    (message,) = advice(with_diagonal(D, diagonal), similarity=True)
    assert "similarity=False" in message


def test_codes_have_no_direction():
    ratings = SIMILARITIES["ratings"]
    with warnings.catch_warnings(action="error"):
        assert ALSCAL(metric="precomputed", level="nominal").fit(ratings).rsq_ > 0.8


@pytest.mark.parametrize("seed", range(5))
def test_one_stray_value_is_no_evidence(seed):
    data = squareform(pdist(np.random.default_rng(seed).normal(size=(10, 2)) * [3, 2]))
    data[1, 2] = data[2, 1] = 999
    assert advice(data) == []
