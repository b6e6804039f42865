"""The p-value of a statistic under permutations of the objects."""

import math
from collections.abc import Callable, Iterator
from itertools import permutations

import numpy as np

from .._fitting.guards import require_count
from .._fitting.restarts import draw_seeds
from .._typing import Array

#: Statistics are shares, so a difference this small is rounding error, and a tie.
_TIE = 1e-10
#: So many positions are permuted at once.
_BATCH = 2**18
#: No one asks for as many permutations as there are of more objects.
_MOST_ENUMERATED = 10


class Shuffler:
    """Draws the same permutations for every test, so none depends on the others."""

    def __init__(
        self, n_permutations: int, random_state: int | np.random.RandomState | None
    ) -> None:
        require_count(n_permutations, "n_permutations", 1)
        self._count = n_permutations
        self._seed = draw_seeds(random_state, 1)[0]

    def pvalue(self, statistic: Callable[[Array], Array], n: int) -> float:
        """Return the share of orders of `n` objects whose statistic is as high.

        `statistic` takes orders of shape (k, n). If all orders are no more than were
        asked for, each is tried once. Otherwise the true one counts among the random.
        """
        least = statistic(np.arange(n)[None])[0] - _TIE
        if n <= _MOST_ENUMERATED and math.factorial(n) <= self._count:
            return float(
                np.mean(statistic(np.array(list(permutations(range(n))))) >= least)
            )
        n_as_high = sum(
            np.count_nonzero(statistic(own) >= least) for own in self._orders(n)
        )
        return float((1 + n_as_high) / (1 + self._count))

    def _orders(self, n: int) -> Iterator[Array]:
        generator = np.random.default_rng(self._seed)
        step = max(_BATCH // n, 1)
        for start in range(0, self._count, step):
            unshuffled = np.tile(np.arange(n), (min(step, self._count - start), 1))
            yield generator.permuted(unshuffled, axis=1)
