"""Property fitting is multiple regression with its F test."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.cluster import KMeans
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LinearRegression

from sklearn_alsos import ALSCAL, ALSCOMP3, SUMSCAL, Unfolding
from sklearn_alsos.inference import property_fit
from tests.inference.refits import (
    COMPLETE,
    PREFERENCES,
    PROFILES,
    labelled,
    proximities,
)

NAMES = list("abcdefghi")
MODEL = ALSCAL(3, metric="precomputed").fit(
    labelled(proximities("euclidean", 3), NAMES, NAMES)
)


def regression(points, values):
    known = ~np.isnan(values)
    x, y = points[known], values[known]
    line = LinearRegression().fit(x, y)
    rsq = line.score(x, y)
    n, r = x.shape
    f = (rsq / r) / ((1 - rsq) / (n - r - 1))
    return [*line.coef_ / np.linalg.norm(line.coef_), rsq, stats.f.sf(f, r, n - r - 1)]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("estimator", "X", "attribute"),
    [
        (ALSCAL(3, metric="precomputed"), proximities(n_components=3), "embedding_"),
        (SUMSCAL(), COMPLETE, "embedding_"),
        (Unfolding(level="ratio", max_iter=5), PREFERENCES, "column_embedding_"),
        (ALSCOMP3(n_init=1), PROFILES, "column_loadings_"),
    ],
)
def test_each_property_is_regressed_on_the_objects_that_have_it(
    estimator, X, attribute
):
    points = getattr(estimator.fit(X), attribute)
    n, r = points.shape
    values = np.random.default_rng(0).normal(size=(n, 3)) * [1, 300, 0.01] + [0, 9, -5]
    values[2, 1] = values[[0, 4], 2] = np.nan
    table = property_fit(estimator, pd.DataFrame(values, columns=list("uvw")))
    assert table.index.tolist() == list("uvw")
    assert table.columns.tolist() == [*range(1, r + 1), "rsq", "pvalue"]
    assert_allclose(table, [regression(points, column) for column in values.T])


def test_in_one_dimension_it_is_a_simple_regression_by_label():
    frame = pd.DataFrame(COMPLETE[0], NAMES, NAMES)
    model = ALSCAL(1, metric="precomputed").fit(frame)
    values = pd.Series(np.arange(9.0), NAMES)
    expected = stats.linregress(model.embedding_[:, 0], values)
    assert_allclose(
        property_fit(model, values[::-1]).iloc[0],
        [np.sign(expected.slope), expected.rvalue**2, expected.pvalue],
    )


@pytest.mark.filterwarnings("ignore")
def test_the_items_of_a_joint_map_are_found_by_label():
    items = list("abcdef")
    data = labelled(PREFERENCES, range(7), items)
    model = Unfolding(level="ratio", max_iter=5).fit(data)
    values = pd.Series([3.0, 1, 4, 1, 5, 9], items)
    expected = regression(model.column_embedding_, values.to_numpy())
    assert_allclose(property_fit(model, values.sort_values()), [expected])


def test_planted_directions_come_back_with_a_perfect_fit():
    directions = np.random.default_rng(0).normal(size=(20, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    table = property_fit(MODEL, 7 * MODEL.embedding_ @ directions.T + 100)
    assert_allclose(table[[1, 2, 3]], directions)
    assert_allclose(table[["rsq", "pvalue"]], [[1, 0]] * 20, atol=1e-12)
    assert table["rsq"].max() <= 1


def test_on_noise_the_p_values_are_uniform():
    table = property_fit(MODEL, np.random.default_rng(0).normal(size=(9, 500)))
    assert stats.kstest(table["pvalue"], "uniform").pvalue > 0.05


def test_nullable_and_boolean_columns_count_as_numbers():
    counts = pd.array([1, 5, None, 2, 8, 3, 3, 0, 4], "Int64")
    flags = np.arange(9) % 2 == 0
    table = property_fit(MODEL, pd.DataFrame({"count": counts, "flag": flags}))
    columns = [counts.to_numpy(float, na_value=np.nan), 1.0 * flags]
    assert_allclose(table, [regression(MODEL.embedding_, y) for y in columns])


def test_a_property_needs_one_value_more_than_the_regression_has_coefficients():
    values = np.array([1.0, 4, 2, 8, 5, np.nan, np.nan, np.nan, np.nan])
    expected = regression(MODEL.embedding_, values)
    assert_allclose(property_fit(MODEL, values), [expected])
    values[4] = np.nan
    with pytest.raises(ValueError, match=r"'size' .* too few values"):
        property_fit(MODEL, {"size": values})


def test_unusable_input_is_refused():
    with pytest.raises(ValueError, match="'size' is constant"):
        property_fit(MODEL, {"size": [2.0] * 8 + [np.nan]})
    with pytest.raises(ValueError, match="each of the 9 objects"):
        property_fit(MODEL, np.arange(8.0))
    with pytest.raises(ValueError, match="'z'"):
        property_fit(MODEL, pd.Series(np.arange(9.0), [*NAMES[:8], "z"]))
    with pytest.raises(NotFittedError):
        property_fit(ALSCAL(), np.arange(9.0))
    with pytest.raises(TypeError, match="Pass a fitted ALSCAL"):
        property_fit(KMeans(2, n_init=1, random_state=0).fit(COMPLETE[0]), range(9))
