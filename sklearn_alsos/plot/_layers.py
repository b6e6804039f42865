"""One set of points or vectors in a plane, and the sets that any map can gain."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from .._fitting.linalg import divide
from .._inputs.labels import Labels
from .._typing import Array
from ._colouring import Colouring, per_point
from ._style import AREA, BLUE, GREEN, VERMILION, Entry, area_among, sample, scatter

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: Up to so many points of one set get labels, and so many vectors get lines.
MAX_LABELS = 60
_TIP_AREA = 3
#: The lines of more vectors than these are fainter, so that labels show on them.
_FEW_VECTORS = 8


@dataclass(frozen=True)
class PointSet:
    """Points of shape (n, r), and how they look.

    Attributes
    ----------
    names : the label of each, if they have any.
    index : the labels that the data gave them, by which arguments are matched.
    quiet : whether they are labelled only on request.
    kind : what the legend calls them, if there are several layers.
    vectors : whether they are the tips of arrows from the origin.
    colouring : overrules `colour` and `marker`.
    outline : whether its groups get their convex hulls.
    areas : of each point, in square points.
    """

    points: Array
    names: Any = None
    kind: str = ""
    colour: str = BLUE
    marker: str = "o"
    vectors: bool = False
    colouring: Colouring | None = None
    outline: bool = False
    areas: Array | None = None
    italic: bool = False
    index: Labels = None
    quiet: bool = False

    def coloured(self, color: Any, outline: bool) -> Self:
        """Apply the arguments of those names."""
        colouring = None
        if color is not None:
            colouring = Colouring(
                per_point(color, self.index, len(self.points), "color")
            )
        if outline and (colouring is None or colouring.is_scale):
            raise ValueError(
                "`outline` needs groups. Pass them as `color`: text, a few whole "
                "numbers, or a Categorical."
            )
        return replace(self, colouring=colouring, outline=outline)

    @property
    def has_arrows(self) -> bool:
        return self.vectors and len(self.points) <= MAX_LABELS

    @property
    def sizes(self) -> Array:
        if self.areas is not None:
            return self.areas
        n = len(self.points)
        return np.full(n, _TIP_AREA if self.has_arrows else area_among(n))

    def draw(self, ax: "Axes", places: Array, tails: Array) -> list[Entry]:
        """Draw the points at their `places`, and return any groups' entries."""
        sizes = self.sizes if self.areas is not None else self.sizes[:1]
        if self.has_arrows:
            ends = np.stack([tails, places])
            alpha = min((_FEW_VECTORS / len(places)) ** 0.7, 1)
            ax.plot(*ends.transpose(2, 0, 1), color=self.colour, lw=0.8, alpha=alpha)
        if self.colouring is not None:
            return self.colouring.draw(ax, places, self.outline, s=sizes)
        stroke = {"linewidths": 1} if self.marker == "+" else {}
        scatter(ax, places, c=self.colour, marker=self.marker, s=sizes, **stroke)
        return []

    def entry(self) -> Entry:
        if self.has_arrows:
            return Entry(
                sample(linestyle="-", linewidth=1, color=self.colour), self.kind
            )
        return Entry(sample(marker=self.marker, color=self.colour), self.kind)


def _require_dimensions(table: Any, columns: list[Any], name: str, source: str) -> None:
    if not isinstance(table, pd.DataFrame) or len(table.columns) != len(columns):
        raise ValueError(
            f"`{name}` needs the columns {columns}. Pass the result of {source} for "
            "this fit."
        )


def property_layers(
    properties: pd.DataFrame | None, n_components: int, reach: float, unit: Any = 1.0
) -> list[PointSet]:
    """Return an arrow for each numerical property; one that fits fully has the `reach`.

    The drawn points are the fitted ones divided by `unit`, which may differ by axis.
    """
    if properties is None:
        return []
    columns = [*range(1, n_components + 1), "rsq", "pvalue"]
    _require_dimensions(properties, columns, "properties", "property_fit")
    properties = properties.dropna()  # groups have no direction
    slopes = properties.iloc[:, :-2].to_numpy() * unit
    lengths = reach * np.sqrt(properties[["rsq"]].to_numpy())
    tips = lengths * divide(slopes, np.linalg.norm(slopes, axis=1, keepdims=True))
    return [PointSet(tips, properties.index, "Properties", GREEN, vectors=True)]


def average_layers(
    averages: pd.DataFrame | None, n_components: int, unit: Any = 1.0
) -> list[PointSet]:
    """Return the species and the categories in the result of `weighted_averages`."""
    if averages is None:
        return []
    columns = list(range(1, n_components + 1))
    _require_dimensions(averages, columns, "averages", "weighted_averages")
    averages = averages.dropna() / unit
    is_category = np.zeros(len(averages), dtype=bool)
    if averages.index.names == ["variable", "category"]:
        is_category = averages.index.get_level_values(1) != ""
    species, categories = averages[~is_category], averages[is_category]
    return [
        PointSet(
            species.to_numpy(),
            species.index,
            "Weighted averages",
            VERMILION,
            "+",
            italic=True,
        ),
        PointSet(
            categories.to_numpy(),
            categories.index,
            "Centroids",
            "#000000",
            "*",
            areas=np.full(len(categories), 3 * AREA),
        ),
    ]
