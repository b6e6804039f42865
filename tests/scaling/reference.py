"""Small problems, and SciPy's general constrained solver for them."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.optimize import minimize

N = 14
SEEDS = pytest.mark.parametrize("seed", range(4))
PROCESSES = pytest.mark.parametrize("process", ["discrete", "continuous"])


def sample(seed, n=N, categories=5):
    rng = np.random.default_rng(seed)
    x = rng.permutation(np.arange(n) % categories + 1.0)
    return x, x + 1.5 * rng.normal(size=n), rng.uniform(0.2, 2, n)


def linear(kind, functions, size):
    """Return linear functions as one constraint, whose slopes are found only once."""

    def values(z):
        return np.hstack([f(z) for f in functions])

    at_zero = values(np.zeros(size))
    slopes = np.column_stack([values(unit) - at_zero for unit in np.eye(size)])
    return {"type": kind, "fun": values, "jac": lambda z: slopes}


def solve(y, w, at_least=(), equal=(), extra=0):
    """Minimise over z, the first len(y) variables, under linear constraints."""
    size = len(y) + extra
    kinds = {"ineq": list(at_least), "eq": list(equal)}
    constraints = [linear(kind, own, size) for kind, own in kinds.items() if own]
    found = minimize(
        lambda z: w @ (z[: len(y)] - y) ** 2,
        np.zeros(size),
        constraints=constraints,
        method="SLSQP",
        options={"ftol": 1e-12, "maxiter": 500},
    )
    return found.x[: len(y)]


def gaps(pairs):
    return [lambda z, i=i, j=j: z[j] - z[i] for i, j in pairs]


def ties(x, process):
    groups = [np.flatnonzero(x == value) for value in set(x)] * (process == "discrete")
    return gaps(pair for group in groups for pair in pairwise(group))


def ordered(x, pairs):
    return gaps(
        (i, j)
        for a, b in pairs
        for i in np.flatnonzero(x == a)
        for j in np.flatnonzero(x == b)
    )
