import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sklearn_alsos import HOMALS, PRINCALS
from tests import shared
from tests.helpers import overfitted
from tests.multivariate import definitions as d


def correspondence_analysis(table, count):
    """Return the inertias and standard row coordinates of the indicator matrix."""
    indicators = pd.get_dummies(table.astype(str)).to_numpy(float)
    shares = indicators / indicators.sum()
    expected = np.outer(shares.sum(axis=1), shares.sum(axis=0))
    left, values, _ = np.linalg.svd((shares - expected) / np.sqrt(expected), False)
    return values[:count] ** 2, np.sqrt(len(table)) * left[:, :count]


@pytest.fixture(scope="module")
def fit():
    table, _ = d.survey()
    table = table[["colour", "grade", "rating"]].assign(large=1 * (table["size"] > 100))
    return HOMALS(3).fit(table), table


def test_is_multiple_correspondence_analysis(fit):
    model, table = fit
    inertias, rows = correspondence_analysis(table, 3)
    assert_allclose(model.eigenvalues_, inertias)
    total = correspondence_analysis(table, 12)[0].sum()
    assert_allclose(model.explained_variance_ratio_, inertias / total)
    assert_allclose(
        np.abs(model.transform(table).T @ rows) / 150, np.eye(3), atol=1e-10
    )


@overfitted
@pytest.mark.parametrize("n_categories", [160, 190])
def test_small_and_large_numbers_of_categories_are_solved_alike(n_categories):
    rng = np.random.default_rng(0)
    codes = rng.integers(0, n_categories, (900, 1)) + rng.integers(0, 60, (900, 3))
    table = pd.DataFrame(codes % n_categories)
    model = HOMALS(3).fit(table)
    inertias, rows = correspondence_analysis(table, 3)
    assert_allclose(model.eigenvalues_, inertias)
    assert_allclose(np.abs(model.transform(table)), np.abs(rows), atol=1e-6)


@overfitted
def test_thousands_of_categories_need_no_table_of_all_their_pairs():
    rng = np.random.default_rng(0)
    X = (rng.integers(0, 700, (4000, 1)) + rng.integers(0, 400, (4000, 3))) % 700
    tracemalloc.start()
    try:
        HOMALS().fit(X)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 8 * 2100**2 / 4


def test_categories_are_centroids_and_discrimination_their_variance(fit):
    model, table = fit
    scores = model.transform(table)
    for j, name in enumerate(table):
        _, means = d.least_squares_fit(d.dummies(table[name]), scores)
        points = model.quantifications_[name]
        assert list(points.columns) == [1, 2, 3]
        assert_allclose(d.looked_up(table[name], points), means, atol=1e-10)
        assert_allclose(model.discrimination_measures_[j], means.var(axis=0))
        assert_allclose(model.loadings_[j], means.std(axis=0))
        assert_allclose(model.quantify(table)[:, j], d.standardize(means[:, 0]))
    assert_allclose(model.eigenvalues_, model.discrimination_measures_.mean(axis=0))


def test_new_rows_are_placed_and_scored_by_their_categories_points(fit):
    model, table = fit

    def points(rows):
        return [d.looked_up(rows[j], model.quantifications_[j]) for j in rows]

    new = table[::4].assign(large=1)
    assert_allclose(
        model.transform(new), np.mean(points(new), axis=0) / model.eigenvalues_
    )
    training, fresh = (
        points(rows) / np.sqrt(model.eigenvalues_) for rows in (table, new)
    )
    assert model.score(new) == pytest.approx(
        d.score_from_contributions(training, fresh)
    )


def test_summary(fit):
    model, table = fit
    summary = model.summary()
    assert summary.figures == {"sum of eigenvalues": model.eigenvalues_.sum()}
    assert list(summary) == ["eigenvalues", "loadings", "quantifications"]
    d.assert_table(summary.eigenvalues, model.eigenvalues_, [1, 2, 3], ["eigenvalue"])
    d.assert_table(summary.loadings, model.loadings_, table, [1, 2, 3])
    for name, points in model.quantifications_.items():
        own = summary.quantifications.loc[name]
        d.assert_table(own, points, points.index, [1, 2, 3])


def test_there_are_as_many_dimensions_as_categories_less_variables(fit):
    _, table = fit
    assert HOMALS(12).fit(table).eigenvalues_.sum() == pytest.approx(12 / 4)
    with pytest.raises(ValueError, match="at most 12 dimensions"):
        HOMALS(13).fit(table)


def test_tied_dimensions_do_not_depend_on_the_order_of_the_rows():
    balanced = np.tile(np.indices((3, 3, 3)).reshape(3, -1).T, (20, 1))
    model = HOMALS(3).fit(balanced)
    shuffled = HOMALS(3).fit(np.random.default_rng(0).permutation(balanced))
    scores = model.transform(balanced)
    assert_allclose(shuffled.transform(balanced), scores, atol=1e-9)
    assert_allclose(np.cov(scores.T, ddof=0), np.eye(3), atol=1e-9)
    assert_allclose(model.eigenvalues_, 1 / 3)


def test_noise_has_no_homogeneity():
    X = d.noise(3000, 6)
    model = HOMALS().fit(X[:1500])
    assert 6 * model.eigenvalues_[0] < 1.25
    assert model.score(X[1500:]) < 0.005


@pytest.mark.parametrize(
    ("name", "key"), [("hartigan", "hartigan"), ("galo", "galo_1_4")]
)
def test_reaches_gifi(name, key):
    expected = shared.reference("homals")["results"][key]
    table = shared.table(name)[expected["variables"]]
    model = HOMALS().fit(table)
    assert_allclose(model.eigenvalues_, expected["gifi"]["eigenvalues"], atol=1e-6)
    scores = pd.DataFrame(model.transform(table), table.index)
    assert_allclose(
        scores.groupby(table.iloc[:, 1]).mean(),
        model.quantifications_[table.columns[1]],
        atol=1e-8,
    )
    assert_allclose(
        PRINCALS(multiple=True).fit(table).eigenvalues_,
        model.eigenvalues_ * table.shape[1],
    )
