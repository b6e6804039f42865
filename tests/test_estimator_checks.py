"""scikit-learn's estimator checks, away from the default settings.

Each level, process, conditionality, loss, solver and model of an estimator occurs at
least once, here or in its defaults, which are checked beside that estimator's tests.
Few iterations, and often one dimension, are enough for checks of the interface.
"""

import pytest
from sklearn.base import clone
from sklearn.utils.estimator_checks import check_transformer_general

from sklearn_alsos import (
    ADDALS,
    ALSCAL,
    ALSCOMP3,
    CANALS,
    FACTALS,
    HOMALS,
    MORALS,
    PRINCALS,
    SUMSCAL,
    WADDALS,
    Unfolding,
)
from sklearn_alsos.scaling import SplineScaler
from tests.helpers import failed_checks

# The checks fit tiny random tables, about which the estimators rightly warn.
pytestmark = pytest.mark.filterwarnings("ignore")

CONTINUOUS = {"process": "continuous"}
UNCONDITIONAL = {"conditionality": "unconditional"}
BY_ROW = {"conditionality": "row"}

# The predictors' level and process, and the target's.
REGRESSIONS = [
    ("nominal", "continuous", "ratio", "discrete"),
    ("ordinal", "discrete", "nominal", "continuous"),
    ("ratio", "discrete", "ordinal", "discrete"),
]

PASSING = [
    ALSCAL(
        level="ordinal",
        model="generalized",
        loss="stress",
        formula=2,
        max_iter=20,
        **CONTINUOUS,
    ),
    ALSCAL(1, model="weighted", solver="als", eps=1e-4, **UNCONDITIONAL),
    ALSCAL(1, level="nominal", solver="lbfgs", max_iter=3),
    ALSCAL(level=SplineScaler(), metric="precomputed", max_iter=30),
    ALSCAL(1, level="interval", n_init=1, max_iter=3, **BY_ROW),
    ALSCAL(1, model="asymmetric", n_init=1, max_iter=3),
    ALSCAL(1, model="asymmetric_weighted", n_init=1, max_iter=3),
    SUMSCAL(level="ordinal", metric="euclidean", max_iter=5, **UNCONDITIONAL),
    SUMSCAL(level="interval", refine=True, max_iter=2, **BY_ROW),
    SUMSCAL(1, level="nominal", max_iter=1, **CONTINUOUS),
    Unfolding(1, level="nominal", loss="sstress", max_iter=3, **CONTINUOUS),
    Unfolding(1, level="ratio", conditionality="matrix", n_init=1, max_iter=3),
    Unfolding(
        1, level="interval", model="weighted", formula=2, max_iter=3, **UNCONDITIONAL
    ),
    ALSCOMP3(level="ratio", model="tucker", n_init=1, max_iter=30, **UNCONDITIONAL),
    ALSCOMP3(
        level="nominal",
        model="replicated",
        n_init=1,
        max_iter=2,
        **CONTINUOUS,
        **BY_ROW,
    ),
    ALSCOMP3(model="generalized", n_init=1, max_iter=5),
    HOMALS(1),
    PRINCALS(level="nominal", multiple=True, n_init=1, max_iter=10),
    PRINCALS(level="ordinal", n_init=2, max_iter=5, **CONTINUOUS),
    PRINCALS(level="ratio"),
    FACTALS(level="nominal", max_iter=5),
    FACTALS(level="ordinal", max_iter=5, **CONTINUOUS),
    FACTALS(level="ratio", max_iter=5),
    ADDALS(level="interval", target_level="interval", max_iter=5),
    WADDALS(level="interval", target_level="interval", max_iter=5),
    *(
        kind(
            level=level,
            process=process,
            target_level=target_level,
            target_process=target_process,
            max_iter=2,
        )
        for kind in (MORALS, ADDALS, WADDALS, CANALS)
        for level, process, target_level, target_process in REGRESSIONS
    ),
]

OWN_SCALING = "transform rescales a subject afresh, and stops elsewhere than the fit"

# On the training data, their `transform` does not give what `fit_transform` gave.
TRANSFORM_DIFFERS = [
    (ALSCOMP3(level="ordinal", n_init=1), OWN_SCALING),
]
TRANSFORM_CHECKS = {"check_transformer_general", "check_transformer_data_not_an_array"}


def name(estimator):
    return "".join(repr(estimator).split())


@pytest.mark.parametrize("estimator", PASSING, ids=name)
def test_every_check_passes(estimator):
    assert failed_checks(estimator) == {}


@pytest.mark.parametrize("estimator", [e for e, _ in TRANSFORM_DIFFERS], ids=name)
def test_every_check_passes_but_the_agreement_of_transform_with_fit(estimator):
    failures = failed_checks(clone(estimator).set_params(n_components=1, max_iter=1))
    assert set(failures) <= TRANSFORM_CHECKS
    for error in failures.values():
        assert "fit_transform and transform outcomes not consistent" in str(error)


@pytest.mark.parametrize(
    "estimator",
    [
        pytest.param(
            estimator,
            marks=pytest.mark.xfail(reason=reason, raises=AssertionError, strict=True),
        )
        for estimator, reason in TRANSFORM_DIFFERS
    ],
    ids=name,
)
def test_transform_agrees_with_fit(estimator):
    check_transformer_general(type(estimator).__name__, estimator)
