"""The Procrustes comparison of two maps, against SciPy's."""

from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.spatial import procrustes
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sklearn_alsos import ALSCAL, PRINCALS
from sklearn_alsos.exceptions import DataWarning
from sklearn_alsos.inference import compare_maps
from tests.inference.test_property_fit import ANSWERS, MODEL, NAMES

POINTS = pd.DataFrame(MODEL.embedding_, NAMES)


@given(
    st.integers(0, 10**6),
    st.integers(1, 3),
    st.integers(1, 3),
    st.sampled_from([1, 1e-200, 1e200]),
)
def test_the_result_is_scipys_in_the_first_maps_units(seed, r, other_r, unit):
    rng = np.random.default_rng(seed)
    a, b = (rng.normal(5, 3, (8, width)) for width in (r, other_r))
    found = compare_maps(a * unit, b / unit, n_permutations=1)
    a, b = (
        np.pad(own, [(0, 0), (0, max(r, other_r) - own.shape[1])]) for own in (a, b)
    )
    first, second, disparity = procrustes(a, b)
    size = np.linalg.norm(a - a.mean(axis=0))
    assert found.disparity == pytest.approx(disparity)
    assert_allclose(found.target / unit, a)
    assert_allclose(
        found.residuals / unit, size * np.linalg.norm(first - second, axis=1)
    )
    # Along an axis that the first map lacks, either direction is as good.
    expected = size * second + a.mean(axis=0)
    assert_allclose((found.aligned / unit).iloc[:, :r], expected[:, :r], atol=1e-9)


def test_estimators_and_coordinates_are_matched_by_label():
    turned = (POINTS @ np.linalg.qr(np.arange(9.0).reshape(3, 3) ** 2)[0] * 7 + 2)[::-1]
    for model in (MODEL, make_pipeline(MODEL)):
        found = compare_maps(model, turned)
        assert (found.disparity, found.pvalue) == pytest.approx((0, 0.001))
        assert_allclose(found.aligned.loc[NAMES], POINTS, atol=1e-9)
    turned.loc["c"] += 9
    assert compare_maps(turned, MODEL).residuals.idxmax() == "c"


def test_objects_that_only_one_map_has_are_reported():
    other = POINTS.rename({"a": "z"}) ** 3
    other.loc["b", 0] = np.nan
    with pytest.warns(
        DataWarning, match=r"Only `a` has \['a', 'b'\], and only `b` has \['z'\]"
    ):
        found = compare_maps(MODEL, other)
    assert (found.only_in_a.tolist(), found.only_in_b.tolist()) == (["a", "b"], ["z"])
    assert found.residuals.index.tolist() == NAMES[2:]
    assert found.disparity == pytest.approx(procrustes(POINTS[2:], other[2:])[2])


def test_a_part_of_a_numbered_map_is_found_by_its_numbers():
    whole = pd.DataFrame(MODEL.embedding_)
    with pytest.warns(DataWarning, match=r"Only `a` has \[0, 1\]"):
        assert compare_maps(whole, whole[2:]).disparity < 1e-20


NUMBERED = pd.DataFrame(np.random.default_rng(0).normal(size=(12, 2)))


def test_parts_of_one_numbered_table_are_matched_by_their_numbers():
    with pytest.warns(DataWarning, match=r"Only `a` has \[3\], and only `b` has \[11"):
        found = compare_maps(NUMBERED.drop(11), NUMBERED.drop(3))
    assert found.disparity < 1e-20
    from_one = NUMBERED.set_axis(range(1, 13))
    assert compare_maps(NUMBERED, from_one).disparity < 1e-20


def test_the_order_of_the_arguments_does_not_change_the_matching():
    for pair in permutations([NUMBERED, NUMBERED[::-1]]):
        with pytest.warns(DataWarning, match="matched by label"):
            assert compare_maps(*pair).disparity < 1e-20


def test_an_estimator_for_tables_comes_with_its_table():
    table = NUMBERED.set_axis(list("abcdefghijkl")).assign(z=range(12)).add_prefix("v")
    model = PRINCALS().fit(table)
    assert compare_maps((model, table), (model, table[::-1])).disparity < 1e-20


def test_two_pipelines_that_drop_their_labels_say_so():
    table = NUMBERED.add_prefix("v")
    a, b = (make_pipeline(StandardScaler(), ALSCAL()).fit(table) for _ in range(2))
    with pytest.warns(DataWarning, match="set_output"):
        compare_maps(a, b)


def test_the_pvalue_agrees_with_full_enumeration():
    a, noise = np.random.default_rng(0).normal(size=(2, 6, 2))
    b = a + noise
    disparities = np.array(
        [procrustes(a, b[list(own)])[2] for own in permutations(range(6))]
    )
    exact = np.mean(disparities <= disparities[0] + 1e-12)
    assert 0.1 < exact < 0.9
    assert compare_maps(a, b).pvalue == pytest.approx(exact)
    sampled = [
        compare_maps(a, b, n_permutations=499, random_state=k).pvalue for k in range(20)
    ]
    assert np.mean(sampled) == pytest.approx(exact, abs=0.015)
    assert compare_maps(a, b, n_permutations=499, random_state=0).pvalue == sampled[0]


def test_unrelated_maps_are_rejected_one_time_in_twenty():
    pairs = np.random.default_rng(0).exponential(size=(600, 2, 12, 2))
    pvalues = [
        compare_maps(*own, n_permutations=19, random_state=k).pvalue
        for k, own in enumerate(pairs)
    ]
    assert np.mean(np.array(pvalues) <= 0.05) == pytest.approx(0.05, abs=0.02)


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (POINTS.rename(str.upper), r"0 objects in common.*\['a', 'b'.*\['A', 'B'"),
        (POINTS[:2], "2 objects in common"),
        (POINTS.to_numpy()[1:], "`a` has 9 objects and `b` has 8"),
        (POINTS * 0 + 0.1, "points of `b` all coincide"),
        (POINTS.rename({"a": "b"}), r"\['b'\] repeat"),
        (POINTS * np.inf, "finite coordinates"),
    ],
)
def test_maps_that_cannot_be_compared(other, message):
    with pytest.raises(ValueError, match=message):
        compare_maps(MODEL, other)


def test_an_estimator_must_have_a_map():
    with pytest.raises(TypeError, match="the pair"):
        compare_maps(PRINCALS().fit(ANSWERS), POINTS)
    with pytest.raises(ValueError, match="not fitted"):
        compare_maps(MODEL, ALSCAL())
