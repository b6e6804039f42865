"""ALSCOMP3 beside TensorLy."""

import numpy as np
from tensorly import cp_to_tensor
from tensorly.decomposition import parafac

from sklearn_alsos import ALSCOMP3

from .common import Row, timed, versus


def rows():
    rng = np.random.default_rng(0)
    mixing = np.linalg.cholesky(0.3 * np.eye(5) + 0.7).T
    data = np.einsum(
        "ka,ia,ja->kij", *(rng.normal(size=(n, 5)) @ mixing for n in (200, 80, 60))
    )
    data += 0.1 * data.std() * rng.normal(size=data.shape)
    runs = [
        timed(lambda on=on: parafac(data, 5, n_iter_max=2000, linesearch=on))
        for on in (False, True)
    ]
    peer, factors = min(runs, key=lambda run: run[0])
    theirs = 1 - ((data - cp_to_tensor(factors)) ** 2).sum() / (data**2).sum()
    model = ALSCOMP3(5, level="ratio", conditionality="unconditional", n_init=1)
    seconds, ours = timed(lambda: model.fit(data))[0], model.rsq_
    result = f"{versus(seconds, peer)}; R² {ours:.8f} / {theirs:.8f}"
    yield Row(
        "ALSCOMP3, 200 x 80 x 60, rank 5",
        result,
        "8x",
        peer / seconds >= 8 and ours >= theirs - 1e-9,
    )
