"""Long tables with a line for each judgement of an experiment."""

import warnings
from io import StringIO
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from numpy import nan
from numpy.testing import assert_allclose

from sklearn_alsos.exceptions import DataWarning
from sklearn_alsos.io import read_proximities
from tests.io.test_layouts import ABC, check, read


def experiment(objects, names=("subject", "stim1", "stim2", "rating")):
    """Three times each order of each pair, a catch trial, and some answers missing."""
    rng = np.random.default_rng(0)
    pairs = [*permutations(objects, 2), (objects[1], objects[1])]
    trials = [(who, *pair) for who in (11, 12) for pair in rng.permutation(3 * pairs)]
    frame = pd.DataFrame(trials, columns=names[:3])
    frame[names[3]] = rng.integers(1, 10, len(frame)) * np.where(
        frame.index % 17, 1, nan
    )
    frame.insert(1, "trial", frame.groupby(names[0]).cumcount() + 1)
    return frame.assign(rt=rng.integers(300, 2000, len(frame)))


@pytest.mark.parametrize("aggregate", ["mean", "median"])
@pytest.mark.parametrize("objects", [list("abcd"), [1, 2, 3, 4]])
@pytest.mark.parametrize(
    "names",
    [
        ("subject", "stim1", "stim2", "rating"),
        ("participant_id", "left", "right", "response"),
    ],
)
def test_repeats_are_combined_as_pandas_does(names, objects, aggregate):
    trials = experiment(objects, names)
    text = trials.to_csv(index=False)
    with pytest.warns(DataWarning, match=r"\['trial', 'rt'\] were left out"):
        frames = read_proximities(StringIO(text), aggregate=aggregate)
    chosen = read_proximities(StringIO(text), aggregate=aggregate, columns=list(names))
    assert list(frames) == ["11", "12"]
    for who, own in trials.groupby(names[0]):
        expected = own.pivot_table(names[3], names[1], names[2], aggregate)
        labels = list(map(str, objects))
        for found in (frames, chosen):
            assert_allclose(found[str(who)].loc[labels, labels], expected)

    repeat = trials.duplicated(list(names[:3])).idxmax()
    pair = tuple(str(trials.at[repeat, name]) for name in names[1:3])
    for options in ({}, {"columns": list(names)}):
        with pytest.raises(ValueError, match="aggregate='mean'") as error:
            read_proximities(StringIO(text), **options)
        assert f"line {repeat + 2}: the pair {pair} of '11'" in str(error.value)


TWICE = ["a,b,2", "a,c,4", "b,c,4", "a,b,4", "a,c,4", "b,c,6"]


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("trial", "123456"),
        ("n", "123456"),
        ("n", "123123"),
        ("ms", "805967"),
        ("block", "111222"),
    ],
)
@pytest.mark.parametrize("header", ["row,col,value", "p,q,km"])
def test_what_counts_the_trials_is_no_subject(header, name, values):
    lines = map(",".join, zip(values, TWICE, strict=True))
    text = "|".join([f"{name},{header}", *lines])
    with pytest.warns(DataWarning, match=f"'{name}'.* left out"):
        check(read(text, aggregate="mean"), ABC, "abc")
    if name == "block":
        assert list(read(text)) == ["1", "2"]
    else:
        with pytest.raises(ValueError, match="aggregate"):
            read(text)


def test_subjects_who_take_turns_are_no_counter():
    lines = [f"{who},{pair},{who}" for pair in ("a,b", "a,c", "b,c") for who in "1234"]
    assert list(read("|".join(["who,row,col,value", *lines]))) == list("1234")


@pytest.mark.parametrize("header", ["", "who,x,y,z|", "trial,left,right,rating|"])
def test_a_column_whose_levels_each_have_every_pair_holds_the_subjects(header):
    frames = read(header + "1,a,b,3|2,a,c,1|1,a,c,4|2,b,c,1|1,b,c,5|2,a,b,1")
    assert list(frames) == ["1", "2"]
    check(frames["1"], ABC, "abc")


@pytest.mark.parametrize("blank", ["", "null"])
def test_an_export_with_instructions_and_dotted_names(blank):
    names = ["participant", "stim1", "stim2", "slider.response"]
    text = (
        f"{','.join(names)},slider.rt|1,{blank},{blank},{blank},9.5|"
        "1,a,b,3,.5|1,a,c,4,.6|1,b,c,5,.7"
    )
    with pytest.warns(DataWarning) as caught:
        check(read(text), ABC, "abc")
    assert "['slider.rt'] were left out" in str(caught[0].message)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        check(read(text, columns=names), ABC, "abc")


def test_pooling_over_a_column_of_unknown_meaning_is_reported():
    lines = [
        f"{who},{line},{k}"
        for k, (who, line) in enumerate(zip("xxxyyy", TWICE, strict=True))
    ]
    with pytest.warns(DataWarning, match="repeats count as one subject's"):
        frame = read(
            "|".join(["run_id,left,right,rating,rt", *lines]), aggregate="mean"
        )
    check(frame, ABC, "abc")


def test_reaction_times_are_not_taken_for_the_values():
    text = "imgA,imgB,slider,rt|1,2,1,812|1,3,2,600|2,3,3,500|1,2,2,700"
    with pytest.raises(ValueError, match="Pass columns="):
        read(text, aggregate="mean")


def test_a_few_catch_trials_leave_the_matrix_square():
    expected = np.array(ABC)
    expected[1, 1] = 0
    check(read("stim1,stim2,rating|a,b,3|a,c,4|b,c,5|b,b,0"), expected, "abc")
    check(
        read("stim1,stim2,rating|1,2,3|1,3,4|2,3,5|2,2,0", layout="long"),
        expected,
        "123",
    )


def test_a_full_rectangle_may_share_labels():
    check(
        read("a,a,0|a,b,3|a,c,4|b,a,3|b,b,0|b,c,5"), [[0, 3, 4], [3, 0, 5]], "ab", "abc"
    )


def test_values_without_a_heading_are_reported():
    with pytest.warns(DataWarning, match=r"\['number 4'\] were left out"):
        check(read("row,col,value|a,b,3|a,c,4,9|b,c,5"), ABC, "abc")
    check(read("row,col,value|1,a,b,3|2,a,c,4|3,b,c,5"), ABC, "abc")


def test_attributes_called_left_and_right_are_not_a_pair():
    assert read(
        "size,left,right,response|3,1,2,2|1,2,3,4|2,3,1,4|4,1,3,2|1,1,2,3"
    ).shape == (5, 4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"aggregate": "sum"}, "aggregate must be 'mean' or 'median'"),
        ({"aggregate": "mean"}, "which aggregate is for, needs three or four columns"),
        ({"aggregate": "mean", "layout": "matrix"}, "aggregate has no use"),
        ({"columns": [1, 2, 9]}, "there is no column 9"),
        ({"columns": [0, 1, 2]}, "numbers from 1"),
    ],
)
def test_arguments_that_do_not_fit(options, message):
    with pytest.raises(ValueError, match=message):
        read("1,2,3,4,5|2,4,6,8,9", **options)
