"""What can be read from a fitted scaler, recomputed from its definition."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.isotonic import IsotonicRegression

from sklearn_alsos.scaling import (
    IntervalScaler,
    NominalScaler,
    OrdinalScaler,
    RatioScaler,
    SplineScaler,
)
from sklearn_alsos.scaling._engine import Scaling
from sklearn_alsos.scaling._partitions import Observations, Partitions, Target

STEPS = np.array([0.5, 2, 3, 7, 8, 12])
NEW = np.linspace(-3, 15, 23)
KINDS = [NominalScaler, OrdinalScaler, IntervalScaler, RatioScaler, SplineScaler]
PROCESSES = pytest.mark.parametrize("process", ["discrete", "continuous"])

rng = np.random.default_rng(0)
X = rng.permutation(np.resize(STEPS, 40))
Y = np.abs(np.round(X + 3 * rng.normal(size=40)))  # with ties among the targets
W = rng.uniform(0.1, 3, 40)


def fit(scaler, y=Y):
    """Fit beside a missing value and a zero weight; return the rest's projection."""
    padded = np.r_[X, np.nan, 5], np.r_[y, 99, 99], np.r_[W, 1, 0]
    return scaler.fit_transform(*padded)[:40]


def means(values):
    return np.array([np.average(values, weights=W * (step == X)) for step in STEPS])


@PROCESSES
@pytest.mark.parametrize("kind", KINDS)
def test_each_category_has_its_weighted_mean_and_its_range(kind, process):
    scaler = kind(process=process)
    fitted = fit(scaler)
    ranges = [(fitted[step == X].min(), fitted[step == X].max()) for step in STEPS]
    assert_array_equal(scaler.categories_, STEPS)
    assert_allclose(scaler.quantifications_, means(fitted))
    assert_allclose(scaler.intervals_, ranges)


@PROCESSES
def test_ordinal_values_are_interpolated(process):
    scaler = OrdinalScaler(process=process)
    expected = np.interp(NEW, STEPS, means(fit(scaler)))
    assert_allclose(scaler.transform(NEW), expected)


@PROCESSES
@pytest.mark.parametrize(
    ("kind", "options"),
    [
        (NominalScaler, {}),
        (NominalScaler, {"bounds": (3, 6)}),
        (OrdinalScaler, {"order": [(7, 2), (3, 8)]}),
    ],
)
def test_unordered_values_are_looked_up(kind, options, process):
    scaler = kind(process=process, **options)
    fitted = fit(scaler)
    assert_allclose(scaler.transform(STEPS), means(fitted))
    assert_allclose(scaler.transform([-1, 5, 20]), np.average(fitted, weights=W))
    found = scaler.transform(scaler.inverse_transform(NEW))
    nearest = np.abs(NEW[:, None] - means(fitted)).argmin(axis=1)
    assert_allclose(found, means(fitted)[nearest])


def test_a_category_is_recognised_through_rounding_error_alone():
    scaler = NominalScaler()
    fit(scaler)
    for sign in (1, -1):
        assert_allclose(scaler.transform(STEPS * (1 + sign * 7e-11)), means(Y))
        unknown = scaler.transform(STEPS * (1 + sign * 2e-10))
        assert_allclose(unknown, np.average(Y, weights=W))
    large_codes = NominalScaler().fit([1e12, 1e12 + 2], [1.0, 5.0])
    assert_allclose(large_codes.transform(1e12 + np.arange(3)), [1, 3, 5])


@pytest.mark.parametrize("degree", [1, 2, 3])
@pytest.mark.parametrize(("kind", "first"), [(IntervalScaler, 0), (RatioScaler, 1)])
def test_polynomials_are_extrapolated(kind, first, degree):
    scaler = kind(degree)
    fit(scaler)
    powers = list(range(first, degree + 1))
    coefficients = np.polynomial.polynomial.polyfit(X, Y, powers, w=np.sqrt(W))
    assert_allclose(scaler.transform(NEW), np.polyval(coefficients[::-1], NEW))


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("kind", [IntervalScaler, RatioScaler])
def test_a_line_is_inverted(kind, sign):
    scaler = kind()
    fit(scaler, sign * Y)
    assert_allclose(scaler.inverse_transform(scaler.transform(NEW)), NEW)


def test_a_flat_line_gives_back_the_mean_observation():
    scaler = IntervalScaler()
    fit(scaler, 0 * Y)
    assert_allclose(scaler.inverse_transform(NEW), np.average(X, weights=W))


@pytest.mark.parametrize(
    ("scaler", "sign"),
    [
        (OrdinalScaler(), 1),
        (OrdinalScaler(), -1),
        (OrdinalScaler(process="continuous"), 1),
        (OrdinalScaler(bounds=(2, 9)), 1),
        (SplineScaler(), 1),
        (IntervalScaler(2), 1),
        (IntervalScaler(2), -1),
    ],
    ids=repr,
)
def test_other_curves_regress_the_observations_on_the_targets(scaler, sign):
    fit(scaler, sign * Y)
    rising = sign > 0 or isinstance(scaler, OrdinalScaler)
    regression = IsotonicRegression(increasing=rising, out_of_bounds="clip")
    expected = regression.fit(sign * Y, X, W).predict(sign * NEW)
    assert_allclose(scaler.inverse_transform(sign * NEW), expected)


def test_labels_stand_in_for_numbers():
    names = np.array(list("fedcba"), dtype=object)
    labels = pd.Categorical(names[np.searchsorted(STEPS, X)], names, ordered=True)
    scaler = OrdinalScaler().fit(labels, Y, W)
    codes = OrdinalScaler().fit(labels.codes, Y, W)
    assert_array_equal(scaler.categories_, names)
    expected = [*codes.quantifications_, np.average(Y, weights=W), np.nan]
    assert_allclose(scaler.transform([*names, "z", None]), expected)
    nearest = np.rint(codes.inverse_transform(NEW)).astype(int)
    assert_array_equal(scaler.inverse_transform(NEW), names[nearest])


def curve_of(scaler, targets, target):
    data = Observations(X, Partitions([40], W))
    return Scaling([scaler], data, target).curves(targets)[0]


@pytest.mark.parametrize("scaler", [OrdinalScaler(), SplineScaler(), RatioScaler(2)])
def test_under_squared_targets_observations_are_predicted_from_distances(scaler):
    curve = curve_of(scaler, Y**2, Target.SQUARED_DISTANCE)
    regression = IsotonicRegression(out_of_bounds="clip").fit(Y, X, W)
    assert_allclose(curve.inverse(NEW), regression.predict(NEW))


def test_a_negative_squared_target_is_a_distance_of_zero():
    squares = Y**2 - 30
    curve = curve_of(NominalScaler(), squares, Target.SQUARED_DISTANCE)
    assert means(squares).min() < 0
    assert_allclose(curve.quantifications, np.sqrt(means(squares).clip(0)))
    assert_allclose(curve.targets, np.sqrt(squares.clip(0)))


@pytest.mark.parametrize("target", [Target.DISTANCE, Target.SQUARED_DISTANCE])
def test_a_line_of_distances_stops_at_zero(target):
    power = 2 if target is Target.SQUARED_DISTANCE else 1
    curve = curve_of(IntervalScaler(), (2 * X + 1) ** power, target)
    assert_allclose(curve(NEW), np.maximum(2 * NEW + 1, 0), atol=1e-6)
    assert_allclose(curve.inverse(np.array([0.0, 41.0])), [-0.5, 20])


@pytest.mark.parametrize("kind", KINDS)
def test_a_multiple_of_a_curve_is_the_curve_of_that_multiple(kind):
    scaler = kind(process="continuous")
    found = curve_of(scaler, Y, Target.FREE).times(2).times(4)
    expected = curve_of(scaler, 8 * Y, Target.FREE)
    assert_allclose(found(NEW), expected(NEW))
    assert_allclose(found.inverse(8 * NEW), expected.inverse(8 * NEW))
    for name in ("quantifications", "intervals", "mean"):
        assert_allclose(getattr(found, name), getattr(expected, name))
