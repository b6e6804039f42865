"""All partitions projected and normalised at once."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize

from sklearn_alsos.scaling import (
    IntervalScaler,
    NominalScaler,
    OrdinalScaler,
    RatioScaler,
    SplineScaler,
)
from sklearn_alsos.scaling._engine import Scaling, normalize, relative_losses
from sklearn_alsos.scaling._partitions import Observations, Partitions, Target
from tests.scaling.reference import N, sample

CONES = [
    NominalScaler(),
    OrdinalScaler(),
    OrdinalScaler(process="continuous"),
    IntervalScaler(),
    IntervalScaler(2),
    IntervalScaler(process="continuous"),
    RatioScaler(),
    RatioScaler(2),
    SplineScaler(),
]


@given(st.integers(0, 10**6), st.sampled_from(CONES))
def test_projections_are_idempotent_orthogonal_and_homogeneous(seed, scaler):
    x, y, w = sample(seed)
    project = Scaling([scaler], Observations(x, Partitions([N], w))).project
    z = project(y)
    assert_allclose(project(z), z, atol=1e-4)
    assert w @ (z * (y - z)) == pytest.approx(0, abs=1e-3)
    assert_allclose(project(3 * y), 3 * z, atol=1e-4)


@given(
    st.integers(0, 10**6),
    st.sampled_from(list(Target)),
    st.lists(st.sampled_from(CONES), min_size=3, max_size=3),
)
def test_all_partitions_at_once_equal_each_alone(seed, target, scalers):
    x, y, w = sample(seed, n=40)
    parts, y = Partitions([12, 9, 19], w), np.abs(y)
    together = Scaling(scalers, Observations(x, parts), target).project(y)
    for scaler, own in zip(scalers, parts.slices(), strict=True):
        alone = Observations(x[own], Partitions([len(x[own])], w[own]))
        assert_allclose(
            together[own], Scaling([scaler], alone, target).project(y[own]), atol=1e-4
        )


@pytest.mark.parametrize("formula", [1, 2])
def test_normalisation_minimises_the_relative_loss(formula):
    x, y, _ = sample(0)
    z = OrdinalScaler().fit_transform(x, y)

    def relative(f):
        return ((f - y) ** 2).sum() / ((f - (formula - 1) * f.mean()) ** 2).sum()

    scaled, losses = normalize(Partitions([N]), y, z, formula)
    lowest = minimize(lambda c: relative(c[0] * z + c[1]), [1, 0]).fun
    assert [relative(scaled), losses[0]] == pytest.approx([lowest, lowest])


@pytest.mark.parametrize("formula", [1, 2])
@pytest.mark.parametrize("sizes", [[14], [7, 7], [4, 7, 3]])
def test_weighted_losses_follow_their_definition(sizes, formula):
    x, y, w = sample(0)
    parts = Partitions(sizes, w)
    projected = Scaling(
        [IntervalScaler()] * len(sizes), Observations(x, parts)
    ).project(y)
    losses, denominators = relative_losses(parts, y, projected, formula)
    stretched, _ = normalize(parts, y, projected, formula)
    for k, own in enumerate(np.split(np.arange(N), np.cumsum(sizes)[:-1])):
        centre = np.average(y[own], weights=w[own]) * (formula == 2)
        model = y[own] - centre
        assert denominators[k] == pytest.approx(w[own] @ model**2)
        error = w[own] @ (y - projected)[own] ** 2
        assert losses[k] == pytest.approx(error / denominators[k])
        assert w[own] @ (model * (stretched - y)[own]) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(("spread", "loss"), [(1e-11, 0), (1e-13, 1), (0, 1)])
def test_a_model_without_variance_has_a_loss_of_one(spread, loss):
    model = 1e6 * (1 + spread * np.array([-1, 0, 1]))
    assert relative_losses(Partitions([3]), model, model, 2)[0] == [loss]
    assert relative_losses(Partitions([3]), 0 * model, model, 1)[0] == [1]


@pytest.mark.parametrize(("cosine", "stretched"), [(1e-5, 1e5), (1e-7, 1e-7)])
def test_a_projection_that_explains_nothing_is_not_stretched(cosine, stretched):
    model = np.array([cosine, np.sqrt(1 - cosine**2)])
    found, _ = normalize(Partitions([2]), model, np.array([cosine, 0]), 1)
    assert_allclose(found, [stretched, 0], rtol=1e-4)


def test_mixed_levels_keep_their_own_origins_curves_and_phases():
    x, y, w = sample(1, n=40)
    nominal = NominalScaler(process="continuous")
    scalers = [nominal, RatioScaler(), OrdinalScaler(bounds=(2, 4)), nominal]
    parts, origins = Partitions([12, 9, 11, 8], w), np.array([6.0, 7, 8, 9])
    scaling = Scaling(scalers, Observations(x, parts, origins))
    first = scaling.project(y)
    curves = scaling.second_phase(y).curves(y)
    assert_array_equal(scaling.project(y), first)
    for k, own in enumerate(parts.slices()):
        data = Observations(x[own], Partitions([len(x[own])], w[own]), origins[[k]])
        alone = Scaling([scalers[k]], data)
        alone = alone.second_phase(y[own]) or alone
        assert_allclose(curves[k].fitted, alone.project(y[own]))
    with pytest.raises(ValueError, match="Model standardises"):
        scaling.require_scale_free("Model")
