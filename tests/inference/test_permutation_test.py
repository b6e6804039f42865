"""What is shuffled, and the p-value that follows."""

from operator import attrgetter

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import chisquare

from benchmarks.coverage import rejected
from sklearn_alsos import ALSCAL, ALSCOMP3, SUMSCAL, Unfolding
from sklearn_alsos.datasets import make_proximities
from sklearn_alsos.inference import permutation_test
from tests.inference.refits import (
    COMPLETE,
    PREFERENCES,
    PROFILES,
    noise,
    proximities,
    recording,
)


def alscal(**params):
    return ALSCAL(metric="precomputed", max_iter=3, **params)


def unfolding(conditionality):
    return Unfolding(level="ratio", conditionality=conditionality, max_iter=3)


SKEWED = proximities("asymmetric")
# The estimator, its data, and whether values stay in their rows.
DESIGNS = {
    "symmetric": (alscal(), proximities(), False),
    "unconditional": (alscal(conditionality="unconditional"), proximities(), False),
    "symmetric rows": (alscal(conditionality="row"), proximities(), False),
    "asymmetric": (alscal(), SKEWED, False),
    "asymmetric rows": (alscal(conditionality="row"), SKEWED, True),
    "preferences": (unfolding("matrix"), PREFERENCES, False),
    "preference rows": (unfolding("row"), PREFERENCES, True),
    "profiles": (ALSCOMP3(n_init=1, max_iter=3), PROFILES, False),
}


def same_values(first, second):
    return np.allclose(np.sort(first), np.sort(second), rtol=1e-14, equal_nan=True)


def minimised_stress(model):
    cells = model.summary()["cells"]
    residuals = cells["disparity"] - cells["distance"]
    return np.linalg.norm(residuals) / np.linalg.norm(cells["disparity"])


def is_symmetric(stack):
    return np.array_equal(stack, stack.swapaxes(1, 2), equal_nan=True)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("design", DESIGNS)
def test_observed_cells_trade_values_within_their_matrix_or_row(design):
    estimator, stack, within_rows = DESIGNS[design]
    recorder, fits = recording(estimator)
    permutation_test(recorder, stack, n_permutations=2)
    assert len(fits) == 3
    assert_allclose(fits[0][0], stack, rtol=1e-14)

    for data, _ in fits[1:]:
        assert_array_equal(np.isnan(data), np.isnan(stack))
        assert same_values(data.reshape(len(data), -1), stack.reshape(len(stack), -1))
        assert same_values(data, stack) is within_rows
        assert is_symmetric(data) is is_symmetric(stack)
        stayed = np.isclose(data, stack, rtol=1e-14)
        assert stayed.mean(axis=(1, 2)).max() < 0.4
        diagonal_stayed = np.diagonal(stayed, axis1=1, axis2=2).all()
        assert diagonal_stayed == isinstance(estimator, ALSCAL)


@pytest.mark.filterwarnings("ignore")
def test_each_matrix_has_its_own_uniform_shuffle():
    recorder, fits = recording(SUMSCAL(1))
    matrix = noise(4, 1)[0]
    permutation_test(recorder, [matrix, matrix], n_permutations=120)
    shuffled = np.array([data for data, _ in fits[1:]])
    _, counts = np.unique(shuffled[:, :, 1, 0], return_counts=True)
    assert len(counts) == 6
    assert chisquare(counts).pvalue > 0.01
    assert np.mean(shuffled[:, 0, 1, 0] == shuffled[:, 1, 1, 0]) < 0.3


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("estimator", "X", "loss_of"),
    [
        (SUMSCAL(), noise(7, 3), attrgetter("sstress_")),
        (alscal(level="ordinal"), noise(8, 1), attrgetter("sstress_")),
        (alscal(loss="stress"), noise(8, 1), minimised_stress),
        (
            ALSCOMP3(n_init=1, max_iter=3),
            np.random.default_rng(1).normal(size=(4, 4, 5)),
            attrgetter("stress_"),
        ),
    ],
)
def test_the_p_value_is_the_rank_of_the_loss_among_the_shuffles(estimator, X, loss_of):
    recorder, fits = recording(estimator)
    result = permutation_test(recorder, X, n_permutations=11)
    losses = np.array([loss_of(model) for _, model in fits])
    assert set(result) == {"statistic", "null_distribution", "pvalue"}
    assert_allclose([result.statistic, *result.null_distribution], losses)
    assert result.pvalue == pytest.approx(np.mean(losses <= losses[0]))
    assert 1 / 12 < result.pvalue < 1


@pytest.mark.filterwarnings("ignore")
def test_shuffles_that_only_rename_the_objects_tie_with_the_data():
    for seed in range(4):
        result = permutation_test(SUMSCAL(1), noise(3, 1, seed), n_permutations=15)
        assert result.pvalue == 1


def test_structure_is_significant_and_noise_is_not():
    truth = make_proximities(
        10, n_subjects=8, model="weighted", noise=0.2, random_state=0
    )
    assert permutation_test(SUMSCAL(), truth.data, n_permutations=19).pvalue == 0.05
    assert sum(rejected(seed) for seed in range(20)) <= 3


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("n_init", "n_starts"), [("auto", 1), (3, 3)])
def test_the_data_and_their_shuffles_get_the_same_starts(n_init, n_starts):
    recorder, fits = recording(alscal(n_init=n_init))
    permutation_test(recorder, noise(8, 1), n_permutations=2)
    assert [model.n_starts_ for _, model in fits] == [n_starts] * 3


def test_the_shuffles_follow_the_seed():
    def null(**options):
        result = permutation_test(SUMSCAL(), COMPLETE, n_permutations=3, **options)
        return result.null_distribution

    assert_array_equal(null(), null())
    assert_array_equal(null(random_state=5), null(random_state=5))
    assert len({*null(), *null(random_state=5)}) == 6


def test_at_least_one_permutation_is_needed():
    assert permutation_test(SUMSCAL(), COMPLETE, n_permutations=1).pvalue == 0.5
    with pytest.raises(ValueError, match="n_permutations must be an integer from 1"):
        permutation_test(SUMSCAL(), COMPLETE, n_permutations=0)
