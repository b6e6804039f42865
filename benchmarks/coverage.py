"""The ellipses' coverage and the permutation test's size, on planted data.

Run ``python -m benchmarks.coverage``.
"""

import warnings

import numpy as np
from joblib import Parallel, delayed
from scipy.spatial.distance import squareform

from sklearn_alsos import ALSCAL
from sklearn_alsos.datasets import make_proximities
from sklearn_alsos.inference import bootstrap, jackknife, permutation_test
from sklearn_alsos.metrics import procrustes_align


def covered(method, model, n_subjects, seed):
    truth = make_proximities(
        15, n_subjects=n_subjects, model=model, noise=0.25, random_state=seed
    )
    estimator = ALSCAL(metric="precomputed", model=model)
    regions = method(estimator, truth.data, **{"n_resamples": 60} if n_subjects else {})
    return regions.contains(
        procrustes_align(regions.points, truth.embedding, rotate=model == "euclidean")
    ).mean()


def rejected(seed):
    noise = squareform(np.random.default_rng(seed).uniform(size=45))
    with warnings.catch_warnings(action="ignore"):
        test = permutation_test(
            ALSCAL(metric="precomputed"), noise, n_permutations=19, random_state=seed
        )
    return test.pvalue <= 0.05


def main():
    run = Parallel(n_jobs=-1)
    for study in [
        (bootstrap, "euclidean", 15),
        (bootstrap, "weighted", 15),
        (jackknife, "euclidean", None),
    ]:
        share = np.mean(run(delayed(covered)(*study, seed) for seed in range(40)))
        print(f"{study[0].__name__}, {study[1]}: 95% ellipses cover {share:.1%}")
    size = np.mean(run(delayed(rejected)(seed) for seed in range(400)))
    print(f"test at 5%: rejects {size:.1%}")


if __name__ == "__main__":
    main()
