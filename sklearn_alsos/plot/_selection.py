"""Plots for choosing among models."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from sklearn.model_selection import validation_curve

from .._inputs.conversion import cell_series
from .._inputs.series import is_cells
from .._protocol import CellEstimator, MapEstimator, read_external
from .._typing import Array
from ..model_selection import CellKFold
from ._base import Display, refusal
from ._style import FONT_SIZE, PLAIN, Entry, legend, line_style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TAKES = (
    "ALSCAL, SUMSCAL, Unfolding or ALSCOMP3 (ScreeDisplay is for PRINCALS, HOMALS, "
    "FACTALS and CANALS)"
)


class DimensionalityDisplay(Display):
    """The loss on training and on held-out cells, against the dimensionality.

    Parameters
    ----------
    n_components : sequence of int
        The numbers of dimensions that were tried.
    trained, held_out : ndarray of shape (n_tried, n_splits)
        The loss in each split. Their means are drawn, with standard errors.

    Attributes
    ----------
    ax_ : matplotlib Axes
        The axes that were drawn on.
    figure_ : matplotlib Figure
        Their figure.

    See Also
    --------
    SearchDisplay : The scores of a search that has been made.
    ScreeDisplay : The dimensions of a table.

    References
    ----------
    Hastie, T., Tibshirani, R. and Friedman, J. (2009). The Elements of Statistical
    Learning, 2nd edition, section 7.10. Springer.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from sklearn_alsos import ALSCAL
    >>> from sklearn_alsos.datasets import make_proximities
    >>> from sklearn_alsos.plot import DimensionalityDisplay
    >>> data = make_proximities(noise=0.1, random_state=0).data
    >>> model = ALSCAL(metric="precomputed", n_init=1)
    >>> shown = DimensionalityDisplay.from_estimator(
    ...     model, data, n_components=[1, 2], ax=Figure().subplots()
    ... )
    >>> shown.n_components[shown.held_out.mean(axis=1).argmin()]
    2
    """

    def __init__(
        self,
        n_components: Sequence[int],
        trained: Array,
        held_out: Array,
        *,
        _loss: str = "Loss",
    ) -> None:
        self.n_components = n_components
        self.trained = trained
        self.held_out = held_out
        self._loss = _loss

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any,
        *,
        n_components: Sequence[int] = (1, 2, 3, 4),
        external: Any = None,
        cv: Any = None,
        scoring: Any = None,
        n_jobs: int | None = None,
        ax: Any = None,
    ) -> Self:
        """Cross-validate a clone of ALSCAL, SUMSCAL, Unfolding or ALSCOMP3 over cells.

        Parameters
        ----------
        estimator : estimator, or a search that has chosen one
            It need not be fitted.
        X : cells or matrices
            The data, as for its ``fit``.
        n_components : sequence of int, default=(1, 2, 3, 4)
            The numbers of dimensions to try.
        external : array-like, default=None
            The known variables of an ALSCAL with a `constraint`.
        cv : int or splitter, default=None
            By default ``CellKFold()``.
        scoring : callable, default=None
            By default the estimator's ``score``. It is drawn with its sign reversed.
        n_jobs : int, default=None
            The number of fits to run at once.
        ax : matplotlib Axes, default=None
            Where to draw; by default on a new figure.
        """
        estimator = getattr(estimator, "best_estimator_", estimator)
        if not isinstance(estimator, CellEstimator):
            raise refusal(estimator, _TAKES)
        params = {}
        if external is not None or not is_cells(X):
            data = estimator._proximities(X)
            X = X if is_cells(X) else cell_series(data)
            if (known := read_external(estimator, external, data)) is not None:
                params["external"] = known.set_axis(data.names(1).to_flat_index())
        trained, held_out = validation_curve(
            estimator._with_metric("euclidean"),
            X,
            None,
            param_name="n_components",
            param_range=n_components,
            cv=cv or CellKFold(),
            scoring=scoring,
            n_jobs=n_jobs,
            error_score="raise",
            params=params,
        )
        loss = (
            "SSTRESS (formula 2)" if isinstance(estimator, MapEstimator) else "Stress"
        )
        loss = loss if scoring is None else "Loss"
        return cls(n_components, -trained, -held_out, _loss=loss).plot(ax)

    def _draw(self, ax: "Axes") -> None:
        curves = {"Trained": self.trained, "Held out": self.held_out}
        for k, (name, losses) in enumerate(curves.items()):
            errors = losses.std(axis=1, ddof=1) / np.sqrt(losses.shape[1])
            ax.errorbar(
                self.n_components,
                losses.mean(axis=1),
                errors,
                label=name,
                **line_style(k),
            )
        ax.set(xlabel="Dimensions", ylabel=self._loss, xticks=self.n_components)
        ax.legend(fontsize=FONT_SIZE)


class SearchDisplay(Display):
    """A search's mean scores and standard errors, one line per other setting.

    Parameters
    ----------
    results : DataFrame
        For each candidate: the `parameter`'s ``value`` and the ``others`` as text, its
        ``mean`` score, and that mean's standard ``error``.
    parameter : str
        The name of the horizontal axis.

    Attributes
    ----------
    ax_ : matplotlib Axes
        The axes that were drawn on.
    figure_ : matplotlib Figure
        Their figure.

    See Also
    --------
    sklearn_alsos.model_selection.MeasurementSearchCV : Makes such a search.

    References
    ----------
    Hastie, T., Tibshirani, R. and Friedman, J. (2009). The Elements of Statistical
    Learning, 2nd edition, section 7.10. Springer.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from sklearn.model_selection import GridSearchCV
    >>> from sklearn_alsos import ALSCAL, as_cells
    >>> from sklearn_alsos.datasets import make_proximities
    >>> from sklearn_alsos.plot import SearchDisplay
    >>> cells = as_cells(make_proximities(noise=0.1, random_state=0).data)
    >>> search = GridSearchCV(ALSCAL(n_init=1), {"n_components": [1, 2]}).fit(cells)
    >>> SearchDisplay.from_estimator(search, ax=Figure().subplots()).parameter
    'n_components'
    """

    def __init__(self, results: pd.DataFrame, parameter: str) -> None:
        self.results = results
        self.parameter = parameter

    @classmethod
    def from_estimator(
        cls, search: Any, *, parameter: str | None = None, ax: Any = None
    ) -> Self:
        """Draw a fitted search along one of its parameters.

        Parameters
        ----------
        search : fitted MeasurementSearchCV or GridSearchCV
        parameter : str, default=None
            By default the dimensionality, or else the first.
        ax : matplotlib Axes, default=None
            Where to draw; by default on a new figure.
        """
        if not hasattr(search, "cv_results_"):
            raise TypeError("Pass a fitted MeasurementSearchCV or GridSearchCV.")
        found = search.cv_results_
        names = [
            key.removeprefix("param_") for key in found if key.startswith("param_")
        ]
        parameter = parameter or next(
            (n for n in names if n.endswith("n_components")), names[0]
        )
        if parameter not in names:
            raise ValueError(f"`parameter` is one of {names}, not {parameter!r}.")
        score = next(key for key in found if key.startswith("mean_test_")).removeprefix(
            "mean_"
        )
        score = (
            f"test_{search.refit}" if f"mean_test_{search.refit}" in found else score
        )
        results = {
            "value": [str(params.get(parameter)) for params in found["params"]],
            "others": [
                ", ".join(f"{k}={v}" for k, v in params.items() if k != parameter)
                for params in found["params"]
            ],
            "mean": found[f"mean_{score}"],
            "error": found[f"std_{score}"] / np.sqrt(max(search.n_splits_ - 1, 1)),
        }
        return cls(pd.DataFrame(results), parameter).plot(ax)

    def _draw(self, ax: "Axes") -> None:
        values = self.results["value"].unique().tolist()
        values = sorted(values, key=int) if all(map(str.isdigit, values)) else values
        results = self.results.assign(x=self.results["value"].map(values.index))
        results = results.sort_values("x")
        lines = {
            name: ax.errorbar(own["x"], own["mean"], own["error"], **line_style(k))
            for k, (name, own) in enumerate(results.groupby("others"))
        }
        ax.set_xticks(range(len(values)), values, **PLAIN)
        ax.set(xlabel=self.parameter, ylabel="Held-out score (higher is better)")
        if len(lines) > 1:
            legend(
                ax,
                [Entry(own.lines[0], name) for name, own in lines.items()],
                place="beside",
            )
