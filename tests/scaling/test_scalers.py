"""The scalers for one variable, on examples that can be checked by hand."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.exceptions import NotFittedError

from sklearn_alsos.scaling import (
    IntervalScaler,
    NominalScaler,
    OrdinalScaler,
    RatioScaler,
    SplineScaler,
)


@pytest.mark.parametrize(
    ("scaler", "expected"),
    [
        (NominalScaler(), [4, 4, 4, np.nan]),
        (OrdinalScaler(), [2, 3, 6, np.nan]),
        (SplineScaler(1, n_knots=0), [2, 3, 6, np.nan]),
        (IntervalScaler(), [0, 3, 18, np.nan]),
        (RatioScaler(), [0, 3, 18, np.nan]),
    ],
)
def test_rule_for_new_observations(scaler, expected):
    scaler.fit([1, 2, np.nan, 3], [2.0, 4.0, 99.0, 6.0])
    assert_allclose(scaler.transform([0, 1.5, 9, np.nan]), expected, atol=1e-9)
    assert_allclose(scaler.inverse_transform([[2.0], [6.0]]), [[1], [3]])
    assert_allclose(scaler.categories_, [1, 2, 3])
    assert_allclose(scaler.quantifications_, [2, 4, 6])


def test_ordered_categoricals_keep_their_order():
    x = pd.Categorical(["low", "high", "mid"], ["low", "mid", "high"], ordered=True)
    scaler = OrdinalScaler().fit(x, [1.0, 2.0, 6.0])
    assert_allclose(scaler.transform(["mid", "high", "low", "other"]), [4, 4, 1, 3])
    assert scaler.inverse_transform([1.0]).tolist() == ["low"]


def test_continuous_process_gives_intervals():
    scaler = OrdinalScaler(process="continuous").fit([1, 1, 2, 2], [0.0, 4.0, 2.0, 9.0])
    assert_allclose(scaler.intervals_, [[0, 3], [3, 9]])


@pytest.mark.parametrize(
    ("scaler", "x", "y", "message"),
    [
        (OrdinalScaler(), ["a", "b"], [1, 2], "no order"),
        (IntervalScaler(), ["a", "b"], [1, 2], "needs numbers"),
        (RatioScaler(), [1, np.inf], [1, 2], "infinity"),
        (RatioScaler(), [1, 2], [1, np.nan], "NaN"),
        (RatioScaler(), [1, 2], [1], "one target"),
        (RatioScaler(), [[1, 2]], [1], "PartitionedScaler"),
        (OrdinalScaler(order=[(1, 2), (2, 1)]), [1, 2], [1, 2], "cycle"),
        (OrdinalScaler(order=["x", "y"]), [1, 2], [1, 2], "names no category"),
        (OrdinalScaler(bounds={1: (5, 6), 2: (0, 1)}), [1, 2], [1, 2], "Widen"),
    ],
)
def test_bad_input(scaler, x, y, message):
    with pytest.raises(ValueError, match=message):
        scaler.fit(x, y)
    with pytest.raises(NotFittedError):
        scaler.transform([1])


@pytest.mark.parametrize(
    ("scaler", "expected"),
    [
        (NominalScaler(), {"process": "discrete", "bounds": None}),
        (OrdinalScaler(), {"process": "discrete", "bounds": None, "order": None}),
        (IntervalScaler(), {"process": "discrete", "degree": 1}),
        (RatioScaler(), {"process": "discrete", "degree": 1}),
        (SplineScaler(), {"process": "discrete", "degree": 2, "n_knots": 2}),
    ],
)
def test_defaults(scaler, expected):
    assert scaler.get_params() == expected


def test_the_highest_degree_passes_through_seven_points():
    y = [3.0, 1, 4, 1, 5, 9, 2]
    assert_allclose(IntervalScaler(6).fit_transform(np.arange(7), y), y, atol=1e-5)


def test_numbers_in_an_order_of_their_own_keep_it():
    x = pd.Categorical([1, 2, 3], [3, 1, 2], ordered=True)
    assert_allclose(OrdinalScaler().fit_transform(x, [2.0, 9, 4]), [3, 9, 3])
