"""Which starts are tried, how runs are sped up, and which run is kept."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sklearn_alsos import ALSCOMP3
from sklearn_alsos.components import _iteration, _solver
from sklearn_alsos.components._algebraic import algebraic_loadings
from sklearn_alsos.components._model import ComponentModel, Factors
from sklearn_alsos.components._stopping import _nonmetric_settled
from tests.components.definitions import PLAIN, RATINGS, planted

GIVEN = {"row_loadings": planted()[2]}


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, ["observed"] + 4 * ["observed, random"]),
        ({"init": "random", "n_init": 2}, 2 * ["observed, random"]),
        ({"init": "ranks", "n_init": 2}, ["normal", "observed, random"]),
        ({"init": GIVEN}, ["observed, given"]),
        ({"level": "ordinal", "n_init": 1}, ["either"]),
        ({"level": "ordinal", "n_init": 2}, ["normal", "observed"]),
        ({"level": "ordinal"}, ["normal", "observed"] + 3 * ["normal, random"]),
        ({"level": "ordinal", "init": GIVEN, "n_init": 2}, ["normal, given", "normal"]),
        ({"level": "nominal", "n_init": 3}, ["normal", "observed", "normal, random"]),
        (
            {"level": "nominal", "n_init": 4},
            ["normal", "observed", "consensus", "normal, random"],
        ),
    ],
)
def test_the_starts_are_those_that_the_docstring_lists(options, expected, monkeypatch):
    tried = []
    original = _solver.starting_factors

    def recording(problem, model, start, stopping):
        source = ", given" * bool(start.given) + ", random" * (start.seed is not None)
        tried.append(start.scores + source)
        return original(problem, model, start, stopping)

    monkeypatch.setattr(_solver, "starting_factors", recording)
    ALSCOMP3(eps=0.01, **options).fit(RATINGS)
    assert tried == expected


@pytest.mark.parametrize(("eps_in_gaps", "kept"), [(0.105, 1), (0.095, 9)])
def test_a_later_start_must_win_by_ten_times_eps(eps_in_gaps, kept):
    data = np.zeros((2, 2, 2))
    data[[0, 1], [0, 1], [0, 1]] = [3, 1]
    gap = (3 - 1) / np.sqrt(data.size * data.var())
    init = {"row_loadings": [[0], [1]], "column_loadings": [[0], [1]]}
    model = ALSCOMP3(1, init=init, n_init=6, eps=eps_in_gaps * gap, **PLAIN).fit(data)
    assert model.rsq_ == pytest.approx(kept / 10, abs=1e-3)


def test_a_start_of_complex_eigenvectors_keeps_both_components():
    angles = np.array([0.1, 0.3, 0.9, -0.2])
    cos, sin = np.cos(angles), np.sin(angles)
    data = np.array([[cos, -sin], [sin, cos]]).transpose(2, 0, 1) * [1, 2]
    rows, columns = algebraic_loadings(data, ComponentModel("weighted", (2, 2, 2)))
    assert np.isrealobj(rows)
    assert np.linalg.cond(rows) < 10
    assert np.linalg.cond(columns) < 10


@pytest.mark.parametrize("options", [PLAIN, {}])
def test_momentum_reaches_the_same_fit_in_far_fewer_steps(options, monkeypatch):
    _, weights, rows, columns = planted()
    # Correlated components make plain steps slow.
    modes = [mode + 2 * mode[:, :1] for mode in (rows, columns)]
    data = np.einsum("kr,ir,jr->kij", weights, *modes)
    data += 0.03 * data.std() * np.random.default_rng(0).normal(size=data.shape)
    quick = ALSCOMP3(n_init=1, **options).fit(data)
    monkeypatch.setattr(_iteration, "MOMENTUM_DELAY", np.inf)
    slow = ALSCOMP3(n_init=1, **options).fit(data)
    assert quick.stress_ == pytest.approx(slow.stress_, abs=1e-5)
    assert quick.n_iter_ < slow.n_iter_ / 4


def test_momentum_grows_with_each_good_step_and_restarts_after_a_bad_one():
    def at(position):
        return Factors(*np.full((4, 1), float(position)))

    asked = []

    def step(now):
        asked.append(now.rows[0])
        loss = 99 if len(asked) == 4 else -len(asked)
        return at(now.rows[0] + 1), loss

    iterates = _iteration._with_momentum(step, at(0), 0)
    positions = [next(iterates)[0].rows[0] for _ in range(6)]
    # Lengths 0, 1/4 and 2/5; 3/6 fails and gives way to 0; then 1/4 again.
    assert_allclose(np.diff(positions), [1, 1.25, 1.5, 1, 1.25])


def test_a_nearly_perfect_fit_reports_its_stress_to_full_precision():
    data = planted(noise=1e-7)[0]
    model = ALSCOMP3(n_init=1, **PLAIN).fit(data)
    error = np.sqrt(np.mean((data - model.predict()) ** 2))
    assert_allclose(model.stress_, error / data.std(), rtol=1e-6)


@pytest.mark.parametrize(
    ("stress", "earlier", "gain", "untying", "settled"),
    [
        (0.3, 9, 0.95, False, True),
        (0.3, 9, 1.05, False, False),
        (0.3, 2.4, 2, False, True),
        (0.3, 2.6, 2, False, False),
        (0.3, 2.4, 2, True, False),
        (0.076, 2.4, 2, False, True),
        (0.074, 2.4, 2, False, False),
        (0.074, 1.9, 2, False, True),
        (0.0375, 9, 0.24, False, True),
        (0.0375, 9, 0.26, False, False),
        (0.001, 9, 0.019, False, True),
        (0.001, 9, 0.021, False, False),
    ],
)
def test_each_threshold_of_the_nonmetric_rule(stress, earlier, gain, untying, settled):
    eps = 0.001  # Gains are in this unit.
    history = [stress + (gain + earlier) * eps, stress + gain * eps, stress]
    assert _nonmetric_settled(eps, history, untying) == settled
