"""Training rows come back to their places, where a row alone might lead elsewhere."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.distance.planted import CASES, alscal, fitted, plant

ROW_MAY_MISLEAD = [
    name
    for name, design in CASES.items()
    if "row" in name
    or "asymmetric" in name
    or "unfolding" in name
    or "directed" in design
]


@pytest.mark.parametrize("name", ROW_MAY_MISLEAD)
def test_any_training_rows_in_any_order_get_their_points(name):
    case = fitted(name)
    data = np.where(case.weights > 0, case.data, np.nan)
    chosen = [7, 2, 9]
    placed = case.fit.transform(data[..., chosen, :])
    assert_allclose(placed, case.fit.embedding_[chosen], rtol=1e-12)


def test_a_row_that_differs_in_one_cell_is_placed_afresh():
    data = plant("asymmetric", noise=0.2).data
    fit = alscal(model="asymmetric", eps=1e-6).fit(data)
    rows = np.array([data[3]] * 4)
    rows[1, 0] += 1e-5
    rows[2, 0] = np.nan
    rows[3, [0, 1]] = rows[3, [1, 0]]
    gaps = np.linalg.norm(fit.transform(rows) - fit.embedding_[3], axis=1)
    assert (gaps > 1e-9).tolist() == [False, True, True, True]
