"""The regions' coverage and the permutation test's size, on planted data.

Run ``python -m benchmarks.coverage``, or add words to run only the designs whose names
have one of them.
"""

import sys
import warnings
from functools import partial

import numpy as np
from scipy.spatial.distance import squareform

from sklearn_alsos import ALSCAL, ALSCOMP3, SUMSCAL, Unfolding
from sklearn_alsos.datasets import make_preferences, make_proximities, make_three_way
from sklearn_alsos.inference import bootstrap, jackknife, permutation_test
from sklearn_alsos.metrics import procrustes_align

FIRST_SEED = 10_000
NOISE = 0.25
N_RESAMPLES = 40
N_STUDIES = {"jackknife": 150, "bootstrap": 80}
#: Unfolding's refits take longest.
N_UNFOLDINGS = 20
N_NULL_MATRICES = 400


def proximities(
    n_objects, n_subjects=None, *, estimator=None, seen=None, planted=None, **params
):
    """Return a design: from a seed to an estimator, its data and the true points.

    Each subject has `seen` random objects, or all. `planted` goes to the generator.
    """
    if estimator is None:
        estimator = ALSCAL(metric="precomputed", **params)
    options = {
        "n_components": estimator.n_components,
        "n_subjects": n_subjects,
        "model": getattr(estimator, "model", "weighted"),
        "noise": NOISE,
        **(planted or {}),
    }

    def design(seed):
        truth = make_proximities(n_objects, random_state=seed, **options)
        generator = np.random.default_rng(seed)
        for matrix in truth.data if seen else ():
            unseen = generator.permutation(n_objects)[seen:]
            matrix[unseen] = matrix[:, unseen] = np.nan
        return estimator, truth.data, truth.embedding

    return design


def preferences(n_respondents, n_items, level):
    def design(seed):
        truth = make_preferences(n_respondents, n_items, noise=NOISE, random_state=seed)
        return Unfolding(level=level), truth.data, truth.column_embedding

    return design


def profiles(n_subjects, level):
    def design(seed):
        truth = make_three_way(n_subjects, 8, 10, noise=NOISE, random_state=seed)
        return ALSCOMP3(level=level, n_init=1), truth.data, truth.column_loadings

    return design


RATINGS = {"level": "ordinal", "planted": {"distortion": "ratings"}}
DESIGNS = {
    "jackknife": {
        "8 objects": proximities(8),
        "20 objects": proximities(20),
        "8 objects, stress": proximities(8, loss="stress"),
        "8 objects, interval": proximities(8, level="interval"),
        "8 objects, ordinal": proximities(8, level="ordinal"),
        "15 objects, ordinal": proximities(15, level="ordinal"),
        "15 objects, 7-point ratings": proximities(15, **RATINGS),
        "10 objects, 3 dimensions": proximities(10, n_components=3),
        "12 objects, twice the error": proximities(12, planted={"noise": 2 * NOISE}),
        "12 objects, 25% missing": proximities(12, planted={"missing": 0.25}),
        "8 objects, 5 subjects, weighted": proximities(8, 5, model="weighted"),
        "10 objects, 10 subjects, 7-point ratings": proximities(10, 10, **RATINGS),
        "12 objects, 30 subjects who saw 6": proximities(12, 30, seen=6),
    },
    "bootstrap": {
        "8 objects, 3 subjects": proximities(8, 3),
        "8 objects, 5 subjects": proximities(8, 5),
        "10 objects, 15 subjects, stress": proximities(10, 15, loss="stress"),
        "10 objects, 10 subjects, ordinal": proximities(10, 10, level="ordinal"),
        "10 objects, 10 subjects, 7-point ratings": proximities(10, 10, **RATINGS),
        "10 objects, 10 subjects, weighted": proximities(10, 10, model="weighted"),
        "10 objects, 10 subjects, SUMSCAL": proximities(10, 10, estimator=SUMSCAL()),
        "10 objects, 8 subjects, 30% missing": proximities(
            10, 8, planted={"missing": 0.3}
        ),
        "12 objects, 30 subjects who saw 6": proximities(12, 30, seen=6),
        "Unfolding, 8 items, 30 respondents, ratio": preferences(30, 8, "ratio"),
        "Unfolding, 8 items, 30 respondents, ordinal": preferences(30, 8, "ordinal"),
        "ALSCOMP3, 8 x 10, 10 subjects": profiles(10, "interval"),
        "ALSCOMP3, 8 x 10, 10 subjects, ordinal": profiles(10, "ordinal"),
    },
}
METHODS = {
    "jackknife": jackknife,
    "bootstrap": partial(bootstrap, n_resamples=N_RESAMPLES),
}


def aligned_truth(estimator, points, truth):
    """Move the true points as far towards the fitted ones as the model is free."""
    if not isinstance(estimator, ALSCOMP3):
        rotate = getattr(estimator, "model", "weighted") == "euclidean"
        return procrustes_align(points, truth, rotate=rotate)
    # Loadings have no free origin. Pair the two components, and scale each.
    unit = truth / np.linalg.norm(truth, axis=0)
    paired = max(unit, unit[:, ::-1], key=lambda x: np.abs((x * points).sum(0)).sum())
    return paired * np.sum(paired * points, axis=0)


def covered(method, design, seed):
    """Return the share of points in their 95% regions, and whether it was doubted."""
    estimator, data, truth = design(seed)
    with warnings.catch_warnings(record=True, action="always") as caught:
        regions = method(estimator, data)
    inside = regions.contains(aligned_truth(estimator, regions.points, truth))
    return inside.mean(), any("too small to cover" in str(w.message) for w in caught)


def rejected(seed):
    noise = squareform(np.random.default_rng(seed).uniform(size=45))
    with warnings.catch_warnings(action="ignore"):
        test = permutation_test(
            ALSCAL(metric="precomputed"), noise, n_permutations=19, random_state=seed
        )
    return test.pvalue <= 0.05


def main(words):
    def wanted(name):
        return not words or any(word in name for word in words)

    for kind, designs in DESIGNS.items():
        for name, design in designs.items():
            if not wanted(f"{kind}: {name}"):
                continue
            count = N_UNFOLDINGS if "Unfolding" in name else N_STUDIES[kind]
            seeds = range(FIRST_SEED, FIRST_SEED + count)
            results = [covered(METHODS[kind], design, seed) for seed in seeds]
            shares, warned = np.transpose(results)
            error = shares.std(ddof=1) / np.sqrt(len(shares))
            print(
                f"{kind}: {name} | {shares.mean():.1%} ± {error:.1%} | "
                f"{warned.mean():.0%} warn",
                flush=True,
            )
    if wanted("permutation test"):
        seeds = range(FIRST_SEED, FIRST_SEED + N_NULL_MATRICES)
        size = np.mean([rejected(seed) for seed in seeds])
        print(f"permutation test at 5% | rejects {size:.1%}")


if __name__ == "__main__":
    main(sys.argv[1:])
