"""The report is a mapping of tables that shows its own numbers."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_alsos import ALSCAL
from sklearn_alsos._summary import Summary
from sklearn_alsos.datasets import make_proximities

NAMES = ["<script>", "$a$", *"cdefgh"]
D = pd.DataFrame(make_proximities(8, noise=0.2, random_state=0).data, NAMES, NAMES)
MODEL = ALSCAL(metric="precomputed").fit(D)
SUMMARY = MODEL.summary()


def test_tables_are_items_and_attributes():
    assert len(SUMMARY) == len(list(SUMMARY)) > 3
    for name, table in SUMMARY.items():
        assert isinstance(table, pd.DataFrame)
        assert getattr(SUMMARY, name) is table
    assert {*SUMMARY, "figures", "title"} <= set(dir(SUMMARY))


def test_an_unknown_table_is_an_error_that_lists_the_known_ones():
    assert "loadings" not in SUMMARY
    with pytest.raises(KeyError):
        SUMMARY["loadings"]
    with pytest.raises(AttributeError, match=r"No table 'loadings'.*'coordinates'"):
        _ = SUMMARY.loadings


def test_a_summary_survives_pickling():
    copy = pickle.loads(pickle.dumps(SUMMARY))
    assert (copy.title, copy.figures) == (SUMMARY.title, SUMMARY.figures)
    for name, table in SUMMARY.items():
        pd.testing.assert_frame_equal(copy[name], table)


def test_the_history_gives_each_iterations_loss_and_its_fall():
    history = SUMMARY["history"]
    losses = MODEL.sstress_history_
    assert_array_equal(history.index, range(len(losses)))
    assert_array_equal(history["sstress"], losses)
    assert_allclose(history["improvement"], [np.nan, *(losses[:-1] - losses[1:])])
    assert history["improvement"][1] > 0


@pytest.mark.parametrize("show", [repr, Summary._repr_html_])
def test_the_figures_and_coordinates_are_shown(show):
    text = show(SUMMARY)
    numbers = [MODEL.sstress_, MODEL.rsq_, *SUMMARY["coordinates"].to_numpy().flat]
    for expected in ["ALSCAL", *SUMMARY, *(f"{number:.4f}" for number in numbers)]:
        assert expected in text


@pytest.mark.parametrize(
    ("value", "shown"),
    [
        (0.0, "0.0000"),
        (-0.123456, "-0.1235"),
        (1e-4, "0.0001"),
        (-9.9e-5, "-9.900e-05"),
        (9_999_999.0, "9999999.0000"),
        (1e7, "1.000e+07"),
        (12, "12"),
        ("ordinal", "ordinal"),
    ],
)
def test_no_number_is_shown_as_zero_or_with_a_long_row_of_digits(value, shown):
    assert repr(Summary("Title", {"figure": value}, {})).split()[-1] == shown


def test_long_tables_are_shortened_only_for_display():
    table = pd.DataFrame({"x": np.arange(5000.0)})
    summary = Summary("Title", {}, {"long": table})
    assert repr(summary).count("\n") < 100
    assert summary._repr_html_().count("<tr") < 100
    assert len(summary["long"]) == 5000


def test_text_is_never_taken_for_markup():
    table = pd.DataFrame({"<i>": [1.0]}, ["<i>"])
    html = Summary("<i>", {"<i>": "<i>"}, {"<i>": table})._repr_html_()
    assert "<i>" not in html
    assert html.count("&lt;i&gt;") == 6
    assert "mathjax_ignore" in html
