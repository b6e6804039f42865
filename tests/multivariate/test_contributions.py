"""Contributions and squared cosines, against correspondence analysis by the SVD."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.decomposition import PCA
from sklearn.preprocessing import scale

from sklearn_alsos import HOMALS, PRINCALS
from sklearn_alsos.exceptions import DataWarning
from tests import shared
from tests.helpers import overfitted
from tests.inference.test_property_fit import ANSWERS

pytestmark = overfitted


def correspondence_analysis(table, count):
    """Return the columns' contributions and squared cosines, for the indicators."""
    shares = pd.get_dummies(table.astype("category")).to_numpy(float)
    shares /= shares.sum()
    expected = np.outer(shares.sum(axis=1), shares.sum(axis=0))
    _, sizes, axes = np.linalg.svd((shares - expected) / np.sqrt(expected), False)
    squares = (axes.T * sizes) ** 2
    return axes.T[:, :count] ** 2, squares[:, :count] / squares.sum(axis=1)[:, None]


@pytest.mark.parametrize("estimator", [HOMALS(3), PRINCALS(3, multiple=True)], ids=str)
@pytest.mark.parametrize("name", ["simulated", "hartigan"])
def test_those_of_categories_are_multiple_correspondence_analysis(name, estimator):
    table = ANSWERS if name == "simulated" else shared.table(name)
    with warnings.catch_warnings(action="ignore"):
        model = estimator.fit(table)
    contributions, cosines = correspondence_analysis(table, 3)
    assert_allclose(model.contributions_, contributions, atol=1e-8)
    assert_allclose(model.squared_cosines_, cosines, atol=1e-8)
    categories = [(name, own) for name in table for own in sorted(set(table[name]))]
    assert model.contributions_.index.tolist() == categories


def test_weights_stand_for_repeated_rows():
    counts = np.arange(150) % 3
    model = HOMALS().fit(ANSWERS, sample_weight=counts)
    expected = correspondence_analysis(ANSWERS.loc[ANSWERS.index.repeat(counts)], 2)
    assert_allclose([model.contributions_, model.squared_cosines_], expected, atol=1e-8)


def test_those_of_numerical_variables_are_principal_components():
    model = PRINCALS().fit(ANSWERS)
    assert model.contributions_.index.tolist() == list("uvwxyz")
    assert_allclose(model.contributions_, PCA(2).fit(scale(ANSWERS)).components_.T ** 2)
    assert_allclose(PRINCALS(6).fit(ANSWERS).squared_cosines_.sum(axis=1), 1)


@pytest.mark.parametrize("rotation", [None, "varimax", "oblimin"])
def test_squared_cosines_are_squared_correlations_in_a_mixed_table(rotation):
    model = PRINCALS(level="nominal", multiple=["v"], rotation=rotation, n_init=1)
    scores = model.fit_transform(ANSWERS)
    singles = model.quantify(ANSWERS)
    rows = np.column_stack(
        [singles[:, 0], pd.get_dummies(ANSWERS["v"]), singles[:, 2:]]
    )
    expected = np.corrcoef(rows.T, scores.T)[:-2, -2:] ** 2
    assert_allclose(model.squared_cosines_, expected, atol=1e-8)
    assert model.squared_cosines_.index.tolist()[:2] == [("u", ""), ("v", 0)]
    by_variable = model.contributions_.groupby("variable", sort=False).sum()
    if rotation != "oblimin":
        assert_allclose(by_variable, model.loadings_**2 / model.eigenvalues_, atol=1e-8)
    assert_allclose(by_variable.sum(), 1)


@pytest.mark.parametrize("missing", ["passive", "category", "mean"])
def test_with_holes_a_category_is_judged_in_the_rows_that_count(missing):
    holed = ANSWERS.mask(np.random.default_rng(0).uniform(size=ANSWERS.shape) < 0.1)
    model = HOMALS(missing=missing).fit(holed)
    scores = model.transform(holed)
    dummy = (holed["u"] == 2).astype(float)
    if missing != "category":
        dummy = dummy.where(holed["u"].notna())
        dummy = dummy.fillna(dummy.mean()) if missing == "mean" else dummy
    expected = pd.DataFrame(scores, holed.index).corrwith(dummy) ** 2
    assert_allclose(model.squared_cosines_.loc[("u", 2)], expected, atol=1e-8)
    assert_allclose(model.contributions_.sum(), 1)


def test_an_axis_without_extent_is_named():
    model = PRINCALS(3).fit(ANSWERS[["u", "v"]].assign(again=ANSWERS["u"]))
    with pytest.warns(DataWarning, match=r"dimension\(s\) \[3\] have no extent"):
        assert model.contributions_.isna().all().tolist() == [False, False, True]
    with pytest.warns(DataWarning, match=r"dimension\(s\) \[3\] have no extent"):
        assert model.squared_cosines_.isna().all().tolist() == [False, False, True]


def test_a_constant_column_contributes_nothing():
    with pytest.warns(DataWarning, match="'same' is constant"):
        model = HOMALS().fit(ANSWERS.assign(same=1))
    assert_allclose(
        [model.contributions_.loc["same"], model.squared_cosines_.loc["same"]], 0
    )
