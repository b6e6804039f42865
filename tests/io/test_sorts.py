"""Sorting tasks."""

from itertools import product

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal

from sklearn_alsos import ALSCAL
from sklearn_alsos.exceptions import DataWarning
from sklearn_alsos.inference import bootstrap, compare_maps
from sklearn_alsos.io import from_sorts

OBJECTS = list("abcde")
PILES = pd.DataFrame(
    {
        "Ann": ["hot", "hot ", "cold", "", "cold"],
        "Bo": [1, 2, 2, np.nan, 1],
        "Cy": [0, "0", 0.0, 7, None],
        "Di": pd.Categorical(["NA", "x", None, "NA", "x"]),
    },
    OBJECTS,
)
MEMBERS = {
    "Ann": ["ab", "ce"],
    "Bo": ["ae", "bc"],
    "Cy": ["abc", "d"],
    "Di": ["ad", "be"],
}


def test_each_cell_says_whether_two_objects_share_a_pile():
    before = PILES.copy()
    matrices = from_sorts(PILES)
    assert list(matrices) == list(MEMBERS)
    for (sorter, piles), a, b in product(MEMBERS.items(), OBJECTS, OBJECTS):
        expected = float(not any({a, b} <= set(pile) for pile in piles))
        sorted_both = {a, b} <= set("".join(piles))
        assert_array_equal(
            matrices[sorter].loc[a, b], expected if sorted_both else np.nan
        )
    pd.testing.assert_frame_equal(PILES, before)


def test_other_forms_of_the_table():
    expected = from_sorts(PILES)["Bo"]
    assert_array_equal(from_sorts(PILES.to_numpy())[1], expected)
    labelled = pl.DataFrame({"card": OBJECTS, "Bo": [1, 2, 2, None, 1]})
    pd.testing.assert_frame_equal(from_sorts(labelled)["Bo"], expected)


@pytest.mark.parametrize("piles", [[1] * 5, OBJECTS, [None] * 5])
def test_a_sorter_who_says_nothing_is_named(piles):
    with pytest.warns(DataWarning, match=r"\['Ed'\] put no two objects together"):
        assert len(from_sorts(PILES.assign(Ed=piles))) == 5


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (PILES.rename({"a": "b"}), r"object labels \['b'\] repeat"),
        (PILES.rename(columns={"Bo": "Ann"}), r"sorter labels \['Ann'\] repeat"),
        (PILES[:1], r"shape \(1, 4\)"),
        (PILES[[]], r"shape \(5, 0\)"),
        ("sorts.csv", "pd.read_csv"),
    ],
)
def test_unusable_tables(table, message):
    with pytest.raises((ValueError, TypeError), match=message):
        from_sorts(table)


@pytest.mark.filterwarnings("ignore:The regions may be too small")
def sorted_by_two_kinds_of_sorter(seed):
    rng = np.random.default_rng(seed)
    points = rng.uniform(-1, 1, (16, 2))
    piles = {}
    for k in range(30):
        seen = points * ([1, 0.3] if k % 2 else [0.3, 1])
        seeds = seen[rng.choice(16, 4, replace=False)]
        piles[k] = np.linalg.norm(seen[:, None] - seeds, axis=2).argmin(axis=1)
    return points, from_sorts(piles)


@pytest.mark.parametrize("seed", range(3))
def test_sorts_give_back_the_map_and_who_attends_to_what(seed):
    points, sorts = sorted_by_two_kinds_of_sorter(seed)
    model = ALSCAL(metric="precomputed", model="weighted", loss="stress").fit(sorts)
    assert compare_maps(points, model).disparity < 0.15
    leaning = np.arctan2(*model.subject_weights_.T)
    assert abs(np.corrcoef(leaning, np.arange(30) % 2)[0, 1]) > 0.6
    assert bootstrap(model, sorts, n_resamples=10).points.shape == (16, 2)
