"""Each figure and table of ``summary()``, with the original program's definitions."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import rankdata, zscore

from tests.distance.definitions import (
    centred,
    correlation,
    parameters,
    power_of,
    squared_distances,
)
from tests.distance.planted import CASES, alscal, cases, fitted, plant, unfolding

INDIVIDUAL = cases("weighted") + cases("generalized") + cases("asymmetric_weighted")
INDIVIDUAL += cases("oblique")


@cache
def report(name):
    return fitted(name), fitted(name).fit.summary()


def squared_stress(f, d, w):
    return w @ (f - d) ** 2 / (w @ f**2)


def rsq(f, d, w):
    return correlation(f, d, w) ** 2


def rank_correlation(x, y, w):
    return correlation(rankdata(x.round(9)), rankdata(y.round(9)), w)


def standard_points(fit):
    """Return the points with a mean square of 1, and each axis's former one."""
    found = parameters(fit)
    points = np.vstack([found[key] for key in found if key.endswith("embedding")])
    variances = points.var(axis=0)
    if fit.model in ("euclidean", "generalized"):
        variances[:] = variances.mean()
    return points / np.sqrt(variances), variances


@pytest.mark.parametrize("name", CASES)
def test_figures(name):
    case, summary = report(name)
    definition, distances = case.definition, np.sqrt(case.squared)
    m, n, n_columns = definition.data.shape
    stress = definition.each(squared_stress, case.disparities, distances).mean()
    expected = {
        "model": case.fit.model,
        "level": definition.level,
        "conditionality": definition.conditionality,
        "subjects": m,
        "objects": n if definition.square else f"{n} x {n_columns}",
        "cells": definition.used.sum(),
        "sstress": definition.loss(case.squared, power=2, penalised=False),
        "stress": np.sqrt(stress),
        "rsq": definition.each(rsq, case.disparities, distances).mean(),
    }
    assert {key: summary.figures[key] for key in expected} == pytest.approx(expected)


@pytest.mark.parametrize(
    ("name", "column"),
    [
        ("plain", "sstress"),
        ("plain-stress", "stress"),
        ("unfolding-ordinal", "penalized_stress"),
        ("unfolding-interval-sstress-formula2-matrix", "penalized_sstress"),
    ],
)
def test_history(name, column):
    case, summary = report(name)
    history = case.fit.sstress_history_
    assert list(summary["history"]) == [column, "improvement"]
    assert_array_equal(summary["history"][column], history)
    assert_allclose(summary["history"]["improvement"], [np.nan, *-np.diff(history)])


@pytest.mark.parametrize("name", CASES)
def test_fit_and_measurement_level_per_subject(name):
    case, summary = report(name)
    mean, o = case.definition.per_subject, case.definition.oriented
    f, d = case.disparities, np.sqrt(case.squared)
    expected = {
        ("fit", "stress"): np.sqrt(mean(squared_stress, f, d)),
        ("fit", "rsq"): mean(rsq, f, d),
        ("measurement_level", "linearity"): mean(correlation, o, f),
        ("measurement_level", "monotonicity"): mean(rank_correlation, o, f),
        ("measurement_level", "quantification"): mean(correlation, f, d),
    }
    for (table, column), values in expected.items():
        assert_allclose(summary[table][column], values, rtol=1e-6, err_msg=column)


@pytest.mark.parametrize("name", CASES)
def test_coordinates_have_a_mean_square_of_one(name):
    case, summary = report(name)
    tables = [summary[key] for key in summary if key.endswith("coordinates")]
    assert_allclose(np.vstack(tables), standard_points(case.fit)[0], atol=1e-9)
    assert len(summary["coordinates"]) == len(case.fit.embedding_)
    assert list(summary["coordinates"]) == [*range(1, case.fit.n_components + 1)]
    assert ("subject_weights" in summary) == (name in INDIVIDUAL)


@pytest.mark.parametrize("name", INDIVIDUAL)
def test_squared_subject_weights_sum_to_rsq(name):
    case, summary = report(name)
    f, d = case.disparities, np.sqrt(case.squared)
    weights = case.fit.subject_weights_ * standard_points(case.fit)[1] ** (
        power_of(case.fit) / 2
    )
    squares = (weights**2).sum(axis=1)
    goal = case.definition.per_subject(rsq, f, d)
    if case.fit.conditionality == "unconditional":
        squares = squares.mean(keepdims=True)
        goal = case.definition.each(rsq, f, d)
    expected = weights * np.sqrt(goal / squares)[:, None]
    assert_allclose(summary["subject_weights"], expected, rtol=1e-6)
    assert_allclose(summary["importance"]["importance"], (expected**2).mean(axis=0))


@pytest.mark.parametrize("name", INDIVIDUAL)
def test_weirdness_and_flattened_weights(name):
    _, summary = report(name)
    weights = summary["subject_weights"].to_numpy()
    r = weights.shape[1]
    if r == 1:
        assert not {"weirdness", "flattened_weights"} & set(summary)
        return
    relative = weights / weights.sum(axis=0)
    diagonal = np.ones(r) / np.sqrt(r)
    angles = np.arccos(relative @ diagonal / np.linalg.norm(relative, axis=1))
    assert_allclose(summary["weirdness"]["weirdness"], angles / np.arccos(diagonal[0]))
    shares = weights / weights.sum(axis=1, keepdims=True)
    assert_allclose(summary["flattened_weights"], zscore(shares[:, :-1]))


def test_a_subject_who_uses_one_axis_has_a_weirdness_of_one():
    points = plant().truth["embedding"]
    weights = np.array([[1, 0], [1, 3], [1, 1], [1, 0.0]])
    data = np.sqrt(np.einsum("ka,ija->kij", weights, (points[:, None] - points) ** 2))
    weirdness = alscal(model="weighted").fit(data).summary()["weirdness"]["weirdness"]
    assert_allclose(weirdness[[0, 3]], 1, atol=1e-4)


@pytest.mark.parametrize("name", INDIVIDUAL)
def test_subject_spaces_are_the_turned_and_weighted_map(name):
    case, summary = report(name)
    points = standard_points(case.fit)[0]
    for k, weights in enumerate(summary["subject_weights"].to_numpy()):
        axes = np.eye(len(weights))
        if case.fit.model == "generalized":
            axes = case.fit.subject_rotations_[k]
            assert_allclose(summary["subject_rotations"].loc[k], axes)
        expected = points @ axes * weights ** (1 / power_of(case.fit))
        if case.fit.model == "oblique":
            assert_array_equal(summary["axis_cosines"], case.fit.axis_cosines_)
            expected = expected @ np.linalg.cholesky(case.fit.axis_cosines_)
        assert_allclose(summary["subject_spaces"].loc[k], expected, atol=1e-9)


@pytest.mark.parametrize("name", cases("asymmetric") + cases("asymmetric_weighted"))
def test_the_printed_parameters_give_back_the_distances(name):
    case, summary = report(name)
    tables = ("coordinates", "column_coordinates", "subject_weights", "object_weights")
    found = [summary[key].to_numpy() if key in summary else None for key in tables]
    printed = squared_distances(len(case.squared), *found, p=power_of(case.fit))
    for found, expected in zip(printed, case.squared, strict=True):
        assert_allclose(found / found.sum(), expected / expected.sum(), atol=1e-12)
    assert summary["object_weights"].to_numpy().mean() == pytest.approx(1)


@pytest.mark.parametrize("name", CASES)
def test_shares_of_the_loss(name):
    case, summary = report(name)
    definition, distances = case.definition, np.sqrt(case.squared)
    shares = np.zeros(distances.shape)
    for part in definition.partitions:
        w = definition.weights[part]
        f = case.disparities[part] ** definition.power
        errors = w * (f - distances[part] ** definition.power) ** 2
        reference = f if definition.formula == 1 else centred(f, w)
        shares[part] = errors / (w @ reference**2)
    shares /= shares.sum()

    by_row, by_column = shares.sum(axis=(0, 2)), shares.sum(axis=(0, 1))
    expected = {"subject": shares.sum(axis=(1, 2))}
    if definition.square:
        expected["object"] = (by_row + by_column) / 2
    else:
        expected |= {"object": by_row, "column": by_column}
    for mode, values in expected.items():
        assert_allclose(summary[f"loss_by_{mode}"]["share"], values, atol=1e-7)

    cells = summary["cells"]
    assert_array_equal(cells.index.to_frame(), np.argwhere(definition.used))
    for column, values in [
        ("observation", definition.data),
        ("disparity", case.disparities),
        ("distance", distances),
        ("share", shares),
    ]:
        assert_allclose(cells[column], values[definition.used], rtol=1e-6, atol=1e-7)


@pytest.mark.parametrize("columns", [None, list("zyxwvut")])
def test_tables_carry_the_labels_of_their_values(columns):
    rows, subjects = list("jihgfedcba"), ["young", "old", "blind"]
    data = plant("weighted", 10, 3, columns=columns and 7, noise=0.1).data
    frames = {
        subject: pd.DataFrame(matrix, rows, columns or rows)
        for subject, matrix in zip(subjects, data, strict=True)
    }
    make = unfolding if columns else alscal
    fit = make(model="weighted", level="ratio", eps=1e-5).fit(frames)
    summary = fit.summary()
    assert list(fit.object_names_) == rows
    assert list(fit.subject_names_) == subjects
    for table in ("coordinates", "loss_by_object"):
        assert list(summary[table].index) == rows
    for table in ("fit", "subject_weights", "weirdness", "loss_by_subject"):
        assert list(summary[table].index) == subjects
    if columns:
        assert list(fit.column_names_) == columns
        assert list(summary["column_coordinates"].index) == columns
        assert list(summary["loss_by_column"].index) == columns
    for (subject, row, column), value in summary["cells"]["observation"].items():
        assert value == frames[subject].loc[row, column]
