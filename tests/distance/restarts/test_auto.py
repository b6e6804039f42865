"""``n_init="auto"``, against many random starts and the best losses known."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.optimize import isotonic_regression
from scipy.spatial import procrustes
from scipy.spatial.distance import pdist, squareform
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning

from sklearn_alsos import ALSCAL, Unfolding
from sklearn_alsos.datasets import make_preferences
from tests import shared
from tests.distance.planted import plant


def scattered(seed, n=18):
    """Points in so many dimensions that their flat maps have many minima."""
    return np.random.default_rng(seed).normal(size=(n, 7))


def loss(model, data):
    return model.fit(data).sstress_history_[-1]


RUGGED = {
    "one matrix": (ALSCAL(loss="stress"), lambda seed: scattered(seed + 3)),
    "ranks": (ALSCAL(level="ordinal", loss="stress"), lambda seed: scattered(seed, 26)),
    "line": (ALSCAL(1, level="interval", loss="stress"), scattered),
    "weighted": (
        ALSCAL(model="weighted", loss="stress"),
        lambda seed: [scattered(3 * seed + k, 12) for k in range(3)],
    ),
    "unfolding": (
        Unfolding(level="ratio", conditionality="matrix"),
        lambda seed: plant(n=10, r=4, columns=7, noise=0.1, seed=seed).data,
    ),
}


@pytest.mark.parametrize("name", RUGGED)
def test_the_search_does_as_well_as_many_random_starts(name):
    model, make = RUGGED[name]
    single, auto, many = np.transpose(
        [
            [
                loss(clone(model).set_params(n_init=n, random_state=0), make(seed))
                for n in (1, "auto", 15)
            ]
            for seed in range(3)
        ]
    )
    assert (auto <= single).all()
    assert (auto < single - 1e-3).any()
    assert (auto < many + 1e-3).all()


def test_the_search_is_deterministic_and_leaves_the_global_seed_alone():
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    first, second = (
        ALSCAL(loss="stress", random_state=seed).fit(scattered(0)) for seed in (None, 7)
    )
    assert_array_equal(first.embedding_, second.embedding_)
    assert_array_equal(np.random.get_state()[1], before)  # noqa: NPY002


def test_the_history_is_that_of_one_whole_descent():
    fit = ALSCAL(loss="stress").fit(scattered(0))
    history = fit.sstress_history_
    assert len(history) == fit.n_iter_ + 1
    assert (np.diff(history) <= 0).all()
    assert history[-2] - history[-1] < fit.eps


@pytest.mark.parametrize(
    ("params", "data"),
    [
        ({}, np.random.default_rng(0).normal(size=(30_000, 3))),
        ({"level": "ordinal"}, scattered(0, 230)),
        ({"init": scattered(1)[:, :2]}, scattered(0)),
        ({"solver": "als"}, scattered(0)),
        ({}, scattered(0)[:, :2]),
        ({"max_pairs": 600}, scattered(0, 40)),
    ],
    ids=[
        "features",
        "many cells",
        "given start",
        "original program",
        "exact",
        "sample",
    ],
)
def test_where_there_is_no_search_the_fit_is_the_single_one(params, data):
    auto, single = (ALSCAL(n_init=n, **params).fit(data) for n in ("auto", 1))
    assert auto.n_starts_ == 1
    assert_array_equal(auto.embedding_, single.embedding_)


def test_a_descent_that_was_cut_short_is_not_searched_from():
    with pytest.warns(ConvergenceWarning):
        assert ALSCAL(max_iter=2).fit(scattered(0)).n_starts_ == 1


def test_the_summary_counts_the_starts_that_reached_the_map():
    data = scattered(0, 12)
    model = ALSCAL(loss="stress", init="random", n_init=1, eps=1e-9, max_iter=1000)
    fit = clone(model).set_params(n_init=20, random_state=0).fit(data)
    # One generator hands the same twenty seeds to twenty single fits.
    model.set_params(random_state=np.random.RandomState(0))
    maps = [model.fit(data).embedding_ for _ in range(20)]
    same = sum(procrustes(fit.embedding_, own)[2] < 1e-4 for own in maps)
    assert 1 < same < 20
    figures = fit.summary().figures
    assert (figures["starts"], figures["starts at best"]) == (20, same)
    assert (fit.n_starts_, fit.n_starts_at_best_) == (20, same)


def test_on_noise_few_starts_agree_and_on_a_clear_map_most_do():
    noise = squareform(np.random.default_rng(0).uniform(1, 2, 300))
    clear = plant(n=25, noise=0.05).data
    model = ALSCAL(metric="precomputed", loss="stress")
    assert model.fit(noise).n_starts_at_best_ < model.n_starts_ / 5
    assert model.fit(clear).n_starts_at_best_ > model.n_starts_ / 2


@pytest.mark.parametrize("seed", [0, 14, 58])
def test_the_search_sends_no_respondent_off_the_map(seed):
    """With the last two seeds, a lower loss is to be had at over eight radii."""
    ranks = make_preferences(20, 8, noise=0.2, random_state=seed).ranks.copy()
    ranks[:3] = np.random.default_rng(seed).permuted(ranks[:3], axis=1)

    def reach(fit):
        items = fit.column_embedding_
        farthest = np.linalg.norm(fit.embedding_ - items.mean(axis=0), axis=1).max()
        return farthest / np.sqrt(items.var(axis=0).sum())

    auto, single = (reach(Unfolding(n_init=n).fit(ranks)) for n in ("auto", 1))
    assert auto < max(5, 1.25 * single)


@pytest.mark.filterwarnings("ignore:There are too few")
@pytest.mark.parametrize("name", ["trading", "eurodist", "ekman", "uscities"])
def test_real_data_reach_the_best_loss_known(name):
    cases = [c for c in shared.reference("best_known")["cases"] if c["data"] == name]
    data = shared.dissimilarities(name)
    for case in cases:
        model = ALSCAL(metric="precomputed", **case["params"])
        assert loss(model, data) < case["best"] + 1e-3, case


@pytest.mark.parametrize(
    ("name", "best"),
    [("dune", 0.11832), ("varespec", 0.18257), ("bci", 0.25368), ("mite", 0.14913)],
)
def test_community_tables_reach_the_best_stress_known(name, best):
    table = shared.table(name).to_numpy(float)
    if name != "dune":
        table = np.sqrt(table) / np.sqrt(table).max(axis=0)
        table /= table.sum(axis=1, keepdims=True)
    model = ALSCAL(
        metric="braycurtis", level="ordinal", process="continuous", loss="stress"
    )
    distances = pdist(model.fit_transform(table))
    distances = distances[np.lexsort([distances, pdist(table, "braycurtis").round(12)])]
    residuals = distances - isotonic_regression(distances).x
    assert np.linalg.norm(residuals) / np.linalg.norm(distances) < best + 5e-5
