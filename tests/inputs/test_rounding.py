"""Differences that are only rounding error are no data; small real ones are."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.spatial.distance import cdist, pdist

from sklearn_alsos import ALSCAL, ALSCOMP3, PRINCALS, SUMSCAL, Unfolding, as_cells
from sklearn_alsos.exceptions import DataWarning
from sklearn_alsos.scaling import IntervalScaler, NominalScaler, OrdinalScaler
from tests.helpers import overfitted
from tests.inputs.forms import LISTED, stored

RNG = np.random.default_rng(6)
X = RNG.uniform(1, 2, (12, 40))
D = cdist(X, X)


def rounded(values):
    """Move each value by up to two units in its last place."""
    steps = RNG.integers(-2, 3, values.shape).astype(values.dtype)
    return values + steps * np.spacing(values)


@pytest.mark.parametrize("level", ["ratio", "ordinal"])
@pytest.mark.parametrize(
    ("metric", "data"),
    [
        ("euclidean", rounded(np.tile(X[0], (12, 1)))),
        ("euclidean", rounded(np.tile(X[0], (12, 1)).astype(np.float32))),
        ("euclidean", sparse.csr_array(rounded(np.tile(X[0], (12, 1))))),
        ("manhattan", sparse.csr_array(rounded(np.tile(X[0], (12, 1))))),
        ("nan_euclidean", rounded(np.tile(X[0], (12, 1)))),
        ("cosine", np.outer(X[:, 0], X[0])),
        ("correlation", np.outer(X[:, 0], X[0]) + X[:, 1:2]),
    ],
)
def test_no_map_is_made_of_rounding_error(metric, data, level):
    for estimator in (ALSCAL, SUMSCAL):
        with pytest.raises(ValueError, match="constant"):
            estimator(metric=metric, level=level).fit(data)


@pytest.mark.parametrize("level", ["ratio", "ordinal"])
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("form", [np.asarray, stored])
def test_dissimilarities_that_are_equal_up_to_rounding_are_equal(form, dtype, level):
    exact = np.full((12, 12), 0.3, dtype=dtype)
    model = ALSCAL(metric="precomputed", level=level)
    with pytest.warns(DataWarning, match="constant"):
        maps = [model.fit_transform(X) for X in (exact, form(rounded(exact)))]
    assert_allclose(pdist(maps[0]), pdist(maps[1]), atol=1e-4)
    with pytest.raises(ValueError, match="constant"):
        SUMSCAL(level=level).fit(form(rounded(exact)))


@pytest.mark.parametrize("estimator", [Unfolding(), ALSCOMP3()])
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_nor_of_rectangles(estimator, dtype):
    with pytest.raises(ValueError, match="constant"):
        estimator.fit(rounded(np.full((3, 6, 5), 0.3, dtype=dtype)))


@pytest.mark.parametrize("level", ["interval", "ordinal", "nominal"])
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@overfitted
def test_a_column_constant_up_to_rounding_has_no_effect(level, dtype):
    table = np.round(3 * X[:, :4]).astype(dtype)
    table[:, 3] = rounded(np.full(12, 0.3, dtype=dtype))
    with pytest.warns(DataWarning, match="Column 3 is constant"):
        model = PRINCALS(level=level).fit(table)
    assert_array_equal(model.quantify(table)[:, 3], 0)


@pytest.mark.parametrize("scaler", [IntervalScaler, NominalScaler, OrdinalScaler])
def test_nor_can_a_scaler_fit_targets_with_it(scaler):
    column = rounded(np.full(12, 0.3))
    targets = (column - 0.3) * 1e16
    assert_allclose(scaler().fit_transform(column, targets), targets.mean(), atol=1e-12)


def test_such_a_column_does_not_drown_small_features():
    small = 1e-9 * X[:, :2]
    found = ALSCAL().fit(np.column_stack([small, rounded(np.full(12, 1e9))]))
    assert_allclose(found.dissimilarity_matrix_, cdist(small, small))
    with pytest.raises(ValueError, match=r"seuclidean.*\[2\]"):
        ALSCAL(metric="seuclidean").fit(np.c_[small, rounded(np.full(12, 0.3))])


@pytest.mark.parametrize("form", [np.copy, sparse.csr_array])
@pytest.mark.parametrize(
    ("metric", "factor"),
    [
        ("euclidean", 1),
        ("manhattan", 1),
        ("nan_euclidean", 1),
        ("cosine", 3.7),
        ("correlation", 3.7),
    ],
)
def test_duplicates_are_exactly_zero_apart(metric, factor, form):
    rows = X * (X > 1.75)
    copies = rounded(factor * rows) * (rows > 0)
    cells = as_cells(form(np.vstack([rows, copies])), metric=metric)
    assert sorted(cells.index[cells == 0]) == [(12 + i, i) for i in range(12)]


@pytest.mark.parametrize("form", [np.copy, stored, LISTED["cells"]])
@pytest.mark.parametrize("noise", [1e-16, -1e-16, 3e-8])
def test_so_are_duplicates_in_a_matrix(form, noise):
    twice = [*range(12), 3]
    matrix = D[np.ix_(twice, twice)]
    matrix[3, 12] = matrix[12, 3] = noise
    assert as_cells(form(matrix), proximities=True).abs().min() == 0


def test_small_real_differences_stay():
    for matrix in (np.exp(40 * D), np.exp(-40 * D)):
        cells = as_cells(matrix)
        assert_array_equal(cells, matrix[tuple(cells.index.codes)])
    near = np.vstack([X, X[:1] + 1e-11])
    assert as_cells(near, metric="chebyshev").min() == pytest.approx(1e-11, rel=1e-3)
    far = ALSCAL().fit(X[:, :2] + 1e11).dissimilarity_matrix_
    assert_allclose(far, cdist(X[:, :2], X[:, :2]), atol=1e-4)


@pytest.mark.parametrize(("dtype", "factor"), [(np.float32, 1e8), (np.float64, 1e16)])
def test_an_outlier_does_not_make_the_other_rows_equal(dtype, factor):
    features = X[:, :3].astype(dtype)
    features[0] *= factor
    cells = as_cells(features, metric="euclidean")
    assert_allclose(cells, cdist(features, features)[tuple(cells.index.codes)])


@pytest.mark.parametrize("metric", ["cosine", "correlation", "canberra", "braycurtis"])
def test_small_rows_keep_their_direction(metric):
    features = X[:, :4].astype(np.float32)
    features[:3] *= 1e-9
    cells = as_cells(features, metric=metric)
    expected = cdist(features, features, metric)[tuple(cells.index.codes)]
    assert_allclose(cells, expected, rtol=1e-6)


def test_what_a_subtraction_leaves_of_zero_is_zero():
    features = np.vstack([X[:, :2], [[0, 1], [0.1 + 0.2 - 0.3, 1]]])
    assert as_cells(features, metric="euclidean")[13, 12] == 0
