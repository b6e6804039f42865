"""The fast solver: L-BFGS on all free parameters, with the scaling eliminated."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from .._fitting.quasi_newton import lbfgs
from .._typing import Array
from ._model import Configuration, Model, metric_factors
from ._objectives import Objective


@dataclass(frozen=True)
class Encoding:
    """How unconstrained variables stand for weights or metrics.

    Positive weights are squares, and a semi-definite metric is A A'.
    """

    positive: bool
    rank: int

    def encode(self, values: Array) -> Array:
        """Return variables for `values`, moved off 0, which they could not leave."""
        if not self.positive:
            return values
        if values.ndim == 3:
            return metric_factors(values, self.rank, floor=1e-12)
        return np.sqrt(np.maximum(values, 1e-12 * values.max(axis=1, keepdims=True)))

    def decode(self, variables: Array) -> Array:
        if not self.positive:
            return variables
        if variables.ndim == 3:
            return variables @ variables.transpose(0, 2, 1)
        return variables**2

    def pull_back(self, variables: Array, gradient: Array) -> Array:
        if not self.positive:
            return gradient
        return 2 * (
            gradient @ variables if variables.ndim == 3 else gradient * variables
        )


def lbfgs_steps(
    objective: Objective,
    start: Configuration,
    model: Model,
    power: int,
    degrees: Array | None = None,
) -> Iterator[tuple[Configuration, float]]:
    """Yield the start and each iterate, with its loss.

    `degrees` counts each point's cells, where they differ.
    """
    free = {k: v for k, v in start.parts().items() if k not in model.fixed}
    encodings = {
        k: Encoding(model.positive and k != "points", model.rank) for k in free
    }
    origins = {k: encodings[k].encode(values) for k, values in free.items()}
    reaches: dict[str, _PointReach | _WeightReach] = {
        k: _PointReach(start, model, power, degrees)
        if k == "points"
        else _WeightReach(v)
        for k, v in origins.items()
    }
    edges = [0, *accumulate(origin.size for origin in origins.values())]

    def unpack(x: Array) -> tuple[Configuration, dict[str, Array]]:
        variables = {
            k: reaches[k].moved(x[low:high])
            for k, low, high in zip(origins, edges, edges[1:], strict=False)
        }
        decoded = {k: encodings[k].decode(v) for k, v in variables.items()}
        return Configuration(**(start.parts() | decoded)), variables

    configuration = start

    def flat(x: Array) -> tuple[float, Array]:
        nonlocal configuration
        configuration, variables = unpack(x)
        value, gradient = objective(configuration)
        pieces = [
            reaches[k].pull_back(encodings[k].pull_back(v, getattr(gradient, k)))
            for k, v in variables.items()
        ]
        return value, pieces[0] if len(pieces) == 1 else np.concatenate(pieces)

    for _, value in lbfgs(flat, np.zeros(edges[-1])):
        yield configuration, float(np.sqrt(value))


class _PointReach:
    """A change of variables under which the loss curves alike in every direction.

    With C the points' covariance, SSTRESS curves at the point x like C + x x': a
    short axis matters little, and an outlying point turns more easily than it moves
    outward. Half of x x' is used, which holds up better when points travel far. In
    coordinates z that make this I + z z', its inverse root is I - z z' / (q + sqrt(q))
    for q = 1 + z'z. Stress curves like the directions to the other points: roughly
    the same with the root of C, at a constant trace.
    """

    def __init__(
        self, start: Configuration, model: Model, power: int, degrees: Array | None
    ) -> None:
        # With an axis in each row, NumPy's loops run along the points.
        self._origin = np.ascontiguousarray(start.points.T)
        n = len(start.points)
        axes = self._origin - self._origin.sum(axis=1, keepdims=True) / n
        weights = np.abs(np.einsum("kaa->a", start.metrics(1)))[:, None]
        weights = np.maximum(weights * (len(weights) / weights.sum()), 1e-6)
        variances = weights * (axes**2).sum(axis=1, keepdims=True) / n
        total = variances.sum()
        shares = np.maximum(variances / total, 1e-6) ** (power / 2)
        z = axes * np.sqrt(weights / (2 * total * shares))
        q = 1 + (z**2).sum(axis=0)
        self._outward = z / np.sqrt(q + np.sqrt(q))
        curvature = 2 * shares * weights / (n * total)
        if power == 1:
            curvature = curvature / (1 + shares.T @ z**2 / shares.sum())
        if degrees is not None:
            curvature = curvature * (np.maximum(degrees, 1) / degrees.mean())
        self._scale = curvature**-0.5
        if model.anchors is not None:
            self._scale = self._scale * ~model.anchors

    def moved(self, x: Array) -> Array:
        axes = self._shrunk(x.reshape(self._origin.shape))
        axes *= self._scale
        axes += self._origin
        return axes.T

    def pull_back(self, gradient: Array) -> Array:
        return self._shrunk(np.multiply(self._scale, gradient.T, order="C")).ravel()

    def _shrunk(self, axes: Array) -> Array:
        outward = self._outward * np.einsum("ai,ai->i", self._outward, axes)
        return np.subtract(axes, outward, out=outward)


class _WeightReach:
    """The same for weights, whose rows are judged by their own size."""

    def __init__(self, variables: Array) -> None:
        axes = tuple(range(1, variables.ndim))
        sizes = (variables**2).mean(axis=axes, keepdims=True)
        self._origin = variables
        self._scale = np.sqrt(len(variables) * np.where(sizes > 0, sizes, sizes.mean()))

    def moved(self, x: Array) -> Array:
        return self._origin + self._scale * x.reshape(self._origin.shape)

    def pull_back(self, gradient: Array) -> Array:
        return (self._scale * gradient).ravel()
