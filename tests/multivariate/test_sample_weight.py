"""Whole weights are repeated rows, and other weights give weighted statistics."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import LinearRegression

from sklearn_alsos import ADDALS, CANALS, FACTALS, HOMALS, MORALS, PRINCALS, WADDALS
from sklearn_alsos.exceptions import DataWarning
from sklearn_alsos.scaling import SplineScaler
from tests.multivariate import definitions as d

ITEMS = d.likert(200, per_factor=4, loading=0.8)
TABLE = pd.DataFrame(d.with_holes(ITEMS[:, 1:], 0.1), columns=list("abcdefg"))
Y = ITEMS[:, 0]
COUNTS = np.random.default_rng(0).integers(0, 4, len(Y))
MODELS = [
    MORALS(level="ordinal", target_level="ordinal", alpha=5),
    MORALS(level=SplineScaler(n_knots=0), missing="category"),
    MORALS(level="ordinal", target_level="ordinal", target_process="continuous"),
    ADDALS(missing="category"),
    WADDALS(subject="who", eps=1e-6),
    CANALS(level="nominal", target_level="ordinal", process="continuous"),
    PRINCALS(level="ordinal", rotation="oblimin"),
    PRINCALS(level="nominal", multiple=["a"], n_init=2),
    PRINCALS(level="ordinal", process="continuous", missing="mean", n_init=1),
    HOMALS(),
    HOMALS(missing="category"),
    FACTALS(level="ordinal", rotation="varimax"),
]
ONE_OF_EACH = list({type(model): model for model in MODELS}.values())


def table_for(model):
    return TABLE.assign(who=np.arange(len(Y)) % 2) if type(model) is WADDALS else TABLE


def results(model, table):
    answers = getattr(model, "transform", None) or model.predict
    return np.append(answers(table), model.quantify(table))


@pytest.mark.parametrize(
    "model", MODELS, ids=lambda model: "".join(repr(model).split())
)
def test_whole_weights_are_repeated_rows(model):
    table = table_for(model)
    rows = np.repeat(np.arange(len(Y)), COUNTS)
    expected = results(model.fit(table.iloc[rows], Y[rows]), table)
    score = model.score(table.iloc[rows], Y[rows])
    unweighted = results(model.fit(table, Y), table)

    weights = COUNTS.astype(float)
    found = results(model.fit(table, Y, sample_weight=weights), table)
    assert_allclose(found, expected, atol=1e-5)
    assert np.abs(found - unweighted).max() > 0.05
    assert model.score(table, Y, sample_weight=weights) == pytest.approx(
        score, abs=1e-5
    )
    assert_array_equal(weights, COUNTS)


@pytest.mark.parametrize("model", [ADDALS(), HOMALS(), FACTALS(level="ordinal")])
@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_the_unit_of_the_weights_does_not_matter(model, unit):
    weights = np.linspace(0.5, 1.7, len(Y))
    expected = results(model.fit(TABLE, Y, sample_weight=weights), TABLE)
    found = results(model.fit(TABLE, Y, sample_weight=unit * weights), TABLE)
    assert_allclose(found, expected, atol=1e-5)


@settings(max_examples=10)
@given(st.integers(0, 10**6))
def test_interval_level_is_weighted_least_squares_and_weighted_pca(seed):
    weights = np.random.default_rng(seed).uniform(0.2, 3, len(Y))
    X = ITEMS[:, 1:]
    assert_allclose(
        MORALS().fit(X, Y, sample_weight=weights).predict(X),
        LinearRegression().fit(X, Y, sample_weight=weights).predict(X),
    )
    covariances = np.cov(X.T, aweights=weights)
    deviations = np.sqrt(np.diag(covariances))
    eigenvalues = np.linalg.eigvalsh(covariances / np.outer(deviations, deviations))
    found = PRINCALS().fit(X, sample_weight=weights).eigenvalues_
    assert_allclose(found, eigenvalues[:-3:-1])


def test_a_row_of_weight_0_brings_no_category_subject_or_missing_target():
    table = TABLE.assign(subject=np.arange(len(Y)) % 2)
    table.loc[0, ["a", "subject"]] = 7
    y = np.append(np.nan, Y[1:])
    model = WADDALS(eps=1e-4).fit(table, y, sample_weight=np.arange(len(Y)) > 0)
    assert list(model.quantifications_["a"].index) == [0, 1, 2, 3, 4]
    assert sorted(model.subject_names_) == [0, 1]


@pytest.mark.parametrize("model", ONE_OF_EACH, ids=lambda model: type(model).__name__)
@pytest.mark.parametrize(
    ("weights", "message"),
    [
        (np.ones(199), r"shape \(199,\), but X has 200 rows"),
        (np.r_[1, 1, -2, np.ones(197)], "is -2.0 in row 102, but"),
        (np.r_[1, np.nan, np.ones(198)], "is nan in row 101, but"),
        (np.zeros(200), "All sample weights are zero"),
        (np.eye(200)[3], "1 sample with a positive weight"),
    ],
)
def test_refuses_bad_weights(model, weights, message):
    table = table_for(model).set_axis(range(100, 300))
    with pytest.raises(ValueError, match=message):
        model.fit(table, Y, sample_weight=weights)


@pytest.mark.parametrize("model", [MORALS(), CANALS(), HOMALS()])
def test_weights_labelled_in_another_order_warn(model):
    weights = pd.Series(COUNTS + 1)[::-1]
    with pytest.warns(DataWarning, match="sample_weight has the row labels"):
        model.fit(TABLE, Y, sample_weight=weights)
