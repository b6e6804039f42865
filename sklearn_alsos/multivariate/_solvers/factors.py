"""The scaling that suits a common factor model.

To minimise the residual correlations over the quantifications would reward destroying
the correlations. The scaling maximises the model's likelihood instead.
"""

import numpy as np

from ..._typing import Array
from .._data.moments import TableMoments
from .extrapolation import Iterates
from .factor_model import FactorModel, likeliest_factors

#: A variable keeps at least this share of the squared correlations that it starts with.
#: Where the factors explain it, the likelihood's step costs it a few percent.
_LEAST_KEPT = 0.8


def correlation_steps(moments: TableMoments) -> Iterates:
    """Maximise the mean squared correlation, which needs no number of factors.

    The sum of a variable's squared correlations is convex in it, and its gradient is
    the sum of the others, each times its correlation. A step to that raises it.
    """
    variables = moments.variables
    while True:
        squares = np.sum(moments.correlations() ** 2)
        yield moments.values, float(1 - squares / len(variables) ** 2)

        for j in variables.free:
            weights = moments.correlations_of(j)
            weights[j] = 0
            aims = moments.means(j, weights)
            scaled = variables.rescalers[j].best_either_way(aims, moments.values_of(j))
            moments.replace(j, scaled)


class FactorScaling:
    """Scales each variable towards its regression on the others, under the model.

    With P the inverse of the model's correlation matrix, a standardised variable j
    enters minus twice the log-likelihood only by ``2 * sum_k P_jk r_jk`` over the
    others. So it is best where it is nearest to ``-sum_k P_jk q_k``.

    A variable that the factors do not explain would be scaled towards noise, and lose
    the correlations that show that a factor is lacking. Such a step is not taken.
    """

    def __init__(self, count: int) -> None:
        self._count = count
        self.model: FactorModel | None = None
        self._least_squares: Array | None = None

    def __call__(self, moments: TableMoments) -> Iterates:
        """Yield the quantifications, and the discrepancy of the likeliest model."""
        variables = moments.variables
        while True:
            correlations = moments.correlations()
            if self._least_squares is None:
                squares = (correlations**2).sum(axis=1) - correlations.diagonal() ** 2
                self._least_squares = _LEAST_KEPT * squares
            self.model = likeliest_factors(correlations, self._count, self.model)
            yield moments.values, self.model.discrepancy(correlations)

            slopes = -self.model.inverse()
            np.fill_diagonal(slopes, 0)
            for j in variables.free:
                current = moments.values_of(j)
                aims = moments.means(j, slopes[j])
                moments.replace(j, variables.rescalers[j].best(aims, current))
                others = np.delete(moments.correlations_of(j), j)
                if others @ others < self._least_squares[j]:
                    moments.replace(j, current)
