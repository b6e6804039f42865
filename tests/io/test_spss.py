"""SPSS data files, and the matrix files among them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal

from sklearn_alsos.io import read_proximities, read_three_way

D = np.array([[0, 2, 6, 8], [2, 0, 4, 3], [6, 4, 0, 5], [8, 3, 5, 0.0]])
NAMES = ["oak", "judge", "elm", "person"]
SCALE = {k: f"level {k}" for k in range(20)}


@pytest.fixture
def spss(tmp_path):
    def save(columns, **options):
        path = tmp_path / "a.sav"
        pytest.importorskip("pyreadstat").write_sav(
            pd.DataFrame(columns), str(path), **options
        )
        return path

    return save


def test_spss_triangles_one_under_another(spss):
    n = np.nan
    columns = {"a": [n, 1, 2, n, 4, 99], "b": [n, n, 3, n, n, 6], "c": [n] * 6}
    scale = {name: {1: "alike", 9: "unlike"} for name in columns}
    path = spss(columns, missing_ranges={"a": [99]}, variable_value_labels=scale)
    first, second = read_proximities(path).values()
    assert list(first.index) == list(first.columns) == ["a", "b", "c"]
    np.testing.assert_array_equal(first, [[n, 1, 2], [1, n, 3], [2, 3, n]])
    np.testing.assert_array_equal(second, [[n, 4, n], [4, n, 6], [n, 6, n]])


def test_spss_long_table_uses_the_labels_of_keys_only(spss):
    drinks = {1: "tea", 2: "NA", 3: "milk"}
    path = spss(
        {"who": [1, 1, 2, 2], "p": [1, 1, 1, 2], "q": [2, 3, 2, 3], "y": [1, 2, 2, 1]},
        variable_value_labels={
            "who": {1: "Zoe", 2: "Al"},
            "p": drinks,
            "q": drinks,
            "y": {1: "near", 2: "far"},
        },
    )
    frames = read_three_way(path)
    assert list(frames) == ["Zoe", "Al"]
    np.testing.assert_array_equal(frames["Al"].loc["NA", ["tea", "milk"]], [2, 1])


def test_the_labels_of_one_object_of_a_pair_hold_for_the_other(spss):
    cells = pd.DataFrame({"row": [1, 1, 2], "col": [2, 3, 3], "value": [3, 4, 5]})
    labels = {"row": {1: "a", 2: "b", 3: "c"}}
    frame = read_proximities(spss(cells, variable_value_labels=labels))
    assert frame.loc["c"].dropna().to_dict() == {"a": 4, "b": 5}


def test_spss_matrix_file(spss):
    path = spss(
        {
            "ROWTYPE_": ["N", "PROX", "PROX"],
            "VARNAME_": ["", "a", "b"],
            "a": [9, 0, 2.5],
            "b": [9, 2.5, 0],
        }
    )
    expected = pd.DataFrame([[0, 2.5], [2.5, 0]], ["a", "b"], ["a", "b"])
    assert_frame_equal(read_proximities(path), expected)


def proximities_output(groups, ids=None):
    """Lay out what PROXIMITIES /MATRIX=OUT writes for cases, with a split."""
    variables = [f"VAR{k}" for k in range(1, 5)]
    frames = []
    for k, split in enumerate(groups):
        frame = pd.DataFrame(D * (k + 1), columns=variables)
        first = {**split, "ROWTYPE_": "PROX", "CASENO_": np.arange(1.0, 5) + 4 * k}
        first |= {} if ids is None else {"tree": ids}
        frames.append(pd.DataFrame({**first, "VARNAME_": variables}).join(frame))
    return pd.concat(frames, ignore_index=True)


@pytest.mark.parametrize(
    ("ids", "labels"),
    [
        (None, ["VAR1", "VAR2", "VAR3", "VAR4"]),
        (NAMES, NAMES),
        ([7.0, 3, 12, 5], ["7", "three", "12", "5"]),
        (["oak", "elm", "oak", ""], ["oak VAR1", "elm", "oak VAR3", "VAR4"]),
    ],
)
def test_a_matrix_file_is_labelled_by_its_id_variable(spss, ids, labels):
    value_labels = {"ROWTYPE_": {"PROX": "DISSIMILARITY"}}
    if "three" in labels:
        value_labels["tree"] = {3: "three"}
    path = spss(proximities_output([{}], ids), variable_value_labels=value_labels)
    assert_frame_equal(read_proximities(path), pd.DataFrame(D, labels, labels))


def test_split_groups_are_the_subjects(spss):
    groups = [{"sex": 1.0, "wave": "May"}, {"sex": 2.0, "wave": "May"}]
    path = spss(
        proximities_output(groups, NAMES), variable_value_labels={"sex": {1: "f"}}
    )
    frames = read_proximities(path)
    assert list(frames) == ["f, May", "2, May"]
    assert_frame_equal(frames["2, May"], pd.DataFrame(2 * D, NAMES, NAMES))
    assert_array_equal(read_proximities(path, skip_lines=[1, 2, 3, 4]), 2 * D)


def test_a_matrix_file_that_lacks_a_row_or_any_matrix_is_refused(spss):
    frame = proximities_output([{}])
    with pytest.raises(ValueError, match=r"case 1: the rows .* by VARNAME_"):
        read_proximities(spss(frame[:3]))
    with pytest.raises(ValueError, match="without rows of the types"):
        read_proximities(spss(frame.assign(ROWTYPE_="MEAN")))


@pytest.mark.parametrize("labelled", [NAMES, NAMES[:2], NAMES[1:]])
def test_the_labels_of_a_rating_scale_are_not_applied(spss, labelled):
    scales = dict.fromkeys(labelled, SCALE)
    path = spss(pd.DataFrame(D, columns=NAMES), variable_value_labels=scales)
    assert_frame_equal(read_proximities(path), pd.DataFrame(D, NAMES, NAMES))


@pytest.mark.parametrize("place", [0, 4])
@pytest.mark.parametrize("labels", [{}, {1: "Ann", 2: "Bo"}])
def test_a_column_of_subjects_may_have_any_name(spss, place, labels):
    frame = pd.DataFrame(np.vstack([D, 2 * D]), columns=NAMES)
    frame.insert(place, "who", np.repeat([1.0, 2], 4))
    scales = dict.fromkeys(NAMES, SCALE) | ({"who": labels} if labels else {})
    frames = read_proximities(spss(frame, variable_value_labels=scales))
    assert list(frames) == list(labels.values() or "12")
    assert_frame_equal(frames[labels.get(2, "2")], pd.DataFrame(2 * D, NAMES, NAMES))


def test_a_code_without_a_label_stands_for_itself(spss):
    cells = {"row": [1, 1, 2], "col": [2, 3, 3], "rating": [5, 6, 7]}
    drinks = {1: "tea", 2: "milk"}
    frame = read_proximities(
        spss(cells, variable_value_labels={"row": drinks, "col": drinks})
    )
    assert frame.loc["3"].dropna().to_dict() == {"tea": 6, "milk": 7}
    with pytest.raises(ValueError, match="two values of 'col' are both called 'tea'"):
        read_proximities(
            spss(cells, variable_value_labels={"col": {2: "tea", 3: "tea"}})
        )


def test_a_missing_subject_is_no_subject(spss):
    cells = {
        "subject": [1, np.nan, 1],
        "row": list("aab"),
        "col": list("bcc"),
        "value": [1, 2, 3],
    }
    with pytest.raises(ValueError, match="case 2: a label or the value is lacking"):
        read_proximities(spss(cells))
