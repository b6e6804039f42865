"""The table estimators: time against rows, memory, and HOMALS beside prince.

``python -m benchmarks.speed_multivariate`` prints these rows alone.
"""

import numpy as np
import pandas as pd
from prince import MCA

from sklearn_alsos import ADDALS, CANALS, FACTALS, HOMALS, MORALS, PRINCALS, WADDALS

from .common import Row, duration, peak_memory, timed, versus

N_ROWS = 100_000


def survey(seed=20):
    """Return 30 five-point items of two traits, the same with holes, and a target."""
    rng = np.random.default_rng(seed)
    latent = rng.normal(size=(N_ROWS, 2)) @ rng.uniform(-1, 1, (2, 31))
    latent += rng.normal(size=latent.shape)
    items = pd.DataFrame(np.digitize(latent, [-1.5, -0.5, 0.5, 1.5]))
    X = items.iloc[:, 1:].rename(columns=str)
    return X, X.mask(rng.random(X.shape) < 0.2), items[0]


def fits(X, y):
    ordinal = {"level": "ordinal"}
    return [
        (MORALS(**ordinal), [X, y]),
        (ADDALS(), [X, y]),
        (WADDALS(), [X.assign(subject=np.arange(N_ROWS) % 10), y]),
        (CANALS(**ordinal, target_level="ordinal"), [X.iloc[:, :15], X.iloc[:, 15:]]),
        (PRINCALS(**ordinal), [X]),
        (HOMALS(), [X]),
        (FACTALS(**ordinal), [X]),
    ]


def seconds(model, data, n_rows=N_ROWS, repeats=2):
    return timed(lambda: model.fit(*(part[:n_rows] for part in data)), repeats)[0]


def growth_rows(X, y, label):
    for model, data in fits(X, y):
        small = seconds(model, data, N_ROWS // 10)
        large = seconds(model, data)
        yield Row(
            f"{type(model).__name__}, 10,000 and 100,000 x 30, {label}",
            f"{duration(small)} and {duration(large)}: {large / small:.1f}x",
            "at most 12x",
            large <= 12 * small,
        )


def subject_rows(X, y):
    additive = seconds(ADDALS(), [X, y])
    for n_subjects in (10, 100, 500):
        table = X.assign(subject=np.arange(N_ROWS) % n_subjects)
        weighted = seconds(WADDALS(), [table, y], repeats=1 + (n_subjects < 500))
        ratio = weighted / additive
        yield Row(
            f"WADDALS with {n_subjects} subjects, beside ADDALS, 100,000 x 30",
            f"{duration(weighted)} and {duration(additive)}: {ratio:.1f}x",
            "at most 3x",
            ratio <= 3,
        )


def memory_rows(X):
    for model in (PRINCALS(level="ordinal"), HOMALS(), FACTALS(level="ordinal")):
        size = model.fit(X[:10_000]).transform(X).nbytes
        ratio = peak_memory(lambda model=model: model.transform(X)) / size
        yield Row(
            f"{type(model).__name__}.transform, 20% missing: memory over the result's",
            f"{ratio:.1f}x",
            "under 10x",
            ratio < 10,
        )


def rows():
    X, holed, y = survey()
    yield from growth_rows(X, y, "complete")
    yield from growth_rows(holed, y, "20% missing")
    yield from subject_rows(X, y)
    yield from memory_rows(holed)
    table = X.astype("category")
    ours, peer = (seconds(model, [table]) for model in (HOMALS(), MCA()))
    yield Row(
        "HOMALS against prince.MCA, 100,000 x 30",
        versus(ours, peer),
        "5x",
        peer >= 5 * ours,
    )


if __name__ == "__main__":
    for row in rows():
        print(row.work, row.result, row.met, sep=" | ", flush=True)
