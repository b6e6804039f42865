"""One rule gives each partition its level, in every family of estimators."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import pdist, squareform
from sklearn.base import clone

from sklearn_alsos import ALSCAL, ALSCOMP3, MORALS, PRINCALS, SUMSCAL, Unfolding
from sklearn_alsos.datasets import make_proximities
from sklearn_alsos.exceptions import DataWarning
from sklearn_alsos.scaling import (
    IntervalScaler,
    OrdinalScaler,
    PartitionedScaler,
    RatioScaler,
    SplineScaler,
)
from sklearn_alsos.scaling._levels import per_partition, scalers_for

NAMES = ["a", "b", "c"]


@pytest.mark.parametrize(
    ("setting", "default", "expected"),
    [
        ("xyz", None, ["xyz"] * 3),
        ([3, 1, 2], None, [3, 1, 2]),
        ((3, 1, 2), 9, [3, 1, 2]),
        ({"c": 3, "a": 1, "b": 2}, None, [1, 2, 3]),
        ({"b": 2}, 9, [9, 2, 9]),
        ({"b": True}, False, [False, True, False]),
    ],
)
def test_each_form_gives_one_entry_per_name(setting, default, expected):
    assert per_partition(setting, NAMES, "size", default) == expected


@pytest.mark.parametrize(
    ("setting", "default", "message"),
    [
        ([1, 2], 9, "`size` has 2 entries, but the data have 3"),
        ([1, 2, 3, 4], 9, "`size` has 4 entries, but the data have 3"),
        ({"a": 1, "c": 3}, None, r"`size` has no entry for \['b'\]"),
        ({"a": 1, "B": 2}, 9, r"names \['B'\].* no entry for \['b', 'c'\]"),
    ],
)
def test_a_setting_that_does_not_match_is_refused(setting, default, message):
    with pytest.raises(ValueError, match=message):
        per_partition(setting, NAMES, "size", default)


def test_equal_levels_share_a_scaler_and_one_among_names_keeps_its_process():
    spline = SplineScaler(3)
    with pytest.warns(UserWarning, match=r"scalers of \[1, 3\] keep their own"):
        found = scalers_for(["ratio", spline, "ratio", spline], "continuous", range(4))
    assert found[0] is found[2]
    assert found[1] is found[3] is not spline
    assert repr(found[:2]) == repr([RatioScaler(process="continuous"), spline])


RATINGS = make_proximities(
    12, n_subjects=3, model="weighted", distortion="ratings", random_state=0
).data
ITEMS = np.random.default_rng(0).normal(size=(60, 5)).cumsum(axis=1).round()


@pytest.mark.parametrize("in_a_list", [False, True])
@pytest.mark.parametrize(
    ("estimator", "X", "n_partitions"),
    [
        (ALSCAL(metric="precomputed", n_init=1), RATINGS, 3),
        (SUMSCAL(), RATINGS, 3),
        (Unfolding(n_init=1, eps=1e-3), RATINGS[0, :8], 8),
        (ALSCOMP3(n_init=1), RATINGS, 3),
        (PRINCALS(1, eps=1e-3), ITEMS, 5),
    ],
    ids=lambda value: type(value).__name__,
)
def test_process_applies_to_a_given_scaler(estimator, X, n_partitions, in_a_list):
    def fit(level, process):
        model = clone(estimator).set_params(level=level, process=process)
        return model.fit_transform(X)

    scaler = OrdinalScaler()
    found = fit([scaler] * n_partitions if in_a_list else scaler, "continuous")
    assert_allclose(found, fit("ordinal", "continuous"))
    assert not np.allclose(found, fit("ordinal", "discrete"), atol=1e-3)
    assert_allclose(found, fit(OrdinalScaler(process="continuous"), "discrete"))
    assert scaler.process == "discrete"


def test_a_columns_own_process_applies_to_its_scaler_and_so_does_the_targets():
    def fit(level):
        model = MORALS(level={0: level}, process={0: "continuous"}, eps=1e-4)
        model.set_params(target_level=level, target_process="continuous")
        return model.fit(ITEMS[:, :2], ITEMS[:, 4]).coef_

    assert_allclose(fit(OrdinalScaler()), fit("ordinal"))


def test_a_metric_scaler_beside_metric_mds_false_is_reported():
    with pytest.warns(UserWarning, match="metric_mds=False has no effect"):
        ALSCAL(level=IntervalScaler(), metric_mds=False).fit(ITEMS)


@pytest.mark.parametrize("level", ["metric", 3, RatioScaler])
def test_an_unknown_level_is_refused(level):
    with pytest.raises(ValueError, match="A level is one of"):
        scalers_for([level], "discrete", ["a"])


rng = np.random.default_rng(0)
POINTS = rng.normal(size=(12, 2))
MATRICES = {
    name: squareform(pdist(POINTS * rng.uniform(0.5, 2, 2)) + rng.uniform(0, 0.2, 66))
    for name in NAMES
}
TABLE = pd.DataFrame(
    np.round(rng.normal(size=(80, 1)) + rng.normal(size=(80, 3)) / 2), columns=NAMES
)


def through_alscal(level):
    model = ALSCAL(level=level, metric="precomputed", eps=1e-3)
    return model.fit(MATRICES).scaler_.scalers_


def through_alscomp3(level):
    return ALSCOMP3(1, level=level, eps=1e-2, n_init=1).fit(MATRICES).scaler_.scalers_


def through_princals(level):
    return PRINCALS(1, level=level).fit(TABLE).scaler_.scalers_


def through_the_scaler(level):
    return PartitionedScaler(level, "column").fit(TABLE, TABLE["a"]).scalers_


ROUTES = pytest.mark.parametrize(
    "route", [through_alscal, through_alscomp3, through_princals, through_the_scaler]
)


@ROUTES
def test_a_dict_is_read_by_name_and_a_list_by_position(route):
    listed = route(["interval", SplineScaler(), "ordinal"])
    named = route({"c": "ordinal", "a": "interval", "b": SplineScaler()})
    assert list(map(type, named)) == [IntervalScaler, SplineScaler, OrdinalScaler]
    for first, second in zip(listed, named, strict=True):
        assert_allclose(first.quantifications_, second.quantifications_)


@ROUTES
def test_a_misspelt_key_is_refused_and_a_spare_one_reported(route):
    with pytest.raises(ValueError, match=r"names \['C'\].*no entry for \['c'\]"):
        route(dict.fromkeys("abC", "interval"))
    with pytest.warns(DataWarning, match=r"names \['d'\]"):
        assert len(route(dict.fromkeys("abcd", "interval"))) == 3
    with pytest.raises(ValueError, match="2 entries"):
        route(["interval"] * 2)


@pytest.mark.parametrize(
    ("route", "default"),
    [
        (through_alscal, RatioScaler),
        (through_alscomp3, IntervalScaler),
        (through_princals, IntervalScaler),
    ],
)
def test_a_dict_leaves_the_rest_to_the_estimators_default(route, default):
    assert list(map(type, route({"b": "ordinal"}))) == [default, OrdinalScaler, default]


def test_the_partitioned_scaler_has_no_default():
    with pytest.raises(ValueError, match=r"no entry for \['a', 'c'\]"):
        through_the_scaler({"b": "ordinal"})
