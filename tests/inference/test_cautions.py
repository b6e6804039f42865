"""Warnings that regions are too small, and advice that can be followed."""

import warnings
from functools import partial

import numpy as np
import pytest

from sklearn_alsos import ALSCAL, ALSCOMP3, SUMSCAL, Unfolding
from sklearn_alsos.datasets import make_preferences, make_proximities
from sklearn_alsos.exceptions import DataWarning
from sklearn_alsos.inference import bootstrap, jackknife
from tests.inference.refits import COMPLETE, PREFERENCES, PROFILES, noise, rotated

QUICK = partial(bootstrap, n_resamples=10)
UNFOLDING = Unfolding(level="ratio", n_init=1, max_iter=5)


def alscal(level="ratio", n_components=2):
    return ALSCAL(n_components, metric="precomputed", level=level, n_init=1)


def quietly(method, estimator, X):
    with warnings.catch_warnings(action="error", category=DataWarning):
        return method(estimator, X)


@pytest.mark.filterwarnings("ignore:There are too few observations")
def test_eight_objects_are_too_few_for_their_order_but_not_for_their_values():
    data = make_proximities(8, noise=0.25, random_state=0).data
    with pytest.warns(DataWarning, match="too small to cover.*level='interval'"):
        jackknife(alscal("ordinal"), data)
    quietly(jackknife, alscal("interval"), data)
    more = make_proximities(12, noise=0.25, random_state=0).data
    quietly(jackknife, alscal("ordinal"), more)


@pytest.mark.parametrize("method", [QUICK, jackknife])
def test_a_perfect_ordinal_fit_does_not_pin_the_points_down(method):
    exact = make_proximities(10, n_subjects=3, random_state=0).data
    with pytest.warns(DataWarning, match="room to move"):
        method(alscal("ordinal"), exact)


def test_the_bootstrap_of_ratings_recommends_the_jackknife_which_covers():
    options = {"n_subjects": 10, "noise": 0.25, "random_state": 0}
    truth = make_proximities(12, distortion="ratings", **options)
    with pytest.warns(DataWarning, match="too small to cover.*coarse.*Use jackknife"):
        QUICK(alscal("ordinal"), truth.data)
    regions = quietly(jackknife, alscal("ordinal"), truth.data)
    assert regions.contains(rotated(regions.points, truth.embedding)).mean() > 0.9
    quietly(QUICK, alscal("ordinal"), make_proximities(12, **options).data)


def test_bias_that_dwarfs_the_sampling_error_is_reported():
    data = make_proximities(8, n_subjects=200, noise=0.3, random_state=0).data
    with pytest.warns(DataWarning, match="more than two standard errors"):
        QUICK(alscal("ordinal"), data)


@pytest.mark.parametrize(("method", "n_subjects"), [(QUICK, 5), (jackknife, 1)])
def test_a_map_of_noise_is_too_vague_for_ellipses(method, n_subjects):
    with pytest.warns(DataWarning, match="too small to cover.*permutation_test"):
        method(alscal(), noise(10, n_subjects))


@pytest.mark.parametrize("method", [QUICK, jackknife])
def test_axes_that_only_errors_have_fixed_are_reported(method):
    options = {"n_subjects": 6, "noise": 0.25, "random_state": 0}
    alike = make_proximities(10, **options).data
    with pytest.warns(DataWarning, match="dimensions 0 and 1.*model='euclidean'"):
        method(SUMSCAL(), alike)
    quietly(method, alscal(), alike)
    quietly(method, SUMSCAL(), make_proximities(10, model="weighted", **options).data)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_the_regions_of_unfolded_ranks_show_stability_only():
    truth = make_preferences(20, 7, noise=0.2, random_state=0)
    with pytest.warns(DataWarning, match="too small to cover.*stability only"):
        QUICK(Unfolding(n_init=1, max_iter=5), truth.ranks)
    quietly(QUICK, UNFOLDING, truth.data)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("estimator", "X", "refused", "advice", "accepted"),
    [
        (alscal(), COMPLETE[0], QUICK, "Use jackknife", jackknife),
        (alscal(), COMPLETE[:, :5, :5], jackknife, "Use bootstrap", QUICK),
        (UNFOLDING, PREFERENCES[1], jackknife, "Use bootstrap", QUICK),
    ],
)
def test_the_function_that_an_error_recommends_takes_the_data(
    estimator, X, refused, advice, accepted
):
    with pytest.raises(ValueError, match=advice):
        refused(estimator, X)
    assert np.isfinite(accepted(estimator, X).covariances).all()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("method", "estimator", "X", "advice"),
    [
        (QUICK, alscal(), COMPLETE[0, :5, :5], "1 subject.*Collect at least 3"),
        (jackknife, alscal(), COMPLETE[0, :5, :5], "Lower n_components to 1"),
        (jackknife, alscal(n_components=1), COMPLETE[0, :4, :4], "Observe at least 5"),
        (QUICK, UNFOLDING, PREFERENCES[1, :2], "2 respondent.*Collect at least 3"),
        (QUICK, UNFOLDING, PREFERENCES[:2], "Pass one matrix"),
        (QUICK, ALSCOMP3(n_init=1), PROFILES[:2], "2 subject.*Collect at least 3"),
    ],
)
def test_where_neither_function_would_work_the_error_says_what_does(
    method, estimator, X, advice
):
    with pytest.raises(ValueError, match=advice):
        method(estimator, X)
