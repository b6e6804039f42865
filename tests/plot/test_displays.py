import sys

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from sklearn.datasets import load_iris
from sklearn.model_selection import GridSearchCV

from sklearn_alsos import ALSCAL, HOMALS, PRINCALS, Unfolding, as_cells, plot
from sklearn_alsos.datasets import make_preferences, make_proximities
from sklearn_alsos.inference import jackknife, property_fit

NAMES = [r"$\bad{$", "_x", *"abcdefghij"]
D = pd.DataFrame(make_proximities(12, noise=0.2, random_state=0).data, NAMES, NAMES)
MODEL = ALSCAL(metric="precomputed", level="ordinal").fit(D)


def drawn(display, *args, **params):
    ax = Figure().subplots()
    assert display.from_estimator(*args, ax=ax, **params).ax_ is ax
    ax.figure.draw_without_rendering()
    return ax


def test_map_has_equal_axes_plain_labels_ellipses_and_vectors():
    properties = property_fit(MODEL, pd.DataFrame({"size": np.arange(12)}))
    ax = drawn(
        plot.MapDisplay, MODEL, regions=jackknife(MODEL, D), properties=properties
    )
    assert_allclose(ax.collections[0].get_offsets(), MODEL.embedding_)
    assert [text.get_text() for text in ax.texts] == [*NAMES, "size"]
    assert (ax.get_aspect(), len(ax.patches)) == (1, 12)


def test_colours_follow_labels_and_regions_follow_the_fit():
    groups = pd.Series(["_first"] + ["rest"] * 11, NAMES)
    ax = drawn(plot.MapDisplay, MODEL, color=groups[::-1])
    assert [text.get_text() for text in ax.get_legend().get_texts()] == [
        "_first",
        "rest",
    ]
    assert len(np.unique(ax.collections[0].get_facecolors()[1:], axis=0)) == 1
    with pytest.raises(ValueError, match="another fit"):
        drawn(plot.MapDisplay, MODEL, regions=jackknife(MODEL, D.iloc[1:, 1:]))


def test_joint_map_and_weights():
    model = Unfolding().fit(make_preferences(20, 8, noise=0.2, random_state=0).ranks)
    assert_allclose(
        drawn(plot.MapDisplay, model).collections[1].get_offsets(),
        model.column_embedding_,
    )
    assert_allclose(
        drawn(plot.WeightsDisplay, MODEL).collections[0].get_offsets(), [[1, 1]]
    )


def test_fit_plots():
    cells = MODEL.summary().cells
    assert_allclose(
        drawn(plot.ShepardDisplay, MODEL).lines[0].get_ydata(),
        np.sort(cells["disparity"]),
    )
    residuals = drawn(plot.ResidualDisplay, MODEL).collections[0].get_offsets()[:, 1]
    assert_allclose(
        np.sort(residuals), np.sort(cells["disparity"] - cells["distance"]), atol=1e-12
    )
    assert sum(
        bar.get_width() for bar in drawn(plot.LossDisplay, MODEL).patches
    ) == pytest.approx(100)


def test_selection_plots():
    trained, held_out = (
        c.lines[0].get_ydata()
        for c in drawn(
            plot.DimensionalityDisplay, MODEL, D, n_components=[1, 2]
        ).containers
    )
    assert (trained < held_out).all()
    search = GridSearchCV(
        ALSCAL(n_init=1), {"n_components": [1, 2], "level": ["ratio", "ordinal"]}
    ).fit(as_cells(D))
    assert (
        max(
            c.lines[0].get_ydata().max()
            for c in drawn(plot.SearchDisplay, search).containers
        )
        == search.best_score_
    )


def test_table_plots():
    X = load_iris(as_frame=True).data.round()
    model = PRINCALS(level="ordinal", n_init=1).fit(X)
    assert_allclose(
        drawn(plot.LoadingsDisplay, model).collections[0].get_offsets(), model.loadings_
    )
    assert len(drawn(plot.BiplotDisplay, HOMALS().fit(X), X).texts) == X.nunique().sum()
    line = drawn(plot.QuantificationDisplay, model, X.columns[0]).lines[0]
    assert_allclose(line.get_ydata(), model.quantifications_[X.columns[0]])


def test_large_maps_stay_light():
    model = ALSCAL().fit(np.random.default_rng(0).normal(size=(100_000, 3)) * [3, 2, 1])
    assert not drawn(plot.MapDisplay, model).texts
    assert len(drawn(plot.ShepardDisplay, model).collections[0].get_offsets()) == 50_000


def test_missing_matplotlib_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match=r"sklearn-alsos\[plot\]"):
        plot.MapDisplay.from_estimator(MODEL)
