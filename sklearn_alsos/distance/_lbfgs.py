"""The fast solver: L-BFGS on all free parameters, with the scaling eliminated."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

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
    reaches = {
        k: _point_reach(start, model, power, degrees) if k == "points" else _reach(v)
        for k, v in origins.items()
    }
    edges = np.cumsum([0, *(origin.size for origin in origins.values())])

    def unpack(x: Array) -> tuple[Configuration, dict[str, Array]]:
        variables = {
            k: origin + reaches[k] * x[low:high].reshape(origin.shape)
            for (k, origin), low, high in zip(
                origins.items(), edges, edges[1:], strict=False
            )
        }
        decoded = {k: encodings[k].decode(v) for k, v in variables.items()}
        return replace(start, **decoded), variables

    def flat(x: Array) -> tuple[float, Array]:
        configuration, variables = unpack(x)
        value, gradient = objective(configuration)
        pieces = [
            (reaches[k] * encodings[k].pull_back(v, getattr(gradient, k))).ravel()
            for k, v in variables.items()
        ]
        return value, pieces[0] if len(pieces) == 1 else np.concatenate(pieces)

    for x, value in lbfgs(flat, np.zeros(edges[-1])):
        yield unpack(x)[0], float(np.sqrt(value))


def _point_reach(
    start: Configuration, model: Model, power: int, degrees: Array | None
) -> Array:
    """Return the inverse root of the loss's approximate curvature per coordinate.

    A short axis, and a point near the centre, change squared distances little.
    """
    points = start.points - start.points.mean(axis=0)
    weights = np.abs(np.einsum("kaa->a", start.metrics(1)))
    weights = np.maximum(weights / weights.mean(), 1e-6)
    squares = weights * points**2
    variances = squares.mean(axis=0)
    total = variances.sum()
    shares = np.maximum(variances / total, 1e-6)
    curvature = 2 * (squares / total + shares) if power == 2 else 2 * np.sqrt(shares)
    curvature = curvature * weights / (len(points) * total)
    if degrees is not None:
        curvature = curvature * (np.maximum(degrees, 1) / degrees.mean())[:, None]
    reach = curvature**-0.5
    return reach if model.anchors is None else reach * ~model.anchors[:, None]


def _reach(variables: Array) -> Array:
    """The same for weights, whose rows are judged by their own size."""
    axes = tuple(range(1, variables.ndim))
    sizes = (variables**2).mean(axis=axes, keepdims=True)
    return np.sqrt(len(variables) * np.where(sizes > 0, sizes, sizes.mean()))
