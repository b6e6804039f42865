"""scikit-learn's estimator checks, away from the default settings.

Each level, process, conditionality, loss, solver and model of an estimator occurs at
least once, here or in its defaults, which are checked beside that estimator's tests.
Few iterations, and often one dimension, are enough for checks of the interface.
"""

import pytest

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
    ALSCOMP3(level="ordinal", n_init=1),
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


def name(estimator):
    return "".join(repr(estimator).split())


@pytest.mark.parametrize("estimator", PASSING, ids=name)
def test_every_check_passes(estimator):
    assert failed_checks(estimator) == {}
