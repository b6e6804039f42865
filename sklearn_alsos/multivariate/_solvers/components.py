"""The scaling that suits the principal components of single variables."""

import numpy as np

from ..._fitting.linalg import top_eigenpairs
from ..._typing import Array
from .._data.moments import TableMoments
from .._data.variables import Variables
from .extrapolation import Iterates


def component_steps(count: int, moments: TableMoments) -> Iterates:
    """Maximise the sum of `count` eigenvalues of the correlations.

    Given the scores, each variable is scaled to its own reconstruction. No eigenvalue
    exceeds the number of variables, so ``1 - mean eigenvalue / n_variables`` is a loss.
    """
    variables = moments.variables
    while True:
        values = moments.values
        eigenvalues, vectors = top_eigenpairs(moments.correlations(), count)
        yield values, float(1 - eigenvalues.mean() / len(variables))

        moments.replace_all(variables.best(moments.all_means(vectors, vectors), values))


def random_start(variables: Variables, seed: int) -> Array:
    """Return the ``values`` that are nearest to noise.

    The categories' means of that noise are drawn directly, so that they depend neither
    on the order of the rows nor on whether those are repeated or weighted.
    """
    draws = np.random.default_rng(seed).normal(size=len(variables.shares))
    means = draws / np.sqrt(variables.shares)
    return variables.nearest(means, variables.first_values())
