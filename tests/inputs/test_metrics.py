"""Metrics give scikit-learn's values, and say where they are undefined."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn.metrics import pairwise_distances
from sklearn.metrics.pairwise import _VALID_METRICS

from sklearn_alsos import ALSCAL, SUMSCAL, as_cells
from sklearn_alsos._inputs.proximities import _pair_keys
from sklearn_alsos.exceptions import DataWarning
from tests.inputs.forms import names, wide_indices

RNG = np.random.default_rng(5)
N = 14
COUNTS = RNG.uniform(0.1, 1, (N + 3, 40)) * (RNG.random((N + 3, 40)) < 0.3)
NARROW = RNG.normal(size=(N + 3, 3)) * [0.5, 0.2, 0.1]
#: scikit-learn still lists wminkowski, which SciPy has removed.
NAMED = sorted(set(_VALID_METRICS) - {"wminkowski"})


def lopsided(a, b, power=1):
    """A callable that depends on the order of its arguments, dense or sparse."""
    return abs(a - b).sum() ** power + 0.1 * a.sum()


METRICS = [
    *[(metric, {}) for metric in NAMED],
    ("minkowski", {"p": 3, "w": RNG.random(40)}),
    ("euclidean", {"squared": True}),
    ("nan_euclidean", {"missing_values": 0}),
    ("seuclidean", {"V": np.array([1.0, 2.0, 5.0])}),
    ("mahalanobis", {"VI": np.diag([1.0, 2.0, 5.0]) + 0.5}),
    ("manhattan", {"n_jobs": 1}),
    (lopsided, {"power": 2}),
]


def features_for(metric):
    if metric == "haversine":
        return NARROW[:, :2]
    return NARROW if metric in ("seuclidean", "mahalanobis") else COUNTS


def derived(X, metric, **params):
    """Return the full matrix of dissimilarities that a fit would see."""
    cells = as_cells(X, metric=metric, metric_params=params or None)
    rows, columns = cells.index.codes
    matrix = np.where(np.eye(X.shape[0]), 0, np.nan)
    matrix[rows, columns] = matrix[columns, rows] = cells
    return matrix


def labelled(X):
    return pd.DataFrame(X, names(len(X), "site"), names(X.shape[1], "x"))


@pytest.mark.filterwarnings("ignore:Data was converted to boolean")
@pytest.mark.filterwarnings("ignore:The sokalmichener metric")
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("form", [np.copy, sparse.csc_matrix, wide_indices])
@pytest.mark.parametrize(("metric", "params"), METRICS)
def test_values_are_those_of_scikit_learn(metric, params, form):
    X, new = np.split(features_for(metric), [N])
    expected = pairwise_distances(X, metric=metric, **params)
    np.fill_diagonal(expected, 0)
    assert_allclose(derived(form(X), metric, **params), expected, atol=1e-12)

    model = ALSCAL(metric=metric, metric_params=params, max_pairs=60, max_iter=1)
    sampled = model.fit(form(X)).summary()["cells"]
    rows, columns = (sampled.index.get_level_values(k) for k in (-2, -1))
    assert_allclose(sampled["observation"], expected[rows, columns], atol=1e-12)

    # What a metric estimates comes from the training rows alone.
    estimated = {
        "seuclidean": {"V": X.var(axis=0, ddof=1)},
        "mahalanobis": {"VI": np.linalg.pinv(np.cov(X.T))},
    }
    own = params or estimated.get(metric, {})
    proximities = pairwise_distances(new, X, metric=metric, **own)
    (found,) = model._new_rows(form(new)).blocks()
    assert_allclose(found[0], proximities, atol=1e-12)


@pytest.mark.parametrize("metric", ["mahalanobis", "cosine", "dice"])
def test_new_rows_are_placed_as_by_their_precomputed_values(metric):
    X, new = np.split(features_for(metric), [N])
    if metric == "dice":
        known = cdist(np.vstack([X, new]) > 0, X > 0, metric)
    else:
        params = {"VI": np.linalg.inv(np.cov(X.T))} if metric == "mahalanobis" else {}
        known = cdist(np.vstack([X, new]), X, metric, **params)
    expected = ALSCAL(3, metric="precomputed").fit(known[:N]).predict(known[N:])
    model = pickle.loads(pickle.dumps(ALSCAL(3, metric=metric).fit(X)))
    for form in (np.copy, sparse.coo_array):
        assert_allclose(model.predict(form(new)), expected, atol=1e-4)


def test_mahalanobis_ignores_units_and_origins():
    X = NARROW * [3e8, 1e-7, 1] + [1e9, 1e-6, 0]
    expected = pairwise_distances(NARROW, metric="mahalanobis")
    assert_allclose(derived(X, "mahalanobis"), expected, atol=1e-9)


@pytest.mark.parametrize("extra", [np.full(N + 3, 0.3), NARROW[:, 0] * 1e6])
def test_mahalanobis_names_a_column_that_adds_nothing(extra):
    X = labelled(np.column_stack([NARROW, extra]))
    with pytest.warns(DataWarning, match=r"mahalanobis.*singular.*\['x0[03]'\]"):
        found = derived(X, "mahalanobis")
    assert_allclose(found, pairwise_distances(NARROW, metric="mahalanobis"), atol=1e-9)


def test_callables_get_the_type_that_was_given():
    def differing_bits(a, b):
        return (a ^ b).sum()

    presences = COUNTS > 0
    expected = cdist(presences, presences, "cityblock")
    assert_array_equal(derived(presences, differing_bits), expected)
    assert_array_equal(derived(presences.astype(np.uint8), differing_bits), expected)
    assert_array_equal(derived(presences, lambda a, b: abs(a - b).sum()), expected)


def changed(X, where, value):
    X = X.copy()
    X[where] = value
    return labelled(X)


@pytest.mark.parametrize(
    ("metric", "X", "culprit"),
    [
        ("braycurtis", changed(COUNTS, [3, 13], 0), "site03.*site13"),
        ("dice", changed(COUNTS, [3, 13], 0), "site03.*site13"),
        ("braycurtis", changed(COUNTS, 13, -COUNTS[3]), "site03.*site13"),
        ("correlation", changed(COUNTS, 13, [0.3, 0.1 + 0.2] * 20), "site13"),
        ("seuclidean", changed(NARROW, (..., 1), 0), "column.*x01"),
        ("mahalanobis", labelled(COUNTS), "covariance"),
    ],
)
def test_errors_name_the_metric_and_the_culprit(metric, X, culprit):
    for estimator in (ALSCAL(), ALSCAL(level="ordinal"), SUMSCAL()):
        with pytest.raises(ValueError, match=f"{metric}.*{culprit}"):
            estimator.set_params(metric=metric).fit(X)


def test_errors_name_the_new_row():
    X = labelled(COUNTS)
    new = changed(COUNTS, 16, 1.0).iloc[N:]
    with pytest.raises(ValueError, match=r"correlation.*site16"):
        ALSCAL(metric="correlation").fit(X).transform(new)
    new = changed(COUNTS, 16, -COUNTS[2]).iloc[N:]
    with pytest.raises(ValueError, match=r"braycurtis.*site16.*site02"):
        ALSCAL(metric="braycurtis").fit(X).transform(new)


def test_one_empty_row_has_a_dissimilarity_to_all_others():
    X = changed(COUNTS, 13, 0)
    model = ALSCAL(metric="braycurtis").fit(X)
    assert_array_equal(np.delete(model.dissimilarity_matrix_[13], 13), 1)
    assert_allclose(model.transform(X), model.embedding_, atol=0.01)


def test_a_zero_row_under_cosine_is_named():
    X = changed(COUNTS, 13, 0)
    with pytest.warns(DataWarning, match=r"cosine.*site13"):
        found = derived(X, "cosine")
    expected = pairwise_distances(X.to_numpy(), metric="cosine")
    assert_allclose(found, expected, atol=1e-12)


@pytest.mark.parametrize("estimator", [ALSCAL, SUMSCAL])
def test_a_named_metric_is_no_similarity(estimator):
    with pytest.warns(DataWarning) as caught:
        estimator(1, metric="cosine", similarity=True, eps=1e-3).fit(COUNTS)
    assert "metric='cosine' gives distances" in str(caught[0].message)


def test_pairs_are_numbered_in_64_bits():
    first, second = np.array([[49_999], [70_000]], dtype=np.int32)
    assert _pair_keys(first, second, 80_000).item() == 70_000 * 80_000 + 49_999


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_sampling_copes_with_32_bit_permutations():
    class Narrow(np.random.Generator):
        def permutation(self, x):
            return super().permutation(x).astype(np.int32)

    X = RNG.normal(size=(47_000, 2))
    data = ALSCAL()._proximities(X)
    expected = data.sample(50_000, np.random.default_rng(0))
    found = data.sample(50_000, Narrow(np.random.PCG64(0)))
    assert_array_equal([found.row, found.column], [expected.row, expected.column])
    assert_allclose(found.values, np.hypot(*(X[found.row] - X[found.column]).T))


def test_an_inverse_covariance_of_none_is_estimated():
    model = ALSCAL(metric="mahalanobis", metric_params={"VI": None}).fit(NARROW)
    expected = pairwise_distances(NARROW, metric="mahalanobis")
    assert_allclose(model.dissimilarity_matrix_, expected)


@pytest.mark.parametrize("given", [np.eye(2), np.eye(4), np.full((3, 3), np.nan)])
def test_an_inverse_covariance_must_suit_the_features(given):
    with pytest.raises(ValueError, match=r"VI.*each of the 3 features"):
        ALSCAL(metric="mahalanobis", metric_params={"VI": given}).fit(NARROW)


def test_an_outlier_leaves_the_other_nan_euclidean_distances_alone():
    features = np.c_[NARROW, np.full(len(NARROW), np.nan)]
    features[0, 0] = 99_999_999
    features[1, 1] = np.nan
    cells = as_cells(features, metric="nan_euclidean")
    expected = pairwise_distances(features, metric="nan_euclidean")
    others = cells[cells.index.codes[1] > 0]
    assert_allclose(others, expected[tuple(others.index.codes)])
