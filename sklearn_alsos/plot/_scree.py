"""How much each dimension of a table explains."""

from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from scipy.linalg import orth

from .._fitting.linalg import divide
from .._inputs.table import as_table
from .._typing import Array
from ..inference._points import reaching_the_end
from ._base import Display, fitted
from ._style import BLUE, INK, Entry, legend
from ._vectors import is_single

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TAKES = (
    "PRINCALS, HOMALS, FACTALS or CANALS (DimensionalityDisplay chooses the dimensions "
    "of ALSCAL, SUMSCAL, Unfolding and ALSCOMP3)"
)
#: The line goes so far, or a few dimensions past the fitted ones.
_SHOWN = 15
_BEYOND = 3


class ScreeDisplay(Display):
    """The share of the variance that each dimension explains.

    Parameters
    ----------
    shares : ndarray of shape (n_components,)
        Those of the fitted dimensions, from 0 to 1.
    spectrum : ndarray of shape (n_dimensions,), default=None
        Those of all principal components of the scaled variables.
    name : str, default="Variance explained"
        What they are shares of.

    Attributes
    ----------
    ax_ : matplotlib Axes
        The axes that were drawn on.
    figure_ : matplotlib Figure
        Their figure.

    See Also
    --------
    DimensionalityDisplay : Chooses the dimensions of a map by cross-validation.

    References
    ----------
    Cattell, R. B. (1966). The scree test for the number of factors. Multivariate
    Behavioral Research, 1, 245-276.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from sklearn.datasets import load_iris
    >>> from sklearn_alsos import PRINCALS
    >>> from sklearn_alsos.plot import ScreeDisplay
    >>> X = load_iris().data
    >>> model = PRINCALS(level="interval").fit(X)
    >>> ScreeDisplay.from_estimator(model, X, ax=Figure().subplots()).spectrum.round(2)
    array([0.73, 0.23, 0.04, 0.01])
    """

    def __init__(
        self,
        shares: Array,
        spectrum: Array | None = None,
        name: str = "Variance explained",
    ) -> None:
        self.shares = shares
        self.spectrum = spectrum
        self.name = name

    @classmethod
    def from_estimator(cls, estimator: Any, X: Any = None, *, ax: Any = None) -> Self:
        """Draw a bar for each dimension of PRINCALS, HOMALS, FACTALS or CANALS.

        The bars of CANALS are its squared canonical correlations.

        Parameters
        ----------
        estimator : fitted estimator, or a pipeline or search that ends in one
        X : array-like or DataFrame of shape (n_samples, n_features), default=None
            The training data. Adds a line for the principal components of the scaled
            variables, which goes on past the fitted dimensions. Its rows count alike,
            and with passive missing values each pair of variables has the rows that
            answer both. So it passes through the bars only for complete data and
            unrotated components; factors explain less. The scaling was chosen to
            favour the fitted dimensions, which sharpens the elbow after them.
        ax : matplotlib Axes, default=None
            Where to draw; by default on a new figure.
        """
        model = fitted(estimator, _TAKES, "explained_variance_ratio_", "correlations_")
        if hasattr(model, "correlations_"):
            if X is not None:
                raise ValueError(
                    "CANALS has no further dimensions to show. Leave out X."
                )
            return cls(
                model.correlations_**2, name="Variance that the sets share"
            ).plot(ax)
        spectrum = (
            None if X is None else _spectrum(model, reaching_the_end(estimator, X))
        )
        name = "Variance explained" if is_single(model).any() else "Inertia explained"
        return cls(model.explained_variance_ratio_, spectrum, name).plot(ax)

    def _draw(self, ax: "Axes") -> None:
        count = len(self.shares)
        bars = ax.bar(np.arange(count) + 1, 100 * self.shares, color=BLUE, alpha=0.6)
        if self.spectrum is not None:
            shown = self.spectrum[: max(_SHOWN, count + _BEYOND)]
            count = max(count, len(shown))
            (line,) = ax.plot(
                np.arange(len(shown)) + 1, 100 * shown, "o-", color=INK, markersize=4
            )
            entries = [
                Entry(bars[0], "Fitted dimensions"),
                Entry(line, "Unrotated components"),
            ]
            legend(ax, entries)
        ax.set_xlim(0.4, count + 0.6)
        ax.locator_params(axis="x", integer=True, min_n_ticks=1)
        ax.set(xlabel="Dimension", ylabel=f"{self.name} (%)")


def _spectrum(model: Any, X: Any) -> Array:
    """Return the eigenvalues of the scaled variables' correlations, as shares."""
    scaled = np.asarray(model.quantify(X))
    table = as_table(X)
    bases = []
    observed = []
    for k, (name, values) in enumerate(model.quantifications_.items()):
        column = table[name] if name in table else table.iloc[:, k]
        is_known = column.notna().to_numpy() | (model.missing != "passive")
        if values.ndim == 1:
            basis = _basis(scaled[:, [k]], is_known)
            observed.append(np.tile(is_known, (basis.shape[1], 1)))
        else:
            # A multiple variable enters with its dummies, which are 0 in a gap.
            dummies = pd.get_dummies(column, dummy_na=values.index.hasnans)
            basis = _basis(dummies.to_numpy(float), dummies.any(axis=1).to_numpy())
            observed.append(np.ones(basis.shape[::-1]))
        bases.append(basis)
    columns = np.hstack(bases)  # (n_samples, k), each of length 1
    known = np.vstack(observed).astype(float)
    counts = known @ known.T
    sizes = np.sqrt(np.diag(counts))
    correlations = divide(columns.T @ columns * np.outer(sizes, sizes), counts)
    return np.linalg.eigvalsh(correlations)[::-1].clip(0) / len(correlations)


def _basis(block: Array, is_known: Array) -> Array:
    """Return orthonormal columns that span the centred known rows; others are 0."""
    centred = (block - block[is_known].mean(axis=0)) * is_known[:, None]
    return orth(centred)
