"""The fits of squared functions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

from sklearn_alsos.scaling import IntervalScaler, RatioScaler
from sklearn_alsos.scaling._engine import Scaling
from sklearn_alsos.scaling._partitions import Observations, Partitions, Target
from tests.scaling.reference import SEEDS, N, sample


@SEEDS
@pytest.mark.parametrize("trend", [1, -1])
def test_squared_line_is_global(seed, trend):
    x, y, w = sample(seed)
    targets = (y if trend > 0 else 7 - y) ** 2
    data = Observations(x, Partitions([N], w))
    found = Scaling([IntervalScaler()], data, Target.SQUARED_DISTANCE).project(targets)
    lowest = min(
        minimize(
            lambda c: w @ ((c[0] * (x - 1) + c[1]) ** 2 - targets) ** 2,
            start,
            bounds=[(0, None)] * 2,
        ).fun
        for start in ([1, 1], [0.1, 4], [3, 0])
    )
    assert w @ (found - targets) ** 2 == pytest.approx(lowest, rel=1e-6)


def squared(scaler, x, targets):
    data = Observations(x, Partitions([len(x)]))
    return Scaling([scaler], data, Target.SQUARED_DISTANCE).project(targets)


@pytest.mark.parametrize(
    ("intercept", "slope"), [(0, 0), (3, 0), (0, 2), (1e-3, 1), (1, 1e-3), (5, 7)]
)
def test_an_exact_squared_line_is_recovered(intercept, slope):
    x = np.array([0.0, 1, 2, 5])
    targets = (intercept + slope * x) ** 2
    assert_allclose(squared(IntervalScaler(), x, targets), targets, atol=1e-10)


def test_no_square_comes_closer_to_negative_targets_than_zero():
    x = np.arange(1.0, 6)
    for scaler in (IntervalScaler(), IntervalScaler(2), RatioScaler()):
        assert_allclose(squared(scaler, x, -x), 0)


@SEEDS
def test_a_squared_polynomial_is_stationary_on_wild_targets(seed):
    x = np.linspace(0, 1, 12)
    targets = np.random.default_rng(seed).exponential(size=12) ** 2
    fitted = squared(IntervalScaler(2), x, targets)
    basis = np.vander(x, 3)
    start = basis @ np.linalg.lstsq(basis, np.sqrt(targets), rcond=None)[0]
    assert np.linalg.norm(fitted - targets) < np.linalg.norm(start**2 - targets)
    assert fitted @ (fitted - targets) == pytest.approx(0, abs=1e-5 * targets @ targets)
