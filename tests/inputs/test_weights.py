"""Weights mean the same in every form, whatever the form of the data."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.spatial.distance import cdist

from sklearn_alsos import ALSCAL, ALSCOMP3, SUMSCAL, Unfolding, as_cells
from sklearn_alsos.exceptions import DataWarning
from tests.inputs.forms import DENSE, HALVES, LISTED, SPARSE

RNG = np.random.default_rng(4)
POINTS = RNG.normal(size=(8, 3))
STACK = np.array([cdist(POINTS * w, POINTS * w) for w in ([1, 1, 1], [3, 1, 0.5])])
D = STACK[0]
W = 0.2 + cdist(*[RNG.normal(size=(8, 1))] * 2)
W[1, 6] = W[6, 1] = 0
FORMS = {
    "array": np.copy,
    "pandas": DENSE["pandas unlabelled"],
    "sparse": SPARSE["csc"],
    "cells": lambda m: as_cells(m, proximities=False),
    "half of the cells": lambda m: as_cells(m, proximities=True),
    "condensed": HALVES["condensed"],
}
MODEL = ALSCAL(metric="precomputed", eps=1e-10)
ESTIMATORS = [
    ALSCAL(metric="precomputed", level="interval"),
    SUMSCAL(level="interval"),
    Unfolding(level="interval", conditionality="matrix", n_init=1, eps=1e-3),
    ALSCOMP3(1, n_init=1),
]


@pytest.fixture(scope="module")
def from_arrays():
    return MODEL.fit_transform(D, cell_weight=W)


@pytest.mark.parametrize(
    ("data", "weights"),
    [
        (data, weights)
        for data in FORMS
        for weights in FORMS
        # Beside cells, a vector holds one weight per cell.
        if not ("cells" in data and weights == "condensed")
    ],
)
def test_any_form_of_weights_goes_with_any_form_of_data(data, weights, from_arrays):
    found = MODEL.fit_transform(FORMS[data](D), cell_weight=FORMS[weights](W))
    assert_allclose(found, from_arrays, atol=1e-6)


@pytest.mark.parametrize("form", ["array", "sparse", "half of the cells"])
def test_subjects_find_their_own_weights(form):
    write = FORMS[form]
    expected = MODEL.fit_transform(STACK, cell_weight=[W, W**2])
    X = {"p": write(STACK[0]), "q": write(STACK[1])}
    for own in FORMS["array"], write:
        found = MODEL.fit_transform(X, cell_weight={"q": own(W**2), "p": own(W)})
        assert_allclose(found, expected, atol=1e-6)


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=lambda e: type(e).__name__)
@pytest.mark.parametrize("form", [np.copy, SPARSE["coo"], LISTED["cells"]])
def test_equal_weights_are_none_and_zero_is_nan(estimator, form):
    def fitted(stack, weights=None):
        weights = None if weights is None else [form(weights)] * 2
        estimator.fit([form(matrix) for matrix in stack], cell_weight=weights)
        return estimator.predict()

    assert_array_equal(fitted(STACK, np.full(W.shape, 0.3)), fitted(STACK))
    assert_array_equal(
        fitted(np.where(W > 0, STACK, np.inf), 7.0 * (W > 0)),
        fitted(np.where(W > 0, STACK, np.nan)),
    )


def test_equal_weights_leave_features_on_their_own_route():
    found = ALSCAL().fit_transform(POINTS, cell_weight=np.ones(D.shape))
    assert_array_equal(found, ALSCAL().fit_transform(POINTS))


@pytest.mark.parametrize("form", ["array", "sparse", "cells"])
@pytest.mark.parametrize("on_diagonal", [0, np.inf])
def test_the_diagonal_of_similarities_counts_whatever_its_weight(form, on_diagonal):
    weights = np.where(np.eye(8), on_diagonal, W)
    model = ALSCAL(metric="precomputed", similarity=True, eps=1e-10)
    found = model.fit_transform(FORMS[form](20 - D), cell_weight=weights)
    assert_allclose(found, MODEL.fit_transform(D, cell_weight=W), atol=1e-6)


@pytest.mark.parametrize("form", ["array", "sparse", "half of the cells"])
@pytest.mark.parametrize(
    ("weights", "message"),
    [
        (-W, "non-negative"),
        (0 * W, "0 for every"),
        (W[:5, :5], "shape"),
        (sparse.csr_array(W[:5, :5]), "shape"),
        (as_cells(W)[1:], "finite"),
    ],
)
def test_bad_weights(form, weights, message):
    with pytest.raises(ValueError, match=message):
        MODEL.fit(FORMS[form](D), cell_weight=weights)


LETTERS = list("abcdefgh")
LABELLED = pd.DataFrame(D, LETTERS, LETTERS)


def weighted_stress(X, weights):
    return MODEL.fit(X, cell_weight=weights).sstress_


def test_a_column_of_weights_follows_the_index_of_its_long_table():
    table = as_cells(D).reset_index().rename(lambda i: 100 + i)
    weights = pd.Series(W[table["row"], table["col"]], table.index)
    found = weighted_stress(table.sort_values("value"), weights)
    assert found == pytest.approx(weighted_stress(D, W))
    table = table.reset_index(drop=True).sort_values("value")
    with pytest.warns(DataWarning, match="cell_weight's row.*two ways"):
        weighted_stress(table, weights.reset_index(drop=True))


@pytest.mark.parametrize("half", [np.tril, np.triu])
def test_a_triangle_of_weights_serves_pairs_listed_either_way_round(half):
    table = as_cells(D).reset_index()
    table.loc[::2, ["row", "col"]] = table.loc[::2, ["col", "row"]].to_numpy()
    assert weighted_stress(table, half(W)) == pytest.approx(weighted_stress(D, W))


def test_but_it_picks_one_triangle_of_asymmetric_cells():
    skewed = D + np.triu(STACK[1])
    found = weighted_stress(as_cells(skewed), np.tril(W))
    assert found == pytest.approx(weighted_stress(D, W))


def test_a_plain_matrix_beside_cells_in_no_clear_order_draws_a_warning():
    table = as_cells(LABELLED).reset_index()
    with pytest.warns(DataWarning, match="no labels.*first appear"):
        weighted_stress(table, W)
    numbers = [3, 1, 4, 0, 7, 2, 6, 5]
    with pytest.warns(DataWarning, match="no labels.*the label i"):
        weighted_stress(as_cells(pd.DataFrame(D, numbers, numbers)), W)
    found = weighted_stress(table, pd.DataFrame(W, LETTERS, LETTERS))
    assert found == pytest.approx(weighted_stress(D, W))
