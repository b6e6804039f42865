"""Starts are exact where theory says so, and the best one is kept."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm, rankdata

from sklearn_alsos import ALSCOMP3
from tests.components.definitions import (
    CELL_WEIGHT,
    COMPLETE,
    MODELS,
    PLAIN,
    partitions,
    planted,
    stress,
    training_data,
)

SMALL = (7, 6, 8)
LARGE = (12, 95, 90)  # Enough cells to be compressed first.


def exact(name, shape, seed=0):
    """Return a model's sizes and error-free data, with weights that sum to 0."""
    rng = np.random.default_rng(seed)
    weights = rng.normal(size=(shape[0], 3))
    weights -= weights.mean(axis=0)
    sizes, cores = {
        "weighted": (3, weights[:, None] * np.eye(3)),
        "replicated": (3, np.ones((shape[0], 1, 1)) * np.eye(3)),
        "generalized": ((3, 2), rng.normal(size=(shape[0], 3, 2))),
        "tucker": ((3, 2, 2), np.tensordot(weights[:, :2], rng.random((2, 3, 2)), 1)),
    }[name]
    rows = rng.normal(1, 1, (shape[1], 3))
    columns = rng.normal(1, 1, (shape[2], cores.shape[2]))
    return sizes, 40 * rows @ cores @ columns.T


@pytest.mark.parametrize("shape", [SMALL, LARGE])
@pytest.mark.parametrize("name", MODELS)
def test_the_algebraic_start_is_exact_without_error(name, shape):
    sizes, data = exact(name, shape)
    model = ALSCOMP3(sizes, model=name, n_init=1, **PLAIN).fit(data)
    assert model.stress_history_[0] < 1e-9
    assert_allclose(model.predict(), data, atol=1e-6)


@pytest.mark.parametrize("init", ["algebraic", "random"])
def test_the_compressed_start_leaves_little_to_do(init):
    data = planted(LARGE, rank=3, noise=0.3)[0]
    model = ALSCOMP3(3, init=init, n_init=1, **PLAIN).fit(data)
    assert model.stress_history_[0] - model.stress_ < 1e-6
    assert model.stress_ < 0.3


@pytest.mark.parametrize("level", ["ratio", "interval"])
def test_the_start_is_exact_whatever_each_subjects_unit(level):
    data = exact("weighted", SMALL)[1]
    if level == "interval":
        data = data - data.mean(axis=2, keepdims=True) + np.arange(7)[:, None, None]
    data *= np.logspace(-3, 3, 7)[:, None, None]
    assert ALSCOMP3(3, level=level, n_init=1).fit(data).stress_history_[0] < 1e-9


@pytest.mark.parametrize("rotate", [False, True])
@pytest.mark.parametrize("key", ["row_loadings", "column_loadings"])
def test_the_start_is_exact_beside_one_given_mode(key, rotate):
    data, _, rows, columns = planted(SMALL, rank=3)
    given = rows if key == "row_loadings" else columns
    if rotate:
        given = given @ np.random.default_rng(0).normal(size=(3, 3))
    model = ALSCOMP3(3, init={key: given}, fixed=key, rotate_fixed=rotate, **PLAIN)
    assert model.fit(data).stress_history_[0] < 1e-9


@pytest.mark.parametrize("conditionality", ["matrix", "row"])
@pytest.mark.parametrize(
    ("level", "init"),
    [
        ("ratio", "algebraic"),
        ("ratio", "ranks"),
        ("interval", "algebraic"),
        ("interval", "ranks"),
        ("ordinal", "ranks"),
        ("interval", "random"),
        ("ordinal", "random"),
    ],
)
def test_a_start_fits_standardised_data_or_normal_scores(level, init, conditionality):
    data = training_data(level) + 0.5
    by_rank = init == "ranks" or (init, level) == ("random", "ordinal")
    scores = np.full(data.shape, np.nan)
    for mask in partitions(data, conditionality):
        own, weight = data[mask], CELL_WEIGHT[mask]
        if level != "ratio":
            own = norm.ppf((rankdata(own) - 0.5) / len(own)) if by_rank else own
            own = own - np.average(own, weights=weight)
        scores[mask] = own / np.sqrt(np.average(own**2, weights=weight))
    left, sizes, right = np.linalg.svd(np.nanmean(scores, axis=0))
    start = np.broadcast_to(left[:, :2] * sizes[:2] @ right[:2], data.shape)
    model = ALSCOMP3(
        model="replicated",
        level=level,
        conditionality=conditionality,
        init=init,
        n_init=1,
        eps=0.1,
    ).fit(data, cell_weight=CELL_WEIGHT)
    expected = stress(start, data, CELL_WEIGHT, level, conditionality)
    assert model.stress_history_[0] == pytest.approx(expected, rel=1e-5)


def test_the_rank_based_start_is_preferred_among_nearly_equal_fits():
    expected = ALSCOMP3(level="ordinal", init="ranks", n_init=1).fit(COMPLETE)
    model = ALSCOMP3(level="ordinal").fit(np.exp(COMPLETE / 20))
    assert_allclose(model.stress_history_, expected.stress_history_)
    assert_allclose(model.row_loadings_, expected.row_loadings_)


def test_more_starts_leave_a_local_minimum_that_one_given_start_keeps():
    # Three orthogonal components, of which only one is fitted.
    data = np.zeros((3, 3, 3))
    data[range(3), range(3), range(3)] = [3, 2.5, 1]
    init = {"row_loadings": [[0], [0], [1]], "column_loadings": [[0], [0], [1]]}
    alone = ALSCOMP3(1, init=init, **PLAIN).fit(data)
    several = ALSCOMP3(1, init=init, n_init=8, **PLAIN).fit(data)
    assert alone.rsq_ == pytest.approx(1 / 16.25)
    assert several.rsq_ == pytest.approx(9 / 16.25)


def test_random_starts_follow_the_seed():
    def history(seed):
        model = ALSCOMP3(init="random", n_init=1, random_state=seed, **PLAIN)
        return model.fit(COMPLETE).stress_history_

    assert_array_equal(history(3), history(3))
    assert_array_equal(history(None), history(None))
    assert history(3)[0] != history(4)[0]
    assert history(3)[-1] == pytest.approx(history(4)[-1], abs=1e-6)


@pytest.mark.parametrize("sizes", [(1, 3), (3, 1)])
def test_compression_keeps_enough_of_each_mode(sizes):
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(LARGE[1], sizes[0]))
    columns = rng.normal(size=(LARGE[2], sizes[1]))
    data = rows @ rng.normal(size=(LARGE[0], *sizes)) @ columns.T
    model = ALSCOMP3(sizes, model="generalized", n_init=1, **PLAIN).fit(data)
    assert model.stress_history_[0] < 1e-9
