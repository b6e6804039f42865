"""Planted matrices are written in every layout, and must come back."""

import re
from functools import cache
from io import StringIO
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy import nan
from numpy.testing import assert_array_equal
from scipy.spatial.distance import squareform

from sklearn_alsos import ALSCAL, ALSCOMP3, Unfolding
from sklearn_alsos.exceptions import DataWarning
from sklearn_alsos.io import read_proximities, read_three_way
from tests import shared

WORDS = ["oak", "NA", "elm", "ash", "fir"]
NUMBERS = ["434", "445", "465", "472", "490"]
POSITIONS = list("12345")


def read(text, **options):
    return read_proximities(StringIO(text.replace("|", "\n")), **options)


def check(frame, values, rows, columns=None):
    assert list(frame.index) == list(rows)
    assert list(frame.columns) == list(columns or rows)
    assert_array_equal(frame.to_numpy(), np.array(values, float), strict=True)


@cache
def planted(seed):
    lower = np.tril(
        np.random.default_rng(seed).integers(11, 99, (5, 5)) / 10 + 1 / 64, -1
    )
    return np.round(lower + lower.T, 2)


def write(matrix, shape, diagonal, labels, header, row_labels, delimiter, padded):
    """Return the lines of a matrix; without a diagonal, empty rows are left out."""
    keep = {"full": np.ones((5, 5)), "lower": np.tri(5), "upper": np.tri(5).T}[shape]
    keep = keep.astype(bool) & (diagonal | ~np.eye(5, dtype=bool))
    lines = [[""] * row_labels + labels] if header else []
    for i in range(5):
        cells = [f"{x:g}" if k else "" for x, k in zip(matrix[i], keep[i], strict=True)]
        if keep[i].any() or (row_labels and not header):
            cells = cells if padded else [cell for cell in cells if cell]
            lines.append([labels[i]] * row_labels + cells)
    return [delimiter.join(line) for line in lines]


def forms():
    both = (True, False)
    for form in product(
        ["full", "lower", "upper"], both, [WORDS, NUMBERS], both, both, ",\t ", both
    ):
        shape, diagonal, labels, header, row_labels, delimiter, padded = form
        unwritable = (delimiter == " " and padded) or (
            shape == "full" and not diagonal and not padded
        )
        if not unwritable and (header or row_labels or labels is WORDS):
            yield form


@pytest.mark.parametrize(
    "separator", ["single", "none", "empty line", "title", "numbered title"]
)
def test_every_form_is_read_or_asks_for_an_argument(separator):
    names = {"title": ["Ann", "Bo", "Cy"], "numbered title": ["Subject 1", "Subject 2"]}
    subjects = names.get(separator, ["1"] if separator == "single" else list("123"))
    for form in forms():
        _, diagonal, labels, header, row_labels, *_ = form
        lines = []
        for k, subject in enumerate(subjects):
            lines += [subject] if separator in names else [""] * (separator != "none")
            lines += write(planted(k), *form)
        text = "\n".join(lines)
        try:
            frames = read_three_way(StringIO(text))
        except ValueError as error:
            assert labels is NUMBERS, text
            assert re.search(r"line \d+: .*Pass (header|row_labels)=", str(error)), text
            frames = read_three_way(
                StringIO(text), header=header, row_labels=row_labels
            )
        assert list(frames) == subjects, text
        for k, frame in enumerate(frames.values()):
            expected = planted(k) + np.diag([0 if diagonal else nan] * 5)
            check(frame, expected, labels if header or row_labels else POSITIONS)


ABC = [[nan, 3, 4], [3, nan, 5], [4, 5, nan]]
ABC0 = np.nan_to_num(ABC)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("  a b|b 3|c 4 5", ABC),  # as R prints a dist
        (",b,c|a,3,4|b,,5", ABC),
        (",a,b,c|a|b,3|c,4,5", ABC),
        (",a,b|a,,|b,3,|c,4,5", ABC),
        ("a b c|a 3 4|b 5|c", ABC),
        ("x,a,b,c|a,-,-,-|b,3,-,-|c,4,5,-", ABC),
        ("a,,3,4|b,,,5|c,,,", ABC),
        ("Distances|a|b 3|c 4 5", ABC),
        ("Distances|a 0|b 3 0|c 4 5 0", ABC0),
        ("3|a 0 3 4|b 3 0 5|c 4 5 0", ABC0),  # PHYLIP
        ("a,b,c|a,0,3,4|b,3,0,5|c,4,5,0", ABC0),  # R's write.table
        (",c,A,b|a,4,0,3|b,5,3,0|c,0,4,5", ABC0),
        ("x,V1,V2,V3|a,0,3,4|b,3,0,5|c,4,5,0", ABC0),
        ("c,b,a,label|4,3,0,a|5,0,3,b|0,5,4,c", ABC0),
        (",c,b,a|a,,,|b,,,3|c,,5,4", ABC),
        ("Wave 2|a 0|b 3 0|c 4 5 0", ABC0),
        ("Ratings, study 1, 2020|,a,b,c|a,0,3,4|b,3,0,5|c,4,5,0", ABC0),
        ("a b c|b 3|c 4 5", ABC),
        ("Title,,,,|,,,,|,,a,b,c|,a,0,3,4|,b,3,0,5|,c,4,5,0||By me", ABC0),
        ("Date,2024-01-02|Objects,3|,a,b,c|a,0,3,4||b,3,0,5|c,4,5,0", ABC0),
        ("# in km, by road, 1990|a,0,3,4|b,3,0,5|c,4,5,0", ABC0),
        ("b,a,3|c,a,4|c,b,5", ABC),
        ("first,second,km|a,b,3|a,c,4|b,c,5", ABC),
        (",one,two,km|0,a,b,3|1,a,c,4|2,b,c,5", ABC),
        ("Pairs||Value;From;To|3;a;b|4;a;c|5;b;c|Source: me", ABC),
    ],
)
def test_ways_to_write_three_objects(text, values):
    check(read(text), values, "abc")


def test_triangle_without_diagonal_has_one_more_object_than_rows():
    check(read("3|4 5"), ABC, "123")
    check(read("b 3|c 4 5", diagonal=False), ABC, "1bc")
    check(read("3|4 5", diagonal=True), [[3, 4], [4, 5]], "12")
    check(read("1|.2 1"), [[1, 0.2], [0.2, 1]], "12")
    assert read("9|2 9|3 4 9", diagonal=False).shape == (4, 4)


def test_missing_values_in_a_triangle_stay_missing():
    frame = read("a,0|b,NA,0|c,4,,0|d,1,2,3,0")
    assert frame.isna().sum().tolist() == [1, 2, 1, 0]


def test_asymmetry_and_zeros_are_kept():
    check(
        read(",a,b,c|a,0,1,|b,2,0,3|c,4,5,0"),
        [[0, 1, nan], [2, 0, 3], [4, 5, 0]],
        "abc",
    )
    check(read("a,b,1|b,a,2|a,c,3"), [[nan, 1, 3], [2, nan, nan], [nan] * 3], "abc")
    check(read("0,0,0|3,0,0|4,5,0"), np.tril(ABC0), "123")


@pytest.mark.parametrize(
    ("text", "rows", "columns"),
    [
        ("who,x,y,z|p,3,1,2|q,2,,1", "pq", "xyz"),
        ("x,y,z|3,1,2|2,,1", "12", "xyz"),
        ("3 1 2|2 . 1", "12", "123"),
        ("id,x,y,z|01,3,1,2|007,2,,1", ["01", "007"], "xyz"),
        (",10,30,20|p,3,1,2|q,2,,1", "pq", ["10", "30", "20"]),
        ("who,.-,.,-|NA,3,1,2|q,2,,1", ["NA", "q"], [".-", ".", "-"]),
        ("p,x,3|p,y,1|p,z,2|q,x,2|q,z,1", "pq", "xyz"),
        ("row,col,value|1,1,3|1,2,1|1,3,2|2,1,2|2,2,|2,3,1", "12", "123"),
    ],
)
def test_rectangles(text, rows, columns):
    check(read(text), [[3, 1, 2], [2, nan, 1]], rows, columns)


def test_a_row_without_values_is_not_a_title():
    frame = read("who,x,y,z|p,,,|q,1,2,3|r,,,|s,3,2,1|t,,,")
    assert frame.count(axis=1).to_dict() == {"p": 0, "q": 3, "r": 0, "s": 3, "t": 0}


@pytest.mark.parametrize(
    ("text", "options", "subjects"),
    [
        ("who,wine,x,y,z|B,p,3,1,2|A,p,6,2,4|B,q,2,,1|A,q,4,,2", {}, "BA"),
        ("who,wine,x,y,z|B,p,3,1,2|,q,2,,1|A,p,6,2,4|,q,4,,2", {}, "BA"),
        ("subject,x,y,z|7,3,1,2|7,2,,1|5,6,2,4|5,4,,2", {}, "75"),
        ("B,x,y,z|p,3,1,2|q,2,,1|A,x,y,z|p,6,2,4|q,4,,2", {}, "BA"),
        ("x,y,z|B|3,1,2|2,,1|A|6,2,4|4,,2", {}, "BA"),
        ("3,1,2|2,,1||6,2,4|4,,2", {}, "12"),
        ("3,1,2|2,,1|6,2,4|4,,2", {"n_rows": 2}, "12"),
        (
            "v,c,r,s,n|3,x,p,B,|1,y,p,B,|2,z,p,B,|2,x,q,B,|1,z,q,B,|"
            "6,x,p,A,|2,y,p,A,|4,z,p,A,|4,x,q,A,|2,z,q,A,ok",
            {"columns": list("srcv")},
            "BA",
        ),
    ],
)
def test_stacked_rectangles(text, options, subjects):
    frames = read_three_way(StringIO(text.replace("|", "\n")), **options)
    assert list(frames) == list(subjects)
    first = np.array([[3, 1, 2], [2, nan, 1]])
    assert_array_equal(list(frames.values()), [first, 2 * first])


def test_only_read_three_way_wraps_a_single_matrix():
    text = "a 0\nb 3 0\nc 4 5 0"
    check(read_three_way(StringIO(text))["1"], ABC0, "abc")
    check(read_proximities(StringIO(text)), ABC0, "abc")


def test_unused_columns_are_reported():
    with pytest.warns(DataWarning, match=r"\['weight'\] were left out"):
        check(read("row,col,value,weight|a,b,3,1|a,c,4,2|b,c,5,1"), ABC, "abc")
    with pytest.warns(DataWarning, match=r"\['note'\] were left out"):
        check(read(",a,b,c,note|a,0,3,4,ok|b,3,0,5,|c,4,5,0,redo"), ABC0, "abc")


D = np.array([[0, 1.5, 2.5, 9], [1.5, 0, 8, 7.5], [2.5, 8, 0, 5.5], [9, 7.5, 5.5, 0]])
ROWS = ["0,1.5,2.5,9", "1.5,0,8,7.5", "2.5,8,0,5.5", "9,7.5,5.5,0"]


def square(header=None, labels=None, rows=ROWS):
    if labels:
        rows = [f"{label},{row}" for label, row in zip(labels, rows, strict=True)]
    return "|".join([header] * bool(header) + rows)


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        (square("Var1,Var2,Var3,Var4"), ["Var1", "Var2", "Var3", "Var4"]),
        (square("id,b,c,item"), ["id", "b", "c", "item"]),
        (square("a,b,c,item"), ["a", "b", "c", "item"]),
        (square(None, ["name", *"bcd"]), ["name", *"bcd"]),
        (square("0,1,2,3,4", "1234"), "1234"),
        (square("9,7,30,12"), ["9", "7", "30", "12"]),
        (square(",a,b,c,sum", [*"abc", "sum"]), [*"abc", "sum"]),
        (square(",a,b,c,# of d", [*"abc", "# of d"]), [*"abc", "# of d"]),
        ("judge,0|b,1.5,0|c,2.5,8,0|d,9,7.5,5.5,0", ["judge", *"bcd"]),
    ],
)
def test_labels_that_look_like_something_else(text, labels):
    check(read(text), D, labels)


def test_a_header_from_zero_over_a_matrix_that_is_not_symmetric():
    frame = pd.DataFrame(D + np.triu(D))
    check(read(frame.to_csv(index=False)), frame, "0123")


@pytest.mark.parametrize(
    "values",
    [np.abs(np.subtract.outer(range(6), range(6))), squareform(np.arange(1, 11))],
    ids=["points on a line", "ranks"],
)
def test_a_first_row_that_counts_may_well_be_values(values):
    text = pd.DataFrame(values).to_csv(index=False, header=False)
    assert_array_equal(read(text), values)


@pytest.mark.parametrize("margin", [np.sum, np.mean])
def test_margins_on_both_axes_are_no_object(margin):
    frame = pd.DataFrame(D, [*"abcd"], [*"abcd"])
    frame["Total"] = margin(D, axis=1)
    frame.loc["Total"] = [*margin(D, axis=0), 0]
    with pytest.raises(ValueError, match="line 6: 'Total' does not seem to be one"):
        read(frame.to_csv(float_format="%.1f"))


@pytest.mark.parametrize(
    ("header", "line"),
    [("a,b,c,d,who", "{row},{k}"), ("x,who,a,b,c,d", "{label},{k},{row}")],
)
def test_a_column_of_subjects_need_not_come_first(header, line):
    lines = [
        line.format(k=k, label=label, row=row)
        for k in (4, 9)
        for label, row in zip("abcd", ROWS, strict=True)
    ]
    frames = read("|".join([header, *lines]))
    assert list(frames) == ["4", "9"]
    check(frames["9"], D, "abcd")


@pytest.mark.parametrize(
    ("text", "message", "options"),
    [
        (
            "z,7,7|" + square(",a,b,c,d", "abcd"),
            r"line 1: .*skip_lines=\[1\]",
            {"skip_lines": [1]},
        ),
        (
            square(",a,b,c,d", "abcd") + "||7,in all",
            "line 7: this holds numbers",
            {"skip_lines": [7]},
        ),
        (square("# a,b,c,d"), "line 1: this was taken for a comment", {"header": True}),
        (
            "id,a,b,c,d|a,3|b,4,5|c,6,7,2|d,1,8,9,4",
            "'id' was taken for a heading",
            {"diagonal": True},
        ),
    ],
)
def test_nothing_is_left_out_without_a_word(text, message, options):
    with pytest.warns(DataWarning, match=message):
        assert read(text).shape == (4, 4)
    assert read(text, **options).shape == (4, 4)


def test_a_corner_can_be_declared_the_first_object():
    check(read("id,b,c|b,3|c,4,5", diagonal=False), ABC, ["id", "b", "c"])


LINKS = "1,2,3|1,3,4|1,4,2|2,3,5|2,4,9|3,4,7"


@pytest.mark.parametrize(
    ("text", "line", "options", "shape"),
    [
        ("9|2 9|3 4 9", 1, {"diagonal": True}, (3, 3)),
        ("b 3|c 4 5|d 1 2 6", 1, {"diagonal": False}, (4, 4)),
        ("a,b,c|b,3|c,4,5", 2, {"diagonal": False}, (3, 3)),
        ("Miles between towns||0 3 4|3 0 5|4 5 0", 1, {"header": False}, (3, 3)),
        ("T|" + LINKS, 2, {"layout": "long"}, (4, 4)),
        (LINKS, 1, {"layout": "matrix", "n_rows": 6}, (6, 3)),
        ("no,x,y|1,5,6|2,7,5|3,1,1|4,2,2", 2, {"row_labels": True}, (4, 2)),
        ("wine,1,2,3|p,5,6,2|q,7,5,1", 1, {"header": True}, (2, 3)),
        ("5 1 2|2 3 1|1 2 4|3 1 2|2 3 1|1 3 2", 1, {"n_rows": 6}, (6, 3)),
        ("who,x,y|-,km,km|p,1,2|q,3,5", 2, {"skip_lines": [2]}, (2, 2)),
        ("who,x,y|-,-,-|p,1,2|q,3,5", 2, {"skip_lines": [2]}, (2, 2)),
        ("who,x,y|p,1,2|q,3,5|Total,4,7", 4, {"skip_lines": [4]}, (2, 2)),
        (",a,b,c|a,0,1,2|b,1,0,3|c,2,3,0|z,1,1,1", 5, {"layout": "rectangle"}, (4, 3)),
        (",a,b,c|a,0,1,2|b,1,x,3|c,2,3,0", 3, {"missing": ["x"]}, (3, 3)),
        (",a,b|a,0,inf|b,1,0", 2, {"missing": ["inf"]}, (2, 2)),
        ("a;0;1.234|b;1.234;0", 1, {"decimal": ","}, (2, 2)),
        ("a,b,1|b,c,2|a,b,3", 3, {"skip_lines": [3]}, (3, 3)),
        (
            "0,1,2,3,4|1,0,7,2,2|2,7,0,1,6|3,2,1,0,7|4,2,6,7,0",
            1,
            {"header": True},
            (4, 4),
        ),
        ("292,548,736,464|4,5,7|4,5|9", 1, {"header": True}, (4, 4)),
        ("742|811,6.1|775,4.9,7.9|388,7.2,1.1,1.5", 1, {"row_labels": True}, (4, 4)),
        (
            "a,b,3,.1|a,c,4,.2|a,d,1,.1|b,c,5,.3|b,d,2,.2|c,d,6,.1",
            1,
            {"columns": [1, 2, 3]},
            (4, 4),
        ),
        ("ab,x,1|ab,y,2|ab,z,3|AB,w,4", 4, {"layout": "long"}, (2, 4)),
        ("row,col,value|a,b,1|b,c,2|Total,,3", 4, {"skip_lines": [4]}, (3, 3)),
    ],
)
def test_the_error_names_the_line_and_the_argument(text, line, options, shape):
    with pytest.raises(ValueError, match=rf"line {line}: .*{next(iter(options))}"):
        read(text)
    assert read(text, **options).shape == shape


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (",a,b,c|a,0,1,2|b,1,0|c,2,3,0", {}, "line 3: expected 3 values, but found 2"),
        ("0|1 0|2 0|4 5 6 0", {}, "line 3: expected 3 values"),
        (",a,b|a,0,1|b,1,0,7", {}, "line 3: there are more values"),
        (",a,a,c|p,0,1,2|q,1,0,3", {}, "line 1: column 2 repeats"),
        (",x,y|p,0,1|,1,5|r,2,2", {}, "line 3: row 2 has no label"),
        (",x,y,z|p,0,1,4|q,1,5,2|p,2,2,1", {}, "line 4: .* same labels"),
        (",a,b,c|a,0|c,1,0|b,2,3,0", {}, "line 3: .*order"),
        ("A|3|4 5|B|3|4 5|A|1|2 3", {}, "a second matrix is called 'A'"),
        ("row,col,value|a,b,approx 3|a,c,4", {}, "line 2: 'approx 3'"),
        ("p,q,km|a,b,about 3|a,c,4|b,c,5", {}, "line 2: 'about 3'"),
        ("a,b,S,1|a,c,S,2|b,c,S,3", {}, "subjects may not be in the first"),
        ('a,0,1|"b,1,0|c,2,2', {}, "line 2: .*quotation mark"),
        ("a;1,5;2|b;2.5;3", {}, "line 2: '2.5' does not fit decimal=','"),
        ("", {}, "no numbers"),
        ("1 2|3 4|5 6", {"n_rows": 2}, "line 3: .* 1 rows, not 2"),
        ("0 1 2|1 0 3|2 3 0", {"diagonal": False}, "diagonal has no use"),
        (",a,b|a,0|b,1,0", {"diagonal": False}, "contradicts diagonal=False"),
        ("a,b,1|a,c,2", {"n_rows": 2}, "n_rows has no use"),
        ("1 2", {"sheet": "a"}, "sheet has no use"),
        ("x,y|1,2", {"columns": ["x", "z"]}, "'z' must name exactly one column"),
        ("1 2 3 4 5", {"layout": "long"}, "three or four columns"),
        ("1 2", {"layout": "wide"}, "layout must be"),
        ("1 2", {"skip_lines": 2}, "skip_lines must be a list"),
        ("1 2", {"header": 0}, "header must be True or False"),
    ],
)
def test_faults_are_named(text, options, message):
    with pytest.raises(ValueError, match=message):
        read(text, **options)


FIELDS = ["", "", "0", "1", "2", "3", "4.5", "NA", "a", "b", "c", "row", "subject"]


@pytest.mark.filterwarnings("ignore::sklearn_alsos.exceptions.DataWarning")
@settings(max_examples=150)
@given(
    st.lists(st.lists(st.sampled_from(FIELDS), max_size=5), max_size=7),
    st.sampled_from(", "),
)
def test_any_grid_gives_frames_or_an_error_that_names_the_file(grid, delimiter):
    try:
        frames = read_three_way(StringIO("\n".join(map(delimiter.join, grid))))
    except ValueError as error:
        assert str(error).startswith("The file")
    else:
        for frame in frames.values():
            assert frame.size and frame.index.is_unique and frame.columns.is_unique


@pytest.mark.parametrize(
    "name",
    [
        *("ekman", "morse", "wish", "kinship", "uscities", "eurodist", "trading"),
        *("crimes", "morse_asymmetric", "journal_citations", "occupational_status"),
        *("breakfast", "mammals", "roskam", "kinship_scales", "perception_design"),
    ],
)
def test_real_matrices(name):
    frame = read_proximities(shared.path(f"data/{name}.csv"))
    pd.testing.assert_frame_equal(frame, shared.table(name).astype(float))


@pytest.mark.parametrize(
    "name", ["helm", "perception", "bread", "winedat", "kinship_6sources", "tv", "bus"]
)
def test_real_long_tables(name):
    frames, expected = (
        read_three_way(shared.path(f"data/{name}.csv")),
        shared.matrices(name),
    )
    assert list(frames) == list(map(str, expected))
    for frame, own in zip(frames.values(), expected.values(), strict=True):
        check(frame, own, list(map(str, own.index)), list(map(str, own.columns)))


def test_the_estimators_accept_what_is_read():
    def load(name):
        return read_proximities(shared.path(f"data/{name}.csv"))

    model = ALSCAL(model="weighted", metric="precomputed").fit(load("helm"))
    assert (model.subject_names_[0], model.object_names_[0]) == ("N1", "RPur")
    unfolding = Unfolding(level="interval", n_init=1).fit(load("breakfast"))
    assert unfolding.embedding_.shape == (42, 2)
    assert ALSCOMP3(1).fit(load("bus")).row_loadings_.shape == (37, 1)
