"""How well a distance model fits, cell by cell and object by object."""

from typing import Any, Self

import numpy as np
import pandas as pd

from .._protocol import MapEstimator
from .._typing import Array
from ._base import PLAIN, Display, fitted, scatter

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
        """
        model = fitted(estimator, "embedding_")
        if not isinstance(model, MapEstimator):
            raise TypeError("This plot needs ALSCAL, SUMSCAL or Unfolding.")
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
    """Distances against observations, with each partition's transformation."""

    def _draw(self, ax: Any) -> None:
        scatter(ax, np.column_stack([self.observations, self.distances]))
        slots = np.unique(self.partitions)[:_MAX_CURVES]
        for slot in slots:
            x, y = (
                values[self.partitions == slot]
                for values in (self.observations, self.disparities)
            )
            order = np.lexsort((np.sign((x - x.mean()) @ y) * y, x))
            ax.plot(
                x[order], y[order], color="C3", alpha=len(slots) ** -0.3, linewidth=1.2
            )
        ax.set(xlabel="Observation", ylabel="Distance (points) and disparity (line)")


class ResidualDisplay(_CellDisplay):
    """Disparity minus distance, against distance."""

    def _draw(self, ax: Any) -> None:
        scatter(
            ax, np.column_stack([self.distances, self.disparities - self.distances])
        )
        ax.axhline(0, color="C3", linewidth=1)
        ax.set(xlabel="Distance", ylabel="Disparity minus distance")


class LossDisplay(Display):
    """The shares of the loss, for the 30 worst-fitting."""

    def __init__(self, shares: pd.Series) -> None:
        self.shares = shares

    @classmethod
    def from_estimator(
        cls, estimator: Any, *, by: str = "object", ax: Any = None
    ) -> Self:
        """Draw the loss `by` "object", "subject" or, if any, "row" or "column"."""
        summary = fitted(estimator, "summary").summary()
        known = [
            name.removeprefix("loss_by_")
            for name in summary
            if name.startswith("loss_by_")
        ]
        if by not in known:
            raise ValueError(f"For {summary.title}, `by` is one of {known}.")
        return cls(summary[f"loss_by_{by}"]["share"]).plot(ax)

    def _draw(self, ax: Any) -> None:
        worst = self.shares.nlargest(_MAX_BARS)[::-1]
        ax.barh(range(len(worst)), 100 * worst.to_numpy())
        ax.set_yticks(
            range(len(worst)), list(map(str, worst.index)), fontsize=8, **PLAIN
        )
        ax.set_xlabel("Share of the loss (%)")
