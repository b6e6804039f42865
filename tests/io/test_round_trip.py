"""Whatever is written comes back the same, or with a word on why it does not."""

import json
import warnings
from io import StringIO
from random import Random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from sklearn_alsos.io import read_proximities
from tests import shared
from tests.io import writers
from tests.io.writers import WRITERS, are_same, study

SEEDS = st.integers(0, 10**6)


def read(text):
    """Return the frames by subject, and the warnings."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        found = read_proximities(StringIO(text))
    frames = found if isinstance(found, dict) else {"1": found}
    return frames, [str(own.message) for own in caught]


@pytest.mark.parametrize("write", WRITERS[1:])
@given(SEEDS)
def test_a_layout_that_declares_itself_always_comes_back(write, seed):
    random = Random(seed)
    text, expected = write(study(random), random)
    assert are_same(read(text)[0], expected), text


def test_a_plain_table_comes_back_or_gets_a_word():
    n_read = 0
    for seed in range(400):
        random = Random(seed)
        text, expected = writers.table(study(random), random)
        try:
            frames, messages = read(text)
        except ValueError as error:
            messages = [str(error)]
            frames = {}
        if are_same(frames, expected):
            n_read += 1
        else:
            assert messages, text
            assert messages[0].startswith("The file, line "), text
    assert n_read > 350


@pytest.mark.parametrize("write", [writers.table, writers.phylip])
@settings(max_examples=15)
@given(SEEDS, st.booleans())
def test_the_c_parser_changes_nothing(write, seed, with_commas):
    random = Random(seed)
    case = study(random, 30)
    case.values[0, 27, 24] = case.values[0, 24, 27] = float("nan")
    text, _ = write(case, random)
    if with_commas and "," not in text:
        text = text.replace(".", ",")

    def outcome():
        try:
            frames, messages = read(text)
        except ValueError as error:
            return str(error)
        return {name: own.to_csv() for name, own in frames.items()}, messages

    as_text = outcome()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("sklearn_alsos.io._packed._LEAST_FIELDS", 0)
        patch.setattr("sklearn_alsos.io._packed._LEAST_WIDTH", 0)
        patch.setattr("sklearn_alsos.io._packed._BATCH", 3000)
        assert outcome() == as_text


@pytest.mark.filterwarnings("ignore:.*were left out")
def test_the_files_of_other_programs():
    pytest.importorskip("pyreadstat")
    pytest.importorskip("openpyxl")
    folder = shared.path("cases/files")
    for name, entry in json.loads((folder / "expected.json").read_text()).items():
        if "matrices" not in entry:
            with pytest.raises(ValueError, match=entry["error"]):
                read_proximities(folder / name)
            continue
        found = read_proximities(folder / name)
        found = found if isinstance(found, dict) else {"1": found}
        assert len(found) == len(entry["matrices"])
        for frame, own in zip(found.values(), entry["matrices"].values(), strict=True):
            values = frame.loc[own["index"], own["columns"]]
            assert_allclose(values, np.array(own["values"], float), err_msg=name)
