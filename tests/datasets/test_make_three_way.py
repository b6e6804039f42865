"""The generator of three-way data plants what it says."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from sklearn_alsos.datasets import make_three_way


def exact(truth):
    parts = truth.subject_weights, truth.row_loadings, truth.column_loadings
    return np.einsum("ka,ia,ja->kij", *parts)


def test_the_data_are_sums_of_triple_products():
    truth = make_three_way(4, 5, 6, 3, random_state=0)
    assert set(truth) == {"data", "row_loadings", "column_loadings", "subject_weights"}
    assert (truth.data.shape, truth.subject_weights.shape) == ((4, 5, 6), (4, 3))
    assert_allclose(truth.data, exact(truth))


@pytest.mark.parametrize(
    ("part", "low", "high"),
    [("row_loadings", -2, 2), ("column_loadings", -2, 2), ("subject_weights", 0, 1)],
)
def test_the_parts_are_uniform(part, low, high):
    values = make_three_way(3, 3, 3, 500, random_state=0)[part].ravel()
    assert stats.kstest(values, "uniform", (low, high - low)).pvalue > 0.01
    assert_allclose([values.min(), values.max()], [low, high], atol=0.02)


def test_errors_are_normal_relative_to_each_subjects_matrix():
    truth = make_three_way(4, 70, 80, noise=0.4, random_state=0)
    for data, model in zip(truth.data, exact(truth), strict=True):
        errors = (data - model).ravel() / (0.4 * model.std())
        assert errors.std() == pytest.approx(1, abs=0.03)
        assert stats.kstest(errors, "norm").pvalue > 0.01


def rank(z):
    return z.ravel().argsort().argsort().reshape(z.shape)


@pytest.mark.parametrize(
    ("distortion", "function"),
    [
        ("cubed", lambda z: z * z * z),
        ("seventh", lambda z: z * (z * z * z) ** 2),
        ("categories", lambda z: np.choose(rank(z) // 3, [1, 3, 2, 4, 5])),
        ("binary", lambda z: rank(z) >= 8),
    ],
)
def test_each_matrix_is_distorted_after_the_noise(distortion, function):
    plain = make_three_way(4, 3, 5, noise=0.3, random_state=0)
    found = make_three_way(4, 3, 5, noise=0.3, distortion=distortion, random_state=0)
    assert_allclose(found.data, [function(matrix) for matrix in plain.data])


def test_cells_go_missing_at_the_given_rate():
    truth = make_three_way(10, 30, 40, missing=0.3, random_state=0)
    holes = np.isnan(truth.data)
    assert holes.mean() == pytest.approx(0.3, abs=0.012)
    assert_allclose(truth.data[~holes], exact(truth)[~holes])


def test_the_seed_decides_the_data():
    first = make_three_way(noise=0.1, random_state=3).data
    assert_array_equal(first, make_three_way(noise=0.1, random_state=3).data)
    assert not np.allclose(first, make_three_way(noise=0.1, random_state=4).data)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("distortion", "ratings"),
        ("noise", -0.01),
        ("missing", -0.01),
        ("missing", 1.01),
    ],
)
def test_impossible_settings_are_refused(name, value):
    with pytest.raises(ValueError, match=name):
        make_three_way(**{name: value})
