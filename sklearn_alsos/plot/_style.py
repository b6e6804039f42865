"""Colours, marks and legends that differ in grey too, and to colour-blind eyes."""

from collections.abc import Sequence
from datetime import datetime
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from .._extras import import_extra
from .._typing import Array

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.collections import PathCollection
    from matplotlib.text import Text

#: The palette of Okabe and Ito (2008), without its yellow, which is too pale on white.
BLUE, VERMILION, GREEN = "#0072b2", "#d55e00", "#009e73"
PALETTE = (BLUE, VERMILION, GREEN, "#cc79a7", "#e69f00", "#56b4e9", "#000000")
GREY = "#999999"
INK = "#222222"
MARKERS = ("o", "^", "s", "D", "v", "P", "<", ">")
_DASHES = ("-", "--", ":", "-.")
FONT_SIZE = 8
#: Users' labels are never typeset.
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}

#: A point's area in square points, until there are more than `_ROOMY` of them.
AREA = 26
_ROOMY = 200
#: More points than this are one image in a PDF, and all have the same shape.
MANY = 2000
_ENTRIES_PER_COLUMN = 16


class Entry(NamedTuple):
    """A line of a legend."""

    handle: "Artist"
    name: Any


def scatter(ax: "Axes", points: Array, **style: Any) -> "PathCollection":
    """Draw points of shape (n, 2), smaller and fainter the more there are."""
    crowd = max(len(points) / _ROOMY, 1)
    defaults = {
        "s": area_among(len(points)),
        "alpha": max(crowd**-0.3, 0.15),
        "linewidths": 0,
        "rasterized": len(points) > MANY,
        "zorder": 2.2,  # above lines, and below text
    }
    return ax.scatter(points[:, 0], points[:, 1], **defaults | style)


def area_among(n_points: int) -> float:
    """Return the area of one of so many points."""
    return max(AREA / max(n_points / _ROOMY, 1) ** 0.6, 1)


def line_style(k: int) -> dict[str, Any]:
    """Return the colour, mark and dashes of the kth line."""
    return {
        "color": PALETTE[k % len(PALETTE)],
        "marker": MARKERS[k % len(MARKERS)],
        "linestyle": _DASHES[k % len(_DASHES)],
        "markersize": 5,
    }


def sample(**style: Any) -> "Artist":
    """Return a mark, or a line, that stands only in a legend."""
    line = import_extra("matplotlib.lines", "plot").Line2D
    return line([], [], **{"linestyle": "", "markersize": AREA**0.5} | style)


def legend(
    ax: "Axes",
    entries: Sequence[Entry],
    title: Any = None,
    place: Literal["inside", "beside"] = "inside",
) -> None:
    """Add a legend that shows every name as it is written.

    It goes beside the axes only if the figure has a layout that makes room for it.
    """
    where: dict[str, Any] = {}
    root = ax.figure.figure  # of a subfigure too
    if place == "beside" and root is not None and root.get_layout_engine() is not None:
        where = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False}
    shown = ax.legend(
        [entry.handle for entry in entries],
        ["x"] * len(entries),  # matplotlib would drop a name that begins with "_"
        fontsize=FONT_SIZE,
        ncols=-(-len(entries) // _ENTRIES_PER_COLUMN),
        alignment="left",
        **where,
    )
    for text, entry in zip(shown.get_texts(), entries, strict=True):
        text.set(text=as_text(entry.name), **PLAIN)
    if title is not None:
        shown.set_title(as_text(title))
        shown.get_title().set(fontsize=FONT_SIZE, fontweight="bold", **PLAIN)


def keep_apart(
    ax: "Axes", axis: Literal["x", "y"], headings: Sequence["Text"] = ()
) -> None:
    """Have the names along an axis, and any headings, shrink when they would touch."""
    from ._shrinker import Shrinker

    ax.add_artist(Shrinker(axis, list(headings)))


def as_text(label: Any) -> str:
    """Write a label as a reader would: 2.0 as 2, and a pair as "variable: category"."""
    if isinstance(label, tuple):
        return ": ".join(text for own in label if (text := as_text(own)))
    if isinstance(label, float):
        return "missing" if label != label else f"{label:.12g}"
    if isinstance(label, datetime | np.datetime64):
        return str(pd.Timestamp(label)).removesuffix(" 00:00:00")
    return str(label)
