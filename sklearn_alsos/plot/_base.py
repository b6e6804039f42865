"""What all displays share: their axes, and how they find the estimator."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, Self

from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from .._extras import import_extra
from .._protocol import final_estimator

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Display(ABC):
    """A plot. After drawing, it has the attributes ``ax_`` and ``figure_``."""

    def plot(self, ax: Any = None) -> Self:
        """Draw on `ax`, or on a new figure."""
        if ax is None:
            pyplot = import_extra("matplotlib.pyplot", "plot")
            _, ax = pyplot.subplots(layout="constrained")
        self.ax_ = ax
        self.figure_ = ax.figure
        self._draw(ax)
        return self

    @abstractmethod
    def _draw(self, ax: "Axes") -> None: ...


def fitted(estimator: Any, takes: str, *attributes: str) -> Any:
    """Return the fitted estimator at the end of any search or pipeline.

    It must be one of ours, and have one of the `attributes`. The error lists the
    estimators that the plot `takes`.
    """
    model = final_estimator(estimator)
    if isinstance(model, BaseEstimator) and hasattr(model, "summary"):
        check_is_fitted(model)
        if any(hasattr(model, name) for name in attributes):
            return model
    raise refusal(model, takes)


def refusal(model: Any, takes: str) -> TypeError:
    """Say which estimators a plot takes."""
    return TypeError(f"This plot needs {takes}, not {type(model).__name__}.")
