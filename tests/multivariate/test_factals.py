import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import least_squares
from scipy.stats import kurtosis, norm
from sklearn.datasets import load_wine
from sklearn.decomposition import PCA, FactorAnalysis

from sklearn_alsos import FACTALS
from sklearn_alsos.exceptions import DegeneracyWarning
from sklearn_alsos.metrics import procrustes_align
from sklearn_alsos.multivariate import _factals
from tests import shared
from tests.multivariate import definitions as d

PLANTED = np.kron(np.eye(2), [[0.8], [0.7], [0.6], [0.7]])
LEVELS = dict(enumerate(["ordinal", "nominal", "interval", "ordinal"] * 2))


def traits(n, seed=0):
    return d.traits(n, PLANTED, seed)


def items(n, seed=0):
    return np.digitize(traits(n, seed), [-1.5, -0.8, 0, 0.5, 1.4])


def minimum_residual_loadings(values, count):
    """Fit the correlations off the diagonal with a general optimiser."""
    m = values.shape[1]
    correlations = np.corrcoef(values.T)

    def residuals(flat):
        loadings = flat.reshape(m, count)
        return (correlations - loadings @ loadings.T)[np.tril_indices(m, -1)]

    start = PCA(count).fit(d.standardize(values)).components_.T
    found = least_squares(residuals, start.ravel(), ftol=1e-14, gtol=1e-12)
    return found.x.reshape(m, count)


def with_correlations(correlations):
    """Return rows whose sample correlations are exactly those given."""
    z = np.random.default_rng(0).normal(size=(40, len(correlations)))
    return np.linalg.qr(z - z.mean(axis=0))[0] @ np.linalg.cholesky(correlations).T


@pytest.fixture(scope="module")
def fit():
    X = items(300)
    return FACTALS(level=LEVELS, eps=1e-3).fit(X), X


@pytest.mark.parametrize("count", [2, 3])
def test_interval_level_is_minimum_residual_factor_analysis(count):
    wine = load_wine().data
    model = FACTALS(count).fit(wine)
    loadings = minimum_residual_loadings(wine, count)
    assert_allclose(
        model.loadings_ @ model.components_, loadings @ loadings.T, atol=1e-6
    )
    left = np.corrcoef(wine.T) - loadings @ loadings.T
    assert model.loss_history_[-1] == pytest.approx(2 * (np.triu(left, 1) ** 2).sum())


def test_attributes_are_the_principal_axes_of_the_scaled_variables(fit):
    model, X = fit
    loadings = model.loadings_
    expected = minimum_residual_loadings(model.quantify(X), 2)
    assert_allclose(loadings @ loadings.T, expected @ expected.T, atol=1e-6)
    assert_allclose(loadings.T @ loadings, np.diag(model.eigenvalues_), atol=1e-10)
    assert model.eigenvalues_[0] > model.eigenvalues_[1]
    assert_array_equal(loadings.max(axis=0), np.abs(loadings).max(axis=0))
    assert_allclose(model.uniquenesses_, 1 - (loadings**2).sum(axis=1), atol=1e-6)
    assert_array_equal(model.noise_variance_, model.uniquenesses_)
    assert_array_equal(model.components_, loadings.T)
    assert_allclose(model.explained_variance_ratio_, (loadings**2).mean(axis=0))


def test_transform_gives_regression_scores_and_score_their_r2(fit):
    model, X = fit
    new = items(50, seed=1)
    scaled = model.loadings_ / model.uniquenesses_[:, None]
    weights = scaled @ np.linalg.inv(np.eye(2) + model.loadings_.T @ scaled)
    assert_allclose(model.transform(new), model.quantify(new) @ weights, atol=1e-10)
    training, fresh = (
        model.quantify(rows).T[:, :, None] * weights[:, None] for rows in (X, new)
    )
    assert model.score(new) == pytest.approx(
        d.score_from_contributions(training, fresh)
    )


def test_summary(fit):
    model, _ = fit
    summary = model.summary()
    assert summary.figures == {"sum of eigenvalues": model.eigenvalues_.sum()}
    d.assert_table(summary.eigenvalues, model.eigenvalues_, [1, 2], ["eigenvalue"])
    d.assert_table(summary.loadings, model.loadings_, range(8), [1, 2])
    d.assert_table(summary.uniquenesses, model.uniquenesses_, range(8), ["uniqueness"])


def test_each_variable_is_scaled_to_its_regression_under_the_likeliest_model():
    X = items(300)
    model = FACTALS(level=LEVELS, eps=1e-13).fit(X)
    values = model.quantify(X)
    peer = FactorAnalysis(2, tol=1e-12, max_iter=10**4, svd_method="lapack").fit(values)
    slopes = np.diag(np.diag(peer.get_precision())) - peer.get_precision()
    for j, level in LEVELS.items():
        best = d.nearest(X[:, j], level, values @ slopes[j])
        assert_allclose(values[:, j], best, atol=1e-4)
    independent = norm.logpdf(values).sum(axis=1).mean()
    assert model.loss_history_[-1] == pytest.approx(
        2 * (independent - peer.score(values))
    )


@pytest.mark.parametrize("level", ["ordinal", "nominal"])
@pytest.mark.parametrize("seed", range(3))
def test_scaling_adds_a_little_to_the_common_variance_of_likert_items(level, seed):
    X = d.likert(seed=seed)
    scaled, linear = (FACTALS(level=own).fit(X) for own in (level, "interval"))
    assert 1 < scaled.eigenvalues_.sum() / linear.eigenvalues_.sum() < 1.05


@pytest.mark.parametrize("level", ["ordinal", "nominal"])
@pytest.mark.parametrize("n_items", [12, 9])
def test_one_factor_leaves_the_correlations_of_a_second(level, n_items):
    X = d.likert()[:, :n_items]
    shuffled = np.array([3, 0, 4, 1, 2])[X.astype(int)] if level == "nominal" else X
    model = FACTALS(1, level=level).fit(shuffled)
    left = np.corrcoef(model.quantify(shuffled).T) - model.loadings_ @ model.components_
    linear = FACTALS(1).fit(X).loss_history_[-1]
    assert 2 * (np.triu(left, 1) ** 2).sum() == pytest.approx(linear, rel=0.15)


def test_a_scaling_that_collapses_gives_way_to_its_start(monkeypatch):
    loadings = np.kron(np.eye(2), np.full((6, 1), 0.7))
    X = np.digitize(d.traits(150, loadings), [-2.2, -1.5, -0.5, 0.5, 1.5, 2.2])
    model = FACTALS(level="nominal")
    assert kurtosis(model.fit_transform(X)).max() < 3
    sound = model.loss_history_[-1]

    monkeypatch.setattr(_factals, "_has_collapsed", lambda *_: False)
    with pytest.warns(DegeneracyWarning):
        assert model.fit(X).loss_history_[-1] < sound


def test_ordinal_bfi_keeps_the_linear_fits_common_variance():
    bfi = shared.table("bfi").loc[:, "A1":"O5"]
    ordinal, linear = (
        FACTALS(5, level=own).fit(bfi) for own in ("ordinal", "interval")
    )
    assert 1.03 < ordinal.eigenvalues_.sum() / linear.eigenvalues_.sum() < 1.08


def test_finds_planted_loadings():
    found = FACTALS(level="ordinal").fit(items(2000) ** 4).loadings_
    assert_allclose(procrustes_align(PLANTED, found, scale=False), PLANTED, atol=0.08)


@pytest.mark.parametrize("uniqueness", [0.006, 0.004, -0.2])
def test_a_uniqueness_stops_at_its_floor_with_a_warning(uniqueness):
    loadings = np.array([0.5, np.sqrt(1 - uniqueness), 0.4, 0.3])
    correlations = np.outer(loadings, loadings)
    np.fill_diagonal(correlations, 1)
    X = pd.DataFrame(with_correlations(correlations), columns=list("abcd"))
    model = FACTALS(1)
    if uniqueness > 0.005:
        assert_allclose(model.fit(X).loadings_[:, 0], loadings, atol=1e-6)
    else:
        with pytest.warns(DegeneracyWarning, match=r"Heywood case: \['b'\]"):
            model.fit(X)
    expected = max(uniqueness, 0.005)
    assert model.uniquenesses_[1] == pytest.approx(expected, abs=1e-6)
    assert model.loadings_[1, 0] ** 2 == pytest.approx(1 - expected, abs=1e-6)
    assert_allclose(model.eigenvalues_, (model.loadings_**2).sum())


def test_a_sum_of_other_columns_is_a_heywood_case():
    Z = traits(2000)
    X = np.column_stack([Z[:, 0] + Z[:, 4], Z[:, 0], Z[:, 4] + 0.1 * Z[:, 0]])
    with pytest.warns(DegeneracyWarning, match="Heywood"):
        model = FACTALS(1).fit(X)
    assert (model.loadings_**2).sum(axis=1).max() < 1


def test_refuses_more_factors_than_variables():
    with pytest.raises(ValueError, match="at most 8 dimensions"):
        FACTALS(9).fit(items(50))


def test_noise_has_no_common_variance():
    X = d.noise(3000, 8, seed=1)
    model = FACTALS(1, level="ordinal", eps=1e-3).fit(X[:1500])
    common = model.loadings_ @ model.components_
    assert np.abs(np.triu(common, 1)).max() < 0.1
    assert model.score(X[1500:]) < 0.005
