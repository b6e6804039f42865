import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import eigh, subspace_angles
from sklearn.datasets import load_linnerud
from sklearn.linear_model import LinearRegression

from sklearn_alsos import CANALS, MORALS
from sklearn_alsos.exceptions import DataWarning, DegeneracyWarning
from sklearn_alsos.metrics import congruence
from tests.multivariate import definitions as d

FIRST = {"colour": "nominal", "grade": "ordinal", "size": "interval"}
SECOND = {"rating": "ordinal", "weight": "ratio", "band": "nominal"}


def two_sets(n=150, seed=0):
    table, y = d.survey(n, seed, missing=True)
    table["band"] = np.array(["c", "a", "d", "b"])[np.digitize(y, [15, 21, 24])]
    return table[list(FIRST)], table[list(SECOND)]


def correlations(x, y):
    return np.cos(subspace_angles(x, y))[::-1]


def variates(own, other, count):
    """Return the standardised combinations of `own` that `other` predicts best."""
    _, fitted = d.least_squares_fit(other, own)
    vectors = eigh(fitted.T @ fitted, own.T @ own)[1]
    return d.standardize(own @ vectors[:, -count:])


def scaled_targets(model, Y):
    tables = model.target_quantifications_
    return np.column_stack([d.looked_up(Y[name], tables[name]) for name in Y])


def one_step(X, Y, x, y):
    x = d.one_backfitting_pass(X, x, variates(y, x, 2), FIRST)
    return x, d.one_backfitting_pass(Y, y, variates(x, y, 2), SECOND)


@pytest.fixture(scope="module")
def fit():
    X, Y = two_sets()
    return CANALS(level=FIRST, target_level=SECOND, eps=0).fit(X, Y), X, Y


def test_interval_level_is_canonical_correlation_and_predicts_by_least_squares():
    X, Y = load_linnerud(return_X_y=True)
    model = CANALS(3).fit(X, Y)
    expected = correlations(d.standardize(X), d.standardize(Y))
    assert_allclose(model.correlations_, expected)
    assert_allclose(model.predict(X), LinearRegression().fit(X, Y).predict(X))


def test_fewer_components_predict_by_regression_on_the_variates():
    X, Y = load_linnerud(return_X_y=True)
    model = CANALS(2).fit(X, Y)
    scores = model.transform(X)
    assert_allclose(model.predict(X), LinearRegression().fit(scores, Y).predict(scores))


def test_weights_give_paired_variates_and_loadings_are_correlations(fit):
    model, X, Y = fit
    x = model.quantify(X)
    y = scaled_targets(model, Y)
    u, v = model.transform(X, Y)
    expected = correlations(x, y)[:2]
    assert_allclose(model.correlations_, expected)
    assert model.loss_history_[-1] == pytest.approx(1 - np.mean(expected**2))
    assert_allclose([u, v], [x @ model.x_weights_, y @ model.y_weights_], atol=1e-12)
    assert_allclose(model.transform(X), u)
    paired = np.block([[np.eye(2), np.diag(expected)], [np.diag(expected), np.eye(2)]])
    assert_allclose(np.cov(u.T, v.T, ddof=0), paired, atol=1e-10)
    assert_allclose(model.x_loadings_, np.corrcoef(x.T, u.T)[:3, 3:])
    assert_allclose(model.y_loadings_, np.corrcoef(y.T, v.T)[:3, 3:])
    assert_allclose(model.x_weights_.max(axis=0), np.abs(model.x_weights_).max(axis=0))


def test_no_variable_can_be_scaled_better(fit):
    model, X, Y = fit
    values = model.quantify(X), scaled_targets(model, Y)
    assert_allclose(values, one_step(X, Y, *values), atol=1e-6)


def test_first_step_scales_each_set_to_the_others_variates():
    X, Y = two_sets()
    model = d.after_one_step(CANALS(level=FIRST, target_level=SECOND), X, Y)
    expected = one_step(X, Y, d.first_guess(X, FIRST), d.first_guess(Y, SECOND))
    assert_allclose([model.quantify(X), scaled_targets(model, Y)], expected, atol=1e-9)


def test_score_is_the_mean_correlation_of_new_variates(fit):
    model, *_ = fit
    X, Y = two_sets(40, seed=1)
    u, v = model.transform(X, Y)
    expected = np.mean([np.corrcoef(u[:, k], v[:, k])[0, 1] for k in range(2)])
    assert model.score(X, Y) == pytest.approx(expected)


def test_predict_gives_labels_for_a_column_of_labels(fit):
    model, X, Y = fit
    points = model.target_quantifications_["band"]
    _, fitted = d.least_squares_fit(model.transform(X), d.looked_up(Y["band"], points))
    closest = np.abs(fitted[:, None] - points.to_numpy()).argmin(axis=1)
    assert list(model.predict(X)[:, 2]) == list(points.index[closest])


def test_summary(fit):
    model, *_ = fit
    summary = model.summary()
    assert summary.figures == {"loss": model.loss_history_[-1]}
    d.assert_table(summary.correlations, model.correlations_, [1, 2], ["correlation"])
    d.assert_table(summary.x_weights, model.x_weights_, FIRST, [1, 2])
    d.assert_table(summary.x_loadings, model.x_loadings_, FIRST, [1, 2])
    d.assert_table(summary.y_weights, model.y_weights_, SECOND, [1, 2])
    d.assert_table(summary.y_loadings, model.y_loadings_, SECOND, [1, 2])
    d.assert_stacked(summary.target, model.target_quantifications_, "quantification")


@pytest.mark.parametrize("count", [1, 2])
def test_reaches_the_brute_force_optimum(count):
    def loss(values):
        return 1 - np.mean(correlations(values[:, :2], values[:, 2:])[:count] ** 2)

    items = d.three_point_items(4)
    model = CANALS(count, level="ordinal", target_level="ordinal", eps=1e-12)
    found = model.fit(items[:, :2], items[:, 2:]).loss_history_[-1]
    assert found == pytest.approx(d.least_ordinal_loss(items, loss), abs=1e-8)


def test_one_target_gives_one_component_and_the_fit_of_morals():
    table, y = d.survey(missing=True)
    model = CANALS(level=d.LEVELS, eps=1e-13).fit(table, y)
    regression = MORALS(level=d.LEVELS, eps=1e-13).fit(table, y)
    assert_allclose(model.correlations_**2, [regression.rsq_])
    assert_allclose(model.predict(table), regression.predict(table), atol=1e-4)
    assert CANALS().fit(table, y[:, None]).predict(table).shape == (150, 1)
    with pytest.raises(ValueError, match="y contains NaN"):
        CANALS().fit(table, np.append(y[1:], np.nan))


def test_the_second_set_has_its_own_process():
    table, y = d.survey()
    X = table[["size", "weight", "rating"]]
    bands = np.digitize(y, [16, 22])
    discrete = CANALS(target_level="ordinal").fit(X, bands)
    model = CANALS(target_level="ordinal", target_process="continuous").fit(X, bands)
    assert model.loss_history_[-1] < discrete.loss_history_[-1] - 0.1
    assert [scaler.process for scaler in model.scaler_.scalers_] == ["discrete"] * 3
    assert model.correlations_[0] == pytest.approx(model.score(X, bands))


def test_a_repeated_column_adds_nothing_but_a_small_difference_does():
    X, Y = load_linnerud(return_X_y=True)
    expected = CANALS().fit(X, Y).correlations_
    repeated = np.column_stack([X, 3 * X[:, 0]])
    with pytest.warns(DataWarning, match=r"columns \[0, 3\] cannot be told apart"):
        assert_allclose(CANALS().fit(repeated, Y).correlations_, expected)
    X[:, 1] = X[:, 0] + 1e-4 * X[:, 1]
    assert_allclose(CANALS().fit(X, Y).correlations_, expected, rtol=1e-6)


def test_undoes_monotone_distortions():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(500, 2))
    Y = X @ [[1, 1], [1, -1]] + 0.2 * rng.normal(size=X.shape)
    distorted = np.exp(2 * X.round(1)), Y.round(1) ** 3
    model = CANALS(level="ordinal", target_level="ordinal").fit(*distorted)
    found = model.quantify(distorted[0])
    assert congruence(d.standardize(X), found, match=False).min() > 0.97
    assert (
        model.correlations_.min() > 0.97 > CANALS().fit(*distorted).correlations_.max()
    )


def test_noise_has_no_correlation():
    X = d.noise(2000, 5)
    model = CANALS(level="ordinal", target_level="nominal")
    assert model.fit(X[:1000, :3], X[:1000, 3:]).correlations_[0] < 0.2
    assert abs(model.score(X[1000:, :3], X[1000:, 3:])) < 0.06


def test_refuses_more_components_than_the_smaller_set_has():
    X, Y = load_linnerud(return_X_y=True)
    for sets in ((X, Y[:, :2]), (X[:, :2], Y)):
        with pytest.raises(ValueError, match="cannot exceed 2"):
            CANALS(3).fit(*sets)


@pytest.mark.parametrize(
    ("n", "share", "correlation", "warns"),
    [
        (42, 0.91, 0.991, True),
        (42, 0.89, 0.991, False),
        (42, 0.91, 0.989, False),
        (11, 0.99, 0.999, True),
        (10, 0.99, 0.999, False),
    ],
)
def test_warns_when_two_rows_make_the_correlation(n, share, correlation, warns):
    """The first two rows hold the given share of the variate's sum of squares."""
    ends = np.append([1, -1], np.zeros(n - 2))
    rest = np.append([0, 0], d.standardize(np.arange(n - 2.0)))
    x = np.sqrt(share) * d.standardize(ends) + np.sqrt(1 - share) * d.standardize(rest)
    error = d.standardize(np.append([0, 0], rest[2:] ** 2 - 1))
    y = pd.Series(correlation * x + np.sqrt(1 - correlation**2) * error)
    model = CANALS()
    if warns:
        with pytest.warns(DegeneracyWarning, match="singles out"):
            model.fit(x[:, None], y)
    else:
        model.fit(x[:, None], y)
    assert_allclose(model.correlations_, [correlation])


def test_score_needs_the_whole_second_set(fit):
    model, X, Y = fit
    with pytest.raises(ValueError, match="requires y"):
        model.score(X[:2], None)
    with pytest.raises(ValueError, match="column"):
        model.score(X, Y.iloc[:, :2])
