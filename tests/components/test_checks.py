"""Each refusal and warning, on both sides of its threshold."""

import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq
from scipy.stats import kurtosis, norm

from sklearn_alsos import ALSCOMP3
from sklearn_alsos.components import _checks
from sklearn_alsos.exceptions import DataWarning, DegeneracyWarning
from sklearn_alsos.scaling import OrdinalScaler
from tests.components.definitions import COMPLETE, CONDITIONALITIES, PLAIN, planted

QUICK = {"n_init": 1, "eps": 1e-3}


def labelled(data):
    return {
        subject: pd.DataFrame(matrix, list("ABCDE"), list("abcdefghijkl"))
        for subject, matrix in zip("uvwxyz", data, strict=True)
    }


@pytest.mark.parametrize("position", [0, -1])
@pytest.mark.parametrize(
    ("axis", "mode", "labels"),
    [(0, "subject", "uz"), (1, "row", "AE"), (2, "column", "al")],
)
def test_an_unobserved_subject_row_or_column_is_named(axis, mode, labels, position):
    data = COMPLETE.copy()
    own = np.moveaxis(data, axis, 0)[position]
    own[:] = np.nan
    with pytest.raises(ValueError, match=rf"{mode}\(s\) \['{labels[position]}'\]"):
        ALSCOMP3(**QUICK, **PLAIN).fit(labelled(data))
    own[0, 0] = 1
    model = ALSCOMP3(1, **QUICK, **PLAIN).fit(labelled(data))
    assert labels[position] in getattr(model, f"{mode}_names_")


@pytest.mark.parametrize("conditionality", CONDITIONALITIES)
def test_data_without_variance_in_any_partition_are_refused(conditionality):
    shape = {"matrix": (6, 1, 1), "row": (6, 5, 1), "unconditional": (1, 1, 1)}
    data = np.random.default_rng(0).random(shape[conditionality]) * np.ones((6, 5, 12))
    with pytest.raises(ValueError, match=r"constant within every.*n_features=60"):
        ALSCOMP3(conditionality=conditionality).fit(data)


def test_only_a_subject_that_is_constant_in_all_its_partitions_is_named():
    data = COMPLETE.copy()
    data[2, 1:] = np.arange(4)[:, None]
    ALSCOMP3(conditionality="row", **QUICK).fit(data)
    data[2, 0] = 7
    ALSCOMP3(conditionality="matrix", **QUICK).fit(data)
    with pytest.warns(DataWarning, match=r"subject\(s\) \['w'\] are constant"):
        ALSCOMP3(conditionality="row", **QUICK).fit(labelled(data))
    data[2] = 7
    ALSCOMP3(conditionality="unconditional", **QUICK).fit(data)


@pytest.mark.parametrize("level", ["ratio", "interval"])
def test_a_constant_row_counts_as_unexplained_and_an_absent_one_not_at_all(level):
    data = planted()[0]
    data[1, 2] = 0.1
    data[3, 0] = np.nan
    model = ALSCOMP3(level=level, conditionality="row", n_init=1).fit(data)
    assert model.stress_**2 == pytest.approx(1 / 29, abs=1e-6)
    assert model.rsq_ == pytest.approx(28 / 29, abs=1e-6)
    assert model.scaler_.scalers_[15] is None


@pytest.mark.parametrize(("congruence", "warns"), [(-0.86, True), (-0.84, False)])
@pytest.mark.parametrize("name", ["weighted", "generalized"])
def test_components_that_cancel_warn_below_a_triple_congruence_of_minus_85(
    name, congruence, warns
):
    cosine = np.cbrt(congruence)
    pair = np.array([[1, cosine], [0, np.sqrt(1 - cosine**2)], [0, 0]]) * [2, 3]
    data = np.einsum("kr,ir,jr->kij", pair, pair, pair)
    with warnings.catch_warnings(record=True, action="always") as caught:
        ALSCOMP3(model=name, n_init=1, **PLAIN).fit(data)
    found = [w.category for w in caught if "cancel" in str(w.message)]
    assert found == [DegeneracyWarning] * (warns and name == "weighted")


def test_a_model_of_zeros_warns_and_a_tiny_one_does_not():
    data, _, rows, columns = planted(rank=1)
    init = {"row_loadings": 1e-9 * rows, "column_loadings": columns}
    model = ALSCOMP3(1, positive_weights=True, init=init, fixed=list(init), **PLAIN)
    assert model.fit(data).rsq_ == pytest.approx(1)
    with pytest.warns(DegeneracyWarning, match="0 in every cell"):
        model.fit(-data)
    assert model.rsq_ == 0


@pytest.mark.parametrize(("n_spiked", "warns"), [(2, False), (3, True)])
def test_collapse_warns_once_it_takes_over_a_quarter_of_the_partitions(n_spiked, warns):
    rng = np.random.default_rng(0)
    rows = np.column_stack([rng.normal(size=9), np.eye(9)[0] + 0.01 * rng.random(9)])
    columns = np.column_stack([rng.normal(size=9), np.eye(9)[0] + 0.01 * rng.random(9)])
    weights = np.eye(2)[(np.arange(8) < n_spiked).astype(int)]
    data = np.einsum("kr,ir,jr->kij", weights, rows, columns)
    init = {"row_loadings": rows, "column_loadings": columns}
    # At a metric level the spikes are the data's own, and no fault of the fit.
    ALSCOMP3(init=init, fixed=list(init)).fit(data)
    with warnings.catch_warnings(record=True, action="always") as caught:
        ALSCOMP3(level="ordinal", init=init, fixed=list(init), eps=1e-6).fit(data)
    found = [w.category for w in caught if "collapsed" in str(w.message)]
    assert found == [DegeneracyWarning] * warns


def test_a_scaler_with_bounds_is_refused():
    with pytest.raises(ValueError, match="`bounds` have no unit"):
        ALSCOMP3(level=OrdinalScaler(bounds=(1, 2))).fit(COMPLETE)


def test_a_message_names_the_first_five_offenders():
    data = np.concatenate([COMPLETE, np.full(COMPLETE.shape, np.nan)])
    with pytest.raises(ValueError, match=r"subject\(s\) \[6, 7, 8, 9, 10\]\."):
        ALSCOMP3().fit(data)


@pytest.mark.parametrize(("times", "warns"), [(4.9, False), (5.1, True)])
def test_collapse_means_five_times_the_kurtosis_of_normal_scores(times, warns):
    scores = norm.ppf((np.arange(40) + 0.5) / 40)

    def spiked(last):
        return np.append(scores[:-1], last)

    target = times * kurtosis(scores, fisher=False)
    last = brentq(lambda x: kurtosis(spiked(x), fisher=False) - target, 3, 100)
    init = {"column_loadings": spiked(last)[:, None]}
    model = ALSCOMP3(1, level="ordinal", init=init, fixed="column_loadings")
    with warnings.catch_warnings(record=True, action="always") as caught:
        model.fit(np.array([scores, 2 * scores]))
    assert [w.category for w in caught] == [DegeneracyWarning] * warns


@pytest.mark.parametrize("level", ["interval", "ordinal"])
def test_the_memory_asked_for_is_near_the_peak_of_a_fit(level, monkeypatch):
    asked = []
    monkeypatch.setattr(_checks, "require_memory", lambda size, *_: asked.append(size))
    data = planted((20, 40, 50), noise=0.2)[0]
    tracemalloc.start()
    try:
        ALSCOMP3(level=level, n_init=1, eps=0.1).fit(data)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert 0.8 * peak < asked[0] < 2 * peak
