"""The rows of a table, with its variables and categories."""

from typing import Any, Self

import numpy as np
import pandas as pd

from .._inputs.labels import is_default
from .._typing import Array
from ..inference._points import maps_of
from ._base import fitted
from ._layers import PointSet, average_layers, property_layers
from ._plane import PlaneDisplay
from ._style import VERMILION
from ._vectors import is_single
from ._view import View, dimension_names

_TAKES = "PRINCALS, HOMALS, FACTALS or CANALS (MapDisplay draws a map)"
#: Loadings are at most 1, and standardised scores reach about this far.
_STRETCH = 2
#: A dimension with less variance than this share of the first's is not enlarged.
_NO_VARIANCE = 1e-12


class BiplotDisplay(PlaneDisplay):
    """Standardised scores, with variables as vectors or categories as points.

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
    LoadingsDisplay : The variables alone.

    References
    ----------
    Gabriel, K. R. (1971). The biplot graphic display of matrices with application to
    principal component analysis. Biometrika, 58, 453-467.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from sklearn.datasets import load_iris
    >>> from sklearn_alsos import PRINCALS
    >>> from sklearn_alsos.plot import BiplotDisplay
    >>> X, y = load_iris(return_X_y=True)
    >>> model, ax = PRINCALS(level="interval").fit(X), Figure().subplots()
    >>> BiplotDisplay.from_estimator(model, X, color=y, ax=ax).ax_.get_xlabel()
    'Dimension 1 (73.0%)'
    """

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any,
        *,
        dimensions: tuple[int, int] = (0, 1),
        color: Any = None,
        outline: bool = False,
        labels: Any = "auto",
        properties: pd.DataFrame | None = None,
        averages: pd.DataFrame | None = None,
        target: Any = None,
        rotate: float = 0,
        flip: str | None = None,
        ax: Any = None,
    ) -> Self:
        """Draw the rows of `X` under PRINCALS, HOMALS, FACTALS or CANALS.

        Scores are in units of the training data's standard deviation, or for FACTALS
        of the factor's. Vectors are twice their loadings. CANALS shows its first set.

        Parameters
        ----------
        estimator : fitted estimator, or a pipeline or search that ends in one
        X : array-like or DataFrame of shape (n_samples, n_features)
            The rows to draw. One without any answer has no place, and is left out.
        dimensions, color, outline, labels, properties, averages, target, rotate, flip
            As in :meth:`MapDisplay.from_estimator`.
        ax : matplotlib Axes, default=None
            Where to draw; by default on a new figure.
        """
        model = fitted(estimator, _TAKES, "loadings_", "x_loadings_")
        (scores,) = maps_of(estimator, X)
        r = scores.values.shape[1]
        unit = _score_unit(model, r)
        rows = PointSet(
            scores.values / unit,
            scores.names,
            index=scores.labels,
            quiet=is_default(scores.labels),
        )
        layers = [
            rows.coloured(color, outline),
            *_variable_layers(model),
            *property_layers(properties, r, _STRETCH, unit),
            *average_layers(averages, r, unit),
        ]
        shares = getattr(model, "explained_variance_ratio_", None)
        lead = "Variate" if shares is None else "Dimension"
        view = View(dimensions, dimension_names(lead, r, shares))
        view = view.oriented(rows.points, rows.index, target, rotate, flip)
        return cls(layers, dimensions, _view=view, _labels=labels).plot(ax)


def _score_unit(model: Any, r: int) -> Array:
    """Only PRINCALS has unstandardised scores, whose variances are its eigenvalues."""
    if not hasattr(model, "multiple"):
        return np.ones(r)
    variances = model.eigenvalues_
    return np.sqrt(np.where(variances > _NO_VARIANCE * variances.max(), variances, 1))


def _variable_layers(model: Any) -> list[PointSet]:
    tables = model.quantifications_
    single = is_single(model)
    loadings = model.loadings_ if hasattr(model, "loadings_") else model.x_loadings_
    names = [name for name, own in zip(tables, single, strict=True) if own]
    kind = f"Loadings, times {_STRETCH}"
    layers = [
        PointSet(_STRETCH * loadings[single], names, kind, VERMILION, vectors=True)
    ]
    multiple = {name: own for name, own in tables.items() if own.ndim == 2}
    if multiple:
        points = np.vstack(list(multiple.values()))
        names = [(name, own) for name in multiple for own in multiple[name].index]
        layers.append(PointSet(points, names, "Categories", VERMILION, "D"))
    return layers
