"""What all displays share: axes, points that stay usable in bulk, and plain labels."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._extras import import_extra
from .._protocol import final_estimator
from .._typing import Array

_SIDES = [(1, 1), (-1, 1), (1, -1), (-1, -1), (1, 0), (-1, 0), (0, 1), (0, -1)]
_GAPS = (3, 12, 22, 34)
MAX_LABELS = 60
PLAIN = {"parse_math": False, "usetex": False}


class Display(ABC):
    """A plot. After drawing, it has the attributes ``ax_`` and ``figure_``."""

    def plot(self, ax: Any = None) -> Self:
        """Draw on `ax`, or on a new figure."""
        if ax is None:
            ax = import_extra("matplotlib.pyplot", "plot").subplots(
                layout="constrained"
            )[1]
        self.ax_, self.figure_ = ax, ax.figure
        self._draw(ax)
        return self

    @abstractmethod
    def _draw(self, ax: Any) -> None: ...


def fitted(estimator: Any, attribute: str, *others: str) -> Any:
    """Return the fitted estimator at the end of any search or pipeline.

    It must have the `attribute`, or one of the `others`.
    """
    estimator = final_estimator(estimator)
    check_is_fitted(estimator)
    if not any(hasattr(estimator, name) for name in (attribute, *others)):
        raise TypeError(f"This plot needs an estimator that has `{attribute}`.")
    return estimator


def plane(points: Array, dimensions: tuple[int, int]) -> Array:
    """Return two columns; a single dimension is laid along a line."""
    points = np.pad(points, [(0, 0), (0, int(points.shape[1] == 1))])
    if len(dimensions) != 2 or not all(0 <= d < points.shape[1] for d in dimensions):
        raise ValueError(f"`dimensions` is two numbers below {points.shape[1]}.")
    return points[:, list(dimensions)]


def scatter(ax: Any, points: Array, **style: Any) -> Any:
    """Draw points, smaller and fainter the more there are."""
    crowd = max(len(points) / 200, 1)
    defaults = {
        "s": max(24 / crowd**0.6, 1),
        "alpha": max(crowd**-0.3, 0.15),
        "linewidths": 0,
    }
    return ax.scatter(*points.T, rasterized=len(points) > 2000, **defaults | style)


def label(
    ax: Any,
    points: Array,
    names: Iterable[Any],
    colours: Iterable[Any],
    obstacles: Array,
) -> None:
    """Write each name inside the axes where it covers least; if far, with a line."""
    ax.autoscale_view()
    ax.apply_aspect()
    unit = 72 / ax.figure.dpi
    positions, taken = (ax.transData.transform(p) * unit for p in (points, obstacles))
    boxes, frame = (
        np.hstack([taken - 3, taken + 3]),
        ax.bbox.extents[None] * unit,
    )
    sides, gaps = np.tile(_SIDES, (len(_GAPS), 1)), np.repeat(_GAPS, len(_SIDES))
    for point, position, name, colour in zip(
        points, positions, names, colours, strict=True
    ):
        half = np.array([2.4 * len(str(name)), 4.5])
        centres = position + sides * (half + gaps[:, None])
        options = np.hstack([centres - half, centres + half])
        best = np.argmin(_overlap(options, boxes) - _overlap(options, frame) + gaps)
        boxes, (x, y) = np.vstack([boxes, options[best]]), sides[best]
        line = {"arrowstyle": "-", "linewidth": 0.4, "color": "0.5", "shrinkA": 0}
        ax.annotate(
            str(name),
            point,
            gaps[best] * sides[best],
            textcoords="offset points",
            ha=("center", "left", "right")[x],
            va=("center", "bottom", "top")[y],
            arrowprops=line if gaps[best] > _GAPS[0] else None,
            fontsize=8,
            color=colour,
            **PLAIN,
        ).set_in_layout(False)


def _overlap(boxes: Array, others: Array) -> Array:
    """Return the area that each box shares with the others."""
    high, low = (
        np.minimum(boxes[:, None, 2:], others[:, 2:]),
        np.maximum(boxes[:, None, :2], others[:, :2]),
    )
    return np.maximum(high - low, 0).prod(axis=2).sum(axis=1)


def legend(ax: Any, handles: list[Any], names: Iterable[Any]) -> None:
    """Add a legend that shows every name as it is written."""
    shown = ax.legend(handles, ["x"] * len(handles), fontsize=8)
    for text, name in zip(shown.get_texts(), names, strict=True):
        text.set(text=str(name), **PLAIN)
