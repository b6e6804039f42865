"""A part of listed cells, laid out as matrices."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sklearn_alsos._inputs.cells import Cells
from sklearn_alsos._inputs.proximities import ListedProximities


def listed(n, symmetric):
    """Two subjects' cells between each object and the one before it."""
    subject, row = np.divmod(np.arange(2 * n), n)
    cells = Cells(subject, row, row - 1, 1.0 + np.arange(2 * n), None, (2, n, n))
    return ListedProximities(
        shape=cells.shape, symmetric=symmetric, listed=cells.take(row > 0)
    )


@pytest.mark.parametrize("symmetric", [False, True])
@pytest.mark.parametrize("columns", [slice(None), slice(1, 6, 2)])
@pytest.mark.parametrize("rows", [slice(None), slice(2, 5), np.array([4, 0, 4, 3])])
def test_a_block_is_that_part_of_the_whole(rows, columns, symmetric):
    data = listed(7, symmetric)
    whole = np.where(np.eye(7), 0, data.cells().dense(symmetric=symmetric))
    assert_array_equal(data.block(rows, columns), whole[:, rows, columns])


def test_a_corner_needs_no_whole_matrix():
    corner = listed(500_000, True).block(slice(2), slice(3))
    assert_array_equal(corner[0], [[0, 2, np.nan], [2, 0, 3]])
