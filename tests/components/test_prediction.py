"""New subjects, predictions and scores, recomputed from their definitions."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import isotonic_regression, minimize_scalar

from sklearn_alsos import ALSCOMP3
from sklearn_alsos._fitting.held_out import held_out_parts
from sklearn_alsos._inputs.cells import Cells
from sklearn_alsos.metrics import rank_sstress_scorer
from tests.components.definitions import (
    CELL_WEIGHT,
    COMPLETE,
    CONDITIONALITIES,
    MISSING,
    MODELS,
    RATINGS,
    complete_data,
    fitted,
    model_values,
    partitions,
    planted,
    scale,
    stress,
    training_data,
)

NEW = (COMPLETE[:3] - 0.6 * COMPLETE[3:] + 0.2 * COMPLETE[:3, ::-1]).copy()
NEW[MISSING[3:]] = np.nan
ONES = np.ones(NEW.shape)


def cells_of(data, mask):
    return pd.Series(data[mask], pd.MultiIndex.from_arrays(np.nonzero(mask)))


def lines(model):
    """Return the slope and intercept that scale each training cell's partition."""
    data = training_data(model.level)
    values = model_values(model)
    scaled, _ = scale(values, data, CELL_WEIGHT, model.level, model.conditionality)
    found = np.empty((2, *data.shape))
    for whole in partitions(COMPLETE, model.conditionality):
        mask = whole & ~MISSING
        found[:, whole] = np.polyfit(data[mask], scaled[mask], 1)[:, None]
    return found


def regress(model, data, intercept):
    """Return each subject's regression weights, from its observed cells."""
    count = model.subject_weights_.shape[1]
    design = model_values(model, weights=np.eye(count)).reshape(count, -1).T
    if intercept:
        design = np.column_stack([design, np.ones(len(design))])
    flat = data.reshape(len(data), -1)
    found = [np.linalg.pinv(design[~np.isnan(z)]) @ z[~np.isnan(z)] for z in flat]
    return np.array(found)[:, :count]


def new_weights(model, data):
    """Return what `transform` should give at a metric level, unless row-conditional."""
    if model.model == "replicated":
        return np.ones((len(data), 2))
    if model.conditionality == "unconditional":
        slope, intercept = lines(model)[:, 0]
        return regress(model, slope * data + intercept, False)
    weights = regress(model, data, model.level == "interval")
    if model.model == "weighted":
        return weights / np.abs(weights).mean(axis=1, keepdims=True)
    mean_squares = (model_values(model, weights=weights) ** 2).mean(axis=(1, 2))
    return weights / np.sqrt(mean_squares)[:, None]


@pytest.mark.parametrize(
    ("name", "level", "conditionality"),
    list(product(MODELS, ["ratio", "interval"], ["matrix", "unconditional"])),
)
def test_new_subjects_are_regressed_on_the_components(name, level, conditionality):
    model = fitted(name, level, conditionality)
    data = NEW if name != "replicated" else training_data(level)[3:]
    weights = new_weights(model, data)
    assert_allclose(model.transform(data), weights, atol=1e-8)

    values = model_values(model, weights=weights)
    if conditionality == "unconditional":
        slope, intercept = lines(model)[:, 0]
        expected = (values - intercept) / slope
        assert_allclose(model.inverse_transform(weights), expected, atol=1e-8)
    else:
        assert_allclose(model.inverse_transform(weights), values, atol=1e-10)
        scaled, _ = scale(values, data, ONES, level, "matrix")
        expected = [
            np.polyval(np.polyfit(z[~np.isnan(z)], own[~np.isnan(z)], 1), value)
            for z, own, value in zip(scaled, data, values, strict=True)
        ]
    assert_allclose(model.predict(data), expected, atol=1e-6)


@pytest.mark.parametrize(
    ("level", "conditionality"),
    [
        ("ratio", "row"),
        ("interval", "row"),
        ("ordinal", "matrix"),
        ("nominal", "matrix"),
    ],
)
def test_new_weights_minimise_a_new_subjects_own_loss(level, conditionality):
    model = fitted("weighted", level, conditionality)
    data = training_data(level)[2:3]

    def loss(share):
        values = model_values(model, weights=np.array([[share, 2 - share]]))
        return stress(values, data, ONES[:1], level, conditionality)

    best = minimize_scalar(loss, bounds=(0, 2), options={"xatol": 1e-7}).x
    assert_allclose(model.transform(data), [[best, 2 - best]], atol=1e-5)


def test_unconditional_ratings_of_new_subjects_keep_the_fitted_scale():
    model = fitted("tucker", "ordinal", "unconditional")
    data = training_data("ordinal")
    scaled, _ = scale(
        model_values(model), data, CELL_WEIGHT, "ordinal", "unconditional"
    )
    expected = regress(model, scaled[:2, ::-1], False)
    assert_allclose(model.transform(data[:2, ::-1]), expected, atol=1e-9)


@pytest.mark.parametrize(
    ("name", "level", "conditionality"),
    list(product(MODELS, ["ratio", "interval"], CONDITIONALITIES)),
)
def test_metric_predictions_invert_each_partitions_line(name, level, conditionality):
    model = fitted(name, level, conditionality)
    slope, intercept = lines(model)
    expected = (model_values(model) - intercept) / slope
    assert_allclose(model.predict(), expected, atol=1e-8)
    cells = cells_of(COMPLETE, MISSING).iloc[::-1]
    assert_allclose(model.predict(cells), expected[MISSING][::-1], atol=1e-8)
    assert_array_equal(model.predict(cells.index), model.predict(cells))


def test_ordinal_predictions_regress_the_data_monotonically_on_the_model():
    model = fitted("weighted", "ordinal", "matrix")
    values = model_values(model)
    for k, seen in enumerate(~MISSING):
        order = np.argsort(values[k][seen])
        curve = isotonic_regression(
            RATINGS[k][seen][order], weights=CELL_WEIGHT[k][seen][order]
        )
        expected = np.interp(values[k], values[k][seen][order], curve.x)
        assert_allclose(model.predict()[k], expected, atol=1e-9)


def formula_2(groups):
    """Return minus the loss of (actual, predicted, fitted values) of some matrices."""
    error = sum(((a - p) ** 2).sum() / fit.var() for a, p, fit in groups)
    spread = sum(len(a) * a.var() / fit.var() for a, _, fit in groups)
    return -np.sqrt(error / spread)


@pytest.mark.parametrize(
    ("name", "level", "conditionality"),
    [
        ("weighted", "interval", "matrix"),
        ("replicated", "ratio", "row"),
        ("generalized", "nominal", "unconditional"),
        ("tucker", "ordinal", "matrix"),
    ],
)
def test_score_of_held_out_cells(name, level, conditionality):
    model = fitted(name, level, conditionality)
    data = complete_data(level)
    cells = cells_of(data, MISSING)
    scaled = model.scaler_.transform(data)
    groups = [
        (z[out], values[out], values[~out])
        for z, values, out in zip(scaled, model_values(model), MISSING, strict=True)
    ]
    assert model.score(cells) == pytest.approx(formula_2(groups), rel=1e-9)

    groups = []
    for own, predicted, out in zip(data, model.predict(), MISSING, strict=True):
        known = np.unique(own[~out])
        ranks = [np.mean(own[~out] < x) + np.mean(own[~out] == x) / 2 for x in known]
        triple = (own[out], predicted[out], own[~out])
        groups.append([np.interp(x, known, ranks) for x in triple])
    assert rank_sstress_scorer(model, cells) == pytest.approx(formula_2(groups))


@pytest.mark.parametrize(
    ("name", "conditionality"),
    [("weighted", "matrix"), ("generalized", "unconditional"), ("tucker", "matrix")],
)
def test_new_subjects_are_scored_on_cells_that_they_were_not_fitted_to(
    name, conditionality
):
    model = fitted(name, "interval", conditionality)
    seen = ~np.isnan(NEW)
    cells = Cells(*np.nonzero(seen), NEW[seen], None, NEW.shape)
    groups = []
    for _, part in held_out_parts(cells, square=False):
        out = np.zeros(NEW.shape, dtype=bool)
        out[part.subject, part.row, part.column] = True
        rest = np.where(out, np.nan, NEW)
        values = model_values(model, weights=new_weights(model, rest))
        scaled, _ = scale(values, rest, ONES, "interval", "matrix")
        for k, kept in enumerate(seen & ~out):
            line = np.polyfit(NEW[k][kept], scaled[k][kept], 1)
            if conditionality == "unconditional":
                line = lines(model)[:, 0, 0, 0]
            actual = np.polyval(line, NEW[k][out[k]])
            groups.append((actual, values[k][out[k]], values[k][kept]))
    assert len(groups) == 15
    assert model.score(NEW) == pytest.approx(formula_2(groups), rel=1e-7)


@pytest.mark.parametrize("name", ["weighted", "tucker"])
def test_ratio_subjects_get_no_intercept_beside_interval_ones(name):
    data = training_data("ratio") + 10
    levels = ["ratio", "interval"] * 3
    model = ALSCOMP3(model=name, level=levels, n_init=1, eps=1e-11).fit(data)
    assert model.stress_ == pytest.approx(model.stress_history_[-1], abs=1e-9)
    assert_allclose(model.transform(data), model.subject_weights_, atol=1e-4)


def test_the_replicated_model_reconstructs_with_every_weight():
    model = fitted("replicated", "interval", "matrix")
    expected = model.row_loadings_ * [2, 5] @ model.column_loadings_.T
    assert_allclose(model.inverse_transform([[2, 5]])[0], expected, atol=1e-12)


def test_flat_data_come_back_flat():
    stacked = fitted("weighted", "interval", "unconditional")
    flat = ALSCOMP3(**{**stacked.get_params(), "matrix_shape": (5, 12)})
    weights = flat.fit_transform(
        training_data("interval").reshape(6, 60), cell_weight=CELL_WEIGHT.reshape(6, 60)
    )
    assert_allclose(weights, stacked.subject_weights_)
    assert_allclose(flat.predict(), stacked.predict().reshape(6, 60))
    assert_allclose(flat.inverse_transform(weights), flat.predict())
    assert_allclose(flat.transform(NEW.reshape(3, 60)), stacked.transform(NEW))


def test_new_data_of_another_size_are_refused():
    model = fitted("weighted", "interval", "matrix")
    with pytest.raises(ValueError, match="Pass 2 weights each, not 3"):
        model.inverse_transform(np.ones((4, 3)))
    with pytest.raises(ValueError, match="shape"):
        model.transform(NEW[:, :4])


def test_continuous_nominal_new_subjects_go_on_as_continuous_ordinal_ones():
    _, _, rows, columns = planted()
    init = {"row_loadings": rows, "column_loadings": columns}

    def weights(level, process):
        model = ALSCOMP3(level=level, process=process, init=init, fixed=list(init))
        return model.fit(RATINGS).transform(RATINGS)

    untied = weights("nominal", "continuous")
    assert_allclose(untied, weights("ordinal", "continuous"), atol=0.005)
    assert np.abs(untied - weights("nominal", "discrete")).max() > 0.02


def test_cells_are_scored_as_held_out_only_if_their_subject_was_fitted():
    model = fitted("weighted", "interval", "matrix")
    first = model.scaler_.transform(COMPLETE)[0]
    values = model_values(model)[0]
    expected = formula_2([(first[MISSING[0]], values[MISSING[0]], values[~MISSING[0]])])
    assert model.score(cells_of(COMPLETE[:1], MISSING[:1])) == pytest.approx(expected)

    newcomers = cells_of(NEW, ~np.isnan(NEW)).rename(lambda k: k + 10, level=0)
    assert model.score(newcomers) == pytest.approx(model.score(NEW))
