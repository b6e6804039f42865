"""Warnings of overfitting and of confounded columns, and that their remedies work.

Any warning that a test does not ask for is an error.
"""

import itertools

import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import load_diabetes

from sklearn_alsos import ADDALS, CANALS, FACTALS, HOMALS, MORALS, PRINCALS, WADDALS
from sklearn_alsos.exceptions import DataWarning
from sklearn_alsos.scaling import SplineScaler
from tests.multivariate import definitions as d

FREEDOM = "more freedom than"


def said(model, *data, match, **keywords):
    with pytest.warns(DataWarning, match=match) as caught:
        model.fit(*data, **keywords)
    (warning,) = caught
    return str(warning.message)


def offers():
    rows = list(itertools.product("abcd", ["low", "mid", "high"], "xy")) * 3
    table = pd.DataFrame(rows, columns=["brand", "price", "colour"])
    table["engine"] = table["brand"].map({"a": 0, "b": 0, "c": 1, "d": 1})
    errors = 0.1 * np.random.default_rng(0).normal(size=len(table))
    return table, table["engine"] + (table["price"] == "low") + errors


def test_ordinal_diabetes_names_its_freest_columns_and_remedies_that_work():
    X, y = load_diabetes(return_X_y=True, as_frame=True)
    train, test = (X[:295], y[:295]), (X[295:], y[295:])
    model = MORALS(level="ordinal", eps=1e-6)
    message = said(model, *train, match=f"{FREEDOM} its 295 rows")
    assert model.score(*test) < 0.2
    assert "'s2' (" in message
    assert "'sex'" not in message

    assert "level to 'interval' or SplineScaler(n_knots=0)" in message
    for level in ("interval", SplineScaler(n_knots=0)):
        assert MORALS(level=level).fit(*train).score(*test) > 0.45
    assert "raise alpha" in message
    assert model.set_params(alpha=300).fit(*train).score(*test) > 0.4


@pytest.mark.parametrize(("n", "warns"), [(60, True), (400, False)])
@pytest.mark.parametrize("kind", [MORALS, ADDALS, WADDALS, CANALS])
def test_regressions_warn_when_new_rows_would_lose_most_of_the_fit(kind, n, warns):
    X, new = d.likert(n, per_factor=4), d.likert(2000, per_factor=4, seed=1)
    model = kind(level="nominal", eps=1e-6)
    if warns:
        assert "merge categories" in said(model, X[:, 1:], X[:, 0], match=FREEDOM)
    else:
        model.fit(X[:, 1:], X[:, 0])
    held_out = np.corrcoef(model.predict(new[:, 1:]), new[:, 0])[0, 1] ** 2
    assert (held_out < (1 - model.loss_history_[-1]) / 2) == warns


@pytest.mark.filterwarnings("ignore:Heywood")
@pytest.mark.parametrize(
    "model", [PRINCALS(level="nominal"), HOMALS(), FACTALS(level="nominal")], ids=repr
)
def test_components_warn_of_a_first_dimension_that_chance_can_give(model):
    message = said(model, d.noise(100, 10), match=FREEDOM)
    assert "about 30 parameters" in message
    assert ("level" in message) == hasattr(model, "level")
    model.fit(d.noise(2000, 10))
    model.fit(d.likert(100, per_factor=5))


def test_the_rows_are_counted_by_their_weights():
    X = d.likert(60, per_factor=4)
    model = MORALS(level="nominal")
    model.fit(X[:, 1:], X[:, 0], sample_weight=np.full(60, 10))
    weights = np.tile([300.5, 100.5], 30)
    said(model, X[:, 1:], X[:, 0], sample_weight=weights, match="its 48 rows")


def test_large_whole_weights_are_counts_only_in_a_full_cross_table():
    X = d.likert(60, per_factor=4)
    expansion = np.full(60, 1000)
    model = MORALS(level="nominal")
    said(model, X[:, 1:], X[:, 0], sample_weight=expansion, match="its 60 rows")
    cells = np.indices((3, 3, 2)).reshape(3, -1).T
    model.fit(cells[:, :2], cells[:, 2], sample_weight=100 + np.arange(18) ** 2)


def test_passive_cells_leave_fewer_rows_to_bear_the_parameters():
    X = d.noise(1500, 12)
    model = PRINCALS(1, level="ordinal").fit(X)
    said(model, d.with_holes(X, 0.65), match=FREEDOM)


def test_two_sets_of_many_categories_pair_up_by_chance():
    X = np.random.default_rng(0).integers(0, 8, (260, 4))
    model = CANALS(level="nominal", target_level="nominal", missing="category")
    holed = np.where(X == 7, np.nan, X)
    message = said(model, holed[:, :3], holed[:, 3:], match=FREEDOM)
    assert "about 28 parameters" in message
    model.fit(holed[:, :3], X[:, 3] // 4)


def test_unscaled_regression_warns_only_from_a_parameter_for_two_rows():
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(41, 20)), rng.normal(size=41)
    MORALS().fit(X[:, 1:], y)
    assert "Raise alpha, or use fewer" in said(MORALS(), X, y, match=FREEDOM)
    MORALS(alpha=10).fit(X, y)


def test_error_free_data_may_have_a_step_for_each_row():
    x = np.linspace(0, 3, 80)
    assert MORALS(level="ordinal").fit(x[:, None], np.exp(x)).rsq_ > 1 - 1e-9
    curves = np.column_stack([x, np.exp(x), x**3])
    assert PRINCALS(1, level="ordinal").fit(curves).eigenvalues_[0] > 3 - 1e-6


@pytest.mark.parametrize(
    "model",
    [
        ADDALS(),
        ADDALS(level={"engine": "ordinal"}),
        MORALS(),
        WADDALS(),
        CANALS(),
    ],
    ids=repr,
)
def test_names_the_columns_that_determine_each_other_and_no_others(model):
    table, y = offers()
    said(model, table, y, match=r"columns \['brand', 'engine'\] cannot be told apart")
    model.set_params(level="auto").fit(table.drop(columns="engine"), y)
    table.loc[:2, "engine"] = 1
    model.fit(table, y)


@pytest.mark.parametrize("column", ["brand", "engine"])
def test_a_missing_cell_does_not_hide_a_confounding(column):
    table, y = offers()
    table.loc[0, column] = None
    said(ADDALS(), table, y, match=r"\['brand', 'engine'\]")
    # A category that only incomplete rows have is no dependence.
    table = table.drop(columns="engine")
    table.loc[:2, ["price", "colour"]] = ["free", None]
    ADDALS().fit(table, y)


@pytest.mark.parametrize("level", ["ordinal", SplineScaler()], ids=str)
def test_measurements_in_the_same_order_are_confounded(level):
    rng = np.random.default_rng(0)
    x = rng.uniform(1, 5, 2000).round(1)
    model = MORALS(level=level, eps=1e-6)
    said(model, np.c_[x, np.log(x)], x + rng.normal(size=2000), match=r"\[0, 1\]")


def test_three_columns_can_be_confounded_though_no_two_are():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.integers(0, 4, (200, 3)), columns=["age", "sex", "year"])
    table["cohort"] = table["year"] - table["age"]
    y = table["age"] + rng.normal(size=200)
    for kind in (ADDALS, MORALS):
        said(kind(), table, y, match=r"\['age', 'year', 'cohort'\]")
    MORALS(alpha=1).fit(table, y)


def test_a_single_shared_category_is_confounded():
    table, y = offers()
    table = table.drop(columns="engine")
    table.loc[:5, ["brand", "colour"]] = None
    ADDALS().fit(table, y)
    said(ADDALS(missing="category"), table, y, match=r"'colour'\].* set missing='mean'")


def test_a_column_with_hundreds_of_categories_determines_their_groups():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"town": rng.integers(0, 250, 6000)})
    table["region"] = table["town"] // 50
    y = table["region"] + rng.normal(size=6000)
    said(ADDALS(), table, y, match=r"\['town', 'region'\]")


def test_measurements_at_ordinal_level_are_not_taken_to_determine_everything():
    rng = np.random.default_rng(0)
    X = np.column_stack([rng.normal(size=400), rng.integers(0, 3, 400)])
    model = MORALS(level="ordinal").fit(X, X.sum(axis=1) + rng.normal(size=400))
    assert model.rsq_ == pytest.approx(0.65, abs=0.06)


def test_a_factor_that_varies_only_between_subjects_is_their_intercept():
    table, y = offers()
    table = table.drop(columns="engine").assign(subject=table["colour"] * 2)
    said(WADDALS(), table, y, match=r"\['subject', 'colour'\]")


def test_rows_that_lack_only_another_column_tell_two_columns_apart():
    rng = np.random.default_rng(0)
    X = rng.integers(3, size=(200, 3)).astype(float)
    X[:5, :2] = 3
    X[5:10] = [3, 0, np.nan]
    y = X[:, 0] - X[:, 1] + rng.normal(size=200)
    with pytest.warns(DataWarning, match=r"\[0, 1\] cannot be told apart"):
        ADDALS().fit(np.delete(X, range(5, 10), axis=0), np.delete(y, range(5, 10)))
    assert ADDALS().fit(X, y).score(X, y) > 0.5
