"""Every figure of a fit, recomputed from its definition."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_alsos import ALSCOMP3
from tests.components.definitions import (
    CELL_WEIGHT,
    CONDITIONALITIES,
    LEVELS,
    MISSING,
    MODELS,
    SIZES,
    fitted,
    model_values,
    partitions,
    planted,
    scale,
    stress,
    training_data,
)

every_fit = pytest.mark.parametrize(
    ("name", "level", "conditionality"), list(product(MODELS, LEVELS, CONDITIONALITIES))
)


@every_fit
def test_stress_rsq_and_shares_of_loss(name, level, conditionality):
    model = fitted(name, level, conditionality)
    data = training_data(level)
    values = model_values(model)
    scaled, terms = scale(values, data, CELL_WEIGHT, level, conditionality)
    assert model.stress_ == pytest.approx(np.sqrt(terms.sum()), rel=1e-9)

    unexplained = terms.sum()
    if level == "ratio":
        errors = CELL_WEIGHT * (scaled - values) ** 2
        squares = CELL_WEIGHT * scaled**2
        masks = partitions(data, conditionality)
        unexplained = np.mean([errors[m].sum() / squares[m].sum() for m in masks])
    assert model.rsq_ == pytest.approx(1 - unexplained, rel=1e-9)

    summary = model.summary()
    assert summary.figures == {
        "model": name,
        "level": level,
        "conditionality": conditionality,
        "stress": model.stress_,
        "rsq": model.rsq_,
    }
    for mode, others in {"subject": (1, 2), "row": (0, 2), "column": (0, 1)}.items():
        shares = terms.sum(axis=others) / terms.sum()
        assert_allclose(summary[f"loss_by_{mode}"]["share"], shares, rtol=1e-8)


@every_fit
def test_the_history_falls_to_the_stress(name, level, conditionality):
    model = fitted(name, level, conditionality)
    history = model.stress_history_
    assert len(history) == model.n_iter_ + 1
    assert (np.diff(history) <= 0).all()
    assert history[-1] == pytest.approx(model.stress_, abs=1e-8)


@pytest.mark.parametrize(
    ("name", "level", "conditionality"),
    [
        (name, level, conditionality)
        for name, level in zip(MODELS, LEVELS, strict=True)
        for conditionality in CONDITIONALITIES
    ],
)
def test_the_scaler_gives_the_optimally_scaled_data(name, level, conditionality):
    model = fitted(name, level, conditionality)
    data = training_data(level)
    scaled, _ = scale(model_values(model), data, CELL_WEIGHT, level, conditionality)
    assert_allclose(model.scaler_.transform(data), scaled, atol=1e-9)
    assert model.scaler_.n_features_in_ == 12
    assert model.n_features_in_ == 60


@pytest.mark.parametrize("conditionality", ["matrix", "row"])
def test_mixed_levels_each_have_their_own_loss(conditionality):
    data = training_data("ordinal")
    levels = ["ratio", "ordinal", "interval", "nominal", "ratio", "interval"]
    levels = levels if conditionality == "matrix" else levels[:5] * 6
    model = ALSCOMP3(level=levels, conditionality=conditionality, n_init=1)
    model.fit(data, cell_weight=CELL_WEIGHT)
    expected = stress(model_values(model), data, CELL_WEIGHT, levels, conditionality)
    assert model.stress_ == pytest.approx(expected, rel=1e-9)
    assert model.stress_history_[-1] == pytest.approx(expected, rel=1e-9)
    assert model.summary().figures["level"] == "interval, nominal, ordinal, ratio"


@pytest.mark.parametrize("name", MODELS)
def test_plain_least_squares_reports_the_same_loss(name):
    data = planted(noise=0.3)[0] + 2
    model = ALSCOMP3(
        SIZES[name],
        model=name,
        level="ratio",
        conditionality="unconditional",
        n_init=1,
        eps=1e-5,
    ).fit(data)
    error = ((data - model.predict()) ** 2).sum()
    assert model.stress_ == pytest.approx(np.sqrt(error / data.size) / data.std())
    assert model.rsq_ == pytest.approx(1 - error / (data**2).sum())


def largest_entries(matrix):
    return matrix[np.abs(matrix).argmax(axis=0), range(matrix.shape[1])]


@pytest.mark.parametrize("conditionality", CONDITIONALITIES)
@pytest.mark.parametrize("level", LEVELS)
def test_normalisation_of_the_weighted_model(level, conditionality):
    model = fitted("weighted", level, conditionality)
    rows = model.row_loadings_
    weights = model.subject_weights_
    assert_allclose((model.column_loadings_**2).mean(axis=0), 1)
    if conditionality == "row":
        assert_allclose(np.abs(rows).mean(axis=1), 1)
    else:
        assert_allclose((rows**2).mean(axis=0), 1)
        assert (largest_entries(rows) > 0).all()
    sizes = np.abs(weights).mean(axis=1)
    if conditionality == "unconditional":
        assert sizes.mean() == pytest.approx(1)
        assert np.ptp(sizes) > 0.1
    else:
        assert_allclose(sizes, 1)
    assert (weights.sum(axis=0) > 0).all()
    assert not hasattr(model, "core_")


@pytest.mark.parametrize("seed", range(4))
def test_components_come_in_order_of_size_with_mostly_positive_weights(seed):
    _, weights, rows, columns = planted((9, 6, 7), rank=4, seed=seed)
    weights[0] *= -50  # One loud subject does not outvote the others.
    data = np.einsum("kr,ir,jr->kij", weights, rows, columns)
    found = ALSCOMP3(4, level="ratio", n_init=1).fit_transform(data)
    assert (np.diff((found**2).sum(axis=0)) < 0).all()
    assert_array_equal(np.sign(found), np.sign(weights))


@every_fit
def test_columns_are_centred_where_each_row_has_an_intercept(
    name, level, conditionality
):
    means = fitted(name, level, conditionality).column_loadings_.mean(axis=0)
    centred = np.abs(means).max() < 1e-12
    assert centred == (conditionality == "row" and level != "ratio")


def assert_principal(loadings, values, axis):
    """Assert that `loadings` are the left singular vectors of one mode of `values`."""
    unfolded = np.moveaxis(values, axis, 0).reshape(len(loadings), -1)
    vectors = np.linalg.svd(unfolded, full_matrices=False)[0][:, : loadings.shape[1]]
    assert_allclose(loadings, vectors * np.sign(largest_entries(vectors)), atol=1e-8)


@pytest.mark.parametrize("conditionality", CONDITIONALITIES)
@pytest.mark.parametrize("level", ["ratio", "ordinal"])
@pytest.mark.parametrize("name", ["replicated", "generalized", "tucker"])
def test_other_models_are_on_principal_axes(name, level, conditionality):
    model = fitted(name, level, conditionality)
    values = model_values(model)
    assert_principal(model.column_loadings_, values, 2)
    if name == "replicated":
        assert_array_equal(model.subject_weights_, np.ones((6, 2)))
        products = model.row_loadings_.T @ model.row_loadings_
        assert products[0, 0] > products[1, 1] > 1e9 * abs(products[0, 1])
        return
    assert_principal(model.row_loadings_, values, 1)
    if name == "tucker":
        assert_principal(model.subject_weights_, values, 0)
        assert model.core_.shape == (2, 3, 2)
    else:
        assert_allclose(model.core_, model.subject_weights_.reshape(6, 3, 2))
    mean_squares = (values**2).mean(axis=(1, 2))
    pooled = conditionality == "unconditional"
    assert_allclose(mean_squares.mean() if pooled else mean_squares, 1)


@pytest.mark.parametrize("name", MODELS)
def test_tables_hold_the_attributes_under_the_labels_of_the_data(name):
    subjects, rows, columns = list("uvwxyz"), list("ABCDE"), list("abcdefghijkl")
    data = np.where(MISSING, np.nan, planted(noise=0.2)[0])
    frames = {
        subject: pd.DataFrame(matrix, rows, columns)
        for subject, matrix in zip(subjects, data, strict=True)
    }
    model = ALSCOMP3(SIZES[name], model=name, n_init=1, eps=1e-3).fit(frames)
    summary = model.summary()
    keys = ["history"]
    for mode, table, labels in [
        ("subject", "subject_weights", subjects),
        ("row", "row_loadings", rows),
        ("column", "column_loadings", columns),
    ]:
        keys += [table, f"loss_by_{mode}"]
        expected = getattr(model, table + "_")
        assert_array_equal(summary[table], expected)
        assert list(summary[table].columns) == list(range(1, expected.shape[1] + 1))
        assert summary[table].columns.name == "component"
        assert list(summary[table].index) == labels
        assert list(summary[f"loss_by_{mode}"].index) == labels
        assert list(getattr(model, f"{mode}_names_")) == labels
    assert_array_equal(summary.history["stress"], model.stress_history_)
    assert_allclose(summary.history["improvement"][1:], -np.diff(model.stress_history_))
    assert len(model.get_feature_names_out()) == model.subject_weights_.shape[1]
    if name in ("generalized", "tucker"):
        keys.append("core")
        owners = subjects if name == "generalized" else [1, 2]
        assert list(summary.core.index) == list(product(owners, [1, 2, 3]))
        assert list(summary.core.columns) == [1, 2]
        assert_array_equal(summary.core, model.core_.reshape(-1, 2))
    assert list(summary) == keys
