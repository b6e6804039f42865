"""Partial orders and bounds."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sklearn_alsos.scaling import NominalScaler, OrdinalScaler
from sklearn_alsos.scaling._engine import Scaling
from sklearn_alsos.scaling._partitions import Observations, Partitions, Target
from tests.scaling.reference import PROCESSES, SEEDS, ordered, sample, solve, ties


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


def test_an_order_holds_across_absent_categories():
    scaler = OrdinalScaler(order=list("dcbae"))
    found = scaler.fit_transform(list("dez"), [7.0, 1, -5], [2, 1, 1])
    assert_allclose(found, [5, 5, -5])


def test_an_order_of_similarities_runs_against_the_distances():
    data = Observations(np.array([1.0, 2, 3]), Partitions([3]), np.array([9.0]))
    scaling = Scaling([OrdinalScaler(order=[(1, 2), (1, 3)])], data)
    assert_allclose(scaling.project(np.array([4.0, 8, 1])), [6, 6, 1])


def test_bounds_by_label_hold_for_their_own_categories():
    scaler = NominalScaler(bounds={"b": (None, 2), "c": (9, np.inf), "z": (0, 0)})
    assert_allclose(scaler.fit_transform(list("cab"), [1.0, 5, 7]), [9, 5, 2])


def test_a_negative_bound_on_distances_binds_nothing():
    data = Observations(np.array([1.0, 2]), Partitions([2]))
    scaling = Scaling([OrdinalScaler(bounds=(-2, 3))], data, Target.SQUARED_DISTANCE)
    assert_allclose(scaling.project(np.array([1.0, 16])), [1, 9])


@PROCESSES
def test_equal_bounds_fix_a_category(process):
    scaler = OrdinalScaler(process=process, bounds={2: (3, 3)})
    assert_allclose(scaler.fit_transform([1, 2, 2, 3], [4.0, 0, 9, 5]), [3, 3, 3, 5])


def test_categories_on_one_bound_keep_the_order_of_their_means():
    y = np.array([-9.0, 3, -1, 1, 8])
    scaler = NominalScaler(process="continuous", bounds=(0.5, None))
    for labels in ("aabbc", "bbaac"):
        assert_allclose(scaler.fit_transform(list(labels), y), [0.5, 1, 1, 1, 8])


def test_a_bound_can_put_a_category_above_one_with_a_higher_mean():
    scaler = NominalScaler(process="continuous", bounds={"a": (5, None)})
    assert_allclose(scaler.fit_transform(list("aabb"), [0.0, 1, 2, 3]), [5, 5, 2, 3])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bounds": (2, 1)}, "Widen"),
        ({"order": [4, 3, 2, 1], "bounds": {4: (2, 9), 1: (0, 1)}}, "Widen"),
        ({"bounds": (1, 2, 3)}, "is a pair"),
        ({"bounds": {1: 3}}, "is a pair"),
        ({"bounds": (np.inf, None)}, "No number lies within"),
        ({"bounds": (None, -np.inf)}, "No number lies within"),
        ({"bounds": {"1": (0, 1)}}, "`bounds` names no category"),
        ({"order": [1, 2, 3, 1]}, "cycle"),
    ],
)
def test_restrictions_that_cannot_be_met_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        OrdinalScaler(**options).fit([1, 2, 3, 4], [1, 2, 3, 4])


def test_at_most_500_categories_in_any_partition():
    x = np.arange(503.0)
    scaler = OrdinalScaler(bounds=(None, 999))
    assert_allclose(scaler.fit_transform(x[:500], x[:500]), x[:500])
    with pytest.raises(ValueError, match=r"at most 500 categories.* have 501"):
        Scaling([scaler] * 2, Observations(x, Partitions([2, 501])))


@PROCESSES
def test_the_natural_order_spelt_out_gives_the_monotone_regression(process):
    rng = np.random.default_rng(0)
    x = np.repeat(np.arange(5), [2, 15, 1, 6, 3])
    spelt_out = OrdinalScaler(process=process, order=list(range(5)))
    for trend in np.linspace(-0.5, 2, 25):
        y = trend * x + rng.normal(size=len(x))
        w = rng.lognormal(size=len(x))
        expected = OrdinalScaler(process=process).fit_transform(x, y, w)
        assert_allclose(spelt_out.fit_transform(x, y, w), expected, atol=1e-6)
