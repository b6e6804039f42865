"""The changes of variables are what their derivations say."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from sklearn_alsos.distance._geometry import Configuration, Euclidean, Weighted
from sklearn_alsos.distance._geometry.encodings import Encoding, MatrixRoots, Roots
from sklearn_alsos.distance._losses import SStress, Stress
from sklearn_alsos.distance._model import DistanceModel
from sklearn_alsos.distance._solvers.preconditioning import PointReach, WeightReach


def newton_step(reach, start, gradient):
    return reach.moved(reach.pull_back(np.zeros(reach.size), gradient)) - start


@given(st.integers(0, 10**6), st.integers(1, 4), st.booleans())
def test_the_change_of_variables_inverts_each_points_curvature(seed, r, weighted):
    rng = np.random.default_rng(seed)
    points = rng.normal(size=(9, r)) * rng.uniform(0.1, 3, r) + 5
    weights = rng.uniform(0.2, 2, (3, r)) if weighted else None
    degrees = rng.integers(1, 9, 9)
    model = DistanceModel(SStress(), Weighted(r) if weighted else Euclidean(r))
    reach = PointReach(Configuration(points, weights), model, degrees)
    gradient = rng.normal(size=points.shape)

    w = weights.mean(axis=0) / weights.mean() if weighted else np.ones(r)
    pulls = w * (points - points.mean(axis=0))
    curvatures = np.diag(pulls.var(axis=0)) + pulls[:, :, None] * pulls[:, None] / 2
    curvatures *= 2 / (9 * (w @ points.var(axis=0)) ** 2)
    curvatures *= (degrees / degrees.mean())[:, None, None]
    expected = np.linalg.solve(curvatures, gradient[..., None])[..., 0]
    assert_allclose(newton_step(reach, points, gradient), expected, rtol=1e-6)


def test_under_stress_every_points_curvature_has_the_same_trace():
    points = np.random.default_rng(0).normal(size=(9, 3)) * [3, 1, 0.5]
    model = DistanceModel(Stress(), Euclidean(3))
    reach = PointReach(Configuration(points), model, None)
    units = np.broadcast_to(np.eye(3)[:, None], (3, 9, 3))
    inverses = np.stack([newton_step(reach, points, unit) for unit in units], axis=2)
    variances = points.var(axis=0)
    expected = 2 * np.sqrt(variances / variances.sum()).sum() / (9 * variances.sum())
    assert_allclose(np.trace(np.linalg.inv(inverses), axis1=1, axis2=2), expected)


@pytest.mark.parametrize("encoding", [Encoding(), Roots(), MatrixRoots(3)])
def test_weights_start_as_given_and_pull_back_their_slope(encoding):
    rng = np.random.default_rng(0)
    weights = rng.uniform(0.2, 2, (4, 3))
    gradient = rng.normal(size=(4, 3))
    if isinstance(encoding, MatrixRoots):
        roots, gradient = rng.normal(size=(2, 4, 3, 3))
        weights = roots @ roots.transpose(0, 2, 1)
        gradient = gradient + gradient.transpose(0, 2, 1)
    reach = WeightReach(weights, encoding)
    assert_allclose(reach.moved(np.zeros(reach.size)), weights)
    x, step = rng.normal(size=(2, reach.size)) * [[0.1], [1e-6]]
    change = np.vdot(gradient, reach.moved(x + step) - reach.moved(x - step)) / 2
    assert reach.pull_back(x, gradient) @ step == pytest.approx(change)


def test_each_row_of_weights_moves_by_its_own_size():
    reach = WeightReach(np.array([[1.0, 7.0], [0.0, 0.0]]), Encoding())
    moves = reach.moved(np.ones(4)) - reach.moved(np.zeros(4))
    assert_allclose(moves**2, [[2 * 25, 2 * 25], [2 * 12.5, 2 * 12.5]])
