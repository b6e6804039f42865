"""An artist that places the labels anew whenever their axes are drawn differently.

Libraries such as adjustText place labels once, and theirs overlap after a resize.

This module imports matplotlib, and so is itself imported only to draw.
"""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.collections import LineCollection
from matplotlib.text import Annotation, Text

from .._inputs.labels import SHOWN
from .._typing import Array
from .._warnings import first_few, warn
from ._placement import GAPS, nearest_part, place_labels

#: The type is made smaller in these steps before any label is left out.
_SCALES = (1.0, 0.85, 0.7)
#: The space that a label keeps round itself, across and up, in points.
_PADDING = np.array([2.0, 0.5])


class Labeller(Artist):
    """Moves `texts`, which are offset in points from what they name.

    A text that the user has moved, hidden or removed is left so.

    Parameters
    ----------
    radii : the size of each named point.
    points, lines : shape (m, 2); places in the data that had better stay visible.
    """

    zorder = 2.1  # just before the points and the texts are drawn

    def __init__(
        self, texts: list[Annotation], radii: Array, points: Array, lines: Array
    ) -> None:
        super().__init__()
        self.set_in_layout(False)
        self._texts = texts
        self._radii = radii
        self._points = points
        self._lines = lines
        self._offsets = [tuple(text.xyann) for text in texts]
        self._scale = 1.0
        self._left_out: list[Annotation] = []
        self._drawn_for: Any = None
        self._leaders = LineCollection([], colors="0.55", linewidths=0.5)

    def draw(self, renderer: RendererBase) -> None:
        """Place the labels, and draw a line to each that is far from its point."""
        ax = self.axes
        assert isinstance(ax, Axes)
        if self._state(ax, renderer) != self._drawn_for:
            self._arrange(ax, renderer)
            self._drawn_for = self._state(ax, renderer)
        self._leaders.set_transform(ax.transData)
        self._leaders.set_figure(ax.figure)
        self._leaders.draw(renderer)

    def _state(self, ax: Axes, renderer: RendererBase) -> Any:
        texts = [
            (
                hash(own.get_fontproperties()),
                own.get_text(),
                own.get_visible(),
                own.axes,
            )
            for own in self._texts
        ]
        places = [tuple(own.xyann) for own in self._texts]
        view = (ax.bbox.bounds, ax.viewLim.bounds, id(ax.get_legend()))
        return type(renderer), view, texts, places

    def _arrange(self, ax: Axes, renderer: RendererBase) -> None:
        unit = ax.figure.dpi / 72
        for text in self._left_out:
            text.set_visible(True)

        def on_paper(places: Any) -> Array:
            return ax.transData.transform(np.reshape(places, (-1, 2))) / unit

        frame = np.divide(ax.bbox.extents, unit)
        anchors = on_paper([text.xy for text in self._texts])
        in_view = np.all((anchors >= frame[:2]) & (anchors <= frame[2:]), axis=1)
        in_use = [own.get_visible() and own.axes is ax for own in self._texts]
        shown = np.logical_and(in_view, in_use)
        offsets = np.array([own.xyann for own in self._texts], dtype=float)
        pinned = shown & (offsets != self._offsets).any(axis=1)
        free = np.flatnonzero(shown & ~pinned)
        taken = []
        if (key := ax.get_legend()) is not None:
            taken.append(np.divide(key.get_window_extent(renderer).extents, unit))

        centres = anchors + offsets
        for scale in _SCALES:
            self._resize(scale)
            sizes = np.zeros_like(anchors)
            for k in np.flatnonzero(shown):
                extent = Text.get_window_extent(self._texts[k], renderer)
                sizes[k] = np.divide(extent.size, unit) + _PADDING
            boxes = np.hstack([centres - sizes / 2, centres + sizes / 2])
            centres[free] = place_labels(
                anchors[free],
                self._radii[free],
                sizes[free],
                frame,
                np.vstack([boxes[pinned], *taken]),
                on_paper(self._points),
                on_paper(self._lines),
            )
            if not np.isnan(centres).any():
                break

        placed = ~np.isnan(centres).any(axis=1)
        for k in free[placed[free]]:
            self._offsets[k] = tuple(centres[k] - anchors[k])
            self._texts[k].xyann = self._offsets[k]
        ends = nearest_part(centres, sizes, anchors)
        is_far = np.linalg.norm(ends - anchors, axis=1) > self._radii + GAPS[0] + 1
        ends = ax.transData.inverted().transform(ends * unit)
        joined = np.flatnonzero(is_far & shown & placed)
        self._leaders.set_segments([[self._texts[k].xy, ends[k]] for k in joined])
        self._leave_out([self._texts[k] for k in np.flatnonzero(~placed)])

    def _resize(self, scale: float) -> None:
        for text in self._texts:
            text.set_fontsize(float(text.get_fontsize()) * scale / self._scale)
        self._scale = scale

    def _leave_out(self, texts: list[Annotation]) -> None:
        is_news = texts != self._left_out
        self._left_out = texts
        for text in texts:
            text.set_visible(False)
        if texts and is_news:
            names = first_few([text.get_text() for text in texts], SHOWN)
            warn(
                f"There is no room for the labels {names}, so they were left out. "
                "Enlarge the figure, or choose some with `labels`.",
                UserWarning,
            )
