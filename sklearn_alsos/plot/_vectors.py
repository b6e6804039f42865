"""Weights and loadings: a vector from the origin for each subject or variable."""

from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from ._base import fitted
from ._layers import PointSet
from ._plane import PlaneDisplay
from ._style import BLUE, FONT_SIZE, GREY, PLAIN, VERMILION, as_text, keep_apart
from ._view import View, dimension_names

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_HAVE_WEIGHTS = "ALSCAL, SUMSCAL, Unfolding, ALSCOMP3 or WADDALS"
_HAVE_LOADINGS = "PRINCALS, HOMALS, FACTALS, CANALS or ALSCOMP3"
_SETS = {"row": "Rows", "column": "Columns", "x": "X", "y": "Y"}


class _VectorDisplay(PlaneDisplay):
    """In one dimension the vectors would cover each other, so each gets a row."""

    def _draw(self, ax: "Axes") -> None:
        if not self._view.is_line:
            super()._draw(ax)
            if not any(layer.has_arrows for layer in self._layers):
                ax.axhline(0, color=GREY, linewidth=0.8)
                ax.axvline(0, color=GREY, linewidth=0.8)
            return
        places = self._places()
        n_rows = 0
        for own in places:
            own[:, 1] = -n_rows - np.arange(len(own))
            n_rows += len(own)
        self._draw_layers(ax, places)
        ax.axvline(0, color=GREY, linewidth=0.8)
        chosen = [
            (own[k, 1], as_text(layer.names[k]))
            for layer, own, labelled in zip(
                self._layers, places, self._labelled, strict=True
            )
            for k in np.flatnonzero(labelled)
        ]
        rows, names = [y for y, _ in chosen], [name for _, name in chosen]
        ax.set_yticks(rows, names, fontsize=FONT_SIZE, **PLAIN)
        keep_apart(ax, "y")
        ax.grid(axis="y", color="0.92")
        ax.set_xlabel(self._view.axis_names()[0], **PLAIN)


def _vectors(points: Any, names: Any, kind: str, second: bool = False) -> PointSet:
    colour, marker = (VERMILION, "s") if second else (BLUE, "o")
    points = np.asarray(points)
    return PointSet(points, names, kind, colour, marker, vectors=points.shape[1] > 1)


class WeightsDisplay(_VectorDisplay):
    """Subjects' weights as vectors: direction shows which dimension counts more.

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
    MapDisplay : The dimensions that the weights apply to.

    References
    ----------
    Carroll, J. D. and Chang, J.-J. (1970). Analysis of individual differences in
    multidimensional scaling via an N-way generalization of "Eckart-Young"
    decomposition. Psychometrika, 35, 283-319.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from sklearn_alsos import SUMSCAL
    >>> from sklearn_alsos.datasets import make_proximities
    >>> from sklearn_alsos.plot import WeightsDisplay
    >>> data = make_proximities(n_subjects=5, model="weighted", random_state=0).data
    >>> model = SUMSCAL(metric="precomputed").fit(data)
    >>> WeightsDisplay.from_estimator(model, ax=Figure().subplots()).ax_.get_xlabel()
    'Weight on dimension 1'
    """

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        *,
        dimensions: tuple[int, int] = (0, 1),
        labels: Any = "auto",
        ax: Any = None,
    ) -> Self:
        """Draw the weights of ALSCAL, SUMSCAL, Unfolding, ALSCOMP3 or WADDALS.

        The `object_weights_` of the asymmetric models are drawn too. The dimensions of
        WADDALS are its factors.

        Parameters
        ----------
        estimator : fitted estimator, or a pipeline or search that ends in one
        dimensions : pair of int, default=(0, 1)
            The horizontal and the vertical dimension, counted from 0.
        labels : "auto", bool or list, default="auto"
            Which points are labelled: those of each set with up to 60, all, none, or
            those with these names.
        ax : matplotlib Axes, default=None
            Where to draw; by default on a new figure.
        """
        model = fitted(estimator, _HAVE_WEIGHTS, "subject_weights_")
        kind = getattr(model, "model", "")
        layers = []
        if kind != "asymmetric":
            layers.append(
                _vectors(model.subject_weights_, model.subject_names_, "Subjects")
            )
        if kind.startswith("asymmetric"):
            who = "Respondents" if hasattr(model, "column_embedding_") else "Objects"
            layers.append(
                _vectors(model.object_weights_, model.object_names_, who, True)
            )
        view = View(dimensions, _weight_names(model, kind))
        is_plain = kind in ("euclidean", "replicated")
        title = f"Under model={kind!r} all weights are 1" if is_plain else ""
        return cls(layers, dimensions, _view=view, _labels=labels, _title=title).plot(
            ax
        )


def _weight_names(model: Any, kind: str) -> list[str]:
    count = model.subject_weights_.shape[1]
    if hasattr(model, "part_worths_"):
        return [f"Weight on {as_text(name)}" for name in model.part_worths_]
    if hasattr(model, "embedding_"):
        whose = "the subject's own " if kind == "generalized" else ""
        return dimension_names(f"Weight on {whose}dimension", count)
    if kind == "generalized":
        return [
            f"Weight on row component {p + 1} by column component {q + 1}"
            for p, q in np.ndindex(model.core_.shape[1:])
        ]
    whose = "subject " if kind == "tucker" else ""
    return dimension_names(f"Weight on {whose}component", count)


class LoadingsDisplay(_VectorDisplay):
    """The loadings of PRINCALS, HOMALS, FACTALS, CANALS or ALSCOMP3, as vectors.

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
    BiplotDisplay : The same with the rows, and with the categories of HOMALS.
    ScreeDisplay : How much each dimension explains.

    References
    ----------
    Gifi, A. (1990). Nonlinear Multivariate Analysis. Wiley.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from sklearn.datasets import load_iris
    >>> from sklearn_alsos import PRINCALS
    >>> from sklearn_alsos.plot import LoadingsDisplay
    >>> model = PRINCALS(level="interval").fit(load_iris().data)
    >>> LoadingsDisplay.from_estimator(model, ax=Figure().subplots()).ax_.get_xlabel()
    'Loading on dimension 1 (73.0%)'
    """

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        *,
        dimensions: tuple[int, int] = (0, 1),
        which: str | None = None,
        labels: Any = "auto",
        flip: str | None = None,
        ax: Any = None,
    ) -> Self:
        """Draw the loadings; where there are two sets, in two colours.

        A multiple variable has correlation ratios, which are never negative.

        Parameters
        ----------
        estimator : fitted estimator, or a pipeline or search that ends in one
        dimensions : pair of int, default=(0, 1)
            The horizontal and the vertical dimension, counted from 0.
        which : {"row", "column", "x", "y"}, default=None
            Draws only this set of ALSCOMP3 or of CANALS.
        labels : "auto", bool or list, default="auto"
            Which points are labelled: those of each set with up to 60, all, none, or
            those with these names.
        flip : {"x", "y", "both"}, default=None
            Reverses the horizontal axis, the vertical one, or both.
        ax : matplotlib Axes, default=None
            Where to draw; by default on a new figure.
        """
        owned = ("loadings_", "x_loadings_", "row_loadings_")
        model = fitted(estimator, f"{_HAVE_LOADINGS}; others have no loadings", *owned)
        summary = model.summary()
        sets = {
            name: summary[f"{name}_loadings"]
            for name in _SETS
            if f"{name}_loadings" in summary
        }
        if which is not None and which not in sets:
            raise ValueError(f"`which` is one of {[None, *sets]} here, not {which!r}.")
        layers = [
            _vectors(table, table.index, _SETS[name], second=k == 0)
            for k, (name, table) in enumerate(sets.items())
            if which in (None, name)
        ] or _table_layers(model, summary["loadings"])
        count = max(layer.points.shape[1] for layer in layers)
        cosines = getattr(model, "factor_correlations_", None)
        view = View(dimensions, _loading_names(model, count), cosines)
        view = view.oriented(layers[0].points, None, None, 0, flip)
        return cls(layers, dimensions, _view=view, _labels=labels).plot(ax)


def is_single(model: Any) -> Any:
    """Return whether each variable of a table has one quantification for all axes."""
    return np.array(
        [isinstance(own, pd.Series) for own in model.quantifications_.values()]
    )


def _table_layers(model: Any, loadings: pd.DataFrame) -> list[PointSet]:
    single = is_single(model)
    return [
        _vectors(loadings[chosen], loadings.index[chosen], kind, second)
        for chosen, kind, second in (
            (single, "Loadings", True),
            (~single, "Correlation ratios", False),
        )
    ]


def _loading_names(model: Any, count: int) -> list[str]:
    if hasattr(model, "x_loadings_"):
        names = dimension_names("Loading on variate", count)
        return [
            f"{name} (r = {r:.2f})"
            for name, r in zip(names, model.correlations_, strict=True)
        ]
    if hasattr(model, "row_loadings_"):
        whose = "the set's own " if hasattr(model, "core_") else ""
        return dimension_names(f"Loading on {whose}component", count)
    lead = "Loading on" if is_single(model).any() else "Correlation ratio with"
    return dimension_names(f"{lead} dimension", count, model.explained_variance_ratio_)
