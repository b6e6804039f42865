"""The recipes of doc/architecture.rst, which quotes the three classes in this file."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import pdist

from sklearn_alsos import ALSCAL
from sklearn_alsos.datasets import make_proximities
from sklearn_alsos.distance import _alscal
from sklearn_alsos.distance._constraints import CONSTRAINTS, Linear
from sklearn_alsos.distance._geometry import Configuration, Geometry
from sklearn_alsos.distance._losses import LOSSES, Stress
from sklearn_alsos.inference import compare_maps
from sklearn_alsos.metrics import congruence


@dataclass(frozen=True)
class RobustStress(Stress):
    """Each partition's squared stress s counts as c log(1 + s / c)."""

    #: The c: a partition with a stress of .1 has half the say of a perfect one.
    bend = 0.01

    @property
    def name(self):
        return "robust"

    def evaluate(self, parts, model, projected):
        losses, gradient = super().evaluate(parts, model, projected)
        gradient *= parts.spread(1 / (1 + losses / self.bend))
        return self.bend * np.log1p(losses / self.bend), gradient

    def hold(self, scaling, model):
        (held,) = super().hold(scaling, model)
        losses = 1 - 1 / held.factors
        return [replace(held, shares=held.shares / (1 + losses / self.bend))]


@dataclass(frozen=True)
class CityBlock(Geometry):
    """d = sum(|u|), for the difference u between two points."""

    is_quadratic = False

    @property
    def name(self):
        return "cityblock"

    def squared(self, at, subject, row, column):
        _, row, column = np.broadcast_arrays(subject, row, column)
        return np.abs(at.points[row] - at.points[column]).sum(axis=-1) ** 2

    def on_pairs(self, at, pairs):
        u = pairs.differences(at.points)  # (n_components, n_pairs)
        d = np.abs(u).sum(axis=0)

        def pull_back(slopes):  # (n_subjects, n_pairs)
            by_difference = slopes.sum(axis=0) * 2 * d * np.sign(u)
            return Configuration(pairs.pull_back(by_difference))

        return np.tile(d**2, (pairs.n_subjects, 1)), pull_back

    def mean_squares(self, at, n_subjects):
        return np.full(n_subjects, np.mean(pdist(at.points, "cityblock") ** 2))


@dataclass(frozen=True, kw_only=True)
class Leading(Linear):
    """The first variable is the first axis, and the rest make the other axes."""

    fixes_axes = True

    @property
    def settings(self):
        return {"constraint": "leading"}

    def pattern(self, n_components):
        first_variable = np.arange(len(self.variables)) == 0
        first_axis = np.arange(n_components) == 0
        return first_variable[:, None] == first_axis

    def orient(self, geometry, at):
        centred = replace(at, points=at.points - at.points.mean(axis=0))
        return geometry.on_own_axes(centred, self.held)


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    """Do at run time what the manual says to write into the source."""
    make_geometry = _alscal.make_geometry

    def with_city_block(model, n_components, *others):
        if model == "cityblock":
            return CityBlock(n_components)
        return make_geometry(model, n_components, *others)

    monkeypatch.setitem(LOSSES, "robust", RobustStress)
    monkeypatch.setitem(CONSTRAINTS, "leading", Leading)
    monkeypatch.setattr(_alscal, "make_geometry", with_city_block)
    # The allowed names were read from the registers when the package was imported.
    for parameter in ("loss", "model", "constraint"):
        monkeypatch.setitem(ALSCAL._parameter_constraints, parameter, [str, None])


def test_the_robust_loss_discounts_a_subject_who_saw_another_map():
    truth = make_proximities(12, n_subjects=4, noise=0.05, random_state=0)
    data = truth.data.copy()
    data[0] = make_proximities(12, random_state=1).data
    plain = ALSCAL(metric="precomputed", loss="stress", n_init=1).fit(data)
    robust = ALSCAL(metric="precomputed", loss="robust", n_init=1, eps=1e-10).fit(data)

    plain_error = compare_maps(truth.embedding, plain).disparity
    assert compare_maps(truth.embedding, robust).disparity < plain_error / 10
    assert_allclose(robust.transform(data), robust.embedding_, atol=1e-3)


def test_a_new_loss_is_not_replaced_by_stress_in_a_large_fit(monkeypatch):
    def refuse(*arguments):
        raise NotImplementedError("evaluated")

    monkeypatch.setattr(RobustStress, "evaluate", refuse)
    points = np.random.default_rng(0).normal(size=(310, 3))
    with pytest.raises(NotImplementedError, match="evaluated"):
        ALSCAL(loss="robust").fit(points)


def test_the_city_block_agrees_with_the_minkowski_model():
    truth = make_proximities(
        12, n_subjects=2, minkowski_p=1, noise=0.05, random_state=0
    )
    shared = {"metric": "precomputed", "level": "interval", "init": truth.embedding}
    sketch = ALSCAL(model="cityblock", **shared).fit(truth.data)
    built_in = ALSCAL(minkowski_p=1, **shared).fit(truth.data)

    assert sketch.sstress_ == pytest.approx(built_in.sstress_, abs=1e-3)
    assert_allclose(sketch.predict(), built_in.predict(), atol=0.05)
    assert np.mean(pdist(sketch.embedding_, "cityblock") ** 2) == pytest.approx(1)


def test_the_leading_constraint_finds_planted_coefficients():
    known = np.random.default_rng(0).normal(size=(12, 3))
    planted = np.array([[1.0, 0], [0, 2], [0, -1]])
    model = ALSCAL(metric="precomputed", constraint="leading")
    model.fit(pdist(known @ planted), external=known)

    assert_allclose(np.abs(model.external_coef_), np.abs(planted), atol=1e-3)
    centred = known - known.mean(axis=0)
    assert congruence(centred @ planted, model.embedding_).min() > 0.9999
