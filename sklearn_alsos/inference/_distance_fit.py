"""A fitted distance model, with the study that it belongs to."""

from dataclasses import dataclass
from typing import Any, Self

from .._protocol import DistanceFormula
from .._typing import Array
from ._selection import Selection
from ._study import Study


@dataclass(frozen=True)
class DistanceFit:
    """The fitted ALSCAL, SUMSCAL or Unfolding, and the formula of its distances."""

    study: Study
    estimator: Any
    formula: DistanceFormula

    @classmethod
    def of(cls, study: Study, estimator: Any) -> Self:
        """Describe an estimator that was fitted for `study`."""
        return cls(study, estimator, estimator._fitted_formula())

    @property
    def fits_squares(self) -> bool:
        """Whether the loss compares squared distances, as SUMSCAL's always does."""
        return getattr(self.estimator, "loss", "sstress") == "sstress"

    def start_for(self, selection: Selection) -> dict[str, Array]:
        """Return this solution as the `init` of a fit to the selected data."""
        return self.formula.start_for(
            selection.subjects, selection.rows, selection.columns
        )
