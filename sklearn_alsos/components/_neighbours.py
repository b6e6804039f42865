"""A start for a subject's weights: those of the training subject most like it.

With a transformation of its own, a subject's loss has local minima in the weights. The
descent has found good ones for the training subjects, and similar data share them.
"""

from dataclasses import dataclass, replace

from scipy.spatial import KDTree

from .._typing import Array
from ._model import Factors


@dataclass(frozen=True)
class Neighbours:
    """The training subjects, as the descent left them.

    Attributes
    ----------
    profiles : the inner products of their scores with the components, shape (K, U).
    """

    factors: Factors
    profiles: Array

    @classmethod
    def of(cls, factors: Factors, scores: Array) -> "Neighbours":
        """Keep subjects whose standardised data are `scores`, shape (K, I * J)."""
        return cls(factors, scores @ factors.design())

    def nearest_models(self, scores: Array) -> Array:
        """Return the model, shape (n, I, J), of the nearest to each row of `scores`."""
        _, nearest = KDTree(self.profiles).query(scores @ self.factors.design())
        return replace(self.factors, weights=self.factors.weights[nearest]).values()
