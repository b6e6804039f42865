"""`set_output` gives the same numbers as a frame, whatever the form of the input."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.spatial.distance import cdist, pdist
from sklearn import config_context
from sklearn.base import clone

import sklearn_alsos as alsos
from sklearn_alsos import scaling
from tests.helpers import overfitted
from tests.inputs.forms import arrow_table, frame, long_table, names, polars_frame

RNG = np.random.default_rng(7)
POINTS = RNG.normal(size=(8, 2))
STACK = {
    key: frame(cdist(POINTS * w, POINTS * w))
    for key, w in zip("pq", ([1, 1], [1, 2]), strict=True)
}
D = STACK["p"].to_numpy()
TABLE = np.round(RNG.normal(size=(30, 1)) + RNG.normal(size=(30, 4))).clip(-1, 1)
Y = TABLE.sum(axis=1) + RNG.normal(size=30)
OBJECTS = names(8)
ROWS = names(30, "r")
PRECOMPUTED = alsos.ALSCAL(metric="precomputed")
UNFOLDING = alsos.Unfolding(level="ratio", conditionality="matrix")
BY_COLUMN = scaling.PartitionedScaler("ordinal", "column")

#: An estimator, its X and y, and the index that pandas output should have.
CASES = [
    (alsos.ALSCAL(), arrow_table(POINTS), None, range(8)),
    (alsos.ALSCAL(), sparse.csr_array(POINTS), None, range(8)),
    (PRECOMPUTED, frame(D), None, OBJECTS),
    (PRECOMPUTED, polars_frame(D), None, None),
    (PRECOMPUTED, pd.Series(pdist(POINTS)), None, range(8)),
    (PRECOMPUTED, alsos.as_cells(D), None, range(8)),
    (PRECOMPUTED, long_table(D), None, OBJECTS),
    (PRECOMPUTED, STACK, None, OBJECTS),
    (alsos.SUMSCAL(samples="subjects"), STACK, None, list("pq")),
    (alsos.SUMSCAL(samples="subjects"), alsos.as_cells(STACK), None, list("pq")),
    (UNFOLDING, frame(D[:, :6]), None, names(8, "r")),
    (alsos.ALSCOMP3(1), STACK, None, list("pq")),
    (alsos.ALSCOMP3(1), np.array([D, D**2]), None, range(2)),
    (alsos.PRINCALS(), frame(TABLE), None, ROWS),
    (alsos.HOMALS(), polars_frame(TABLE), None, range(30)),
    (alsos.FACTALS(1), arrow_table(TABLE), None, range(30)),
    (scaling.OrdinalScaler(), TABLE[:, 0], Y, range(30)),
    (scaling.NominalScaler(), frame(TABLE)["c01"], Y, ROWS),
    (scaling.SplineScaler(), pl.Series("a", Y), Y**3, range(30)),
    (scaling.IntervalScaler(), polars_frame(TABLE[:, :1]), Y, range(30)),
    (scaling.RatioScaler(), frame(TABLE[:, :1] + 2), Y + 9, ROWS),
    (BY_COLUMN, frame(TABLE), Y, ROWS),
    (BY_COLUMN, arrow_table(TABLE), Y, range(30)),
    (scaling.PartitionedScaler("ordinal"), frame(TABLE)["c01"], Y, ROWS),
    (
        scaling.PartitionedScaler("ordinal"),
        STACK,
        np.array([D, D]),
        [(key, name) for key in "pq" for name in OBJECTS],
    ),
]


@pytest.mark.parametrize("library", [pd, pl], ids=lambda module: module.__name__)
@pytest.mark.parametrize(("estimator", "X", "y", "index"), CASES)
@overfitted
def test_frames_hold_the_same_numbers(estimator, X, y, index, library):
    plain = clone(estimator)
    expected = [plain.fit_transform(X, y), plain.transform(X)]
    chosen = clone(estimator).set_output(transform=library.__name__)
    found = [chosen.fit_transform(X, y), chosen.transform(X)]
    with config_context(transform_output=library.__name__):
        found += [plain.fit_transform(X, y), plain.transform(X)]
    for result, values in zip(found, 2 * expected, strict=True):
        assert isinstance(result, library.DataFrame)
        assert list(result.columns) == plain.get_feature_names_out().tolist()
        assert_allclose(result.to_numpy().ravel(), values.ravel())
        if library is pd and index is not None:
            assert result.index.tolist() == list(index)


@pytest.mark.parametrize("library", [pd, pl], ids=lambda module: module.__name__)
def test_canals_wraps_the_first_set_and_still_predicts_arrays(library):
    X, y = polars_frame(TABLE[:, :2]), TABLE[:, 2:]
    plain = alsos.CANALS().fit(X, y)
    with config_context(transform_output=library.__name__):
        model = alsos.CANALS().fit(X, y)
        assert isinstance(model.transform(X, y)[0], library.DataFrame)
        found = model.score(X, y), model.predict(X)
    assert found[0] == plain.score(X, y)
    assert_allclose(found[1], plain.predict(X))


def test_weights_come_back_from_a_frame_by_name():
    model = alsos.ALSCOMP3(2, n_init=1).set_output(transform="pandas")
    weights = model.fit_transform(np.einsum("kr,ir,jr->kij", POINTS, POINTS, POINTS**2))
    expected = model.inverse_transform(weights.to_numpy())
    assert_allclose(model.inverse_transform(weights.iloc[:, ::-1]), expected)
