"""Layers of points and vectors in a plane with equal axes."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from .._extras import import_extra
from .._inputs.labels import SHOWN
from .._typing import Array
from ._base import Display
from ._layers import MAX_LABELS, PointSet
from ._style import BLUE, FONT_SIZE, INK, PLAIN, Entry, as_text, legend, sample
from ._view import View, dimension_names

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NEUTRAL = "#444444"
#: Labels keep off the points of a set only if it has no more than these.
_MOST_AVOIDED = 500
#: Labels keep off a vector at about so many places along it.
_ALONG = 15


class PlaneDisplay(Display):
    """Built by ``from_estimator``."""

    def __init__(
        self,
        layers: list[PointSet],
        dimensions: tuple[int, int],
        ellipses: pd.DataFrame | None = None,
        *,
        _view: View | None = None,
        _labels: Any = "auto",
        _title: str = "",
        _key: Sequence[tuple[dict[str, Any], str]] = (),
    ) -> None:
        count = max(layer.points.shape[1] for layer in layers)
        self._layers = [layer for layer in layers if len(layer.points)]
        if any(own.colouring and not own.colouring.is_scale for own in layers):
            # The colours are the groups', and no other set may be taken for one.
            self._layers = [replace(layer, colour=_NEUTRAL) for layer in self._layers]
        self._view = _view or View(dimensions, dimension_names("Dimension", count))
        self._ellipses = ellipses
        self._labelled = _chosen_labels(self._layers, _labels)
        # Further lines for the legend: the style of a mark, and its meaning.
        self._key = _key
        self._title = _title

    def _places(self) -> list[Array]:
        places = [self._view.place(layer.points) for layer in self._layers]
        if self._view.is_line:
            # Each further set, and each arrow, gets a line of its own below the first.
            n_lines = 0
            for layer, own in zip(self._layers, places, strict=True):
                steps = np.arange(len(own)) * layer.has_arrows
                own[:, 1] = -n_lines - steps
                n_lines += 1 + steps[-1]
        return places

    def _tails(self, places: Array) -> Array:
        """Return where the arrows to these places begin."""
        return places * (0, self._view.is_line)

    def _draw(self, ax: "Axes") -> None:
        places = self._places()
        self._draw_layers(ax, places)
        self._draw_ellipses(ax)
        ax.margins(0.1)
        xlabel, ylabel = self._view.axis_names()
        ax.set_xlabel(xlabel, **PLAIN)
        ax.set_ylabel(ylabel, **PLAIN)
        if self._view.is_line:
            ax.set_yticks([])
            ax.set_ylim(min(own[:, 1].min() for own in places) - 1, 1)
        else:
            # Axes that share both their limits can only change their shape.
            groups = (ax.get_shared_x_axes(), ax.get_shared_y_axes())
            is_shared = all(len(own.get_siblings(ax)) > 1 for own in groups)
            ax.set_aspect("equal", adjustable="box" if is_shared else "datalim")
        self._draw_labels(ax, places)

    def _draw_layers(self, ax: "Axes", places: list[Array]) -> None:
        groups: list[Entry] = []
        others: list[Entry] = []
        title = None
        place: Literal["inside", "beside"] = "beside"
        for layer, own in zip(self._layers, places, strict=True):
            groups += layer.draw(ax, own, self._tails(own))
            if layer.colouring is None:
                others += (
                    [layer.entry()] if len(self._layers) > 1 and layer.kind else []
                )
            elif layer.colouring.is_scale:
                place = "inside"  # the colour bar is beside
            elif groups and isinstance(layer.colouring.values.name, str):
                title = layer.colouring.values.name
        for layer, own in zip(self._layers, places, strict=True):
            if layer.has_arrows:
                _draw_heads(ax, own, own - self._tails(own), layer.colour)
        others += [Entry(sample(**style), name) for style, name in self._key]
        gap = [Entry(sample(), "")] if title and others else []
        if groups or others:
            legend(ax, groups + gap + others, title, place)
        if self._title:
            ax.set_title(self._title, fontsize=FONT_SIZE + 1)

    def _draw_ellipses(self, ax: "Axes") -> None:
        if self._ellipses is None:
            return
        ellipse = import_extra("matplotlib.patches", "plot").Ellipse
        style = {"facecolor": (BLUE, 0.1), "edgecolor": (BLUE, 0.7), "linewidth": 0.6}
        for x, y, width, height, angle in self._view.place_ellipses(self._ellipses):
            ax.add_patch(ellipse((x, y), width, height, angle=angle, **style))

    def _draw_labels(self, ax: "Axes", places: list[Array]) -> None:
        from ._labeller import Labeller

        texts = []
        radii = []
        for layer, own, chosen in zip(
            self._layers, places, self._labelled, strict=True
        ):
            is_main = layer is self._layers[0] and not layer.vectors
            own_radii = np.sqrt(layer.sizes) / 2
            for k in np.flatnonzero(chosen & np.isfinite(own).all(axis=1)):
                text = ax.annotate(
                    as_text(layer.names[k]),
                    tuple(own[k]),
                    (0, FONT_SIZE),
                    textcoords="offset points",
                    ha="center",
                    va="center",
                    fontsize=FONT_SIZE,
                    fontstyle="italic" if layer.italic else "normal",
                    color=INK if is_main else _darker(layer.colour),
                    in_layout=False,
                    **PLAIN,
                )
                texts.append(text)
                radii.append(own_radii[k])
        if not texts:
            return
        none = np.empty((0, 2))
        points = [own for own in places if len(own) <= _MOST_AVOIDED]
        lines = [
            np.linspace(self._tails(own), own, _ALONG)[2:-1].reshape(-1, 2)
            for layer, own in zip(self._layers, places, strict=True)
            if layer.has_arrows
        ]
        avoided = np.vstack([none, *points]), np.vstack([none, *lines])
        ax.add_artist(Labeller(texts, np.array(radii), *avoided))


def _chosen_labels(layers: list[PointSet], labels: Any) -> list[Array]:
    """Return, for each layer, which of its points are labelled."""
    counts = [len(layer.points) for layer in layers]
    is_auto = isinstance(labels, str) and labels == "auto"
    if is_auto or isinstance(labels, bool):
        chosen = []
        for layer, n in zip(layers, counts, strict=True):
            is_wanted = n <= MAX_LABELS and not layer.quiet if is_auto else labels
            chosen.append(np.full(n, is_wanted and layer.names is not None))
        return chosen
    if isinstance(labels, str) or not isinstance(labels, Iterable):
        raise ValueError(f"`labels` is 'auto', True, False or a list, not {labels!r}.")
    wanted = [as_text(own) for own in labels]
    known = [
        [] if layer.names is None else [as_text(own) for own in layer.names]
        for layer in layers
    ]
    if unknown := sorted(set(wanted).difference(*known)):
        some = [name for own in known for name in own[:SHOWN]]
        raise ValueError(
            f"`labels` holds {unknown[:SHOWN]}, which are not in the plot. Its points "
            f"have names such as {some}."
        )
    return [
        np.isin(own, wanted) if own else np.zeros(n, dtype=bool)
        for own, n in zip(known, counts, strict=True)
    ]


def _draw_heads(ax: "Axes", tips: Array, directions: Array, colour: str) -> None:
    """Draw the heads of arrows, which keep their size and follow a flipped axis."""
    lengths = np.linalg.norm(directions, axis=1)
    has_length = lengths > 0
    ax.quiver(
        *tips[has_length].T,
        *(directions[has_length].T / lengths[has_length]),
        color=colour,
        angles="xy",
        pivot="tip",
        units="inches",
        scale_units="inches",
        scale=11,
        width=0.01,
        headwidth=6.5,
        headlength=9,
        headaxislength=8,
        minshaft=0.5,
        zorder=2.2,
    )


def _darker(colour: str) -> tuple[float, ...]:
    """Small type needs more contrast than a mark does."""
    rgb = import_extra("matplotlib.colors", "plot").to_rgb(colour)
    return tuple(0.75 * own for own in rgb)
