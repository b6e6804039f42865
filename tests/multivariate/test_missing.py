"""Missing cells: passive, as a category, or at the mean."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.stats import multivariate_normal
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LinearRegression

from sklearn_alsos import ADDALS, CANALS, FACTALS, HOMALS, MORALS, PRINCALS, WADDALS
from sklearn_alsos.exceptions import DataWarning, DegeneracyWarning
from sklearn_alsos.multivariate._solvers import completion
from tests import shared
from tests.multivariate import definitions as d

UNEQUAL = np.array([[0.9], [0.85], [0.7], [0.6], [0.5], [0.4]])


def split_questionnaire(n_shared):
    """Return twelve items of one trait, and the same as two forms that share some."""
    complete = d.likert(1000, n_factors=1, per_factor=12, loading=0.8)
    first = (12 - n_shared) // 2
    split = complete.copy()
    split[:500, :first] = np.nan
    split[500:, first + n_shared :] = np.nan
    return complete, split


def passive_homogeneity(table):
    """Return Guttman's eigenvalues and scores: means of the observed categories."""
    indicators = pd.get_dummies(table.astype("category")).to_numpy(float)
    n_observed = indicators.sum(axis=1, keepdims=True)
    normalized = indicators / np.sqrt(n_observed * indicators.sum(axis=0))
    left, values, _ = np.linalg.svd(normalized, full_matrices=False)
    return values[1:] ** 2, left[:, 1:] * np.sqrt(n_observed.sum() / n_observed)


@pytest.mark.parametrize("kind", [PRINCALS, FACTALS])
@pytest.mark.parametrize("at_random", [True, False])
def test_loadings_are_those_of_complete_data(kind, at_random):
    X = d.traits(6000, UNEQUAL)
    holed = d.with_holes(X, 0.3)
    if not at_random:  # three questions are asked only after a low first answer
        holed = np.where((X[:, :1] > 0) & np.isin(np.arange(6), [1, 2, 3]), np.nan, X)
    expected = kind(1).fit(X).loadings_
    assert_allclose(kind(1).fit(holed).loadings_, expected, atol=0.025)
    assert np.abs(kind(1, missing="mean").fit(holed).loadings_ - expected).max() > 0.09


@pytest.mark.parametrize(
    "model",
    [
        PRINCALS(level="ordinal", rotation="varimax"),
        PRINCALS(level="nominal", process="continuous", rotation="varimax"),
        FACTALS(level="ordinal", rotation="varimax"),
        FACTALS(level="nominal", rotation="varimax"),
    ],
    ids=repr,
)
def test_distorted_items_are_recovered_with_a_third_missing(model):
    loadings = np.kron(np.diag([0.8, 0.7]), np.ones((5, 1)))
    X = np.digitize(d.traits(3000, loadings), [-1.3, -0.5, 0.5, 1.3]) ** 4
    expected_loadings = model.fit(X).loadings_
    expected = model.quantifications_
    holed = d.with_holes(X, 0.33)
    assert_allclose(model.fit(holed).loadings_, expected_loadings, atol=0.05)
    found = np.sqrt(1 - 0.33) * pd.concat(model.quantifications_)
    assert_allclose(found, pd.concat(expected), atol=0.25)
    assert (np.diff(model.loss_history_) <= 0).all()


def test_the_last_loss_is_that_of_the_eigenvalues():
    model = PRINCALS(level="ordinal", n_init=1).fit(d.with_holes(d.likert(), 0.3))
    assert model.n_iter_ > 2
    expected = 1 - model.eigenvalues_.mean() / 12
    assert model.loss_history_[-1] == pytest.approx(expected, abs=1e-5)


def test_three_variables_get_the_likeliest_correlations_of_their_observed_cells():
    """One factor can fit any three positive correlations, so the model is no limit."""
    X = d.with_holes(d.traits(300, UNEQUAL[1:4]), 0.25)
    patterns, rows = np.unique(np.isnan(X), axis=0, return_inverse=True)

    def covariance(parameters):
        return np.outer(parameters[3:6], parameters[3:6]) + np.diag(parameters[6:] ** 2)

    def deviance(parameters):
        return -sum(
            multivariate_normal(
                parameters[:3][seen], covariance(parameters)[np.ix_(seen, seen)]
            )
            .logpdf(X[rows.ravel() == k][:, seen])
            .sum()
            for k, seen in enumerate(~patterns)
            if seen.any()
        )

    best = minimize(deviance, np.repeat([0, 0.7, 0.7], 3)).x
    expected = best[3:6] / np.sqrt(np.diag(covariance(best)))
    assert_allclose(FACTALS(1).fit(X).loadings_[:, 0], expected, atol=2e-4)


def test_factor_scores_are_the_regression_on_the_observed_items_alone():
    X = d.likert()
    model = FACTALS(rotation="promax").fit(X)
    new = d.with_holes(d.likert(20, seed=1), 0.4)
    new[0] = np.nan
    structure = model.loadings_ @ model.factor_correlations_
    implied = structure @ model.loadings_.T + np.diag(model.uniquenesses_)
    for row, values, scores in zip(
        new, model.quantify(new), model.transform(new), strict=True
    ):
        seen = ~np.isnan(row)
        weights = np.linalg.solve(implied[np.ix_(seen, seen)], structure[seen])
        assert_allclose(scores, values[seen] @ weights, atol=1e-9)


@pytest.mark.parametrize("train_on_holes", [False, True])
def test_components_fill_in_error_free_data(train_on_holes):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(300, 2)) @ rng.normal(size=(2, 12)) + 5
    holed = d.with_holes(X, 0.2)
    model = PRINCALS().fit(holed if train_on_holes else X)
    back = model.inverse_transform(model.transform(holed))
    assert_allclose(back, X, atol=0.04 if train_on_holes else 1e-5)


@pytest.mark.parametrize(
    "model", [PRINCALS(1, level="ordinal"), FACTALS(1), HOMALS(1)], ids=repr
)
def test_absentees_keep_their_place(model):
    X = d.likert(600, n_factors=1, per_factor=12, loading=0.9)
    scores = model.fit_transform(X)[:, 0]
    X[:200, 3:] = np.nan
    for missing, low, high in (("passive", 0.85, 1.1), ("mean", 0, 0.4)):
        found = model.set_params(missing=missing).fit_transform(X)[:, 0]
        slope = abs(np.polyfit(scores[:200], found[:200], 1)[0])
        assert low < slope < high


@pytest.mark.parametrize("model", [PRINCALS(level="nominal"), HOMALS()], ids=repr)
def test_an_unknown_category_is_passive_too_and_an_empty_row_is_at_the_centre(model):
    X = d.likert()
    model.fit(X)
    new = np.vstack([X[:2], X[:2], np.full(12, np.nan)])
    new[:2, 0] = np.nan
    new[2, 0] = 9
    scores = model.transform(new)
    assert_allclose(scores[2], scores[0])
    assert_allclose(scores[4], 0)


@pytest.mark.parametrize("level", ["interval", "ordinal"])
@pytest.mark.parametrize("n_shared", [4, 2])
def test_a_split_questionnaire_invents_no_component(level, n_shared):
    complete, split = split_questionnaire(n_shared)
    model = PRINCALS(level=level)
    expected = model.fit(complete).eigenvalues_
    assert_allclose(model.fit(split).eigenvalues_, expected, atol=0.1)
    assert model.set_params(missing="mean").fit(split).eigenvalues_[1] > 2


@pytest.mark.parametrize("model", [HOMALS(), PRINCALS(multiple=True)], ids=repr)
def test_multiple_columns_warn_of_a_split_questionnaire(model):
    _, split = split_questionnaire(4)
    with pytest.warns(DegeneracyWarning, match="Dimension 2 mainly tells which"):
        model.fit(split)
    model.set_params(n_components=1).fit(split)


@pytest.mark.parametrize("kind", [PRINCALS, FACTALS, HOMALS])
def test_forms_with_no_item_in_common_warn(kind):
    with pytest.warns(DataWarning, match=r"columns \[0, 1, 2, 3, 4\] and among \[6, "):
        kind().fit(split_questionnaire(0)[1])


def test_a_small_sample_keeps_its_later_factors():
    X = d.likert(150, n_factors=5, per_factor=5, loading=0.6)
    expected = FACTALS(5).fit(X).eigenvalues_
    with warnings.catch_warnings(action="ignore"):  # one item may be a Heywood case
        found = FACTALS(5).fit(d.with_holes(X, 0.3)).eigenvalues_
    assert found[3:].sum() == pytest.approx(expected[3:].sum(), rel=0.25)


def test_a_split_questionnaire_keeps_a_real_second_component():
    X = d.likert(1000, per_factor=6, loading=0.7)[
        :, np.arange(12).reshape(2, 6).T.ravel()
    ]
    expected = PRINCALS().fit(X).eigenvalues_
    X[:500, :3] = np.nan
    X[500:, 9:] = np.nan
    assert_allclose(PRINCALS().fit(X).eigenvalues_, expected, atol=0.15)


@pytest.mark.parametrize("kind", [PRINCALS, FACTALS, HOMALS])
def test_a_column_that_few_rows_have_warns_and_an_empty_row_changes_nothing(kind):
    X = d.likert(n_factors=1)
    model = kind(1).fit(X)
    expected = model.quantify(X), model.loadings_
    model.fit(np.vstack([X, np.full((50, 6), np.nan)]))
    assert_allclose(model.quantify(X), expected[0])
    assert_allclose(model.loadings_, expected[1])
    X[29:, 0] = np.nan
    with pytest.warns(DataWarning, match=r"\[0\] have values in fewer than 30 rows"):
        model.fit(X)


def test_a_follow_up_question_has_a_share_of_its_own_rows_variance():
    X = d.likert(1500, n_factors=1, loading=0.85)
    X[X[:, 0] < 4, 1] = np.nan
    model = HOMALS(1).fit(X)
    scores = pd.Series(model.transform(X)[:, 0])[X[:, 0] == 4]
    between = scores.groupby(X[X[:, 0] == 4, 1]).transform("mean").var() / scores.var()
    assert model.discrimination_measures_[1, 0] == pytest.approx(between)


def test_correlations_that_do_not_settle_warn(monkeypatch):
    monkeypatch.setattr(completion, "_MOST_ROUNDS", 2)
    with pytest.warns(ConvergenceWarning, match="did not settle"):
        PRINCALS().fit(d.with_holes(d.likert(), 0.5))


def test_passive_homals_is_guttmans_analysis_of_the_observed_cells():
    table = pd.DataFrame(d.with_holes(d.likert(per_factor=3), 0.2))
    eigenvalues, scores = passive_homogeneity(table)
    model = HOMALS(3).fit(table)
    found = model.transform(table)
    assert_allclose(model.eigenvalues_, eigenvalues[:3])
    assert_allclose(
        model.explained_variance_ratio_, eigenvalues[:3] / eigenvalues.sum()
    )
    assert_allclose(np.abs(found), np.abs(scores[:, :3]), atol=1e-8)
    assert_allclose(
        model.quantifications_[0], pd.DataFrame(found).groupby(table[0]).mean()
    )
    seen = pd.DataFrame(found)[table[0].notna()]
    between = seen.groupby(table[0]).transform("mean").var() / seen.var()
    assert_allclose(model.discrimination_measures_[0], between)
    assert_allclose(
        PRINCALS(3, multiple=True).fit(table).eigenvalues_, 6 * eigenvalues[:3]
    )


def test_single_columns_beside_multiple_ones_have_the_same_passive_loss():
    table = pd.DataFrame(d.with_holes(d.likert(1500, per_factor=3, loading=0.8), 0.2))
    model = PRINCALS(level={0: "ordinal"}, multiple=[2, 3]).fit(table)
    scores = model.transform(table) / np.sqrt(model.eigenvalues_)
    shares = table.count(axis=1) / table.count().sum()
    assert_allclose(shares @ scores, 0, atol=1e-9)
    assert_allclose(scores.T * shares.to_numpy() @ scores, np.eye(2), atol=1e-9)
    seen = table[0].notna()
    values = model.quantify(table)[:, 0]
    assert_allclose(
        model.loadings_[0], np.corrcoef(values[seen], scores[seen].T)[0, 1:]
    )
    assert_allclose(
        model.quantifications_[2], pd.DataFrame(scores).groupby(table[2]).mean()
    )
    best = d.nearest(table[0][seen], "ordinal", scores[seen] @ (values @ scores))
    assert_allclose(d.standardize(values[seen]), best, atol=1e-3)


def test_homals_recovers_category_points_with_a_fifth_missing():
    X = d.likert(4000, n_factors=1, per_factor=10, loading=0.8)
    expected = pd.concat(HOMALS(1).fit(X).quantifications_)[1]
    found = pd.concat(HOMALS(1).fit(d.with_holes(X, 0.2)).quantifications_)[1]
    assert_allclose(found * np.sign(found @ expected), expected, atol=0.1)


def test_the_senate_agrees_with_gifi_and_the_homals_package():
    expected = shared.reference("homals")["results"]["senate_votes"]
    votes = shared.table("senate")[expected["variables"]]
    found = HOMALS(missing="category").fit(votes).eigenvalues_
    assert_allclose(found, expected["gifi_missing_s"]["eigenvalues"], atol=1e-6)
    # That package's are larger, by nearly the number of all cells over the observed.
    passive = HOMALS().fit(votes).eigenvalues_ / votes.notna().to_numpy().mean()
    package = expected["homals_package"]["eigenvalues_slot_times_2m"]
    assert_allclose(passive, package, rtol=2e-3)


def test_a_constant_column_with_holes_says_nothing_about_who_answered():
    X = d.likert(per_factor=3)
    same = d.with_holes(np.ones((300, 1)), 0.5)
    for model in (HOMALS(), PRINCALS()):
        holed = d.with_holes(X, 0.1, seed=1)
        expected = model.fit_transform(holed)
        with pytest.warns(DataWarning, match="Column 6 is constant"):
            found = model.fit_transform(np.hstack([holed, same]))
        assert_allclose(found, expected, atol=1e-3)


def test_passive_cells_are_left_out_of_the_score():
    X = d.likert(n_factors=1, per_factor=3)
    model = PRINCALS(1).fit(X)
    new = d.with_holes(d.likert(60, n_factors=1, per_factor=3, seed=1), 0.3)
    training, fresh = (model.quantify(own) * model.components_ for own in (X, new))
    shares = []
    for j in range(3):
        others = training.sum(axis=1) - training[:, j]
        slope = others @ training[:, j] / (others @ others)
        errors = fresh[:, j] - slope * (fresh.sum(axis=1) - fresh[:, j])
        seen = ~np.isnan(new[:, j])
        shares.append(1 - (errors[seen] ** 2).sum() / (fresh[:, j] ** 2).sum())
    assert model.score(new) == pytest.approx(np.mean(shares))


def test_a_missing_category_is_a_dummy_beside_a_numeric_predictor():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(200, 2))
    y = X @ [1, -2] + rng.normal(size=200)
    X[X > 0.8] = np.nan
    design = np.hstack([np.nan_to_num(X), np.isnan(X)])
    model = MORALS(missing="category", eps=1e-14).fit(X, y)
    expected = LinearRegression().fit(design, y).predict(design)
    assert_allclose(model.predict(X), expected, atol=1e-5)
    values = model.quantifications_[0]
    assert np.isnan(values.index[-1])
    assert_allclose(model.quantify(X)[np.isnan(X[:, 0]), 0], values.iloc[-1])


@pytest.mark.parametrize("kind", [MORALS, ADDALS, WADDALS, CANALS])
@pytest.mark.parametrize("level", ["ordinal", "nominal"])
def test_regressions_recover_effects_and_what_a_skipped_answer_means(kind, level):
    rng = np.random.default_rng(0)
    codes = rng.integers(0, 5, (3000, 3))
    effects = np.array([[-2, -1.5, 1, 2.5, -3], [1, 0.5, 0, -1.5, 0], [0, 0, 1, 3, 9]])
    parts = effects[np.arange(3), codes]
    y = parts.sum(axis=1) + 0.5 * rng.normal(size=3000)
    table = pd.DataFrame(np.where(codes == 4, np.nan, codes))
    if kind is WADDALS:
        table["subject"] = np.arange(3000) % 3
    model = kind(level=level, missing="category").fit(table, y)
    assert_allclose(
        np.abs(model.quantify(table)), np.abs(d.standardize(parts)), atol=0.06
    )
    assert np.std(model.predict(table) - parts.sum(axis=1)) < 0.06


@pytest.mark.parametrize("kind", [MORALS, ADDALS, WADDALS, CANALS])
def test_at_the_mean_independent_predictors_keep_their_effects(kind):
    rng = np.random.default_rng(0)
    codes = rng.integers(0, 3, (6000, 2))
    y = np.array([-1, -1, 2])[codes].sum(axis=1) + 0.3 * rng.normal(size=6000)
    model = kind(level="ordinal").fit(d.with_holes(codes, 0.25), y)
    assert_allclose(model.predict([[0, 0], [1, 2], [2, 2]]), [-2, 1, 4], atol=0.12)


@pytest.mark.parametrize("kind", [PRINCALS, FACTALS, HOMALS])
def test_a_missing_category_is_one_more_nominal_category(kind):
    X = d.likert(per_factor=3, loading=0.8)
    holed = np.where(X == 4, np.nan, X)
    settings = {} if kind is HOMALS else {"level": "nominal", "eps": 1e-12}
    expected = kind(**settings).fit_transform(X)
    found = kind(missing="category", **settings).fit_transform(holed)
    assert_allclose(np.abs(found), np.abs(expected), atol=1e-3)


def test_a_missing_category_of_labels_and_one_that_training_lacked():
    table, y = d.survey(missing=True)
    table["grade"] = table["grade"].bfill()
    model = ADDALS(missing="category").fit(table[["colour", "grade"]], y)
    assert model.part_worths_["colour"].index.isna().tolist() == [False] * 4 + [True]
    new = pd.DataFrame({"colour": [None, "pink", "red"], "grade": [None, "low", "low"]})
    values = model.quantify(new)
    assert_allclose(values[:2, 0], [model.quantifications_["colour"].iloc[-1], 0])
    assert values[0, 1] == 0
    assert "NaN" in str(model.summary())


@pytest.mark.parametrize("kind", [MORALS, ADDALS, WADDALS, CANALS])
def test_regressions_have_no_passive_cells(kind):
    with pytest.raises(ValueError, match=r"'missing' parameter .* Got 'passive'"):
        kind(missing="passive").fit(*d.survey())
