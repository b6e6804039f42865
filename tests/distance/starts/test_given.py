"""Starts that the user gives, in whole or in part, and random ones."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import pdist, squareform

from tests.distance.definitions import Definition, squared_distances
from tests.distance.planted import alscal, plant, unfolding

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")


@pytest.mark.parametrize("solver", ["auto", "als"])
@pytest.mark.parametrize(
    "model", ["euclidean", "weighted", "asymmetric_weighted", "generalized"]
)
def test_the_history_begins_at_the_given_values(model, solver):
    case = plant(model, m=3, noise=0.1, missing=0.1)
    given = plant(model, m=3, seed=1).truth
    fit = alscal(model=model, solver=solver, init=given, max_iter=1)
    fit.fit(case.data, cell_weight=case.weights)
    start = squared_distances(3, **given)
    expected = Definition(fit, case.data, case.weights).loss(start)
    assert fit.sstress_history_[0] == pytest.approx(expected)


@pytest.mark.parametrize("loss", ["sstress", "stress"])
def test_one_ratio_matrix_begins_at_the_points_given_to_fit(loss):
    data, given = plant(noise=0.1).data, 50 + plant(r=3, seed=1).truth["embedding"]
    fit = alscal(loss=loss, max_iter=1).fit(data, init=given)
    expected = Definition(fit, data).loss(squared_distances(1, given))
    assert fit.sstress_history_[0] == pytest.approx(expected)


@pytest.mark.parametrize("m", [1, 2])
def test_points_left_out_of_init_come_from_the_rational_start(m):
    case = plant(m=m)
    given = 30 * case.truth["embedding"] @ [[0.6, 0.8], [0.8, -0.6]] + 100
    given[4:] = np.nan
    fit = alscal(init=given, max_iter=1).fit(case.data)
    assert fit.sstress_history_[0] < 2e-7


def test_respondents_left_out_of_init_come_from_the_rational_start():
    case = plant(n=14, columns=9)
    given = {"column_embedding": case.truth["column_embedding"]}
    fit = unfolding(level="ratio", init=given, fixed=list(given), max_iter=1)
    assert_allclose(fit.fit(case.data).embedding_, case.truth["embedding"], atol=1e-6)


@pytest.mark.parametrize("side", [1, -1])
def test_a_start_on_the_wrong_side_of_its_anchors_is_mirrored(side):
    points = np.abs(plant().truth["embedding"]) + np.array([0, 2])
    points[:3] = [[0, 0], [7, 0], [3, 0.1]]
    given = points * [1, side]
    given[:3] = points[:3]
    fit = alscal(init=given, fixed={"embedding": [0, 1, 2]})
    assert_allclose(fit.fit(squareform(pdist(points))).embedding_, points, atol=1e-5)


@pytest.mark.parametrize("m", [1, 2])
def test_a_dimension_that_the_data_do_not_need_stays_empty(m):
    fit = alscal(3).fit(plant(m=m).data)
    assert_array_equal(fit.embedding_[:, 2], 0)


@pytest.mark.parametrize("m", [1, 2])
def test_further_starts_are_random_and_the_best_is_kept(m):
    data = plant(m=m, r=3, noise=0.1).data
    settings = {"init": "random", "random_state": 0, "loss": "stress", "eps": 1e-6}
    losses = [
        alscal(1, **settings | {"n_init": count}).fit(data).sstress_history_[-1]
        for count in (1, 2, 12)
    ]
    assert losses[0] > losses[1] > losses[2]
    firsts = [
        alscal(**settings | {"random_state": seed}).fit(data).sstress_history_[0]
        for seed in (0, 0, 1)
    ]
    assert firsts[0] == firsts[1] != firsts[2]


def test_random_starts_keep_what_is_fixed():
    case = plant("weighted", m=3, noise=0.1)
    fixed = {"embedding": [1, 2, 5], "subject_weights": None}
    given = case.truth | {"embedding": case.truth["embedding"].copy()}
    given["embedding"][6:] *= -1
    fit = alscal(model="weighted", init=given, fixed=fixed, n_init=5, eps=1e-6)
    fit.fit(case.data)
    assert_allclose(fit.embedding_[[1, 2, 5]], given["embedding"][[1, 2, 5]])
    assert_allclose(fit.subject_weights_, given["subject_weights"])
