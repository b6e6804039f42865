"""How columns of dates, ordered labels and respelled categories are read."""

import datetime
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_alsos import ADDALS, CANALS, FACTALS, HOMALS, MORALS, PRINCALS
from sklearn_alsos.exceptions import DataWarning
from sklearn_alsos.scaling import (
    IntervalScaler,
    NominalScaler,
    OrdinalScaler,
    RatioScaler,
    SplineScaler,
)
from tests.multivariate import definitions as d

DAYS = np.random.default_rng(0).integers(0, 365, 300)
DURATIONS = pd.Series(pd.to_timedelta(DAYS, "D"))
DATES = pd.Timestamp("2024-01-01") + DURATIONS
TIMES = {
    "dates": DATES,
    "nanoseconds": DATES.dt.as_unit("ns"),
    "zone": DATES.dt.tz_localize("UTC").dt.tz_convert("Europe/Rome"),
    "date objects": DATES.dt.date,
    "periods": DATES.dt.to_period("D"),
    "durations": DURATIONS,
    "duration objects": DURATIONS.astype(object),
    "times of day": pd.Series([datetime.time(day // 60, day % 60) for day in DAYS]),
}
WORDS = ["never", "rarely", "sometimes", "often", "always"]


@pytest.mark.parametrize("kind", TIMES)
@pytest.mark.parametrize("level", ["auto", "ordinal", SplineScaler()], ids=str)
def test_times_are_numbers(kind, level):
    missing = np.arange(300) % 50 == 0
    times = TIMES[kind].mask(missing).to_frame("when")
    numbers = np.where(missing, np.nan, DAYS)[:, None]
    y = DAYS + np.random.default_rng(0).normal(size=300)
    model = MORALS(level=level).fit(times[:200], y[:200])
    expected = MORALS(level=level).fit(numbers[:200], y[:200]).predict(numbers[200:])
    assert_allclose(model.predict(times[200:]), expected, atol=1e-6)
    assert_allclose(model.scaler_.transform(times)[1:50], model.quantify(times)[1:50])


@pytest.mark.parametrize("kind", ["dates", "nanoseconds", "zone", "durations"])
def test_quantifications_and_predictions_are_in_times(kind):
    times = TIMES[kind]
    model = MORALS().fit(times.to_frame("when"), DAYS)
    assert model.quantifications_["when"].index.tolist() == sorted(set(times))
    model.fit(DAYS[:, None], times)
    errors = pd.Series(model.predict(DAYS[:, None])) - times
    assert errors.abs().max() < pd.Timedelta(1, "ms")
    assert model.score(DAYS[:, None], times) == pytest.approx(1)


def test_new_dates_may_have_another_unit_zone_or_container():
    model = MORALS().fit(DATES.to_numpy()[:, None], DAYS)
    for kind in ("nanoseconds", "zone", "date objects"):
        assert_allclose(model.predict(TIMES[kind].to_frame(0)), DAYS, atol=1e-9)
    assert_allclose(model.predict([[datetime.date(2025, 1, 1)]]), [366])
    polars = pytest.importorskip("polars")
    table = polars.DataFrame({"when": DATES.dt.date.tolist()})
    assert MORALS().fit(table[:200], DAYS[:200]).score(table, DAYS) == pytest.approx(1)


@pytest.mark.parametrize("new", [["2024-02-01"], [31.0], DURATIONS[:1]], ids=str)
def test_new_values_that_are_no_dates_are_refused(new):
    model = MORALS().fit(DATES.to_frame("when"), DAYS)
    with pytest.raises(ValueError, match=r"'when': .* held dates.* pd\.to_datetime"):
        model.predict(pd.DataFrame({"when": new}))


def test_a_prediction_beyond_all_dates_and_a_column_without_any_are_refused():
    with pytest.raises(ValueError, match="too far from the training data"):
        MORALS().fit(DAYS[:, None], DATES).predict([[1e12]])
    for empty in (pd.Series(pd.NaT, range(300)), pd.Series(None, range(300), "string")):
        with pytest.raises(ValueError, match="'when': It has no observations"):
            MORALS(level=SplineScaler()).fit(empty.to_frame("when"), DAYS)


def test_dates_stay_categories_at_nominal_level():
    months = DATES.dt.to_period("M").dt.to_timestamp()
    y = (months.dt.month % 2).to_numpy()
    model = ADDALS().fit(months.to_frame("month"), y)
    assert model.rsq_ == pytest.approx(1)
    assert model.part_worths_["month"].index[1] == pd.Timestamp("2024-02-01")


def test_scalers_read_times_too():
    assert_allclose(RatioScaler().fit_transform(DURATIONS, 2.0 * DAYS), 2.0 * DAYS)
    scaler = IntervalScaler().fit(DATES, DAYS)
    assert scaler.inverse_transform([31.0, np.nan])[0] == pd.Timestamp("2024-02-01")
    assert_array_equal(OrdinalScaler().fit(DATES, DAYS).categories_, np.unique(DATES))
    latencies = pd.to_timedelta([1, 2, 4], "ns")
    assert_array_equal(OrdinalScaler().fit(latencies, [1, 2, 3]).categories_, latencies)


@pytest.mark.parametrize(
    "level", ["interval", "ratio", IntervalScaler(2), SplineScaler()], ids=str
)
def test_ordered_labels_take_any_level_by_their_ranks(level):
    codes = d.likert(per_factor=3).astype(int)
    codes[codes[:, 0] == 3, 0] = 4  # an unused label keeps its place
    labels = pd.DataFrame(
        {
            j: pd.Categorical.from_codes(own, WORDS, True)
            for j, own in enumerate(codes.T)
        }
    )
    model = PRINCALS(level=level, n_init=1)
    expected = model.fit_transform(codes)
    assert_allclose(model.fit_transform(labels), expected)
    assert list(model.quantifications_[1].index) == WORDS
    far = model.inverse_transform([[99, 0], [-99, 0]])
    assert set(far.ravel()) <= set(WORDS)


def test_an_ordered_target_at_interval_level_is_predicted_as_its_nearest_label():
    x = np.arange(5.0).repeat(4)
    y = pd.Categorical.from_codes(x.astype(int), WORDS, ordered=True)
    model = MORALS(target_level="interval").fit(x[:, None], y)
    assert list(model.predict([[-7], [1.4], [9]])) == ["never", "rarely", "always"]


@pytest.mark.parametrize(
    ("training", "new"),
    [
        (["1", "2", "3", "DK"], [1, 2, 3]),
        (["1", "2", "3", "DK"], [1.0, 2.0, 3.0]),
        (["1.5", " 2", "3e0", "DK"], [1.5, 2, 3]),
        ([1, 2, 3, "DK"], ["1", "2", "3"]),
        ([1, 2, 3, 4], ["1", "2", "3"]),
        (["True", "False", "DK", "?"], [True, False]),
    ],
)
def test_numbers_match_the_text_that_spells_them(training, new):
    X = pd.DataFrame({"q": training * 10})
    y = [10, 20, 30, 0] * 10
    found = ADDALS().fit(X, y).predict(pd.DataFrame({"q": new}))
    assert_allclose(found, y[: len(new)])
    if not pd.api.types.is_numeric_dtype(X["q"]):
        assert_allclose(NominalScaler().fit(X["q"], y).transform(new), y[: len(new)])


def test_codes_that_differ_as_text_are_not_matched():
    X = pd.DataFrame({"q": ["01", "1", "2"] * 10})
    model = ADDALS().fit(X, [0, 10, 50] * 10)
    assert_allclose(model.predict(pd.DataFrame({"q": [1, 2]})), [20, 50])
    assert_allclose(model.predict(pd.DataFrame({"q": ["02", "2"]})), [20, 50])


@pytest.mark.parametrize("kind", [MORALS, CANALS, PRINCALS, HOMALS, FACTALS])
@pytest.mark.parametrize("colours", [["RED", "BLUE", None], [7, 8, 9]])
def test_a_column_with_no_known_category_warns(kind, colours):
    table, y = d.survey()
    table = table[["colour", "grade", "rating"]]
    model = kind(**{} if kind is MORALS else {"n_components": 1}).fit(table, y)
    answer = getattr(model, "predict", None) or model.transform
    with pytest.warns(
        DataWarning, match=r"column 'colour' .* had \['blue', "
    ) as caught:
        found = answer(table[:3].assign(colour=colours))
    assert len(caught) == 1
    assert_allclose(found, answer(table[:3].assign(colour=None)))


@pytest.mark.parametrize("frame", [False, True])
@pytest.mark.parametrize(
    "model",
    [HOMALS(1), PRINCALS(1, level="nominal"), FACTALS(1), CANALS(), MORALS()],
    ids=lambda model: type(model).__name__,
)
def test_new_rows_need_under_ten_times_the_memory_of_the_result(model, frame):
    X = d.likert(20000, n_factors=1, per_factor=48)
    model.fit(X[:2000], np.arange(2000))
    new = pd.DataFrame(d.with_holes(X, 0.1)) if frame else X.astype(np.int8)
    answer = getattr(model, "transform", None) or model.predict
    tracemalloc.start()
    try:
        result = answer(new)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 10 * result.nbytes
    assert_allclose(result[-5:], answer(new[-5:]))
