"""``transform`` of new subjects: their own loss is least, at the usual size."""

from copy import copy

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize, nnls
from scipy.spatial.distance import pdist

from tests.distance.definitions import (
    Definition,
    mean_squared_distances,
    parameters,
    squared_distances,
    stacked,
)
from tests.distance.planted import alscal, fitted, plant


def by_subjects(case):
    return copy(case.fit).set_params(samples="subjects")


def squares_under(fit, weights):
    return squared_distances(1, **parameters(fit) | {"subject_weights": weights[None]})


@pytest.mark.parametrize(
    "name",
    [
        "weighted-ratio",
        "weighted-ratio-row-similarity",
        "weighted-ordinal-stress",
        "weighted-ordinal-continuous-formula2-similarity",
        "asymmetric_weighted-ordinal-stress",
        "unfolding-weighted-ratio-matrix",
    ],
)
def test_a_new_subject_reaches_its_minimum_at_the_usual_size(name):
    """The training matrices serve: without cell weights, their minima differ."""
    case = fitted(name)
    fit = by_subjects(case)
    found = fit.transform(case.data[1:3])
    for weights, matrix in zip(found, case.data[1:3], strict=True):
        definition = Definition(fit, matrix)

        def loss(logs, definition=definition):
            return definition.loss(squares_under(fit, np.exp([0, *logs]))) ** 2

        best = minimize(loss, np.zeros(len(weights) - 1)).fun
        assert loss(np.log(weights[1:] / weights[0])) < best + 1e-8
        if definition.level == "ratio":
            used, power = definition.used, definition.power
            model = squares_under(fit, weights)[used] ** (power / 2)
            assert model @ definition.oriented[used] ** power == pytest.approx(
                model @ model
            )
    if fit.level != "ratio":
        fit.subject_weights_ = found
        assert_allclose(mean_squared_distances(fit), 1)


def test_unconditional_subjects_go_through_the_training_transformation():
    case = fitted("weighted-interval-unconditional")
    observed, points = case.definition.observed, case.fit.embedding_
    line = np.polyfit(case.data[observed], case.disparities[observed], 1)
    new = case.data[:2] * np.array([1.5, 1.1])[:, None, None]
    for k, weights in enumerate(by_subjects(case).transform(new)):
        design = (points[:, None] - points)[observed[k]] ** 2
        expected = nnls(design, np.polyval(line, new[k][observed[k]]) ** 2)[0]
        assert_allclose(weights, expected, rtol=1e-5)


@pytest.mark.parametrize("conditionality", ["matrix", "unconditional"])
@pytest.mark.parametrize("loss", ["sstress", "stress"])
@pytest.mark.parametrize("model", ["weighted", "generalized"])
def test_planted_subjects_come_back_with_their_missing_cells(
    model, loss, conditionality
):
    case = plant(model, m=5, r=3, missing=0.2)
    fit = alscal(3, model=model, loss=loss, conditionality=conditionality)
    fit.set_params(init=case.truth["embedding"], fixed="embedding", samples="subjects")
    fit.fit(case.data[:3], cell_weight=case.weights[:3])
    if model == "weighted":
        expected = case.truth["subject_weights"]
    else:
        expected = np.linalg.eigvalsh(case.truth["subject_metrics"])[:, ::-1]
    assert_allclose(fit.transform(case.data[3:]), expected[3:], rtol=1e-4)
    assert_allclose(fit.predict(case.data[3:]), case.distances[3:], atol=1e-3)


@pytest.mark.parametrize("positive", [True, False])
def test_a_new_subjects_weight_is_negative_only_on_request(positive):
    case = plant("weighted", m=3)
    points = case.truth["embedding"]
    squared = squared_distances(1, points, subject_weights=np.array([[1, -0.02]]))
    new = np.sqrt(np.where(squared >= 0, squared, np.nan))
    fit = alscal(model="weighted", samples="subjects", positive_weights=positive)
    fit.set_params(init=points, fixed="embedding").fit(case.data)
    found = fit.transform(new)[0]
    assert found[1] / found[0] == pytest.approx(0 if positive else -0.02, abs=1e-5)


def test_a_new_subject_uses_as_few_directions_as_the_others():
    data = plant("generalized", m=5, r=3, noise=0.05).data
    fit = alscal(3, model="generalized", n_directions=2, samples="subjects", eps=1e-9)
    found = fit.fit(data).transform(data)
    assert (found[:, 2] == 0).all()
    assert_allclose(found, fit.subject_weights_, rtol=2e-3)


def test_continuous_nominal_subjects_are_untied_as_in_the_fit():
    data = plant("weighted", m=3, noise=0.2, categories=6).data
    fit = alscal(model="weighted", level="nominal", process="continuous", eps=1e-9)
    fit.set_params(samples="subjects").fit(data)
    assert_allclose(fit.transform(data), fit.subject_weights_, atol=5e-3)


def test_in_the_euclidean_model_a_new_subject_has_only_a_scale():
    case = fitted("ratio-replicated")
    new = 7 * np.sqrt(case.squared[:2]) * np.array([1, 5])[:, None, None]
    assert (by_subjects(case).transform(new) == 1).all()
    assert_allclose(stacked(by_subjects(case).predict(new)), new, atol=1e-9)


@pytest.mark.parametrize("level", ["interval", "ordinal"])
def test_training_subjects_get_their_weights_when_objects_have_weights_too(level):
    data = plant("asymmetric_weighted", m=4, noise=0.2).data
    model = alscal(model="asymmetric_weighted", level=level, samples="subjects")
    weights = model.fit_transform(data)
    assert_allclose(model.transform(data), weights, atol=1e-3)
    sizes = [np.mean(pdist(model.embedding_ * np.sqrt(own)) ** 2) for own in weights]
    assert_allclose(sizes, 1)
