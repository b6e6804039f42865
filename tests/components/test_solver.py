"""Fits are minima of the loss, and stop where the manual says."""

import warnings
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import nnls
from sklearn.exceptions import ConvergenceWarning

from sklearn_alsos import ALSCOMP3, as_cells
from sklearn_alsos.components import _trilinear
from tests.components.definitions import (
    CELL_WEIGHT,
    COMPLETE,
    CONDITIONALITIES,
    MODELS,
    PLAIN,
    RATINGS,
    SIZES,
    fitted,
    model_values,
    planted,
    steepest_slope,
    stress,
    training_data,
)

ONES = np.ones(COMPLETE.shape)


@pytest.mark.parametrize(
    ("name", "level", "conditionality"),
    list(product(MODELS, ["ratio", "interval"], CONDITIONALITIES)),
)
def test_metric_fits_are_stationary(name, level, conditionality):
    model = fitted(name, level, conditionality)
    data = training_data(level)
    assert steepest_slope(model, data, CELL_WEIGHT) < 2e-5
    assert steepest_slope(model, data, ONES) > 2e-4


@pytest.mark.parametrize("name", MODELS)
def test_plain_least_squares_is_stationary(name):
    model = ALSCOMP3(SIZES[name], model=name, n_init=1, eps=1e-11, **PLAIN)
    assert steepest_slope(model.fit(COMPLETE), COMPLETE, ONES) < 1e-5


@pytest.mark.parametrize(
    ("name", "level", "conditionality"),
    [
        ("weighted", "ordinal", "matrix"),
        ("replicated", "nominal", "matrix"),
        ("generalized", "nominal", "unconditional"),
        ("tucker", "ordinal", "unconditional"),
    ],
)
def test_nonmetric_fits_are_stationary_if_asked_to_be(name, level, conditionality):
    data = training_data(level)
    model = ALSCOMP3(
        model=name, level=level, conditionality=conditionality, n_init=1, eps=1e-10
    ).fit(data, cell_weight=CELL_WEIGHT)
    assert steepest_slope(model, data, CELL_WEIGHT) < 2e-5


def test_the_replicated_model_is_the_svd_of_the_mean():
    left, sizes, right = np.linalg.svd(COMPLETE.mean(axis=0))
    model = ALSCOMP3(3, model="replicated", n_init=1, eps=1e-14, **PLAIN).fit(COMPLETE)
    assert_allclose(model.predict()[4], left[:, :3] * sizes[:3] @ right[:3], atol=1e-4)


def test_positive_weights_are_nonnegative_least_squares():
    _, weights, rows, columns = planted()
    weights[[0, 1], [0, 1]] = -0.4
    data = np.einsum("kr,ir,jr->kij", weights, rows, columns)
    model = ALSCOMP3(positive_weights=True, n_init=1, eps=1e-12, **PLAIN).fit(data)
    design = np.einsum("ir,jr->ijr", model.row_loadings_, model.column_loadings_)
    expected = np.array([nnls(design.reshape(-1, 2), own.ravel())[0] for own in data])
    assert (expected == 0).sum() == 2
    assert_allclose(model.subject_weights_, expected / expected.mean(), atol=1e-5)
    assert_allclose(model.transform(data), model.subject_weights_, atol=1e-5)


def test_a_shorter_run_ends_on_the_stress_that_the_history_gives():
    options = {"level": "ordinal", "n_init": 1, "eps": 1e-6}
    data = training_data("ordinal")
    with pytest.warns(ConvergenceWarning, match="ALSCOMP3 reached max_iter=6 "):
        longer = ALSCOMP3(max_iter=6, **options).fit(data, cell_weight=CELL_WEIGHT)
    with pytest.warns(ConvergenceWarning, match="max_iter=2 "):
        short = ALSCOMP3(max_iter=2, **options).fit(data, cell_weight=CELL_WEIGHT)
    expected = stress(model_values(short), data, CELL_WEIGHT, "ordinal", "matrix")
    assert short.n_iter_ == 2
    assert_allclose(short.stress_history_, [*longer.stress_history_[:2], expected])
    # The last iteration ends by fitting the weights to the end, which gains a little.
    assert 0 < longer.stress_history_[2] - expected < 1e-3


@pytest.mark.parametrize("eps", ["auto", 1e-5])
@pytest.mark.parametrize("seed", [1, 2])
def test_metric_fits_stop_when_three_steps_gain_under_eps_each(seed, eps):
    data = planted(noise=0.4, rank=3, seed=seed)[0]
    history = ALSCOMP3(3, n_init=1, eps=eps).fit(data).stress_history_
    limit = 3 * (1e-8 if eps == "auto" else eps)
    gains = history[:-3] - history[3:]
    assert (gains[:-1] >= limit).all()
    assert gains[-1] < limit or history[-1] == history[-2]


def manual_says_stop(history, eps=0.001):
    gain = history[-2] - history[-1]
    before = history[-3] - history[-2] if len(history) > 2 else np.inf
    if gain >= 3 * eps:
        return False
    if history[-1] > 0.075:
        return gain < eps or gain > 0.8 * before
    return gain > before or gain < eps * max((history[-1] / 0.075) ** 2, 0.02)


@pytest.mark.parametrize("noise", [0, 0.05, 0.12, 0.2, 0.3])
@pytest.mark.parametrize("seed", range(3))
def test_nonmetric_fits_stop_by_the_rule_in_the_manual(seed, noise):
    data = planted(noise=noise, seed=seed)[0] ** 3
    model = ALSCOMP3(level="ordinal", init="ranks", n_init=1, eps=0.001)
    n_iter = model.fit(data).n_iter_
    # A fit's own last stress includes the final weights; a longer run's does not.
    with warnings.catch_warnings(action="ignore"):
        model.set_params(eps=0, max_iter=n_iter + 1).fit(data)
    history = model.stress_history_[: n_iter + 1]
    stops = [manual_says_stop(history[:n]) for n in range(2, len(history) + 1)]
    assert stops == [False] * (len(stops) - 1) + [True]


def test_continuous_nominal_data_are_untied_after_a_discrete_phase():
    discrete = ALSCOMP3(level="nominal", n_init=1).fit(RATINGS)
    model = ALSCOMP3(level="nominal", process="continuous", n_init=1).fit(RATINGS)
    first_phase = model.stress_history_[: discrete.n_iter_]
    assert_allclose(first_phase, discrete.stress_history_[:-1])
    assert model.stress_ == pytest.approx(model.stress_history_[-1])
    assert model.stress_ < 0.6 * discrete.stress_


@pytest.mark.filterwarnings("ignore::sklearn_alsos.exceptions.DegeneracyWarning")
@pytest.mark.parametrize("name", MODELS)
def test_noise_is_not_predicted(name):
    noise = np.random.default_rng(0).normal(size=(10, 8, 9))
    cells = as_cells(noise[:7])
    model = ALSCOMP3(model=name, n_init=1, eps=1e-4).fit(cells.iloc[:400])
    assert model.rsq_ < 0.3
    assert model.score(cells.iloc[400:]) < -0.98
    assert model.score(noise[7:]) < -0.98


@pytest.mark.parametrize("options", [PLAIN, {"conditionality": "unconditional"}])
def test_many_incomplete_subjects_are_fitted_as_few_are(options, monkeypatch):
    data = planted((120, 4, 5), rank=3, noise=0.1)[0]
    data[np.random.default_rng(0).random(data.shape) < 0.15] = np.nan
    data[0].flat[2:] = np.nan  # Fewer cells than weights make a singular system.
    together = ALSCOMP3(3, n_init=1, **options).fit(data)
    monkeypatch.setattr(_trilinear, "_MANY_SYSTEMS", np.inf)
    by_lapack = ALSCOMP3(3, n_init=1, **options).fit(data)
    assert together.stress_ == pytest.approx(by_lapack.stress_, abs=1e-7)
    assert_allclose(together.stress_history_[:9], by_lapack.stress_history_[:9], 1e-6)
