"""Reductions over partitions, and the finding of ties."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_alsos.scaling._partitions import Categories, Observations, Partitions


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("sizes", [[12], [4, 4, 4], [4, 1, 3, 4]])
def test_reductions_equal_a_loop_over_the_partitions(sizes, weighted):
    x, y, w = np.random.default_rng(0).uniform(0.1, 3, (3, 12))
    parts = Partitions(sizes, w if weighted else None)
    w = w if weighted else np.ones(12)
    pieces = np.split(np.arange(12), np.cumsum(sizes)[:-1])
    for k, own in enumerate(pieces):
        mean = np.average(x[own], weights=w[own])
        assert_allclose(parts.center(x)[own], x[own] - mean)
        assert_allclose(parts.dot(x, y)[k], (w * x * y)[own].sum())
        assert [parts.min(x)[k], parts.max(x)[k]] == [min(x[own]), max(x[own])]
        assert_array_equal(parts.order(x)[own], own[np.argsort(x[own])])
    assert parts.order(x[parts.order(x)]) is None
    owners = np.repeat(range(len(sizes)), sizes)
    assert_array_equal(parts.owners(slice(5, 10)), owners[5:10])


@pytest.mark.parametrize(
    ("values", "count"),
    [
        ([0, 1, 1 + 0.8e-11, 5], 3),
        ([0, 1, 1 + 1.2e-11, 5], 4),
        ([0, -1, -1 - 0.8e-11, -5], 3),
        ([0, 0, 1e-30, 5], 3),  # small numbers are exact
        ([1e12, 1e12 + 1, 1e12 + 2], 3),  # so are large ones, within a short range
    ],
)
def test_only_rounding_error_makes_a_tie(values, count):
    others = [-1e15, 0, 1e15]
    size = len(values)
    alone = Observations(np.array(values, float), Partitions([size]))
    among = Observations(np.r_[others, values, others], Partitions([3, size, 3]))
    assert list(Categories(alone).counts) == [count]
    after = Observations(np.r_[others, values], Partitions([3, size]))
    assert list(Categories(after).counts) == [3, count]
    assert list(Categories(among).counts) == [3, count, 3]


def test_categories_of_more_values_than_are_compared_at_a_time():
    sizes = [2**16 - 5, 40, 2**16]
    pieces = [np.arange(size) // 3 for size in sizes]
    found = Categories(Observations(1.0 * np.concatenate(pieces), Partitions(sizes)))
    assert_array_equal(found.opens, np.concatenate([np.r_[:n] % 3 == 0 for n in sizes]))
