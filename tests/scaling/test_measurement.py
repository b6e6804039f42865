"""Which scaler each cell of a set of matrices gets, and what follows from it."""

import tracemalloc
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sklearn_alsos.scaling import IntervalScaler, RatioScaler, SplineScaler
from sklearn_alsos.scaling._engine import Scaling
from sklearn_alsos.scaling._measurement import Measurement
from sklearn_alsos.scaling._partitions import Observations, Partitions, Target

DATA = SimpleNamespace(shape=(2, 3, 4), names=[["s", "t"], ["a", "b", "c"]].__getitem__)
SIX = ["nominal", "ordinal", "interval", "ratio", "ratio", "nominal"]


def measure(level, conditionality="matrix", process="discrete", similarity=False):
    return Measurement.of(DATA, level, process, conditionality, similarity, "ratio")


def initials(measurement):
    return "".join(scaler._level[0] for scaler in measurement.scalers)


@pytest.mark.parametrize(
    ("conditionality", "level", "expected", "slots"),
    [
        ("unconditional", "ordinal", "o", [0, 0, 0]),
        ("unconditional", {0: "nominal"}, "n", [0, 0, 0]),
        ("matrix", SIX[:2], "no", [1, 0, 1]),
        ("matrix", {"t": "ordinal"}, "ro", [1, 0, 1]),
        ("row", "ordinal", "oooooo", [5, 1, 3]),
        ("row", SIX[:3], "noinoi", [5, 1, 3]),
        ("row", SIX, "noirrn", [5, 1, 3]),
        ("row", {"b": "nominal"}, "rnrrnr", [5, 1, 3]),
    ],
)
def test_each_slot_gets_its_level(conditionality, level, expected, slots):
    measurement = measure(level, conditionality)
    assert initials(measurement) == expected
    assert list(measurement.shiftable) == [letter != "r" for letter in expected]
    assert list(measurement.slots(np.array([1, 0, 1]), np.array([2, 1, 0]))) == slots


@pytest.mark.parametrize(
    ("measurement", "expected"),
    [
        (measure("ratio"), "ratio metric linear proportional"),
        (measure("ratio", similarity=True), "ratio metric linear"),
        (measure(["ratio", RatioScaler(2)]), "ratio metric"),
        (
            measure(["ratio", RatioScaler(process="continuous")]),
            "ratio metric continuous",
        ),
        (measure(["ratio", "interval"]), "metric linear"),
        (measure(["ratio", SplineScaler(1)]), ""),
        (measure("ordinal", process="continuous"), "continuous"),
    ],
)
def test_what_the_levels_allow_a_solver_to_assume(measurement, expected):
    names = ["ratio", "metric", "linear", "proportional", "continuous"]
    assert [name for name in names if getattr(measurement, name)] == expected.split()


@pytest.mark.parametrize(
    ("conditionality", "level", "shape", "expected"),
    [
        ("unconditional", "ordinal", (4, 5), "o"),
        ("matrix", "ordinal", (3, 5), "ooo"),
        ("matrix", SIX[:2], (2, 5), "no"),
        ("row", SIX[:3], (3, 3), "noinoinoi"),
        ("row", ["nominal"] * 3 + ["ratio"] * 3, (2, 2), "nnrr"),
    ],
)
def test_levels_carry_over_to_new_subjects_or_rows(
    conditionality, level, shape, expected
):
    resized = measure(level, conditionality).resized(*shape)
    assert initials(resized) == expected
    assert resized.n_rows == shape[1]


@pytest.mark.parametrize("shape", [(1, 3), (2, 4)])
def test_levels_that_differ_do_not_carry_over(shape):
    with pytest.raises(ValueError, match="Use one level for all"):
        measure(SIX, "row").resized(*shape)


@pytest.mark.parametrize(
    ("conditionality", "expected"),
    [("unconditional", [7]), ("matrix", [7, np.nan]), ("row", [2, 7] + [np.nan] * 4)],
)
def test_each_slots_largest_self_similarity(conditionality, expected):
    diagonal = np.array([[2, 7, np.nan], [np.nan] * 3])
    found = measure("ratio", conditionality).largest_diagonal(diagonal)
    assert_array_equal(found, expected)


def peak_bytes_per_cell(scaler, size=20_000):
    x, y = np.random.default_rng(0).uniform(1, 9, (2, size))
    data = Observations(x.round(3), Partitions([size]))
    tracemalloc.start()
    try:
        scaling = Scaling([scaler], data, Target.SQUARED_DISTANCE)
        (scaling.second_phase(y) or scaling).project(x + y)
        return tracemalloc.get_traced_memory()[1] / size
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("process", ["discrete", "continuous"])
@pytest.mark.parametrize("kind", [IntervalScaler, SplineScaler])
def test_the_memory_expected_is_near_that_used(kind, process):
    scaler = kind(5, process=process)
    expected = measure(["ordinal", scaler]).bytes_per_cell
    assert 0.5 < peak_bytes_per_cell(scaler) / expected < 1.5
