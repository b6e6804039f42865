import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import lsq_linear
from scipy.sparse.linalg import aslinearoperator

from sklearn_alsos._fitting.linalg import (
    column_signs,
    divide,
    nonnegative_lstsq,
    solve_normal,
    top_eigenpairs,
)


def test_normal_equations_by_hand():
    gram = np.array([[2.0, 1], [1, 2]])
    rhs = np.array([[3.0, 3], [4, -1]])
    assert_allclose(solve_normal(gram, rhs), [[1, 1], [3, -2]])
    assert_allclose(solve_normal(gram, rhs, True), [[1, 1], [2, 0]])
    assert_allclose(solve_normal(gram, rhs, np.array([True, False])), [[1, 1], [3, -2]])


@pytest.mark.parametrize("shared", [False, True])
@pytest.mark.parametrize("bounded", [False, True, np.array([True, False, True, False])])
def test_normal_equations_agree_with_scipy_in_any_units(shared, bounded):
    rng = np.random.default_rng(0)
    designs = rng.normal(size=(6, 9, 4)) + 1
    if shared:
        designs[:] = designs[0]
    targets = rng.normal(size=(6, 9))
    bounds = np.where(bounded, 0, np.full(4, -np.inf)), np.inf
    pairs = zip(designs, targets, strict=True)
    expected = [lsq_linear(*pair, bounds, method="bvls").x for pair in pairs]
    units = np.array([1e-9, 1, 30, 1e9])
    designs *= units
    gram = designs.transpose(0, 2, 1) @ designs
    rhs = np.einsum("nia,ni->na", designs, targets)
    found = solve_normal(gram[0] if shared else gram, rhs, bounded)
    assert_allclose(found * units, expected, atol=1e-10)


def test_equal_columns_share_their_effect_and_an_empty_one_has_none():
    gram = np.array([[4.0, 4, 0], [4, 4, 0], [0, 0, 0]])
    assert_allclose(solve_normal(gram, np.array([[8.0, 8, 0]])), [[1, 1, 0]])


@pytest.mark.parametrize(("gap", "expected"), [(1e-11, [2, 0]), (1e-14, [1, 1])])
def test_columns_are_told_apart_until_rounding_error_hides_it(gap, expected):
    gram = np.array([[1, 1 - gap], [1 - gap, 1]])
    assert_allclose(solve_normal(gram, 2 * gram[:1])[0], expected, atol=1e-3)


@pytest.mark.parametrize("unit", [0, 1e-100, 3, 1e100])
def test_nonnegative_least_squares_in_any_unit(unit):
    found = nonnegative_lstsq(np.diag([2.0, 1, 1]), unit * np.array([4.0, -1, 0]))
    assert_allclose(found, [2 * unit, 0, 0])


def test_signs_follow_each_columns_largest_entry():
    matrix = np.array([[0.1, 2, 0], [-0.3, -1, 0]])
    assert_array_equal(column_signs(matrix), [-1, 1, 1])


def test_division_by_zero_gives_zero():
    assert_array_equal(divide(np.array([6.0, 5, 0]), np.array([-3, 0, 0])), [-2, 0, 0])
    assert divide(6.0, 4.0) == 1.5


@pytest.mark.parametrize("form", [np.asarray, aslinearoperator])
@pytest.mark.parametrize("size", [7, 210])
def test_planted_eigenpairs_come_back_largest_first(size, form):
    axes = np.linalg.qr(np.random.default_rng(0).normal(size=(size, size)))[0]
    planted = np.r_[5, 3, 2, -40, np.linspace(-1, 1.9, size - 4)]
    values, vectors = top_eigenpairs(form(axes * planted @ axes.T), 3)
    assert_allclose(values, [5, 3, 2])
    assert_allclose(np.abs(axes[:, :3].T @ vectors), np.eye(3), atol=1e-8)


def test_absent_negative_and_negligible_eigenvalues_are_zero():
    values, vectors = top_eigenpairs(np.diag([-1, 1e-5, 1e9, 1e-3]), 5)
    assert_allclose(values, [1e9, 1e-3, 0, 0, 0])
    assert_allclose(np.abs(vectors), np.eye(5)[:4, [2, 3, 1, 0, 4]])
    assert_array_equal(top_eigenpairs(-np.eye(3), 2)[0], [0, 0])


def test_equal_eigenvalues_get_orthogonal_vectors():
    for size in range(4, 40):
        centring = np.eye(size) - 1 / size
        values, vectors = top_eigenpairs(centring, 2)
        assert_allclose(values, [1, 1])
        assert_allclose(vectors.T @ centring @ vectors, np.eye(2), atol=1e-10)
