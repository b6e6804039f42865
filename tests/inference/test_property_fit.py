"""Property fitting is multiple regression with its F test, or a test of groups."""

from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.spatial.distance import pdist
from sklearn.cluster import KMeans
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sklearn_alsos import (
    ALSCAL,
    ALSCOMP3,
    CANALS,
    FACTALS,
    HOMALS,
    MORALS,
    PRINCALS,
    SUMSCAL,
    Unfolding,
)
from sklearn_alsos.exceptions import DataWarning
from sklearn_alsos.inference import property_fit
from tests.inference.refits import (
    COMPLETE,
    PREFERENCES,
    PROFILES,
    labelled,
    proximities,
)

NAMES = list("abcdefghi")
MODEL = ALSCAL(3, metric="precomputed").fit(
    labelled(proximities("euclidean", 3), NAMES, NAMES)
)


def regression(points, values):
    known = ~np.isnan(values)
    x, y = points[known], values[known]
    line = LinearRegression().fit(x, y)
    rsq = line.score(x, y)
    n, r = x.shape
    f = (rsq / r) / ((1 - rsq) / (n - r - 1))
    return [*line.coef_ / np.linalg.norm(line.coef_), rsq, stats.f.sf(f, r, n - r - 1)]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("estimator", "X", "attribute"),
    [
        (ALSCAL(3, metric="precomputed"), proximities(n_components=3), "embedding_"),
        (SUMSCAL(), COMPLETE, "embedding_"),
        (Unfolding(level="ratio", max_iter=5), PREFERENCES, "column_embedding_"),
        (ALSCOMP3(n_init=1), PROFILES, "column_loadings_"),
    ],
)
def test_each_property_is_regressed_on_the_objects_that_have_it(
    estimator, X, attribute
):
    points = getattr(estimator.fit(X), attribute)
    n, r = points.shape
    values = np.random.default_rng(0).normal(size=(n, 3)) * [1, 300, 0.01] + [0, 9, -5]
    values[2, 1] = values[[0, 4], 2] = np.nan
    table = property_fit(estimator, pd.DataFrame(values, columns=list("uvw")))
    assert table.index.tolist() == list("uvw")
    assert table.columns.tolist() == [*range(1, r + 1), "rsq", "pvalue"]
    assert_allclose(table, [regression(points, column) for column in values.T])


def test_in_one_dimension_it_is_a_simple_regression_by_label():
    frame = pd.DataFrame(COMPLETE[0], NAMES, NAMES)
    model = ALSCAL(1, metric="precomputed").fit(frame)
    values = pd.Series(np.arange(9.0), NAMES)
    expected = stats.linregress(model.embedding_[:, 0], values)
    assert_allclose(
        property_fit(model, values[::-1]).iloc[0],
        [np.sign(expected.slope), expected.rvalue**2, expected.pvalue],
    )


@pytest.mark.filterwarnings("ignore")
def test_the_items_of_a_joint_map_are_found_by_label():
    items = list("abcdef")
    data = labelled(PREFERENCES, range(7), items)
    model = Unfolding(level="ratio", max_iter=5).fit(data)
    values = pd.Series([3.0, 1, 4, 1, 5, 9], items)
    expected = regression(model.column_embedding_, values.to_numpy())
    assert_allclose(property_fit(model, values.sort_values()), [expected])


def test_planted_directions_come_back_with_a_perfect_fit():
    directions = np.random.default_rng(0).normal(size=(20, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    table = property_fit(MODEL, 7 * MODEL.embedding_ @ directions.T + 100)
    assert_allclose(table[[1, 2, 3]], directions)
    assert_allclose(table[["rsq", "pvalue"]], [[1, 0]] * 20, atol=1e-12)
    assert table["rsq"].max() <= 1


def test_on_noise_the_p_values_are_uniform():
    table = property_fit(MODEL, np.random.default_rng(0).normal(size=(9, 500)))
    assert stats.kstest(table["pvalue"], "uniform").pvalue > 0.05


def test_nullable_and_boolean_columns_count_as_numbers():
    counts = pd.array([1, 5, None, 2, 8, 3, 3, 0, 4], "Int64")
    flags = np.arange(9) % 2 == 0
    table = property_fit(MODEL, pd.DataFrame({"count": counts, "flag": flags}))
    columns = [counts.to_numpy(float, na_value=np.nan), 1.0 * flags]
    assert_allclose(table, [regression(MODEL.embedding_, y) for y in columns])


def test_a_property_needs_one_value_more_than_the_regression_has_coefficients():
    values = np.array([1.0, 4, 2, 8, 5, np.nan, np.nan, np.nan, np.nan])
    expected = regression(MODEL.embedding_, values)
    assert_allclose(property_fit(MODEL, values), [expected])
    values[4] = np.nan
    with pytest.raises(ValueError, match=r"'size' .* too few values"):
        property_fit(MODEL, {"size": values})


def test_unusable_input_is_refused():
    with pytest.raises(ValueError, match="'size' is constant"):
        property_fit(MODEL, {"size": [2.0] * 8 + [np.nan]})
    with pytest.raises(ValueError, match="each of the 9 objects"):
        property_fit(MODEL, np.arange(8.0))
    with pytest.raises(ValueError, match="'z'"):
        property_fit(MODEL, pd.Series(np.arange(9.0), [*NAMES[:8], "z"]))
    with pytest.raises(NotFittedError):
        property_fit(ALSCAL(), np.arange(9.0))
    with pytest.raises(TypeError, match="Pass a fitted ALSCAL"):
        property_fit(KMeans(2, n_init=1, random_state=0).fit(COMPLETE[0]), range(9))


def share_between(points, groups):
    """A set's sum of squares is that of the distances within it, over its size."""

    def spread(own):
        return np.sum(pdist(own) ** 2) / len(own)

    groups = np.asarray(groups, dtype=object)
    within = sum(spread(points[groups == name]) for name in set(groups))
    return 1 - within / spread(points)


@pytest.mark.parametrize("dtype", [object, "category", "string"])
def test_groups_have_their_share_of_the_sum_of_squares(dtype):
    groups = pd.Series([*"xxyzy", None, *"zzx"], NAMES, dtype=dtype)
    known = groups.notna().to_numpy()
    table = property_fit(MODEL, pd.DataFrame({"kind": groups, "size": range(9)})[::-1])
    expected = share_between(MODEL.embedding_[known], groups[known])
    assert table.loc["kind", "rsq"] == pytest.approx(expected)
    assert table.loc["kind", [1, 2, 3]].isna().all()
    assert_allclose(table.loc["size"], regression(MODEL.embedding_, np.arange(9.0)))
    alone = property_fit(MODEL, groups.rename("kind"))
    assert alone.loc["kind", "pvalue"] == table.loc["kind", "pvalue"]


def test_the_test_of_groups_agrees_with_full_enumeration():
    model = ALSCAL().fit(np.random.default_rng(2).normal(size=(6, 2)))
    groups = list("aabbbc")
    shares = np.array(
        [share_between(model.embedding_, own) for own in permutations(groups)]
    )
    exact = np.mean(shares >= shares[0] - 1e-12)
    assert 0.1 < exact < 0.9
    assert property_fit(model, {"g": groups})["pvalue"].item() == pytest.approx(exact)
    sampled = [
        property_fit(model, {"g": groups}, n_permutations=499, random_state=seed)[
            "pvalue"
        ].item()
        for seed in range(20)
    ]
    assert len(set(sampled)) > 10
    assert np.mean(sampled) == pytest.approx(exact, abs=0.015)


def test_groups_of_noise_are_rejected_one_time_in_twenty():
    rng = np.random.default_rng(0)
    model = ALSCAL().fit(rng.exponential(size=(20, 2)))
    pvalues = [
        property_fit(
            model, rng.choice(list("abc"), (20, 20)), n_permutations=39, random_state=k
        )["pvalue"]
        for k in range(40)
    ]
    assert np.mean(np.array(pvalues) <= 0.05) == pytest.approx(0.05, abs=0.02)
    halves = np.where(model.embedding_[:, 0] > 0, "east", "west")
    assert property_fit(model, halves)["pvalue"].item() == 0.001


RNG = np.random.default_rng(1)
ANSWERS = pd.DataFrame(
    np.digitize(
        RNG.normal(size=(150, 2)) @ RNG.normal(size=(2, 6)) + RNG.normal(size=(150, 6)),
        [-1, 1],
    ),
    [f"p{k}" for k in range(150)],
    list("uvwxyz"),
)
EXTRA = pd.DataFrame(
    {"age": RNG.normal(size=150) + ANSWERS["u"], "town": RNG.choice(list("NS"), 150)}
)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "estimator",
    [
        PRINCALS(),
        HOMALS(),
        FACTALS(),
        CANALS(),
        make_pipeline(StandardScaler(), PRINCALS()),
        make_pipeline(StandardScaler(), ALSCAL()),
    ],
    ids=str,
)
def test_supplementary_variables_are_fitted_to_the_rows_of_x(estimator):
    estimator.fit(ANSWERS, ANSWERS[["u", "v"]] + RNG.normal(size=(150, 2)))
    scores = estimator.transform(ANSWERS)
    table = property_fit(estimator, EXTRA[::-1], X=ANSWERS)
    assert_allclose(table.loc["age"], regression(scores, EXTRA["age"].to_numpy()))
    assert table.loc["town", "rsq"] == pytest.approx(
        share_between(scores, EXTRA["town"])
    )


def test_a_row_without_answers_is_left_out():
    answers = ANSWERS.astype(float)
    answers.iloc[0] = np.nan
    model = PRINCALS().fit(answers)
    expected = property_fit(model, EXTRA[1:], X=answers[1:])
    for own in (model, make_pipeline(model)):
        pd.testing.assert_frame_equal(property_fit(own, EXTRA, X=answers), expected)
    with pytest.raises(ValueError, match="No row of `X` has any value"):
        property_fit(model, EXTRA[:1], X=answers[:1])


def test_a_pipeline_that_drops_the_labels_says_so():
    pipeline = make_pipeline(StandardScaler(), ALSCAL()).fit(ANSWERS)
    with pytest.warns(DataWarning, match="matched by position.*set_output"):
        expected = property_fit(pipeline, EXTRA)
    pipeline.set_output(transform="pandas").fit(ANSWERS)
    pd.testing.assert_frame_equal(property_fit(pipeline, EXTRA[::-1]), expected)


@pytest.mark.filterwarnings("ignore")
def test_respondents_have_properties_too():
    model = Unfolding(level="ratio", max_iter=5).fit(
        labelled(PREFERENCES, list("tuvwxyz"), list("abcdef"))
    )
    values = pd.Series([3.0, 1, 4, 1, 5, 9, 2], list("tuvwxyz"))
    expected = regression(model.embedding_, values.to_numpy())
    assert_allclose(property_fit(model, values[::-1]), [expected])


def test_an_axis_without_extent_is_named_and_not_counted():
    line = np.array([0, 1, 3, 4, 8, 9, 11.0])
    values = np.array([2, 1, 5, 3, 4, 9, 6.0])
    with pytest.warns(DataWarning, match=r"no extent along dimension\(s\) \[2\]"):
        table = property_fit(ALSCAL().fit(line[:, None]), values)
    assert table["pvalue"].item() == pytest.approx(
        stats.linregress(line, values).pvalue
    )


def test_named_rows_records_and_a_column_of_names_are_aligned():
    pl = pytest.importorskip("polars")
    table = pd.DataFrame({"size": np.arange(9.0) ** 2, "kind": [*"xxyzyzzxy"]}, NAMES)
    expected = property_fit(MODEL, table)
    backwards = table[::-1]
    for given in (
        [row for _, row in backwards.iterrows()],
        iter(table.to_dict("records")),
        pl.DataFrame(backwards.reset_index().to_dict("list")),
    ):
        assert_allclose(property_fit(MODEL, given), expected)


def test_numbers_that_partly_agree_are_not_paired_in_silence():
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(12, 2)))
    with pytest.warns(DataWarning, match="only some numbers in common"):
        property_fit(ALSCAL().fit(table.drop(3)), table[0].drop(11))


@pytest.mark.parametrize("stray", ["n/a", " "])
def test_numbers_with_a_stray_word_are_no_groups(stray):
    with pytest.raises(ValueError, match="holds numbers as text"):
        property_fit(MODEL, {"count": [*"12312312", stray]})


def test_times_are_numerical():
    days = np.array([3, 1, 4, 1, 5, 9, 2, 6, 5.0])
    dates = pd.Timestamp("2020-01-01") + pd.to_timedelta(days, "D")
    assert_allclose(
        property_fit(MODEL, {"day": dates}), [regression(MODEL.embedding_, days)]
    )


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (["x"] * 8 + [None], "'g' has a single group"),
        (NAMES, "'g' has a group for every point"),
        ([None] * 9, "'g' is constant or has too few"),
        (["1.5", "2.5", "n/a"] * 3, "'g' holds numbers as text"),
    ],
)
def test_groups_that_say_nothing_are_refused(values, message):
    with pytest.raises(ValueError, match=message):
        property_fit(MODEL, {"g": values})


def test_the_estimators_for_tables_need_their_table():
    with pytest.raises(
        TypeError, match=r"PRINCALS keeps no scores. Pass its table as X"
    ):
        property_fit(PRINCALS().fit(ANSWERS), EXTRA)
    with pytest.raises(TypeError, match="not MORALS"):
        property_fit(MORALS().fit(ANSWERS, EXTRA["age"]), EXTRA, X=ANSWERS)
    with pytest.raises(ValueError, match="n_permutations"):
        property_fit(MODEL, np.arange(9.0), n_permutations=0)
