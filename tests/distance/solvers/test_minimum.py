"""Every solver ends at a minimum of the loss as the manual defines it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import least_squares, nnls
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning

from tests.distance.definitions import (
    Definition,
    fitted_squares,
    parameters,
    power_of,
    squared_distances,
)
from tests.distance.planted import CASES, alscal, cases, fitted, plant, unfolding


def moved(name, values, step):
    """Move parameters so that weights stay positive and metrics semi-definite."""
    if name == "subject_metrics":
        turn = np.eye(values.shape[1]) + step
        return turn @ values @ turn.transpose(0, 2, 1)
    if name == "axis_cosines":
        return values + np.tril(step, -1) + np.tril(step, -1).T
    if name.endswith("weights"):
        return values * np.exp(step)
    return values + values.std() * step


def steepest_slope(fit, definition, free=None):
    """Return the squared loss's largest central difference in random directions.

    `free` maps each parameter that may move to a mask of its rows.
    """
    found, rng = parameters(fit), np.random.default_rng(0)
    slopes = []
    for name, mask in (free or dict.fromkeys(found, True)).items():
        for _ in range(2):
            direction = (rng.normal(size=found[name].shape).T * mask).T
            losses = []
            for step in (1e-6, -1e-6):
                near = found | {name: moved(name, found[name], step * direction)}
                squared = squared_distances(
                    len(definition.data), **near, p=power_of(fit)
                )
                losses.append(definition.loss(squared) ** 2)
            slopes.append(abs(losses[0] - losses[1]) / 2e-6)
    return max(slopes)


@pytest.mark.parametrize("name", CASES)
def test_a_fit_is_a_stationary_point(name):
    case = fitted(name)
    assert steepest_slope(case.fit, case.definition) < 2e-5


def test_a_fit_that_ignores_the_weights_is_not_stationary():
    case = fitted("weighted-ratio")
    fit = clone(case.fit).fit(case.data)
    assert steepest_slope(fit, case.definition) > 1e-3


@pytest.mark.parametrize(
    "name",
    [
        "plain",
        "ratio-replicated",
        "ratio-row",
        "ratio-stress-similarity",
        "ordinal-formula2-unconditional",
        "weighted-ratio",
        "weighted-interval-unconditional",
        "weighted-ratio-stress-unconditional",
        "generalized-ordinal",
        "asymmetric-ratio",
        "asymmetric_weighted-ordinal-stress",
    ],
)
def test_the_published_algorithm_reaches_the_same_minimum(name):
    case = fitted(name)
    rng = np.random.default_rng(0)
    init = {
        key: moved(key, values, 0.05 * rng.normal(size=values.shape))
        for key, values in parameters(case.fit).items()
    }
    fit = clone(case.fit).set_params(solver="als", init=init, eps=1e-7)
    fit.fit(case.data, cell_weight=case.weights)
    loss = case.definition.loss(fitted_squares(fit))
    assert fit.sstress_history_[-1] == pytest.approx(loss, rel=1e-8)
    assert loss == pytest.approx(case.fit.sstress_history_[-1], abs=2e-5)


@pytest.mark.parametrize("level", ["ordinal", "nominal"])
def test_from_their_own_starts_both_solvers_reach_the_same_map(level):
    case = fitted("nominal")
    maps = [
        alscal(level=level, solver=solver)
        .fit(case.data, cell_weight=case.weights)
        .embedding_
        for solver in ("auto", "als")
    ]
    assert_allclose(*maps, atol=1e-4)


def one_step(case, model, **settings):
    """Take one step of the published algorithm from the planted points."""
    init = {"embedding": case.truth["embedding"]}
    fit = alscal(model=model, solver="als", init=init, max_iter=1, **settings)
    with pytest.warns(ConvergenceWarning):
        return fit.fit(case.data, cell_weight=case.weights)


def test_one_step_of_the_published_algorithm_regresses_the_weights():
    case = plant("weighted", m=3, noise=0.2, missing=0.1)
    fit = one_step(case, "weighted", fixed="embedding")
    points = case.truth["embedding"]
    for k, part in enumerate(Definition(fit, case.data).used):
        root = np.sqrt(case.weights[k][part])
        design = (points[:, None] - points)[part] ** 2
        expected = nnls(design * root[:, None], case.data[k][part] ** 2 * root)[0]
        assert_allclose(fit.subject_weights_[k], expected, rtol=1e-8)


def test_one_step_of_the_published_algorithm_regresses_the_metrics():
    case = plant("generalized", m=3, noise=0.2, missing=0.1)
    fit = one_step(case, "generalized", fixed="embedding")
    points = case.truth["embedding"]
    for k, part in enumerate(Definition(fit, case.data).used):
        root = np.sqrt(case.weights[k][part])
        x, y = (points[:, None] - points)[part].T
        design = np.column_stack([x * x, 2 * x * y, y * y]) * root[:, None]
        a, b, c = np.linalg.lstsq(design, case.data[k][part] ** 2 * root, rcond=None)[0]
        assert_allclose(fit.subject_metrics_[k], [[a, b], [b, c]], rtol=1e-8)


def test_one_step_of_the_published_algorithm_moves_each_point_in_turn():
    case = plant(n=8, m=2, noise=0.2)
    fit = one_step(case, "euclidean")
    definition = Definition(fit, case.data, case.weights)
    points = case.truth["embedding"].copy()
    start = squared_distances(2, points)
    # The original program enlarges the disparities to keep the map from shrinking.
    goal = definition.disparities(start) ** 2 / (1 - definition.loss(start) ** 2)
    sizes = np.nansum(case.weights * goal**2, axis=(1, 2), keepdims=True)
    roots = np.sqrt(case.weights / sizes)
    for i in range(len(points)):
        others = np.arange(len(points)) != i

        def residuals(x, i=i, others=others):
            errors = ((x - points[others]) ** 2).sum(axis=1) - goal[:, i, others]
            return (roots[:, i, others] * errors).ravel()

        points[i] = least_squares(residuals, points[i], gtol=1e-14).x
    losses = [definition.loss(start), definition.loss(squared_distances(2, points))]
    assert_allclose(fit.sstress_history_, losses, rtol=1e-4)


@pytest.mark.parametrize("solver", ["auto", "als"])
def test_subjects_confined_to_one_direction_reach_their_minimum(solver):
    case = plant("generalized", m=4, noise=0.1, missing=0.1)
    init = {"embedding": case.truth["embedding"]}
    fit = alscal(model="generalized", n_directions=1, solver=solver)
    fit.set_params(init=init, fixed="embedding")
    fit.fit(case.data, cell_weight=case.weights)
    assert (np.linalg.matrix_rank(fit.subject_metrics_, tol=1e-9) == 1).all()
    definition = Definition(fit, case.data, case.weights)
    assert steepest_slope(fit, definition, {"subject_metrics": True}) < 1e-4


@pytest.mark.parametrize("solver", ["auto", "als"])
@pytest.mark.parametrize(
    ("count", "level"), [(1, "interval"), (3, "ratio"), (4, "ordinal")]
)
def test_anchors_hold_and_the_rest_reaches_a_minimum(count, level, solver):
    case = plant("weighted", 10, 3, noise=0.1, missing=0.1, categories=12)
    given = case.truth["embedding"] + [30, -8]
    anchors = [1, 2, 5, 9][:count]
    free = ~np.isin(np.arange(10), anchors)
    fit = alscal(model="weighted", level=level, solver=solver)
    fit.set_params(init={"embedding": given}, fixed={"embedding": anchors})
    fit.set_params(eps=1e-5 if solver == "als" else 1e-12)
    fit.fit(case.data, cell_weight=case.weights)
    assert_allclose(fit.embedding_[anchors], given[anchors], rtol=1e-12)
    definition = Definition(fit, case.data, case.weights)
    slope = steepest_slope(fit, definition, {"embedding": free, "subject_weights": 1})
    assert slope < (1e-2 if solver == "als" else 2e-5)
    assert fit.sstress_ == pytest.approx(definition.loss(fitted_squares(fit)))


@pytest.mark.parametrize("solver", ["auto", "als"])
@pytest.mark.parametrize(
    ("model", "held"),
    [
        ("weighted", "subject_weights"),
        ("asymmetric_weighted", "subject_weights"),
        ("asymmetric_weighted", "object_weights"),
        ("generalized", "subject_metrics"),
    ],
)
def test_fixed_weights_hold_and_the_rest_reaches_a_minimum(model, held, solver):
    case = plant(model, 9, 3, noise=0.1, missing=0.1)
    fit = alscal(model=model, solver=solver, init=case.truth, fixed=held)
    fit.set_params(eps=1e-7 if solver == "als" else 1e-12)
    fit.fit(case.data, cell_weight=case.weights)
    assert_allclose(parameters(fit)[held], case.truth[held], rtol=1e-12)
    free = dict.fromkeys(sorted(set(case.truth) - {held}), True)
    slope = steepest_slope(fit, Definition(fit, case.data, case.weights), free)
    assert slope < (1e-3 if solver == "als" else 2e-5)


def test_external_unfolding_holds_the_items_and_reaches_a_minimum():
    case = plant(n=8, columns=14, noise=0.1, missing=0.1)
    items = case.truth["column_embedding"]
    fit = unfolding(init=case.truth, fixed="column_embedding", max_iter=300)
    fit.fit(case.data, cell_weight=case.weights)
    assert_allclose(fit.column_embedding_, items, rtol=1e-12)
    definition = Definition(fit, case.data, case.weights)
    assert steepest_slope(fit, definition, {"embedding": True}) < 2e-5


@pytest.mark.parametrize("name", cases(without=["nominal", "large", "many_cells"]))
def test_a_fit_is_no_worse_than_the_planted_truth(name):
    case = fitted(name)
    planted = case.definition.loss(case.distances.reshape(case.squared.shape) ** 2)
    assert case.fit.sstress_history_[-1] < planted


@pytest.mark.parametrize(("solver", "steps"), [("als", 1), ("auto", 2)])
@pytest.mark.parametrize("eps", [1e-3, 1e-5, 1e-7])
def test_a_descent_stops_at_its_first_small_improvement(eps, solver, steps):
    """One short step of the default solver proves little, so it looks at two."""
    case = fitted("weighted-ratio")
    fit = clone(case.fit).set_params(eps=eps, solver=solver)
    history = fit.fit(case.data, cell_weight=case.weights).sstress_history_
    improvements = history[:-steps] - history[steps:]
    assert improvements[-1] < eps <= improvements[:-1].min()


def test_under_stress_the_published_algorithm_weighs_cells_by_their_distance():
    """Near d, an error in d² is 2 d times the error in d."""
    case = plant("weighted", m=3, noise=0.05, missing=0.1)
    fit = one_step(case, "weighted", fixed="embedding", loss="stress")
    points = case.truth["embedding"]
    definition = Definition(fit, case.data, case.weights)
    start = squared_distances(3, points)
    for k, part in enumerate(definition.used):
        d, f = np.sqrt(start[k][part]), definition.disparities(start)[k][part]
        root = np.sqrt(case.weights[k][part]) / d
        design = (points[:, None] - points)[part] ** 2
        expected = nnls(design * root[:, None], (d**2 + 2 * d * (f - d)) * root)[0]
        found = fit.subject_weights_[k]
        assert_allclose(found / found.sum(), expected / expected.sum(), rtol=1e-8)
