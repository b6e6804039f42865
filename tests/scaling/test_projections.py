"""Every projection against SciPy's general constrained solver."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.interpolate import BSpline
from scipy.optimize import isotonic_regression as scipy_regression
from scipy.optimize import minimize

from sklearn_alsos.scaling import (
    IntervalScaler,
    NominalScaler,
    OrdinalScaler,
    RatioScaler,
    SplineScaler,
)
from sklearn_alsos.scaling._engine import Scaling, normalize
from sklearn_alsos.scaling._partitions import Observations, Partitions, Target

N = 14
SEEDS = pytest.mark.parametrize("seed", range(4))
PROCESSES = pytest.mark.parametrize("process", ["discrete", "continuous"])
CONES = [
    NominalScaler(),
    OrdinalScaler(),
    OrdinalScaler(process="continuous"),
    IntervalScaler(),
    IntervalScaler(2),
    IntervalScaler(process="continuous"),
    RatioScaler(),
    RatioScaler(2),
    SplineScaler(),
]


def sample(seed, n=N, categories=5):
    rng = np.random.default_rng(seed)
    x = rng.permutation(np.arange(n) % categories + 1.0)
    return x, x + 1.5 * rng.normal(size=n), rng.uniform(0.2, 2, n)


def solve(y, w, at_least=(), equal=(), extra=0):
    """Minimise over z, the first len(y) variables, under linear constraints."""
    constraints = [{"type": "ineq", "fun": f} for f in at_least]
    constraints += [{"type": "eq", "fun": f} for f in equal]
    found = minimize(
        lambda z: w @ (z[: len(y)] - y) ** 2,
        np.zeros(len(y) + extra),
        constraints=constraints,
        method="SLSQP",
        options={"ftol": 1e-12, "maxiter": 500},
    )
    return found.x[: len(y)]


def gaps(pairs):
    return [lambda z, i=i, j=j: z[j] - z[i] for i, j in pairs]


def ties(x, process):
    groups = [np.flatnonzero(x == value) for value in set(x)] * (process == "discrete")
    return gaps(pair for group in groups for pair in pairwise(group))


def ordered(x, pairs):
    return gaps(
        (i, j)
        for a, b in pairs
        for i in np.flatnonzero(x == a)
        for j in np.flatnonzero(x == b)
    )


@SEEDS
@PROCESSES
@pytest.mark.parametrize("categories", [4, 11, N])
def test_ordinal(seed, process, categories):
    x, y, w = sample(seed, categories=categories)
    expected = solve(y, w, ordered(x, pairwise(np.unique(x))), ties(x, process))
    assert_allclose(
        OrdinalScaler(process=process).fit_transform(x, y, w), expected, atol=1e-4
    )


@SEEDS
@PROCESSES
def test_nominal(seed, process):
    x, y, w = sample(seed)
    x = x * 3 % 5
    by_mean = sorted(set(x), key=lambda c: np.average(y[x == c], weights=w[x == c]))
    order = ordered(x, pairwise(by_mean)) if process == "continuous" else ()
    expected = solve(y, w, order, ties(x, process))
    assert_allclose(
        NominalScaler(process=process).fit_transform(x, y, w), expected, atol=1e-4
    )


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


@SEEDS
@PROCESSES
def test_partial_order_with_bounds(seed, process):
    x, y, w = sample(seed)
    pairs, bounds = [(1, 2), (1, 3), (5, 3), (2, 4)], {1: (1.5, None), 4: (None, 2.5)}
    limits = [lambda z: z[x == 1] - 1.5, lambda z: 2.5 - z[x == 4]]
    expected = solve(y, w, ordered(x, pairs) + limits, ties(x, process))
    scaler = OrdinalScaler(process=process, order=pairs, bounds=bounds)
    assert_allclose(scaler.fit_transform(x, y, w), expected, atol=1e-3)


@SEEDS
def test_bounded_nominal(seed):
    x, y, w = sample(seed)
    expected = solve(y, w, [lambda z: z - 2, lambda z: 4 - z], ties(x, "discrete"))
    assert_allclose(
        NominalScaler(bounds=(2, 4)).fit_transform(x, y, w), expected, atol=1e-4
    )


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


@pytest.mark.parametrize("noise", [0, 0.001, 1])
def test_long_monotone_regression_agrees_with_scikit_learn(noise):
    from sklearn.isotonic import isotonic_regression

    x, y, _ = sample(0, n=200_000, categories=200_000)
    y, order = np.sin(x / 9000) + x / 20_000 + noise * (y - x), np.argsort(x)
    assert_allclose(
        OrdinalScaler().fit_transform(x, y)[order], isotonic_regression(y[order])
    )


@given(st.integers(0, 10**6), st.sampled_from(CONES))
def test_projections_are_idempotent_orthogonal_and_homogeneous(seed, scaler):
    x, y, w = sample(seed)
    project = Scaling([scaler], Observations(x, Partitions([N], w))).project
    z = project(y)
    assert_allclose(project(z), z, atol=1e-4)
    assert w @ (z * (y - z)) == pytest.approx(0, abs=1e-3)
    assert_allclose(project(3 * y), 3 * z, atol=1e-4)


@given(
    st.integers(0, 10**6),
    st.sampled_from(list(Target)),
    st.lists(st.sampled_from(CONES), min_size=3, max_size=3),
)
def test_all_partitions_at_once_equal_each_alone(seed, target, scalers):
    x, y, w = sample(seed, n=40)
    parts, y = Partitions([12, 9, 19], w), np.abs(y)
    together = Scaling(scalers, Observations(x, parts), target).project(y)
    for scaler, own in zip(scalers, parts.slices(), strict=True):
        alone = Observations(x[own], Partitions([len(x[own])], w[own]))
        assert_allclose(
            together[own], Scaling([scaler], alone, target).project(y[own]), atol=1e-4
        )


@pytest.mark.parametrize("formula", [1, 2])
def test_normalisation_minimises_the_relative_loss(formula):
    x, y, _ = sample(0)
    z = OrdinalScaler().fit_transform(x, y)

    def relative(f):
        return ((f - y) ** 2).sum() / ((f - (formula - 1) * f.mean()) ** 2).sum()

    scaled, losses = normalize(Partitions([N]), y, z, formula)
    lowest = minimize(lambda c: relative(c[0] * z + c[1]), [1, 0]).fun
    assert [relative(scaled), losses[0]] == pytest.approx([lowest, lowest])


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


@pytest.mark.parametrize("gap", [2e-16, 1e-15, 1e-12])
def test_untying_targets_that_differ_by_rounding(gap):
    x = np.repeat(np.arange(1.0, 7), 2)
    y = x + gap * (np.arange(12) == 1)
    assert_allclose(OrdinalScaler(process="continuous").fit_transform(x, y), y)
