"""Frames of every library keep their names, text, nulls, booleans and order."""

import subprocess
import sys
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_series_equal
from scipy.spatial.distance import cdist

from sklearn_alsos import ALSCAL, MORALS, Unfolding, as_cells
from sklearn_alsos.exceptions import DataWarning
from sklearn_alsos.model_selection import CellKFold
from sklearn_alsos.scaling import NominalScaler, OrdinalScaler, PartitionedScaler
from tests.helpers import overfitted
from tests.inputs.forms import LISTED, long_table, names

RNG = np.random.default_rng(2)
SIZES = ["small", "medium", "large"]
COLUMNS = {
    "code": [*RNG.choice(["10", "2", "33"], 59).tolist(), None],
    "flag": [None, *(RNG.random(59) < 0.5).tolist()],
    "count": [*RNG.integers(0, 5, 59).tolist(), None],
    "price": [Decimal(int(v)) / 10 for v in RNG.integers(1, 99, 60)],
    "size": [None, *RNG.choice(SIZES, 59).tolist()],
    "colour": RNG.choice(["red", "green", "blue"], 60).tolist(),
}
# The middle size stands out, which only a nominal reading could follow.
Y = RNG.normal(size=60) + [3.0 * (size == "medium") for size in COLUMNS["size"]]
PANDAS = pd.DataFrame(COLUMNS).astype(
    {
        "flag": "boolean",
        "price": float,
        "size": pd.CategoricalDtype(SIZES, ordered=True),
        "colour": "category",
    }
)
POLARS = pl.DataFrame(COLUMNS).cast(
    {"count": pl.Int128, "size": pl.Enum(SIZES), "colour": pl.Categorical}
)


def dictionary(values, categories, ordered):
    codes = [None if value is None else categories.index(value) for value in values]
    return pa.DictionaryArray.from_arrays(
        pa.array(codes, pa.int8()), categories, ordered=ordered
    )


ARROW = pa.table(
    COLUMNS
    | {
        "size": dictionary(COLUMNS["size"], SIZES, True),
        "colour": dictionary(COLUMNS["colour"], ["blue", "green", "red"], False),
    }
)
FRAMES = {
    "polars": POLARS,
    "arrow": ARROW,
    "arrow chunks": pa.concat_tables([ARROW.slice(0, 20), ARROW.slice(20)]),
    "pandas arrow": ARROW.to_pandas(types_mapper=pd.ArrowDtype),
    "pandas nullable": PANDAS.convert_dtypes(),
}
POINTS = RNG.normal(size=(8, 2))
D = cdist(POINTS, POINTS)


@pytest.mark.parametrize("library", FRAMES)
@overfitted
def test_each_column_keeps_its_level(library):
    X = FRAMES[library]
    model = MORALS().fit(X, Y)
    levels = [type(scaler).__name__[:3] for scaler in model.scaler_.scalers_]
    assert levels == ["Nom", "Int", "Int", "Int", "Ord", "Nom"]
    assert model.quantifications_["size"].index.tolist() == SIZES
    assert model.quantifications_["code"].index.tolist() == ["10", "2", "33"]
    assert model.feature_names_in_.tolist() == list(COLUMNS)
    expected = MORALS().fit(PANDAS, Y)
    assert_allclose(model.quantify(X), expected.quantify(PANDAS), atol=1e-9)
    assert_allclose(expected.predict(X), expected.predict(PANDAS))


@pytest.mark.parametrize("library", FRAMES)
def test_scalers_and_targets_keep_text_and_order(library):
    X = FRAMES[library]
    for scaler, name in ((OrdinalScaler(), "size"), (NominalScaler(), "code")):
        expected = scaler.fit_transform(PANDAS[name], Y)
        assert_array_equal(scaler.fit_transform(X[name], Y), expected)
    with pytest.raises(ValueError, match="no order"):
        OrdinalScaler().fit(X["colour"], Y)
    by_column = PartitionedScaler(["nominal"] * 4 + ["ordinal", "nominal"], "column")
    assert_allclose(by_column.fit_transform(X, Y), by_column.fit_transform(PANDAS, Y))
    model = MORALS().fit(Y[1:, None], X["size"][1:])
    assert model.target_quantification_.index.tolist() == SIZES
    assert (np.diff(model.target_quantification_) >= 0).all()


def test_lists_and_masks_keep_text_apart_from_missing_values():
    y = [1.0, 2.0, 3.0, 9.0]
    masked = np.ma.array(["a", "b", "a", "b"], mask=[0, 0, 0, 1])
    for X in (["a", "b", "a", np.nan], ["a", "b", "a", None], masked):
        assert_array_equal(NominalScaler().fit_transform(X, y), [2, 2, 2, np.nan])
    mixed = [["a", 1], ["b", np.nan], ["a", 2]]
    found = PartitionedScaler("nominal", "column").fit_transform(mixed, y[:3])
    assert_array_equal(found, [[2, 1], [2, np.nan], [2, 3]])


@pytest.mark.parametrize("library", [pd.DataFrame, pl.DataFrame, pa.table])
def test_long_tables_keep_text_labels_and_nulls(library):
    table = {"a": ["10", "2", "2"], "b": ["7", "7", "10"], "d": [1.0, None, 3.0]}
    found = as_cells(library(table)).to_dict()
    assert {frozenset(key): value for key, value in found.items()} == {
        frozenset(["10", "7"]): 1.0,
        frozenset(["10", "2"]): 3.0,
    }


def test_ordered_categories_order_the_labels_and_rank_the_values():
    rows = ["large", "small", "medium"]
    values = ["medium", "large", "small"]
    ordered = pd.CategoricalDtype(SIZES, ordered=True)
    table = {"row": rows, "col": ["x", "y", "x"], "value": values}
    for long in (
        pd.DataFrame(table).astype({"row": ordered, "value": ordered}),
        pl.DataFrame(table).cast({"row": pl.Enum(SIZES), "value": pl.Enum(SIZES)}),
        pa.table(
            table | {k: dictionary(table[k], SIZES, True) for k in ("row", "value")}
        ),
    ):
        cells = as_cells(long)
        assert cells.index.levels[0].tolist() == SIZES
        assert cells.to_dict() == {
            ("large", "x"): 2,
            ("small", "y"): 3,
            ("medium", "x"): 1,
        }
    ratings = pd.DataFrame([SIZES, values]).astype(ordered)
    assert_array_equal(as_cells(ratings).unstack(), [[1, 2, 3], [2, 3, 1]])


@pytest.mark.parametrize("form", LISTED)
def test_listed_forms_are_split_scored_and_predicted_alike(form):
    cells = LISTED["cells"](D**2)
    X = LISTED[form](D**2)
    model = ALSCAL(metric="precomputed", level="interval").fit(cells)
    assert model.score(X) == model.score(cells)
    assert_array_equal(model.predict(X), model.predict(cells))
    assert_array_equal(model.transform(X), model.transform(cells))
    assert_series_equal(as_cells(X), as_cells(cells))
    folds = [np.hstack(next(CellKFold().split(data))) for data in (X, cells)]
    assert_array_equal(*folds)


def test_cells_are_split_as_one_series_and_not_by_subject():
    with pytest.raises(ValueError, match="Pass as_cells"):
        next(CellKFold().split([as_cells(D)] * 2))


def test_a_long_table_with_text_labels_needs_no_metric():
    assert_allclose(ALSCAL().fit(long_table(D)).dissimilarity_matrix_, D)


def test_a_triangle_padded_with_zeros_is_a_triangle_in_a_long_table_too():
    table = long_table(np.tril(D))
    assert_allclose(ALSCAL().fit(table).dissimilarity_matrix_, D)
    model = ALSCAL().fit(table.sample(frac=1, random_state=0))
    order = np.argsort(model.object_names_)
    assert_allclose(model.dissimilarity_matrix_[np.ix_(order, order)], D)


def test_wins_and_losses_are_no_triangle():
    ahead = (np.arange(7)[:, None] - np.arange(7)) % 7
    assert len(as_cells(1.0 * ((ahead > 0) & (ahead < 4)))) == 42


@pytest.mark.parametrize("library", [pl.DataFrame, pa.table])
@pytest.mark.parametrize("labels", [names(8), list(range(11, 19))])
def test_a_column_of_labels_stands_in_for_the_index(library, labels):
    order = RNG.permutation(8)
    columns = {str(labels[j]): D[:, j] for j in order}
    model = ALSCAL(metric="precomputed").fit(library({"id": labels, **columns}))
    assert model.object_names_.tolist() == labels
    assert_array_equal(model.dissimilarity_matrix_, D)


@pytest.mark.parametrize("library", [pd.DataFrame, pl.DataFrame, pa.table])
def test_other_text_in_a_matrix_is_named(library):
    X = library({"kind": list("aabbccdd"), "x": POINTS[:, 0], "y": POINTS[:, 1]})
    for estimator in (ALSCAL(), Unfolding()):
        with pytest.raises(ValueError, match=r"column 'kind' holds text.*set_index"):
            estimator.fit(X)


def test_nested_columns_are_named():
    with pytest.raises(TypeError, match="'x' holds nested"):
        ALSCAL().fit(pl.DataFrame({"x": [[1], [2], [3]]}))


def test_polars_and_pyarrow_are_not_needed():
    code = """
import sys
sys.modules["pyarrow"] = None
import sklearn_alsos
assert "polars" not in sys.modules
import polars as pl
X = pl.DataFrame({"a": ["x", "y", None, "x"], "b": [1, None, 2, 5]})
sklearn_alsos.MORALS().fit(X.cast({"a": pl.Enum(["y", "x"])}), X["b"].fill_null(0))
"""
    subprocess.run([sys.executable, "-c", code], check=True)


PLACES = RNG.normal(size=(10, 2))
DISTANCES = cdist(PLACES, PLACES)


@pytest.mark.parametrize(
    "index",
    [
        pd.Index(np.arange(10) ** 2, name="id"),
        pd.MultiIndex.from_product([[1, 2], range(0, 500, 100)]),
        pd.MultiIndex.from_product([["p", "q"], range(5)], names=["site", None]),
    ],
)
def test_an_index_that_arrow_stores_as_columns_is_no_feature(index):
    table = pa.Table.from_pandas(pd.DataFrame(PLACES, index, ["a", "b"]))
    model = ALSCAL().fit(table)
    assert_allclose(model.dissimilarity_matrix_, DISTANCES)
    assert model.object_names_.tolist() == index.tolist()
    assert MORALS().fit(table, PLACES[:, 0]).feature_names_in_.tolist() == ["a", "b"]
    assert ALSCAL().fit(table.select(["b", "a"])).n_features_in_ == 2


def test_but_it_still_labels_the_cells_of_a_long_table():
    cells = as_cells(pd.DataFrame(DISTANCES, *[list("abcdefghij")] * 2))
    table = pa.Table.from_pandas(cells.to_frame())
    found = ALSCAL(metric="precomputed").fit(table).predict(cells)
    assert_allclose(found, cells, atol=1e-6)


@pytest.mark.parametrize(
    "form",
    [
        np.copy,
        pd.DataFrame,
        pl.DataFrame,
        lambda m: pl.DataFrame(m).with_columns(name=pl.Series(list("abcdefghij"))),
    ],
)
def test_durations_are_counted_in_their_unit(form):
    counts = np.round(1000 * DISTANCES)
    durations = counts.astype("m8[ms]")
    counts[0, 1] = counts[1, 0] = np.nan
    durations[0, 1] = durations[1, 0] = np.timedelta64("NaT", "ms")
    model = ALSCAL(metric="precomputed").fit(form(durations))
    assert_array_equal(model.dissimilarity_matrix_, counts)


def test_a_mask_counts_in_any_row_of_a_list():
    rows = list(DISTANCES)
    rows[3] = np.ma.masked_equal(np.where(np.arange(10) == 5, 99, rows[3]), 99)
    model = ALSCAL(metric="precomputed").fit(rows)
    assert_allclose(model.dissimilarity_matrix_, DISTANCES)


@pytest.mark.parametrize("orient", ["list", "series", "dict"])
@pytest.mark.parametrize("size", [10, 7])
@pytest.mark.parametrize("model", [ALSCAL(metric="precomputed"), ALSCAL(), Unfolding()])
def test_a_dict_of_columns_is_not_taken_for_subjects(model, size, orient):
    columns = pd.DataFrame(DISTANCES[:size, :size]).to_dict(orient)
    with pytest.raises(ValueError, match=r"pass pd.DataFrame\(X\)"):
        model.fit(columns)


def test_one_that_may_be_either_draws_a_warning():
    skewed = DISTANCES * np.linspace(1, 2, 10)
    with pytest.warns(DataWarning, match=r"10 subjects.*pd.DataFrame\(X\)"):
        as_cells(dict(enumerate(skewed)))


def test_a_long_table_of_numbers_is_not_silently_features():
    with pytest.warns(DataWarning, match="long table.*metric='precomputed'"):
        ALSCAL().fit(as_cells(DISTANCES).reset_index())
    pixels = pd.DataFrame(DISTANCES + PLACES[:, 0]).stack().rename_axis(["row", "col"])
    assert len(ALSCAL().fit_transform(pixels.reset_index(name="value"))) == 100
