"""The scaling that suits the principal components of single variables."""

import numpy as np

from ..._fitting.linalg import top_eigenpairs
from ..._typing import Array
from .._data.moments import Moments
from .._data.variables import Variables
from .phases import Iterates


def component_steps(count: int, moments: Moments) -> Iterates:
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
    """Return ``values`` that are drawn for the categories, and so not for the rows.

    Ordered categories go up by uneven steps. Normal values would mostly be flattened.
    """
    generator = np.random.default_rng(seed)
    pieces = []
    for j in variables.free:
        draws = generator.normal(size=len(variables[j].shares))
        if variables[j].level != "nominal":
            n_observed = len(variables[j].observations)
            rising = np.cumsum(draws[:n_observed] ** 2)
            draws[:n_observed] = (rising - rising.mean()) / (rising.std() or 1)
        pieces.append(draws)
    return variables.nearest(variables.join(pieces), variables.first_values())
