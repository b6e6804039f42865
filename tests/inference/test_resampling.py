"""The bootstrap and the jackknife, rebuilt from the fits that they make."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import chisquare
from sklearn.base import clone

from sklearn_alsos import ALSCAL, ALSCOMP3, SUMSCAL, Unfolding
from sklearn_alsos.datasets import make_preferences, make_proximities, make_three_way
from sklearn_alsos.inference import bootstrap, jackknife
from sklearn_alsos.plot import MapDisplay
from tests.inference import refits
from tests.inference.refits import (
    COMPLETE,
    PREFERENCES,
    PROFILES,
    labelled,
    noise,
    points_of,
    proximities,
    recording,
)

STACK = make_proximities(
    10, n_subjects=8, model="weighted", noise=0.2, random_state=0
).data
rough_fits = pytest.mark.filterwarnings(
    "ignore::sklearn.exceptions.ConvergenceWarning",
    "ignore::sklearn_alsos.exceptions.DegeneracyWarning",
    "ignore:.*errors are so large",
)


def alscal(model, n_components=2):
    return ALSCAL(n_components, model=model, metric="precomputed", n_init=1, max_iter=3)


def alscomp3(model):
    return ALSCOMP3(model=model, level="ratio", n_init=1, max_iter=3)


UNFOLDING = Unfolding(level="ratio", n_init=1, max_iter=3)
SQUARE = {
    "euclidean": (alscal("euclidean", 3), proximities("euclidean", 3), refits.rotated),
    "weighted": (alscal("weighted", 3), proximities("weighted", 3), refits.stretched),
    "generalized": (alscal("generalized"), proximities("generalized"), refits.affine),
    "asymmetric": (alscal("asymmetric"), proximities("asymmetric"), refits.stretched),
    "sumscal": (SUMSCAL(), COMPLETE, refits.stretched),
}
RECTANGULAR = {
    "unfolding": (UNFOLDING, PREFERENCES, refits.rotated),
    "components": (alscomp3("weighted"), PROFILES, refits.reordered),
    "tucker": (alscomp3("tucker"), PROFILES, refits.linear),
}


def subjects_in(resample, stack):
    """Return which subject each matrix is; it must be exactly one."""
    same = np.isclose(resample[:, None], stack, rtol=1e-14, equal_nan=True)
    same = same.all(axis=(2, 3))
    assert_array_equal(same.sum(axis=1), 1)
    return same.argmax(axis=1)


@rough_fits
@pytest.mark.parametrize("case", SQUARE | RECTANGULAR)
def test_bootstrap_aligns_refits_of_whole_subjects(case):
    estimator, stack, align = (SQUARE | RECTANGULAR)[case]
    recorder, fits = recording(estimator)
    regions = bootstrap(recorder, stack, n_resamples=10)
    m = len(stack)
    # The fits that follow these are of simulated data.
    fits = fits[:11]

    assert_allclose(regions.points, points_of(clone(estimator).fit(stack)), atol=1e-9)
    assert all(len(subjects_in(data, stack)) == m for data, _ in fits)
    expected = np.array([align(regions.points, points_of(fit)) for _, fit in fits[1:]])
    assert_allclose(regions.replicates, expected, atol=1e-9)
    covariances = [np.cov(places.T) for places in expected.swapaxes(0, 1)]
    assert_allclose(regions.covariances, np.array(covariances) * m / (m - 1), 1e-7)
    assert (len(expected), regions.n_units) == (10, m)


@rough_fits
def test_subjects_are_drawn_evenly_with_replacement_and_by_the_seed():
    def draws(n_resamples, **options):
        recorder, fits = recording(SUMSCAL())
        bootstrap(recorder, COMPLETE, n_resamples=n_resamples, **options)
        resampled = fits[1 : 1 + n_resamples]
        return np.array([subjects_in(data, COMPLETE) for data, _ in resampled])

    chosen = draws(150, random_state=3)
    assert chisquare(np.bincount(chosen.ravel(), minlength=5)).pvalue > 0.01
    distinct = np.mean([len(set(row)) for row in chosen])
    assert distinct == pytest.approx(5 * (1 - 0.8**5), abs=0.15)
    assert_array_equal(draws(10, random_state=3), chosen[:10])
    assert_array_equal(draws(10), draws(10))
    assert (draws(10) != chosen[:10]).any()


@rough_fits
@pytest.mark.parametrize("case", SQUARE)
def test_jackknife_aligns_refits_without_each_object(case):
    estimator, stack, align = SQUARE[case]
    recorder, fits = recording(estimator)
    regions = jackknife(recorder, stack)
    assert_allclose(regions.points, clone(estimator).fit(stack).embedding_, atol=1e-9)
    assert (len(fits), len(regions.replicates), regions.n_units) == (10, 9, 8)

    for i, (data, fit) in enumerate(fits[1:]):
        others = np.arange(9) != i
        assert_allclose(data, stack[:, others][:, :, others], rtol=1e-14)
        expected = align(regions.points[others], fit.embedding_)
        assert_allclose(regions.replicates[i, others], expected, atol=1e-9)
        assert np.isnan(regions.replicates[i, i]).all()

        # Tukey's form: the covariance of the mean of the pseudo-values.
        pseudo = 8 * regions.points[i] - 7 * regions.replicates[others, i]
        assert_allclose(regions.covariances[i], np.cov(pseudo.T) / 8, rtol=1e-7)


@rough_fits
def test_regions_carry_the_labels_of_their_points():
    objects = list("ihgfedcba")
    square = labelled(COMPLETE, objects, objects)
    assert jackknife(SUMSCAL(), square).names.tolist() == objects
    assert bootstrap(SUMSCAL(), square, n_resamples=10).names.tolist() == objects

    joint = labelled(PREFERENCES, list("tuvwxyz"), list("abcdef"))
    regions = bootstrap(RECTANGULAR["unfolding"][0], joint, n_resamples=10)
    assert regions.names.tolist() == list("tuvwxyzabcdef")

    profiles = labelled(PROFILES, list("vwxyz"), list("abcdefg"))
    regions = bootstrap(alscomp3("weighted"), profiles, n_resamples=10)
    assert regions.names.tolist() == list("abcdefg")


@rough_fits
def test_one_matrix_of_preferences_is_resampled_by_respondents():
    matrix = make_preferences(14, 6, noise=0.2, random_state=0).data
    recorder, fits = recording(UNFOLDING)
    frame = pd.DataFrame(matrix, columns=list("fedcba"))
    regions = bootstrap(recorder, frame, n_resamples=10)
    assert (regions.names.tolist(), regions.n_units) == (list("fedcba"), 14)
    assert_allclose(regions.points, clone(UNFOLDING).fit(matrix).column_embedding_)

    for (data, fit), found in zip(fits[1:11], regions.replicates, strict=True):
        drawn = subjects_in(data[0][:, None], matrix[:, None])
        assert len(set(drawn)) < len(drawn) == 14
        expected = refits.rotated(regions.points, fit.column_embedding_)
        assert_allclose(found, expected, atol=1e-9)
    covariances = [np.cov(places.T) for places in regions.replicates.swapaxes(0, 1)]
    assert_allclose(regions.covariances, np.array(covariances) * 14 / 13)


@rough_fits
def test_the_regions_of_items_are_drawn_round_the_items():
    figure = pytest.importorskip("matplotlib.figure")
    matrix = make_preferences(14, 6, noise=0.2, random_state=0).data
    model = clone(UNFOLDING).fit(matrix)
    regions = bootstrap(model, matrix, n_resamples=10)
    ax = figure.Figure().subplots()
    MapDisplay.from_estimator(model, regions=regions, ax=ax)
    assert_allclose([patch.center for patch in ax.patches], model.column_embedding_)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("method", [bootstrap, jackknife])
def test_on_noise_the_regions_do_not_tell_a_point_from_the_centre(method):
    options = {"n_resamples": 30} if method is bootstrap else {}

    def share_at_centre(stack):
        regions = method(SUMSCAL(), stack, **options)
        return regions.contains(np.zeros_like(regions.points)).mean()

    assert share_at_centre(noise(10, 8)) >= 0.6
    assert share_at_centre(STACK) <= 0.1


@pytest.mark.parametrize(
    ("estimator", "X"),
    [
        (SUMSCAL(), STACK),
        (ALSCAL(metric="precomputed", model="generalized", n_init=1), STACK),
        (ALSCOMP3(n_init=1), make_three_way(8, 5, 6, noise=0.1, random_state=0).data),
    ],
)
def test_bootstrap_is_aligned_and_seeded(estimator, X):
    regions = bootstrap(estimator, X, n_resamples=10)
    assert (
        np.abs(regions.replicates - regions.points).mean() < 0.15 * regions.points.std()
    )
    assert_allclose(
        bootstrap(estimator, X, n_resamples=10, n_jobs=2).ellipses()[["width"]],
        regions.ellipses()[["width"]],
        rtol=1e-4,
    )


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("n_components", "fewest"), [(1, 3), (2, 3), (3, 4)])
def test_bootstrap_needs_more_subjects_than_an_ellipse_or_the_map_has_dimensions(
    n_components, fewest
):
    estimator = SUMSCAL(n_components)
    assert bootstrap(estimator, COMPLETE[:fewest], n_resamples=10).n_units == fewest
    with pytest.raises(ValueError, match=f"{fewest - 1} subject.* too few"):
        bootstrap(estimator, COMPLETE[: fewest - 1])


def test_bootstrap_needs_ten_resamples():
    with pytest.raises(ValueError, match="n_resamples must be an integer from 10"):
        bootstrap(SUMSCAL(), COMPLETE, n_resamples=9)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("n_components", "fewest"), [(1, 5), (3, 7)])
def test_jackknife_needs_objects_to_spare(n_components, fewest):
    estimator = SUMSCAL(n_components)
    assert jackknife(estimator, COMPLETE[:, :fewest, :fewest]).n_units == fewest - 1
    with pytest.raises(ValueError, match=f"{fewest - 1} objects are too few"):
        jackknife(estimator, COMPLETE[:, : fewest - 1, : fewest - 1])


def test_jackknife_refuses_rectangular_data():
    with pytest.raises(ValueError, match="needs square proximities"):
        jackknife(ALSCOMP3(), PROFILES)
