import numpy as np
import pytest

from sklearn_alsos._fitting.descent import Run
from sklearn_alsos._fitting.restarts import best_result, best_run, draw_seeds, run_all


@pytest.mark.parametrize(("margin", "winner"), [(0, 2), (0.9, 2), (1, 1), (3, 0)])
def test_the_earliest_run_near_the_lowest_loss_wins(margin, winner):
    runs = [Run(i, [9 - loss, loss], True) for i, loss in enumerate([5, 3, 2, 2])]
    assert best_run(runs, margin) is runs[winner]
    results = list(zip(runs, "abcd", strict=True))
    assert best_result(results, margin) is results[winner]


def test_by_default_any_lower_loss_wins():
    runs = [Run("first", [1 + 1e-15], True), Run("second", [1], True)]
    assert best_run(runs).state == "second"
    assert best_result([(run, run.state) for run in runs])[1] == "second"


def test_seeds_are_distinct_and_repeatable():
    seeds = draw_seeds(None, 50)
    assert len(set(seeds)) == 50
    assert seeds == draw_seeds(0, 50) != draw_seeds(1, 50)
    assert draw_seeds(np.random.RandomState(0), 1) == seeds[:1]
    assert draw_seeds(0, 0) == []


@pytest.mark.parametrize("starts", [[-4], [-4, 1], [3, -1, -2]])
def test_results_come_in_the_order_of_the_starts(starts):
    assert run_all(abs, starts, None) == [abs(start) for start in starts]
