"""The changes of variables are what their derivations say."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from sklearn_alsos.distance._geometry import (
    Configuration,
    Euclidean,
    Weighted,
    make_geometry,
)
from sklearn_alsos.distance._geometry.encodings import (
    Encoding,
    MatrixRoots,
    OfUnitSize,
    Roots,
)
from sklearn_alsos.distance._geometry.respondents import WeightedRespondents
from sklearn_alsos.distance._losses import SStress, Stress
from sklearn_alsos.distance._model import DistanceModel
from sklearn_alsos.distance._solvers.preconditioning import PointReach, WeightReach


def newton_step(reach, start, gradient):
    step = reach.pull_back(np.zeros(reach.size), Configuration(gradient))
    return reach.moved(step)["points"] - start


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


def weight_reach(weights, encoding):
    """Return the reach, and its weights as a function of its variables."""
    reach = WeightReach("subject_weights", weights, encoding)
    return reach, lambda x: reach.moved(x)["subject_weights"]


FLOORED = WeightedRespondents(3, n_rows=4, floored=True).encoding("object_weights")
UNIT = OfUnitSize(Roots())
COSINES = make_geometry("oblique", 3).encoding("axis_cosines")


@pytest.mark.parametrize(
    "encoding",
    [Encoding(), Roots(), Roots(3.5), FLOORED, UNIT, MatrixRoots(3), COSINES],
)
def test_weights_start_as_given_and_pull_back_their_slope(encoding):
    rng = np.random.default_rng(0)
    weights = rng.uniform(0.5, 2, (4, 3))
    gradient = rng.normal(size=(4, 3))
    if isinstance(encoding, MatrixRoots):
        roots, gradient = rng.normal(size=(2, 4, 3, 3))
        weights = roots @ roots.transpose(0, 2, 1)
        gradient = gradient + gradient.transpose(0, 2, 1)
    if encoding is UNIT:
        weights /= weights.mean(axis=1, keepdims=True)
    if encoding is COSINES:
        weights, gradient = np.corrcoef(weights.T), gradient[:3]
    reach, moved = weight_reach(weights, encoding)
    assert_allclose(moved(np.zeros(reach.size)), weights)
    x, step = rng.normal(size=(2, reach.size)) * [[0.1], [1e-6]]
    change = np.vdot(gradient, moved(x + step) - moved(x - step)) / 2
    slopes = reach.pull_back(x, Configuration(np.empty(0), gradient))
    assert slopes @ step == pytest.approx(change)


def test_each_row_of_weights_moves_by_its_own_size():
    _, moved = weight_reach(np.array([[1.0, 7.0], [0.0, 0.0]]), Encoding())
    moves = moved(np.ones(4)) - moved(np.zeros(4))
    assert_allclose(moves**2, [[2 * 25, 2 * 25], [2 * 12.5, 2 * 12.5]])
