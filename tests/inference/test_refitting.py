"""What all the functions that refit an estimator have in common."""

import warnings
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist
from sklearn.decomposition import PCA
from sklearn.exceptions import ConvergenceWarning

from sklearn_alsos import ALSCAL, ALSCOMP3, SUMSCAL, as_cells
from sklearn_alsos.exceptions import DataWarning, DegeneracyWarning
from sklearn_alsos.inference import (
    bootstrap,
    jackknife,
    permutation_test,
    restart_agreement,
)
from tests.inference.refits import COMPLETE, PROFILES, proximities, recording

METHODS = [
    partial(bootstrap, n_resamples=10),
    jackknife,
    partial(permutation_test, n_permutations=2),
    partial(restart_agreement, n_starts=2),
]
FEATURES = np.random.default_rng(0).normal(size=(8, 3)) * [3, 2, 0.5]


@pytest.mark.parametrize("method", METHODS)
def test_the_estimator_and_the_data_are_left_alone(method):
    estimator = ALSCAL(metric="precomputed", n_init=1)
    before = dict(vars(estimator))
    stack = COMPLETE.copy()
    method(estimator, stack)
    assert vars(estimator) == before
    assert_array_equal(stack, COMPLETE)


def test_features_are_turned_into_dissimilarities_once():
    found = jackknife(
        ALSCAL(metric="minkowski", metric_params={"p": 3}, n_init=1), FEATURES
    )
    distances = cdist(FEATURES, FEATURES, "minkowski", p=3)
    expected = jackknife(ALSCAL(metric="precomputed", n_init=1), distances)
    assert_allclose(found.replicates, expected.replicates, atol=1e-8)


def test_the_old_spelling_of_a_nonmetric_fit_is_kept():
    features = np.random.default_rng(0).normal(size=(12, 5))
    result = permutation_test(ALSCAL(metric=False), features, n_permutations=1)
    expected = ALSCAL(level="ordinal").fit(features).sstress_
    assert result.statistic == pytest.approx(expected, rel=1e-6)


def test_cells_give_what_their_matrices_give():
    stack = proximities()
    estimator = ALSCAL(metric="precomputed", n_init=1)
    found = jackknife(estimator, as_cells(stack))
    assert_allclose(found.replicates, jackknife(estimator, stack).replicates, atol=1e-6)


def test_similarities_keep_the_diagonal_from_which_they_are_subtracted():
    found = jackknife(SUMSCAL(similarity=True), 500 - COMPLETE)
    assert_allclose(found.replicates, jackknife(SUMSCAL(), COMPLETE).replicates, 1e-7)


def test_rows_are_folded_into_matrices():
    test = partial(permutation_test, n_permutations=1)
    found = test(ALSCOMP3(n_init=1, matrix_shape=(5, 7)), PROFILES.reshape(6, 35))
    expected = test(ALSCOMP3(n_init=1), PROFILES)
    assert_allclose(found.null_distribution, expected.null_distribution)


def test_only_the_fit_to_the_data_is_verbose():
    recorder, fits = recording(SUMSCAL(verbose=1))
    permutation_test(recorder, COMPLETE, n_permutations=2)
    assert [model.verbose for _, model in fits] == [1, 0, 0]


def test_doubtful_refits_are_reported_once():
    with pytest.warns(ConvergenceWarning) as caught:
        jackknife(ALSCAL(metric="precomputed", max_iter=1), COMPLETE)
    assert len(caught) == 2
    assert "9 of 9 refits" in str(caught[1].message)


def test_the_report_counts_the_doubtful_refits_and_quotes_the_first():
    doubts = {
        2: [DataWarning("beside the point")],
        3: [DataWarning("also"), DegeneracyWarning("first"), ConvergenceWarning("no")],
        6: [ConvergenceWarning("second")],
    }
    turns = iter(range(10))

    class Doubting(SUMSCAL):
        def fit(self, X):
            for doubt in doubts.get(next(turns), []):
                warnings.warn(doubt, stacklevel=1)
            return super().fit(X)

    with pytest.warns(DegeneracyWarning) as caught:
        jackknife(Doubting(), COMPLETE)
    assert [str(w.message) for w in caught] == ["2 of 9 refits warned: first"]
    assert caught[0].filename == __file__


def test_shuffled_data_do_not_warn():
    with pytest.warns(ConvergenceWarning) as caught:
        METHODS[2](ALSCAL(metric="precomputed", max_iter=1), COMPLETE)
    assert len(caught) == 1


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "params",
    [
        {"level": ["ratio"] * 5},
        {"level": ("ratio",) * 5},
        {"level": dict.fromkeys(range(5), "ratio")},
        {"init": np.ones((9, 2))},
    ],
)
def test_settings_tied_to_subjects_or_objects_are_refused(method, params):
    with pytest.raises(ValueError, match="Use one level, and a named `init`"):
        method(ALSCAL(metric="precomputed", **params), COMPLETE)


@pytest.mark.parametrize("method", METHODS)
def test_other_estimators_are_refused(method):
    with pytest.raises(TypeError, match="Pass ALSCAL"):
        method(PCA(), FEATURES)


def test_features_whose_matrix_cannot_fit_in_memory_are_refused():
    features = np.random.default_rng(0).normal(size=(2_000_000, 2))
    two_matrices = 2 * 8 * 2_000_000 * 1_999_999 / 2**30
    with pytest.raises(MemoryError, match=f"Resampling .* {two_matrices:,.1f} GiB"):
        jackknife(ALSCAL(), features)
