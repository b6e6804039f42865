"""The shortcut for long monotone regressions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import isotonic_regression as scipy_regression
from sklearn.isotonic import isotonic_regression

from sklearn_alsos.scaling import OrdinalScaler
from sklearn_alsos.scaling._cones.isotonic import _possible_breaks
from tests.scaling.reference import sample


@pytest.mark.parametrize("noise", [0, 0.001, 1])
def test_long_monotone_regression_agrees_with_scikit_learn(noise):
    x, y, _ = sample(0, n=200_000, categories=200_000)
    y, order = np.sin(x / 9000) + x / 20_000 + noise * (y - x), np.argsort(x)
    assert_allclose(
        OrdinalScaler().fit_transform(x, y)[order], isotonic_regression(y[order])
    )


@given(
    st.integers(0, 10**6),
    st.sampled_from([-1, 0, 0.01, 1, 100]),
    st.sampled_from([0, 2, 12]),
    st.sampled_from([0, -1e4]),
)
def test_ruling_out_breaks_changes_no_regression(seed, trend, digits, offset):
    rng = np.random.default_rng(seed)
    x = np.linspace(0, 1, rng.integers(20_000, 40_000))
    errors = rng.standard_t(3, len(x)) * rng.uniform(size=len(x)) ** 4
    y = offset + np.round(trend * (x + np.sin(40 * x) / 30) + errors, digits)
    expected = scipy_regression(y).x
    assert_allclose(OrdinalScaler().fit_transform(x, y), expected, rtol=0, atol=1e-8)


def test_a_long_regression_keeps_its_weights():
    x, y, w = sample(0, n=25_000, categories=25_000)
    order = np.argsort(x)
    expected = scipy_regression(y[order], weights=w[order]).x
    assert_allclose(OrdinalScaler().fit_transform(x, y, w)[order], expected)


def test_nearly_all_breaks_are_ruled_out_in_noisy_data():
    y = np.linspace(0, 1, 40_000) + np.random.default_rng(0).normal(size=40_000)
    breaks = _possible_breaks(y)
    assert set(scipy_regression(y).blocks[:-1]) <= set(breaks)
    assert len(breaks) < 0.05 * len(y)
