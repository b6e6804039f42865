"""The Monte Carlo study of Sands and Young (1980), Tables 3 to 5.

Run ``python -m benchmarks.monte_carlo``.
"""

import warnings

import numpy as np
from joblib import Parallel, delayed

from sklearn_alsos import ALSCOMP3
from sklearn_alsos.datasets import make_three_way
from sklearn_alsos.metrics import congruence

REPLICATIONS = 20
LEVELS = {
    "nominal continuous": {"level": "nominal", "process": "continuous"},
    "nominal": {"level": "nominal"},
    "ordinal": {"level": "ordinal"},
    "interval": {"level": "interval"},
}
#: Each distortion's right assumption; the stronger ones after it are run too.
RIGHT = {None: 3, "cubed": 2, "seventh": 2, "categories": 0, "binary": 0}


def recovery(distortion, assumption, noise, seed):
    """Return the congruences of F, W and X, as root mean squares over columns."""
    truth = make_three_way(noise=noise, distortion=distortion, random_state=seed)
    with warnings.catch_warnings(action="ignore"):
        model = ALSCOMP3(**LEVELS[assumption]).fit(truth.data)
    f, x = truth.row_loadings, truth.column_loadings
    w = truth.subject_weights * np.sqrt((f**2).mean(axis=0) * (x**2).mean(axis=0))
    pairs = [
        (f, model.row_loadings_),
        (w / w.sum(axis=1, keepdims=True), model.subject_weights_),
        (x, model.column_loadings_),
    ]
    return [np.sqrt(np.mean(congruence(*pair) ** 2)) for pair in pairs]


def main():
    print("distortion, assumption, error, RMS of F, W, X, lowest of F and X")
    for distortion, first in RIGHT.items():
        for assumption in list(LEVELS)[first:]:
            for noise in (0, 0.1, 0.25):
                runs = Parallel(n_jobs=-1)(
                    delayed(recovery)(distortion, assumption, noise, seed)
                    for seed in range(REPLICATIONS)
                )
                figures = [
                    *np.sqrt(np.mean(np.square(runs), axis=0)),
                    np.min(runs, axis=0)[::2].min(),
                ]
                print(
                    distortion,
                    assumption,
                    noise,
                    *np.round(figures, 4),
                    sep=", ",
                    flush=True,
                )


if __name__ == "__main__":
    main()
