"""An artist that makes a row or a column of names as small as it must be.

This module imports matplotlib, and so is itself imported only to draw.
"""

from typing import Literal

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.text import Text

#: A line of type needs so many times its size.
_LEADING = 1.2


class Shrinker(Artist):
    """Sizes the tick labels of one `axis`, and `headings` that stand along it."""

    zorder = 0  # before the axis is drawn

    def __init__(self, axis: Literal["x", "y"], headings: list[Text]) -> None:
        super().__init__()
        self.set_in_layout(False)
        self._axis = axis
        self._headings = headings
        self._scales = [1.0, 1.0]

    def draw(self, renderer: RendererBase) -> None:
        """Undo the last shrinking, and shrink anew; draw nothing."""
        ax = self.axes
        assert isinstance(ax, Axes)
        ticks = ax.get_xticklabels() if self._axis == "x" else ax.get_yticklabels()
        for k, texts in enumerate((ticks, self._headings)):
            _resize(texts, 1 / self._scales[k])
            self._scales[k] = self._room(texts, renderer)
            _resize(texts, self._scales[k])

    def _room(self, texts: list[Text], renderer: RendererBase) -> float:
        """Return the share of their size at which no neighbours touch."""
        if len(texts) < 2:
            return 1.0
        k = "xy".index(self._axis)
        places = [
            own.get_transform().transform(own.get_unitless_position())[k]
            for own in texts
        ]
        # Slanted names lie side by side, so that their length does not matter.
        slant = abs(np.sin(np.radians(texts[0].get_rotation() + 90 * k)))
        if slant > 0.1:
            height = renderer.points_to_pixels(float(texts[0].get_fontsize()))
            extents = np.full(len(texts), height / slant)
        else:
            extents = np.array(
                [own.get_window_extent(renderer).size[k] for own in texts]
            )
        needed = _LEADING * (extents[1:] + extents[:-1]) / 2
        return float(np.clip(np.min(np.abs(np.diff(places)) / needed.clip(1)), 0.25, 1))


def _resize(texts: list[Text], factor: float) -> None:
    if factor != 1:
        for text in texts:
            text.set_fontsize(float(text.get_fontsize()) * factor)
