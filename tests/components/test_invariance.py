"""What must not change a fit."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

from sklearn_alsos import ALSCOMP3, as_cells
from tests.components.definitions import (
    CELL_WEIGHT,
    COMPLETE,
    MISSING,
    PLAIN,
    SIZES,
    complete_data,
    training_data,
)

CASES = [
    ("weighted", "interval", "matrix"),
    ("weighted", "ordinal", "row"),
    ("weighted", "ratio", "unconditional"),
    ("replicated", "nominal", "matrix"),
    ("generalized", "interval", "row"),
    ("tucker", "ordinal", "unconditional"),
]


@pytest.fixture(params=CASES, ids="-".join, scope="module")
def model(request):
    name, level, conditionality = request.param
    return ALSCOMP3(
        SIZES[name],
        model=name,
        level=level,
        conditionality=conditionality,
        n_init=1,
        eps=1e-3,
    ).fit(training_data(level), cell_weight=CELL_WEIGHT)


def assert_same_fit(found, expected, subjects=..., rows=..., columns=...):
    assert found.stress_ == pytest.approx(expected.stress_, abs=1e-7)
    assert_allclose(
        found.subject_weights_, expected.subject_weights_[subjects], atol=1e-5
    )
    assert_allclose(found.row_loadings_, expected.row_loadings_[rows], atol=1e-5)
    assert_allclose(
        found.column_loadings_, expected.column_loadings_[columns], atol=1e-5
    )


def test_the_order_of_subjects_rows_and_columns(model):
    orders = [np.random.default_rng(0).permutation(n) for n in COMPLETE.shape]
    where = np.ix_(*orders)
    data = training_data(model.level)[where]
    assert_same_fit(
        clone(model).fit(data, cell_weight=CELL_WEIGHT[where]), model, *orders
    )


@pytest.mark.parametrize("unit", [1e-30, 1e30])
def test_the_units_and_origins_of_partitions_and_the_unit_of_weights(model, unit):
    shape = {"matrix": (6, 1, 1), "row": (6, 5, 1), "unconditional": (1, 1, 1)}
    rng = np.random.default_rng(0)
    units, origins = unit * rng.uniform(1, 9, (2, *shape[model.conditionality]))
    origins *= model.level != "ratio"
    data = units * training_data(model.level) + origins
    found = clone(model).fit(data, cell_weight=CELL_WEIGHT / unit)
    assert_same_fit(found, model)
    assert_allclose((found.predict() - origins) / units, model.predict(), atol=1e-4)


def test_a_weight_of_zero_is_a_missing_cell(model):
    data = np.where(MISSING, 99, complete_data(model.level))
    weights = np.where(MISSING, 0, CELL_WEIGHT)
    before = data.copy(), weights.copy()
    assert_same_fit(clone(model).fit(data, cell_weight=weights), model)
    assert_array_equal((data, weights), before)


def test_equal_weights_are_no_weights_and_cells_are_the_array(model):
    data = training_data(model.level)
    expected = clone(model).fit(data)
    for weight in (1, 5):
        weights = np.full(data.shape, weight)
        assert_same_fit(clone(model).fit(data, cell_weight=weights), expected)
    assert_same_fit(clone(model).fit(as_cells(data)), expected)
    # Unequal weights do make a difference.
    assert np.abs(expected.predict() - model.predict()).max() > 0.01


def test_a_weight_of_two_is_a_repeated_column():
    weights = np.ones(COMPLETE.shape)
    weights[:, :, 0] = 2
    model = ALSCOMP3(n_init=1, eps=1e-12, **PLAIN)
    weighted = clone(model).fit(COMPLETE, cell_weight=weights)
    repeated = model.fit(COMPLETE[:, :, [0, *range(12)]])
    assert weighted.stress_ == pytest.approx(repeated.stress_)
    assert_allclose(weighted.predict(), repeated.predict()[:, :, 1:], atol=1e-3)


def test_new_subjects_do_not_affect_each_other(model):
    data = training_data(model.level)
    assert_allclose(
        model.transform(data[[4, 1]]), model.transform(data)[[4, 1]], atol=1e-8
    )
