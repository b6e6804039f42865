"""Every input form gives the map; bad input gives an error or a warning."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn.datasets import load_iris
from sklearn.exceptions import ConvergenceWarning, NotFittedError
from sklearn.metrics import pairwise_distances

from sklearn_alsos import ALSCAL, as_cells
from sklearn_alsos.datasets import make_proximities
from sklearn_alsos.exceptions import DataWarning, DegeneracyWarning
from tests.helpers import disparity

EXACT = make_proximities(15, random_state=0)
D = make_proximities(15, noise=0.2, random_state=0).data
NAMES = list("abcdefghijklmno")
FRAME = pd.DataFrame(D, NAMES, NAMES)
LEVELS = ["ratio", "interval", "ordinal"]


def fit(data, cell_weight=None, **params):
    return ALSCAL(metric="precomputed", **params).fit(data, cell_weight=cell_weight)


@cache
def plain_fit(level, loss="sstress"):
    return fit(D, level=level, loss=loss)


def changed(value, rows=0, columns=1, data=D):
    data = data.copy()
    data[rows, columns] = data[columns, rows] = value
    return data


@pytest.mark.parametrize(
    "form",
    [
        np.tril(D),
        np.triu(D),
        np.where(np.tri(15), D, np.nan),
        D + 9e-7 * np.eye(15) - 1e-6 * np.eye(15),
        D.astype(np.float32) * (1 + np.float32(1e-7) * np.tri(15, dtype=np.float32)),
        D.tolist(),
        FRAME,
        FRAME[NAMES[::-1]],
        FRAME.astype("Float64"),
        [D, D],
        {"x": FRAME, "y": FRAME.iloc[::-1, ::-1]},
        as_cells(FRAME),
        as_cells(FRAME.stack().rename_axis(["row", "col"]).reset_index(name="value")),
        sparse.csr_matrix(D),
        sparse.coo_array(np.tril(D)),
    ],
    ids=lambda form: type(form).__name__,
)
def test_every_form_gives_the_same_map(form):
    assert_allclose(fit(form).embedding_, plain_fit("ratio").embedding_, atol=1e-4)


@pytest.mark.parametrize("seed", range(10))
def test_exact_distances_with_holes_give_the_exact_map(seed):
    truth = make_proximities(15, missing=0.2, random_state=seed)
    holes = np.isnan(truth.data)
    corrupt = np.where(holes, 1e9, truth.data)
    for model in (
        fit(truth.data),
        fit(np.ma.array(corrupt, mask=holes)),
        fit(corrupt, 1.0 * ~holes),
    ):
        assert_allclose(model.predict(), truth.distances, atol=1e-6)


@pytest.mark.parametrize("level", LEVELS)
def test_weights(level):
    plain = fit(D, level=level)
    assert_array_equal(
        fit(D, np.ones(D.shape), level=level).embedding_, plain.embedding_
    )
    heavy = fit(D, changed(1e3, data=np.ones(D.shape)), level=level)
    gaps = [
        abs(m.disparities_[0, 1] - np.linalg.norm(m.embedding_[0] - m.embedding_[1]))
        for m in (heavy, plain)
    ]
    assert gaps[0] < gaps[1] / 3


# Kruskal's stress parts duplicates if their transformed zero is positive.
@pytest.mark.parametrize(
    ("level", "loss"), [("ratio", "stress"), *[(level, "sstress") for level in LEVELS]]
)
def test_duplicates_coincide(level, loss):
    twice = [*range(15), 3]
    points = fit(D[np.ix_(twice, twice)], level=level, loss=loss).embedding_
    assert_allclose(points[3], points[15], atol=1e-5)


def test_zero_is_a_dissimilarity():
    assert fit(changed(0, data=EXACT.data)).sstress_ > 1e-3


@pytest.mark.parametrize("level", LEVELS)
def test_excess_dimensions_and_negative_eigenvalues(level):
    assert fit(EXACT.data, n_components=3, level=level).sstress_ < 1e-6
    assert np.isfinite(fit(EXACT.data**3, n_components=3, level=level).embedding_).all()


@pytest.mark.parametrize("metric", ["euclidean", "manhattan", "cosine", "seuclidean"])
@pytest.mark.parametrize("level", ["ratio", "ordinal"])
def test_features_equal_their_distances(metric, level):
    X = load_iris().data[50:]
    expected = fit(pairwise_distances(X, metric=metric), level=level).embedding_
    assert_allclose(
        ALSCAL(metric=metric, level=level).fit_transform(X), expected, atol=1e-6
    )


@pytest.mark.parametrize("loss", ["sstress", "stress"])
@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize("unit", [1e-100, 3.7, 1e100])
@settings(max_examples=3)
@given(order=st.permutations(range(15)))
def test_units_and_order_do_not_matter(level, unit, order, loss):
    expected = plain_fit(level, loss)
    found = fit(unit * D[np.ix_(order, order)], level=level, loss=loss)
    scale = unit if level == "ratio" else 1
    assert_allclose(found.embedding_ / scale, expected.embedding_[order], atol=1e-6)
    assert [found.rsq_, found.sstress_] == pytest.approx(
        [expected.rsq_, expected.sstress_]
    )


def test_inputs_are_left_alone_and_labels_come_back():
    data, weights = np.tril(changed(np.nan)), np.ones(D.shape)
    data.flags.writeable = weights.flags.writeable = False
    model = fit({"x": pd.DataFrame(data, NAMES, NAMES)}, weights)
    assert (model.object_names_.tolist(), model.subject_names_.tolist()) == (
        NAMES,
        ["x"],
    )


def test_similarities_are_subtracted_from_the_diagonal():
    for form in (10 - D, as_cells(10 - D)):
        assert_allclose(
            fit(form, similarity=True).embedding_, fit(D).embedding_, atol=1e-4
        )


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (changed(np.inf), "infinity"),
        (changed(-1), "similarity=True.*level"),
        (changed(-1, data=changed(np.nan, 2, 3)), "similarity=True.*level"),
        (np.ones((2, 6, 6)), "constant"),
        (np.zeros((6, 6)), "constant"),
        ([D, np.ones(D.shape)], r"subject\(s\) \[1\] are constant"),
        (changed(np.nan, 4, slice(None)), r"No observations for object\(s\) \[4\]"),
        ([D, D * np.nan], r"No observations for subject"),
        (changed(np.nan, slice(5), slice(5, None)), "do not connect"),
        (FRAME.rename(columns={"a": "z"}), "labels disagree"),
        ([FRAME, FRAME.iloc[1:, 1:]], "labels disagree"),
        (D[:, :4], "square"),
    ],
)
def test_errors(data, message):
    model = ALSCAL(metric="precomputed")
    with pytest.raises(ValueError, match=message):
        model.fit(data)
    with pytest.raises(NotFittedError):
        model.transform(D)


def test_failed_refit_keeps_the_earlier_fit():
    model = fit(D)
    with pytest.raises(ValueError, match="constant"):
        model.fit(np.zeros((6, 6)))
    assert model.n_features_in_ == len(model.transform(D)) == 15


CLUMPS = (
    np.random.default_rng(0).normal(size=(18, 8)) + 30 * np.eye(8)[np.arange(18) % 3]
)


@pytest.mark.parametrize(
    ("data", "params", "category", "message"),
    [
        (D, {"max_iter": 1}, ConvergenceWarning, "max_iter"),
        (cdist(CLUMPS, CLUMPS), {"level": "ordinal"}, DegeneracyWarning, "collapsed"),
        (D, {"level": "nominal"}, DataWarning, "distinct"),
        (D[:5, :5], {"n_components": 3}, DataWarning, "too few"),
        (10 - D, {}, DataWarning, "similarity=True"),
        (np.where(np.eye(15), np.nan, 10 - D), {}, DataWarning, "similarity=True"),
        (D, {"model": "weighted"}, DegeneracyWarning, "axes"),
    ],
)
def test_warnings(data, params, category, message):
    with pytest.warns(category, match=message):
        fit(data, **params)


def test_square_features_warn():
    with pytest.warns(DataWarning, match="precomputed"):
        ALSCAL().fit(D)


@pytest.mark.parametrize("metric", ["euclidean", "chebyshev", "precomputed"])
def test_max_pairs(metric):
    truth = make_proximities(400, random_state=0)
    model = ALSCAL(level="ordinal", metric=metric, max_pairs=8000)
    data = truth.data if metric == "precomputed" else truth.embedding
    model.fit(data)
    assert np.isfinite(model.disparities_).sum() == 400 + 2 * 8000
    full = ALSCAL(level="ordinal", metric=metric).fit_transform(data)
    assert disparity(full, model.embedding_) < (0.1 if metric == "chebyshev" else 0.01)


def test_absent_sparse_entries_are_missing():
    truth = make_proximities(400, missing=0.93, random_state=0)
    model = fit(sparse.csr_array(np.nan_to_num(truth.data)))
    assert disparity(truth.embedding, model.embedding_) < 1e-5
