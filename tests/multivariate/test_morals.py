import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import subspace_angles
from sklearn.datasets import load_wine
from sklearn.exceptions import DataConversionWarning
from sklearn.isotonic import IsotonicRegression
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.preprocessing import StandardScaler

from sklearn_alsos import MORALS
from sklearn_alsos.exceptions import DegeneracyWarning
from sklearn_alsos.scaling import IntervalScaler, SplineScaler
from tests import shared
from tests.multivariate import definitions as d


@pytest.fixture(scope="module")
def fit():
    table, y = d.survey(missing=True)
    y = np.exp((y / 3).round() / 4)
    model = MORALS(level=d.LEVELS, target_level="ordinal", eps=0).fit(table, y)
    return model, table, y


def test_interval_level_is_least_squares():
    wine = load_wine().data
    X, y = wine[:, 1:], wine[:, 0]
    model = MORALS().fit(X, y)
    linear = LinearRegression().fit(X, y)
    assert_allclose(model.predict(X), linear.predict(X))
    assert_allclose(model.predict(3 * X), linear.predict(3 * X))
    assert_allclose(model.coef_, linear.coef_ * X.std(axis=0) / y.std())
    assert model.rsq_ == pytest.approx(linear.score(X, y), abs=1e-12)


@pytest.mark.parametrize("weighted", [False, True])
def test_alpha_is_ridge_regression_on_the_standardised_columns(weighted):
    wine = load_wine().data
    X, y = wine[:, 1:], wine[:, 0]
    weights = np.linspace(0.1, 3, len(y)) if weighted else None
    scaled = StandardScaler().fit_transform(X, sample_weight=weights)
    ridge = Ridge(alpha=40).fit(scaled, y, sample_weight=weights)
    model = MORALS(alpha=40).fit(X, y, sample_weight=weights)
    assert_allclose(model.predict(X), ridge.predict(scaled))
    assert model.rsq_ == pytest.approx(ridge.score(scaled, y, sample_weight=weights))


def test_a_penalised_ordinal_fit_reaches_the_brute_force_optimum():
    def loss(values):
        ridge = Ridge(alpha=30).fit(values[:, 1:], values[:, 0])
        errors = values[:, 0] - ridge.predict(values[:, 1:])
        return (errors @ errors + 30 * ridge.coef_ @ ridge.coef_) / len(values)

    items = d.three_point_items(3)
    model = MORALS(level="ordinal", target_level="ordinal", alpha=30)
    model.fit(items[:, 1:], items[:, 0])
    least = d.least_ordinal_loss(items, loss)
    assert model.loss_history_[-1] == pytest.approx(least, abs=1e-8)


def test_coefficients_and_rsq_are_those_of_the_scaled_variables(fit):
    model, table, y = fit
    target = d.looked_up(y, model.target_quantification_)
    coefficients, fitted = d.least_squares_fit(model.quantify(table), target)
    assert_allclose([target.mean(), target.var()], [0, 1], atol=1e-12)
    assert_allclose(model.coef_, coefficients, atol=1e-10)
    assert model.coef_[2] < 0 < model.coef_[1]
    assert model.rsq_ == pytest.approx(np.corrcoef(target, fitted)[0, 1] ** 2)
    assert model.loss_history_[-1] == pytest.approx(np.mean((target - fitted) ** 2))


def test_no_variable_can_be_scaled_better(fit):
    model, table, y = fit
    values = model.quantify(table)
    target = d.looked_up(y, model.target_quantification_)
    assert_allclose(target, d.nearest(y, "ordinal", values @ model.coef_), atol=1e-6)
    assert_allclose(
        values, d.one_backfitting_pass(table, values, target[:, None]), atol=1e-6
    )


def test_first_step_scales_the_target_and_then_each_predictor(fit):
    _, table, y = fit
    model = d.after_one_step(MORALS(level=d.LEVELS, target_level="ordinal"), table, y)
    start = d.first_guess(table)
    ranked = d.standardize(d.ranks(y))
    _, fitted = d.least_squares_fit(start, ranked)
    assert model.loss_history_[0] == pytest.approx(np.mean((ranked - fitted) ** 2))
    target = d.nearest(y, "ordinal", fitted)
    expected = d.one_backfitting_pass(table, start, target[:, None])
    assert_allclose(model.quantify(table), expected, atol=1e-10)


def test_predict_inverts_the_targets_quantification(fit):
    model, _, y = fit
    new, _ = d.survey(40, seed=1, missing=True)
    target = d.looked_up(y, model.target_quantification_).round(12)
    inverse = IsotonicRegression(out_of_bounds="clip").fit(target, y)
    assert_allclose(
        model.predict(new), inverse.predict(model.quantify(new) @ model.coef_)
    )


def test_score_is_the_weighted_r2_of_predict(fit):
    model, table, y = fit
    weights = np.random.default_rng(0).integers(0, 5, len(y))
    predicted = model.predict(table)
    assert model.score(table, y, weights) == pytest.approx(
        d.weighted_r2(y, predicted, weights)
    )
    assert model.score(table, y) == pytest.approx(
        d.weighted_r2(y, predicted, np.ones(len(y)))
    )


def test_a_target_of_labels_is_predicted_and_scored_by_its_quantification():
    table, _ = d.survey()
    y = table.pop("colour")
    model = MORALS().fit(table[:100], y[:100])
    points = model.target_quantification_
    scaled = model.quantify(table[100:]) @ model.coef_
    closest = np.abs(scaled[:, None] - points.to_numpy()).argmin(axis=1)
    assert_array_equal(model.predict(table[100:]), points.index[closest])
    for weights in (None, np.arange(50.0)):
        expected = d.weighted_r2(
            d.looked_up(y[100:], points),
            scaled,
            np.ones(50) if weights is None else weights,
        )
        assert model.score(table[100:], y[100:], weights) == pytest.approx(expected)


def test_summary(fit):
    model, table, y = fit
    summary = model.summary()
    assert summary.figures == {"rsq": model.rsq_}
    assert list(summary) == ["coefficients", "target", "quantifications", "history"]
    d.assert_table(summary.coefficients, model.coef_, table, ["coefficient"])
    d.assert_table(
        summary.target, model.target_quantification_, np.unique(y), ["quantification"]
    )


def test_nominal_variables_reach_the_canonical_correlation_of_their_dummies():
    table, _ = d.survey(missing=True)
    y = d.survey()[0]["colour"]
    X = table[["grade", "rating"]]
    model = MORALS(level="nominal").fit(X, y)
    angles = subspace_angles(np.hstack([d.dummies(X[j]) for j in X]), d.dummies(y))
    assert model.rsq_ == pytest.approx(np.cos(angles.min()) ** 2, abs=1e-9)


def test_ordinal_target_and_predictors_reach_the_brute_force_optimum():
    def loss(values):
        _, fitted = d.least_squares_fit(values[:, 1:], values[:, 0])
        return np.mean((values[:, 0] - fitted) ** 2)

    items = d.three_point_items(4)
    model = MORALS(level="ordinal", target_level="ordinal")
    model.fit(items[:, 1:], items[:, 0])
    assert 1 - model.rsq_ == pytest.approx(d.least_ordinal_loss(items, loss), abs=1e-8)


def test_an_ordinal_predictor_reverses_an_effect_that_starts_the_wrong_way():
    x = np.repeat([0, 1, 2, 3, 4, 5, 6], [4, 20, 20, 20, 20, 20, 20])
    y = np.array([8, -1.5, -1, -0.5, 0.5, 1, 1.5])[x]
    assert np.corrcoef(x, y)[0, 1] > 0
    model = MORALS(level="ordinal").fit(x[:, None], y)
    falling = IsotonicRegression(increasing=False).fit_transform(x, y)
    assert_allclose(model.predict(x[:, None]), falling, atol=1e-9)


def test_a_predictor_whose_first_coefficient_is_zero_is_still_scaled():
    X = np.array([[0], [1], [2]] * 2)
    y = [3, 0, 3] * 2
    assert_allclose(MORALS(level="nominal").fit(X, y).predict(X), y, atol=1e-12)


def test_polynomial_level_is_polynomial_regression():
    rng = np.random.default_rng(0)
    x = rng.uniform(1, 5, 60)
    y = x**2 + rng.normal(size=60)
    model = MORALS(level=IntervalScaler(2)).fit(x[:, None], y)
    assert_allclose(model.predict(x[:, None]), np.polyval(np.polyfit(x, y, 2), x))


@pytest.mark.parametrize("degree", [1, 2])
def test_spline_level_recovers_a_spline(degree):
    x = np.arange(21.0)[:, None]
    y = x[:, 0] + 3 * np.maximum(x[:, 0] - 10, 0) ** degree
    model = MORALS(level=SplineScaler(degree, n_knots=1)).fit(x, y)
    assert_allclose(model.predict(x), y, atol=1e-6)


@pytest.mark.parametrize("level", ["ordinal", "nominal"])
def test_a_continuous_target_is_untied_within_the_order_of_its_categories(level):
    table, y = d.survey()
    X = table[["size", "weight", "rating"]]
    order = np.digitize(y, [16, 22])
    labels = order if level == "ordinal" else np.array([2, 0, 1])[order]
    model = MORALS(target_level=level, target_process="continuous", eps=1e-13)
    fitted = model.fit(X, labels).quantify(X) @ model.coef_
    fitted *= np.sign(np.corrcoef(fitted, order)[0, 1])
    untied = np.argsort(np.lexsort((fitted, order)))
    target = d.nearest(untied, "ordinal", fitted)
    untied_rsq = np.corrcoef(target, fitted)[0, 1] ** 2
    assert 1 - model.loss_history_[-1] == pytest.approx(untied_rsq)
    assert fitted.var() == pytest.approx(model.rsq_)
    assert_allclose(
        np.abs(model.target_quantification_),
        np.abs(pd.Series(target).groupby(labels).mean()),
        atol=1e-5,
    )


def test_noise_predicts_nothing():
    X = d.noise(2000, 5)
    model = MORALS(level="ordinal", target_level="ordinal")
    assert model.fit(X[:1000, 1:], X[:1000, 0]).rsq_ < 0.03
    assert model.score(X[1000:, 1:], X[1000:, 0]) < 0.005


@pytest.mark.parametrize(
    ("n_steps", "n_categories", "error", "warns"),
    [
        (2, 7, 0, True),
        (2, 6, 0, False),
        (3, 30, 0, True),
        (4, 30, 0, False),
        (2, 30, 0.028, True),
        (2, 30, 0.036, False),
    ],
)
def test_warns_of_a_near_perfect_fit_to_a_collapsed_target(
    n_steps, n_categories, error, warns
):
    y = np.repeat(np.arange(n_categories), 2)
    x = d.standardize(y * n_steps // n_categories) + error * (-1) ** np.arange(len(y))
    model = MORALS(target_level="ordinal")
    if warns:
        with pytest.warns(DegeneracyWarning, match="collapsed"):
            model.fit(x[:, None], y)
    else:
        model.fit(x[:, None], y)
    assert model.rsq_ == pytest.approx(1 / (1 + error**2))


@pytest.mark.parametrize(("gap", "warns"), [(0.0001, True), (0.02, False)])
def test_values_that_agree_to_two_decimals_count_as_collapsed(gap, warns):
    x = np.repeat([-1 - gap, -1 + gap, 1 - gap, 1 + gap], 5)[:, None]
    model = MORALS(target_level="ordinal")
    if warns:
        with pytest.warns(DegeneracyWarning, match="collapsed"):
            model.fit(x, np.arange(20))
    else:
        model.fit(x, np.arange(20))
    assert model.rsq_ == pytest.approx(1)


def test_the_target_is_one_complete_column():
    table, y = d.survey()
    with pytest.warns(DataConversionWarning):
        column = MORALS().fit(table, y[:, None])
    assert_allclose(column.predict(table), MORALS().fit(table, y).predict(table))
    with pytest.raises(ValueError, match="1d array"):
        MORALS().fit(table, np.column_stack([y, y]))
    with pytest.raises(ValueError, match="y contains NaN, first in row 149"):
        MORALS().fit(table, np.append(y[1:], np.nan))


def test_reaches_gifi():
    table = shared.table("abc")
    model = MORALS(level="ordinal", target_level="ordinal")
    model.fit(table.iloc[:, 5:11], table["satis"])
    assert model.rsq_ == pytest.approx(0.571385, abs=1e-6)
