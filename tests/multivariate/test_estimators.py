import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import subspace_angles
from scipy.optimize import least_squares
from sklearn.compose import make_column_transformer
from sklearn.datasets import load_linnerud, load_wine
from sklearn.decomposition import PCA
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, scale

from sklearn_alsos import ADDALS, CANALS, FACTALS, HOMALS, MORALS, PRINCALS, WADDALS
from sklearn_alsos.exceptions import DegeneracyWarning
from sklearn_alsos.metrics import congruence, procrustes_align
from tests import shared
from tests.helpers import failed_checks

ALL = [MORALS, ADDALS, WADDALS, CANALS, PRINCALS, HOMALS, FACTALS]
WINE = load_wine().data


def mixed_table(n=200):
    rng = np.random.default_rng(0)
    y = rng.normal(size=n)
    z = y + rng.normal(size=(4, n))
    table = pd.DataFrame(
        {
            "text": np.array(["b", "c", "a"])[np.digitize(z[0], [-1, 1])],
            "grade": pd.cut(z[1], [-9, -1, 1, 9], labels=["low", "mid", "high"]),
            "flag": z[2] > 0,
            "count": z[3].round(),
        }
    )
    table.loc[::17, ["text", "grade", "count"]] = np.nan
    return table, y


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("kind", ALL)
def test_check_estimator(kind):
    assert failed_checks(kind()) == {}


@pytest.mark.parametrize("kind", ALL)
def test_mixed_tables(kind):
    table, y = mixed_table()
    model = kind(n_components=1) if "n_components" in kind().get_params() else kind()
    quantified = model.fit(table, y).quantify(table)
    assert_allclose([quantified.mean(axis=0), quantified.var(axis=0) - 1], 0, atol=1e-9)
    assert_allclose(
        model.quantify(table.assign(text="unseen", count=np.nan))[:, [0, 3]], 0
    )
    assert list(model.quantifications_["grade"].index) == ["low", "mid", "high"]
    assert model.fit(table[:150], y[:150]).score(table[150:], y[150:]) > 0.1
    assert "grade" in str(model.summary())
    assert (np.diff(getattr(model, "loss_history_", [0])) <= 0).all()


def test_regression_and_anova_at_interval_level():
    X, y = WINE[:, 1:], WINE[:, 0]
    assert_allclose(
        MORALS().fit(X, y).predict(X), LinearRegression().fit(X, y).predict(X)
    )
    factors = (X[:, :3] > np.median(X[:, :3], axis=0)) + 1.0 * (
        X[:, 3:6] > X[:, 3:6].mean(axis=0)
    )
    anova = make_pipeline(
        OneHotEncoder(sparse_output=False, drop="first"), LinearRegression()
    ).fit(factors, y)
    assert_allclose(
        ADDALS().fit(factors, y).predict(factors), anova.predict(factors), atol=1e-4
    )


def test_canonical_correlation_pca_and_factors_at_interval_level():
    X, Y = map(scale, load_linnerud(return_X_y=True))
    assert_allclose(
        CANALS(3).fit(X, Y).correlations_, np.cos(subspace_angles(X, Y))[::-1]
    )
    assert_allclose(
        PRINCALS().fit_transform(WINE), PCA(2).fit_transform(scale(WINE)), atol=1e-9
    )
    R, below, model = np.corrcoef(WINE.T), np.tril_indices(13, -1), FACTALS().fit(WINE)
    fit = least_squares(
        lambda a: (R - a.reshape(13, 2) @ a.reshape(13, 2).T)[below],
        PCA(2).fit(scale(WINE)).components_.T.ravel(),
    )
    loadings = fit.x.reshape(13, 2)
    assert_allclose(
        model.loadings_ @ model.components_, loadings @ loadings.T, atol=1e-4
    )


@pytest.mark.parametrize(
    ("model", "name", "columns", "target", "rsq"),
    [
        (MORALS(level="ordinal"), "abc", slice(5, 11), "satis", 0.571385),
        (ADDALS(), "wool", slice(3), "cycles", 0.994981),
        (ADDALS(), "poisons", slice(1, 3), "time", 0.884823),
    ],
)
def test_regression_reaches_gifi(model, name, columns, target, rsq):
    table = shared.table(name)
    model.set_params(target_level="ordinal").fit(table.iloc[:, columns], table[target])
    assert model.rsq_ == pytest.approx(rsq, abs=1e-6)


@pytest.mark.parametrize(
    ("name", "first", "least"),
    [("abc", 5, 3.799), ("mammals", 0, 6.753), ("roskam", 0, 32.79)],
)
def test_princals_reaches_gifi(name, first, least):
    table = shared.table(name).iloc[:, first:]
    model = PRINCALS(level="ordinal").fit(table)
    assert model.eigenvalues_.sum() >= least
    assert_allclose(
        np.linalg.eigvalsh(np.corrcoef(model.quantify(table).T))[:-3:-1],
        model.eigenvalues_,
    )


@pytest.mark.parametrize(
    ("name", "key"), [("hartigan", "hartigan"), ("galo", "galo_1_4")]
)
def test_homals_reaches_gifi(name, key):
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


def test_multiple_quantification_fits_no_worse():
    table, _ = mixed_table()
    assert (
        PRINCALS(multiple=["text"]).fit(table).eigenvalues_.sum()
        >= PRINCALS().fit(table).eigenvalues_.sum()
    )


def test_waddals_finds_planted_weights():
    rng = np.random.default_rng(0)
    design, weights = (
        np.indices((3, 3, 3)).reshape(3, -1).T,
        rng.uniform(0.2, 2, (6, 3)),
    )
    worths = rng.normal(size=(3, 3))[np.arange(3), design]
    X = np.column_stack([np.repeat(np.arange(6), 27), np.tile(design, (6, 1))])
    y = (weights @ worths.T).ravel()
    model = WADDALS(subject=0).fit(X, y)
    assert_allclose(model.subject_weights_, weights / weights.mean(axis=0), atol=1e-4)
    assert_allclose(model.predict(X), y, atol=1e-3)


def test_waddals_on_tea():
    tea = shared.table("tea").drop(columns="profile")
    X, y = tea.drop(columns="rating"), tea["rating"]
    model = WADDALS().fit(X, y)
    assert model.subject_weights_.shape == (100, 4)
    assert model.rsq_ > ADDALS().fit(X.drop(columns="subject"), y).rsq_ + 0.3


def test_canals_undoes_monotone_distortions():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(500, 2))
    Y = X @ [[1, 1], [1, -1]] + 0.2 * rng.normal(size=X.shape)
    distorted = np.exp(2 * X.round(1)), Y.round(1) ** 3
    model = CANALS(level="ordinal", target_level="ordinal").fit(*distorted)
    assert congruence(scale(X), model.quantify(distorted[0]), match=False).min() > 0.97
    assert (
        model.correlations_.min() > 0.97 > CANALS().fit(*distorted).correlations_.max()
    )


def test_factals_finds_planted_loadings_and_heywood_cases():
    rng = np.random.default_rng(0)
    loadings = np.kron(np.eye(2), [[0.8], [0.7], [0.6], [0.7]])
    Z = rng.normal(size=(2000, 2)) @ loadings.T + rng.normal(size=(2000, 8)) * np.sqrt(
        1 - (loadings**2).sum(axis=1)
    )
    found = (
        FACTALS(level="ordinal")
        .fit(np.digitize(Z, [-1.5, -0.8, 0, 0.5, 1.4]) ** 4)
        .loadings_
    )
    assert_allclose(procrustes_align(loadings, found, scale=False), loadings, atol=0.08)
    with pytest.warns(DegeneracyWarning, match="Heywood"):
        model = FACTALS(1).fit(
            np.column_stack([Z[:, 0] + Z[:, 4], Z[:, 0], Z[:, 4] + 0.1 * Z[:, 0]])
        )
    assert (model.loadings_**2).sum(axis=1).max() < 1


def test_in_a_search_over_a_column_transformer():
    table, y = mixed_table()
    columns = make_column_transformer(
        (HOMALS(1), ["text", "flag"]), (PRINCALS(1), ["grade", "count"])
    )
    pipeline = make_pipeline(columns, MORALS()).set_output(transform="pandas")
    found = GridSearchCV(
        pipeline, {"morals__level": ["interval", "ordinal"]}, cv=3, error_score="raise"
    )
    assert found.fit(table, y).best_score_ > 0.5
