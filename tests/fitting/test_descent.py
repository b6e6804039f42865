"""The descent loop, on solvers that recite a list of losses."""

import numpy as np
import pytest
from sklearn.exceptions import ConvergenceWarning

from sklearn_alsos._fitting.descent import (
    Run,
    Stopping,
    descend,
    descend_in_phases,
    warn_unless_converged,
)


@pytest.mark.parametrize(
    ("losses", "max_iter", "history", "state", "converged"),
    [
        ([9, 5, 4.5, 1], 9, [9, 5, 4.5], 2, True),
        ([9, 5, 4.5, 1], 2, [9, 5, 4.5], 2, True),
        ([9, 8, 7, 6], 2, [9, 8, 7], 2, False),
        ([9, 8], 0, [9], 0, False),
        ([9, 5, 6, 1], 9, [9, 5, 5], 1, True),
        ([9, 5, 5, 1], 9, [9, 5, 5], 1, True),
        ([9, 5, np.nan, 1], 9, [9, 5, 5], 1, True),
        ([9, 5], 9, [9, 5, 5], 1, True),
    ],
    ids=["small", "just in time", "limit", "none", "rise", "level", "NaN", "exhausted"],
)
def test_where_a_descent_stops(losses, max_iter, history, state, converged):
    run = descend(enumerate(losses), Stopping(max_iter, eps=1))
    assert run == Run(state, history, converged)
    assert run.loss == losses[state]
    assert run.n_iter == len(history) - 1


def test_a_small_step_ends_the_run_only_once_it_has_settled():
    losses = [9, 8.9, 5, 2, 1.9, 1.8]
    run = descend(enumerate(losses), Stopping(9, 1), lambda history: history[-1] < 6)
    assert run.history == losses[:5]


@pytest.mark.parametrize("loss", [np.nan, np.inf])
def test_an_undefined_start_is_refused(loss):
    with pytest.raises(ValueError, match="undefined at the start"):
        descend(enumerate([loss, 1]), Stopping(9, 1))


def test_the_second_phase_goes_on_from_the_first():
    runs = {
        ("tied", "start"): Run("turn", [9, 7, 6], False),
        ("untied at turn", "turn"): Run("end", [5, 4, 3], True),
    }

    def descend_from(phase, state):
        return runs[phase, state]

    both = descend_in_phases(descend_from, "un{} at {}".format, "tied", "start")
    assert both == (Run("end", [9, 7, 6, 4, 3], True, "turn"), "untied at turn")
    one = descend_in_phases(descend_from, lambda *_: None, "tied", "start")
    assert one == (runs["tied", "start"], "tied")


def test_only_an_unfinished_run_draws_a_warning():
    stopping = Stopping(7, 1, label="Fit")
    warn_unless_converged(Run(0, [1], True), stopping)
    with pytest.warns(ConvergenceWarning, match="Fit reached max_iter=7 "):
        warn_unless_converged(Run(0, [1], False), stopping)
