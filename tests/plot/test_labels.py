"""Labels stay apart, whatever is done to the figure afterwards."""

import pickle
from io import BytesIO, StringIO
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text

from sklearn_alsos import ALSCAL, plot
from sklearn_alsos.plot._placement import place_labels

NAMES = [f"object {'W' * (k % 5)}{k}" for k in range(30)]
CROWD = np.random.default_rng(0).standard_t(2, size=(30, 2))
MODEL = ALSCAL(n_init=1).fit(pd.DataFrame(CROWD, NAMES))


def drawn(size=(6.4, 4.8), **params):
    figure = Figure(size, layout="constrained")
    FigureCanvasAgg(figure)
    ax = plot.MapDisplay.from_estimator(MODEL, ax=figure.subplots(), **params).ax_
    figure.canvas.draw()
    return ax


def boxes_of(ax):
    ax.figure.canvas.draw()
    shown = [own for own in ax.texts if own.get_visible()]
    return [
        Text.get_window_extent(own) for own in shown if ax.viewLim.contains(*own.xy)
    ]


def n_overlaps(boxes):
    return sum(a.overlaps(b) for a, b in combinations(boxes, 2))


@pytest.mark.parametrize(
    "change",
    [
        lambda ax: ax.invert_yaxis(),
        lambda ax: ax.figure.set_size_inches(4.5, 3),
        lambda ax: ax.figure.set_dpi(200),
        lambda ax: [text.set_fontsize(12) for text in ax.texts],
    ],
    ids=["flip", "resize", "dpi", "type"],
)
def test_labels_stay_apart_and_inside(change):
    ax = drawn()
    assert n_overlaps(boxes_of(ax)) == 0
    change(ax)
    boxes = boxes_of(ax)
    assert len(boxes) == 30
    assert n_overlaps(boxes) == 0
    assert all(
        ax.bbox.contains(*own.min) and ax.bbox.contains(*own.max) for own in boxes
    )


def test_labels_without_room_are_named_and_come_back():
    ax = drawn()
    ax.figure.set_size_inches(1.6, 1.4)
    with pytest.warns(UserWarning, match=r"no room for the labels \['object"):
        boxes = boxes_of(ax)
    assert 0 < len(boxes) < 30
    assert n_overlaps(boxes) == 0
    ax.figure.set_size_inches(7, 5)
    assert len(boxes_of(ax)) == 30
    assert ax.texts[0].get_fontsize() == pytest.approx(8)


def test_what_the_user_does_to_a_label_is_kept():
    ax = drawn()
    moved, hidden, removed = list(ax.texts)[:3]
    moved.xyann = (30, 30)
    hidden.set_visible(False)
    removed.remove()
    ax.invert_xaxis()
    boxes = boxes_of(ax)
    assert (len(boxes), n_overlaps(boxes), moved.xyann) == (28, 0, (30, 30))


def test_names_along_an_axis_shrink_and_grow_back():
    figure = Figure((3.3, 2.5), layout="constrained")
    FigureCanvasAgg(figure)
    ax = plot.LossDisplay(pd.Series(1 / 30, NAMES)).plot(figure.subplots()).ax_
    figure.canvas.draw()
    assert n_overlaps([own.get_window_extent() for own in ax.get_yticklabels()]) == 0
    figure.set_size_inches(6, 6)
    figure.canvas.draw()
    assert ax.get_yticklabels()[0].get_fontsize() == pytest.approx(8)


def test_labels_can_be_chosen():
    assert not drawn(labels=False).texts
    assert [own.get_text() for own in drawn(labels=NAMES[3:5]).texts] == NAMES[3:5]
    with pytest.raises(ValueError, match=r"\['nobody'\], which are not in the plot"):
        drawn(labels=["nobody"])


def test_a_figure_can_be_pickled_and_saved_as_vectors():
    figure = pickle.loads(pickle.dumps(drawn(labels=NAMES[:5]).figure))
    figure.savefig(BytesIO(), format="pdf", bbox_inches="tight")
    figure.savefig(text := StringIO(), format="svg")
    assert NAMES[4] in text.getvalue()


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.integers(1, 15), st.sampled_from([0, 5, 100]))
def test_placed_boxes_never_meet(seed, n, spread):
    rng = np.random.default_rng(seed)
    anchors = 100 + spread * rng.uniform(-1, 1, (n, 2))
    sizes = rng.uniform([5, 8], [60, 12], (n, 2))
    frame = np.array([0, 0, 200, 200])
    reserved = np.array([[110, 110, 150, 130]])
    centres = place_labels(
        anchors, np.ones(n), sizes, frame, reserved, anchors, anchors[:0]
    )
    assert np.all(np.abs(centres - 100) + sizes / 2 <= 100)
    centres = np.vstack([centres, [130, 120]])
    sizes = np.vstack([sizes, [40, 20]])
    for i, j in combinations(range(n + 1), 2):
        assert np.any(
            np.abs(centres[i] - centres[j]) >= (sizes[i] + sizes[j]) / 2 - 1e-9
        )
