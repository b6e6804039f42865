"""``predict`` and ``score``, recomputed from the map and the training data."""

from copy import copy

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist
from sklearn.isotonic import IsotonicRegression

from sklearn_alsos import SUMSCAL, as_cells
from tests.distance.definitions import (
    held_out_score,
    squared_distances,
    stacked,
)
from tests.distance.planted import alscal, cases, fitted, plant, symmetric, unfolding

DISCRETE = cases(without=["continuous", "large"])


def reach(definition, part):
    """Return all cells, observed or not, that a partition's transformation serves."""
    axes = {"unconditional": None, "matrix": (1, 2), "row": 2}
    shared = part.any(axis=axes[definition.conditionality], keepdims=True)
    return np.broadcast_to(shared, part.shape)


def cell_series(values, chosen):
    index = np.nonzero(chosen)
    names = ["subject", "row", "col"]
    if len(values) == 1:
        index, names = index[1:], names[1:]
    return pd.Series(values[chosen], pd.MultiIndex.from_arrays(index, names=names))


@pytest.mark.parametrize("name", [*DISCRETE, "plain-large"])
def test_predict_inverts_the_transformation(name):
    case = fitted(name)
    definition, distances = case.definition, np.sqrt(case.squared)
    expected = np.empty(distances.shape)
    for part in definition.partitions:
        o, f = definition.data[part], case.disparities[part]
        served = reach(definition, part)
        d = distances[served]
        if definition.level == "ordinal":
            regression = IsotonicRegression(increasing="auto", out_of_bounds="clip")
            regression.fit(distances[part], o, definition.weights[part])
            expected[served] = regression.predict(d)
        elif definition.level == "nominal":
            expected[served] = o[np.abs(d[:, None] - f).argmin(axis=1)]
        else:
            expected[served] = np.polyval(np.polyfit(f, o, 1), d)
    found = case.fit.predict()
    assert found.shape == case.data.shape
    assert_allclose(stacked(found), expected, rtol=1e-6, atol=1e-6)

    chosen = definition.used & (np.random.default_rng(0).random(found.shape) < 0.3)
    cells = cell_series(definition.data, chosen)[::-1]
    assert_allclose(case.fit.predict(cells), expected[chosen][::-1], rtol=1e-6)
    assert_allclose(case.fit.predict(cells.index), expected[chosen][::-1], rtol=1e-6)


@pytest.mark.parametrize("name", DISCRETE)
def test_the_score_of_cells_is_formula_2_under_the_training_transformation(name):
    case = fitted(name)
    definition, squared = case.definition, case.squared
    rng = np.random.default_rng(0)
    # New values for the missing cells and some others, drawn from their partitions.
    values, disparities = np.full((2, *squared.shape), np.nan)
    for part in definition.partitions:
        served = reach(definition, part)
        drawn = rng.integers(part.sum(), size=served.sum())
        values[served] = definition.data[part][drawn]
        disparities[served] = case.disparities[part][drawn]
    chosen = ~definition.observed | (rng.random(squared.shape) < 0.2)
    if definition.square:
        chosen = np.tril(chosen, -1)
    scored = chosen
    if name in (
        "ordinal-row",
        "weighted-ratio-row-similarity",
        "minkowski-interval-row",
    ):
        # A symmetric pair is scored in the rows of both its objects.
        chosen = definition.observed & np.tril(rng.random(squared.shape) < 0.3)
        scored = chosen | chosen.transpose(0, 2, 1)
        values, disparities = definition.data, case.disparities
    origin = 0 if definition.square else squared.mean(axis=2, keepdims=True)
    groups = [
        ((disparities**2 - origin)[k][own], (squared - origin)[k][own], training)
        for k, own in enumerate(scored)
        for training in [squared[k][definition.used[k]]]
    ]
    found = case.fit.score(cell_series(values, chosen))
    assert found == pytest.approx(held_out_score(groups), rel=1e-6)


@pytest.mark.parametrize("count", [2, 3])
def test_under_three_cells_are_judged_by_the_training_variance(count):
    case = fitted("plain")
    chosen = np.zeros(case.squared.shape, dtype=bool)
    chosen[0, 5, :count] = True
    actual = case.data[chosen[0]] ** 2
    spread = actual.var() if count == 3 else case.squared[case.definition.used].var()
    error = np.mean((actual - case.squared[chosen]) ** 2)
    found = case.fit.score(cell_series(case.data[None], chosen))
    assert found == pytest.approx(-np.sqrt(error / spread))


@pytest.mark.parametrize(
    "name", ["plain", "plain-stress", "ratio-replicated", "weighted-ordinal-stress"]
)
def test_an_object_with_five_cells_is_scored_on_each_from_the_other_four(name):
    case = fitted(name)
    fit, data = case.fit, stacked(case.data)
    m, n, _ = data.shape
    complete = [np.flatnonzero(case.definition.observed[:, i].all(0)) for i in range(3)]
    kept = np.array([columns[-5:] for columns in complete])
    rows = np.full((m, 3, n), np.nan)
    actual = np.empty((m, 3, 5))
    rests = []
    for i, columns in enumerate(kept):
        rows[:, i, columns] = data[:, i, columns]
        actual[:, i] = case.disparities[:, i, columns] ** 2
        for column in columns:
            rests.append(np.where(np.arange(n) == column, np.nan, rows[:, i]))
    rests = np.swapaxes(rests, 0, 1)
    u = fit.transform(rests if m > 1 else rests[0]) - fit.embedding_[kept.ravel()]
    predicted = np.einsum("ja,kab,jb->kj", u, fit.subject_metrics_, u)
    groups = [
        (actual[k].ravel(), predicted[k], case.squared[k][case.definition.used[k]])
        for k in range(m)
    ]
    found = fit.score(rows if m > 1 else rows[0])
    assert found == pytest.approx(held_out_score(groups), rel=1e-4)


def test_a_subject_with_five_cells_is_scored_on_each_from_the_other_four():
    case = plant("weighted", m=5, noise=0.1)
    fit = alscal(model="weighted", samples="subjects").fit(case.data[:3])
    pairs = [(1, 0), (4, 2), (7, 3), (9, 5), (11, 8)]
    chosen = np.zeros((12, 12), dtype=bool)
    chosen[tuple(np.transpose(pairs))] = True
    new = np.where(symmetric(chosen), case.data[3:], np.nan)
    groups = []
    for matrix in new:
        actual, predicted = [], []
        for i, j in pairs:
            rest = matrix.copy()
            rest[i, j] = rest[j, i] = np.nan
            weights = fit.transform(rest[None])
            squared = squared_distances(1, fit.embedding_, subject_weights=weights)[0]
            # The weights are in the data's units, so the data are the disparities.
            actual.append(matrix[i, j] ** 2)
            predicted.append(squared[i, j])
        groups.append((np.array(actual), np.array(predicted), np.array(predicted)))
    assert fit.score(new) == pytest.approx(held_out_score(groups), rel=1e-5)


def test_cells_of_new_subjects_are_scored_as_subjects():
    data = plant("weighted", m=5, noise=0.1, missing=0.1).data
    fit = alscal(model="weighted").fit(dict(zip("abc", data, strict=False)))
    cells = as_cells({"d": data[3], "e": data[4]})
    expected = copy(fit).set_params(samples="subjects").score(data[3:])
    assert fit.score(cells) == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize("make", [alscal, SUMSCAL])
def test_error_free_data_are_predicted_and_scored_without_error(make):
    case = plant("weighted", n=16, m=5)
    settings = {"model": "weighted"} if make is alscal else {}
    fit = make(level="interval", **settings)
    data = 3 + case.data * np.arange(1, 6)[:, None, None]
    fit.fit(data[:, 4:, 4:])
    assert_allclose(fit.predict(data[:, :4, 4:]), data[:, :4, 4:], rtol=1e-5)
    assert fit.score(data[:, :4, 4:]) > -1e-4
    fit.set_params(samples="subjects").fit(data[:3])
    assert_allclose(fit.predict(data[3:]), data[3:], rtol=1e-4)
    assert fit.score(data[3:]) > -1e-4


def test_a_new_respondents_row_is_predicted_on_its_own_scale():
    case = plant(n=14, columns=9, noise=0.1, missing=0.1)
    fit = unfolding(level="ratio", eps=1e-6).fit(case.data)
    rows = case.data[:3] * [[1], [10], [100]]
    distances = cdist(fit.transform(rows), fit.column_embedding_)
    for found, d, o in zip(fit.predict(rows), distances, rows, strict=True):
        seen = ~np.isnan(o)
        assert_allclose(found, d * (d[seen] @ o[seen]) / (d[seen] @ d[seen]))


def test_an_object_with_one_cell_is_not_scored():
    case = fitted("plain")
    rows = 1.1 * case.data[:3]
    rows[1, 1:] = np.nan
    assert case.fit.score(rows) == pytest.approx(case.fit.score(rows[[0, 2]]))
    with pytest.raises(ValueError, match="No cell can be scored"):
        case.fit.score(rows[[1]])


@pytest.mark.parametrize("own_units", [False, True])
def test_a_new_subjects_rows_are_scored_on_their_own_scales(own_units):
    data = plant("weighted", m=5).data
    if own_units:
        data *= np.arange(1, 13)[:, None]
    fit = alscal(model="weighted", conditionality="row", samples="subjects")
    assert fit.fit(data[:3]).score(data[3:]) > -1e-4
