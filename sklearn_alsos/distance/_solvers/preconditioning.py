"""Changes of variables under which the loss curves alike in every direction.

Each is a `Reach`: it maps a flat vector x, which is 0 at the start, to one part of a
configuration.
"""

from collections.abc import Callable

import numpy as np

from ..._typing import Array
from .._geometry import Configuration
from .._geometry.encodings import Encoding
from .._model import DistanceModel

#: An axis counts as having at least this share of the weight, and of the variance.
_LEAST_SHARE = 1e-6


class PointReach:
    """The points.

    With C the points' covariance, SSTRESS curves at the point x like C + x x': a
    short axis matters little, and an outlying point turns more easily than it moves
    outward. Half of x x' is used, which holds up better when points travel far. In
    coordinates z that make this I + z z', its inverse root is I - z z' / (q + sqrt(q))
    for q = 1 + z'z. Stress curves roughly the same, with the root of C.

    Arrays have shape (r, n), so that NumPy's loops run along the points.
    """

    project: Callable[[Array], Array] | None = None

    def __init__(
        self, start: Configuration, model: DistanceModel, degrees: Array | None
    ) -> None:
        """`degrees` counts each point's cells, where they differ."""
        loss = model.loss.base
        self.size = start.points.size
        self._restrict = model.constraint.restrict
        self._origin = np.ascontiguousarray(start.points.T)
        n = len(start.points)
        axes = self._origin - self._origin.sum(axis=1, keepdims=True) / n

        # Each axis's mean weight, and its share of the weighted variance; (r, 1).
        weights = np.abs(np.einsum("kaa->a", model.geometry.metrics(start, 1)))[:, None]
        weights = np.maximum(weights * (len(weights) / weights.sum()), _LEAST_SHARE)
        variances = weights * (axes**2).sum(axis=1, keepdims=True) / n
        total = variances.sum()
        shares = loss.from_squared(np.maximum(variances / total, _LEAST_SHARE))

        z = axes * np.sqrt(weights / (2 * total * shares))
        q = 1 + (z**2).sum(axis=0)
        self._outward = z / np.sqrt(q + np.sqrt(q))
        curvature = 2 * shares * weights / (n * total) / loss.flattening(shares, z)
        if degrees is not None:
            curvature = curvature * (np.maximum(degrees, 1) / degrees.mean())
        self._scale = curvature**-0.5

    @property
    def steps(self) -> Array:
        """How far a unit of x moves the usual point along each axis, shape (r,)."""
        return self._scale.mean(axis=1)

    def moved(self, x: Array) -> dict[str, Array]:
        axes = self._shrunk(x.reshape(self._origin.shape))
        axes *= self._scale
        points = self._restrict(axes.T)
        points += self._origin.T
        return {"points": points}

    def pull_back(self, x: Array, gradient: Configuration) -> Array:
        axes = np.multiply(self._scale, self._restrict(gradient.points).T, order="C")
        return self._shrunk(axes).ravel()

    def _shrunk(self, axes: Array) -> Array:
        outward = self._outward * np.einsum("ai,ai->i", self._outward, axes)
        return np.subtract(axes, outward, out=outward)


class WeightReach:
    """Weights or metrics, through their encoding. Each row moves by its own size."""

    project: Callable[[Array], Array] | None = None

    def __init__(self, name: str, weights: Array, encoding: Encoding) -> None:
        self._name = name
        self._encoding = encoding
        self._origin = encoding.encode(weights)
        self.size = self._origin.size
        within_row = tuple(range(1, self._origin.ndim))
        sizes = (self._origin**2).mean(axis=within_row, keepdims=True)
        self._scale = np.sqrt(len(weights) * np.where(sizes > 0, sizes, sizes.mean()))

    def moved(self, x: Array) -> dict[str, Array]:
        return {self._name: self._encoding.decode(self._variables(x))}

    def pull_back(self, x: Array, gradient: Configuration) -> Array:
        by_value = getattr(gradient, self._name)
        by_variable = self._encoding.pull_back(self._variables(x), by_value)
        return (self._scale * by_variable).ravel()

    def _variables(self, x: Array) -> Array:
        return self._origin + self._scale * x.reshape(self._origin.shape)
