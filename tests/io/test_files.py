"""The same matrix, saved as different programs and countries save it."""

import gzip
import re
import sys
import unicodedata
import zipfile
from io import BytesIO, StringIO

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from sklearn_alsos.exceptions import DataWarning
from sklearn_alsos.io import read_proximities, read_three_way

NAMES = ["Zürich", "NA", "New York"]
FRAME = pd.DataFrame([[0, 1.5, 20], [1.5, 0, -3.25], [20, np.nan, 0]], NAMES, NAMES)
TEXT = FRAME.to_csv(lineterminator="\n")
GERMAN = TEXT.replace(",", ";").replace(".", ",")
SAVED = {
    **{
        name: TEXT.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")
    },
    "crlf": TEXT.replace("\n", "\r\n").encode(),
    "cr": TEXT.replace("\n", "\r").encode(),
    "double spaced": TEXT.replace("\n", "\r\r\n").encode(),
    "decomposed": unicodedata.normalize("NFD", TEXT).encode(),
    "semicolons": GERMAN.encode(),
    "tabs": GERMAN.replace(";", "\t").encode("utf-16"),
    "declared": ("sep=|\n" + TEXT.replace(",", "|")).encode(),
    "padded": TEXT.replace(",", " , ").encode(),
    "trailing": (TEXT.replace("\n", ",\n") + ",,,,\n\n").encode(),
    "quoted commas": FRAME.to_csv(decimal=",").encode(),
    "quoted spaces": FRAME.to_csv(sep=" ", na_rep="NA", decimal=",").encode(),
    "aligned": FRAME.to_string().encode(),
    "exponents": FRAME.to_csv(float_format="%.3E").encode(),
    "minus sign": TEXT.replace("-", "\N{MINUS SIGN}").encode(),
    "title": ("Table 1: distances, 1990\n\n" + TEXT).encode(),
    "fence": f"```csv\n{TEXT}```".encode(),
    **{mark: FRAME.to_csv(na_rep=mark).encode() for mark in (".", "n/a", "#N/A", "?")},
}


@pytest.mark.parametrize("name", SAVED)
def test_text_as_people_save_it(name, tmp_path):
    (tmp_path / "a.DAT").write_bytes(SAVED[name])
    assert_frame_equal(read_proximities(tmp_path / "a.DAT"), FRAME)


def test_a_code_page_is_never_assumed_in_silence():
    with pytest.warns(DataWarning, match="line 1: .*encoding='cp1252'"):
        assert_frame_equal(read_proximities(BytesIO(TEXT.encode("cp1252"))), FRAME)
    russian = TEXT.replace("Zürich", "Москва").encode("cp1251")
    for content in (russian, TEXT.encode().replace(b"York", b"Y\xf6rk")):
        with pytest.raises(ValueError, match=r"line 1: .*encoding="):
            read_proximities(BytesIO(content))
    assert read_proximities(BytesIO(russian), encoding="cp1251").index[0] == "Москва"
    with pytest.raises(ValueError, match="'ansii' is unknown"):
        read_proximities(BytesIO(russian), encoding="ansii")


@pytest.mark.parametrize(
    ("line", "options", "values"),
    [
        ("1.234,5;2.000", {}, [1234.5, 2000]),
        ("1,234;2,5", {}, [1.234, 2.5]),
        ("1.234;0.500", {}, [1.234, 0.5]),
        ("1 234,5;1'000", {}, [1234.5, 1000]),
        ("1.234;7", {"decimal": ","}, [1234, 7]),
        ("1,234;7", {"decimal": ","}, [1.234, 7]),
        ("-99,0;7", {"missing": [-99]}, [np.nan, 7]),
    ],
)
def test_numbers(line, options, values):
    frame = read_proximities(StringIO(f";x;y\np;{line}"), **options)
    np.testing.assert_array_equal(frame.loc["p"], values)


@given(
    st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=6, max_size=6),
    st.sampled_from([(",", "."), (";", ","), ("\t", ","), (" ", ".")]),
)
def test_floats_come_back_exactly(values, marks):
    frame = pd.DataFrame(np.reshape(values, (2, 3)), ["p", "q"], ["x", "y", "z"])
    text = frame.to_csv(sep=marks[0], decimal=marks[1])
    found = read_proximities(StringIO(text), decimal=marks[1])
    assert_frame_equal(found, frame, check_exact=True)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gzip.compress(TEXT.encode(), mtime=0), "Unpack it"),
        (b"\xd0\xcf\x11\xe0", "Save it as xlsx"),
        (b"PK\x03\x04 cut short", "not a readable xlsx"),
        (b"$FL2 cut short", "not a readable SPSS"),
    ],
    ids=["gzip", "xls", "xlsx", "sav"],
)
def test_other_and_damaged_files(content, message):
    pytest.importorskip("openpyxl")
    pytest.importorskip("pyreadstat")
    with pytest.raises(ValueError, match=message):
        read_proximities(BytesIO(content))


def test_data_in_memory_are_not_a_path():
    with pytest.raises(TypeError, match="not DataFrame"):
        read_proximities(FRAME)


def test_size_limits(tmp_path):
    with open(tmp_path / "big.csv", "wb") as file:
        file.truncate(2**26 + 1)
    with pytest.raises(ValueError, match=r"big\.csv is too large: .* bytes"):
        read_proximities(tmp_path / "big.csv")
    sparse = "".join(f"a{i},b{i},1\n" for i in range(4000))
    for text in (("1," * 4000 + "\n") * 2500, sparse):
        with pytest.raises(ValueError, match="10,000,000 cells"):
            read_proximities(StringIO(text))


@pytest.mark.parametrize(
    ("module", "start"), [("openpyxl", b"PK\3\4"), ("pyreadstat", b"$FL2")]
)
def test_a_missing_extra_is_named(module, start, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=r"sklearn-alsos\[io\]"):
        read_proximities(BytesIO(start))


def workbook(sheets, hidden=()):
    book = pytest.importorskip("openpyxl").Workbook()  # its first sheet stays empty
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title in hidden else "visible"
        for row in rows:
            sheet.append(row)
    book.save(file := BytesIO())
    return BytesIO(file.getvalue())


def triangle(scale):
    rows = [
        [None, 434, "NA", "01"],
        [434, 0],
        ["NA", 1.234 * scale, 0],
        ["01", "2", 3, 0],
    ]
    return [["Colours"], [], *([None, *row] for row in rows)]


def test_a_sheet_for_each_subject():
    sheets = {"Zoe": triangle(1), "old": [[1]], "Al": triangle(2)}
    frames = read_proximities(workbook(sheets, hidden=["old"]))
    labels = ["434", "NA", "01"]
    expected = pd.DataFrame(
        [[0, 2.468, 2], [2.468, 0, 3], [2, 3, 0]], labels, labels, float
    )
    assert list(frames) == ["Zoe", "Al"]
    assert_frame_equal(frames["Al"], expected)
    assert_frame_equal(
        read_proximities(workbook(sheets), sheet="Al", decimal=","), expected
    )
    assert list(read_three_way(workbook(sheets), sheet="Al")) == ["Al"]
    with pytest.warns(DataWarning, match=r"\['Notes'\] hold no numbers"):
        read_proximities(workbook({"Notes": [["by me"]], "Al": triangle(2)}))


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ([["a", 0, "=1+1"], ["b", 2, 0]], {}, "sheet 'B', row 1: a formula"),
        ([["a", 0, 1], ["b", "#DIV/0!", 0]], {}, "sheet 'B', row 2: '#DIV/0!'"),
        ([["a", 0, 1], ["b", 1, 0]], {}, "sheet 'B', row 1: .* same labels"),
        ([["a", "p", "q", 1], ["b", "p", "q", 2]], {}, "one at a time"),
        ([], {"sheet": "C"}, "no sheet 'C'"),
        ([], {"delimiter": ";"}, "delimiter has no use"),
    ],
)
def test_faults_in_a_workbook(rows, options, message):
    with pytest.raises(ValueError, match=message):
        read_proximities(workbook({"A": triangle(1), "B": rows}), **options)


def repacked(file, change):
    with (
        zipfile.ZipFile(file) as old,
        zipfile.ZipFile(out := BytesIO(), "w", 8, True, 1) as new,
    ):
        for name in old.namelist():
            new.writestr(name, change(name, old.read(name)))
    return BytesIO(out.getvalue())


def test_formulas_give_their_stored_results():
    def compute(name, xml):
        return re.sub(rb"<v ?/>|<v></v>", b"<v>2</v>", xml)

    file = repacked(workbook({"A": [["a", 0, "=1+1"], ["b", 3, 0]]}), compute)
    assert read_proximities(file).loc["a", "b"] == 2


def test_a_workbook_is_measured_unpacked():
    def pad(name, xml):
        return xml + b" " * 2**26 * name.endswith("sheet2.xml")

    with pytest.raises(ValueError, match="when unpacked"):
        read_proximities(repacked(workbook({"A": triangle(1)}), pad))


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
