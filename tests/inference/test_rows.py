"""The bootstrap of the estimators for tables."""

import pickle
import warnings
from copy import deepcopy

import numpy as np
import pandas as pd
import pytest
from joblib import parallel_config
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from scipy import stats
from sklearn.exceptions import DataConversionWarning
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from sklearn_alsos import (
    ADDALS,
    ALSCAL,
    CANALS,
    FACTALS,
    HOMALS,
    MORALS,
    PRINCALS,
    WADDALS,
)
from sklearn_alsos.exceptions import DataWarning
from sklearn_alsos.inference import Intervals, bootstrap
from sklearn_alsos.inference._rows.units import Units

FEW = {"n_resamples": 12}


def regression(n=200, effects=(0.3, -0.2, 0.0)):
    rng = np.random.default_rng(1)
    X = pd.DataFrame(rng.normal(size=(n, 3)), columns=list("abc"))
    return X, X.to_numpy() @ effects + rng.normal(size=n)


def two_scales(n=400, loadings=(0.8, 0.8), correlation=0.0):
    """Return three items for each factor; the first of each three is reversed."""
    rng = np.random.default_rng(2)
    factors = rng.multivariate_normal([0, 0], [[1, correlation], [correlation, 1]], n)
    planted = np.kron(np.diag(loadings), [[-1], [1], [1]])
    errors = rng.normal(size=(n, 6)) * np.sqrt(1 - np.sum(planted**2, axis=1))
    return factors @ planted.T + errors, planted


def conjoint(n=240):
    """Return ratings of two factors. That of `brand` has no trend in its labels."""
    rng = np.random.default_rng(3)
    brand = np.arange(n) % 3
    size = np.arange(n) // 3 % 2
    X = pd.DataFrame({"brand": np.take(list("abc"), brand), "size": size})
    return X, np.take([-0.5, 1, -0.5], brand) + size + 0.5 * rng.normal(size=n)


def doubted(match, *args, **kwargs):
    """Bootstrap, and expect exactly one warning."""
    with pytest.warns(DataWarning, match=match) as caught:
        intervals = bootstrap(*args, **{**FEW, **kwargs})
    assert len(caught) == 1
    assert caught[0].filename == __file__
    return intervals


def quietly(*args, **kwargs):
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        return bootstrap(*args, **{**FEW, **kwargs})


def covers(table, truth):
    return ((table["lower"] <= truth) & (truth <= table["upper"])).all()


def drawn_weights(estimator_class, *args, **kwargs):
    """Return the intervals, and the parameters and weights of each fit."""
    fits = []

    class Recording(estimator_class):
        def fit(self, X, y=None, *, sample_weight=None):
            fits.append((self.get_params(), sample_weight))
            return super().fit(X, y, sample_weight=sample_weight)

    parameters = kwargs.pop("parameters", {})
    return quietly(Recording(**parameters), *args, **kwargs), fits


def test_linear_regression_has_the_standard_errors_of_least_squares():
    X, y = regression()
    intervals = bootstrap(MORALS(), X, y=y, n_resamples=100)
    table = intervals.table("coefficients")
    design = stats.zscore(X.to_numpy())
    slopes, (residual,), *_ = np.linalg.lstsq(design, stats.zscore(y), rcond=None)
    errors = np.sqrt(residual / 196 * np.linalg.inv(design.T @ design).diagonal())
    assert list(table) == ["estimate", "lower", "upper", "standard_error"]
    assert list(table.index) == list("abc")
    assert_allclose(table["estimate"], slopes)
    assert_allclose(table["standard_error"], errors, rtol=0.2)
    table = intervals.table("coefficients", 0.8)
    assert_allclose(table["lower"], slopes - 1.29 * errors, atol=0.03)
    assert_allclose(table["upper"], slopes + 1.29 * errors, atol=0.03)


def of_replicates(name, replicates, support, estimate=0.0):
    frame = pd.DataFrame(replicates)
    estimates = {name: pd.Series([estimate])}
    supports = {name: np.array([float(support)])}
    return Intervals(estimates, {name: frame}, "rows", support, [], _support=supports)


@pytest.mark.parametrize("n_resamples", [39, 999])
@pytest.mark.parametrize(("n_units", "confidence"), [(5, 0.9), (30, 0.95), (900, 0.99)])
def test_normal_replicates_give_students_interval(n_resamples, n_units, confidence):
    normal = stats.norm.ppf(np.arange(1, n_resamples + 1) / (n_resamples + 1))
    row = of_replicates("loadings", normal, n_units).table("loadings", confidence)
    limit = stats.t.ppf(0.5 + confidence / 2, n_units - 1)
    limit *= np.sqrt(n_units / (n_units - 1))
    assert_allclose(row.loc[0, ["lower", "upper"]], [-limit, limit], rtol=0.02)


def test_an_eigenvalue_loses_its_bias_and_a_correlation_stays_in_range():
    spread = 0.1 * stats.zscore(np.arange(999.0), ddof=1)
    row = of_replicates("eigenvalues", 2.3 + spread, 1000, 2.0).table("eigenvalues")
    assert_allclose(row.loc[0], [2, 1.7 - 0.196, 1.7 + 0.196, 0.1], atol=0.001)
    row = of_replicates("correlations", 0.2 + spread, 1000, 0.1).table("correlations")
    assert row.loc[0, "lower"] == 0


@pytest.mark.parametrize("rotation", ["varimax", "oblimin"])
def test_rotated_factors_of_equal_strength_keep_their_order_and_sign(rotation):
    correlation = 0.4 * (rotation == "oblimin")
    X, planted = two_scales(correlation=correlation)
    model = FACTALS(rotation=rotation)
    intervals = bootstrap(model, X, n_resamples=20)
    loadings = model.fit(X).loadings_
    turn = np.round(np.linalg.lstsq(planted, loadings, rcond=None)[0])
    table = intervals.table("loadings", 0.999)
    assert_allclose(table["estimate"], loadings.ravel())
    assert covers(table, (planted @ turn).ravel())
    assert table["standard_error"].between(0.01, 0.06).all()
    # Each eigenvalue has moved with its factor, so they are not always descending.
    eigenvalues = intervals.replicates["eigenvalues"]
    assert (eigenvalues[1] < eigenvalues[2]).any()
    if rotation == "varimax":
        assert "factor_correlations" not in intervals.estimates
        return
    table = intervals.table("factor_correlations", 0.999)
    assert covers(table, correlation * turn.sum(axis=0).prod())
    assert table.loc[(1, 2), "standard_error"] < 0.08


def test_distinct_principal_axes_are_only_reflected():
    X, _ = two_scales(loadings=(0.9, 0.6))
    intervals, fits = drawn_weights(PRINCALS, X)
    assert intervals.mixed_dimensions == []
    for k, (_, weights) in enumerate(fits[-12:]):
        own = PRINCALS().fit(X, sample_weight=weights).loadings_.ravel()
        assert_allclose(intervals.replicates["loadings"].iloc[k].abs(), np.abs(own))
    assert intervals.table("loadings")["standard_error"].max() < 0.15


def test_axes_of_equal_strength_are_turned_to_match():
    X, _ = two_scales()
    intervals = doubted(r"dimensions \[1, 2\] are too close", PRINCALS(), X)
    assert intervals.mixed_dimensions == [(1, 2)]
    assert intervals.table("loadings")["standard_error"].max() < 0.06
    assert "mixed dimensions" in repr(intervals)


def test_correlation_ratios_follow_the_turned_centroids():
    X = np.digitize(two_scales()[0], [-1, 0])
    intervals, fits = drawn_weights(HOMALS, X)
    assert intervals.mixed_dimensions == [(1, 2)]
    assert intervals.table("centroids")["standard_error"].median() < 0.12
    centroids = intervals.replicates["centroids"].iloc[-1].to_numpy().reshape(6, 3, 2)
    by_row = centroids[np.arange(6), X]
    squares = np.average(by_row**2, axis=0, weights=fits[-1][1])
    assert_allclose(intervals.replicates["loadings"].iloc[-1], np.sqrt(squares).ravel())


def test_single_and_multiple_columns_have_a_table_each():
    X = np.digitize(two_scales(loadings=(0.9, 0.6))[0], [-0.5, 0.5])
    intervals = quietly(PRINCALS(multiple=[0], rotation="varimax"), X)
    assert len(intervals.table("centroids").loc[0]) == 3 * 2
    assert len(intervals.table("quantifications")) == 5 * 3


def test_a_nominal_column_and_its_coefficient_change_sign_together():
    X, y = conjoint()
    intervals = bootstrap(ADDALS(), X, y=y, **FEW)
    truth = np.array([-0.5, 1, -0.5, -0.5, 0.5]) / np.sqrt(0.5 + 0.25 + 0.25)
    assert covers(intervals.table("part_worths", 0.999), truth)
    for name in ("coefficients", "quantifications", "part_worths"):
        assert intervals.table(name)["standard_error"].max() < 0.15


def test_a_nominal_target_takes_all_coefficients_with_it():
    X, y = regression(effects=(1, -1, 0))
    labels = np.take(list("bac"), np.digitize(y, [-0.6, 0.6]))

    class Reversing(MORALS):
        def fit(self, X, y, *, sample_weight=None):
            super().fit(X, y, sample_weight=sample_weight)
            if sample_weight is not None and sample_weight[0] == 0:
                self.coef_ = -self.coef_
                self.target_quantification_ = -self.target_quantification_
            return self

    plain = quietly(MORALS(), X, y=labels)
    reversing = quietly(Reversing(), X, y=labels)
    for name in ("coefficients", "target"):
        assert_frame_equal(reversing.replicates[name], plain.replicates[name])


def test_a_nominal_column_and_its_loading_change_sign_together():
    X = np.digitize(two_scales()[0][:, :3], [-0.5, 0.5])

    class Reversing(PRINCALS):
        def fit(self, X, y=None, *, sample_weight=None):
            super().fit(X, sample_weight=sample_weight)
            self.sign = -1 if sample_weight is not None and sample_weight[0] == 0 else 1
            self.loadings_[0] *= self.sign
            return self

        @property
        def quantifications_(self):
            tables = super().quantifications_
            return {**tables, 0: self.sign * tables[0]}

    plain = bootstrap(PRINCALS(1, level="nominal", n_init=1), X, **FEW)
    reversing = bootstrap(Reversing(1, level="nominal", n_init=1), X, **FEW)
    for name in ("loadings", "quantifications"):
        assert_frame_equal(reversing.replicates[name], plain.replicates[name])


def test_canonical_analysis_covers_the_planted_values():
    X, _ = two_scales(loadings=(0.9, 0.65))
    # Two weights of one size and opposite signs leave the variate's sign to chance.
    intervals = bootstrap(CANALS(), X[:, [0, 1, 3]], y=X[:, [2, 4]], n_resamples=20)
    first = 2 * 0.9**2 / np.sqrt(2 + 2 * 0.9**2)
    assert covers(intervals.table("correlations", 0.999), [first, 0.65**2])
    for name in ("y_loadings", "y_weights"):
        table = intervals.table(name, 0.999)
        assert covers(table, table["estimate"].round())
        assert table["standard_error"].max() < 0.15
    assert intervals.table("x_loadings")["standard_error"].max() < 0.15
    assert intervals.table("target").index.names == ["variable", "category"]


def test_noise_has_coefficients_of_zero():
    rng = np.random.default_rng(4)
    X = rng.normal(size=(150, 10))
    intervals = quietly(MORALS(), X, y=rng.normal(size=150), n_resamples=39)
    table = intervals.table("coefficients")
    assert ((table["lower"] > 0) | (table["upper"] < 0)).sum() <= 2


def test_noise_gets_a_warning_where_scaling_or_axes_follow_it():
    rng = np.random.default_rng(5)
    X = rng.integers(5, size=(200, 6))
    y = X[:, 0] + rng.normal(size=200)
    intervals = doubted(r"quantifications of \[1\]", ADDALS(), X[:, :2], y=y)
    assert covers(intervals.table("part_worths", 0.99).loc[1], 0)
    doubted("change from one resample", PRINCALS(1), X)
    intervals = doubted("dimensions", CANALS(), X[:, :3], y=X[:, 3:])
    assert intervals.table("correlations").loc[2, "lower"] == 0


def test_whole_weights_are_repeated_rows_and_others_are_not():
    X, y = regression()

    def error(weight):
        intervals = bootstrap(MORALS(), X, y=y, sample_weight=weight, n_resamples=20)
        return intervals.n_units, intervals.table("coefficients")["standard_error"]

    _, plain = error(None)
    n_repeated, repeated = error(np.full(200, 16))
    n_surveyed, surveyed = error(np.full(200, 16.5))
    assert (n_repeated, n_surveyed) == (3200, 200)
    assert repeated.mean() == pytest.approx(plain.mean() / 4, rel=0.3)
    assert surveyed.mean() == pytest.approx(plain.mean(), rel=0.3)


@pytest.mark.parametrize("weights", [[1.0, 2, 9], [0.5, 1.5, 9]])
def test_draws_keep_the_sum_that_a_penalty_is_weighed_against(weights):
    units = Units.of_rows(np.tile(weights, 50))
    draws = np.array([units.draw(seed)[1] for seed in range(40)])
    assert_allclose(draws.sum(axis=1), 50 * sum(weights))
    assert_allclose(draws.reshape(-1, 3).mean(axis=0), weights, rtol=0.1)


def test_rows_of_weight_zero_are_never_drawn():
    X, y = regression(60)
    weights = np.tile([0, 0.5, 1.2], 20)
    kept = weights > 0
    full = quietly(MORALS(), X, y=np.where(kept, y, np.nan), sample_weight=weights)
    part = quietly(MORALS(), X[kept], y=y[kept], sample_weight=weights[kept])
    assert_frame_equal(full.table("coefficients"), part.table("coefficients"))


def test_subjects_are_drawn_whole_and_count_as_often_as_they_are_drawn():
    X, y = conjoint()
    X["subject"] = np.repeat(np.random.default_rng(6).permutation(20), 12)
    y = y * (1 + X["subject"] / 10)
    intervals, fits = drawn_weights(WADDALS, X, y=y)
    assert (intervals.unit, intervals.n_units) == ("subjects", 20)
    times = fits[-1][1].reshape(20, 12).round().astype(int)
    assert (times == times[:, :1]).all()
    rows = np.arange(240).reshape(20, 12).repeat(times[:, 0], axis=0).ravel()
    copied = X.iloc[rows].assign(subject=np.arange(240) // 12)
    expected = pd.concat(WADDALS().fit(copied, y.iloc[rows]).part_worths_)
    assert_allclose(intervals.replicates["part_worths"].iloc[-1], expected, atol=1e-4)


def test_one_subject_is_resampled_by_rows_and_few_are_doubted():
    X, y = conjoint(60)
    assert quietly(WADDALS(), X, y=y).unit == "rows"
    few = X.assign(subject=X.index // 12)
    doubted("only 5 independent subjects", WADDALS(), few, y=y)
    with pytest.raises(ValueError, match=r"only 2\. Collect more subjects"):
        bootstrap(WADDALS(), X.assign(subject=X.index // 30), y=y)


def test_categories_that_a_resample_lacks_are_nan():
    X, y = conjoint()
    X.loc[[0, 1], "brand"] = "aa"
    X.loc[2, "brand"] = "z"
    X.loc[200:, "brand"] = None
    model = ADDALS(missing="category")
    intervals = doubted(r"\('brand', 'aa'\).* fewer than 10 rows", model, X, y=y)
    _, fits = drawn_weights(ADDALS, X, y=y, parameters={"missing": "category"})
    worths = intervals.replicates["part_worths"]["brand"]
    assert_array_equal(worths["z"].isna(), [w[2] == 0 for _, w in fits[1:]])
    k = worths["z"].isna().argmax()
    refit = model.fit(X, y, sample_weight=fits[1 + k][1])
    assert_allclose(worths.iloc[k].dropna(), refit.part_worths_["brand"])
    table = intervals.table("part_worths").loc["brand"]
    assert pd.isna(table.index[-1])
    assert table.iloc[-1].notna().all()
    assert table.loc["z"].isna().tolist() == [False, True, True, True]


@pytest.mark.parametrize("as_dates", [False, True])
def test_a_measurement_is_reported_at_ten_of_its_values(as_dates):
    X, y = regression()
    days = np.random.default_rng(7).permutation(200)
    values = pd.Timestamp("2020") + pd.to_timedelta(days, "D") if as_dates else days
    intervals, fits = drawn_weights(MORALS, X.assign(c=values), y=y)
    found = intervals.replicates["quantifications"]["c"]
    reported = pd.Index(values).get_indexer(found.columns.tolist())
    assert_allclose(days[reported], np.arange(10, 200, 20), atol=1)
    resample = np.repeat(days, fits[-1][1].astype(int))
    assert_allclose(found.iloc[-1], (days[reported] - resample.mean()) / resample.std())


def test_a_column_that_becomes_constant_has_no_replicate():
    X, y = regression()
    X["c"] = X.index == 0
    intervals = doubted(r"\['c'\] are constant in some", MORALS(), X, y=y)
    replicates = intervals.replicates["coefficients"]
    assert 0 < replicates["c"].count() < 12
    assert replicates["a"].count() == 12


def test_refits_that_fail_are_left_out_unless_too_many_do():
    X, y = regression()
    X.loc[2:, "c"] = np.nan
    intervals = doubted("of 30 refits failed", MORALS(), X, y=y, n_resamples=30)
    assert 15 < intervals.replicates["coefficients"]["a"].count() < 30
    for k in range(8):
        X[f"sparse {k}"] = np.where(X.index == k, 1.0, np.nan)
    with pytest.raises(ValueError, match=r"refits failed.*nearly empty columns"):
        bootstrap(MORALS(), X, y=y, **FEW)


def test_the_warnings_of_the_fit_and_the_refits_come_as_one():
    X, y = regression(40)
    model = MORALS(level="ordinal", max_iter=2)
    doubted("(?s)all the data warns.*so many values.*12 of 12 refits", model, X, y=y)
    with pytest.warns(DataConversionWarning):
        bootstrap(MORALS(), X, y=y[:, None], **FEW)


def test_refits_use_one_start_unless_more_were_asked_for_or_needed():
    def starts(X, **parameters):
        _, fits = drawn_weights(PRINCALS, X, parameters=parameters, n_resamples=10)
        return fits[-1][0]["n_init"]

    X = np.digitize(two_scales(100)[0], [-0.5, 0.5])
    assert starts(X, level="ordinal") == 1
    assert starts(X, n_init=2) == 2
    noise = np.random.default_rng(0).integers(4, size=(30, 4))
    parameters = {"n_components": 1, "level": "ordinal"}
    with warnings.catch_warnings(action="ignore"):
        single = PRINCALS(n_init=1, **parameters).fit(noise)
        assert PRINCALS(**parameters).fit(noise).eigenvalues_ > single.eigenvalues_
    assert starts(noise, **parameters) == "auto"


def test_it_is_seeded_and_changes_nothing():
    X, y = regression()
    weights = np.linspace(0.5, 2, 200)
    model = MORALS()
    before = deepcopy((X, y, weights, vars(model)))
    arguments = {"y": y, "sample_weight": weights, **FEW}
    first = bootstrap(model, X, **arguments)
    with parallel_config("threading"):
        assert repr(bootstrap(model, X, n_jobs=2, **arguments)) == repr(first)
    assert repr(bootstrap(model, X, random_state=1, **arguments)) != repr(first)
    assert repr(pickle.loads(pickle.dumps(first))) == repr(first)
    np.testing.assert_equal(
        (X.to_numpy(), y, weights), (before[0].to_numpy(), *before[1:3])
    )
    assert vars(model) == before[3]


def test_a_search_gives_its_best_estimator():
    X, y = regression()
    search = GridSearchCV(MORALS(), {"alpha": [50.0]}, cv=2)
    with pytest.raises(TypeError, match="Fit a search first"):
        bootstrap(search, X, y=y)
    intervals = bootstrap(search.fit(X, y), X, y=y, **FEW)
    assert_allclose(intervals.estimates["coefficients"], search.best_estimator_.coef_)
    with pytest.raises(ValueError, match="No table 'loadings'; there are"):
        intervals.table("loadings")
    with pytest.raises(ValueError, match="between 0 and 1"):
        intervals.table("coefficients", 95)


@pytest.mark.parametrize(
    ("estimator", "arguments", "error", "match"),
    [
        (ALSCAL(), {"y": np.ones(200)}, ValueError, "not for ALSCAL"),
        (ALSCAL(), {"sample_weight": np.ones(200)}, ValueError, "not for ALSCAL"),
        (MORALS(), {}, ValueError, "y=y"),
        (CANALS(), {}, ValueError, "y=y"),
        (PRINCALS(), {"y": np.ones(200)}, ValueError, "Leave out y"),
        (MORALS(), {"y": np.ones(5)}, ValueError, "Align them"),
        (PRINCALS(), {"sample_weight": -np.ones(200)}, ValueError, "not negative"),
        (PRINCALS(), {"sample_weight": np.full(200, 1e20)}, ValueError, "their mean"),
        (PRINCALS(), {"n_resamples": 5}, ValueError, "n_resamples"),
        (make_pipeline(PRINCALS()), {}, TypeError, "last step"),
    ],
)
def test_bad_input_is_refused(estimator, arguments, error, match):
    with pytest.raises(error, match=match):
        bootstrap(estimator, regression()[0], **arguments)


def test_large_whole_weights_may_be_survey_weights_and_warn():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(200, 2))
    y = X[:, 0] + rng.normal(size=200)
    weights = rng.integers(500, 3000, 200)
    with pytest.warns(DataWarning, match="read as counts .* divide them by their mean"):
        bootstrap(MORALS(), X, y=y, sample_weight=weights, n_resamples=20)
    bootstrap(MORALS(), X, y=y, sample_weight=weights / weights.mean(), n_resamples=20)
