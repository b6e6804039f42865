"""SUMSCAL finds the square part of the rows that a splitter gives it."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.spatial.distance import pdist, squareform
from sklearn.base import clone
from sklearn.model_selection import KFold, ShuffleSplit, cross_val_score

from sklearn_alsos import SUMSCAL
from sklearn_alsos.exceptions import DataWarning

pytestmark = pytest.mark.filterwarnings("ignore:The weights do not determine")

RNG = np.random.default_rng(0)
POINTS = RNG.normal(size=(15, 3)) * [3, 2, 0.5]
D = squareform(pdist(POINTS))
NAMES = list("abcdefghijklmno")
EYE = np.eye(15, dtype=bool)
HOLES = squareform(RNG.uniform(size=105) < 0.15)
SKEWED = D * RNG.uniform(0.9, 1.1, D.shape)
SPLITS = [*KFold(3).split(D), *ShuffleSplit(2, test_size=4, random_state=0).split(D)]


def by_hand(model, matrix, weights=None):
    """Cut both axes, as scikit-learn does for a pairwise estimator."""
    scores = []
    for train, test in SPLITS:
        own = None if weights is None else weights[np.ix_(train, train)]
        fit = clone(model).fit(matrix[np.ix_(train, train)], cell_weight=own)
        scores.append(fit.score(matrix[np.ix_(test, train)]))
    return scores


def by_rows(model, X, **params):
    return cross_val_score(model, X, cv=SPLITS, error_score="raise", params=params)


@pytest.fixture(scope="module")
def scores():
    return by_hand(SUMSCAL(), D)


@pytest.mark.parametrize(
    "form",
    [
        np.asarray,
        np.ndarray.tolist,
        sparse.csr_array,
        pd.DataFrame,
        lambda m: pd.DataFrame(m, NAMES),
        lambda m: pd.DataFrame(m, NAMES, NAMES)[NAMES[::-1]],
        lambda m: pl.DataFrame(m, NAMES),
    ],
)
def test_any_form_of_one_matrix_is_split_by_objects(form, scores):
    assert_allclose(by_rows(SUMSCAL(), form(D)), scores)


@pytest.mark.parametrize(
    ("matrix", "similarity"),
    [
        (np.where(EYE, np.nan, D), False),
        (np.where(HOLES, np.nan, D), False),
        (np.where(HOLES | EYE, np.nan, D), False),
        (np.where(HOLES & np.tri(15, dtype=bool), np.nan, D), False),
        (D + np.diag(RNG.uniform(1, 5, 15)), False),
        (np.where(HOLES, 0, D), False),
        (squareform(pdist(POINTS[np.arange(15) % 11])), False),
        (np.exp(-D / 5), True),
    ],
    ids=[
        "blank",
        "holes",
        "both",
        "one-sided",
        "varying",
        "zeros",
        "twins",
        "similarities",
    ],
)
@pytest.mark.filterwarnings("ignore:.*some objects look alike")
def test_the_diagonal_need_not_be_the_only_zero(matrix, similarity):
    model = SUMSCAL(similarity=similarity)
    assert_allclose(by_rows(model, matrix), by_hand(model, matrix), atol=1e-6)


@pytest.mark.parametrize(
    ("matrix", "similarity"),
    [
        (SKEWED, False),
        (np.where(EYE, np.nan, SKEWED), False),
        (np.exp(-SKEWED / 5) + np.diag(RNG.uniform(0, 0.1, 15)), True),
    ],
    ids=["zero", "blank", "confusions"],
)
def test_asymmetric_rows_get_a_warning_unless_they_are_labelled(matrix, similarity):
    model = SUMSCAL(similarity=similarity)
    expected = by_hand(model, matrix)
    with pytest.warns(DataWarning, match="diagonal was inferred"):
        assert_allclose(by_rows(model, matrix), expected)
    assert_allclose(by_rows(model, pd.DataFrame(matrix, NAMES, NAMES)), expected)


def test_objects_that_look_alike_are_told_apart_by_their_order_or_reported():
    twins = squareform(pdist(POINTS[[0, 1, 2, 3, 4, 0, 5, 6, 6]]))
    assert SUMSCAL().fit(twins[:5]).score(twins[5:]) == SUMSCAL().fit(
        twins[:5, :5]
    ).score(twins[5:, :5])
    with pytest.warns(DataWarning, match="some objects look alike"):
        SUMSCAL().fit(twins[:8])


def test_weights_are_cut_along():
    weights = 1 + squareform(np.random.default_rng(1).uniform(size=105))
    found = by_rows(SUMSCAL(), D, cell_weight=weights)
    assert_allclose(found, by_hand(SUMSCAL(), D, weights))
    model = SUMSCAL().fit(D[5:])
    expected = model.score(D[:5, 5:], cell_weight=weights[:5, 5:])
    assert model.score(D[:5], cell_weight=weights[:5]) == expected
    assert model.n_features_in_ == 15


@pytest.mark.parametrize("form", [np.asarray, pd.DataFrame])
@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("shape", [(3, 20), (5, 12), (12, 30)])
def test_features_are_not_taken_for_such_rows(shape, seed, form):
    X = np.random.default_rng(seed).uniform(size=shape)
    with pytest.raises(ValueError, match="must be square"):
        SUMSCAL().fit(form(X))


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("shape", [(3, 8), (4, 45), (5, 190)])
def test_a_few_rows_of_ratings_are_not_taken_for_such_rows(shape, seed):
    X = np.random.default_rng(seed).integers(1, 6, size=shape)
    with pytest.raises(ValueError, match="condensed vector in each row"):
        SUMSCAL().fit(X)


def test_most_rows_of_a_small_coarse_matrix_are_read_with_a_warning():
    groups = np.array([0, 1, 2, 0, 1, 2])
    apart = (groups[:, None] != groups).astype(float)
    with pytest.warns(DataWarning, match="diagonal was inferred"):
        model = SUMSCAL(1).fit(apart[:4])
    assert_allclose(model.predict(), SUMSCAL(1).fit(apart[:4, :4]).predict())
