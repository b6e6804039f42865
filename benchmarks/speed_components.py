"""ALSCOMP3 beside TensorLy."""

from functools import partial
from operator import itemgetter

import numpy as np
from sklearn.base import clone
from tensorly import cp_to_tensor
from tensorly.datasets import load_covid19_serology, load_IL2data
from tensorly.decomposition import parafac

from sklearn_alsos import ALSCOMP3

from .common import Row, duration, timed, versus

ROUNDS = 9


def real_tensors():
    """Yield TensorLy's data as three-way arrays, with NaN in masked cells."""
    covid = np.asarray(load_covid19_serology().tensor)
    yield "COVID", covid
    masked = np.random.default_rng(0).random(covid.shape) < 0.1
    yield "COVID, 10% masked", np.where(masked, np.nan, covid)
    # Ligands x times x doses x cell types; times and doses become one mode.
    yield "IL-2, 4% masked", np.asarray(load_IL2data().tensor).reshape(13, 48, 8)


def real_row(name, data, rank):
    observed = ~np.isnan(data)
    filled = np.nan_to_num(data)
    mask = None if observed.all() else observed.astype(float)

    def explained(values):
        return 1 - ((filled - values)[observed] ** 2).sum() / (filled**2).sum()

    options = {"mask": mask, "n_iter_max": 2000, "random_state": 0}
    model = ALSCOMP3(rank, level="ratio", conditionality="unconditional")
    single = clone(model).set_params(n_init=1)
    fits = [
        partial(parafac, filled, rank, linesearch=False, **options),
        partial(parafac, filled, rank, linesearch=True, **options),
        partial(single.fit, data),
        partial(model.fit, data),
    ]
    # The fits take turns, so that a busy moment slows them all alike.
    rounds = [[timed(fit, 1) for fit in fits] for _ in range(ROUNDS)]
    best = [min(runs, key=itemgetter(0)) for runs in zip(*rounds, strict=True)]
    peer, factors = min(best[:2], key=itemgetter(0))
    (seconds, _), (five_starts, _) = best[2:]
    theirs = explained(cp_to_tensor(factors))
    ours = explained(single.predict())
    return Row(
        f"ALSCOMP3, {name}, rank {rank}",
        f"{versus(seconds, peer)}; R² {ours:.8f} / {theirs:.8f}; "
        f"five starts {duration(five_starts)}",
        "3x",
        peer / seconds >= 3 and ours >= theirs - 1e-9,
    )


def rows():
    yield from planted_rows()
    for name, data in real_tensors():
        for rank in (2, 3, 4):
            yield real_row(name, data, rank)


def planted_rows():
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
        "15x",
        peer / seconds >= 15 and ours >= theirs - 1e-9,
    )
