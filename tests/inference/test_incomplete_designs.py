"""Resamples that lack a point, a subject's cells, or a link between two groups."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_alsos import ALSCAL, ALSCOMP3, Unfolding
from sklearn_alsos.datasets import make_preferences, make_proximities, make_three_way
from sklearn_alsos.exceptions import DataWarning
from sklearn_alsos.inference import bootstrap, jackknife
from tests.inference.refits import labelled, rotated

PLAIN = ALSCAL(metric="precomputed", n_init=1)


def seen_in_part(subsets, n_objects):
    """Return a planted map, and a nearly exact matrix for each subset of it."""
    truth = make_proximities(
        n_objects, n_subjects=len(subsets), noise=0.02, random_state=3
    )
    stack = np.full(truth.data.shape, np.nan)
    for own, full, subset in zip(stack, truth.data, subsets, strict=True):
        own[np.ix_(subset, subset)] = full[np.ix_(subset, subset)]
    return truth.embedding, stack


def test_an_object_that_one_subject_saw_is_missing_from_some_resamples():
    _, stack = seen_in_part([range(8)] + [range(7)] * 4, 8)
    names = list("abcdefgh")
    with pytest.warns(DataWarning, match=r"too small.*1 point\(s\) \(\['h'\]\)"):
        regions = bootstrap(PLAIN, labelled(stack, names, names), n_resamples=30)
    lacking = np.isnan(regions.replicates[:, :, 0])
    assert not lacking[:, :7].any()
    assert lacking[:, 7].mean() == pytest.approx(0.8**5, abs=0.2)
    assert np.nanmax(np.abs(regions.replicates - regions.points)) < 0.1
    placed = regions.replicates[~lacking[:, 7], 7]
    assert_allclose(regions.covariances[7], np.cov(placed.T) * 5 / 4)
    assert np.isfinite(regions.ellipses()).all(axis=None)


def test_a_resample_that_falls_apart_keeps_its_larger_group():
    _, stack = seen_in_part([range(6)] * 2 + [range(6, 10)] * 2 + [range(10)], 10)
    with pytest.warns(DataWarning, match="too few observations to place"):
        regions = bootstrap(PLAIN, stack, n_resamples=30)
    patterns = {tuple(row) for row in np.isnan(regions.replicates[:, :, 0])}
    assert (False,) * 6 + (True,) * 4 in patterns
    assert np.nanmax(np.abs(regions.replicates - regions.points)) < 0.2


def test_subjects_who_each_judged_one_pair_are_resampled():
    pairs = [(i, j) for i in range(7) for j in range(i)] * 5
    truth, stack = seen_in_part(pairs, 7)
    estimator = ALSCAL(metric="precomputed", conditionality="unconditional", n_init=1)
    for regions in (
        bootstrap(estimator, stack, n_resamples=10),
        jackknife(estimator, stack),
    ):
        assert regions.contains(rotated(regions.points, truth)).mean() > 0.8
        assert regions.ellipses()["width"].median() < 0.2 * regions.points.std()


def test_the_jackknife_drops_a_subject_who_is_left_without_cells():
    _, stack = seen_in_part([range(8), range(8), [0, 1]], 8)
    regions = jackknife(PLAIN, stack)
    assert_array_equal(np.isnan(regions.replicates[:, :, 0]), np.eye(8))


def test_the_jackknife_names_an_object_that_hangs_on_two_others():
    matrix = make_proximities(9, noise=0.1, random_state=0).data
    matrix[8, 2:8] = matrix[2:8, 8] = np.nan
    with pytest.warns(DataWarning, match=r"too small.*\(\[8\]\).*more objects"):
        jackknife(PLAIN, matrix)


@pytest.mark.filterwarnings("ignore")
def test_points_that_hardly_any_refit_can_place_are_an_error():
    # Each link of this chain was seen by one subject, so a resample breaks it.
    _, stack = seen_in_part([(i, i + 1) for i in range(29)], 30)
    estimator = ALSCAL(metric="precomputed", conditionality="unconditional", n_init=1)
    with pytest.raises(ValueError, match=r"Too few refits could place .*\[0, .*Raise"):
        bootstrap(estimator, stack, n_resamples=10)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_an_item_that_one_respondent_rated_is_named():
    matrix = make_preferences(12, 6, noise=0.1, random_state=0).data
    matrix[1:, 4] = np.nan
    estimator = Unfolding(level="ratio", n_init=1, max_iter=20)
    with pytest.warns(DataWarning, match=r"\(\[4\]\).*more respondents"):
        regions = bootstrap(estimator, matrix, n_resamples=10)
    assert np.isnan(regions.replicates).any(axis=(0, 2)).tolist() == [0, 0, 0, 0, 1, 0]


def test_flat_components_are_refitted_without_a_column_that_nobody_drawn_saw():
    stack = make_three_way(8, 5, 6, noise=0.05, random_state=0).data
    stack[1:, :, 2] = np.nan
    estimator = ALSCOMP3(matrix_shape=(5, 6), n_init=1)
    with pytest.warns(DataWarning, match=r"\(\[2\]\).*more subjects"):
        regions = bootstrap(estimator, stack.reshape(8, 30), n_resamples=10)
    assert np.isnan(regions.replicates).any(axis=(0, 2)).tolist() == [0, 0, 1, 0, 0, 0]
