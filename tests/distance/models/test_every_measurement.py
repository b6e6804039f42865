"""The further models minimise the defined loss, whatever the measurement."""

from itertools import product

import numpy as np
import pytest

from sklearn_alsos import ALSCAL, Unfolding
from tests.distance.definitions import Definition, fitted_squares, stacked
from tests.distance.planted import plant

SETTINGS = {
    "city block": {"model": "weighted", "minkowski_p": 1},
    "oblique": {"model": "oblique"},
    "constrained": {"constraint": "linear", "external_level": "ordinal"},
    "unfolding": {"model": "asymmetric"},
}
MEASUREMENTS = [
    *product(["ratio", "interval", "nominal"], ["discrete"], ["matrix"]),
    ("ordinal", "continuous", "unconditional"),
    ("ordinal", "discrete", "row"),
]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(("level", "process", "conditionality"), MEASUREMENTS)
@pytest.mark.parametrize("name", SETTINGS)
def test_a_fit_with_holes_and_weights_is_no_worse_than_the_truth(
    name, level, process, conditionality
):
    settings = SETTINGS[name]
    case = plant(
        settings.get("model", "euclidean"),
        10,
        1 if name == "unfolding" else 4,
        columns=9 if name == "unfolding" else None,
        p=settings.get("minkowski_p", 2),
        noise=0.05,
        missing=0.1,
        categories=8,
    )
    estimator = Unfolding() if name == "unfolding" else ALSCAL(metric="precomputed")
    estimator.set_params(
        level=level,
        process=process,
        conditionality=conditionality,
        n_init=1,
        eps=1e-4,
        **settings,
    )
    known = (
        {"external": case.truth["embedding"] ** 3} if "constraint" in settings else {}
    )
    fit = estimator.fit(case.data, cell_weight=case.weights, **known)

    definition = Definition(fit, case.data, case.weights)
    loss = definition.loss(fitted_squares(fit))
    assert fit.sstress_history_[-1] == pytest.approx(loss, rel=1e-6)
    assert loss < definition.loss(stacked(case.distances) ** 2)
    assert np.isfinite(fit.transform(case.data[..., :2, :] * 1.01)).all()
    assert fit.summary().figures["rsq"] == fit.rsq_
