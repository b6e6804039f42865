"""Weights on common oblique axes (1977 paper, equation 52)."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_alsos import ALSCAL
from sklearn_alsos.datasets import make_proximities
from sklearn_alsos.exceptions import DegeneracyWarning
from sklearn_alsos.metrics import congruence
from sklearn_alsos.model_selection import MeasurementSearchCV
from tests import shared
from tests.distance.definitions import fitted_squares, squared_distances
from tests.distance.planted import plant, symmetric


def oblique(n_components=2, **settings):
    return ALSCAL(n_components, metric="precomputed", **{"model": "oblique"} | settings)


@pytest.mark.parametrize(("r", "seed"), [(2, 0), (2, 1), (2, 2), (3, 0)])
def test_exact_data_give_back_the_axes_and_their_cosines(r, seed):
    rng = np.random.default_rng(seed)
    points = rng.normal(size=(15, r))
    squares = squared_distances(
        10,
        points,
        subject_weights=rng.uniform(0.2, 2, (10, r)),
        axis_cosines=(1 + np.eye(r)) / 2,
    )
    fit = oblique(r).fit(np.sqrt(squares))
    assert_allclose(fitted_squares(fit), squares, atol=1e-5)
    assert_allclose(np.abs(fit.axis_cosines_), (1 + np.eye(r)) / 2, atol=1e-4)
    assert congruence(points - points.mean(axis=0), fit.embedding_).min() > 0.99999


@pytest.mark.filterwarnings("ignore:The oblique axes have nearly merged")
@pytest.mark.parametrize("level", ["ratio", "ordinal"])
@pytest.mark.parametrize("source", ["euclidean", "oblique", "generalized", "helm"])
def test_the_loss_lies_between_the_weighted_and_the_generalized_models(source, level):
    if source == "helm":
        data = shared.dissimilarities("helm")
    else:
        data = plant(source, 10, 5, noise=0.1).data
    most, middle, least = (
        oblique(model=model, level=level, max_iter=1000).fit(data).sstress_
        for model in ("weighted", "oblique", "generalized")
    )
    assert least - 1e-5 < middle < most


def test_new_subjects_and_objects_are_fitted_on_the_held_axes():
    case = plant("oblique", 14, 8)
    fit = oblique(samples="subjects").fit(case.data[:6])
    assert_allclose(fit.predict(case.data[6:]), case.data[6:], atol=1e-4)
    fit = oblique().fit(case.data[:, 2:, 2:])
    assert_allclose(fit.predict(case.data[:, :2, 2:]), case.data[:, :2, 2:], atol=1e-4)


def test_many_objects_are_fitted_in_tiles(in_numpy):
    case = plant("oblique", 305, 4, noise=0.01)
    fit = oblique().fit(case.data)
    assert fit._solution.fitted is None
    assert abs(fit.axis_cosines_[0, 1]) == pytest.approx(0.4, abs=0.02)


def test_known_cosines_can_be_held():
    case = plant("oblique", 12, 3)
    cosines = case.truth["axis_cosines"] * [[1, -1], [-1, 1]]
    fit = oblique(init={"axis_cosines": cosines}, fixed="axis_cosines").fit(case.data)
    assert_array_equal(fit.axis_cosines_, cosines)
    assert_allclose(fitted_squares(fit), case.data**2, atol=1e-3)


@pytest.mark.parametrize("chosen", [[0], [0, 1], [0, 1, 2], [0, 1, 2, 0, 1, 2]])
def test_too_few_subjects_who_differ_get_a_warning(chosen):
    data = plant("oblique", 10, 3).data[chosen]
    with pytest.warns(DegeneracyWarning, match=f"too few.*have {len(set(chosen))}"):
        oblique().fit(data)


def test_axes_that_merge_get_a_warning():
    """Subjects who all stretch the map alike, in directions of their own."""
    angles = np.linspace(0, 1.5, 6)
    axes = np.column_stack([np.cos(angles), np.sin(angles)])
    metrics = np.eye(2) + 3 * axes[:, :, None] * axes[:, None]
    points = plant().truth["embedding"]
    data = np.sqrt(squared_distances(6, points, subject_metrics=metrics))
    with pytest.warns(DegeneracyWarning, match="nearly merged"):
        oblique(n_init=1, max_iter=3000).fit(data)


@pytest.mark.parametrize("model", ["weighted", "oblique"])
def test_a_search_finds_the_true_model(model):
    data = make_proximities(
        12, n_subjects=8, model=model, noise=0.03, random_state=0
    ).data
    grid = {"model": ["generalized", "oblique", "weighted"]}
    search = MeasurementSearchCV(oblique(), grid, cv=4).fit(data)
    assert search.best_params_["model"] == model


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_noise_predicts_nothing():
    noise = symmetric(np.random.default_rng(0).uniform(size=(8, 12, 12)))
    assert oblique(n_init=1).fit(noise[:5]).score(noise[5:]) < -0.95


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"positive_weights": False}, "roots of its weights"),
        ({"solver": "als"}, "linear in the other parameters"),
        ({"n_directions": 1}, "needs model='generalized'"),
        ({"init": {"axis_cosines": [[1, 1], [1, 1]]}}, "distinct axes"),
        ({"init": {"axis_cosines": [[1, 0.2], [0.3, 1]]}}, "symmetric"),
        ({"init": {"axis_cosines": [[2, 0], [0, 1]]}}, "1 on its diagonal"),
    ],
)
def test_what_makes_no_sense_is_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        oblique(**settings).fit(plant("oblique", 8, 5).data)
