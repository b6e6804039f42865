"""The generators of distances plant what they say."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.spatial.distance import cdist, squareform

from sklearn_alsos.datasets import make_preferences, make_proximities

PARTS = {
    "euclidean": set(),
    "weighted": {"subject_weights"},
    "generalized": {"subject_metrics"},
    "asymmetric": {"object_weights"},
    "asymmetric_weighted": {"subject_weights", "object_weights"},
}


@pytest.mark.parametrize("model", PARTS)
def test_distances_follow_from_the_planted_parts(model):
    truth = make_proximities(6, 3, n_subjects=4, model=model, random_state=0)
    assert set(truth) == {"data", "distances", "embedding", *PARTS[model]}
    assert_allclose(truth.embedding.mean(axis=0), [0, 0, 0], atol=1e-15)
    assert_allclose(truth.embedding.var(axis=0), 1)

    w = truth.get("subject_weights", np.ones((4, 3)))
    v = truth.get("object_weights", np.ones((6, 3)))
    metrics = truth.get("subject_metrics", [np.diag(row) for row in w])
    assert_allclose([w.mean(axis=0), v.mean(axis=0)], 1)
    expected = np.empty((4, 6, 6))
    for k, i, j in np.ndindex(4, 6, 6):
        gap = np.sqrt(v[i]) * (truth.embedding[i] - truth.embedding[j])
        expected[k, i, j] = np.sqrt(gap @ metrics[k] @ gap)
    assert_allclose(truth.distances, expected)
    assert_allclose(truth.data, expected)


def test_without_subjects_there_is_one_matrix():
    single = make_proximities(5, model="weighted", noise=0.1, random_state=0)
    stack = make_proximities(
        5, n_subjects=1, model="weighted", noise=0.1, random_state=0
    )
    assert_array_equal(single.data[None], stack.data, strict=True)
    assert_array_equal(single.distances[None], stack.distances, strict=True)


def test_points_are_normal_and_weights_uniform():
    truth = make_proximities(600, 1, model="asymmetric", random_state=0)
    assert stats.kstest(truth.embedding.ravel(), "norm").pvalue > 0.05
    many = make_proximities(3, n_subjects=2000, model="weighted", random_state=0)
    for weights in (truth.object_weights, many.subject_weights):
        assert stats.kstest(weights.ravel(), "uniform", (0.1, 1.8)).statistic < 0.05
        assert weights.max() / weights.min() == pytest.approx(19, rel=0.05)


def test_generalized_metrics_are_weights_on_randomly_turned_axes():
    options = {"n_subjects": 300, "random_state": 0}
    metrics = make_proximities(4, 3, model="generalized", **options).subject_metrics
    weights = make_proximities(4, 3, model="weighted", **options).subject_weights
    assert_allclose(metrics, metrics.swapaxes(1, 2), atol=1e-15)
    values, vectors = np.linalg.eigh(metrics)
    assert_allclose(values, np.sort(weights))
    # A coordinate of a random direction in three dimensions is uniform.
    assert stats.kstest(np.abs(vectors[:, 0, 2]), "uniform").pvalue > 0.01


@pytest.mark.parametrize("model", ["weighted", "asymmetric_weighted"])
def test_errors_are_normal_relative_to_each_subjects_distances(model):
    truth = make_proximities(
        90, 4, n_subjects=3, model=model, noise=0.1, random_state=0
    )
    below = np.tri(90, k=-1, dtype=bool)
    for data, exact in zip(truth.data, truth.distances, strict=True):
        errors = (data - exact) / (0.1 * exact[below | below.T].std())
        assert errors[below].std() == pytest.approx(1, abs=0.03)
        assert stats.kstest(errors[below], "norm").pvalue > 0.01
        mirrored = np.corrcoef(errors[below], errors.T[below])[0, 1]
        assert mirrored == pytest.approx(float(model == "weighted"), abs=0.05)
        assert_array_equal(np.diag(data), 0)


@pytest.mark.parametrize("make", [make_proximities, make_preferences])
def test_negative_values_are_reflected(make):
    exact, slight, heavy = (make(noise=s, random_state=0).data for s in (0, 1e-4, 3))
    unreflected = exact + 3e4 * (slight - exact)
    assert unreflected.min() < -1
    assert_allclose(heavy, np.abs(unreflected), atol=1e-9)


def sevenths(d):
    return 1.0 + np.argsort(np.argsort(d)) // (len(d) // 7)


CODES = dict(enumerate([4, 1, 6, 3, 7, 2, 5], start=1))


@pytest.mark.parametrize(
    ("distortion", "function"),
    [
        ("offset", lambda d: d + 2 * np.mean(d)),
        ("cubed", lambda d: d * d * d),
        ("saturating", lambda d: stats.expon.cdf(d, scale=np.mean(d) / 2)),
        ("ratings", sevenths),
        ("categories", lambda d: [CODES[rating] for rating in sevenths(d)]),
    ],
)
def test_each_matrix_is_distorted_after_the_noise(distortion, function):
    options = {"n_subjects": 2, "model": "weighted", "noise": 0.3, "random_state": 0}
    plain = make_proximities(8, **options)
    distorted = make_proximities(8, distortion=distortion, **options)
    expected = [squareform(function(squareform(matrix))) for matrix in plain.data]
    assert_allclose(distorted.data, expected)
    assert_array_equal(distorted.distances, plain.distances)


@pytest.mark.parametrize(("model", "both"), [("euclidean", 0.2), ("asymmetric", 0.04)])
def test_cells_go_missing_at_the_given_rate(model, both):
    options = {"n_subjects": 2, "model": model, "random_state": 0}
    truth = make_proximities(100, missing=0.2, **options)
    holes = np.isnan(truth.data)
    assert holes.mean() == pytest.approx(0.2, abs=0.012)
    assert (holes & holes.swapaxes(1, 2)).mean() == pytest.approx(both, abs=0.012)
    assert not holes[:, range(100), range(100)].any()
    assert_allclose(truth.data[~holes], truth.distances[~holes])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "tucker"}, "`model` is one of"),
        ({"distortion": "squared"}, "`distortion` is one of"),
        ({"noise": -0.01}, "noise >= 0"),
        ({"missing": -0.01}, "0 <= missing < 1"),
        ({"missing": 1}, "0 <= missing < 1"),
        ({"n_objects": 1}, "n_objects >= 2"),
    ],
)
def test_impossible_settings_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        make_proximities(**options)


def test_two_objects_are_enough():
    assert_allclose(make_proximities(2, 1, random_state=0).data, [[0, 2], [2, 0]])


def test_preferences_are_distances_from_ideal_points_to_items():
    truth = make_preferences(5, 7, 3, random_state=0)
    assert set(truth) == {"data", "ranks", "embedding", "column_embedding"}
    assert (truth.embedding.shape, truth.column_embedding.shape) == ((5, 3), (7, 3))
    assert_allclose(truth.data, cdist(truth.embedding, truth.column_embedding))


def test_preferences_are_ranked_after_their_errors():
    truth = make_preferences(120, 60, 5, noise=0.2, random_state=0)
    exact = cdist(truth.embedding, truth.column_embedding)
    errors = (truth.data - exact).ravel() / (0.2 * exact.std())
    assert errors.std() == pytest.approx(1, abs=0.025)
    for sample in (errors, truth.embedding.ravel(), truth.column_embedding.ravel()):
        assert stats.kstest(sample, "norm").pvalue > 0.01
    assert_array_equal(truth.ranks, 1 + truth.data.argsort().argsort())


@pytest.mark.parametrize("make", [make_proximities, make_preferences])
def test_the_seed_decides_the_data(make):
    first = make(noise=0.1, random_state=3).data
    again = make(noise=0.1, random_state=np.random.RandomState(3)).data
    assert_array_equal(first, again)
    assert not np.allclose(first, make(noise=0.1, random_state=4).data)
