"""Plots for choosing among models."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.model_selection import validation_curve

from .._inputs.conversion import cell_series
from .._inputs.series import is_cells
from .._protocol import CellEstimator, read_external
from .._typing import Array
from ..model_selection import CellKFold
from ._base import PLAIN, Display, legend


class DimensionalityDisplay(Display):
    """The loss on training and on held-out cells, against the dimensionality."""

    def __init__(
        self, n_components: Sequence[int], trained: Array, held_out: Array
    ) -> None:
        self.n_components = n_components
        self.trained = trained
        self.held_out = held_out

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

        `X` is cells or matrices. `cv` defaults to ``CellKFold()``. `external` holds the
        known variables of an ALSCAL with a `constraint`.
        """
        estimator = getattr(estimator, "best_estimator_", estimator)
        if not isinstance(estimator, CellEstimator):
            raise TypeError("This plot needs ALSCAL, SUMSCAL, Unfolding or ALSCOMP3.")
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
        return cls(n_components, -trained, -held_out).plot(ax)

    def _draw(self, ax: Any) -> None:
        for name, losses in (("Trained", self.trained), ("Held out", self.held_out)):
            errors = losses.std(axis=1, ddof=1) / np.sqrt(losses.shape[1])
            ax.errorbar(
                self.n_components, losses.mean(axis=1), errors, marker="o", label=name
            )
        ax.set(xlabel="Dimensions", ylabel="Loss", xticks=self.n_components)
        ax.legend()


class SearchDisplay(Display):
    """A search's mean scores and standard errors, one line per other setting."""

    def __init__(self, results: pd.DataFrame, parameter: str) -> None:
        self.results = results
        self.parameter = parameter

    @classmethod
    def from_estimator(
        cls, search: Any, *, parameter: str | None = None, ax: Any = None
    ) -> Self:
        """Draw a fitted search along `parameter`: by default, the dimensionality."""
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

    def _draw(self, ax: Any) -> None:
        values = self.results["value"].unique().tolist()
        values = sorted(values, key=int) if all(map(str.isdigit, values)) else values
        results = self.results.assign(
            x=self.results["value"].map(values.index)
        ).sort_values("x")
        lines = {
            name: ax.errorbar(own["x"], own["mean"], own["error"], marker="o")
            for name, own in results.groupby("others")
        }
        ax.set_xticks(range(len(values)), values, **PLAIN)
        ax.set(xlabel=self.parameter, ylabel="Held-out score")
        if len(lines) > 1:
            legend(ax, list(lines.values()), lines)
