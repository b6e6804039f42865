"""Training rows come back to their places, where a row alone might lead elsewhere."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from sklearn_alsos import Unfolding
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


def test_rows_that_coincide_in_one_signature_are_told_apart():
    """That happens by chance among 100,000 respondents."""
    data = plant(n=12, columns=7, noise=0.1).data
    fit = Unfolding(level="ratio", n_init=1).fit(data)
    factors = fit._solution.row_signatures[0][0, 0]
    row = data[3].copy()
    row[:2] += 0.3 * row[:2].min() * np.array([1, -1]) / factors[:2]
    assert row @ factors == pytest.approx(data[3] @ factors, rel=1e-14)
    assert np.linalg.norm(fit.transform([row]) - fit.embedding_[3]) > 1e-3


def test_sparse_asymmetric_rows_come_back_without_a_full_matrix():
    """That matrix would take 72 MB."""
    n = 3000
    rng = np.random.default_rng(0)
    points = rng.uniform(size=(n, 2))
    rows = np.repeat(np.arange(n), 12)
    steps = rng.choice(n // 2 - 1, 6, replace=False) + 1
    columns = (rows + np.tile([*steps, *-steps], n)) % n
    values = np.linalg.norm(points[rows] - points[columns], axis=1)
    values *= rng.lognormal(0, 0.1, len(values))
    data = sparse.csr_array((values, (rows, columns)), shape=(n, n))
    fit = alscal(conditionality="row", eps=1e-2).fit(data)
    tracemalloc.start()
    try:
        placed = fit.transform(data[:3])
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 50e6
    assert_allclose(placed, fit.embedding_[:3])
