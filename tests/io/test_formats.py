"""Other programs' formats: their variants, their faults, and their rivals.

tests/io/test_round_trip.py writes each of them at random.
"""

from io import BytesIO

import numpy as np
import pytest
from numpy import nan

from sklearn_alsos.exceptions import DataWarning
from sklearn_alsos.io import read_proximities
from tests.io.test_layouts import ABC, ABC0, check, read
from tests.io.writers import zipped

NEXUS = (
    "#nexus|begin taxa; taxlabels a b c; end;|"
    "begin distances; format {}; matrix|{};|end;"
)
MEGA = "#MEGA|TITLE: 3 trees|#a|#b|#c||{}"


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("\t3|a|b\t3|c\t4\t5", ABC),
        ("3|a 0,0 3,0 4,0|b 3,0 0,0 5,0|c 4,0 5,0 0,0", ABC0),
        ("3|a|0 3|4|b|3 0 5|c 4|5 0", ABC0),
        (NEXUS.format("missing=x", "1 x|2 3 x|3 4 5 X"), ABC),
        (NEXUS.format("triangle=both nodiagonal", "a 3 4 b 3 5 c 4 5"), ABC),
        (MEGA.format("3|4 5"), ABC),
        (MEGA.format("3 4|5"), ABC),
        ("dl n=3 format=lh labels embedded data:|a 0|b 3 0|c 4 5 0", ABC0),
        ("dl n=3 format=edgelist1|labels: a b c|data:|1 2 3|3 1 4|2 3 5", ABC),
        ("dl n=3 format=el1|labels embedded|data:|a b 3|c a 4|b c 5", ABC),
        ("b\ta\t3\t0\t1/9|c\ta\t4\t0\t2/9|c\tb\t5\t1e-9\t0/9", ABC),
        ("  a b \\|a 0 3|b 3 0|c 4 5||  c|a 4|b 5|c 0", ABC0),
        ("  a b c|a   3 4|b 3   5|c 4 5  ", ABC),
        ("##   a|## b 3|## c 4|##   b|## b  |## c 5", ABC),
        ("Distances|  a|b 3|c 4|  b|b  |c 5", ABC),
        ('3|"a" 0 3 4|"b" 3 0 5|"c" 4 5 0', ABC0),
        ("3|a, 0, 3, 4|b, 3, 0, 5|c, 4, 5, 0", ABC0),
        ("#mega|!Format DataFormat=UR;|#a|#b|#c|3 4|5", ABC),
        ("dl n=3|labels:|a,b,c|format=lowerhalf|data:|0|3 0|4 5 0", ABC0),
        ("dl n=3 format=edgelist1|labels: a b c|data:|b c 5|a b 3|a c 4", ABC),
    ],
)
def test_variants(text, values):
    check(read(text), values, "abc")


def test_names_that_fill_or_overrun_their_columns():
    names = ["Rat 1", "Chimpanzee", "E. coli 12"]
    check(read("3|Rat 1|Chimpanzee3.0|E. coli 124.0 5.0"), ABC, names)
    names[2] = "Escherichia coli K12"
    check(
        read("3|Rat one|Chimpanzee 3|Escherichia coli K12 4 5"),
        ABC,
        ["Rat one", *names[1:]],
    )


def test_a_name_that_ends_in_a_number_is_no_diagonal():
    frame = read("3|Pop 1|Pop 2     3|Pop 3     4 5", layout="phylip")
    check(frame, ABC, ["Pop 1", "Pop 2", "Pop 3"])


def test_an_aligned_table_keeps_its_column_of_subjects():
    rows = ["a 0 3 4", "b 3 0 5", "c 4 5 0"]
    lines = [f"{who} {row}" for who in ("Ann", "Bob") for row in rows]
    frames = read("|".join(["      a b c", *lines]))
    assert list(frames) == ["Ann", "Bob"]
    check(frames["Bob"], ABC0, "abc")


@pytest.mark.parametrize(
    "text",
    [
        NEXUS.format("nolabels", "0 3 4|0 5|0"),
        NEXUS.format("labels", "1 0 3 4|2 0 5|3 0"),
        "#mega|!Format DataFormat=LowerLeft;|#a|#b|#c|#d|1 2 3|4 5|6",
        "dl n=3 format=upperhalf|data:|0|3 0|4 5 0",
    ],
)
def test_a_triangle_that_is_not_the_declared_one_is_refused(text):
    with pytest.raises(ValueError, match=r"lines are those of the \w+ one"):
        read(text)


def test_megas_own_mark_of_what_is_missing():
    frame = read("#mega|!Format MissingData=9;|#a|#b|#c|3|9 5")
    check(frame, [[nan, 3, nan], [3, nan, 5], [nan, 5, nan]], "abc")


def test_marks_of_what_is_missing():
    expected = [[nan, 3, nan], [3, nan, nan], [nan] * 3]
    check(read(MEGA.format("3|n/c ?")), expected, "abc")
    check(read("3|a|b 3|c -1.0 NA", missing=[-1]), expected, "abc")
    mash = "b\ta\t3\t0\t1/9|c\ta\t1\t1\t0/9|c\tb\t1\t1\t0/9"
    check(read(mash, missing=[1]), expected, "abc")


def test_subjects_have_the_names_that_the_file_gives():
    block = "begin distances; title {}; dimensions ntax=2; matrix a 0 b {} 0; end;"
    frames = read("#NEXUS|" + block.format("'Ann [2]'", 3) + block.format("Bo", 4))
    assert {name: own.loc["a", "b"] for name, own in frames.items()} == {
        "Ann [2]": 3,
        "Bo": 4,
    }


def test_a_dl_file_may_be_a_rectangle():
    text = "DL NR=2, NC=3|ROW LABELS:|p q|COL LABELS:|x y z|DATA:|3 1 2 2|7 1"
    check(read(text), [[3, 1, 2], [2, 7, 1]], "pq", "xyz")


def test_edges_that_a_dl_file_leaves_out_are_reported():
    with pytest.warns(DataWarning, match="UCINET takes the others for 0"):
        frame = read("dl n=3 format=edgelist1 data:|1 2|2 3 5")
    check(frame, [[nan, 1, nan], [1, nan, 5], [nan, 5, nan]], "123")


def test_a_table_whose_first_label_is_dl_is_a_table():
    check(read("DL N 5|0 3 4|3 0 5|4 5 0"), ABC0, ["DL", "N", "5"])


def test_fastani_keeps_both_orders_and_leaves_distant_pairs_missing():
    lines = ["a a 100 9 9", "a b 91.5 8 9", "b a 92 6 7", "b b 100 7 7", "c c 100 5 5"]
    frame = read("|".join(lines).replace(" ", "\t"))
    check(frame, [[100, 91.5, nan], [92, 100, nan], [nan, nan, 100]], "abc")


def test_two_complete_readings_are_both_named():
    text = "p x 91 8 9|p y 85 7 9|q x 88 2 4|q y 97 3 4".replace(" ", "\t")
    with pytest.raises(
        ValueError, match=r"fastANI or a plain.*'fastani' or .*'matrix'"
    ):
        read(text)
    check(read(text, layout="fastani"), [[91, 85], [88, 97]], "pq", "xy")
    check(read(text, layout="matrix")["q"], [[88, 2, 4], [97, 3, 4]], "xy", "123")


def test_a_count_above_numbered_rows_is_not_taken_for_phylips_unasked():
    text = "3|7 9|2 3 9|5 4 5 9"
    assert read(text, diagonal=False).shape == (5, 5)
    check(read(text, layout="phylip"), ABC0 + 9 * np.eye(3), "725")


def test_arguments_that_agree_with_a_format_are_accepted():
    check(read("3|a|b 3|c 4 5", diagonal=False, layout="matrix"), ABC, "abc")
    check(read("3|a 0 3 4|b 3 0 5|c 4 5 0", skip_lines=[1]), ABC0, "abc")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (
            "4|a 0 1 2 3|b 1 0 4 5|c 2 4 0 6",
            {},
            "line 4: .* ends after 3 of its 4 objects",
        ),
        ("3|a 0 1 2|b 1 0 4|c 2 4 0 6", {}, "line 4: .* row 3 should be a name and 3"),
        ("3|a 0 1 2|b 1 0 4|a 2 4 0", {}, "line 4: .*'a' was already used on line 2"),
        ("2|a|b 1|2|a|c 1", {}, "line 5: .* same labels"),
        ("a 0|b 1 0", {"layout": "phylip"}, "does not have layout='phylip'"),
        ("3|a|b 3|c 4 5", {"aggregate": "mean"}, "aggregate has no use"),
        (NEXUS.format("", "a 0 b 3 0 c 4 5"), {}, "has 9 entries, but there are 8"),
        (NEXUS.format("triangle=left", "a"), {}, "TRIANGLE as LOWER"),
        (NEXUS.format("", "a 0 [b"), {}, "line 4: a comment begins here"),
        (
            NEXUS.format("", "a 0 b 3 0|c 4 five 0"),
            {},
            "line 5: 'five' is not a finite",
        ),
        (NEXUS.format("", "a 0 b 3 0 c 4 5 0"), {"header": True}, "header has no use"),
        ("#NEXUS|begin trees; tree t = (a,b); end;", {}, "without a DISTANCES block"),
        (MEGA.format("3|4 5 6"), {}, "MEGA file with 3 names, which need 3"),
        ("#mega|!Format DataType=DNA;|#a ACGT", {}, "MEGA file of sequences"),
        ("dl n=2 data:|0 1 1", {}, "declares 4 entries, but has 3"),
        ("dl n=2 labels: a b c data: 0 1 1 0", {}, "lists 3 labels for 2"),
        (
            "dl n=2 format=nodelist1 data:|1 2",
            {},
            "UCINET DL file that has FORMAT=nodelist1",
        ),
        ("dl n=2 format=edgelist1 data:|1 2 3|1 3 1", {}, "line 3: a UCINET edge"),
        ("a\tb\t0.1\t0\t1/9|a\tc\t0.2", {}, "line 2: .* Mash's five fields"),
        (
            '  a|b 3| [ reached getOption("max.print") -- omitted 9 rows ]',
            {},
            "only a part",
        ),
    ],
)
def test_faults_are_named(text, options, message):
    with pytest.raises(ValueError, match=message):
        read(text, **options)


def artifact(kind, members):
    content = {
        "metadata.yaml": f"uuid: 1f\ntype: {kind}\n",
        "VERSION": "QIIME 2",
        **members,
    }
    return BytesIO(zipped({f"1f/{name}": own for name, own in content.items()}))


def test_a_qiime_artifact():
    table = "\t01\t7\tid\n01\t0.0\t3.0\t4.0\n7\t3.0\t0.0\t5.0\nid\t4.0\t5.0\t0.0\n"
    file = artifact("DistanceMatrix", {"data/distance-matrix.tsv": table})
    check(read_proximities(file), ABC0, ["01", "7", "id"])
    with pytest.raises(ValueError, match=r"QIIME 2 .* type FeatureTable\[Frequency\]"):
        read_proximities(artifact("FeatureTable[Frequency]", {}))
