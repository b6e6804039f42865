"""How often MeasurementSearchCV, with its default settings, finds what was planted.

Run ``python -m benchmarks.selection``. Errors have a quarter of the distances'
standard deviation.
"""

import time
import warnings
from collections import Counter

import numpy as np
from joblib import Parallel, delayed
from scipy.spatial.distance import squareform

from sklearn_alsos import ALSCAL, ALSCOMP3, SUMSCAL, Unfolding
from sklearn_alsos.datasets import make_preferences, make_proximities, make_three_way
from sklearn_alsos.model_selection import MeasurementSearchCV

SEEDS = range(200, 220)
NOISE = 0.25
MAP = ALSCAL(metric="precomputed")


def planted(n_objects=24, **params):
    return lambda seed: (
        make_proximities(n_objects, noise=NOISE, random_state=seed, **params).data
    )


def own_scales(seed):
    return planted(15, n_subjects=6)(seed) * np.linspace(1, 2, 6)[:, None, None]


def ranks(seed):
    return make_preferences(40, 12, noise=NOISE, random_state=seed).ranks


def three_way(seed):
    return make_three_way(10, 8, 6, noise=NOISE, random_state=seed).data


def pure_noise(seed):
    return squareform(np.random.default_rng(seed).uniform(size=276))


def random_ratings(seed):
    return np.ceil(7 * pure_noise(seed))


#: name: (estimator, data for a seed)
STUDIES = {
    "undistorted": (MAP, planted()),
    "offset": (MAP, planted(distortion="offset")),
    "cubed": (MAP, planted(distortion="cubed")),
    "saturating": (MAP, planted(distortion="saturating")),
    "ratings": (MAP, planted(distortion="ratings")),
    "shuffled categories": (MAP, planted(distortion="categories")),
    "three dimensions": (MAP, planted(n_components=3)),
    "equal weights": (MAP, planted(15, n_subjects=6)),
    "different weights": (MAP, planted(15, n_subjects=6, model="weighted")),
    "different scales": (MAP, own_scales),
    "SUMSCAL": (SUMSCAL(), planted(15, n_subjects=6, model="weighted")),
    "Unfolding": (Unfolding(), ranks),
    "ALSCOMP3": (ALSCOMP3(), three_way),
    "pure noise": (MAP, pure_noise),
    "random ratings": (MAP, random_ratings),
}


def search(name, seed):
    """Return the settings that one study chose, its verdict, and the seconds taken."""
    estimator, make = STUDIES[name]
    start = time.perf_counter()
    with warnings.catch_warnings(action="ignore"):
        found = MeasurementSearchCV(estimator).fit(make(seed))
    seconds = time.perf_counter() - start
    return found.best_params_ | {"beats a constant": found.beats_constant_}, seconds


def main(names=STUDIES, seeds=SEEDS):
    for name in names:
        runs = Parallel(n_jobs=-1)(delayed(search)(name, seed) for seed in seeds)
        counts = {
            key: dict(Counter(params[key] for params, _ in runs)) for key in runs[0][0]
        }
        seconds = np.median([seconds for _, seconds in runs])
        print(f"{name}: {counts}; {seconds:.1f} s", flush=True)


if __name__ == "__main__":
    main()
