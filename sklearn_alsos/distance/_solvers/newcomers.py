"""The descent of new objects or subjects, with the rest of the configuration held."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..._fitting.quasi_newton import minimize_rows
from ..._typing import Array
from .._geometry import Configuration
from .._geometry.encodings import Encoding
from .._losses.base import Judge
from .._sweeps.cell_list import Distances

#: A later start wins only by more than rounding error: relative, and absolute.
_RELATIVE_MARGIN = 1e-9
_ABSOLUTE_MARGIN = 1e-14


def fit_newcomers(
    distances: Distances,
    judge: Judge,
    starts: Sequence[Configuration],
    free: Mapping[str, Encoding],
    count: int,
) -> Configuration:
    """Descend from each start, and keep each newcomer's lowest minimum.

    Each has a line search of its own, so none depends on who came with it.

    Parameters
    ----------
    judge : gives a loss for each newcomer.
    starts : configurations that differ only in what is free.
    free : the fields whose first `count` rows are the newcomers', with their encodings.
    """
    held = starts[0]

    def encode(start: Configuration) -> list[Array]:
        return [own.encode(getattr(start, name)[:count]) for name, own in free.items()]

    shapes = [variables.shape for variables in encode(held)]
    cuts = np.cumsum([np.prod(shape[1:]) for shape in shapes])

    def flatten(pieces: list[Array]) -> Array:
        return np.hstack([piece.reshape(count, -1) for piece in pieces])

    def split(x: Array) -> dict[str, Array]:
        pieces = zip(free, np.split(x, cuts[:-1], axis=1), shapes, strict=True)
        return {name: piece.reshape(shape) for name, piece, shape in pieces}

    def decode(variables: dict[str, Array]) -> Configuration:
        changes = {
            name: np.concatenate([free[name].decode(own), getattr(held, name)[count:]])
            for name, own in variables.items()
        }
        return replace(held, **changes)

    def objective(x: Array) -> tuple[Array, Array]:
        variables = split(x)
        squared, pull_back = distances(decode(variables))
        losses, slopes = judge(squared)
        gradient = pull_back(slopes)
        pieces = [
            free[name].pull_back(own, getattr(gradient, name)[:count])
            for name, own in variables.items()
        ]
        return losses, flatten(pieces)

    best = flatten(encode(held))
    lowest = np.full(count, np.inf)
    for start in starts:
        x, losses = minimize_rows(objective, flatten(encode(start)))
        better = losses < lowest * (1 - _RELATIVE_MARGIN) - _ABSOLUTE_MARGIN
        best[better] = x[better]
        lowest[better] = losses[better]
    return decode(split(best))
