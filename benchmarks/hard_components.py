"""ALSCOMP3 beyond the paper's design: much error, rare ticks, and digits.

Run ``python -m benchmarks.hard_components``.
"""

import time
import warnings

import numpy as np
from sklearn.datasets import load_digits
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import StratifiedKFold

from sklearn_alsos import ALSCOMP3
from sklearn_alsos.datasets import make_three_way
from sklearn_alsos.exceptions import DegeneracyWarning
from sklearn_alsos.metrics import congruence

#: No constant of the library was chosen on these.
SEEDS = range(7000, 7100)


def noisy(seed):
    return make_three_way(noise=0.6, distortion="seventh", random_state=seed)


def checklist(seed):
    truth = make_three_way(noise=0.1, random_state=seed)
    thresholds = np.quantile(truth.data, 0.8, axis=(1, 2), keepdims=True)
    truth.data = 1.0 * (truth.data > thresholds)
    return truth


#: Each design's data, settings, and the recovery under which a run has failed.
DESIGNS = {
    "60% error, ordinal": (noisy, {"level": "ordinal"}, 0.95),
    "20% ticks, nominal continuous": (
        checklist,
        {"level": "nominal", "process": "continuous"},
        0.8,
    ),
    "20% ticks, nominal discrete": (checklist, {"level": "nominal"}, 0.8),
}


def recovery(truth, settings):
    """Return the lower of the RMS congruences of F and X, and whether it warned."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        model = ALSCOMP3(**settings).fit(truth.data)
    found = [
        np.sqrt(np.mean(congruence(truth[mode], getattr(model, mode + "_")) ** 2))
        for mode in ("row_loadings", "column_loadings")
    ]
    return min(found), any(own.category is DegeneracyWarning for own in caught)


def digits():
    """Yield each fold's accuracy from the weights, and from plain regression."""
    X, y = (values[:600] for values in load_digits(return_X_y=True))
    for train, test in StratifiedKFold(3).split(X, y):
        with warnings.catch_warnings(action="ignore"):
            model = ALSCOMP3(10, matrix_shape=(8, 8)).fit(X[train])
        design = (model.row_loadings_[:, None] * model.column_loadings_).reshape(64, -1)
        plain = np.linalg.lstsq(design - design.mean(axis=0), X.T, rcond=None)[0].T
        yield [
            LinearDiscriminantAnalysis().fit(w[train], y[train]).score(w[test], y[test])
            for w in (model.transform(X), plain)
        ]


def main():
    for name, (make, settings, least) in DESIGNS.items():
        found, warned = np.transpose([recovery(make(seed), settings) for seed in SEEDS])
        failed = found < least
        print(
            f"{name}: median {np.median(found):.3f}, lowest {found.min():.3f}, "
            f"{failed.sum()} under {least} ({(failed & (warned == 0)).sum()} in "
            f"silence), {int(warned.sum())} warned"
        )
    start = time.process_time()
    own, plain = np.mean(list(digits()), axis=0)
    seconds = time.process_time() - start
    print(f"digits: {own:.3f}, plain regression {plain:.3f}, {seconds:.1f} s")


if __name__ == "__main__":
    main()
