"""Polynomials and splines against a general solver."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import BSpline

from sklearn_alsos.scaling import IntervalScaler, RatioScaler, SplineScaler
from sklearn_alsos.scaling._engine import Scaling
from sklearn_alsos.scaling._partitions import Observations, Partitions, Target
from tests.scaling.reference import PROCESSES, SEEDS, N, sample, solve


@SEEDS
@pytest.mark.parametrize("degree", [1, 2, 3])
@pytest.mark.parametrize(("kind", "lowest"), [(IntervalScaler, 0), (RatioScaler, 1)])
def test_polynomials(seed, degree, kind, lowest):
    x, y, w = sample(seed)
    basis = (x[:, None] / 5) ** np.arange(lowest, degree + 1)
    expected = solve(
        y, w, equal=[lambda z: z[:N] - basis @ z[N:]], extra=basis.shape[1]
    )
    assert_allclose(kind(degree).fit_transform(x, y, w), expected, atol=1e-4)


@SEEDS
@pytest.mark.parametrize(("kind", "intercept"), [(IntervalScaler, 1), (RatioScaler, 0)])
def test_continuous_lines(seed, kind, intercept):
    x, y, w = sample(seed)
    band = [
        lambda z: z[:N] - intercept * z[N] - z[N + 1] * (x - 0.5),
        lambda z: intercept * z[N] + z[N + 1] * (x + 0.5) - z[:N],
    ]
    found = kind(process="continuous").fit_transform(x, y, w)
    assert_allclose(found, solve(y, w, band, extra=2), atol=1e-3)


@SEEDS
def test_monotone_spline(seed):
    x, y, w = sample(seed, categories=N)
    knots = np.r_[[1, 1], np.linspace(1, N, 4), [N, N]]
    basis = BSpline.design_matrix(x, knots, 2).toarray()
    expected = solve(
        y, w, [lambda z: np.diff(z[N:])], [lambda z: z[:N] - basis @ z[N:]], 5
    )
    assert_allclose(SplineScaler().fit_transform(x, y, w), expected, atol=1e-4)


def test_the_band_of_a_falling_line_mirrors_that_of_a_rising_one():
    x, y, w = sample(0)
    scaler = IntervalScaler(process="continuous")
    assert_allclose(scaler.fit_transform(x, -y, w), -scaler.fit_transform(x, y, w))


@PROCESSES
@pytest.mark.parametrize("kind", [IntervalScaler, RatioScaler, SplineScaler])
def test_a_partition_with_one_category_gets_its_mean(kind, process):
    data = Observations(np.array([1.0, 4, 3, 3, 9, 20]), Partitions([2, 2, 2]))
    projected = Scaling([kind(process=process)] * 3, data).project(np.arange(6.0))
    assert_allclose(projected[2:4], 2.5)


def test_a_ratio_line_serves_negative_observations():
    assert_allclose(RatioScaler().fit([-4, -1], [8.0, 2]).transform([3]), [-6])


@pytest.mark.parametrize(
    ("target", "slope"), [(Target.FREE, -2), (Target.INCREASING, 0)]
)
def test_only_a_free_line_slopes_downward(target, slope):
    x = np.array([1.0, 3])
    scaling = Scaling([RatioScaler()], Observations(x, Partitions([2])), target)
    assert_allclose(scaling.project(-2 * x), slope * x)


@pytest.mark.parametrize(
    "scaler", [IntervalScaler(2), IntervalScaler(3), SplineScaler(2, n_knots=0)]
)
def test_a_continuous_process_undoes_rounding(scaler):
    exact = np.random.default_rng(0).uniform(0.5, 6.5, 60).clip(1, 6)
    scaler.set_params(process="continuous")
    assert_allclose(scaler.fit_transform(exact.round(), exact**2), exact**2, atol=1e-4)
