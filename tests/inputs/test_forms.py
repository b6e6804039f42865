"""The same data in every form give every estimator and method the same answer."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn.base import clone

import sklearn_alsos as alsos
from sklearn_alsos import scaling
from tests.inputs.forms import DENSE, HALVES, LABEL_COLUMN, LISTED, SPARSE, VECTORS

RNG = np.random.default_rng(0)
N = 9
POINTS = RNG.normal(size=(N, 2))


def noisy_distances(weights):
    noise = np.triu(RNG.uniform(0.9, 1.1, (N, N)), 1)
    matrix = cdist(POINTS * weights, POINTS * weights) * (noise + noise.T)
    matrix[2, 5] = matrix[5, 2] = np.nan
    return matrix


SQUARES = np.array([noisy_distances(w) for w in ([1, 1], [2, 1], [1, 3])])
PAIR_WEIGHTS = 1 + cdist(*[RNG.normal(size=(N, 1))] * 2)
FEATURES = RNG.normal(size=(2, 12, 3)) * [3, 2, 1] + 1
RECTANGLE = cdist(RNG.normal(size=(12, 2)), POINTS[:7]) * RNG.uniform(0.9, 1.1, (12, 7))
RECTANGLE[3, 4] = np.nan
THREE_WAY = np.einsum("kr,ir,jr->kij", *(RNG.normal(size=(n, 2)) for n in (4, 6, 5)))
THREE_WAY += 0.05 * RNG.normal(size=THREE_WAY.shape)
THREE_WAY[1, 2, 3] = np.nan
COMPLETE = np.clip(np.round(RNG.normal(size=(40, 1)) + RNG.normal(size=(40, 5))), -2, 2)
TABLE = np.where(RNG.random(COMPLETE.shape) < 0.05, np.nan, COMPLETE)
TARGETS = COMPLETE[:, :2] + COMPLETE[:, 2:4] + RNG.normal(size=(40, 2))
ROW_WEIGHTS = RNG.uniform(0.5, 2, 40)


def each(form, stack, container=list):
    """Give each subject's matrix the form, in a list or a dict."""
    members = [form(matrix) for matrix in stack]
    return members if container is list else dict(zip("pqrs", members, strict=False))


def weighted_fit(model, write, X, weights):
    output = model.fit_transform(write(X), cell_weight=write(weights))
    return [output, model.predict()]


def new_data(model, write, X, weights):
    model.fit(write(X))
    return [model.transform(write(X)), model.score(write(X)), model.predict(write(X))]


def table_methods(model, write, X, y):
    targets = () if y is None else (write(y) if y.ndim == 2 else y,)
    model.fit(write(X), *targets)
    methods = [m for m in ("transform", "quantify", "predict") if hasattr(model, m)]
    found = [getattr(model, method)(write(X)) for method in methods]
    return [*found, model.score(write(X), *targets)]


def target_methods(model, write, X, y):
    model.fit(X, write(y))
    weights = {} if isinstance(model, alsos.CANALS) else {"sample_weight": ROW_WEIGHTS}
    weights = {key: write(value) for key, value in weights.items()}
    return [model.predict(X), model.score(X, write(y), **weights)]


def scaler_methods(model, write, X, y):
    weights = np.abs(y) + 0.5
    weights = weights[:, 0] if y.shape[1:] == (1,) else write(weights)
    fitted = model.fit_transform(write(X), write(y), weights)
    return [fitted, model.transform(write(X)), model.inverse_transform(write(y))]


def given_start(model, write, X, start):
    return [model.fit_transform(X, init=write(start))]


def given_loadings(model, write, X, loadings):
    model.set_params(init={"column_loadings": write(loadings)}, fixed="column_loadings")
    weights = model.fit_transform(X)
    return [weights, model.inverse_transform(write(weights))]


@dataclass(frozen=True)
class Case:
    estimator: object
    calls: Callable
    X: np.ndarray
    other: np.ndarray | None
    forms: dict
    container: type | None = None

    def answers(self, form):
        def write(values):
            if self.container is None or values.ndim < 3:
                return form(values)
            return each(form, values, self.container)

        return self.calls(clone(self.estimator), write, self.X, self.other)


def only(*names):
    forms = DENSE | LABEL_COLUMN | SPARSE | LISTED | HALVES
    return {name: forms[name] for name in names}


ALSCAL = alsos.ALSCAL(metric="precomputed", level="interval", eps=1e-10)
INDSCAL = clone(ALSCAL).set_params(model="weighted")
FEATURE_MAP = alsos.ALSCAL(metric="manhattan", eps=1e-10)
UNFOLDING = alsos.Unfolding(level="ratio", conditionality="matrix")
ALSCOMP3 = alsos.ALSCOMP3(n_init=1)
FLAT = clone(ALSCOMP3).set_params(matrix_shape=(6, 5))
# The cases that only fit take each form through the search over starts.
ONE_MAP = clone(ALSCAL).set_params(n_init=1)
ONE_INDSCAL = clone(INDSCAL).set_params(n_init=1)
ONE_UNFOLDING = clone(UNFOLDING).set_params(n_init=1)
MATRICES = DENSE | LABEL_COLUMN
# The adapters are shared, so the slower estimators take one form of each kind.
FEW = only("masked", "pandas nullable", "polars", "arrow with labels")
FEW_SPARSE = only("csr 64", "dok")
FEW_LISTED = only("cells", "long polars")
FEW_SQUARE = FEW | FEW_SPARSE | FEW_LISTED | only("upper", "condensed")
FEW_TABLES = only("list", "masked", "pandas arrow", "polars", "arrow")

CASES = {
    "ALSCAL fit": Case(
        ALSCAL,
        weighted_fit,
        SQUARES[0],
        PAIR_WEIGHTS,
        MATRICES | SPARSE | LISTED | HALVES,
    ),
    "ALSCAL new objects": Case(ONE_MAP, new_data, SQUARES[0], None, MATRICES | HALVES),
    "ALSCAL new sparse objects": Case(ONE_MAP, new_data, SQUARES[0], None, SPARSE),
    "ALSCAL init": Case(ALSCAL, given_start, SQUARES[0], POINTS, MATRICES),
    "ALSCAL features": Case(FEATURE_MAP, new_data, FEATURES[0], None, MATRICES),
    "ALSCAL sparse features": Case(FEATURE_MAP, new_data, FEATURES[0], None, SPARSE),
    "ALSCAL diagonals": Case(
        FEATURE_MAP, new_data, FEATURES[0], None, {"dia": sparse.dia_array}
    ),
    "ALSCAL subjects' features": Case(
        FEATURE_MAP, new_data, FEATURES, None, FEW | FEW_SPARSE, dict
    ),
    "INDSCAL fit": Case(INDSCAL, weighted_fit, SQUARES, PAIR_WEIGHTS, FEW_SQUARE, dict),
    "INDSCAL new objects": Case(
        ONE_INDSCAL, new_data, SQUARES, None, FEW | FEW_SPARSE | only("condensed"), list
    ),
    "SUMSCAL fit": Case(
        alsos.SUMSCAL(), weighted_fit, SQUARES, PAIR_WEIGHTS, FEW_SQUARE, list
    ),
    "SUMSCAL new subjects": Case(
        alsos.SUMSCAL(samples="subjects"),
        new_data,
        SQUARES,
        None,
        FEW | FEW_SPARSE | only("lower", "condensed"),
        dict,
    ),
    "SUMSCAL new sparse objects": Case(
        alsos.SUMSCAL(), new_data, SQUARES, None, SPARSE, list
    ),
    "Unfolding fit": Case(
        UNFOLDING, weighted_fit, RECTANGLE, 1 + RECTANGLE, FEW | FEW_SPARSE | FEW_LISTED
    ),
    "Unfolding new rows": Case(
        ONE_UNFOLDING, new_data, RECTANGLE, None, FEW | FEW_SPARSE
    ),
    "ALSCOMP3 fit": Case(
        ALSCOMP3,
        weighted_fit,
        THREE_WAY,
        1 + THREE_WAY**2,
        FEW | FEW_SPARSE | FEW_LISTED,
        dict,
    ),
    "ALSCOMP3 new subjects": Case(
        ALSCOMP3, new_data, THREE_WAY, None, FEW | FEW_SPARSE, list
    ),
    "ALSCOMP3 flat": Case(
        FLAT, new_data, THREE_WAY.reshape(4, 30), None, FEW | FEW_SPARSE
    ),
    "ALSCOMP3 init": Case(ALSCOMP3, given_loadings, THREE_WAY, POINTS[:5], FEW),
    "MORALS": Case(
        alsos.MORALS(level="ordinal"), table_methods, TABLE, TARGETS[:, 0], DENSE
    ),
    "MORALS sparse": Case(
        alsos.MORALS(), table_methods, COMPLETE, TARGETS[:, 0], SPARSE
    ),
    "MORALS target": Case(
        alsos.MORALS(), target_methods, TABLE, TARGETS[:, 0], VECTORS
    ),
    "ADDALS": Case(alsos.ADDALS(), table_methods, TABLE, TARGETS[:, 0], FEW_TABLES),
    "WADDALS": Case(
        alsos.WADDALS(subject=0, level="interval"),
        table_methods,
        np.column_stack([np.arange(40.0) % 2, TABLE]),
        TARGETS[:, 0],
        FEW_TABLES,
    ),
    "CANALS": Case(alsos.CANALS(), table_methods, TABLE, TARGETS, DENSE),
    "CANALS target": Case(
        alsos.CANALS(), target_methods, TABLE, TARGETS[:, 0], VECTORS
    ),
    "PRINCALS": Case(alsos.PRINCALS(), table_methods, TABLE, None, FEW_TABLES),
    "HOMALS": Case(alsos.HOMALS(), table_methods, TABLE, None, FEW_TABLES),
    "FACTALS": Case(alsos.FACTALS(1), table_methods, TABLE, None, FEW_TABLES),
}
for level in ("Nominal", "Ordinal", "Spline", "Interval", "Ratio"):
    scaler = getattr(scaling, f"{level}Scaler")()
    CASES[level] = Case(
        scaler, scaler_methods, TABLE[:, 0] + 3, TARGETS[:, 0] + 9, VECTORS
    )
CASES["Ordinal column"] = Case(
    scaling.OrdinalScaler(), scaler_methods, TABLE[:, :1], TARGETS[:, :1], DENSE
)
for conditionality, forms in (("column", DENSE), ("row", FEW_TABLES)):
    scaler = scaling.PartitionedScaler("ordinal", conditionality)
    CASES[f"by {conditionality}"] = Case(
        scaler, scaler_methods, TABLE[:7], COMPLETE[7:14], forms
    )
CASES["by matrix"] = Case(
    scaling.PartitionedScaler("interval"),
    scaler_methods,
    THREE_WAY,
    np.nan_to_num(THREE_WAY) ** 3,
    FEW_TABLES,
    dict,
)


@cache
def from_arrays(name):
    case = CASES[name]
    return case.calls(clone(case.estimator), np.copy, case.X, case.other)


@pytest.mark.parametrize(
    ("name", "form"), [(name, form) for name in CASES for form in CASES[name].forms]
)
def test_the_form_never_changes_the_answer(name, form):
    case = CASES[name]
    answers = case.answers(case.forms[form])
    for found, expected in zip(answers, from_arrays(name), strict=True):
        assert np.shape(found) == np.shape(expected)
        assert_allclose(found, expected, atol=1e-6)
