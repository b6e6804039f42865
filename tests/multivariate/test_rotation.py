import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import expm
from scipy.optimize import minimize
from sklearn.datasets import load_wine

from sklearn_alsos import FACTALS, PRINCALS
from sklearn_alsos.exceptions import DataWarning
from sklearn_alsos.metrics import congruence
from tests import shared
from tests.multivariate import definitions as d

WINE = load_wine().data
KINDS = [PRINCALS, FACTALS]
METHODS = ["varimax", "promax", "oblimin"]


def lengths(model):
    """Return the roots of the communalities, by which Kaiser divides."""
    common = model.loadings_ @ model.factor_correlations_ * model.loadings_
    return np.sqrt(common.sum(axis=1, keepdims=True))


def least_of(loss, n_parameters):
    starts = np.random.default_rng(0).normal(size=(6, n_parameters))
    return min(minimize(loss, start).fun for start in starts)


@pytest.mark.parametrize("kind", KINDS)
def test_varimax_has_the_largest_variance_of_squared_loadings(kind):
    plain = kind(3).fit(WINE)
    normalized = plain.loadings_ / lengths(plain)

    def loss(angles):
        upper = np.zeros((3, 3))
        upper[np.triu_indices(3, 1)] = angles
        return -np.var((normalized @ expm(upper - upper.T)) ** 2, axis=0).sum()

    model = kind(3, rotation="varimax").fit(WINE)
    found = np.var((model.loadings_ / lengths(plain)) ** 2, axis=0).sum()
    assert found == pytest.approx(-least_of(loss, 3), abs=1e-9)
    assert_allclose(model.factor_correlations_, np.eye(3), atol=1e-12)
    assert_allclose(model.eigenvalues_, (model.loadings_**2).sum(axis=0))
    assert "factor_correlations" not in model.summary()


@pytest.mark.parametrize("kind", KINDS)
def test_oblimin_has_the_least_products_of_squared_loadings(kind):
    plain = kind(3).fit(WINE)
    normalized = plain.loadings_ / lengths(plain)

    def products(pattern):
        return 2 * np.triu((pattern**2).T @ pattern**2, 1).sum()

    def loss(flat):
        axes = flat.reshape(3, 3)
        return products(
            normalized @ np.linalg.inv(axes / np.linalg.norm(axes, axis=0)).T
        )

    model = kind(3, rotation="oblimin").fit(WINE)
    found = products(model.loadings_ / lengths(plain))
    assert found == pytest.approx(least_of(loss, 9), abs=1e-7)


@pytest.mark.parametrize("kind", KINDS)
def test_promax_is_the_regression_of_the_varimax_powers(kind):
    varimax = kind(3, rotation="varimax").fit(WINE)
    normalized = varimax.loadings_ / lengths(varimax)
    turn, _ = d.least_squares_fit(normalized, normalized**3 * np.abs(normalized))
    expected = varimax.loadings_ @ turn * np.sqrt(np.diag(np.linalg.inv(turn.T @ turn)))
    found = kind(3, rotation="promax").fit(WINE).loadings_
    order = np.abs(found.T @ expected).argmax(axis=1)
    assert_allclose(found, expected[:, order], atol=1e-8)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("method", METHODS)
def test_a_rotation_changes_neither_the_fit_nor_the_scaling(kind, method):
    X = d.likert(n_factors=3, per_factor=3)
    plain = kind(3, level="ordinal").fit(X)
    model = kind(3, level="ordinal", rotation=method).fit(X)
    loadings = model.loadings_
    assert_allclose(
        loadings @ model.factor_correlations_ @ loadings.T,
        plain.loadings_ @ plain.loadings_.T,
        atol=1e-10,
    )
    assert_allclose(model.quantify(X), plain.quantify(X))
    assert model.eigenvalues_.sum() == pytest.approx(plain.eigenvalues_.sum())
    assert (np.diff(model.explained_variance_ratio_) < 0).all()
    assert_allclose(loadings.max(axis=0), np.abs(loadings).max(axis=0))
    assert sorted(np.abs(loadings).argmax(axis=1).reshape(3, 3).tolist()) == [
        [k] * 3 for k in range(3)
    ]


@pytest.mark.parametrize("method", METHODS)
def test_rotated_component_scores_have_the_reported_statistics(method):
    table, _ = d.survey()
    model = PRINCALS(3, multiple=["colour"], rotation=method, n_init=1).fit(table)
    scores = model.transform(table)
    standardized = d.standardize(scores)
    values = model.quantify(table)
    assert_allclose(scores.var(axis=0), model.eigenvalues_)
    assert_allclose(np.corrcoef(scores.T), model.factor_correlations_, atol=1e-10)
    slopes, _ = d.least_squares_fit(standardized, values[:, 1:])
    assert_allclose(model.loadings_[1:], slopes.T, atol=1e-10)
    centroids = pd.DataFrame(standardized).groupby(table["colour"]).mean()
    assert_allclose(model.quantifications_["colour"], centroids, atol=1e-10)


@pytest.mark.parametrize("kind", KINDS)
def test_a_constant_column_has_no_say_in_the_rotation(kind):
    model = kind(3, rotation="oblimin")
    expected = model.fit(WINE).loadings_
    with pytest.warns(DataWarning, match="constant"):
        model.fit(np.insert(WINE, 3, 1.0, axis=1))
    assert_allclose(np.delete(model.loadings_, 3, axis=0), expected, atol=1e-5)


def test_components_are_the_weights_of_the_rotated_scores():
    model = PRINCALS(3, rotation="oblimin").fit(WINE)
    assert_allclose(model.transform(WINE), model.quantify(WINE) @ model.components_.T)


@pytest.mark.parametrize("method", ["promax", "oblimin"])
def test_oblique_rotations_find_planted_factor_correlations(method):
    pattern = np.kron(np.eye(3), [[0.8], [0.7], [0.6], [0.7]])
    correlations = np.array([[1, 0.5, -0.3], [0.5, 1, 0], [-0.3, 0, 1]])
    X = d.traits(20000, pattern @ np.linalg.cholesky(correlations))
    model = FACTALS(3, rotation=method).fit(X)
    order = (pattern.T @ model.loadings_).argmax(axis=1)
    assert congruence(pattern, model.loadings_).min() > 0.995
    assert_allclose(
        model.factor_correlations_[order][:, order], correlations, atol=0.04
    )
    d.assert_table(
        model.summary().factor_correlations,
        model.factor_correlations_,
        [1, 2, 3],
        [1, 2, 3],
    )


@pytest.mark.parametrize("method", METHODS)
def test_one_dimension_and_an_empty_one_are_not_rotated(method):
    assert_allclose(
        PRINCALS(1, rotation=method).fit_transform(WINE),
        PRINCALS(1).fit_transform(WINE),
    )
    flat = WINE[:, :2] @ [[1, 0, 1], [0, 1, 1]]
    model = PRINCALS(3, rotation=method).fit(flat)
    assert_allclose(
        model.loadings_[:, :2], PRINCALS(2, rotation=method).fit(flat).loadings_
    )
    assert_allclose(model.transform(flat)[:, 2], 0)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("level", ["interval", "ordinal"])
def test_five_varimax_factors_of_bfi_are_its_five_scales(kind, level):
    items = shared.table("bfi").loc[:, "A1":"O5"]
    model = kind(5, level=level, rotation="varimax").fit(items)
    homes = np.abs(model.loadings_).argmax(axis=1).reshape(5, 5)
    assert sorted(homes.tolist()) == [[k] * 5 for k in range(5)]
