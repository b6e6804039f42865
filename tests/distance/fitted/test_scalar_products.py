"""SUMSCAL's figures and methods, from the paper's equations in plain NumPy."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize, minimize_scalar, nnls
from scipy.spatial.transform import Rotation

from sklearn_alsos import SUMSCAL
from tests.distance.definitions import (
    Definition,
    correlation,
    fitted_squares,
    principal_points,
    scalar_products,
)
from tests.distance.planted import plant

OFF_DIAGONAL = 1 - np.eye(12)
CONDITIONALITIES = pytest.mark.parametrize(
    "conditionality", ["matrix", "unconditional"]
)


@cache
def judgements():
    return plant("weighted", m=6, r=3, noise=0.08).data * 5


def products_of(distances, conditionality):
    products = scalar_products(distances**2)
    if conditionality == "unconditional":
        return products
    return products / np.linalg.norm(products, axis=(1, 2), keepdims=True)


def modelled(points, weights):
    return np.einsum("ia,ka,ja->kij", points, weights, points)


def subject_matrices(points, products):
    inverse = np.linalg.pinv(points)
    return inverse @ products @ inverse.T


def regressed(points, products):
    design = (points[:, None] * points).reshape(-1, points.shape[1])
    return np.array([nnls(design, matrix.ravel())[0] for matrix in products])


@CONDITIONALITIES
@pytest.mark.parametrize("level", ["ratio", "interval"])
def test_the_two_steps_and_their_losses(level, conditionality):
    fit = SUMSCAL(3, level=level, conditionality=conditionality).fit(judgements())
    points = fit.embedding_
    distances = judgements() if level == "ratio" else fit.disparities_
    products = products_of(distances, conditionality)
    assert_allclose(scalar_products(fit.disparities_**2), products, atol=1e-8)

    mean = products.mean(axis=0)
    principal = principal_points(mean, 3)
    assert_allclose(points @ points.T, principal @ principal.T, atol=1e-8)
    left = np.sum((mean - points @ points.T) ** 2) / np.sum(mean**2)
    assert fit.factoring_loss_ == pytest.approx(left)

    def off_diagonal_share(angles):
        turned = points @ Rotation.from_rotvec(angles).as_matrix()
        matrices = subject_matrices(turned, products)
        return np.sum((matrices * (1 - np.eye(3))) ** 2) / np.sum(matrices**2)

    assert fit.rotation_loss_ == pytest.approx(off_diagonal_share(np.zeros(3)))
    best = minimize(off_diagonal_share, [0.2, -0.3, 0.1]).fun
    assert fit.rotation_loss_ < best + 1e-12
    diagonals = np.einsum("kaa->ka", subject_matrices(points, products))
    assert_allclose(fit.subject_weights_, diagonals, rtol=1e-7)


SETTINGS = [
    {},
    {"conditionality": "unconditional"},
    {"refine": True},
    {"level": "interval", "similarity": True},
]


@pytest.mark.parametrize("settings", SETTINGS, ids=str)
def test_rsq_is_the_share_of_the_scalar_products_that_is_explained(settings):
    data = 200 - judgements() if settings.get("similarity") else judgements()
    fit = SUMSCAL(3, **settings).fit(data)
    products = scalar_products(fit.disparities_**2)
    errors = (products - modelled(fit.embedding_, fit.subject_weights_)) ** 2
    each = 1 - errors.sum(axis=(1, 2)) / (products**2).sum(axis=(1, 2))
    assert_allclose(fit.subject_rsq_, each)
    assert fit.rsq_ == pytest.approx(1 - errors.sum() / (products**2).sum())

    summary, definition = fit.summary(), Definition(fit, data)
    assert summary.figures["scalar products' R²"] == fit.rsq_
    assert summary.figures["factoring loss"] == fit.factoring_loss_
    assert summary.figures["rotation loss"] == fit.rotation_loss_
    assert_allclose(summary["fit"]["scalar_products_rsq"], each)
    distances = np.sqrt(fitted_squares(fit))
    correlations = definition.per_subject(correlation, fit.disparities_, distances)
    assert_allclose(summary["fit"]["rsq"], correlations**2)
    assert_allclose(fit.sstress_history_, [definition.loss(distances**2)])


def outside(points, distances):
    """Return the sum of squared scalar products that the points cannot span."""
    rest = np.eye(len(points)) - points @ np.linalg.pinv(points)
    return np.sum((rest @ scalar_products(distances**2) @ rest) ** 2)


@CONDITIONALITIES
def test_the_additive_constant_leaves_least_outside_the_common_space(conditionality):
    data = judgements() + 30 * OFF_DIAGONAL
    fit = SUMSCAL(3, level="interval", conditionality=conditionality).fit(data)
    for part in Definition(fit, data).partitions:
        slope, intercept = np.polyfit(data[part], fit.disparities_[part], 1)
        own = data[part.any(axis=(1, 2))]
        best = minimize_scalar(
            lambda c, own=own: outside(fit.embedding_, own + c * OFF_DIAGONAL),
            bounds=(-data[part].min(), 0),
            options={"xatol": 1e-9},
        )
        assert intercept / slope == pytest.approx(best.x, abs=1e-4)


def test_the_additive_constant_makes_no_distance_negative():
    data = plant("weighted", m=4).data + 10 * OFF_DIAGONAL
    data[0, 0, 1] = data[0, 1, 0] = 8
    fit = SUMSCAL(level="interval").fit(data)
    line = np.polyfit(data[0, 2, 3:], fit.disparities_[0, 2, 3:], 1)
    assert np.polyval(line, 8) == pytest.approx(0, abs=1e-9)


def test_only_interval_subjects_get_a_constant():
    data = judgements()[:4] + 3 * OFF_DIAGONAL
    fit = SUMSCAL(3, level=["ratio", "interval"] * 2).fit(data)
    for k, (o, f) in enumerate(zip(data, fit.disparities_, strict=True)):
        slope, intercept = np.polyfit(o[0, 1:], f[0, 1:], 1)
        assert (abs(intercept / slope) > 0.5) if k % 2 else abs(intercept) < 1e-9


@CONDITIONALITIES
def test_refinement_reaches_the_least_squares_solution(conditionality):
    fit = SUMSCAL(3, refine=True, conditionality=conditionality, eps=1e-9)
    points, weights = fit.fit(judgements()).embedding_, fit.subject_weights_
    products = products_of(judgements(), conditionality)
    assert_allclose(weights, regressed(points, products), rtol=1e-7)
    residuals = products - modelled(points, weights)
    gradient = np.einsum("kij,ja,ka->ia", residuals, points, weights)
    assert np.abs(gradient).max() * points.std() < 1e-8 * np.sum(products**2)
    assert_allclose(weights.mean(axis=0), 1)
    assert_allclose(points.mean(axis=0), 0, atol=1e-8)
    assert (np.diff(points.var(axis=0)) < 0).all()
    assert fit.n_iter_ > 2


@pytest.mark.parametrize("refine", [False, True])
@pytest.mark.parametrize("positive", [False, True])
def test_a_weight_is_negative_only_on_request(positive, refine):
    case = plant("weighted", m=4)
    points = case.truth["embedding"] * [1, 0.2]
    points[:, 0] = np.arange(12) * 1.5
    weights = np.array([[1, -0.5], [1, 2], [1, 4], [1, 3]])
    data = np.sqrt(np.einsum("ka,ija->kij", weights, (points[:, None] - points) ** 2))
    fit = SUMSCAL(positive_weights=positive, refine=refine, samples="subjects")
    for found in (fit.fit_transform(data), fit.transform(data)):
        ratios = found[:, 1] / found[:, 0]
        expected = 0 if positive else -0.25
        assert ratios[0] / ratios[1] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("refine", [False, True])
@CONDITIONALITIES
def test_new_subjects_are_weighed_as_the_training_ones(conditionality, refine):
    fit = SUMSCAL(3, conditionality=conditionality, refine=refine, samples="subjects")
    points = fit.fit(judgements()[:4]).embedding_
    products = products_of(judgements()[4:], conditionality)
    expected = np.einsum("kaa->ka", subject_matrices(points, products))
    if refine:
        expected = regressed(points, products)
    assert_allclose(fit.transform(judgements()[4:]), expected, rtol=1e-7)


@pytest.mark.parametrize("refine", [False, True])
@CONDITIONALITIES
def test_new_objects_are_projected_by_their_scalar_products(conditionality, refine):
    training, new = judgements()[:, 2:, 2:], judgements()[:, :2, 2:]
    fit = SUMSCAL(3, conditionality=conditionality, refine=refine).fit(training)
    factors = (fit.disparities_[:, 0, 1] / training[:, 0, 1])[:, None, None]
    # Gower's formula for the scalar products of an added point, up to a constant.
    products = factors**2 * ((training**2).mean(axis=1, keepdims=True) - new**2) / 2
    weights = fit.subject_weights_ if refine else np.ones((6, 3))
    design = np.vstack([fit.embedding_ * w for w in weights])
    expected = np.linalg.lstsq(design, np.hstack(list(products)).T, rcond=None)[0]
    assert_allclose(fit.transform(new), expected.T, rtol=1e-7)


@CONDITIONALITIES
@pytest.mark.parametrize("level", ["ratio", "interval"])
def test_gaps_in_error_free_newcomers_change_nothing(level, conditionality):
    case = plant("weighted", m=6, missing=0.2)
    shift = 4 * (level == "interval") * OFF_DIAGONAL
    full, holed = case.distances + shift, case.data + shift
    fit = SUMSCAL(level=level, conditionality=conditionality).fit(full)
    assert_allclose(fit.transform(holed), fit.embedding_, atol=1e-5)
    fit.set_params(samples="subjects")
    for data in (full, holed):
        assert_allclose(fit.transform(data), fit.subject_weights_, rtol=1e-4)


EXTENSIONS = [
    {},
    {"conditionality": "unconditional"},
    {"conditionality": "row"},
    {"level": "interval"},
    {"level": "ordinal"},
    {"level": "ordinal", "process": "continuous", "conditionality": "unconditional"},
    {"level": "nominal"},
]


@pytest.mark.parametrize("settings", EXTENSIONS, ids=str)
def test_the_alternation_reports_the_loss_of_its_solution(settings):
    case = plant("weighted", m=4, noise=0.1, missing=0.1, categories=9)
    fit = SUMSCAL(eps=1e-4, **settings).fit(case.data, cell_weight=case.weights)
    definition, squared = Definition(fit, case.data, case.weights), fitted_squares(fit)
    assert fit.sstress_ == pytest.approx(definition.loss(squared))
    assert fit.sstress_history_[-1] == pytest.approx(fit.sstress_)
    assert len(fit.sstress_history_) == fit.n_iter_ + 1
    assert (np.diff(fit.sstress_history_) <= 0).all()
    observed = definition.observed
    expected = definition.disparities(squared)[observed]
    assert_allclose(fit.disparities_[observed], expected, rtol=1e-6)
    assert fit.sstress_ < 1.05 * definition.loss(case.distances**2)


@CONDITIONALITIES
def test_the_alternation_recovers_error_free_data_with_gaps(conditionality):
    case = plant("weighted", m=4, missing=0.2)
    fit = SUMSCAL(conditionality=conditionality, eps=1e-10)
    fit.fit(case.data, cell_weight=case.weights)
    assert_allclose(fit.predict(), case.distances, atol=1e-5)
    products = modelled(fit.embedding_, fit.subject_weights_)
    expected = products_of(case.distances, conditionality)
    assert_allclose(products, expected, atol=0.02 * expected.std())


def test_cells_of_almost_no_weight_are_almost_ignored():
    case = plant("weighted", m=4, missing=0.15)
    spoilt = np.where(np.isnan(case.data), 1.5 * case.distances, case.data)
    weights = np.where(np.isnan(case.data), 1e-7, case.weights)
    fit = SUMSCAL(eps=1e-10).fit(spoilt, cell_weight=weights)
    assert_allclose(fit.predict(), case.distances, atol=2e-3)


def test_a_dimension_that_the_data_do_not_need_has_weights_of_one():
    data = plant("weighted", m=4).data
    fit = SUMSCAL(3, samples="subjects").fit(data)
    assert (fit.embedding_[:, 2] == 0).all()
    assert_allclose(fit.subject_weights_[:, 2], 1)
    assert_allclose(fit.transform(data), fit.subject_weights_)
