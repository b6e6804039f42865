"""Time against rows for the table estimators, and HOMALS beside prince."""

import numpy as np
import pandas as pd
from prince import MCA

from sklearn_alsos import ADDALS, CANALS, FACTALS, HOMALS, MORALS, PRINCALS, WADDALS

from .common import Row, duration, timed, versus


def rows():
    rng, n = np.random.default_rng(0), 100_000
    latent = rng.normal(size=(n, 2)) @ rng.uniform(-1, 1, (2, 31)) + rng.normal(
        size=(n, 31)
    )
    items = pd.DataFrame(np.digitize(latent, [-1.5, -0.5, 0.5, 1.5])).rename(
        columns=str
    )
    X, y, ordinal = items.iloc[:, 1:], items["0"], {"level": "ordinal"}
    fits = [
        (MORALS(**ordinal), [X, y]),
        (ADDALS(), [X, y]),
        (WADDALS(eps=1e-6), [X.assign(subject=np.arange(n) % 10), y]),
        (CANALS(**ordinal, target_level="ordinal"), [X.iloc[:, :15], X.iloc[:, 15:]]),
        (PRINCALS(**ordinal), [X]),
        (HOMALS(), [X]),
        (FACTALS(**ordinal), [X]),
    ]
    for model, data in fits:
        small, large = (
            timed(lambda m=model, d=data, k=k: m.fit(*(part[:k] for part in d)), 1)[0]
            for k in (n // 10, n)
        )
        yield Row(
            f"{type(model).__name__}, 10,000 and 100,000 x 30",
            f"{duration(small)} and {duration(large)}",
            "linear",
            large < 15 * small,
        )
    table = X.astype("category")
    ours, peer = (timed(lambda m=m: m.fit(table), 2)[0] for m in (HOMALS(), MCA()))
    yield Row(
        "HOMALS against prince.MCA, 100,000 x 30",
        versus(ours, peer),
        "faster",
        ours < peer,
    )
