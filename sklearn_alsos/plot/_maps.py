"""Points and vectors in a plane with equal axes."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from .._extras import import_extra
from .._fitting.linalg import divide
from .._inputs.labels import Labels
from .._inputs.table import match_rows
from .._typing import Array
from ._base import MAX_LABELS, Display, fitted, label, legend, plane, scatter


@dataclass(frozen=True)
class _Layer:
    """Points in one colour, or coloured by a group or number each."""

    points: Array
    names: Any = None
    colour: str = "C0"
    vectors: bool = False
    groups: Any = None

    def draw(self, ax: Any, points: Array) -> None:
        if self.vectors and len(points) <= MAX_LABELS:
            ends = np.stack([0 * points, points]).transpose(2, 0, 1)
            ax.plot(*ends, color=self.colour, linewidth=0.8, alpha=0.5)
        if self.groups is None:
            scatter(ax, points, c=self.colour)
            return
        values = np.asarray(self.groups)
        if values.shape != (len(points),):
            raise ValueError(
                f"`color` needs one value for each of {len(points)} points."
            )
        codes, names = pd.factorize(values, use_na_sentinel=False)
        if values.dtype.kind == "f" or (values.dtype.kind in "iu" and len(names) > 20):
            ax.figure.colorbar(scatter(ax, points, c=values), ax=ax)
            return
        matplotlib = import_extra("matplotlib", "plot")
        palette = matplotlib.colormaps["tab10"](np.arange(len(names)))
        if len(names) > 10:
            palette = matplotlib.colormaps["turbo"](np.linspace(0, 1, len(names)))
        scatter(ax, points, c=palette[codes])
        line = import_extra("matplotlib.lines", "plot").Line2D
        if len(names) <= 20:
            legend(
                ax, [line([], [], marker="o", ls="", color=c) for c in palette], names
            )


class _PlaneDisplay(Display):
    """Built by ``from_estimator``."""

    def __init__(
        self,
        layers: list[_Layer],
        dimensions: tuple[int, int],
        ellipses: pd.DataFrame | None = None,
        *,
        _cosines: Array | None = None,
    ) -> None:
        self._layers = layers
        self._dimensions = dimensions
        self._ellipses = ellipses
        self._cosines = _cosines

    def _axis_names(self) -> tuple[str, str]:
        """Oblique axes are drawn at right angles, so the second names their own."""
        a, b = self._dimensions
        second = f"Dimension {b + 1}"
        if self._cosines is not None and a != b and max(a, b) < len(self._cosines):
            angle = round(np.degrees(np.arccos(np.clip(self._cosines[a, b], -1, 1))))
            second += f" (at {angle}° to dimension {a + 1})" if angle != 90 else ""
        return f"Dimension {a + 1}", second

    def _draw(self, ax: Any) -> None:
        labelled: list[tuple[Array, Any, str]] = []
        drawn = [plane(layer.points, self._dimensions) for layer in self._layers]
        for layer, points in zip(self._layers, drawn, strict=True):
            layer.draw(ax, points)
            if layer.names is not None and len(points) <= MAX_LABELS:
                colour = layer.colour if layer.groups is None else "k"
                labelled += [
                    (p, name, colour)
                    for p, name in zip(points, layer.names, strict=True)
                ]
        if self._ellipses is not None:
            ellipse = import_extra("matplotlib.patches", "plot").Ellipse
            for x, y, width, height, angle in self._ellipses.to_numpy():
                ax.add_patch(ellipse((x, y), width, height, angle=angle, alpha=0.2))
        ax.margins(0.12)
        ax.set_aspect("equal", adjustable="datalim")
        xlabel, ylabel = self._axis_names()
        ax.set(xlabel=xlabel, ylabel=ylabel)
        if labelled:
            places, names, colours = zip(*labelled, strict=True)
            label(
                ax,
                np.array(places),
                names,
                colours,
                np.vstack([p for p in drawn if len(p) <= 300]),
            )


def _by_label(color: Any, labels: Labels) -> Any:
    if color is None or isinstance(color, list | tuple):
        return color
    return match_rows(color, labels, "`color`")


class MapDisplay(_PlaneDisplay):
    """The map of ALSCAL or SUMSCAL, or the joint map of Unfolding.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from sklearn.datasets import load_iris
    >>> from sklearn_alsos import ALSCAL
    >>> from sklearn_alsos.plot import MapDisplay
    >>> X, y = load_iris(return_X_y=True)
    >>> model, ax = ALSCAL().fit(X), Figure().subplots()
    >>> MapDisplay.from_estimator(model, color=y, ax=ax).ax_.get_xlabel()
    'Dimension 1'
    """

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        *,
        dimensions: tuple[int, int] = (0, 1),
        color: Any = None,
        regions: Any = None,
        confidence: float = 0.95,
        properties: pd.DataFrame | None = None,
        ax: Any = None,
    ) -> Self:
        """Draw the map; up to 60 objects are labelled.

        Parameters
        ----------
        estimator : fitted estimator, or a pipeline or search that ends in one
        dimensions : pair of int, default=(0, 1)
        color : array-like of shape (n_objects,), default=None
            A group or a number for each object.
        regions : the result of ``bootstrap`` or ``jackknife``, default=None
            Adds ellipses at the level `confidence`.
        confidence : float, default=0.95
        properties : the result of ``property_fit``, default=None
            Adds a vector for each, as long as its correlation is high.
        ax : matplotlib Axes, default=None
        """
        model = fitted(estimator, "embedding_")
        items = getattr(model, "column_embedding_", None)
        labels = model._fitted_map().rows
        layers = [
            _Layer(
                model.embedding_,
                model.object_names_ if items is None else None,
                groups=_by_label(color, labels),
            )
        ]
        if items is not None:
            layers.append(_Layer(items, model.column_names_, "C3"))
        if properties is not None:
            properties = properties.dropna()  # groups have no direction
            lengths = np.abs(model.embedding_).max() * np.sqrt(
                properties[["rsq"]].to_numpy()
            )
            layers.append(
                _Layer(
                    properties.iloc[:, :-2].to_numpy() * lengths,
                    properties.index,
                    "C2",
                    True,
                )
            )
        points = np.vstack([model.embedding_, *([] if items is None else [items])])
        if regions is not None and items is not None:
            # A bootstrap of respondents gives regions to the items alone.
            points = items if len(regions.points) == len(items) else points
        if regions is not None and not (
            regions.points.shape == points.shape
            and np.allclose(regions.points, points, atol=0.02 * points.std())
        ):
            raise ValueError("`regions` belong to another fit. Resample the same data.")
        ellipses = None if regions is None else regions.ellipses(confidence, dimensions)
        cosines = getattr(model, "axis_cosines_", None)
        return cls(layers, dimensions, ellipses, _cosines=cosines).plot(ax)


class WeightsDisplay(_PlaneDisplay):
    """Subjects' weights as vectors: direction shows which dimension counts more."""

    @classmethod
    def from_estimator(
        cls, estimator: Any, *, dimensions: tuple[int, int] = (0, 1), ax: Any = None
    ) -> Self:
        """Draw the `subject_weights_` of any estimator that has them.

        The `object_weights_` of the asymmetric models are drawn in a second colour.
        """
        model = fitted(estimator, "subject_weights_")
        kind = getattr(model, "model", "")
        layers = []
        if kind != "asymmetric":
            layers.append(
                _Layer(model.subject_weights_, model.subject_names_, vectors=True)
            )
        if kind.startswith("asymmetric"):
            layers.append(
                _Layer(model.object_weights_, model.object_names_, "C1", True)
            )
        return cls(layers, dimensions).plot(ax)


class LoadingsDisplay(_PlaneDisplay):
    """The loadings of PRINCALS, HOMALS, FACTALS, CANALS or ALSCOMP3, as vectors."""

    @classmethod
    def from_estimator(
        cls, estimator: Any, *, dimensions: tuple[int, int] = (0, 1), ax: Any = None
    ) -> Self:
        """Draw the loadings; where there are two sets, in two colours."""
        summary = fitted(estimator, "summary").summary()
        tables = [table for name, table in summary.items() if name.endswith("loadings")]
        if not tables:
            raise TypeError(f"{summary.title} has no loadings to plot.")
        layers = [
            _Layer(t.to_numpy(), t.index, colour, True)
            for t, colour in zip(tables, ("C3", "C0"), strict=False)
        ]
        return cls(layers, dimensions).plot(ax)


class BiplotDisplay(_PlaneDisplay):
    """Standardised scores, with variables as vectors or categories as points."""

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any,
        *,
        dimensions: tuple[int, int] = (0, 1),
        color: Any = None,
        ax: Any = None,
    ) -> Self:
        """Draw the rows of `X` under PRINCALS, HOMALS or FACTALS.

        Vectors are twice their loadings. `color` is as in :class:`MapDisplay`.
        """
        model, scores = (
            fitted(estimator, "loadings_"),
            np.asarray(estimator.transform(X)),
        )
        tables = model.quantifications_
        single = np.array([isinstance(table, pd.Series) for table in tables.values()])
        names = np.array(list(tables), dtype=object)
        layers = [
            _Layer(
                divide(scores, scores.std(axis=0)),
                groups=_by_label(
                    color,
                    X.index if isinstance(X, pd.DataFrame) else None,
                ),
            ),
            _Layer(2 * model.loadings_[single], names[single], "C3", True),
        ]
        if not single.all():
            points = pd.concat({name: tables[name] for name in names[~single]})
            layers.append(
                _Layer(
                    points.to_numpy(),
                    [f"{a}: {b}".removesuffix(".0") for a, b in points.index],
                    "C3",
                )
            )
        return cls([layer for layer in layers if len(layer.points)], dimensions).plot(
            ax
        )
