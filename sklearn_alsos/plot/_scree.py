"""How much each dimension of a table explains."""

from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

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
            and a missing value is at the mean. The scaling was chosen to favour the
            fitted dimensions, which sharpens the elbow after them.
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
                Entry(line, "Principal components"),
            ]
            legend(ax, entries)
        ax.set_xticks(np.arange(1, count + 1)[:: -(-count // _SHOWN)])
        ax.set(xlabel="Dimension", ylabel=f"{self.name} (%)")


def _spectrum(model: Any, X: Any) -> Array:
    """A multiple variable enters with an orthonormal basis of its dummies."""
    single = is_single(model)
    blocks = list(np.asarray(model.quantify(X))[:, single].T[:, :, None])
    table = as_table(X)
    names = [
        name
        for name, own in zip(model.quantifications_, single, strict=True)
        if not own
    ]
    for position, name in zip(np.flatnonzero(~single), names, strict=True):
        column = table[name] if name in table else table.iloc[:, position]
        as_category = model.quantifications_[name].index.hasnans
        dummies = pd.get_dummies(column, dummy_na=as_category).to_numpy(float)
        answered = dummies.any(axis=1)
        blocks.append((dummies - dummies[answered].mean(axis=0)) * answered[:, None])
    bases = []
    for block in blocks:
        centred = block - block.mean(axis=0)
        vectors, _, _ = np.linalg.svd(centred, full_matrices=False)
        bases.append(vectors[:, : np.linalg.matrix_rank(centred)])
    variances = np.linalg.svd(np.hstack(bases), compute_uv=False) ** 2
    return variances / variances.sum()
