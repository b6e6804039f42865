"""The descent of new objects or subjects, with the rest of the configuration held."""

from collections.abc import Mapping, Sequence
from itertools import accumulate, pairwise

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
    copies: int = 1,
) -> Configuration:
    """Descend from each start, and keep each newcomer's lowest minimum.

    Each has a line search of its own, so none depends on who came with it.

    Parameters
    ----------
    judge : gives a loss for each copy of each newcomer.
    starts : configurations that differ only in what is free.
    free : the fields whose first rows are the newcomers', with their encodings.
    count : the number of newcomers.
    copies : how many times over they are listed in each start, at different places.
        The result lists them once.
    """
    held = starts[0]
    n_rows = copies * count

    def encode(start: Configuration) -> list[Array]:
        return [own.encode(getattr(start, name)[:n_rows]) for name, own in free.items()]

    # The variables of all fields lie end to end, in one row for each copy.
    shapes = [variables.shape[1:] for variables in encode(held)]
    edges = [0, *accumulate(int(np.prod(shape)) for shape in shapes)]
    layout = list(zip(free, pairwise(edges), shapes, strict=True))

    def flatten(pieces: list[Array]) -> Array:
        return np.concatenate([piece.reshape(n_rows, -1) for piece in pieces], axis=1)

    def split(x: Array) -> dict[str, Array]:
        return {
            name: x[:, first:last].reshape(len(x), *shape)
            for name, (first, last), shape in layout
        }

    def decode(variables: dict[str, Array]) -> Configuration:
        changes = {
            name: np.concatenate([free[name].decode(own), getattr(held, name)[n_rows:]])
            for name, own in variables.items()
        }
        return Configuration(**(vars(held) | changes))

    def objective(x: Array) -> tuple[Array, Array]:
        variables = split(x)
        squared, pull_back = distances(decode(variables))
        losses, slopes = judge(squared)
        gradient = pull_back(slopes)
        pieces = [
            free[name].pull_back(own, getattr(gradient, name)[:n_rows])
            for name, own in variables.items()
        ]
        return losses, flatten(pieces)

    best = flatten(encode(held))[:count]
    lowest = np.full(count, np.inf)
    for start in starts:
        ends = minimize_rows(objective, flatten(encode(start)))
        for x, losses in zip(*(np.split(own, copies) for own in ends), strict=True):
            better = losses < lowest * (1 - _RELATIVE_MARGIN) - _ABSOLUTE_MARGIN
            best[better] = x[better]
            lowest[better] = losses[better]
    return decode(split(best))
