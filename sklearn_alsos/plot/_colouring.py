"""What the argument `color` means: a scale of numbers, or groups."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.spatial import ConvexHull, QhullError

from .._extras import import_extra
from .._inputs.labels import Labels
from .._inputs.table import match_rows
from .._typing import Array
from ._style import GREY, INK, MANY, MARKERS, PALETTE, PLAIN, Entry, sample, scatter

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.collections import PathCollection

#: Whole numbers with more values than this are a scale, and no groups.
_MOST_CODES = 20
#: A legend with more groups than this could not be read.
_MOST_LISTED = 48
_MISSING_MARKER = "X"
#: Colours nearer than this in RGB would be mistaken for each other.
_TOO_ALIKE = 0.45
#: A colour that is lighter than this needs a rim to be seen on white.
_PALE = 0.85


def per_point(value: Any, labels: Labels, n_points: int, name: str) -> pd.Series:
    """Return an argument's value for each point; a labelled one is matched by label."""
    if isinstance(value, Mapping):
        value = pd.Series(value)
    if isinstance(value, list | tuple | pd.MultiIndex):
        value = pd.Series(list(value))
    else:
        value = match_rows(value, labels, f"`{name}`")
    if isinstance(value, pd.DataFrame) and value.shape[1] == 1:
        value = value.iloc[:, 0]
    if np.shape(value) != (n_points,):
        raise ValueError(f"`{name}` needs one value for each of {n_points} points.")
    return pd.Series(value).infer_objects()


@dataclass(frozen=True)
class Colouring:
    """A number or a group for each point. One that has none is a grey cross."""

    values: pd.Series

    @property
    def is_scale(self) -> bool:
        kind = self.values.dtype.kind
        if kind == "f":
            # pandas reads whole numbers as floats if one of them is missing.
            known = self.values.dropna()
            if len(known) == len(self.values) or (known % 1 != 0).any():
                return True
        return kind in "fiuM" and self.values.nunique() > _MOST_CODES

    def draw(
        self, ax: "Axes", points: Array, outline: bool, **style: Any
    ) -> list[Entry]:
        """Draw the points, and return what the legend should say of them."""
        if self.is_scale:
            dots, missing = self._draw_scale(ax, points, **style)
            _set_markers(dots, np.where(missing, _MISSING_MARKER, "o"))
            return _missing_entry(missing)

        codes, names = self._groups()
        colours = _colours(names, getattr(self.values.dtype, "ordered", False))
        markers = [MARKERS[k % len(MARKERS)] for k in range(len(names))]
        if len(points) > MANY:
            markers = ["o"] * len(names)
        if colours[:, :3].mean(axis=1).max() > _PALE:
            style |= {"edgecolors": INK, "linewidths": 0.5}
        # The last colour and mark are for the code -1, of a missing value.
        dots = scatter(ax, points, c=colours[codes], **style)
        _set_markers(dots, np.array([*markers, _MISSING_MARKER])[codes])
        for k in range(len(names) if outline else 0):
            _outline(ax, points[codes == k], colours[k])

        rim = style.get("edgecolors", "none")
        entries = [
            Entry(sample(marker=marker, color=colour, markeredgecolor=rim), name)
            for name, marker, colour in zip(names, markers, colours, strict=False)
            if not (str(name).startswith("#") and _is_colour(name))
        ]
        return (entries if len(names) <= _MOST_LISTED else []) + _missing_entry(
            codes < 0
        )

    def _draw_scale(
        self, ax: "Axes", points: Array, **style: Any
    ) -> tuple["PathCollection", Array]:
        dates = import_extra("matplotlib.dates", "plot")
        is_time = self.values.dtype.kind == "M"
        if is_time:
            values = dates.date2num(self.values.dt.tz_localize(None).to_numpy())
        else:
            values = self.values.to_numpy(float, na_value=np.nan)
        ramp = import_extra("matplotlib", "plot").colormaps["viridis"]
        ramp = ramp.with_extremes(bad=GREY)
        dots = scatter(ax, points, c=values, cmap=ramp, plotnonfinite=True, **style)
        bar = ax.figure.colorbar(dots, ax=ax)
        if is_time:
            bar.ax.yaxis_date()
        if isinstance(self.values.name, str):
            bar.set_label(self.values.name, **PLAIN)
        return dots, ~np.isfinite(values)

    def _groups(self) -> tuple[Array, pd.Index]:
        """A Categorical keeps its order, numbers rise, and text stays as it comes."""
        is_text = self.values.dtype.kind in "OU" and self.values.dtype != "category"
        codes, names = pd.factorize(self.values, sort=not is_text)
        return codes, pd.Index(names)


def _is_colour(name: Any) -> bool:
    """Whether a reader takes a name for a colour; matplotlib would take "1" for one."""
    if not isinstance(name, str):
        return False
    word = name.replace(" ", "").lower()
    is_word = re.fullmatch(r"#\w{6,8}|[a-z:]{3,}", word) and word != "none"
    return bool(is_word) and import_extra("matplotlib.colors", "plot").is_color_like(
        word
    )


def _colours(names: pd.Index, ordered: bool) -> Array:
    """Return each group's RGBA, and then grey. A group called "red" is red."""
    matplotlib = import_extra("matplotlib", "plot")
    to_rgba = import_extra("matplotlib.colors", "plot").to_rgba_array
    are_initials = set(names) <= set("rgbcmyk" if "r" in names else "gbk")
    named = np.array([are_initials or _is_colour(name) for name in names], dtype=bool)
    colours = to_rgba([GREY] * (len(names) + 1))
    free = to_rgba(PALETTE)
    if named.any():
        colours[:-1][named] = own = to_rgba(
            [own.replace(" ", "") for own in names[named]]
        )
        gaps = np.linalg.norm(free[:, None] - own, axis=2).min(axis=1)
        free = free[gaps > _TOO_ALIKE] if gaps.max() > _TOO_ALIKE else free
    elif ordered:
        free = matplotlib.colormaps["viridis"](np.linspace(0, 0.85, len(names)))
    if np.count_nonzero(~named) > len(free):
        ramp = matplotlib.colormaps["turbo"]
        free = ramp(np.linspace(0, 1, np.count_nonzero(~named)))
    colours[:-1][~named] = free[: np.count_nonzero(~named)]
    return colours


def _set_markers(dots: "PathCollection", markers: Array) -> None:
    if len(markers) > MANY or (markers == "o").all():
        return
    style = import_extra("matplotlib.markers", "plot").MarkerStyle
    shapes = {own: style(own) for own in set(markers.tolist())}
    paths = {
        k: own.get_path().transformed(own.get_transform()) for k, own in shapes.items()
    }
    dots.set_paths([paths[own] for own in markers])


def _missing_entry(missing: Array) -> list[Entry]:
    if not missing.any():
        return []
    marker = _MISSING_MARKER if len(missing) <= MANY else "o"
    return [Entry(sample(marker=marker, color=GREY, markeredgewidth=0), "missing")]


def _outline(ax: "Axes", points: Array, colour: Array) -> None:
    """Shade a group's convex hull, which may be a line."""
    points = points[np.isfinite(points).all(axis=1)]
    if len(points) < 2:
        return
    try:
        corners = points[ConvexHull(points).vertices]
    except QhullError:
        corners = points[np.lexsort(points.T)[[0, -1]]]
    edge = GREY if colour[:3].mean() > _PALE else colour
    ax.fill(*corners.T, facecolor=(*colour[:3], 0.1), edgecolor=edge, linewidth=0.8)
