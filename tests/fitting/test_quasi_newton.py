from itertools import islice

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import LbfgsInvHessProduct, rosen, rosen_der

from sklearn_alsos._fitting.quasi_newton import _MEMORY, _Memory, lbfgs, minimize_rows


@given(st.integers(0, 10**6), st.integers(1, 40))
def test_the_compact_form_gives_scipys_two_loop_direction(seed, count):
    rng = np.random.default_rng(seed)
    steps = rng.normal(size=(count, 20))
    changes = steps * rng.uniform(0.5, 5, steps.shape)
    memory, gradient = _Memory(20), rng.normal(size=20)
    for step, change in zip(steps, changes, strict=True):
        memory.add(step, gradient, gradient + change)
        gradient = gradient + change
    scale = steps[-1] @ changes[-1] / (changes[-1] @ changes[-1])
    inverse = LbfgsInvHessProduct(steps[-_MEMORY:], scale * changes[-_MEMORY:])
    assert_allclose(
        memory.direction(gradient), -scale * (inverse @ gradient), atol=1e-8
    )


def test_each_iterate_is_lower_and_was_the_last_one_evaluated():
    seen, values = [], []

    def objective(x):
        seen.append(x)
        return rosen(x), rosen_der(x)

    for x, value in islice(lbfgs(objective, -np.ones(4)), 200):
        assert x is seen[-1]
        values.append(value)
    assert (np.diff(values) <= 0).all()
    assert_allclose(x, 1, atol=1e-6)


def bowl(curvature, seen):
    def objective(x):
        seen.append(x[0])
        return curvature * x @ x / 2, curvature * x

    return objective


@pytest.mark.parametrize(
    ("curvature", "start", "trials"),
    [
        (1, 0.5, [0]),
        (1, 5, [4, 3]),  # no step is longer than 1
        (4, 0.1, [-0.3, 0]),  # back to the vertex of the parabola
        (40, 0.01, [-0.39, -0.03, 0]),  # by a factor of 10 at most
        (2, 0.25, [-0.25, 0]),  # an equal value is no progress
        (0.5, 1, [0.5, 0]),  # the secant is exact
    ],
)
def test_the_points_tried_on_a_parabola(curvature, start, trials):
    seen = []
    list(islice(lbfgs(bowl(curvature, seen), np.array([1.0 * start])), 3))
    assert_allclose(seen[1 : len(trials) + 1], trials, atol=1e-12)


def test_a_step_into_undefined_values_is_shortened():
    def objective(x):
        return (x @ x if x[0] > -0.1 else np.nan), 2 * x

    _, (x, _) = islice(lbfgs(objective, np.array([0.4])), 2)
    assert_allclose(x, 0.32)


@pytest.mark.parametrize("gradient", [0.0, 1e-9, 1.0])
def test_the_descent_ends_where_no_step_helps(gradient):
    def objective(x):
        return 1.0 + (x[0] != 0), np.array([gradient])

    assert len(list(lbfgs(objective, np.zeros(1)))) == 1


def test_a_step_without_curvature_clears_the_memory():
    memory = _Memory(2)
    memory.add(np.array([1.0, 0]), np.zeros(2), np.array([4.0, 0]))
    gradient = np.array([3.0, 1])
    memory.add(np.array([1.0, 0]), np.array([4.0, 0]), gradient)
    assert_allclose(memory.direction(gradient), -gradient)


def valleys(x):
    return rosen(x.T), np.array([rosen_der(row) for row in x])


def test_each_row_reaches_its_minimum_whatever_the_others_do():
    starts = np.array([[-1.2, 1, 1], [1, 1, 1], [3, -2, 5], [0, 0, 0]])
    starts.flags.writeable = False
    x, values = minimize_rows(valleys, starts)
    assert_allclose(x, 1, atol=1e-6)
    assert_allclose(values, rosen(x.T))
    early, _ = minimize_rows(valleys, starts, max_iter=9)
    for start, row in zip(starts, early, strict=True):
        assert_allclose(minimize_rows(valleys, start[None], max_iter=9)[0][0], row)


@pytest.mark.parametrize(
    ("max_iter", "expected"), [(1, [0.5, 4, 0.1, 0.25]), (2, [0, 3, -0.02, 0.1])]
)
def test_the_first_steps_of_each_row_by_hand(max_iter, expected):
    curvatures = np.array([[0.5], [1], [4], [2]])

    def parabolas(x):
        return (curvatures * x**2)[:, 0] / 2, curvatures * x

    x, _ = minimize_rows(parabolas, np.array([[1], [5], [0.1], [0.25]]), max_iter)
    assert_allclose(x[:, 0], expected, atol=1e-12)


def test_steps_double_while_a_row_meets_no_curvature():
    def slope(x):
        return 9 - x[:, 0] / 100, np.full_like(x, -0.01)

    x, _ = minimize_rows(slope, np.zeros((1, 1)), max_iter=3)
    assert_allclose(x, 0.01 + 0.02 + 0.04)
