"""The graph whose shortest paths stand in for missing cells."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sklearn_alsos.distance._starts.landmarks import _graph
from sklearn_alsos.distance._starts.matrices import FEW_POINTS


@pytest.mark.parametrize("n", [3, FEW_POINTS + 1])
def test_an_edge_has_its_mean_length_in_the_longer_direction(n):
    ends = (np.array([0, 0, 1, 2]), np.array([1, 1, 0, 1]))
    graph = _graph(n, ends, np.array([1.0, 5.0, 2.0, 4.0]))
    assert_array_equal(graph[:3, :3].toarray(), [[0, 3, 0], [3, 0, 4], [0, 4, 0]])
    assert graph.nnz == 4
