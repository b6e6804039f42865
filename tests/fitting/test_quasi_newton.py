from itertools import islice

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import LbfgsInvHessProduct, rosen, rosen_der

from sklearn_alsos._fitting.quasi_newton import _MEMORY, _Memory, lbfgs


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
