"""Numbers of components, and loadings that are given or fixed."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_alsos import ALSCOMP3
from tests.components.definitions import (
    CELL_WEIGHT,
    COMPLETE,
    MODELS,
    PLAIN,
    model_values,
    planted,
    steepest_slope,
    stress,
    training_data,
)

DATA = training_data("interval")
_, _, ROWS, COLUMNS = planted()
# Near the truth, so that a fit is sound, but not the best loadings.
GIVEN = {
    "row_loadings": 3 * ROWS + np.random.default_rng(2).normal(0, 0.6, ROWS.shape),
    "column_loadings": np.random.default_rng(3).normal(-COLUMNS, 0.2),
}
MODE = {"row_loadings": "rows", "column_loadings": "columns"}


@pytest.mark.parametrize("rotate", [False, True])
@pytest.mark.parametrize("key", list(GIVEN))
@pytest.mark.parametrize(
    ("name", "conditionality"),
    [
        ("weighted", "matrix"),
        ("weighted", "row"),
        ("replicated", "row"),
        ("generalized", "unconditional"),
        ("tucker", "matrix"),
    ],
)
def test_the_rest_is_fitted_around_fixed_loadings(name, conditionality, key, rotate):
    given = GIVEN[key]
    model = ALSCOMP3(
        model=name,
        conditionality=conditionality,
        init={key: given},
        fixed=[key],
        rotate_fixed=rotate,
        eps=1e-10,
    ).fit(DATA, cell_weight=CELL_WEIGHT)
    found = getattr(model, key + "_")
    if rotate:
        assert_allclose(given @ np.linalg.pinv(given) @ found, found, atol=1e-10)
        slope = steepest_slope(model, DATA, CELL_WEIGHT, span={MODE[key]: given})
    else:
        assert_array_equal(found, given)
        assert not np.shares_memory(found, given)
        free = {"rows", "columns", "weights", "core"} - {MODE[key]}
        slope = steepest_slope(model, DATA, CELL_WEIGHT, free)
    assert slope < 2e-5
    assert steepest_slope(model, DATA, CELL_WEIGHT, {MODE[key]}) > 1e-3
    expected = stress(
        model_values(model), DATA, CELL_WEIGHT, "interval", conditionality
    )
    assert model.stress_history_[-1] == pytest.approx(expected, abs=1e-8)
    if name == "weighted":
        assert (model.subject_weights_.sum(axis=0) > 0).all()


@pytest.mark.parametrize("order", [[0, 1], [1, 0]])
@pytest.mark.parametrize("positive", [False, True])
def test_with_both_modes_fixed_the_weights_are_regression_weights(positive, order):
    rows = GIVEN["row_loadings"][:, order]
    columns = GIVEN["column_loadings"][:, order] * (-1 if positive else 1)
    init = {"row_loadings": rows, "column_loadings": columns}
    model = ALSCOMP3(
        init=init, fixed=set(init), positive_weights=positive, n_init=3, **PLAIN
    ).fit(COMPLETE)
    design = np.einsum("ir,jr->ijr", rows, columns).reshape(-1, 2)
    expected = COMPLETE.reshape(6, -1) @ np.linalg.pinv(design).T
    assert_allclose(model.subject_weights_, expected / np.abs(expected).mean())
    assert_array_equal(model.row_loadings_, rows)
    assert_array_equal(model.column_loadings_, columns)


@pytest.mark.parametrize("keys", [[], ["row_loadings"], list(GIVEN)])
def test_loadings_that_are_not_fixed_are_only_a_start(keys):
    init = {key: GIVEN[key].copy() for key in keys}
    free = ALSCOMP3(n_init=1, eps=1e-12, **PLAIN).fit(COMPLETE)
    model = ALSCOMP3(init=init, n_init=1, eps=1e-12, **PLAIN).fit(COMPLETE)
    assert_allclose(model.row_loadings_, free.row_loadings_, atol=1e-5)
    assert (model.stress_history_[0] == free.stress_history_[0]) == (not keys)
    for key in keys:
        assert_array_equal(init[key], GIVEN[key])


def test_given_loadings_are_matched_by_label():
    rows, columns = list("ABCDE"), list("abcdefghijkl")
    frames = [pd.DataFrame(matrix, rows, columns) for matrix in COMPLETE]
    init = {
        "row_loadings": pd.DataFrame(ROWS, rows).iloc[::-1],
        "column_loadings": pd.DataFrame(COLUMNS, columns).iloc[::-1],
    }
    model = ALSCOMP3(init=init, fixed=tuple(init)).fit(frames)
    assert_array_equal(model.row_loadings_, ROWS)
    assert_array_equal(model.column_loadings_, COLUMNS)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_components": (2, 2)}, "one positive integer as n_components.$"),
        ({"n_components": (2, 2, 2), "model": "generalized"}, "or 2"),
        ({"n_components": (2, 2), "model": "tucker"}, "or 3"),
        ({"n_components": (2, 0), "model": "generalized"}, "positive integer"),
        ({"n_components": (2, 1.5), "model": "generalized"}, "positive integer"),
        *[({"positive_weights": True, "model": m}, "weighted") for m in MODELS[1:]],
        ({"init": {"weights": ROWS}}, "row_loadings"),
        ({"fixed": "row_loadings"}, "`fixed`"),
        ({"init": {"row_loadings": ROWS}, "fixed": "column_loadings"}, "`fixed`"),
        ({"init": {"row_loadings": ROWS}, "rotate_fixed": True}, "rotate_fixed"),
        ({"init": {"row_loadings": COLUMNS}}, r"shape \(5, 2\)"),
        ({"init": {"column_loadings": COLUMNS[:, :1]}}, r"shape \(12, 2\)"),
        ({"init": {"row_loadings": ROWS * np.nan}}, "NaN"),
    ],
)
def test_impossible_settings_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        ALSCOMP3(**options).fit(COMPLETE)


@pytest.mark.parametrize(
    ("name", "sizes", "core"),
    [
        ("generalized", 2, (6, 2, 2)),
        ("generalized", [1, 3], (6, 1, 3)),
        ("generalized", (6, 2), (6, 6, 2)),
        ("tucker", 2, (2, 2, 2)),
        ("tucker", (2, 3, 4), (4, 2, 3)),
    ],
)
def test_each_mode_gets_its_own_number_of_components(name, sizes, core):
    model = ALSCOMP3(sizes, model=name, n_init=1, eps=1e-3, **PLAIN).fit(COMPLETE)
    assert model.core_.shape == core
    assert model.row_loadings_.shape == (5, core[1])
    assert model.column_loadings_.shape == (12, core[2])
    ones = np.ones(COMPLETE.shape)
    assert stress(model_values(model), COMPLETE, ones, **PLAIN) == pytest.approx(
        model.stress_
    )


def test_given_loadings_have_their_own_modes_number_of_components():
    init = {"row_loadings": ROWS[:, :1], "column_loadings": COLUMNS}
    model = ALSCOMP3((1, 2), model="generalized", init=init, fixed=list(init), **PLAIN)
    expected = ROWS[:, :1] @ np.linalg.pinv(ROWS[:, :1]) @ COMPLETE
    expected = expected @ COLUMNS @ np.linalg.pinv(COLUMNS)
    assert_allclose(model.fit(COMPLETE).predict(), expected, atol=1e-9)
