"""Fits reach their optimum, whatever the start's signs and whatever the route."""

import itertools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import nnls

from sklearn_alsos import ADDALS, CANALS, FACTALS, HOMALS, MORALS, PRINCALS
from sklearn_alsos.multivariate._data import variables
from sklearn_alsos.multivariate._solvers import directions, extrapolation, homogeneity
from sklearn_alsos.scaling import IntervalScaler, RatioScaler, SplineScaler
from tests.helpers import overfitted
from tests.multivariate import definitions as d


def best_of_all_directions(X, y, alpha=0):
    """Return the least loss, by a non-negative regression for each sign pattern."""
    steps = [1.0 * (x[:, None] >= np.unique(x)[1:]) for x in X.T]
    steps = [own - own.mean(axis=0) for own in steps]
    owners = np.repeat(range(len(steps)), [own.shape[1] for own in steps])
    design = np.hstack(steps)
    # The square of a predictor's coefficient is the variance of its effect.
    penalties = [design * (owners == j) * np.sqrt(alpha / len(y)) for j in set(owners)]
    design = np.vstack([design, *penalties * bool(alpha)])
    target = np.append(d.standardize(y), np.zeros(len(design) - len(y)))
    patterns = itertools.product((1, -1), repeat=len(steps))
    least = min(nnls(design * np.take(signs, owners), target)[1] for signs in patterns)
    return least**2 / len(y)


def weak_predictors(seed):
    table = d.likert(100, seed=seed)
    return table[:, 3:9], table[:, 0]


@overfitted
@pytest.mark.parametrize("alpha", [0, 30])
def test_ordinal_predictors_reach_the_best_of_all_directions(alpha, monkeypatch):
    def gaps():
        model = MORALS(level="ordinal", alpha=alpha)
        found = [model.fit(*table).loss_history_ for table in tables]
        assert all((np.diff(history) <= 0).all() for history in found)
        return np.array([history[-1] for history in found]) - least

    tables = [weak_predictors(seed) for seed in range(16)]
    least = [best_of_all_directions(*table, alpha) for table in tables]
    assert_allclose(gaps(), 0, atol=2e-6)
    monkeypatch.setattr(directions, "_MOST_ROUNDS", 0)
    assert gaps().max() > 1e-4


@overfitted
@pytest.mark.parametrize("seed", [3, 14, 23])
def test_canals_and_splines_search_the_directions_too(seed):
    X, y = weak_predictors(seed)
    least = best_of_all_directions(X, y)
    for model in (
        CANALS(level="ordinal", eps=1e-11),
        MORALS(level=SplineScaler(1, n_knots=3)),
    ):
        assert model.fit(X, y).loss_history_[-1] == pytest.approx(least, abs=2e-6)


@overfitted
def test_a_missing_category_is_free_in_either_direction():
    """The last category is skipped, and a pair of opposite steps sets it free."""
    for seed in range(8):
        X, y = weak_predictors(seed)
        steps = [np.c_[(x[:, None] >= [1, 2, 3]) & (x[:, None] < 4)] for x in X.T]
        design = np.hstack([*steps, X == 4, -1.0 * (X == 4)])
        design -= design.mean(axis=0)
        least = min(
            nnls(design * np.r_[np.repeat(signs, 3), np.ones(12)], d.standardize(y))[1]
            for signs in itertools.product((1, -1), repeat=6)
        )
        model = MORALS(level="ordinal", missing="category")
        model.fit(np.where(X == 4, np.nan, X), y)
        assert 1 - model.rsq_ == pytest.approx(least**2 / len(y), abs=2e-6)


@overfitted
def test_an_ordinal_target_is_explained_no_worse_than_any_step_of_it():
    table = d.likert(100, seed=13)
    X, y = table[:, 6:9], table[:, 0]
    steps = [ADDALS().fit(X, 1.0 * (y > cut)).rsq_ for cut in range(4)]
    assert ADDALS(target_level="ordinal").fit(X, y).rsq_ >= max(steps) - 1e-9


@pytest.mark.parametrize("without", ["_TURNING_WORK", "_SEARCH_WORK"])
def test_two_collinear_predictors_are_turned_by_either_search(without, monkeypatch):
    monkeypatch.setattr(directions, without, 0)
    for seed in range(12):
        table = d.likert(300, n_factors=1, per_factor=3, loading=0.97, seed=seed)
        y = np.random.default_rng(seed).normal(size=300)
        loss = MORALS(level="ordinal").fit(table[:, :2], y).loss_history_[-1]
        assert loss == pytest.approx(best_of_all_directions(table[:, :2], y), abs=2e-6)


@pytest.mark.parametrize("n", [60, 6000])
@pytest.mark.parametrize(
    "settings", [{}, {"n_init": 1}, {"n_init": 1, "multiple": ["other"]}]
)
def test_princals_leaves_the_saddle_of_a_balanced_table(n, settings):
    group = np.resize(["a", "b", "c"], n)
    table = pd.DataFrame({"group": group, "flag": 1.0 * (group == "b")})
    table["other"] = np.resize([0, 1], n)
    assert PRINCALS(1, **settings).fit(table).eigenvalues_[0] == pytest.approx(2)


def test_an_order_leaves_the_saddle_of_a_symmetric_curve():
    x = np.tile([-1, 0, 1], 1000)
    model = PRINCALS(1, level={0: "ordinal"}, n_init=1).fit(np.column_stack([x, x**2]))
    assert model.eigenvalues_[0] == pytest.approx(1.5)


@pytest.mark.parametrize("kind", [ADDALS, CANALS])
def test_two_nominal_variables_leave_their_second_canonical_correlation(kind):
    """The ranks correlate .5 and are a stationary point; the middle matches always."""
    x = np.tile([0, 0, 0, 0, 1, 1, 1, 1, 2, 2, 2, 2], 20)
    y = np.tile([0, 0, 0, 2, 1, 1, 1, 1, 2, 2, 2, 0], 20)
    model = kind(level="nominal", target_level="nominal").fit(x[:, None], y)
    assert model.loss_history_[0] == pytest.approx(0.75)
    assert model.loss_history_[-1] < 1e-6
    assert (np.diff(model.loss_history_) <= 0).all()


def test_factals_leaves_a_saddle():
    X = np.random.default_rng(0).integers(0, 2, (400, 1)) * 1.0 + np.zeros(3)
    X = np.abs(X - (np.random.default_rng(1).random(X.shape) < 0.1))
    # The first item's 0 is split evenly between the codes on either side of its 1.
    X = np.vstack([X, X])
    X[400:, 0] = 2 - X[400:, 0]
    expected = FACTALS(1).fit(np.column_stack([X[:, 0] == 1, X[:, 1:]])).loadings_
    found = FACTALS(1, level={0: "nominal"}).fit(X).loadings_
    assert_allclose(np.abs(found), expected, atol=1e-3)


@pytest.mark.parametrize("degree", [2, 3])
@pytest.mark.parametrize("kind", [MORALS, PRINCALS])
def test_a_ratio_polynomial_spans_what_an_interval_one_does(kind, degree):
    rng = np.random.default_rng(0)
    x = rng.uniform(1, 5, 200)
    y = (x - 3) ** 2 + 0.1 * rng.normal(size=200)
    best = np.corrcoef(np.polyval(np.polyfit(x, y, degree), x), y)[0, 1]
    for scaler in (RatioScaler(degree), IntervalScaler(degree)):
        if kind is MORALS:
            found = np.sqrt(MORALS(level=scaler).fit(x[:, None], y).rsq_)
        else:
            model = PRINCALS(1, level={0: scaler}).fit(np.column_stack([x, y]))
            found = model.eigenvalues_[0] - 1
        assert found == pytest.approx(best, abs=1e-6)


LEVELS = {**d.LEVELS, "size": SplineScaler(n_knots=0), "weight": "interval"}


@pytest.mark.parametrize(
    "model",
    [
        MORALS(level=LEVELS, target_level=IntervalScaler(2), alpha=1),
        MORALS(level=LEVELS, missing="category"),
        CANALS(level=LEVELS),
        PRINCALS(level=LEVELS, missing="mean", n_init=1),
        PRINCALS(1, level=LEVELS, multiple=["colour"], n_init=1),
        FACTALS(1, level=LEVELS, missing="category"),
    ],
    ids=lambda model: type(model).__name__,
)
def test_the_rows_give_the_steps_that_the_cross_table_gives(model, monkeypatch):
    table, y = d.survey(300, missing=True)
    y = y.round()
    weights = np.linspace(0.5, 2, len(y))
    model.set_params(eps=1e-6)
    monkeypatch.setattr(variables, "_SMALL_CROSS_TABLE", 2000)
    history = model.fit(table, y, sample_weight=weights).loss_history_
    values = model.quantify(table)
    monkeypatch.setattr(variables, "_LARGEST_CROSS_TABLE", 0)
    monkeypatch.setattr(homogeneity, "LARGEST_WRITTEN_OUT", 0)
    assert_allclose(model.fit(table, y, sample_weight=weights).loss_history_, history)
    assert_allclose(model.quantify(table), values, atol=1e-7)


def test_sparse_and_dense_blocks_give_the_same_cross_table(monkeypatch):
    X = d.with_holes(d.likert(), 0.1)
    weights = np.linspace(0.5, 2, len(X))
    expected = HOMALS().fit(X, sample_weight=weights).transform(X)
    monkeypatch.setattr(variables, "_DENSE_ENOUGH", 2)
    monkeypatch.setattr(variables, "_BLOCK_CELLS", 1)
    assert_allclose(HOMALS().fit(X, sample_weight=weights).transform(X), expected)


def test_jumps_reach_the_same_optimum_in_far_fewer_steps(monkeypatch):
    X = d.likert(600, n_factors=1, per_factor=5, loading=0.99)
    y = X.sum(axis=1) ** 2 + np.random.default_rng(0).normal(size=600)
    quick = ADDALS().fit(X, y)
    monkeypatch.setattr(extrapolation, "_STEPS", 10**6)
    slow = ADDALS().fit(X, y)
    assert quick.rsq_ == pytest.approx(slow.rsq_, abs=1e-9)
    assert quick.n_iter_ < slow.n_iter_ / 2
