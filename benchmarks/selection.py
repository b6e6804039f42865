"""How often a grid search over cells finds what was planted.

Run ``python -m benchmarks.selection``. Errors have a quarter of the distances'
standard deviation.
"""

import warnings
from collections import Counter

import numpy as np
from joblib import Parallel, delayed
from scipy.spatial.distance import squareform
from sklearn.model_selection import GridSearchCV, KFold

from sklearn_alsos import ALSCAL, as_cells
from sklearn_alsos.datasets import make_proximities
from sklearn_alsos.metrics import rank_sstress_scorer

SEEDS = 20
LEVELS = ["ratio", "interval", "ordinal"]
MAPS = {"n_components": [1, 2, 3, 4], "level": LEVELS}
RATINGS = {**MAPS, "process": ["discrete", "continuous"]}
MODELS = {"model": ["euclidean", "weighted"]}
SCALES = {"conditionality": ["unconditional", "matrix"]}
ANY_LEVEL = {"level": [*LEVELS, "nominal"]}


def planted(n_objects=30, **params):
    return lambda seed: (
        make_proximities(n_objects, noise=0.25, random_state=seed, **params).data
    )


def own_scales(seed):
    return planted(15, n_subjects=6)(seed) * np.linspace(1, 2, 6)[:, None, None]


def pure_noise(seed):
    return squareform(np.random.default_rng(seed).uniform(size=435))


#: name: (data for a seed, grid, scorer)
STUDIES = {
    "undistorted": (planted(), MAPS, None),
    "offset": (planted(distortion="offset"), MAPS, None),
    "cubed": (planted(distortion="cubed"), MAPS, None),
    "saturating": (planted(distortion="saturating"), MAPS, None),
    "ratings": (planted(distortion="ratings"), RATINGS, rank_sstress_scorer),
    "ratings, discrete only": (
        planted(distortion="ratings"),
        MAPS,
        rank_sstress_scorer,
    ),
    "shuffled categories": (planted(distortion="categories"), ANY_LEVEL, None),
    "equal weights": (planted(15, n_subjects=6), MODELS, None),
    "different weights": (planted(15, n_subjects=6, model="weighted"), MODELS, None),
    "equal scales": (planted(15, n_subjects=6), SCALES, None),
    "different scales": (own_scales, SCALES, None),
    "untied": (planted(), ANY_LEVEL, None),
    "pure noise": (pure_noise, {"n_components": [1, 2, 3], **ANY_LEVEL}, None),
}


def search(name, seed):
    """Return the best parameters and score of one study."""
    make, grid, scorer = STUDIES[name]
    folds = KFold(5, shuffle=True, random_state=seed)
    with warnings.catch_warnings(action="ignore"):
        found = GridSearchCV(
            ALSCAL(), grid, scoring=scorer, cv=folds, refit=False, error_score="raise"
        ).fit(as_cells(make(seed)))
    return found.best_params_, found.best_score_


def main():
    for name, (_, grid, _) in STUDIES.items():
        runs = Parallel(n_jobs=-1)(delayed(search)(name, seed) for seed in range(SEEDS))
        counts = {key: dict(Counter(params[key] for params, _ in runs)) for key in grid}
        print(f"{name}: {counts}; best score {max(s for _, s in runs):.2f}", flush=True)


if __name__ == "__main__":
    main()
