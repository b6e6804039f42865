"""The fits that `speed_tiles` times, each in a process of its own."""

import json
import resource
import sys
from functools import partial

import numpy as np
from scipy import sparse
from scipy.optimize import isotonic_regression, nnls
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import pdist, squareform
from sklearn.datasets import load_digits

from sklearn_alsos import ALSCAL
from sklearn_alsos.datasets import make_proximities

from .common import gaussian, timed

#: Beyond so many objects, the loss is not worked out again from all pairs.
MOST_CHECKED = 5000


def digits():
    return load_digits().data


def digits_matrix(missing=0.0):
    pairs = pdist(digits())
    pairs[np.random.default_rng(0).random(len(pairs)) < missing] = np.nan
    return squareform(pairs, checks=False)


def tree(n=1000):
    """Each node hangs from a random earlier one."""
    nodes = np.arange(1, n)
    parents = np.random.default_rng(100).integers(nodes)
    edges = sparse.csr_matrix((np.ones(n - 1), (nodes, parents)), shape=(n, n))
    return shortest_path(edges, directed=False)


def grid():
    return squareform(pdist(np.argwhere(np.ones((25, 40))), "cityblock"))


STRESS = {"loss": "stress", "n_init": 1}
MATRIX = {"metric": "precomputed"}
#: The data, the settings, and whether the weights are 1 / d².
FITS = {
    "digits, ratio": (digits, STRESS, False),
    "digits, interval": (digits, {**STRESS, "level": "interval"}, False),
    "digits, weights": (digits_matrix, STRESS | MATRIX, True),
    "tree": (tree, {"loss": "stress", **MATRIX}, True),
    "grid": (grid, {"loss": "stress", **MATRIX}, True),
    "complete": (digits_matrix, MATRIX, False),
    "1% missing": (partial(digits_matrix, 0.01), MATRIX, False),
    "15 objects": (
        lambda: make_proximities(15, noise=0.25, random_state=0).data,
        {"level": "ordinal", "n_init": 1, **MATRIX},
        False,
    ),
    **{
        f"{n:,} points, ordinal": (
            partial(gaussian, n),
            {**STRESS, "level": "ordinal"},
            False,
        )
        for n in (4000, 50_000, 100_000)
    },
}


def exact_stress(pairs, points, level="ratio", weighted=False):
    """Return Kruskal's stress from every pair's own value."""
    distances = pdist(points)
    weights = pairs**-2.0 if weighted else np.ones(len(pairs))
    if level == "ordinal":
        distances = distances[np.argsort(pairs)]
        fitted = isotonic_regression(distances).x
    elif level == "interval":
        design = np.column_stack([np.ones(len(pairs)), pairs - pairs.min()])
        fitted = design @ nnls(design, distances)[0]
    else:
        fitted = pairs * (weights * pairs @ distances) / (weights @ pairs**2)
    return np.sqrt(weights @ (distances - fitted) ** 2 / (weights @ distances**2))


def measure(name, repeats):
    """Print a fit's figures as JSON. The peak is that of the whole process."""
    make, settings, weighted = FITS[name]
    data = make()
    weights = squareform(squareform(data) ** -2.0) if weighted else None
    model = ALSCAL(**settings)
    times = [timed(partial(model.fit, data, cell_weight=weights), 1)[0]]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    for _ in range(repeats - 1):
        times.append(timed(partial(model.fit, data, cell_weight=weights), 1)[0])

    loss = model.sstress_history_[-1]
    if model.loss == "stress" and len(data) <= MOST_CHECKED:
        pairs = squareform(data) if "metric" in settings else pdist(data)
        loss = exact_stress(pairs, model.embedding_, settings.get("level"), weighted)
    n_pairs = len(data) * (len(data) - 1) / 2
    figures = {
        "first": times[0],
        "seconds": min(times),
        "nanoseconds": 1e9 * min(times) / n_pairs / model.n_iter_,
        "loss": float(loss),
        "peak": peak * (1 if sys.platform == "darwin" else 1024),
    }
    print(json.dumps(figures))
