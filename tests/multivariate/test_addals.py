import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.datasets import load_wine
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder

from sklearn_alsos import ADDALS, MORALS
from tests import shared
from tests.multivariate import definitions as d


@pytest.fixture(scope="module")
def fit():
    table, y = d.survey(missing=True)
    table = table[["colour", "grade", "rating"]]
    return ADDALS(eps=0).fit(table, y), table, y


def test_interval_target_is_analysis_of_variance():
    wine = load_wine().data
    X, y = wine[:, 1:], wine[:, 0]
    factors = (X[:, :3] > np.median(X[:, :3], axis=0)) + 1.0 * (
        X[:, 3:6] > X[:, 3:6].mean(axis=0)
    )
    anova = make_pipeline(
        OneHotEncoder(sparse_output=False, drop="first"), LinearRegression()
    ).fit(factors, y)
    assert_allclose(
        ADDALS().fit(factors, y).predict(factors), anova.predict(factors), atol=1e-4
    )


def test_part_worths_and_importances_are_those_of_a_regression_on_dummies(fit):
    model, table, y = fit
    blocks = [d.dummies(table[name]) for name in table]
    coefficients, fitted = d.least_squares_fit(np.hstack(blocks), d.standardize(y))
    spans = []
    for name, block, own in zip(
        table, blocks, np.split(coefficients, [3, 6]), strict=True
    ):
        worths = d.looked_up(table[name], model.part_worths_[name])
        assert_allclose(worths, block @ own, atol=1e-6)
        spans.append(np.ptp(block @ own))
    assert_allclose(model.importances_, spans / np.sum(spans), atol=1e-6)
    assert_allclose(model.predict(table), y.mean() + y.std() * fitted, atol=1e-5)
    assert model.rsq_ == pytest.approx(fitted.var())


def test_summary(fit):
    model, table, _ = fit
    summary = model.summary()
    assert summary.figures == {"rsq": model.rsq_}
    assert list(summary) == [
        "part_worths",
        "importances",
        "target",
        "quantifications",
        "history",
    ]
    d.assert_stacked(summary.part_worths, model.part_worths_, "part_worth")
    d.assert_table(summary.importances, model.importances_, table, ["importance"])


def test_a_dict_of_levels_leaves_the_other_factors_nominal(fit):
    _, table, y = fit
    model = ADDALS(level={"grade": "ordinal"}).fit(table, y)
    explicit = MORALS(level=["nominal", "ordinal", "nominal"]).fit(table, y)
    assert_allclose(model.predict(table), explicit.predict(table))


def test_an_ordinal_factors_part_worths_may_fall(fit):
    _, table, y = fit
    worths = ADDALS(level={"rating": "ordinal"}).fit(table, y).part_worths_["rating"]
    assert worths.is_monotonic_decreasing
    assert worths.iloc[0] > 0 > worths.iloc[-1]


def test_an_ordinal_target_undoes_a_distortion_of_an_incomplete_design():
    rng = np.random.default_rng(0)
    design = np.indices((4, 5, 6)).reshape(3, -1).T[rng.random(120) < 0.8]
    worths = rng.normal(size=(3, 6))[np.arange(3), design]
    total = worths.sum(axis=1)
    model = ADDALS(target_level="ordinal", eps=1e-8).fit(design, np.exp(2 * total))
    found = [d.looked_up(design[:, j], model.part_worths_[j]) for j in range(3)]
    planted = (worths - worths.mean(axis=0)) / total.std()
    assert_allclose(np.transpose(found), planted, atol=0.05)
    assert model.rsq_ > 0.99999


def test_noise_has_no_part_worths():
    X = d.noise(2000, 3)
    y = np.random.default_rng(1).normal(size=2000)
    model = ADDALS().fit(X[:1000], y[:1000])
    assert pd.concat(model.part_worths_).abs().max() < 0.25
    assert model.score(X[1000:], y[1000:]) < 0.005


@pytest.mark.parametrize(
    ("name", "columns", "target", "rsq"),
    [
        ("wool", slice(3), "cycles", 0.994981),
        ("poisons", slice(1, 3), "time", 0.884823),
    ],
)
def test_reaches_gifi(name, columns, target, rsq):
    table = shared.table(name)
    model = ADDALS(target_level="ordinal").fit(table.iloc[:, columns], table[target])
    assert model.rsq_ == pytest.approx(rsq, abs=1e-6)
