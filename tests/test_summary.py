"""The report is a mapping of tables that shows its own numbers."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_alsos import ALSCAL, Summary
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
        (1e-4, "0.000100"),
        (-9.9e-6, "-9.900e-06"),
        (9_999_999.0, "9999999"),
        (1e9, "1.000e+09"),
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


def shown_column(values):
    summary = Summary("Title", {}, {"table": pd.DataFrame({"x": values})})
    return [
        line.split()[-1] for line in str(summary.full()).splitlines()[-len(values) :]
    ]


@pytest.mark.parametrize(
    ("values", "shown"),
    [
        ([0.5, 1e-9, -1e-9, -0.0], ["0.5000", "0.0000", "0.0000", "0.0000"]),
        ([2e-4, -1.5e-5], ["0.000200", "-0.000015"]),
        ([12345.678, 0.5], ["12345.68", "0.50"]),
        ([3e-12, -0.0], ["3.000e-12", "0.000e+00"]),
        ([3e15, 2.0], ["3.000e+15", "2.000e+00"]),
        ([np.nan, np.inf, 1.0], ["NaN", "inf", "1.0000"]),
    ],
)
def test_a_column_has_one_format(values, shown):
    assert shown_column(values) == shown


def test_the_full_report_has_every_row_and_leaves_the_short_one_alone():
    table = pd.DataFrame({"x": np.arange(1500.0)})
    summary = Summary("Title", {}, {"long": table})
    assert len(str(summary.full(None)).splitlines()) > 1500
    assert 1000 < len(str(summary.full()).splitlines()) < 1020
    assert "1,500 rows" in str(summary.full())
    assert summary.full(None)._repr_html_().count("<tr") == 1501
    assert summary.full()["long"] is table
    assert len(str(summary).splitlines()) <= 45


@pytest.mark.parametrize("max_rows", [0, 1, 2.5, True, "all"])
def test_a_senseless_number_of_rows_is_refused(max_rows):
    with pytest.raises(ValueError, match="max_rows must be"):
        SUMMARY.full(max_rows)


def test_labels_are_cut_in_the_middle_and_only_on_the_screen():
    labels = [f"{'x' * 100}{i}" for i in range(2)]
    summary = Summary("Title", {}, {"t": pd.DataFrame({"x": [1.0, 2.0]}, labels)})
    assert "x...x" in str(summary)
    assert "x1  2.0000" in str(summary)
    assert labels[1] in str(summary.full())


def test_wide_letters_and_line_breaks_keep_the_columns_straight():
    table = pd.DataFrame({"x": [1.0, 2.0]}, ["東京", "a\nbc"])
    text = str(Summary("Title", {}, {"t": table}))
    assert "東京  1.0000\na bc  2.0000" in text


def test_a_notebook_folds_each_table_and_escapes_the_labels():
    html = SUMMARY._repr_html_()
    assert html.count("<details") == html.count("</details>") == len(SUMMARY)
    assert html.count("<details open") == 1
    assert "<script>" not in html
