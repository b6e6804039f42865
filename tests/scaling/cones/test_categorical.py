"""Nominal and ordinal projections against a general solver."""

from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sklearn_alsos.scaling import (
    NominalScaler,
    OrdinalScaler,
)
from sklearn_alsos.scaling._engine import Scaling
from sklearn_alsos.scaling._partitions import Observations, Partitions
from tests.scaling.reference import PROCESSES, SEEDS, N, ordered, sample, solve, ties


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


@pytest.mark.parametrize("gap", [2e-16, 1e-15, 1e-12])
def test_untying_targets_that_differ_by_rounding(gap):
    x = np.repeat(np.arange(1.0, 7), 2)
    y = x + gap * (np.arange(12) == 1)
    assert_allclose(OrdinalScaler(process="continuous").fit_transform(x, y), y)


@PROCESSES
@pytest.mark.parametrize("categories", [3, 11, N])
def test_sorted_targets_are_left_as_they_were(process, categories):
    x, y, w = sample(0, categories=categories)
    y.flags.writeable = w.flags.writeable = False
    data = Observations(np.sort(x), Partitions([N], w))
    projected = Scaling([OrdinalScaler(process=process)], data).project(y)
    assert not np.shares_memory(projected, y)


def test_ties_with_equal_targets_are_not_mixed_with_other_ties():
    scaler = OrdinalScaler(process="continuous")
    x = np.repeat(np.arange(30), 2)
    assert_allclose(scaler.fit_transform(x, -x), -x.mean())
