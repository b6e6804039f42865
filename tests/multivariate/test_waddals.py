import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sklearn_alsos import ADDALS, WADDALS
from sklearn_alsos.exceptions import DataWarning
from sklearn_alsos.multivariate._solvers import subjects
from tests import shared
from tests.multivariate import definitions as d

NAMES = ["Cy", "Ann", "Dee", "Bo"]
LEVELS = {"colour": "nominal", "grade": "ordinal", "rating": "ordinal"}


def ratings():
    """Return four subjects' unequal shares of a table; the last reverses the grade."""
    table, _ = d.survey(200, missing=True)
    table = table[list(LEVELS)]
    who = np.repeat(np.arange(4), [70, 30, 60, 40])
    weights = np.array([[1, 2, -1], [0.5, 1, -2], [2, 1.5, -1], [1, -0.7, -0.5]])
    effects = d.first_guess(table)
    y = (weights[who] * (effects + 0.2 * effects**2)).sum(axis=1) + who
    y += 0.5 * np.random.default_rng(0).normal(size=200)
    table.insert(1, "subject", np.array(NAMES)[who])
    return table, y.round(), who


def regress_by_subject(values, target, who):
    """Return each subject's slopes and intercept, and the fitted values."""
    design = np.column_stack([values, np.ones(len(who))])
    weights = np.array(
        [
            d.least_squares_fit(design[who == k], target[who == k])[0]
            for k in np.unique(who)
        ]
    )
    return weights, (design * weights[who]).sum(axis=1)


@pytest.fixture(scope="module")
def fit():
    table, y, who = ratings()
    return WADDALS(level=LEVELS, eps=1e-14).fit(table, y), table, y, who


def test_weights_are_each_subjects_regression_with_a_mean_size_of_one(fit):
    model, table, y, who = fit
    target = d.standardize(y)
    weights, fitted = regress_by_subject(model.quantify(table), target, who)
    assert list(model.subject_names_) == NAMES
    assert_allclose(model.subject_weights_ * model.coef_, weights[:, :-1])
    assert_allclose(np.abs(model.subject_weights_).mean(axis=0), 1)
    assert (model.subject_weights_.sum(axis=0) > 0).all()
    assert model.subject_weights_[3, 1] < 0
    assert model.coef_[2] < 0
    assert model.rsq_ == pytest.approx(1 - np.mean((target - fitted) ** 2))
    assert_allclose(model.predict(table), y.mean() + y.std() * fitted)


def test_an_unknown_subject_gets_the_mean_weights_and_intercept(fit):
    model, table, y, who = fit
    each = [model.predict(table.assign(subject=name)) for name in NAMES]
    assert_allclose(model.predict(table.assign(subject="Eve")), np.mean(each, axis=0))
    weights = 1.0 + who
    assert model.score(table, y, weights) == pytest.approx(
        d.weighted_r2(y, model.predict(table), weights)
    )


def test_part_worths_importances_and_summary(fit):
    model, *_ = fit
    summary = model.summary()
    worths = {
        name: coefficient * model.quantifications_[name]
        for name, coefficient in zip(LEVELS, model.coef_, strict=True)
    }
    spans = [values.max() - values.min() for values in worths.values()]
    assert summary.figures == {"rsq": model.rsq_}
    d.assert_stacked(summary.part_worths, worths, "part_worth")
    d.assert_table(summary.importances, spans / np.sum(spans), LEVELS, ["importance"])
    d.assert_table(summary.subject_weights, model.subject_weights_, NAMES, LEVELS)


def test_no_variable_can_be_scaled_better(fit):
    """Given the slopes, a nominal factor is a regression on its weighted dummies."""
    model, table, y, who = fit
    values = model.quantify(table)
    target = d.standardize(y)
    weights, fitted = regress_by_subject(values, target, who)
    slopes = weights[who, 0]
    partial = target - fitted + slopes * values[:, 0]
    dummies = d.dummies(table["colour"])
    best, _ = d.least_squares_fit(dummies * slopes[:, None], partial)
    assert_allclose(values[:, 0], dummies @ best, atol=1e-5)


def test_cross_tables_and_rows_give_the_same_steps(monkeypatch):
    table, y, _ = ratings()
    model = WADDALS(level=LEVELS, target_level="ordinal", eps=1e-4)
    weights = np.linspace(0.5, 2, len(y))
    histories = []
    for copies in (0, 1000):
        monkeypatch.setattr(subjects, "CROSS_TABLE_COPIES", copies)
        histories.append(model.fit(table, y, sample_weight=weights).loss_history_)
    assert len(histories[0]) > 3
    assert_allclose(*histories, rtol=1e-10)


def test_a_subject_with_fewer_rows_than_weights_is_fitted_exactly():
    table, y, _ = ratings()
    table.loc[:1, "subject"] = "Eve"
    model = WADDALS(level=LEVELS).fit(table, y)
    assert_allclose(model.predict(table[:2]), y[:2], atol=1e-8)


def test_subjects_numbered_in_training_are_known_as_text_later():
    table, y, who = ratings()
    model = WADDALS(level=LEVELS).fit(table.assign(subject=who), y)
    assert_allclose(
        model.predict(table.assign(subject=who.astype(str))),
        model.predict(table.assign(subject=who)),
    )


def test_reaches_the_brute_force_optimum():
    items = d.three_point_items(3, n=120)
    who = np.repeat([0, 1, 2], [30, 50, 40])

    def loss(values):
        _, fitted = regress_by_subject(values[:, 1:], values[:, 0], who)
        return np.mean((values[:, 0] - fitted) ** 2)

    model = WADDALS(subject=2, level="ordinal", target_level="ordinal")
    model.fit(np.column_stack([items[:, 1:], who]), items[:, 0])
    assert 1 - model.rsq_ == pytest.approx(d.least_ordinal_loss(items, loss), abs=1e-8)


def test_finds_planted_weights():
    rng = np.random.default_rng(0)
    design = np.indices((3, 3, 3)).reshape(3, -1).T
    weights = rng.uniform(0.2, 2, (6, 3))
    worths = rng.normal(size=(3, 3))[np.arange(3), design]
    X = np.column_stack([np.repeat(np.arange(6), 27), np.tile(design, (6, 1))])
    y = (weights @ worths.T).ravel()
    model = WADDALS(subject=0).fit(X, y)
    assert_allclose(model.subject_weights_, weights / weights.mean(axis=0), atol=1e-4)
    assert_allclose(model.predict(X), y, atol=1e-3)


def test_without_a_subject_column_it_is_addals():
    table, y, _ = ratings()
    factors = table[list(LEVELS)]
    model = WADDALS().fit(factors, y)
    assert_allclose(model.subject_weights_, np.ones((1, 3)))
    assert_allclose(
        model.predict(factors), ADDALS().fit(factors, y).predict(factors), atol=1e-4
    )


@pytest.mark.parametrize("subject", ["judge", 1])
def test_the_subject_column_is_found_by_name_or_position(fit, subject):
    model, table, y, _ = fit
    renamed = table.rename(columns={"subject": "judge"})
    other = WADDALS(subject=subject, level=LEVELS).fit(renamed, y)
    assert_allclose(other.subject_weights_, model.subject_weights_, atol=1e-4)


def test_the_order_of_subjects_does_not_matter(fit):
    model, table, y, _ = fit
    other = WADDALS(level=LEVELS).fit(table[::-1], y[::-1])
    assert list(other.subject_names_) == NAMES[::-1]
    assert_allclose(other.subject_weights_[::-1], model.subject_weights_, atol=1e-4)


@pytest.mark.parametrize("subject", ["judge", 4])
def test_refuses_a_subject_that_is_no_column(subject):
    table, y, _ = ratings()
    with pytest.raises(ValueError, match=f"subject={subject!r} is not a column"):
        WADDALS(subject=subject).fit(table, y)


def test_refuses_a_row_without_a_subject():
    table, y, _ = ratings()
    table.loc[7, "subject"] = None
    with pytest.raises(ValueError, match="no subject, first 7"):
        WADDALS().fit(table, y)


def test_noise_predicts_nothing():
    X = pd.DataFrame(d.noise(1200, 3), columns=["subject", "a", "b"])
    y = np.random.default_rng(1).normal(size=1200)
    model = WADDALS(eps=1e-7).fit(X[:600], y[:600])
    assert model.rsq_ < 0.07
    assert model.score(X[600:], y[600:]) < 0.005


def test_tea():
    tea = shared.table("tea").drop(columns="profile")
    X, y = tea.drop(columns="rating"), tea["rating"]
    # Thirteen ratings a subject, for four weights and an intercept.
    with pytest.warns(DataWarning, match="about 502 parameters.* use ADDALS"):
        model = WADDALS().fit(X, y)
    assert model.subject_weights_.shape == (100, 4)
    assert model.rsq_ > ADDALS().fit(X.drop(columns="subject"), y).rsq_ + 0.3


def test_refuses_a_table_without_factors():
    table, y, _ = ratings()
    with pytest.raises(ValueError, match="only the subject column"):
        WADDALS().fit(table[["subject"]], y)
