"""City-block and other Minkowski distances, against SciPy's."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist, pdist, squareform

from sklearn_alsos import ALSCAL
from sklearn_alsos.datasets import make_proximities
from sklearn_alsos.inference import bootstrap, jackknife
from sklearn_alsos.metrics import congruence
from sklearn_alsos.model_selection import MeasurementSearchCV


def minkowski(p=1, n_components=2, **settings):
    return ALSCAL(n_components, metric="precomputed", minkowski_p=p, **settings)


def uniform(seed, n=20, r=2):
    points = np.random.default_rng(seed).uniform(size=(n, r))
    return points - points.mean(axis=0)


def test_city_block_distances_give_back_their_points_18_times_in_20():
    found = []
    for points in map(uniform, range(20)):
        fit = minkowski().fit(pdist(points, "cityblock"))
        found.append(congruence(points, fit.embedding_).min())
    assert np.sum(np.array(found) > 0.995) >= 18


@pytest.mark.parametrize(
    ("p", "r"), [(1, 1), (1, 2), (1.5, 3), (4, 2), (np.inf, 2), (900, 2)]
)
def test_the_map_has_the_datas_distances_and_places_new_objects(p, r):
    points = uniform(3, 24, r) * 1e3
    data = np.linalg.norm((points[:, None] - points) / 1e3, np.inf if p > 99 else p, 2)
    fit = minkowski(p, r).fit(1e3 * data[4:, 4:])
    placed = np.vstack([fit.transform(1e3 * data[:4, 4:]), fit.embedding_])
    found = np.linalg.norm(placed[:, None] - placed, np.inf if p > 99 else p, 2)
    assert_allclose(found / 1e3, data, atol=2e-3)
    assert fit.summary().figures["minkowski_p"] == p


@pytest.mark.parametrize("p", [1, 3])
def test_weights_are_those_of_scipys_formula(p):
    points = uniform(0, 15)
    weights = np.random.default_rng(0).uniform(0.2, 2, (6, 2))
    data = np.array([cdist(points, points, "minkowski", p=p, w=w) for w in weights])
    fit = minkowski(p, model="weighted", samples="subjects").fit(data[:4])
    assert congruence(points, fit.embedding_).min() > 0.99999
    found = np.vstack([fit.subject_weights_, fit.transform(data[4:])])
    for w, matrix in zip(found, data, strict=True):
        rebuilt = cdist(fit.embedding_, fit.embedding_, "minkowski", p=p, w=w)
        assert_allclose(rebuilt, matrix, atol=1e-4)


def test_the_map_is_not_turned_to_principal_axes():
    points = uniform(1) @ [[1, 0.8], [0, 0.6]]
    fit = minkowski().fit(pdist(points, "cityblock"))
    expected = abs(np.corrcoef(points.T)[0, 1])
    assert expected > 0.6
    assert abs(np.corrcoef(fit.embedding_.T)[0, 1]) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    "method", [jackknife, lambda *a: bootstrap(*a, n_resamples=10)]
)
def test_refits_are_neither_rotated_nor_stretched(method):
    data = make_proximities(
        9, n_subjects=6, minkowski_p=1.3, noise=0.03, random_state=0
    ).data
    estimator = minkowski(1.3, n_init=1)
    regions = method(estimator, data)
    assert np.nanmax(np.abs(regions.replicates - regions.points)) < 0.15

    points = regions.points
    assert_allclose(estimator._align(points, 3 * points[:, ::-1] * [1, -1] + 5), points)
    for matrix in ([[0.96, 0.28], [-0.28, 0.96]], [[1, 0], [0, 1.5]]):
        assert np.abs(estimator._align(points, points @ matrix) - points).max() > 0.1


def test_a_large_fit_keeps_to_its_distances():
    points = uniform(0, 310)
    fit = minkowski(max_pairs=6000).fit(squareform(pdist(points, "cityblock")))
    assert congruence(points, fit.embedding_).min() > 0.9999
    whole = minkowski(1.5, eps=1e-4).fit(squareform(pdist(points, "minkowski", p=1.5)))
    assert congruence(points, whole.embedding_).min() > 0.9999


@pytest.mark.parametrize("p", [1, 2])
def test_a_search_finds_the_true_power(p):
    data = make_proximities(16, minkowski_p=p, noise=0.1, random_state=0).data
    search = MeasurementSearchCV(minkowski(), {"minkowski_p": [1, 2]}, cv=5).fit(data)
    assert search.best_params_["minkowski_p"] == p


def test_noise_predicts_nothing():
    noise = squareform(np.random.default_rng(0).uniform(size=190))
    assert minkowski(n_init=1).fit(noise[:15, :15]).score(noise[15:, :15]) < -0.95


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"p": 0.5}, "minkowski_p"),
        ({"p": np.nan}, "minkowski_p"),
        ({"model": "oblique"}, "right angles, which model='oblique' does not have"),
        ({"model": "generalized"}, "right angles"),
        ({"model": "weighted", "positive_weights": False}, "root of a negative"),
        ({"model": "weighted", "p": np.inf}, "whatever its weight"),
        ({"solver": "als"}, "quadratic in the points.*solver='auto'"),
    ],
)
def test_what_makes_no_sense_is_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        minkowski(**settings).fit(pdist(uniform(0)))


def test_true_anchors_do_not_spoil_the_map():
    losses = []
    for points in map(uniform, range(10)):
        start = np.where(np.arange(20)[:, None] < 3, points, np.nan)
        fit = minkowski(init=start, fixed="embedding").fit(pdist(points, "cityblock"))
        assert_allclose(fit.embedding_[:3], points[:3])
        losses.append(fit.sstress_)
    assert max(losses) < 0.01
