"""Every cone under every kind of target, against SciPy's general solvers."""

from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import BSpline
from scipy.optimize import LinearConstraint, least_squares, minimize

from sklearn_alsos.scaling import (
    IntervalScaler,
    NominalScaler,
    OrdinalScaler,
    RatioScaler,
    SplineScaler,
)
from sklearn_alsos.scaling._engine import Scaling
from sklearn_alsos.scaling._partitions import Observations, Partitions, Target

SIZES = [12, 15, 13]
OWN = [slice(0, 12), slice(12, 27), slice(27, 40)]
ORIGINS = np.array([9.0, 20.0, 4.5])
TARGETS = pytest.mark.parametrize("target", Target, ids=lambda target: target.name)
PROCESSES = pytest.mark.parametrize("process", ["discrete", "continuous"])
SIMILARITY = pytest.mark.parametrize("similarity", [False, True])


def problem(target, similarity):
    """Return unevenly spaced categories whose targets rise, bend and fall."""
    rng = np.random.default_rng(3)
    steps = np.array([1, 1.5, 3, 4, 7])
    rising = [rng.permutation(np.resize(steps, size)) for size in SIZES]
    trends = [1 + rising[0], 0.3 + rising[1] ** 3 / 50, 6 - rising[2] / 2]
    y = np.abs(np.concatenate(trends) + 0.9 * rng.normal(size=40))
    oriented = np.concatenate([rising[0], 2 * rising[1] + 1, rising[2] / 2])
    x = np.repeat(ORIGINS, SIZES) - oriented if similarity else oriented
    parts = Partitions(SIZES, rng.uniform(0.2, 2, 40))
    data = Observations(x, parts, ORIGINS if similarity else None)
    return data, oriented, y**2 if target is Target.SQUARED_DISTANCE else y


def root(values, target):
    return np.sqrt(values) if target is Target.SQUARED_DISTANCE else values


def halfway(x):
    """Return the points halfway to the categories below and above each value."""
    steps = np.unique(x)
    padded = np.r_[2 * steps[0] - steps[1], steps, 2 * steps[-1] - steps[-2]]
    middles = (padded[1:] + padded[:-1]) / 2
    return middles[np.searchsorted(steps, x)], middles[np.searchsorted(steps, x) + 1]


def family(scaler, x, target):
    """Return the functions f(c, x) that a scaler allows, and the least c."""
    distance = target >= Target.DISTANCE
    if isinstance(scaler, SplineScaler):
        inner = np.quantile(np.unique(x), np.linspace(0, 1, scaler.n_knots + 2))
        knots = np.pad(inner, scaler.degree, mode="edge")
        least = [0 if distance else -np.inf] + [0] * (scaler.degree + scaler.n_knots)

        def spline(c, at):
            at = np.clip(at, x.min(), x.max())
            return BSpline(knots, np.cumsum(c), scaler.degree)(at)

        return spline, least

    first = int(isinstance(scaler, RatioScaler))
    zero = 0 if first else x.min()
    powers = np.arange(first, scaler.degree + 1)
    least = [-np.inf] * len(powers)
    if scaler.degree == 1:
        least = [0 if distance else -np.inf, 0 if target else -np.inf][first:]

    def polynomial(c, at):
        values = ((at[:, None] - zero) / np.ptp(x)) ** powers @ c
        return values**2 if target is Target.SQUARED_DISTANCE else values

    return polynomial, least


def best_function(scaler, x, y, w, target):
    """Return the nearest allowed vector, and the function that it came from."""
    function, least = family(scaler, x, target)
    edges = halfway(x) if scaler.process == "continuous" else (x, x)
    if target >= Target.DISTANCE:
        floor = 0 if isinstance(scaler, RatioScaler) else x.min()
        edges = np.maximum(edges, floor)

    def fitted(c):
        return np.clip(y, *np.sort([function(c, edge) for edge in edges], axis=0))

    found = least_squares(
        lambda c: np.sqrt(w) * (fitted(c) - y),
        np.ones(len(least)),
        bounds=(least, np.inf),
        ftol=1e-14,
        xtol=1e-14,
        gtol=1e-14,
    )
    return fitted(found.x), lambda at: function(found.x, at)


@TARGETS
@SIMILARITY
@pytest.mark.parametrize(
    "scaler",
    [
        IntervalScaler(),
        IntervalScaler(2),
        RatioScaler(),
        RatioScaler(2),
        SplineScaler(1, n_knots=2),
        SplineScaler(2, n_knots=1),
    ],
    ids=repr,
)
def test_functions_and_their_curves(scaler, target, similarity):
    data, x, y = problem(target, similarity)
    scaling = Scaling([scaler] * 3, data, target)
    projected = scaling.project(y)
    for own, origin, curve in zip(OWN, ORIGINS, scaling.curves(y), strict=True):
        w = data.parts.weights[own]
        expected, function = best_function(scaler, x[own], y[own], w, target)
        assert_allclose(projected[own], expected, atol=2e-5)
        new = np.linspace(x[own].min(), 2 * x[own].max(), 9)
        values = root(function(new), target)
        if target >= Target.DISTANCE:
            values = np.maximum(values, 0)
        assert_allclose(curve(origin - new if similarity else new), values, atol=1e-4)


@TARGETS
@SIMILARITY
@pytest.mark.parametrize(
    "scaler",
    [
        IntervalScaler(process="continuous"),
        RatioScaler(process="continuous"),
        SplineScaler(1, n_knots=1, process="continuous"),
    ],
    ids=repr,
)
def test_bands_around_functions(scaler, target, similarity):
    data, x, y = problem(target, similarity)
    projected = Scaling([scaler] * 3, data, target).project(y)
    for own in OWN:
        w = data.parts.weights[own]
        expected, _ = best_function(scaler, x[own], y[own], w, target)
        assert_allclose(projected[own], expected, atol=1e-4)


def best_categories(x, y, w, pairs, continuous, bounds):
    """Return the nearest vector in which each pair of categories is in order."""
    unit = np.eye(len(x))
    rows = [j - i for a, b in pairs for i in unit[x == a] for j in unit[x == b]]
    members = unit if continuous else 1.0 * (x[:, None] == np.unique(x))
    matrix = np.array(rows or [0 * x]) @ members
    size = y.max()
    found = minimize(
        lambda z: w @ (members @ z - y / size) ** 2,
        np.zeros(members.shape[1]),
        jac=lambda z: 2 * (w * (members @ z - y / size)) @ members,
        constraints=[
            LinearConstraint(matrix, lb=0),
            LinearConstraint(np.eye(members.shape[1]), *bounds / size),
        ],
        method="SLSQP",
        options={"ftol": 1e-14},
    )
    return size * members @ found.x


@TARGETS
@PROCESSES
@SIMILARITY
@pytest.mark.parametrize("bounds", [None, (1.5, 5.0)])
@pytest.mark.parametrize("kind", [NominalScaler, OrdinalScaler])
def test_categories_and_their_curves(kind, bounds, target, process, similarity):
    data, x, y = problem(target, similarity)
    scaling = Scaling([kind(process=process, bounds=bounds)] * 3, data, target)
    assert scaling.scale_free == (bounds is None)
    continuous = process == "continuous"
    later = scaling.second_phase(y)
    assert (later is not None) == (kind is NominalScaler and continuous)
    scaling = later or scaling
    assert scaling.second_phase(y) is None

    limits = np.array(bounds or (-1e3, 1e3))
    if bounds and target is Target.SQUARED_DISTANCE:
        limits **= 2
    projected = scaling.project(y)
    for own, curve in zip(OWN, scaling.curves(y), strict=True):
        w = data.parts.weights[own]

        def mean(values, members, w=w):
            return np.average(values[members], weights=w[members])

        order = np.unique(x[own])
        if kind is NominalScaler:
            order = sorted(order, key=lambda c: mean(y[own], x[own] == c)) * continuous
        expected = best_categories(
            x[own], y[own], w, pairwise(order), continuous, limits
        )
        assert_allclose(projected[own], expected, atol=1e-4)
        observed = data.values[own]
        means = [mean(root(expected, target), observed == c) for c in observed]
        assert_allclose(curve(observed), means, atol=1e-4)
