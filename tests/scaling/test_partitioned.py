"""One scaler per partition."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline

from sklearn_alsos.scaling import (
    PartitionedScaler,
    RatioScaler,
)


@pytest.mark.parametrize(
    ("conditionality", "axes"),
    [("unconditional", None), ("matrix", (1, 2)), ("row", 2), ("column", (0, 1))],
)
def test_partitions(conditionality, axes):
    x, y = np.random.default_rng(0).uniform(1, 2, (2, 3, 4, 5))
    slopes = (x * y).sum(axes, keepdims=True) / (x * x).sum(axes, keepdims=True)
    scaler = PartitionedScaler(RatioScaler(), conditionality)
    assert_allclose(scaler.fit_transform(x, y), slopes * x)
    assert_allclose(scaler.inverse_transform(scaler.transform(2 * x)), 2 * x)


def test_mixed_table_in_a_pipeline():
    table = pd.DataFrame({"kind": list("aabbcc"), "size": [1, 2, 3, 4, 5, 6]})
    y = [5.0, 5, 1, 1, 3, 3]
    scaler = PartitionedScaler({"size": "ordinal", "kind": "nominal"}, "column")
    pipeline = make_pipeline(scaler, LinearRegression()).set_output(transform="pandas")
    assert_allclose(pipeline.fit(table, y).predict(table), y)


@pytest.mark.parametrize("conditionality", ["unconditional", "matrix", "row", "column"])
def test_each_scaler_holds_its_partitions_weighted_means(conditionality):
    rng = np.random.default_rng(0)
    x = rng.choice([1, 2, 5, np.nan], (2, 3, 12))
    x[0, 1] = x[..., 4] = np.nan
    y, w = rng.uniform(0.1, 3, (2, *x.shape))
    w[1, 2] = 0
    matrix, row, column = np.indices(x.shape)
    keys = {"matrix": matrix, "row": 3 * matrix + row, "column": column}
    keys = keys.get(conditionality, 0 * matrix)

    model = PartitionedScaler("nominal", conditionality)
    fitted = model.fit_transform(x, y, w)
    assert_allclose(model.transform(x), fitted)
    assert model.n_features_in_ == 12
    assert len(model.scalers_) == keys.max() + 1
    for key, scaler in enumerate(model.scalers_):
        used = (keys == key) & ~np.isnan(x) & (w > 0)
        if not used.any():
            assert scaler is None
            assert np.isnan(fitted[keys == key]).all()
            continue
        categories, codes = np.unique(x[used], return_inverse=True)
        means = np.bincount(codes, (w * y)[used]) / np.bincount(codes, w[used])
        assert_allclose(scaler.categories_, categories)
        assert_allclose(scaler.quantifications_, means)
        assert_allclose(fitted[used], means[codes])


def test_masked_cells_are_missing():
    x = np.ma.masked_equal([[1, 2], [9, 1]], 9)
    found = PartitionedScaler("ratio").fit_transform(x, [[2.0, 4], [0, 2]])
    assert_allclose(found, [[2, 4], [np.nan, 2]])


def test_rows_take_their_levels_by_label():
    x = pd.DataFrame([[1, 2], [1, 2]], ["u", "v"])
    model = PartitionedScaler({"v": "nominal", "u": "ordinal"}, "row")
    assert_allclose(model.fit_transform(x, [[3.0, 1], [3, 1]]), [[2, 2], [3, 1]])


def test_labels_and_numbers_come_back_side_by_side():
    table = pd.DataFrame({"kind": ["a", "b"], "size": [1, 2]})
    model = PartitionedScaler(["nominal", "ratio"], "column").fit(table, [2.0, 4])
    assert model.inverse_transform([[3.5, 8.0]]).tolist() == [["b", 4]]


@pytest.mark.parametrize(
    ("conditionality", "shape"), [("column", (3,)), ("row", ()), ("row", (1, 1, 1, 2))]
)
def test_other_shapes_are_refused(conditionality, shape):
    with pytest.raises(ValueError, match="a matrix or a stack"):
        PartitionedScaler("ratio", conditionality).fit(np.ones(shape), np.ones(shape))


def test_new_data_need_the_training_partitions():
    model = PartitionedScaler("ratio", "row").fit(np.ones((2, 3)), np.ones(2))
    with pytest.raises(ValueError, match="3 partitions, but 2 were"):
        model.transform(np.ones((3, 3)))
