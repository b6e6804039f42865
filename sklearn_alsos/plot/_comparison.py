"""Two maps of the same objects, one on top of the other."""

from typing import TYPE_CHECKING, Any, Self

import numpy as np

from .._typing import Array
from ..inference import MapComparison, compare_maps
from ._layers import PointSet
from ._plane import PlaneDisplay
from ._style import GREY, VERMILION
from ._view import View, dimension_names

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class ComparisonDisplay(PlaneDisplay):
    """A map, and a second one moved to match it; a line joins each object's two places.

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
    sklearn_alsos.inference.compare_maps : The figures behind it.

    References
    ----------
    Gower, J. C. and Dijksterhuis, G. B. (2004). Procrustes Problems. Oxford University
    Press.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from sklearn.datasets import load_iris
    >>> from sklearn_alsos import ALSCAL
    >>> from sklearn_alsos.plot import ComparisonDisplay
    >>> X = load_iris().data
    >>> sepals, petals = ALSCAL().fit(X[:, :2]), ALSCAL().fit(X[:, 2:])
    >>> ax = Figure().subplots()
    >>> ComparisonDisplay.from_estimator(sepals, petals, ax=ax).ax_.get_title()
    'Procrustes disparity 0.37'
    """

    @classmethod
    def from_estimator(
        cls,
        a: Any,
        b: Any,
        *,
        dimensions: tuple[int, int] = (0, 1),
        names: tuple[str, str] = ("First map", "Second map"),
        labels: Any = "auto",
        ax: Any = None,
    ) -> Self:
        """Compare two maps, and draw them.

        Parameters
        ----------
        a, b : fitted estimators or coordinates
            As for :func:`~sklearn_alsos.inference.compare_maps`.
        dimensions, names, labels, ax
            As in :meth:`from_comparison`.
        """
        comparison = compare_maps(a, b, n_permutations=1)  # no p-value is drawn
        return cls.from_comparison(
            comparison, dimensions=dimensions, names=names, labels=labels, ax=ax
        )

    @classmethod
    def from_comparison(
        cls,
        comparison: MapComparison,
        *,
        dimensions: tuple[int, int] = (0, 1),
        names: tuple[str, str] = ("First map", "Second map"),
        labels: Any = "auto",
        ax: Any = None,
    ) -> Self:
        """Draw the result of :func:`~sklearn_alsos.inference.compare_maps`.

        Parameters
        ----------
        comparison : MapComparison
            Its disparity, which is the title, is over all dimensions.
        dimensions : pair of int, default=(0, 1)
            The horizontal and the vertical dimension, counted from 0.
        names : pair of str, default=("First map", "Second map")
            What the legend calls the maps.
        labels : "auto", bool or list, default="auto"
            Which points are labelled: those of each set with up to 60, all, none, or
            those with these names.
        ax : matplotlib Axes, default=None
            Where to draw; by default on a new figure.
        """
        if not isinstance(comparison, MapComparison):
            raise TypeError("Pass the result of compare_maps, or use from_estimator.")
        if isinstance(names, str) or len(names) != 2:
            raise ValueError(f"`names` is a pair, one for each map, not {names!r}.")
        first = comparison.target
        layers = [
            PointSet(first.to_numpy(), first.index, names[0]),
            PointSet(comparison.aligned.to_numpy(), None, names[1], VERMILION, "^"),
        ]
        view = View(dimensions, dimension_names("Dimension", first.shape[1]))
        title = f"Procrustes disparity {comparison.disparity:.2g}"
        return cls(layers, dimensions, _view=view, _labels=labels, _title=title).plot(
            ax
        )

    def _draw_layers(self, ax: "Axes", places: list[Array]) -> None:
        super()._draw_layers(ax, places)
        # One line, broken by NaN after each pair.
        pairs = np.stack([*places, np.full_like(places[0], np.nan)], axis=1)
        ax.plot(*pairs.reshape(-1, 2).T, color=GREY, linewidth=0.8)
