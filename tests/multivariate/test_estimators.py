"""What the estimators for tables share."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from sklearn.compose import make_column_transformer
from sklearn.exceptions import ConvergenceWarning, NotFittedError
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from sklearn_alsos import ADDALS, CANALS, FACTALS, HOMALS, MORALS, PRINCALS, WADDALS
from sklearn_alsos.exceptions import DataWarning
from sklearn_alsos.scaling import OrdinalScaler
from tests.helpers import failed_checks, overfitted
from tests.multivariate import definitions as d

SUPERVISED = [MORALS, ADDALS, WADDALS, CANALS]
ITERATIVE = [*SUPERVISED, PRINCALS, FACTALS]
ALL = [*ITERATIVE, HOMALS]


def mixed_table(n=200):
    rng = np.random.default_rng(0)
    y = rng.normal(size=n)
    z = y + rng.normal(size=(4, n))
    table = pd.DataFrame(
        {
            "text": np.array(["b", "c", "a"])[np.digitize(z[0], [-1, 1])],
            "grade": pd.cut(z[1], [-9, -1, 1, 9], labels=["low", "mid", "high"]),
            "flag": z[2] > 0,
            "count": z[3].round(),
        }
    )
    table.loc[::17, ["text", "grade", "count"]] = np.nan
    return table, y


def make(kind, **settings):
    """Return an estimator for `survey`, with those of the settings that it has."""
    settings = {"n_components": 1, "level": d.LEVELS, "n_init": 1, **settings}
    known = kind().get_params()
    return kind(**{key: value for key, value in settings.items() if key in known})


def survey(kind, missing=False):
    """Return `d.survey`; for HOMALS, with its measurements cut into few categories."""
    table, y = d.survey(missing=missing)
    if kind is HOMALS:
        table["size"] = np.sign(table["size"] - 1)
        table["weight"] = np.sign(table["weight"] - 0.0805)
    return table, y


def answers(model, table, y):
    """Return what a fit says about each row, blind to the sign of an axis."""
    model.fit(table, y)
    if hasattr(model, "predict"):
        return model.predict(table)
    return np.abs(model.transform(table))


def levels_of(model):
    return [(type(s).__name__[:-6].lower(), s.process) for s in model.scaler_.scalers_]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("kind", ALL)
def test_check_estimator(kind):
    assert failed_checks(kind()) == {}


@pytest.mark.parametrize("kind", ALL)
def test_mixed_tables(kind):
    table, y = mixed_table()
    model = kind(n_components=1) if "n_components" in kind().get_params() else kind()
    quantified = model.fit(table, y).quantify(table)
    assert_allclose([quantified.mean(axis=0), quantified.var(axis=0) - 1], 0, atol=1e-9)
    new = table.assign(text=["a"] + ["unseen"] * 199, count=np.nan)
    assert_allclose(model.quantify(new)[1:, [0, 3]], 0)
    assert list(model.quantifications_["grade"].index) == ["low", "mid", "high"]
    assert model.fit(table[:150], y[:150]).score(table[150:], y[150:]) > 0.1
    assert "grade" in str(model.summary())
    assert (np.diff(getattr(model, "loss_history_", [0])) <= 0).all()


def test_in_a_search_over_a_column_transformer():
    table, y = mixed_table()
    table["text"] = table["text"].bfill()
    columns = make_column_transformer(
        (HOMALS(1), ["text", "flag"]), (PRINCALS(1), ["grade", "count"])
    )
    pipeline = make_pipeline(columns, MORALS()).set_output(transform="pandas")
    found = GridSearchCV(
        pipeline, {"morals__level": ["interval", "ordinal"]}, cv=3, error_score="raise"
    )
    assert found.fit(table, y).best_score_ > 0.5


@pytest.mark.parametrize("kind", ITERATIVE)
def test_quantify_scaler_and_summary_agree_with_the_quantifications(kind):
    table, y = d.survey(missing=kind in SUPERVISED)
    model = make(kind).fit(table, y)
    tables = model.quantifications_
    expected = np.column_stack([d.looked_up(table[j], tables[j]) for j in table])
    assert_allclose(model.quantify(table), expected, atol=1e-12)
    assert_allclose(expected, d.standardize(expected), atol=1e-12)
    assert_allclose(expected[:, 3:], d.first_guess(table)[:, 3:], atol=1e-12)
    assert np.diff(tables["grade"]).min() > -1e-12
    assert np.diff(tables["rating"]).min() > -1e-12
    assert_allclose(
        model.scaler_.transform(table),
        np.where(table.isna(), np.nan, expected),
        atol=1e-12,
    )
    summary = model.summary()
    history = model.loss_history_
    assert summary.title == kind.__name__
    d.assert_stacked(summary.quantifications, tables, "quantification")
    d.assert_table(
        summary.history,
        np.column_stack([history, np.append(np.nan, -np.diff(history))]),
        range(model.n_iter_ + 1),
        ["loss", "improvement"],
    )


def test_new_values_follow_their_level():
    table, y = d.survey()
    model = make(MORALS).fit(table, y)
    new = table[:2].assign(
        colour=["pink", "red"], rating=[2.0, 99], size=5000, weight=-1
    )
    rating = model.quantifications_["rating"]
    numbers = table[["size", "weight"]]
    values = model.quantify(new)
    assert_array_equal(values[:, 0], [0, model.quantifications_["colour"]["red"]])
    assert_allclose(values[:, 2], [(2 * rating[1] + rating[4]) / 3, rating[25]])
    assert_allclose(values[0, 3:], ([5000, -1] - numbers.mean()) / numbers.std(ddof=0))


@pytest.mark.parametrize("kind", [PRINCALS, FACTALS])
def test_components_and_factors_can_give_a_missing_number_the_mean(kind):
    table = d.survey(missing=True)[0][["rating", "size", "weight"]]
    table["sum"] = d.survey()[1]
    filled = table.fillna(table.mean())
    model, expected = kind(1, missing="mean").fit(table), kind(1).fit(filled)
    assert_allclose(model.loadings_, expected.loadings_, atol=1e-6)
    assert_allclose(model.transform(table), expected.transform(filled), atol=1e-6)


def test_homals_can_give_a_missing_or_unknown_category_the_mean():
    table = d.survey(missing=True)[0][["colour", "grade", "rating"]]
    spans = np.hstack([np.linalg.qr(d.dummies(table[j]))[0] for j in table])
    left, values, _ = np.linalg.svd(spans, full_matrices=False)
    model = HOMALS(missing="mean").fit(table)
    scores = model.transform(table)
    assert_allclose(model.eigenvalues_, values[:2] ** 2 / 3)
    assert_allclose(model.discrimination_measures_.mean(axis=0), model.eigenvalues_)
    assert_allclose(np.abs(scores), np.sqrt(150) * np.abs(left[:, :2]), atol=1e-9)
    assert_allclose(model.transform(table.fillna({"colour": "?", "rating": 2})), scores)


@pytest.mark.parametrize("kind", ALL)
def test_order_units_and_increasing_transformations_do_not_matter(kind):
    table, y = survey(kind, missing=True)
    before = table.copy()
    model = make(kind)
    expected = answers(model, table, y)
    assert_frame_equal(table, before)
    rows = np.random.default_rng(0).permutation(150)
    shuffled = table.iloc[rows].reset_index(drop=True)
    assert_allclose(answers(model, shuffled, y[rows]), expected[rows], atol=1e-5)
    changed = table.assign(
        grade=table["grade"].cat.rename_categories(["z", "b", "y", "a"]),
        rating=np.exp(table["rating"] / 3),
        size=1e-170 * (table["size"] + 7),
        weight=1e170 * table["weight"],
    )
    assert_allclose(answers(model, changed, y), expected, atol=1e-5)


@pytest.mark.parametrize("kind", [*SUPERVISED, PRINCALS, HOMALS])
def test_the_order_of_columns_and_nominal_labels_do_not_matter(kind):
    table, y = survey(kind, missing=True)
    model = make(kind, eps=1e-14)  # only the end is the same, and not the path
    expected = answers(model, table, y)
    labels = {"red": 3.5, "blue": 9, "white": -1, "green": 0}
    changed = table.assign(colour=table["colour"].map(labels)).iloc[:, ::-1]
    assert_allclose(answers(model, changed, y), expected, atol=1e-4)


def test_the_order_of_columns_does_not_matter_to_linear_factors():
    table, y = d.survey()
    table = table[["rating", "size", "weight"]].assign(sum=y)
    assert_allclose(
        answers(FACTALS(1), table.iloc[:, ::-1], y),
        answers(FACTALS(1), table, y),
        atol=1e-6,
    )


@pytest.mark.parametrize("kind", SUPERVISED)
def test_the_targets_units_and_ordinal_spacing_do_not_matter(kind):
    table, y = d.survey(missing=True)
    assert_allclose(
        answers(make(kind), table, 1e3 * y - 4), 1e3 * answers(make(kind), table, y) - 4
    )
    model = make(kind, target_level="ordinal")
    loss = model.fit(table, y // 4).loss_history_[-1]
    assert model.fit(table, np.exp(y // 4)).loss_history_[-1] == pytest.approx(loss)


def test_a_small_spread_on_a_large_mean_is_kept():
    table, y = d.survey()
    X = table[["rating"]]
    assert_allclose(MORALS().fit(X + 1e9, y).coef_, MORALS().fit(X, y).coef_, rtol=1e-6)


def test_auto_reads_the_level_from_the_dtype():
    table, y = mixed_table()
    table["kind"] = pd.Categorical(np.arange(200) % 3)
    found = [level for level, _ in levels_of(MORALS().fit(table, y))]
    assert found == ["nominal", "ordinal", "interval", "interval", "nominal"]


@pytest.mark.parametrize("kind", ITERATIVE)
@pytest.mark.filterwarnings("ignore::sklearn_alsos.exceptions.DegeneracyWarning")
def test_a_dict_leaves_columns_to_the_default_and_a_list_names_all(kind):
    table, y = mixed_table()
    rest = ["nominal"] * 3 if kind in (ADDALS, WADDALS) else []
    levels = [*(rest or ["nominal", "ordinal", "interval"]), "ordinal"]
    processes = ["discrete", "continuous", "discrete", "discrete"]
    for level, process in (
        ({"count": "ordinal"}, {"grade": "continuous"}),
        (levels, tuple(processes)),
    ):
        model = make(kind, level=level, process=process, eps=0.1).fit(table, y)
        assert levels_of(model) == list(zip(levels, processes, strict=True))


def test_a_scaler_takes_the_process_keeps_its_order_and_is_not_changed():
    table, y = d.survey()
    order = ["green", "white", "blue", "red"]
    scaler = OrdinalScaler(order=order)
    model = MORALS(level=scaler, process="continuous").fit(table[["colour"]], y)
    ranked = table["colour"].map(order.index).to_frame()
    assert levels_of(model) == [("ordinal", "continuous")]
    by_name = MORALS(level="ordinal", process="continuous").fit(ranked, y)
    assert model.rsq_ == pytest.approx(by_name.rsq_)
    assert scaler.process == "discrete"
    assert not hasattr(scaler, "n_features_in_")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"level": {"gread": "ordinal"}}, r"`level` names \['gread'\]"),
        ({"process": {"gread": "discrete"}}, r"`process` names \['gread'\]"),
        ({"level": ["nominal"] * 4}, "`level` has 4 entries"),
        ({"process": ["discrete"] * 6}, "`process` has 6 entries"),
        ({"level": {"size": "metric"}}, "not 'metric'"),
        ({"process": {"size": "smooth"}}, "'smooth'"),
        ({"level": {"colour": "interval"}}, "Column 'colour': .* needs numbers"),
        ({"level": {"colour": "ordinal"}}, "Column 'colour': .* no order"),
        ({"level": {"size": OrdinalScaler(bounds=(0, 1))}}, "'size': .*`bounds`"),
        ({"eps": -1e-9}, "eps"),
        ({"max_iter": 0}, "max_iter"),
    ],
)
@pytest.mark.parametrize("kind", [MORALS, PRINCALS])
def test_refuses_settings_that_do_not_suit_the_table(kind, settings, message):
    with pytest.raises(ValueError, match=message):
        kind(**settings).fit(*d.survey())


def test_a_spare_key_beside_a_full_dict_only_warns():
    table, y = d.survey()
    with pytest.warns(DataWarning, match=r"names \['age'\]"):
        model = MORALS(level={**d.LEVELS, "age": "ordinal"}).fit(table, y)
    assert model.rsq_ == make(MORALS).fit(table, y).rsq_


@pytest.mark.parametrize("kind", ALL)
def test_refuses_tables_with_nothing_to_fit_and_keeps_the_earlier_fit(kind):
    table, y = survey(kind)
    model = make(kind).fit(table, y)
    expected = model.quantify(table)
    for bad, message in (
        (table[:1], "At least 2 rows"),
        (table.iloc[[0, 0, 0]], "constant: there is nothing to fit"),
        (table.assign(size=np.nan), "'size'.* no observations"),
        (table.assign(size=np.inf), "'size'.* infinity"),
    ):
        with pytest.raises(ValueError, match=message):
            model.fit(bad, y[: len(bad)])
    assert_array_equal(model.quantify(table), expected)


@overfitted
def test_two_rows_are_enough():
    assert_allclose(MORALS().fit([[1], [3]], [2, 8]).predict([[2]]), [5])


@pytest.mark.parametrize("kind", ALL)
@pytest.mark.parametrize("level", ["interval", "ordinal"])
def test_a_constant_column_warns_and_has_no_effect(kind, level):
    table, y = survey(kind)
    expected = answers(make(kind, eps=1), table, y)
    model = make(kind, eps=1, level={**d.LEVELS, "same": level})
    table["same"] = 0.1
    with pytest.warns(DataWarning, match="'same' is constant"):
        assert_allclose(answers(model, table, y), expected, atol=1e-5)
    assert_array_equal(model.quantify(table)[:, -1], 0)


@overfitted
def test_warns_of_a_nominal_column_that_is_over_nine_tenths_distinct():
    y = np.arange(100.0)
    with pytest.warns(DataWarning, match="nominal column 0 are distinct"):
        MORALS(level="nominal").fit(y[:, None] % 91, y)
    MORALS(level="nominal").fit(y[:, None] % 90, y)
    MORALS(level="nominal", process="continuous").fit(y[:, None] // 2, y)
    MORALS(level="ordinal").fit(y[:, None], y)


@pytest.mark.parametrize("kind", SUPERVISED)
def test_refuses_a_target_that_is_absent_short_or_constant(kind):
    table, y = d.survey()
    for bad, message in (
        (None, "requires y"),
        (y[1:], "150 rows but y has 149"),
        (0 * y, "constant"),
    ):
        with pytest.raises(ValueError, match=message):
            make(kind).fit(table, bad)


@pytest.mark.parametrize("kind", ALL)
def test_new_data_need_a_fit_and_the_training_columns(kind):
    table, y = survey(kind)
    model = make(kind)
    for call in (
        lambda: model.quantify(table),
        lambda: model.score(table, y),
        lambda: model.quantifications_,
        lambda: model.scaler_,
        model.summary,
    ):
        with pytest.raises(NotFittedError):
            call()
    model.fit(table, y)
    for bad in (table.iloc[:, ::-1], table.iloc[:, 1:]):
        with pytest.raises(ValueError, match=r"(?i)names|columns"):
            model.quantify(bad)


@pytest.mark.parametrize("kind", ITERATIVE)
def test_stops_at_the_first_improvement_below_eps_or_warns_at_max_iter(kind):
    table, y = d.survey()
    if kind is WADDALS:
        table["subject"] = np.arange(150) % 3
    eps = 1e-7
    model = make(kind, eps=eps).fit(table, y)
    gains = -np.diff(model.loss_history_)
    assert len(gains) == model.n_iter_ > 2
    assert gains[-1] < eps <= gains[:-1].min()
    with pytest.warns(ConvergenceWarning, match=f"{kind.__name__} reached max_iter=2 "):
        assert model.set_params(max_iter=2).fit(table, y).n_iter_ == 2


@pytest.mark.parametrize("kind", ITERATIVE)
def test_only_a_verbose_fit_shows_its_progress(kind, capsys):
    model = make(kind, eps=1).fit(*d.survey())
    assert not any(capsys.readouterr())
    model.set_params(verbose=1).fit(*d.survey())
    assert kind.__name__ in capsys.readouterr().err


@pytest.mark.parametrize("kind", [CANALS, PRINCALS, HOMALS, FACTALS])
@pytest.mark.filterwarnings("ignore::sklearn_alsos.exceptions.DegeneracyWarning")
def test_pandas_output_is_named_and_changes_no_figure(kind):
    table, y = survey(kind)
    y = np.column_stack([y, np.sin(y)])
    model = make(kind, n_components=2).fit(table, y)
    scores, score = model.transform(table), model.score(table, y)
    names = [f"{kind.__name__.lower()}{k}" for k in range(2)]
    model.set_output(transform="pandas")
    d.assert_table(model.transform(table), scores, table.index, names)
    assert model.score(table, y) == pytest.approx(score)


@pytest.mark.parametrize(
    "model",
    [HOMALS(), PRINCALS(multiple=[0], n_init=1), MORALS(level="ordinal")],
    ids=["HOMALS", "PRINCALS", "MORALS"],
)
def test_values_that_differ_by_rounding_error_are_one_category(model):
    items = d.three_point_items(4)
    exact = np.where(np.eye(80, 3), np.nan, items[:, 1:] + 0.3)
    blurred = exact * (1 + 1e-15 * d.noise(80, 3))
    y = items[:, 0]
    expected = answers(model, exact, y)
    score = model.score(exact, y)
    history = getattr(model, "loss_history_", [])
    assert model.score(blurred, y) == pytest.approx(score)
    assert_allclose(answers(model, blurred, y), expected, atol=1e-8)
    assert_allclose(getattr(model, "loss_history_", [])[:2], history[:2])
    assert len(model.summary().quantifications) == 9


def test_numbers_that_differ_by_rounding_error_are_constant_but_large_codes_are_not():
    items = d.three_point_items(2)
    X = np.column_stack([items[:, 1], np.tile([0.3, 0.1 + 0.2], 40)])
    with pytest.warns(DataWarning, match="Column 1 is constant"):
        assert MORALS().fit(X, items[:, 0]).coef_[1] == 0
    assert_allclose(
        HOMALS().fit(items + 1e15).eigenvalues_, HOMALS().fit(items).eigenvalues_
    )
