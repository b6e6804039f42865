"""The published algorithm's move of one point."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import minimize

from sklearn_alsos.distance._solvers.coordinates import minimize_quartic, move_point


@given(st.floats(0.1, 9), *[st.floats(-9, 9)] * 3)
def test_quartic_minimum_is_global(a, b, c, d):
    curve = np.poly1d([a, b, c, d, 0])
    lowest = curve(curve.deriv().roots.real).min()
    assert curve(minimize_quartic(a, b, c, d)) == pytest.approx(
        lowest, rel=1e-7, abs=1e-7
    )


def test_a_point_moves_to_the_weighted_least_squares_minimum():
    rng = np.random.default_rng(0)
    u = rng.normal(size=(30, 3))
    roots = np.eye(3) + 0.3 * rng.normal(size=(30, 3, 3))
    metrics = roots @ roots.transpose(0, 2, 1)
    weights = rng.uniform(0.1, 1, 30)

    def squared(move):
        return np.einsum("ca,cab,cb->c", u + move, metrics, u + move)

    targets = squared(np.array([0.5, -0.3, 0.2])) + 0.3 * rng.normal(size=30)
    best = minimize(lambda x: weights @ (squared(x) - targets) ** 2, np.zeros(3)).x
    assert_allclose(move_point(u, metrics, targets, weights, 1e-10), best, atol=1e-6)
