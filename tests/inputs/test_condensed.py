"""Condensed vectors are read in the order of `pdist`."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_series_equal
from scipy import sparse
from scipy.spatial.distance import pdist, squareform

from sklearn_alsos import ALSCAL, as_cells
from sklearn_alsos.exceptions import DataWarning
from sklearn_alsos.inference import jackknife

RNG = np.random.default_rng(3)
VECTORS = [pdist(RNG.normal(size=(7, 3))) for _ in range(3)]


def test_cells_are_those_of_the_square_form():
    matrices = [squareform(vector) for vector in VECTORS]
    assert_series_equal(as_cells(VECTORS[0].tolist()), as_cells(matrices[0]))
    assert_series_equal(as_cells(VECTORS), as_cells(matrices))


def test_inference_takes_them():
    model = ALSCAL(metric="precomputed")
    found, expected = (
        jackknife(model, X) for X in (VECTORS[0], squareform(VECTORS[0]))
    )
    assert_allclose(found.replicates, expected.replicates)


@pytest.mark.parametrize("length", [2, 20, 22])
def test_a_length_that_is_no_number_of_pairs(length):
    model = ALSCAL(metric="precomputed")
    with pytest.raises(ValueError, match=rf"X is a vector of {length}.*n\(n-1\)/2"):
        model.fit(np.ones(length))
    with pytest.raises(ValueError, match=f"cell_weight is a vector of {length}"):
        model.fit(VECTORS[0], cell_weight=np.ones(length))


def test_they_need_the_precomputed_metric():
    with pytest.raises(ValueError, match="condensed vector set metric='precomputed'"):
        ALSCAL().fit(VECTORS[0])


def test_as_many_vectors_as_pairs_could_be_the_rows_of_a_matrix():
    vectors = [pdist(RNG.normal(size=(4, 2))) for _ in range(6)]
    with pytest.warns(DataWarning, match=r"dict\(enumerate\(X\)\)"):
        assert as_cells(vectors, proximities=True).index.nlevels == 2
    assert as_cells(dict(enumerate(vectors))).index.levshape == (6, 4, 4)
    matrix = squareform(pdist(RNG.normal(size=(6, 2))))
    model = ALSCAL(metric="precomputed").fit(list(matrix))
    assert_array_equal(model.dissimilarity_matrix_, matrix)


def test_a_sparse_triangle_is_the_training_matrix_too():
    matrix = squareform(VECTORS[0])
    model = ALSCAL(metric="precomputed").fit(VECTORS[0])
    for half in (np.tril, np.triu):
        found = model.transform(sparse.csr_array(half(matrix)))
        assert_allclose(found, model.transform(sparse.csr_array(matrix)))
        assert_allclose(found, model.embedding_, atol=0.01)


def test_similarities_have_no_diagonal_of_zeros():
    vector = 9 - VECTORS[0]
    blank = np.where(np.eye(7), np.nan, squareform(vector))
    model = ALSCAL(metric="precomputed", similarity=True, level="interval").fit(vector)
    assert_array_equal(model.transform(vector), model.transform(blank))


@pytest.mark.parametrize("form", [squareform, as_cells, sparse.csr_array])
@pytest.mark.parametrize("n_subjects", [1, 2])
def test_max_pairs_draws_the_same_pairs_from_every_form(form, n_subjects):
    matrices = [squareform(pdist(RNG.normal(size=(20, 3)))) for _ in range(n_subjects)]
    model = ALSCAL(metric="precomputed", max_pairs=120)
    expected = model.fit_transform(matrices)
    found = model.fit_transform([form(matrix) for matrix in matrices])
    assert_allclose(found, expected, atol=1e-6)
