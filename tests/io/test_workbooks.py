"""Excel workbooks."""

import re
import zipfile
from io import BytesIO

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from sklearn_alsos.exceptions import DataWarning
from sklearn_alsos.io import read_proximities, read_three_way


def workbook(sheets, hidden=(), merged=()):
    book = pytest.importorskip("openpyxl").Workbook()  # its first sheet stays empty
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title in hidden else "visible"
        for row in rows:
            sheet.append(row)
        for cells in merged:
            sheet.merge_cells(cells)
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


def test_a_workbook_is_measured_unpacked(monkeypatch):
    monkeypatch.setattr("sklearn_alsos.io._formats.workbook.MAX_LOADED_BYTES", 2**20)

    def pad(name, xml):
        return xml + b" " * 2**20 * name.endswith("sheet2.xml")

    with pytest.raises(ValueError, match="when unpacked"):
        read_proximities(repacked(workbook({"A": triangle(1)}), pad))


def test_an_array_formula_gives_its_stored_result():
    formula = pytest.importorskip("openpyxl.worksheet.formula").ArrayFormula
    file = workbook({"A": [["a", 0, formula("C1", "=SUM(1)")], ["b", 3, 0]]})
    with pytest.raises(ValueError, match="row 1: a formula has no stored result"):
        read_proximities(file)
    file = repacked(file, lambda _, xml: re.sub(rb"<v ?/>|<v></v>", b"<v>2</v>", xml))
    assert read_proximities(file).loc["a", "b"] == 2


def test_a_merged_label_holds_for_every_row_that_it_spans():
    rows = [
        ["Ratings, May"],
        ["subject", "row", "col", "value"],
        *([7, "a", "b", 1], [None, None, "c", 2], [None, "b", "c", 3]),
        *([8, "a", "b", 4], [None, None, "c", 5], [None, "b", "c", 6]),
    ]
    merged = ["A1:D1", "A3:A5", "B3:B4", "A6:A900", "B6:B7"]
    frames = read_proximities(workbook({"A": rows}, merged=merged))
    assert {
        name: own.loc["c", ["a", "b"]].tolist() for name, own in frames.items()
    } == {
        "7": [2, 3],
        "8": [5, 6],
    }
    with pytest.raises(ValueError, match="row 4: a label or the value is lacking"):
        read_proximities(workbook({"A": rows}))
