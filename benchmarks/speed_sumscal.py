"""SUMSCAL beside a plain CANDECOMP of the same scalar products.

SUMSCAL's time does not depend on the data. CANDECOMP needs more iterations the more
alike the subjects' weights are; on the paper's 20 x 24 data it needed 130.
"""

import numpy as np
from scipy.spatial.distance import pdist, squareform
from tensorly.decomposition import parafac

from sklearn_alsos import SUMSCAL
from sklearn_alsos.metrics import congruence

from .common import Row, timed, versus


def planted(spread, seed):
    """Return 20 matrices on 24 points in 3-D, with 25% error."""
    rng = np.random.default_rng(seed)
    points, weights = rng.normal(size=(24, 3)), rng.uniform(-1, 1, (20, 3))
    exact = np.array([pdist(points * np.sqrt(1 + spread * w)) for w in weights])
    noisy = np.abs(exact + 0.25 * exact.std() * rng.normal(size=exact.shape))
    return np.array([squareform(pairs) for pairs in noisy])


def candecomp(data, seed):
    centre = np.eye(24) - 1 / 24
    products = -centre @ data**2 @ centre / 2
    products /= np.linalg.norm(products, axis=(1, 2), keepdims=True)
    (_, factors), errors = parafac(
        products,
        3,
        init="random",
        n_iter_max=1000,
        random_state=seed,
        return_errors=True,
    )
    return factors[1], len(errors)


def compare(data):
    """Return both times, the peer's iterations and the maps' congruence."""
    ours, model = timed(lambda: SUMSCAL(3).fit(data), 50)
    runs = [timed(lambda seed=seed: candecomp(data, seed)) for seed in range(5)]
    return [
        (ours, peer, count, congruence(points, model.embedding_).min())
        for peer, (points, count) in runs
    ]


def rows():
    for spread in (0.4, 0.9):
        runs = [run for seed in range(9) for run in compare(planted(spread, seed))]
        ours, peer, count, agreement = np.median(runs, axis=0)
        yield Row(
            f"SUMSCAL, 20 x 24, weights within 1 ± {spread}",
            f"{versus(ours, peer)}; {count:.0f} iterations; congruence {agreement:.4f}",
            "50x",
            bool(peer / ours >= 50),
        )
