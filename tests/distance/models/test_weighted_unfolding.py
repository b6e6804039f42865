"""Respondents who weight the axes (overview paper, equation 41)."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import rankdata, spearmanr

from sklearn_alsos import Unfolding
from sklearn_alsos.datasets import make_preferences
from sklearn_alsos.exceptions import DegeneracyWarning
from sklearn_alsos.inference import bootstrap
from sklearn_alsos.metrics import congruence
from sklearn_alsos.model_selection import MeasurementSearchCV
from tests import shared
from tests.distance.definitions import fitted_squares, squared_distances
from tests.distance.planted import plant


def respondents(n=40, n_items=15, seed=0, weighted=True):
    """Return the items, and each respondent's distances from them."""
    rng = np.random.default_rng(seed)
    rows, items = rng.normal(size=(n, 2)), rng.normal(size=(n_items, 2))
    weights = rng.uniform(0.1, 1.9, (n, 2)) if weighted else None
    squares = squared_distances(1, rows, items, object_weights=weights)
    return items - items.mean(axis=0), np.sqrt(squares[0])


def radii(fit):
    """Return each respondent's distance from the items' centre, over their own."""
    items = fit.column_embedding_
    gaps = np.linalg.norm(fit.embedding_ - items.mean(axis=0), axis=1)
    return gaps / np.sqrt(items.var(axis=0).sum())


@pytest.mark.parametrize("conditionality", ["row", "matrix"])
def test_exact_data_give_back_the_items_axes_and_place_new_respondents(conditionality):
    items, data = respondents(44)
    fit = Unfolding(model="asymmetric", level="ratio", conditionality=conditionality)
    fit.fit(data[:40])
    assert fit.sstress_history_[-1] < 1e-7
    found = fit.column_embedding_
    assert congruence(items, found - found.mean(axis=0)).min() > 0.999999
    assert fit.object_weights_.shape == (40, 2)
    assert_allclose(fit.object_weights_.mean(axis=0), 1)
    assert_allclose(fit.predict(data[40:]), data[40:], atol=1e-4)


def test_respondents_and_matrices_can_both_have_weights():
    case = plant("asymmetric_weighted", 12, 3, columns=9)
    fit = Unfolding(model="asymmetric_weighted", level="ratio", conditionality="matrix")
    assert_allclose(fitted_squares(fit.fit(case.data)), case.data**2, atol=1e-3)
    found = fit.set_params(samples="subjects").transform(case.data[:1])
    assert_allclose(found, fit.subject_weights_[:1], atol=1e-4)


def test_the_breakfast_map_does_not_collapse():
    ranks = shared.table("breakfast").to_numpy()
    plain, fit = (Unfolding(model=m).fit(ranks) for m in ("euclidean", "asymmetric"))
    distances = np.sqrt(fitted_squares(fit)[0])
    assert fit.sstress_history_[-1] < plain.sstress_history_[-1] - 0.02
    # The ranks themselves vary by .54 of their mean, and a collapsed map by under .08.
    assert np.mean(distances.std(axis=1) / distances.mean(axis=1)) > 0.3
    agreements = [spearmanr(*own)[0] for own in zip(distances, ranks, strict=True)]
    assert np.mean(agreements) > 0.75
    assert 0.5 < np.median(radii(fit)) < radii(fit).max() < 5


def test_no_respondent_leaves_along_an_axis_that_it_ignores():
    """With free weights, one of these ends 16 times as far out as the items."""
    ranks = make_preferences(40, 12, noise=0.5, random_state=0).ranks
    fit = Unfolding(model="asymmetric", n_init=1).fit(ranks)
    assert radii(fit).max() < 4
    ratios = fit.object_weights_[:, 0] / fit.object_weights_[:, 1]
    assert ratios.max() / ratios.min() < 100.001


def test_ratio_data_may_have_any_weights():
    case = plant("asymmetric", 14, columns=9)
    case.truth["object_weights"][:2] = [[1, 0.01], [0.01, 1]]
    data = np.sqrt(squared_distances(1, **case.truth)[0])
    fit = Unfolding(model="asymmetric", level="ratio", init=case.truth).fit(data)
    assert fit.sstress_history_[-1] < 1e-7


def test_external_unfolding_finds_the_weights_for_known_items():
    case = plant("asymmetric", 10, columns=9)
    items = case.truth["column_embedding"]
    fit = Unfolding(
        model="asymmetric",
        level="ratio",
        init={"column_embedding": items},
        fixed="column_embedding",
    ).fit(case.data)
    assert_array_equal(fit.column_embedding_, items)
    weights = case.truth["object_weights"]
    assert_allclose(
        fit.object_weights_, weights / weights.mean(axis=1, keepdims=True), atol=1e-4
    )


def test_respondents_who_weight_alike_leave_the_axes_free():
    _, data = respondents(15, 9, weighted=False)
    with pytest.warns(DegeneracyWarning, match="every row weights dimensions 0 and 1"):
        Unfolding(model="asymmetric", level="ratio").fit(data)


@pytest.mark.parametrize("model", ["euclidean", "asymmetric"])
def test_a_search_finds_the_true_model(model):
    _, data = respondents(16, weighted=model == "asymmetric")
    data += 0.03 * np.random.default_rng(0).uniform(size=data.shape)
    estimator = Unfolding(level="ratio", eps=1e-4, n_init=1)
    grid = {"model": ["asymmetric", "euclidean"]}
    search = MeasurementSearchCV(estimator, grid, cv=4).fit(data)
    assert search.best_params_["model"] == model


def test_the_bootstrap_keeps_the_items_axes():
    _, data = respondents(20, 9)
    data += 0.02 * np.random.default_rng(0).uniform(size=data.shape)
    estimator = Unfolding(model="asymmetric", level="ratio", eps=1e-3, n_init=1)
    regions = bootstrap(estimator, data, n_resamples=10)
    assert regions.points.shape == (9, 2)
    assert np.median(np.abs(regions.replicates - regions.points)) < 0.02


def test_noise_predicts_nothing():
    ranks = rankdata(np.random.default_rng(0).uniform(size=(30, 10)), axis=1)
    fit = Unfolding(model="asymmetric", n_init=1, eps=1e-4).fit(ranks[:20])
    assert fit.score(ranks[20:]) < -0.95


def test_on_a_line_new_respondents_weights_change_nothing():
    ranks = make_preferences(40, 12, noise=0.6, random_state=0).ranks
    plain = Unfolding(1, n_init=1).fit(ranks[:25])
    start = {"embedding": plain.embedding_, "column_embedding": plain.column_embedding_}
    fit = Unfolding(1, model="asymmetric", init=start).fit(ranks[:25])
    assert_allclose(fit.transform(ranks[25:]), plain.transform(ranks[25:]), atol=0.02)


def test_a_respondent_who_leaves_at_ratio_level_gets_a_warning():
    case = plant("asymmetric", 14, columns=9)
    case.truth["embedding"][3] = [0, 80]
    case.truth["object_weights"][3] = [1, 0.002]
    data = np.sqrt(squared_distances(1, **case.truth)[0])
    with pytest.warns(DegeneracyWarning, match=r"positions \[3\] have left the map"):
        Unfolding(model="asymmetric", level="ratio", init=case.truth).fit(data)
