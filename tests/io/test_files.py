"""The same matrix, saved as different programs and countries save it."""

import bz2
import gzip
import lzma
import pickle
import sys
import unicodedata
from io import BytesIO, StringIO

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal
from scipy.io import savemat

from sklearn_alsos.exceptions import DataWarning
from sklearn_alsos.io import read_proximities
from tests.io.writers import zipped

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
    "gzip": gzip.compress(TEXT.encode("utf-16")),
    "bzip2": bz2.compress(GERMAN.encode()),
    "xz": lzma.compress(TEXT.encode()),
    **{mark: FRAME.to_csv(na_rep=mark).encode() for mark in (".", "n/a", "#N/A", "?")},
}


def saved(save, values):
    save(file := BytesIO(), values)
    return file.getvalue()


def test_a_file_is_read_from_where_it_stands_and_stays_open():
    file = BytesIO(b"9 9 9\n" + TEXT.encode())
    file.readline()
    assert_frame_equal(read_proximities(file), FRAME)
    assert not file.closed


def test_characters_and_line_ends_may_straddle_the_pieces(monkeypatch):
    monkeypatch.setattr("sklearn_alsos.io._files._CHUNK", 13)
    for name in ("utf-16", "crlf", "decomposed"):
        content = BytesIO(SAVED[name])
        assert_frame_equal(read_proximities(content, delimiter=","), FRAME)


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
        (b"\xd0\xcf\x11\xe0", "Save it as xlsx"),
        (b"PK\x03\x04 cut short", "not a readable xlsx"),
        (b"$FL2 cut short", "not a readable SPSS"),
        (gzip.compress(TEXT.encode(), mtime=0)[:-12], "damaged or cut short"),
        (gzip.compress(b"RDX3\nX\n\0\0\0\3", mtime=0), "an R data file"),
        (zipped({"a.csv": TEXT}), r"zip archive of \['a.csv'\]. Unpack it"),
        (zipped({"content.xml": ""}), "OpenDocument"),
        (pickle.dumps(FRAME), "a Python pickle"),
        (saved(np.save, FRAME.to_numpy()), "a NumPy array"),
        (saved(savemat, {"d": FRAME.to_numpy()}), "a MATLAB file"),
        (FRAME.to_json().encode(), "JSON"),
        (b"\x89HDF\r\n", "BIOM"),
        (b"((a:0.1,b:0.2):0.3,c:0.4);", "Newick"),
        (b">one 1\n" + b"ACGT" * 9, "FASTA"),
        (b" 2 12\none       ACGTACGTACGT\ntwo       ACGTACGTACGA", "PHYLIP alignment"),
        (b"*Vertices 3\n1 a", "Pajek"),
        (b"\1\2\3", "not a text, xlsx, sav or qza file"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_and_damaged_files(content, message):
    pytest.importorskip("openpyxl")
    pytest.importorskip("pyreadstat")
    with pytest.raises(ValueError, match=message):
        read_proximities(BytesIO(content))


def test_data_in_memory_are_not_a_path():
    with pytest.raises(TypeError, match="not DataFrame"):
        read_proximities(FRAME)


@pytest.mark.parametrize(
    ("module", "start"), [("openpyxl", b"PK\3\4"), ("pyreadstat", b"$FL2")]
)
def test_a_missing_extra_is_named(module, start, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=r"sklearn-alsos\[io\]"):
        read_proximities(BytesIO(start))
