"""Cells passed through their own partitions' curves."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sklearn_alsos.scaling import OrdinalScaler, RatioScaler
from sklearn_alsos.scaling._engine import Scaling
from sklearn_alsos.scaling._lookup import (
    groups_of,
    interval_widths,
    observations_for,
    quantify,
)
from sklearn_alsos.scaling._partitions import Observations, Partitions

SLOTS = np.array([2, 0, 1, 0, 2])


def curves(weights=None):
    """Return the line 2 x, a gap, and two categories on [1, 3] and [5, 11]."""
    x = np.array([1.0, 3, 4, 4, 8, 8])
    data = Observations(x, Partitions([2, 4], weights))
    scaling = Scaling([RatioScaler(), OrdinalScaler(process="continuous")], data)
    line, steps = scaling.curves(np.array([2.0, 6, 1, 3, 5, 11]))
    return [line, None, steps]


@pytest.mark.parametrize("keys", [[], [3, 3], [5, 0, 5, 2, 0]])
def test_groups_hold_each_keys_positions(keys):
    positions = np.arange(len(keys))
    found = {key: positions[own].tolist() for key, own in groups_of(np.array(keys))}
    assert found == {key: [i for i in positions if keys[i] == key] for key in keys}


def test_each_cell_is_quantified_by_its_own_curve():
    found = quantify(curves(), SLOTS, np.array([4.0, 5, 100, 1, 7]))
    assert_allclose(found, [2, 10, (4 + 5) / 2, 2, 6.5])


def test_each_cell_is_predicted_by_its_own_curve():
    found = observations_for(curves(), SLOTS, np.array([4.0, 5, 100, 1, 20]))
    assert_allclose(found, [6, 2.5, (2 + 6) / 2, 0.5, 8])


def test_widths_reach_from_a_categorys_mean_to_its_ends():
    weighted = curves(np.array([1.0, 1, 3, 1, 1, 2]))  # the means are 1.5 and 9
    found = interval_widths(weighted, SLOTS, np.array([4.0, 3, 1, 1, 6]))
    assert_allclose(found, [[-0.5, 0, 0, 0, -2.25], [1.5, 0, 0, 0, 1.75]], atol=1e-12)


def test_an_empty_slot_gets_the_others_weighted_mean_in_their_unit():
    weighted = curves(np.array([3.0, 1, 3, 1, 1, 3]))
    tripled = [curve and curve.times(3) for curve in weighted]
    empty = np.array([1])
    assert_allclose(quantify(tripled, empty, np.ones(1)), 3 * (3 + 5.5) / 2)
    assert_allclose(observations_for(tripled, empty, np.ones(1)), (1.5 + 6) / 2)
