"""Each attribute of ALSCAL and Unfolding, recomputed from its definition."""

from copy import copy

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import pdist, squareform

from sklearn_alsos import ALSCAL
from tests.distance.definitions import (
    Definition,
    centred,
    correlation,
    fitted_squares,
    mean_squared_distances,
    power_of,
    stacked,
)
from tests.distance.planted import CASES, alscal, cases, fitted, plant

RATIO = cases("ratio") + cases("plain")


def all_points(fit):
    columns = getattr(fit, "column_embedding_", fit.embedding_[:0])
    return np.vstack([fit.embedding_, columns])


@pytest.mark.parametrize("name", CASES)
def test_the_history_falls_to_the_loss_of_the_map(name):
    case = fitted(name)
    history = case.fit.sstress_history_
    assert history[-1] == pytest.approx(case.definition.loss(case.squared), rel=1e-8)
    assert (np.diff(history) <= 0).all()
    assert len(history) == case.fit.n_iter_ + 1


@pytest.mark.parametrize("name", CASES)
def test_sstress_is_sstress_whatever_was_minimised(name):
    case = fitted(name)
    expected = case.definition.loss(case.squared, power=2, penalised=False)
    assert case.fit.sstress_ == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("name", CASES)
def test_disparities_are_the_stretched_best_transformation(name):
    case = fitted(name)
    expected = case.disparities.copy()
    if case.definition.square:
        np.einsum("kii->ki", expected)[:] = 0
    assert case.fit.disparities_.shape == case.data.shape
    assert_allclose(stacked(case.fit.disparities_), expected, rtol=1e-6)


@pytest.mark.parametrize("name", cases(without=["formula2", "unfolding"]))
def test_dividing_by_the_disparities_gives_the_same_loss(name):
    case = fitted(name)
    power = case.definition.power
    losses = case.definition.each(
        lambda f, e, w: w @ (f - e) ** 2 / (w @ f**2),
        stacked(case.fit.disparities_) ** power,
        case.squared ** (power / 2),
    )
    assert np.sqrt(losses.mean()) == pytest.approx(case.fit.sstress_history_[-1])


@pytest.mark.parametrize("name", cases("formula2", "ordinal", without=["continuous"]))
def test_under_formula_2_the_disparities_variance_gives_the_same_loss(name):
    case = fitted(name)
    losses = case.definition.each(
        lambda f, e, w: w @ (f - e) ** 2 / (w @ centred(f, w) ** 2),
        case.fit.disparities_**2,
        case.squared,
    )
    # Disparities that the stretch would make negative stay at 0.
    assert np.sqrt(losses.mean()) == pytest.approx(case.fit.sstress_, rel=1e-2)


@pytest.mark.parametrize("name", CASES)
def test_rsq_is_the_mean_squared_correlation(name):
    case = fitted(name)
    each = case.definition.each(correlation, case.disparities, np.sqrt(case.squared))
    assert case.fit.rsq_ == pytest.approx(np.mean(each**2), rel=1e-7)


@pytest.mark.parametrize(
    "name", sorted(set(cases(without=["unfolding"])) - {"nominal-continuous"})
)
def test_kruskals_stress_raw_and_normalised(name):
    case = fitted(name)
    definition, distances = case.definition, np.sqrt(case.squared)
    own_weights = case.fit.model in ("weighted", "generalized", "oblique")
    one_scale = len(definition.partitions) == 1 or (
        own_weights and definition.conditionality != "row"
    )
    # Only the weights' ratios count: the largest stands for 1.
    weights = definition.weights / definition.weights[definition.used].max()
    raw = total = 0
    for part in definition.partitions:
        goal = definition.transformed(part, distances[part], power=1)
        if definition.level == "ratio" and one_scale:
            goal = definition.oriented[part]
        raw += weights[part] @ (distances[part] - goal) ** 2
        total += weights[part] @ distances[part] ** 2
    expected = {False: raw, True: np.sqrt(raw / total)}
    expected["auto"] = expected[definition.level != "ratio"]
    for setting, value in expected.items():
        fit = copy(case.fit).set_params(normalized_stress=setting)
        assert fit.stress_ == pytest.approx(value, rel=1e-7)


@pytest.mark.parametrize("name", cases(without=["unfolding"]))
def test_the_dissimilarity_matrix_is_the_data(name):
    case = fitted(name)
    assert_array_equal(case.fit.dissimilarity_matrix_, case.data)


@pytest.mark.parametrize("name", cases(without=["continuous"]))
def test_the_scaler_turns_the_data_into_the_disparities(name):
    case = fitted(name)
    observed = case.definition.observed
    found = stacked(case.fit.scaler_.transform(case.data))
    assert_allclose(found[observed], case.disparities[observed], rtol=1e-6)


@pytest.mark.parametrize("name", cases("continuous", without=["unfolding"]))
def test_the_scaler_gives_untied_categories_their_mean_disparity(name):
    case = fitted(name)
    definition = case.definition
    found = stacked(case.fit.scaler_.transform(case.data))
    for part in definition.partitions:
        for category in np.unique(definition.data[part]):
            own = part & (definition.data == category)
            mean = np.average(case.disparities[own], weights=definition.weights[own])
            assert_allclose(found[own], mean, rtol=1e-6)


@pytest.mark.parametrize("name", CASES)
def test_the_map_is_centred_ordered_and_signed(name):
    fit = fitted(name).fit
    points = all_points(fit)
    assert_allclose(points.mean(axis=0), 0, atol=1e-10)
    assert (np.diff(points.var(axis=0)) < 0).all()
    assert_array_equal(points.max(axis=0), np.abs(points).max(axis=0))
    if fit.model in ("euclidean", "generalized") and power_of(fit) == 2:
        assert_allclose(np.corrcoef(points.T), np.eye(fit.n_components), atol=1e-10)


@pytest.mark.parametrize("name", cases(without=["unfolding"]))
def test_weights_average_one_and_make_up_the_metrics(name):
    fit = fitted(name).fit
    identity = np.eye(fit.n_components)
    axes, weights = fit.subject_rotations_, fit.subject_weights_
    assert_allclose(fit.object_weights_.mean(axis=0), 1)
    stretches = weights ** (1 / power_of(fit))
    own = axes * stretches[:, None]
    rebuilt = own @ fit.axis_cosines_ @ own.transpose(0, 2, 1)
    assert_allclose(rebuilt, fit.subject_metrics_, atol=1e-10)
    if fit.model == "generalized":
        assert_allclose(fit.subject_metrics_.mean(axis=0), identity, atol=1e-10)
        assert_allclose(axes @ axes.transpose(0, 2, 1) - identity, 0, atol=1e-10)
        assert (np.diff(weights) < 0).all()
        assert_array_equal(axes.max(axis=1), np.abs(axes).max(axis=1))
    else:
        assert_allclose(weights.mean(axis=0), 1)
        assert (axes == identity).all()
    if not fit.model.startswith("asymmetric"):
        assert (fit.object_weights_ == 1).all()


@pytest.mark.parametrize("name", RATIO)
def test_ratio_data_give_their_units(name):
    """No multiple of the distances is nearer to the data than they are."""
    case = fitted(name)
    definition = case.definition
    model = case.squared ** (definition.power / 2)
    weighted = np.where(definition.used, definition.weights * model, 0)
    separate = case.fit.model in ("weighted", "generalized", "oblique")
    separate &= definition.conditionality != "unconditional"
    axes = (1, 2) if separate else None
    inner = np.nansum(weighted * definition.oriented**definition.power, axis=axes)
    assert_allclose(inner, np.sum(weighted * model, axis=axes), rtol=1e-9)


@pytest.mark.parametrize("name", cases(without=["ratio", "plain"]))
def test_other_levels_give_a_mean_squared_distance_of_one(name):
    fit = fitted(name).fit
    sizes = mean_squared_distances(fit)
    if fit.conditionality == "unconditional" or fit.model == "asymmetric_weighted":
        sizes = sizes.mean()
    assert_allclose(sizes, 1, rtol=1e-9)


def test_rows_with_scales_of_their_own_get_weights_of_one_size():
    case = plant("asymmetric")
    fit = alscal(model="asymmetric", conditionality="row", init=case.truth)
    fit.fit(case.data * np.arange(1, 13)[:, None])
    sizes = fit.object_weights_.mean(axis=1)
    assert_allclose(sizes, 1, atol=0.02)


@pytest.mark.parametrize("loss", ["sstress", "stress"])
@pytest.mark.parametrize("n", [15, 270])
def test_figures_of_features_are_those_of_their_distances(n, loss):
    features = 40 + np.random.default_rng(0).normal(size=(n, 4)) * [9, 6, 3, 2]
    data = squareform(pdist(features))
    fit = ALSCAL(loss=loss).fit(features)
    definition, distances = Definition(fit, data), pdist(fit.embedding_)
    squared = fitted_squares(fit)
    assert fit.sstress_history_[-1] == pytest.approx(definition.loss(squared))
    assert fit.sstress_ == pytest.approx(definition.loss(squared, power=2))
    assert fit.stress_ == pytest.approx(np.sum((distances - pdist(features)) ** 2))
    assert fit.rsq_ == pytest.approx(np.corrcoef(distances, pdist(features))[0, 1] ** 2)
    assert_allclose(fit.dissimilarity_matrix_, data, atol=1e-9)
    assert_allclose(fit.disparities_, data, atol=1e-9)


@pytest.mark.parametrize("loss", ["sstress", "stress"])
@pytest.mark.parametrize("metric", ["euclidean", "precomputed"])
@pytest.mark.parametrize("n", [15, 270])
def test_a_tiny_loss_keeps_its_digits(n, metric, loss):
    features = np.random.default_rng(0).normal(size=(n, 3)) * [9, 6, 1e-3]
    data = squareform(pdist(features))
    fit = ALSCAL(loss=loss, metric=metric)
    fit.fit(data if metric == "precomputed" else features)
    expected = Definition(fit, data).loss(fitted_squares(fit))
    assert fit.sstress_history_[-1] == pytest.approx(expected, rel=1e-4)
    assert (np.diff(fit.sstress_history_) <= 0).all()


def test_each_subject_may_have_a_level_of_its_own():
    levels = ["ratio", "ordinal", "interval", "nominal"]
    case = plant("weighted", m=4, noise=0.1, missing=0.1, categories=8)
    fit = alscal(model="weighted", level=levels, eps=1e-5)
    fit.fit(case.data, cell_weight=case.weights)
    losses = []
    for k, level in enumerate(levels):
        definition = Definition(alscal(level=level), case.data[k], case.weights[k])
        squared = fitted_squares(fit)[[k]]
        losses.append(definition.loss(squared) ** 2)
        assert_allclose(
            fit.disparities_[[k]][definition.observed],
            definition.disparities(squared)[definition.observed],
            rtol=1e-6,
        )
    assert fit.sstress_ == pytest.approx(np.sqrt(np.mean(losses)))


@pytest.mark.parametrize("level", ["ratio", "ordinal"])
def test_the_figures_of_sampled_pairs_describe_the_sample(level):
    data = plant(n=30, noise=0.1).data
    fit = alscal(level=level, max_pairs=200).fit(data)
    sample = np.where(np.isnan(fit.disparities_), np.nan, data)
    definition = Definition(fit, sample)
    assert 180 <= definition.used.sum() <= 200
    assert fit.sstress_ == pytest.approx(definition.loss(fitted_squares(fit)))
