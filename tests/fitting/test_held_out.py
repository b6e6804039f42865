import numpy as np
import pytest

from sklearn_alsos._fitting.held_out import HeldOut, held_out_loss, held_out_parts
from sklearn_alsos._inputs.cells import Cells


def group(actual, predicted, reference, unit=1.0):
    return HeldOut(*(unit * np.array(x) for x in (actual, predicted, reference)))


@pytest.mark.parametrize("unit", [1, -7, 1e-200, 1e200])
def test_each_matrix_counts_in_units_of_its_training_variance(unit):
    groups = [
        group([1, 2, 6], [2, 2, 4], [0, 4], unit),  # error 5, spread 14, variance 4
        group([1, 9], [4, 9], [1, 7]),  # error 9, too few cells, variance 9
        group([], [], [1, 2]),
        group([1], [5], [0, 0]),
    ]
    expected = np.sqrt((5 / 4 + 9 / 9) / (14 / 4 + 2))
    assert held_out_loss(groups) == pytest.approx(expected)


def test_constant_training_values_give_their_size_as_the_unit():
    assert held_out_loss([group([5], [2], [-4, -4])]) == pytest.approx(3 / 4)


@pytest.mark.parametrize(("miss", "loss"), [(0, 0), (999, 999), (1001, 1000)])
def test_the_loss_is_capped(miss, loss):
    assert held_out_loss([group([0], [miss], [0, 2])]) == pytest.approx(loss)


def test_held_out_values_without_variance_get_the_worst_loss():
    assert held_out_loss([group([2, 2, 2], [2, 2, 2], [0, 2])]) == 1000


def test_no_cell_to_score_is_an_error():
    with pytest.raises(ValueError, match="No cell can be scored"):
        held_out_loss([group([], [], [1, 2])])


@pytest.mark.parametrize("square", [False, True])
def test_each_subjects_cells_are_dealt_evenly_and_held_out_once(square):
    subject = np.random.default_rng(0).permutation(np.repeat(range(4), [10, 1, 2, 7]))
    names = np.arange(20)
    cells = Cells(subject, names // 5, names % 5, 1.0 * names, None, (4, 5, 5))
    parts = list(held_out_parts(cells, square))
    for rest, part in parts:
        assert sorted([*rest.values, *part.values]) == list(names)
    held = np.concatenate([part.values for _, part in parts])
    assert sorted(held) == list(names[subject != 1])
    counts = np.sort([np.bincount(part.subject, minlength=4) for _, part in parts], 0)
    assert counts.T.tolist() == [[2] * 5, [0] * 5, [0, 0, 0, 1, 1], [1, 1, 1, 2, 2]]
    again = np.concatenate([part.values for _, part in held_out_parts(cells, square)])
    assert list(again) == list(held)
