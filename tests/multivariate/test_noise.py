"""Negative controls at every level and process, and what a continuous one reports."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sklearn_alsos import ADDALS, CANALS, FACTALS, HOMALS, MORALS, PRINCALS, WADDALS
from sklearn_alsos.scaling import SplineScaler
from tests.multivariate import definitions as d

NOISE = d.noise(3000, 5)
TRAIN, TEST = NOISE[:1500], NOISE[1500:]
LEVELS = ["nominal", "ordinal", SplineScaler(n_knots=0), "interval", "ratio"]
PROCESSES = ["discrete", "continuous"]

every_level = pytest.mark.parametrize("level", LEVELS, ids=str)
every_process = pytest.mark.parametrize("process", PROCESSES)
# Untied values go on fitting noise for long, and no result depends on how far they get.
ROUGH = {"eps": 1e-3}


@pytest.mark.parametrize("kind", [MORALS, ADDALS, WADDALS])
@every_level
@pytest.mark.parametrize(
    "processes",
    [
        ("discrete",) * 2,
        ("continuous", "discrete"),
        ("discrete", "continuous"),
        ("continuous",) * 2,
    ],
    ids="-".join,
)
def test_regressions_explain_nothing(kind, level, processes):
    model = kind(level=level, target_level=level, **ROUGH)
    model.set_params(process=processes[0], target_process=processes[1])
    if kind is WADDALS:
        model.set_params(subject=0)
    assert model.fit(TRAIN[:, 1:], TRAIN[:, 0]).rsq_ < 0.04
    assert model.score(TEST[:, 1:], TEST[:, 0]) < 0.005


@every_level
@every_process
def test_two_sets_do_not_correlate(level, process):
    model = CANALS(level=level, target_level=level, **ROUGH)
    model.set_params(process=process, target_process=process)
    assert model.fit(TRAIN[:, 2:], TRAIN[:, :2]).correlations_[0] < 0.15
    assert abs(model.score(TEST[:, 2:], TEST[:, :2])) < 0.06


@pytest.mark.parametrize("missing", [0, 0.2])
@every_level
@every_process
def test_there_are_no_components(level, process, missing):
    model = PRINCALS(level=level, process=process, n_init=1, **ROUGH)
    assert model.fit(d.with_holes(TRAIN, missing)).eigenvalues_[0] < 1.25
    assert model.score(TEST) < 0.005


@pytest.mark.filterwarnings("ignore:Heywood")  # a factor of noise may be one variable
@every_level
@every_process
def test_there_is_no_common_variance(level, process):
    model = FACTALS(1, level=level, process=process, **ROUGH).fit(TRAIN)
    common = model.loadings_ @ model.components_
    assert np.abs(np.triu(common, 1)).max() < 0.1
    assert model.score(TEST) < 0.005


@pytest.mark.parametrize("missing", ["passive", "category", "mean"])
def test_there_is_no_homogeneity(missing):
    model = HOMALS(missing=missing).fit(d.with_holes(TRAIN, 0.1))
    n_answers = 4.5 if missing == "passive" else 5
    assert n_answers * model.eigenvalues_[0] < 1.3
    assert model.score(TEST) < 0.005


@every_level
def test_continuous_components_are_those_of_the_scores_and_nearly_the_discrete(level):
    X = d.likert(per_factor=4)
    discrete = PRINCALS(level=level, n_init=1).fit(X)
    model = PRINCALS(level=level, process="continuous", n_init=1, eps=1e-4)
    assert_allclose(model.fit_transform(X).var(axis=0), model.eigenvalues_)
    assert_allclose(model.eigenvalues_, discrete.eigenvalues_, rtol=0.02)
    assert model.loss_history_[-1] < discrete.loss_history_[-1] - 0.03

    scaler = model.scaler_.scalers_[0]
    low, high = scaler.intervals_.T
    assert (low[1:-1] < scaler.quantifications_[1:-1]).all()
    assert (scaler.quantifications_[1:-1] < high[1:-1]).all()
    assert_allclose(
        model.quantify(X)[:, 0], d.looked_up(X[:, 0], model.quantifications_[0])
    )


@pytest.mark.parametrize("level", ["ordinal", "interval"])
def test_continuous_predictors_report_the_fit_that_predict_gives(level):
    y = np.random.default_rng(0).uniform(-0.4, 4.4, 200)
    X = y.round()[:, None]
    model = MORALS(level=level, process="continuous").fit(X, y)
    assert model.loss_history_[-1] < 1e-4
    assert model.rsq_ == pytest.approx(model.score(X, y))
    assert model.rsq_ == pytest.approx(MORALS(level=level).fit(X, y).rsq_)


@pytest.mark.parametrize(
    ("kind", "cuts"),
    [(MORALS, [0]), (MORALS, [0.3, 0.8, 1.3, 1.8]), (WADDALS, [-1.2, -0.4, 0.4, 1.2])],
)
@pytest.mark.parametrize("rsq", [0.1, 0.5, 1])
def test_a_continuous_target_has_the_rsq_of_what_was_rounded(kind, cuts, rsq):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(d.standardize(rng.uniform(size=(8000, 2))))
    latent = np.sqrt(rsq) * X @ [0.6, 0.8] + np.sqrt(1 - rsq) * rng.normal(size=8000)
    y = np.digitize(latent, cuts)
    model = kind(level="interval", target_level="ordinal", target_process="continuous")
    assert model.set_params(eps=1e-8).fit(X, y).rsq_ == pytest.approx(rsq, abs=0.03)
    assert_allclose(model.coef_, np.sqrt(rsq) * np.array([0.6, 0.8]), atol=0.05)
    assert model.score(X, y) > MORALS().fit(X, y).rsq_ - 0.01
