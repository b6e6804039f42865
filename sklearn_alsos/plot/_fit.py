"""How well a distance model fits, cell by cell and object by object."""

from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from .._typing import Array
from ._base import Display, fitted
from ._style import BLUE, FONT_SIZE, INK, PLAIN, as_text, keep_apart, scatter

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAX_CELLS = 50_000
_MAX_CURVES = 60
_MAX_BARS = 30


class _CellDisplay(Display):
    def __init__(
        self,
        observations: Array,
        disparities: Array,
        distances: Array,
        partitions: Array,
    ) -> None:
        self.observations = observations
        self.disparities = disparities
        self.distances = distances
        self.partitions = partitions

    @classmethod
    def from_estimator(
        cls, estimator: Any, *, subject: Any = None, ax: Any = None
    ) -> Self:
        """Draw the cells of ALSCAL, SUMSCAL or Unfolding, or those of one `subject`.

        Beyond 50,000 cells a random sample is shown, and at most 60 transformations.

        Parameters
        ----------
        estimator : fitted estimator, or a pipeline or search that ends in one
        subject : label, default=None
            The name of the one matrix to draw.
        ax : matplotlib Axes, default=None
            Where to draw; by default on a new figure.
        """
        model = fitted(estimator, "ALSCAL, SUMSCAL or Unfolding", "embedding_")
        cells = model._fitted_cells()
        names = cells.subject_names
        if subject is not None and subject not in names:
            raise ValueError(f"`subject` is one of {names.tolist()[:10]}.")
        chosen = (
            np.arange(len(cells.subjects))
            if subject is None
            else np.flatnonzero(cells.subjects == names.get_loc(subject))
        )
        if len(chosen) > _MAX_CELLS:
            chosen = np.random.default_rng(0).choice(chosen, _MAX_CELLS, replace=False)
        return cls(
            cells.observations[chosen],
            cells.disparities[chosen],
            cells.distances[chosen],
            cells.partitions[chosen],
        ).plot(ax)


class ShepardDisplay(_CellDisplay):
    """Distances against observations, with each partition's transformation.

    Parameters
    ----------
    observations, disparities, distances : ndarray of shape (n_cells,)
        Each cell as it was given, as it was rescaled, and as the map has it.
    partitions : ndarray of shape (n_cells,)
        Cells with the same number share a transformation.

    Attributes
    ----------
    ax_ : matplotlib Axes
        The axes that were drawn on.
    figure_ : matplotlib Figure
        Their figure.

    See Also
    --------
    ResidualDisplay : The gaps between the points and the line.
    LossDisplay : Which objects fit worst.

    References
    ----------
    Shepard, R. N. (1962). The analysis of proximities: multidimensional scaling with an
    unknown distance function. I. Psychometrika, 27, 125-140.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from sklearn.datasets import load_iris
    >>> from sklearn_alsos import ALSCAL
    >>> from sklearn_alsos.plot import ShepardDisplay
    >>> model = ALSCAL().fit(load_iris().data[:20])
    >>> ShepardDisplay.from_estimator(model, ax=Figure().subplots()).distances.shape
    (190,)
    """

    def _draw(self, ax: "Axes") -> None:
        scatter(ax, np.column_stack([self.observations, self.distances]), c=BLUE)
        slots = np.unique(self.partitions)[:_MAX_CURVES]
        for slot in slots:
            x, y = (
                values[self.partitions == slot]
                for values in (self.observations, self.disparities)
            )
            order = np.lexsort((np.sign((x - x.mean()) @ y) * y, x))
            ax.plot(
                x[order],
                y[order],
                color=INK,
                alpha=len(slots) ** -0.3,
                linewidth=1.2,
                zorder=3,
            )
        ax.set(xlabel="Observation", ylabel="Distance (points) and disparity (line)")


class ResidualDisplay(_CellDisplay):
    """Disparity minus distance, against distance.

    Parameters
    ----------
    observations, disparities, distances : ndarray of shape (n_cells,)
        Each cell as it was given, as it was rescaled, and as the map has it.
    partitions : ndarray of shape (n_cells,)
        Cells with the same number share a transformation.

    Attributes
    ----------
    ax_ : matplotlib Axes
        The axes that were drawn on.
    figure_ : matplotlib Figure
        Their figure.

    See Also
    --------
    ShepardDisplay : The same cells against the observations.
    LossDisplay : Which objects fit worst.

    References
    ----------
    Borg, I. and Groenen, P. J. F. (2005). Modern Multidimensional Scaling, 2nd
    edition. Springer.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from sklearn.datasets import load_iris
    >>> from sklearn_alsos import ALSCAL
    >>> from sklearn_alsos.plot import ResidualDisplay
    >>> model = ALSCAL().fit(load_iris().data[:20])
    >>> ResidualDisplay.from_estimator(model, ax=Figure().subplots()).distances.shape
    (190,)
    """

    def _draw(self, ax: "Axes") -> None:
        scatter(
            ax,
            np.column_stack([self.distances, self.disparities - self.distances]),
            c=BLUE,
        )
        ax.axhline(0, color=INK, linewidth=1)
        ax.set(xlabel="Distance", ylabel="Disparity minus distance")


class LossDisplay(Display):
    """The shares of the loss, for the 30 worst-fitting.

    Parameters
    ----------
    shares : Series
        Each one's share, from 0 to 1, by its name.

    Attributes
    ----------
    ax_ : matplotlib Axes
        The axes that were drawn on.
    figure_ : matplotlib Figure
        Their figure.

    See Also
    --------
    MapDisplay : Shows the same shares with ``size="loss"``.

    References
    ----------
    Borg, I. and Groenen, P. J. F. (2005). Modern Multidimensional Scaling, 2nd
    edition. Springer.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from sklearn.datasets import load_iris
    >>> from sklearn_alsos import ALSCAL
    >>> from sklearn_alsos.plot import LossDisplay
    >>> model = ALSCAL().fit(load_iris().data)
    >>> LossDisplay.from_estimator(model, ax=Figure().subplots()).ax_.get_ylabel()
    'The 30 worst of 150'
    """

    def __init__(self, shares: pd.Series) -> None:
        self.shares = shares

    @classmethod
    def from_estimator(
        cls, estimator: Any, *, by: str = "object", ax: Any = None
    ) -> Self:
        """Draw the loss of ALSCAL, SUMSCAL, Unfolding or ALSCOMP3.

        Parameters
        ----------
        estimator : fitted estimator, or a pipeline or search that ends in one
        by : {"object", "subject", "row", "column"}, default="object"
            What the loss is divided among. The objects of Unfolding are its
            respondents, and those of ALSCOMP3 its columns.
        ax : matplotlib Axes, default=None
            Where to draw; by default on a new figure.
        """
        takes = "ALSCAL, SUMSCAL, Unfolding or ALSCOMP3"
        summary = fitted(estimator, takes, "embedding_", "column_loadings_").summary()
        known = [
            name.removeprefix("loss_by_")
            for name in summary
            if name.startswith("loss_by_")
        ]
        by = "column" if by == "object" and by not in known else by
        if by not in known:
            raise ValueError(f"For {summary.title}, `by` is one of {known}.")
        return cls(summary[f"loss_by_{by}"]["share"]).plot(ax)

    def _draw(self, ax: "Axes") -> None:
        worst = self.shares.nlargest(_MAX_BARS)[::-1]
        ax.barh(range(len(worst)), 100 * worst.to_numpy(), color=BLUE)
        ax.margins(y=0.01)
        ax.set_yticks(
            range(len(worst)),
            list(map(as_text, worst.index)),
            fontsize=FONT_SIZE,
            **PLAIN,
        )
        keep_apart(ax, "y")
        ax.set_xlabel("Share of the loss (%)")
        if len(worst) < len(self.shares):
            ax.set_ylabel(f"The {len(worst)} worst of {len(self.shares):,}")
