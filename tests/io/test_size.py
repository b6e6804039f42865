"""Large files are read in little memory, and those that are too large not at all."""

import gzip
import subprocess
import sys
import tracemalloc
from io import BytesIO, StringIO

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from sklearn_alsos.io import read_proximities
from tests.io.writers import zipped

N = 400
#: Seventeen digits at every size, which only a correct parser gives back.
VALUES = np.random.default_rng(0).uniform(size=(N, N)) ** 20 * (1 - np.eye(N))
NAMES = [f"{k:04}" for k in range(N)]
TEXT = pd.DataFrame(VALUES, NAMES, NAMES).to_csv()


def test_every_digit_of_a_large_matrix_comes_back():
    frame = read_proximities(BytesIO(gzip.compress(TEXT.encode(), 1)))
    assert_array_equal(frame, VALUES)
    assert list(frame.index) == list(frame.columns) == NAMES


def test_the_fields_of_a_large_file_are_never_all_held_as_text(monkeypatch):
    monkeypatch.setattr("sklearn_alsos.io._packed._BATCH", 2**16)
    monkeypatch.setattr("sklearn_alsos.io._files._CHUNK", 2**16)
    file = BytesIO(TEXT.encode())
    tracemalloc.start()
    read_proximities(file)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5 * VALUES.nbytes  # as text, they take 15 times that


def with_field(field):
    lines = TEXT.split("\n")
    fields = lines[300].split(",")
    fields[201] = field
    lines[300] = ",".join(fields)
    return StringIO("\n".join(lines))


@pytest.mark.parametrize(
    "field", ["oops", "inf", "1e999", "TRUE", "0x10", "1_0", "1 2", "1d3"]
)
def test_a_fault_deep_in_a_large_file_is_named(field):
    with pytest.raises(ValueError, match=f"line 301: '{field}' is not a finite number"):
        read_proximities(with_field(field))


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("", np.nan),
        ("nA", np.nan),
        ("-99.0", np.nan),
        (' "2"', 2),
        ("\N{MINUS SIGN}2", -2),
    ],
)
def test_an_odd_field_deep_in_a_large_file_is_read(field, value):
    expected = VALUES.copy()
    expected[299, 200] = value
    assert_array_equal(read_proximities(with_field(field), missing=[-99]), expected)


def test_a_file_beyond_the_limit_is_not_opened(tmp_path):
    with open(tmp_path / "big.csv", "wb") as file:
        file.truncate(2**32 + 1)
    with pytest.raises(ValueError, match=r"big\.csv is too large: .* bytes"):
        read_proximities(tmp_path / "big.csv")


def test_the_limit_holds_for_what_an_archive_unpacks_to(monkeypatch):
    for module in ("_files", "_formats.qiime"):
        monkeypatch.setattr(f"sklearn_alsos.io.{module}.MAX_BYTES", 2**20)
    text = b"0,1\n1,0" + b" " * 2**20
    for content in (gzip.compress(text), zipped({"1/data/distance-matrix.tsv": text})):
        with pytest.raises(ValueError, match="1,048,576 bytes when unpacked"):
            read_proximities(BytesIO(content))


def test_short_lines_and_results_have_their_limits():
    sparse = "".join(f"a{i},b{i},1\n" for i in range(13_000))
    with pytest.raises(ValueError, match="150,000,000 cells"):
        read_proximities(StringIO(sparse))
    with pytest.raises(ValueError, match="10,000,000 cells in this layout"):
        read_proximities(StringIO("1,2,3,4,5\n" * 2_000_001))


UNDER_A_CAP = """
import resource, sys, psutil
from sklearn_alsos.io import read_proximities
cap = psutil.Process().memory_info().vms + 200 * 2**20
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
for path in sys.argv[1:]:
    try:
        read_proximities(path)
    except (ValueError, MemoryError) as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limits")
def test_archives_are_refused_in_words_under_a_cap_on_memory(tmp_path):
    piece = {
        "cells": b"0," * 2**19 + b"\n",
        "line": b"0" * 2**20,
        "lines": b"\n" * 2**20,
    }
    for name, content in piece.items():
        (tmp_path / name).write_bytes(gzip.compress(content) * 8192)  # 8 GiB
    (tmp_path / "memory").write_bytes(gzip.compress(piece["cells"]) * 100)
    paths = [tmp_path / name for name in (*piece, "memory")]
    run = subprocess.run(
        [sys.executable, "-c", UNDER_A_CAP, *paths],
        capture_output=True,
        text=True,
        check=True,
    )
    cells, line, lines, memory = run.stdout.splitlines()
    assert "150,000,000 cells" in cells
    assert "characters on a line" in line
    assert "10,000,000 lines" in lines
    assert memory.startswith("Reading memory")
