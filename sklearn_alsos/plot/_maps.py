"""The map of a distance model, and all that can be drawn on it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd

from .._inputs.labels import SHOWN, is_default, share_labels
from .._protocol import FittedMap
from .._typing import Array
from ..inference import Regions
from ..inference._points import has_lost_labels, warn_of_lost_labels
from ._base import fitted
from ._colouring import per_point
from ._layers import PointSet, average_layers, property_layers
from ._plane import PlaneDisplay
from ._style import GREY, VERMILION, area_among
from ._view import View, dimension_names

_TAKES = (
    "ALSCAL, SUMSCAL, Unfolding or ALSCOMP3 (BiplotDisplay draws the rows of a table)"
)
#: The largest point has so many times the usual area; none has less than the least.
_LARGEST = 8
_LEAST_AREA = 1.5
#: Regions whose centres are further off than this share of the map's spread are
#: those of another fit.
_SAME_FIT = 0.02
#: An interval is drawn as a flat ellipse, on a plot that is 2 or more high.
_INTERVAL_HEIGHT = 0.06
#: The tables of the loss for a map's layers, in their order.
_LOSS_TABLES = ("loss_by_object", "loss_by_column")


class MapDisplay(PlaneDisplay):
    """The map of ALSCAL or SUMSCAL, the joint map of Unfolding, or ALSCOMP3's columns.

    Parameters
    ----------
    layers : list
        The sets of points, which ``from_estimator`` builds.
    dimensions : pair of int
        The horizontal and the vertical dimension, counted from 0.
    ellipses : DataFrame, default=None
        The result of :meth:`sklearn_alsos.inference.Regions.ellipses`.

    Attributes
    ----------
    ax_ : matplotlib Axes
        The axes that were drawn on.
    figure_ : matplotlib Figure
        Their figure.

    See Also
    --------
    BiplotDisplay : The rows and the variables of a table.
    ComparisonDisplay : Two maps of the same objects.

    References
    ----------
    Borg, I. and Groenen, P. J. F. (2005). Modern Multidimensional Scaling, 2nd
    edition. Springer.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from sklearn.datasets import load_iris
    >>> from sklearn_alsos import ALSCAL
    >>> from sklearn_alsos.plot import MapDisplay
    >>> X, y = load_iris(return_X_y=True)
    >>> model, ax = ALSCAL().fit(X), Figure().subplots()
    >>> MapDisplay.from_estimator(model, color=y, flip="x", ax=ax).ax_.get_xlabel()
    'Dimension 1, reversed'
    """

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        *,
        dimensions: tuple[int, int] = (0, 1),
        color: Any = None,
        outline: bool = False,
        size: Any = None,
        labels: Any = "auto",
        regions: Any = None,
        confidence: float = 0.95,
        properties: pd.DataFrame | None = None,
        averages: pd.DataFrame | None = None,
        target: Any = None,
        rotate: float = 0,
        flip: str | None = None,
        ax: Any = None,
    ) -> Self:
        """Draw the map.

        In a joint map, `color`, an array for `size` and `target` describe the
        respondents, or the items if only they suit.

        Parameters
        ----------
        estimator : fitted estimator, or a pipeline or search that ends in one
        dimensions : pair of int, default=(0, 1)
            The horizontal and the vertical dimension, counted from 0.
        color : array-like of shape (n_objects,), default=None
            A group or a number for each object. A group whose name is a colour has
            that colour. An object whose value is missing is a grey cross.
        outline : bool, default=False
            Whether to shade each group's convex hull.
        size : "loss" or array-like of shape (n_objects,), default=None
            Makes each point's area proportional to its share of the loss, or to these
            numbers.
        labels : "auto", bool or list, default="auto"
            Which points are labelled: those of each set with up to 60, all, none, or
            those with these names.
        regions : the result of ``bootstrap`` or ``jackknife``, default=None
            Adds ellipses, or in one dimension intervals.
        confidence : float, default=0.95
            The level of those.
        properties : the result of ``property_fit``, default=None
            Adds an arrow for each numerical one, as long as its correlation is high.
        averages : the result of ``weighted_averages``, default=None
            Adds species scores and the centroids of categories.
        target : array-like of shape (n_objects, 2), default=None
            Known coordinates. The picture is turned or reflected to match them, and
            keeps its own units. Labelled rows need only cover three of the objects.
        rotate : float, default=0
            Then turns the picture anticlockwise by so many degrees.
        flip : {"x", "y", "both"}, default=None
            Then reverses the horizontal axis, the vertical one, or both.
        ax : matplotlib Axes, default=None
            Where to draw; by default on a new figure.
        """
        model = fitted(estimator, _TAKES, "embedding_", "column_loadings_")
        own = model._fitted_map()
        r = own.points.shape[1]
        layers = _own_layers(model, own)
        if has_lost_labels(estimator, own.rows) and any(
            map(_has_labels, (color, size, target))
        ):
            warn_of_lost_labels()
        k = _described(layers, color)
        layers[k] = layers[k].coloured(color, outline)
        layers, key = _sized(model, layers, size)

        lead = "Dimension" if hasattr(model, "embedding_") else "Loading on component"
        cosines = getattr(model, "axis_cosines_", None)
        view = View(dimensions, dimension_names(lead, r), cosines)
        matched = layers[_described(layers, target)]
        view = view.oriented(matched.points, matched.index, target, rotate, flip)

        layers += property_layers(properties, r, np.abs(layers[0].points).max())
        layers += average_layers(averages, r)
        ellipses = _ellipses(regions, own, confidence, dimensions)
        return cls(
            layers, dimensions, ellipses, _view=view, _labels=labels, _key=key
        ).plot(ax)


def _own_layers(model: Any, own: FittedMap) -> list[PointSet]:
    """Return the objects; or a joint map's respondents, and then its items."""
    rows, columns = np.split(own.points, [own.offset])
    if not own.offset:
        return [PointSet(columns, own.names, index=own.columns)]
    return [
        PointSet(rows, model.object_names_, "Respondents", index=own.rows, quiet=True),
        PointSet(
            columns, model.column_names_, "Items", VERMILION, "s", index=own.columns
        ),
    ]


def _has_labels(values: Any) -> bool:
    if isinstance(values, pd.Series | pd.DataFrame):
        return not is_default(values.index)
    return isinstance(values, Mapping)


def _described(layers: list[PointSet], values: Any) -> int:
    """Return the layer that an argument is about: by its labels, or else its length."""
    if values is None or len(layers) == 1:
        return 0
    if _has_labels(values):
        names = pd.Index(list(values)) if isinstance(values, Mapping) else values.index
        for k, layer in enumerate(layers):
            if layer.index is not None and share_labels(names, layer.index):
                return k
    counts = [len(layer.points) for layer in layers]
    length = np.shape(values)[:1]
    return counts.index(length[0]) if length and length[0] in counts else 0


def _sized(
    model: Any, layers: list[PointSet], size: Any
) -> tuple[list[PointSet], list[tuple[dict[str, Any], str]]]:
    """Give the points their areas, and return the legend's samples of those."""
    if size is None:
        return layers, []
    if isinstance(size, str):
        if size != "loss":
            raise ValueError(
                f"`size` is 'loss' or a number for each point, not {size!r}."
            )
        summary = model.summary()
        tables = [summary[name] for name in _LOSS_TABLES if name in summary]
        amounts = {k: own["share"].to_numpy() for k, own in enumerate(tables)}
    else:
        k = _described(layers, size)
        amounts = {k: _amounts(size, layers[k])}
    largest = max(own.max() for own in amounts.values()) or 1.0
    area = _LARGEST * area_among(max(len(layers[k].points) for k in amounts))
    sized = [
        replace(layer, areas=np.maximum(area * amounts[k] / largest, _LEAST_AREA))
        if k in amounts
        else layer
        for k, layer in enumerate(layers)
    ]
    key = []
    for share in (1, 0.25):
        amount = float(f"{share * largest:.1g}")
        style = {"marker": "o", "color": GREY, "markeredgewidth": 0}
        name = (
            f"{100 * amount:g}% of the loss" if isinstance(size, str) else f"{amount:g}"
        )
        key.append((style | {"markersize": np.sqrt(area * amount / largest)}, name))
    return sized, key


def _amounts(size: Any, layer: PointSet) -> Array:
    given = per_point(size, layer.index, len(layer.points), "size")
    amounts = pd.to_numeric(given, errors="coerce").to_numpy(float, na_value=np.nan)
    faulty = ~(np.isfinite(amounts) & (amounts >= 0))
    if faulty.any():
        raise ValueError(
            f"`size` needs a number of 0 or more for each point, but "
            f"{given.index[faulty][:SHOWN].tolist()} lack one. Fill those in."
        )
    return amounts


def _ellipses(
    regions: Regions | None,
    own: FittedMap,
    confidence: float,
    dimensions: tuple[int, int],
) -> pd.DataFrame | None:
    if regions is None:
        return None
    if not isinstance(regions, Regions):
        raise TypeError("`regions` is the result of bootstrap or jackknife for a map.")
    points = own.points
    if len(regions.points) == len(points) - own.offset:
        points = points[own.offset :]  # resampled respondents have no regions
    if regions.points.shape != points.shape or not np.allclose(
        regions.points, points, atol=_SAME_FIT * points.std()
    ):
        raise ValueError("`regions` belong to another fit. Resample the same data.")
    if points.shape[1] > 1:
        return regions.ellipses(confidence, dimensions)
    if tuple(dimensions) != (0, 1):
        raise ValueError("The intervals of a single dimension need dimensions=(0, 1).")
    widths = 2 * np.sqrt(
        regions._limits(confidence, [0]) * regions.covariances[:, 0, 0]
    )
    columns = {"x": regions.points[:, 0], "y": 0, "width": widths}
    return pd.DataFrame(columns).assign(height=_INTERVAL_HEIGHT, angle=0)
