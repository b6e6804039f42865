"""Data beyond the paper's design: much error, rare ticks, ratings and images."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import spearmanr
from sklearn.datasets import load_digits
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from sklearn_alsos import ALSCOMP3
from sklearn_alsos.datasets import make_three_way
from sklearn_alsos.exceptions import DegeneracyWarning
from sklearn_alsos.metrics import congruence
from tests import shared
from tests.components.definitions import (
    CONDITIONALITIES,
    RATINGS,
    SIZES,
    model_values,
    planted,
)


def recovery(truth, model):
    rows = congruence(truth.row_loadings, model.row_loadings_)
    columns = congruence(truth.column_loadings, model.column_loadings_)
    return min(rows.min(), columns.min())


def ticked(data):
    return 1.0 * (data > np.quantile(data, 0.8, axis=(1, 2), keepdims=True))


@pytest.mark.parametrize("seed", [1001, 1006])
def test_much_error_is_recovered_where_the_plain_rule_goes_astray(seed):
    truth = make_three_way(noise=0.6, distortion="seventh", random_state=seed)
    assert recovery(truth, ALSCOMP3(level="ordinal").fit(truth.data)) > 0.98


def test_it_is_the_watch_on_the_ranks_that_saves_such_a_fit():
    truth = make_three_way(noise=0.6, distortion="seventh", random_state=1006)
    with pytest.warns(DegeneracyWarning, match="collapsed"):
        model = ALSCOMP3(level="ordinal", eps=1e-4, n_init=2).fit(truth.data)
    assert recovery(truth, model) < 0.8


def test_a_single_ordinal_start_is_not_misled_by_skewed_data():
    truth = make_three_way(10, 6, 8, noise=0.2, distortion="seventh", random_state=11)
    model = ALSCOMP3(level="ordinal", n_init=1).fit(truth.data)
    assert recovery(truth, model) > 0.99


@pytest.mark.parametrize(
    ("level", "n_init", "seed"), [("nominal", "auto", 2031), ("ordinal", 1, 2113)]
)
def test_a_check_list_is_recovered_where_least_squares_follows_the_threshold(
    level, n_init, seed
):
    truth = make_three_way(noise=0.1, random_state=seed)
    ticks = ticked(truth.data)
    model = ALSCOMP3(level=level, n_init=n_init).fit(ticks)
    assert recovery(truth, model) > 0.85  # At the lowest stress it is under .7.
    assert np.allclose(model.transform(ticks), model.subject_weights_)


def test_a_check_list_warns_if_no_other_start_confirms_the_logit_model():
    truth = make_three_way(noise=0.1, random_state=2005)
    with pytest.warns(DegeneracyWarning, match="threshold"):
        ALSCOMP3(level="nominal", n_init=1).fit(ticked(truth.data))


def test_a_check_list_at_its_least_squares_minimum_warns_and_intervals_mend_it():
    truth = make_three_way(noise=0.1, random_state=2031)
    with pytest.warns(DegeneracyWarning, match="threshold.*process='continuous'"):
        model = ALSCOMP3(level="nominal", eps=0.001).fit(ticked(truth.data))
    assert recovery(truth, model) < 0.7
    model.set_params(process="continuous").fit(ticked(truth.data))
    assert recovery(truth, model) > 0.9


def test_a_check_list_of_noise_warns():
    noise = np.random.default_rng(0).normal(size=(20, 10, 15))
    with pytest.warns(DegeneracyWarning):
        ALSCOMP3(level="nominal", process="continuous", n_init=1).fit(ticked(noise))


def test_without_ties_the_process_changes_nothing():
    data = planted(noise=0.2)[0] ** 3
    discrete, continuous = (
        ALSCOMP3(level="ordinal", process=process).fit(data)
        for process in ("discrete", "continuous")
    )
    assert_allclose(continuous.subject_weights_, discrete.subject_weights_, atol=1e-8)


def ratings(name):
    return np.array(list(shared.matrices(name).values()))


@pytest.mark.parametrize("conditionality", ["matrix", "unconditional"])
def test_continuous_ratings_keep_their_order_as_well_as_an_interval_fit(conditionality):
    def agreement(**options):
        model = ALSCOMP3(conditionality=conditionality, **options).fit(tv)
        pairs = zip(model_values(model), tv, strict=True)
        return np.mean([spearmanr(a.ravel(), b.ravel())[0] for a, b in pairs])

    tv = ratings("tv")
    # A collapsed fit is short by .1 or more.
    assert agreement(level="ordinal", process="continuous") > agreement() - 0.02


@pytest.mark.parametrize("conditionality", ["matrix", "unconditional"])
@pytest.mark.parametrize(("name", "rank"), [("tv", 2), ("bus", 1)])
def test_real_ratings_draw_no_warning_and_fit_better_at_weaker_levels(
    name, rank, conditionality
):
    interval, ordinal, nominal = (
        ALSCOMP3(rank, level=level, conditionality=conditionality).fit(ratings(name))
        for level in ("interval", "ordinal", "nominal")
    )
    assert max(ordinal.stress_, nominal.stress_) < interval.stress_


def test_a_start_that_stops_short_of_cancelling_does_not_hide_it():
    with pytest.warns(DegeneracyWarning, match="cancel"):
        ALSCOMP3(3).fit(ratings("tv"))


def test_diverged_weights_classify_as_well_as_regression_on_the_loadings():
    X, y = (values[600:1200] for values in load_digits(return_X_y=True))
    with pytest.warns(DegeneracyWarning, match="diverging"):
        model = ALSCOMP3(10, matrix_shape=(8, 8), n_init=1).fit(X[:400])
    design = np.einsum("ir,jr->ijr", model.row_loadings_, model.column_loadings_)
    design = design.reshape(64, 10)
    plain = np.linalg.lstsq(design - design.mean(axis=0), X.T, rcond=None)[0].T
    own, expected = (
        LinearDiscriminantAnalysis().fit(w[:400], y[:400]).score(w[400:], y[400:])
        for w in (model.transform(X), plain)
    )
    assert own > expected - 0.02 > 0.75


@pytest.mark.parametrize("conditionality", CONDITIONALITIES)
@pytest.mark.parametrize(
    ("name", "level", "process"),
    [
        ("weighted", "ordinal", "discrete"),
        ("weighted", "ordinal", "continuous"),
        ("weighted", "nominal", "continuous"),
        ("generalized", "nominal", "discrete"),
        ("tucker", "interval", "discrete"),
    ],
)
def test_transform_gives_what_fit_transform_did(name, level, process, conditionality):
    data = RATINGS.copy()
    data[0, 1:4] = np.nan
    model = ALSCOMP3(
        SIZES[name],
        model=name,
        level=level,
        process=process,
        conditionality=conditionality,
        n_init=1,
    )
    weights = model.fit_transform(data)
    assert_allclose(model.transform(data), weights, atol=1e-8)
    assert_allclose(model.transform(data[[3]]), weights[[3]], atol=1e-8)


def test_the_final_weights_keep_the_minimum_that_the_descent_found():
    # From a regression alone, some of these subjects' weights end in local minima.
    model = ALSCOMP3(1, level="ratio", conditionality="row").fit(ratings("tv"))
    assert model.stress_ == pytest.approx(model.stress_history_[-1], abs=1e-12)
