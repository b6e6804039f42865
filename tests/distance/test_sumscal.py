from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.base import clone

from sklearn_alsos import SUMSCAL, as_cells
from sklearn_alsos.datasets import make_proximities
from sklearn_alsos.distance._starts.common_space import diagonalize, jacobi_angle
from sklearn_alsos.exceptions import DegeneracyWarning
from sklearn_alsos.metrics import congruence
from tests.helpers import disparity, squared_distances


def planted(**params):
    return make_proximities(
        16, n_subjects=7, model="weighted", random_state=0, **params
    )


@pytest.mark.parametrize(("f", "h"), list(product([1, 2, 3], [-0.7, 0, 0.7])))
def test_every_case_of_the_angle_table(f, h):
    def loss(angle):
        return 2 + (f - 2) * np.sin(2 * angle) ** 2 + h * np.sin(4 * angle)

    assert loss(jacobi_angle(f, 2, h)) <= loss(np.linspace(-2, 2, 4001)).min() + 1e-12
    assert (jacobi_angle(f, 2, h) == 0) == (h == 0 and f >= 2)


@pytest.mark.parametrize("refine", [False, True])
@pytest.mark.parametrize("r", [2, 3, 5])
@pytest.mark.parametrize("level", ["ratio", "interval"])
def test_error_free_data_come_back(level, r, refine):
    truth = planted(n_components=r)
    data = truth.data + 3 * (truth.data > 0) * (level == "interval")
    model = SUMSCAL(r, level=level, conditionality="unconditional", refine=refine).fit(
        data
    )
    assert_allclose(squared_distances(model), truth.distances**2, atol=1e-10)
    assert max(model.factoring_loss_, model.rotation_loss_, model.sstress_) < 1e-10
    assert_allclose(model.subject_rsq_, 1)


@pytest.mark.parametrize(
    ("data", "params"),
    [
        ({"distortion": "cubed"}, {"level": "ordinal"}),
        ({"distortion": "offset"}, {"level": "interval"}),
        ({"noise": 0.05}, {"level": "ordinal", "conditionality": "row"}),
        ({"missing": 0.2}, {}),
    ],
)
def test_extensions(data, params):
    truth = planted(**data)
    model = SUMSCAL(**params).fit(truth.data)
    assert congruence(truth.embedding, model.embedding_).min() > 0.97
    assert (np.diff(model.sstress_history_) <= 0).all()
    assert model.score(truth.data[:, :2]) > -0.7


def test_shuffled_categories_fit_like_ordered_ones():
    nominal = SUMSCAL(level="nominal").fit(planted(distortion="categories").data)
    ordinal = SUMSCAL(level="ordinal").fit(planted(distortion="ratings").data)
    assert nominal.sstress_ <= ordinal.sstress_ + 0.01
    assert disparity(ordinal.embedding_, nominal.embedding_) < 0.15


def test_a_light_cell_counts_for_little():
    truth, weights = planted(), np.ones((7, 16, 16))
    truth.data[0, 1, 2] = truth.data[0, 2, 1] = 12
    weights[0, 1, 2] = weights[0, 2, 1] = 1e-6
    model = SUMSCAL().fit(truth.data, cell_weight=weights)
    assert congruence(truth.embedding, model.embedding_).min() > 0.9999


@pytest.mark.parametrize("samples", ["objects", "subjects"])
@pytest.mark.parametrize(
    "params",
    [{}, {"refine": True}, {"level": "interval"}, {"conditionality": "unconditional"}],
)
def test_transform_repeats_the_fit(params, samples):
    data, model = planted(noise=0.2).data, SUMSCAL(samples=samples, **params)
    expected = model.fit_transform(data)
    assert_allclose(model.transform(data), expected, atol=1e-5)
    assert -0.6 < model.score(data) < -0.1
    assert "scalar_products_rsq" in model.summary().fit


@pytest.mark.parametrize(
    ("params", "flaw"),
    [
        ({}, None),
        ({}, "gap"),
        ({}, "weights"),
        ({"level": "ordinal", "process": "continuous"}, None),
        ({"conditionality": "row"}, None),
        ({"conditionality": "row"}, "asymmetry"),
    ],
    ids=str,
)
def test_new_objects_skip_only_distances_that_change_nothing(params, flaw, monkeypatch):
    rng = np.random.default_rng(0)
    data = make_proximities(
        12, n_subjects=3, model="weighted", noise=0.2, random_state=0
    ).data.round(1)
    if flaw == "asymmetry":
        data *= rng.uniform(0.9, 1.1, data.shape)
    model = SUMSCAL(eps=1e-3, **params).fit(data[:, :10, :10])
    new = data[:, 10:, :10]
    if flaw == "gap":
        new[0, 1, 2] = np.nan
    weights = rng.uniform(0.2, 1, new.shape) if flaw == "weights" else None
    found = model._place(new, weights).configuration.points
    monkeypatch.setattr(type(model._solution), "_needs_distances", lambda *_: True)
    assert_allclose(found, model._place(new, weights).configuration.points, atol=1e-9)


def test_equal_weights_leave_the_axes_free():
    with pytest.warns(DegeneracyWarning, match="do not determine the axes"):
        SUMSCAL().fit(make_proximities(10, n_subjects=4, random_state=0).data)


@pytest.mark.parametrize("conditionality", ["matrix", "unconditional"])
@pytest.mark.parametrize("unit", [1e-100, 7.0, 1e100])
def test_matrices_fit_like_their_cells(conditionality, unit):
    data, model = unit * planted(noise=0.2).data, SUMSCAL(conditionality=conditionality)
    direct, listed = (clone(model).fit(form) for form in (data, as_cells(data)))
    for name in ("embedding_", "subject_weights_", "disparities_", "sstress_", "rsq_"):
        assert_allclose(getattr(direct, name), getattr(listed, name), rtol=1e-7)


@pytest.mark.parametrize(("value", "message"), [(2.0, "constant"), (-1.0, "Negative")])
def test_an_unusable_matrix_is_refused(value, message):
    data = planted().data
    data[3] = value
    with pytest.raises(ValueError, match=message):
        SUMSCAL().fit(data)


@given(st.integers(0, 10**6), st.integers(1, 6))
def test_jacobi_sweeps_find_a_planted_rotation(seed, size):
    rng = np.random.default_rng(seed)
    axes = np.linalg.qr(rng.normal(size=(size, size)))[0]
    matrices = axes * rng.uniform(size=(5, 1, size)) @ axes.T
    overlap = np.abs(axes.T @ diagonalize(matrices))
    assert_allclose(overlap.max(axis=0), 1, atol=1e-9)
    assert_allclose(overlap.sum(), size, atol=1e-7)
