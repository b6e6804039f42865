"""Cells remember the features that they were derived from."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn.model_selection import GridSearchCV

from sklearn_alsos import ALSCAL, SUMSCAL, as_cells
from sklearn_alsos.exceptions import DataWarning

RNG = np.random.default_rng(0)
X, NEW = np.split(RNG.normal(size=(24, 4)) * [3, 2, 1, 1], [20])


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array, pd.DataFrame])
@pytest.mark.parametrize("metric", ["euclidean", "cityblock", "seuclidean"])
def test_a_search_on_the_cells_of_features_places_features(metric, form):
    cells = as_cells(form(X), metric=metric)
    model = ALSCAL(n_init=1, eps=1e-12)
    search = GridSearchCV(model, {"n_components": [2]}, cv=2).fit(cells)
    search = pickle.loads(pickle.dumps(search))
    direct = ALSCAL(metric=metric, n_init=1, eps=1e-12).fit(X)
    assert_allclose(search.transform(form(NEW)), direct.transform(NEW), atol=1e-4)
    assert search.score(form(NEW)) == pytest.approx(direct.score(NEW), abs=1e-5)


def test_only_the_fitted_objects_and_subjects_count_and_names_align():
    scales = np.random.default_rng(1).uniform(0.3, 2, (3, 1, 4))
    frames = {
        k: pd.DataFrame(X * s, columns=list("abcd"))
        for k, s in zip("pqr", scales, strict=True)
    }
    cells = as_cells(frames, metric="euclidean")
    kept = [k != "p" and 3 not in pair for k, *pair in cells.index]
    model = SUMSCAL().fit(as_cells(cells[kept]))
    new = {
        k: pd.DataFrame(NEW * s, columns=list("abcd"))
        for k, s in zip("qr", scales[1:], strict=True)
    }
    proximities = [cdist(NEW * s, np.delete(X, 3, axis=0) * s) for s in scales[1:]]
    swapped = {k: own[list("dcba")] for k, own in reversed(new.items())}
    assert_allclose(model.transform(swapped), model.transform(proximities))


def test_changed_cells_no_longer_stand_for_their_features():
    model = ALSCAL().fit(as_cells(X, metric="euclidean") ** 2)
    with pytest.raises(ValueError, match="cells were changed"):
        model.transform(NEW)
    assert model.transform(cdist(NEW, X) ** 2).shape == (4, 2)


def test_as_many_features_as_objects_need_their_names():
    square = pd.DataFrame(
        np.abs(np.random.default_rng(1).normal(size=(8, 8))), columns=list("abcdefgh")
    )
    model = ALSCAL().fit(as_cells(square, metric="euclidean"))
    with pytest.warns(DataWarning, match="read as proximities"):
        expected = model.transform(cdist(square, square))
    assert_allclose(model.transform(square), expected)


def test_such_cells_can_still_be_stored(tmp_path):
    cells = as_cells(X, metric="euclidean")
    cells.reset_index().to_parquet(tmp_path / "cells.parquet")
    assert ALSCAL().fit(
        pd.read_parquet(tmp_path / "cells.parquet").set_index(["row", "col"])["value"]
    ).rsq_ == pytest.approx(ALSCAL().fit(X).rsq_, abs=1e-4)
    anonymous = as_cells(X, metric=lambda a, b: np.linalg.norm(a - b))
    assert_allclose(pickle.loads(pickle.dumps(anonymous)), cells)
