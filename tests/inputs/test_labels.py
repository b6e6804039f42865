"""When labels align two inputs, when position does, and what happens in doubt."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.spatial.distance import cdist

from sklearn_alsos import (
    ALSCAL,
    ALSCOMP3,
    CANALS,
    MORALS,
    PRINCALS,
    SUMSCAL,
    Unfolding,
    as_cells,
)
from sklearn_alsos.exceptions import DataWarning
from sklearn_alsos.inference import property_fit
from sklearn_alsos.scaling import IntervalScaler, OrdinalScaler, PartitionedScaler
from tests.inputs.forms import names

RNG = np.random.default_rng(1)
N = 10
POINTS = RNG.normal(size=(N, 2))
D = cdist(POINTS, POINTS)
SKEWED = D * RNG.uniform(0.8, 1.2, D.shape)
NOISE = RNG.uniform(1, 2, D.shape)
P = RNG.permutation(N)
BACK = np.argsort(P)
NAMES = names(N)
LABELLED = pd.DataFrame(D, NAMES, NAMES)
TABLE = RNG.normal(size=(20, 4)) * [4, 3, 2, 1] + RNG.normal(size=(20, 1))
ABCD = list("abcd")
LIBRARIES = [pd.DataFrame, pl.DataFrame, pa.table]


def fit(X, **fit_params):
    return ALSCAL(metric="precomputed").fit(X, **fit_params)


def matrix_read(X):
    """Return the cells that `X` is read as, laid out by their labels."""
    return as_cells(X, proximities=True).unstack()


def assert_holds(X, matrix, labels):
    found = matrix_read(X).reindex(index=labels, columns=labels).to_numpy()
    found = np.where(np.isnan(found), found.T, found)
    assert_array_equal(np.nan_to_num(found), matrix * (1 - np.eye(N)))


@pytest.mark.parametrize(
    "labels", [P, P + 1, np.arange(1, N + 1), range(100, 100 + N), NAMES], ids=str
)
@pytest.mark.parametrize("axis", ["index", "columns"])
def test_one_labelled_axis_names_the_objects(axis, labels):
    model = fit(pd.DataFrame(D, **{axis: labels}))
    assert_array_equal(model.dissimilarity_matrix_, D)
    assert model.object_names_.tolist() == list(labels)


@pytest.mark.parametrize(
    ("given", "meant"),
    [
        (D, D),
        (np.tril(D), D),
        (SKEWED, SKEWED),
        (D + np.diag(NOISE[0]), D),
        (np.where(np.eye(N), np.nan, SKEWED), SKEWED),
        (NOISE + np.diag(2 + NOISE[0]), NOISE),
    ],
    ids=["symmetric", "triangle", "level", "uneven", "blank", "confusions"],
)
def test_the_data_decide_between_two_readings(given, meant):
    frame = pd.DataFrame(given)
    assert_holds(pd.DataFrame(given, index=P), meant, P)
    assert_holds(pd.DataFrame(given, columns=P), meant, P)
    for reordered in (frame.iloc[P], frame.iloc[:, P], frame.iloc[P, P]):
        assert_holds(reordered, meant, range(N))
    assert_holds(frame.iloc[P].rename(columns=str), meant, range(N))


def test_a_matrix_that_cannot_tell_warns_and_the_remedies_work():
    frame = pd.DataFrame(NOISE, index=P)
    with pytest.warns(DataWarning, match="two ways.*by position"):
        assert_holds(frame, NOISE, P)
    assert_holds(frame.to_numpy(), NOISE, range(N))
    assert_holds(frame.sort_index(), NOISE[BACK], range(N))


@pytest.mark.parametrize("matrix", [D, 9 - D], ids=["distances", "similarities"])
def test_reordering_the_only_labelled_axis_is_noticed(matrix):
    polars = pl.DataFrame(matrix, schema=NAMES)
    for X in (pd.DataFrame(matrix, NAMES).iloc[P], polars[P], polars[:, P.tolist()]):
        with pytest.warns(DataWarning, match="different orders"):
            as_cells(X)
    assert_holds(polars.insert_column(0, pl.Series("id", NAMES))[P], matrix, NAMES)
    assert_holds(pd.DataFrame(NOISE, NAMES), NOISE, NAMES)


def test_labels_with_nothing_in_common():
    other = names(N, "to_")
    model = fit(pd.DataFrame(D, NAMES, other))
    assert model.object_names_.tolist() == NAMES
    new = pd.DataFrame(SKEWED[:3], columns=other)
    assert_allclose(model.transform(new.iloc[:, P]), model.transform(SKEWED[:3]))
    assert len(as_cells(pd.DataFrame(D, NAMES, other))) == N * (N - 1) // 2
    with pytest.raises(ValueError, match=r"disagree entirely.*Unfolding"):
        fit(pd.DataFrame(NOISE, NAMES, other))


def test_labels_that_partly_overlap_are_refused():
    with pytest.raises(ValueError, match=r"\[1\] are missing and \[11\] are unexp"):
        fit(pd.DataFrame(D, range(1, N + 1), range(2, N + 2)))


@pytest.mark.parametrize(
    ("training", "objects"),
    [
        (pd.DataFrame(D, index=P), np.arange(N)),
        (pd.DataFrame(D).iloc[P], P),
        (pd.DataFrame(D).iloc[P, P], P),
        (pd.DataFrame(D).iloc[:, P], np.arange(N)),
        (LABELLED.iloc[P], P),
        (pd.DataFrame(D, index=NAMES), np.arange(N)),
    ],
)
def test_new_data_follow_the_training_columns(training, objects):
    model = fit(training)
    expected = model.transform(D[np.ix_(objects, objects)][:4])
    assert_allclose(expected, model.embedding_[:4], atol=1e-6)
    assert_allclose(model.transform(training.iloc[:4]), expected)
    assert_allclose(model.transform(training.iloc[:4, ::-1]), expected)


@pytest.mark.parametrize("library", LIBRARIES)
def test_new_proximities_are_aligned_by_name_in_every_library(library):
    model = fit(library(dict(zip(NAMES, D, strict=True))))
    assert model.feature_names_in_.tolist() == model.object_names_.tolist() == NAMES
    new = {NAMES[j]: SKEWED[:3, j] for j in P}
    assert_allclose(model.transform(library(new)), model.transform(SKEWED[:3]))
    new["z"] = new.pop("c00")
    with pytest.raises(ValueError, match="'z'"):
        model.transform(library(new))


def test_subjects_are_matched_by_the_same_rule():
    second = D**1.5
    expected = fit([D, second]).dissimilarity_matrix_
    numbered = pd.DataFrame(second)
    for X in (
        [pd.DataFrame(D), numbered.iloc[P, P]],
        [pd.DataFrame(D), pd.DataFrame(second, P, P)],
        [pd.DataFrame(D, P, P), numbered],
        [pd.DataFrame(D, index=P), pd.DataFrame(second, index=P)],
        [pd.DataFrame(D), pd.DataFrame(second, NAMES, NAMES)],
        [LABELLED, pl.DataFrame({NAMES[j]: second[P, j] for j in P})],
        [D, sparse.csr_array(second)],
    ):
        assert_array_equal(fit(X).dissimilarity_matrix_, expected)
    unrelated = pd.DataFrame(NOISE + NOISE.T).iloc[P, P]
    with pytest.warns(DataWarning, match="two ways.*by label"):
        found = fit([pd.DataFrame(D), unrelated]).dissimilarity_matrix_
    assert_array_equal(found[1], NOISE + NOISE.T)


def test_new_subjects_are_matched_by_the_same_rule():
    X = [cdist(POINTS * w, POINTS * w) for w in ([1, 1], [1, 2], [3, 2])]
    model = ALSCAL(metric="precomputed", model="weighted", samples="subjects")
    expected = model.fit([pd.DataFrame(x) for x in X]).transform(X[1:2])
    for new in (pd.DataFrame(X[1]).iloc[P, P], pd.DataFrame(X[1], P, P)):
        assert_allclose(model.transform([new]), expected, atol=1e-8)


def test_weights_are_matched_by_the_same_rule():
    expected = fit(SKEWED, cell_weight=NOISE).embedding_
    for X, weights in (
        (pd.DataFrame(SKEWED, index=P), pd.DataFrame(NOISE, index=P)),
        (pd.DataFrame(SKEWED).iloc[:, P], pd.DataFrame(NOISE).iloc[:, P]),
        (pd.DataFrame(SKEWED, NAMES, NAMES), pd.DataFrame(NOISE)),
        (
            pd.DataFrame(SKEWED, NAMES, NAMES),
            pd.DataFrame(NOISE, NAMES, NAMES).iloc[P, ::-1],
        ),
        (SKEWED, pd.DataFrame(NOISE, P, P)),
    ):
        assert_allclose(fit(X, cell_weight=weights).embedding_, expected)
    with pytest.warns(DataWarning, match="cell_weight.*by label"):
        model = fit(pd.DataFrame(SKEWED), cell_weight=pd.DataFrame(NOISE).iloc[P, P])
    assert_allclose(model.embedding_, expected)


def test_given_points_are_matched_by_the_same_rule():
    def held(X, points):
        model = ALSCAL(metric="precomputed", init=points, fixed="embedding")
        return model.fit_transform(X)

    numbered = pd.DataFrame(POINTS)
    assert_array_equal(held(LABELLED, numbered), POINTS)
    assert_array_equal(held(LABELLED, pd.DataFrame(POINTS, NAMES).iloc[P]), POINTS)
    assert_array_equal(held(pd.DataFrame(D, index=P), pd.DataFrame(POINTS, P)), POINTS)
    assert_array_equal(held(pd.DataFrame(D, index=P), pl.DataFrame(POINTS)), POINTS)
    some = held(LABELLED, pd.DataFrame(POINTS, NAMES).iloc[[7, 2, 4]])
    assert_allclose(some, POINTS, atol=1e-4)
    with pytest.warns(DataWarning, match="init.*by label"):
        assert_array_equal(held(pd.DataFrame(D), numbered.iloc[P]), POINTS)
    with pytest.warns(DataWarning, match="init.*by position"):
        assert_array_equal(held(pd.DataFrame(D, index=P), numbered), POINTS)


def test_properties_are_matched_by_the_same_rule():
    values = POINTS @ [1.0, 2.0]
    for X, properties in (
        (LABELLED, pd.Series(values, NAMES).iloc[P]),
        (LABELLED, pd.Series(values, range(5, 5 + N))),
        (LABELLED, pl.DataFrame({"id": np.array(NAMES)[P], "v": values[P]})),
        (pd.DataFrame(D, index=P), pl.Series(values)),
        (D, pd.Series(values, P)),
    ):
        assert property_fit(fit(X), properties)["rsq"].item() == pytest.approx(1)
    with pytest.warns(DataWarning, match="by label"):
        found = property_fit(fit(pd.DataFrame(D)), pd.Series(values).iloc[P])
    assert found["rsq"].item() == pytest.approx(1)


@pytest.mark.parametrize("library", LIBRARIES)
@pytest.mark.parametrize(
    ("estimator", "wrap"),
    [
        (ALSCAL(), lambda X: X),
        (ALSCAL(), lambda X: {"p": X, "q": X}),
        (ALSCAL(), lambda X: [X]),
        (ALSCOMP3(1, matrix_shape=(2, 2), conditionality="unconditional"), lambda X: X),
        (PRINCALS(), lambda X: X),
    ],
)
def test_new_features_must_have_the_training_names(estimator, wrap, library):
    columns = dict(zip(ABCD, TABLE.T, strict=True))
    estimator.fit(wrap(library(columns)))
    assert estimator.feature_names_in_.tolist() == ABCD
    assert estimator.feature_names_in_.dtype == object
    for other in LIBRARIES:
        for keys, message in (("dcba", "same order"), ("abc", "now missing:\n- d")):
            with pytest.raises(ValueError, match=message):
                estimator.transform(wrap(other({key: columns[key] for key in keys})))


@pytest.mark.parametrize(
    "estimator",
    [
        ALSCAL(),
        ALSCOMP3(1, matrix_shape=(2, 2), conditionality="unconditional"),
        PRINCALS(),
        Unfolding(level="interval", conditionality="matrix", eps=1e-3),
    ],
)
@pytest.mark.parametrize("labels", [range(4), [1990, 2000, 2010, 2020]])
def test_numbered_columns_are_aligned(estimator, labels):
    X = pd.DataFrame(TABLE, columns=labels)
    expected = estimator.fit(X).transform(X)
    assert_allclose(estimator.transform(X.iloc[:, [2, 0, 3, 1]]), expected)
    for narrow in (TABLE[:, :3], sparse.csr_array(TABLE[:, :3])):
        with pytest.raises(ValueError, match="has 3 features"):
            estimator.transform(narrow)


@pytest.mark.parametrize("labels", [ABCD, range(4)])
def test_new_subjects_keep_the_columns_that_metric_params_go_by(labels):
    X = [pd.DataFrame(TABLE * w, columns=labels) for w in ([1, 1, 1, 1], [1, 3, 1, 1])]
    backwards = [X[0].iloc[:, ::-1]]
    model = SUMSCAL(metric="minkowski", samples="subjects").fit(X)
    assert_allclose(model.transform(backwards), model.transform(X[:1]))
    model.set_params(metric_params={"w": [1, 2, 3, 4]}).fit(X)
    assert_allclose(model.transform(X), model.subject_weights_)
    with pytest.raises(ValueError, match="order"):
        model.transform(backwards)


def test_a_table_of_targets_is_aligned_by_name_and_its_rows_by_position():
    y = pd.DataFrame(TABLE[:, 2:], columns=["u", "v"])
    model = CANALS().fit(TABLE[:, :2], y)
    expected = model.score(TABLE[:, :2], y.to_numpy())
    swapped = y[["v", "u"]].set_axis(range(20, 0, -1))
    for other in (swapped, pl.DataFrame(swapped.to_dict("list"))):
        assert model.score(TABLE[:, :2], other) == expected
    with pytest.raises(ValueError, match="'w'"):
        model.score(TABLE[:, :2], y.rename(columns={"v": "w"}))


def test_scalers_check_and_align_names():
    X = pd.DataFrame(TABLE, names(20, "r"), ABCD)
    y = X**3
    for conditionality in ("row", "column"):
        scaler = PartitionedScaler("interval", conditionality)
        expected = scaler.fit_transform(TABLE, TABLE**3)
        assert_allclose(scaler.fit_transform(X, y.iloc[::-1, ::-1]), expected)
        assert_allclose(scaler.fit_transform(X, y.add_prefix("y")), expected)
        assert_allclose(scaler.transform(TABLE), expected)
        rolled = np.roll(np.arange(20), 3)
        assert_allclose(scaler.transform(X.iloc[rolled]), expected[rolled])
    backwards = pl.DataFrame(X[ABCD[::-1]].to_dict("list"))
    for fitted in (scaler, PRINCALS().fit(X).scaler_):
        with pytest.raises(ValueError, match="in that order"):
            fitted.transform(backwards)
    with pytest.raises(ValueError, match="unseen at fit time:\n- b"):
        OrdinalScaler().fit(X[["a"]], y["a"]).transform(backwards.select("b"))


def test_matrices_are_scaled_by_their_own_key():
    X = {"p": TABLE[:5], "q": TABLE[5:10], "r": TABLE[10:15]}
    y = {"r": 3 * X["r"], "p": X["p"], "q": 2 * X["q"]}
    scaler = PartitionedScaler("interval").fit(X, y)
    found = scaler.transform({key: X[key] for key in "qrp"})
    assert_allclose(found, [y[key] for key in "qrp"])


DAYS = pd.date_range("2020-01-01", periods=N)
MIXED = [3, 1, 4, 0, 9, 2, 6, 5, 8, 7]


@pytest.mark.parametrize(
    ("rows", "columns"),
    [
        (DAYS, DAYS.strftime("%Y-%m-%d")),
        (pd.Index(DAYS.date, dtype=object), DAYS.strftime("%Y%m%d")),
        (DAYS.tz_localize("UTC"), DAYS.tz_localize("UTC").astype(str)),
        (np.arange(N) / 2, [f"{i / 2:g}" for i in range(N)]),
    ],
)
def test_dates_and_floats_match_the_header_that_spells_them(rows, columns):
    model = ALSCAL(metric="precomputed").fit(pd.DataFrame(D, rows, columns).iloc[MIXED])
    assert_allclose(model.dissimilarity_matrix_, D[np.ix_(MIXED, MIXED)])
    new = pd.DataFrame(D[MIXED], columns=rows)
    assert_allclose(model.transform(new), model.embedding_, atol=1e-6)


def test_subjects_follow_the_first_if_its_labels_are_numbers_as_text():
    digits = [str(i) for i in range(N)]
    other = D[np.ix_(MIXED, MIXED)]
    frames = [pd.DataFrame(matrix, digits, digits) for matrix in (D, other)]
    with pytest.warns(DataWarning, match="by label"):
        model = ALSCAL(metric="precomputed").fit(
            [frames[0], frames[1].iloc[::-1, ::-1]]
        )
    assert model.object_names_.tolist() == digits
    assert_allclose(model.dissimilarity_matrix_, [D, other])


def test_a_list_of_labelled_rows_is_aligned():
    frame = pd.DataFrame(D, *[list("abcdefghij")] * 2)
    rows = [frame.iloc[i].sample(frac=1, random_state=i) for i in range(N)]
    model = ALSCAL(metric="precomputed").fit(rows)
    assert_allclose(model.dissimilarity_matrix_, D)
    assert_allclose(model.transform(rows[:2]), model.embedding_[:2], atol=1e-6)


@pytest.mark.parametrize("estimator", [MORALS(), CANALS(), IntervalScaler()], ids=repr)
@pytest.mark.parametrize("index", [range(20), list("abcdefghijklmnopqrst")])
def test_a_target_in_another_order_is_reported_with_remedies_that_work(
    estimator, index
):
    y = pd.Series(np.random.default_rng(0).normal(size=20), index)
    X = (2 * y).to_frame("x").sample(frac=1, random_state=0)
    method = "predict" if hasattr(estimator, "predict") else "transform"
    with pytest.warns(DataWarning, match=r"y.loc\[X.index\]"):
        by_position = getattr(estimator.fit(X, y), method)(X)
    assert_allclose(getattr(estimator.fit(X, y.to_numpy()), method)(X), by_position)
    by_label = getattr(estimator.fit(X, y.loc[X.index]), method)(X)
    assert_allclose(np.ravel(by_label), y.loc[X.index], atol=1e-5)
    if method == "predict":
        with pytest.warns(DataWarning, match="another order"):
            estimator.score(X, y)
