"""The starts, seen through the first entry of ``sstress_history_``."""

from itertools import permutations

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist, pdist, squareform
from scipy.stats import rankdata

from tests.distance.definitions import (
    Definition,
    principal_points,
    scalar_products,
    squared_distances,
    stacked,
)
from tests.distance.planted import alscal, plant, symmetric, unfolding

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
EXACT = 2e-7


def first_loss(estimator, data, weights=None):
    estimator.set_params(max_iter=1).fit(data, cell_weight=weights)
    return estimator.sstress_history_[0]


def classical(matrices, r=2, conditional=True):
    """Return the squared distances of Torgerson's map of complete matrices."""
    products = scalar_products(stacked(matrices) ** 2)
    if conditional:
        products /= np.linalg.norm(products, axis=(1, 2), keepdims=True)
    return squared_distances(len(products), principal_points(products.mean(axis=0), r))


def least_constant(matrix):
    """Return what must be added for no value or detour to fall below 0."""
    detours = [
        matrix[i, j] + matrix[i, k] - matrix[j, k]
        for i, j, k in permutations(range(len(matrix)), 3)
    ]
    return -np.nanmin([*detours, *squareform(matrix, checks=False)])


def between_bounds(matrix):
    filled = matrix.copy()
    for i, j in np.argwhere(np.isnan(matrix)):
        sums, gaps = matrix[i] + matrix[j], np.abs(matrix[i] - matrix[j])
        if np.isnan(sums).all():
            filled[i, j] = np.nanmean(squareform(matrix, checks=False))
        else:
            filled[i, j] = (np.nanmin(sums) + np.nanmax(gaps)) / 2
    return filled


def lattice(rows, columns):
    """Return the distances in a grid, where many triples lie on a line."""
    return squareform(pdist(np.argwhere(np.ones((rows, columns))) * [3.0, 2.0]))


@pytest.mark.parametrize("solver", ["auto", "als"])
@pytest.mark.parametrize("conditionality", ["matrix", "unconditional", "row"])
@pytest.mark.parametrize("model", ["euclidean", "weighted", "generalized"])
def test_error_free_ratio_data_start_at_the_solution(model, conditionality, solver):
    case = plant(model, m=4, r=3)
    fit = alscal(3, model=model, conditionality=conditionality, solver=solver)
    assert first_loss(fit, case.data, case.weights) < EXACT


@pytest.mark.parametrize("loss", ["sstress", "stress"])
@pytest.mark.parametrize("metric", ["precomputed", "euclidean"])
@pytest.mark.parametrize(("n", "n_features"), [(12, 5), (12, 20), (330, 5)])
def test_one_ratio_matrix_starts_at_classical_scaling(n, n_features, metric, loss):
    rng = np.random.default_rng(0)
    features = 9 + rng.normal(size=(n, n_features)) * 0.7 ** np.arange(n_features)
    data = squareform(pdist(features))
    fit = alscal(3, metric=metric, loss=loss)
    found = first_loss(fit, data if metric == "precomputed" else features)
    assert found == pytest.approx(Definition(fit, data).loss(classical(data, 3)))


@pytest.mark.parametrize("conditionality", ["matrix", "unconditional"])
def test_subjects_count_alike_unless_they_share_a_scale(conditionality):
    case = plant("weighted", m=3, noise=0.15, directed=True)
    data = case.data * np.array([1, 2, 0.5])[:, None, None]
    fit = alscal(conditionality=conditionality)
    averaged = (data + data.transpose(0, 2, 1)) / 2
    start = classical(averaged, conditional=conditionality == "matrix")
    expected = Definition(fit, data, case.weights).loss(start)
    assert first_loss(fit, data, case.weights) == pytest.approx(expected)


@pytest.mark.parametrize("solver", ["auto", "als"])
@pytest.mark.parametrize("conditionality", ["matrix", "unconditional"])
def test_interval_data_get_the_least_constant_that_makes_them_metric(
    conditionality, solver
):
    data = plant(m=2, noise=0.1).data + np.array([20, 22])[:, None, None]
    np.einsum("kii->ki", data)[:] = 0
    constants = np.array([least_constant(matrix) for matrix in data])
    if conditionality == "unconditional":
        constants[:] = constants.max()
    shifted = data + constants[:, None, None] * (1 - np.eye(12))
    fit = alscal(level="interval", conditionality=conditionality, solver=solver)
    start = classical(shifted, conditional=conditionality == "matrix")
    assert first_loss(fit, data) == pytest.approx(Definition(fit, data).loss(start))


@pytest.mark.parametrize("similarity", [False, True])
@pytest.mark.parametrize("constant", [-1.5, 40])
@pytest.mark.parametrize(("shape", "m"), [((3, 4), 1), ((10, 13), 1), ((8, 8), 34)])
def test_three_points_on_a_line_give_the_exact_constant(shape, m, constant, similarity):
    scales = np.linspace(1, 3, m)[:, None, None]
    data = (lattice(*shape) * scales + constant) * (-1 if similarity else 1)
    np.einsum("kii->ki", data)[:] = np.nan
    assert first_loss(alscal(level="interval", similarity=similarity), data) < 1e-6


def test_rows_with_scales_of_their_own_start_from_their_ranks():
    case = plant(n=30)
    data = case.distances * np.random.default_rng(0).choice([1, 100], (30, 1))
    fit = alscal(conditionality="row")
    start = first_loss(fit, data)
    ranks = (rankdata(data, axis=1) - 1) ** (2 / 3)
    by_ranks = Definition(fit, data).loss(classical((ranks + ranks.T) / 2))
    assert start == pytest.approx(by_ranks, abs=0.02)


def test_features_of_lower_rank_than_the_map_start_exactly():
    features = np.random.default_rng(0).normal(size=(300, 3)) * [3, 0, 0]
    assert first_loss(alscal(3, metric="euclidean"), features) < EXACT


def test_only_interval_subjects_start_with_a_constant():
    data = plant(m=2, noise=0.1).data + 5 * (1 - np.eye(12))
    shifted = data.copy()
    shifted[1] += least_constant(data[1]) * (1 - np.eye(12))
    start = classical(shifted)[:1]
    losses = [
        Definition(alscal(level=level), matrix).loss(start) ** 2
        for level, matrix in zip(["ratio", "interval"], data, strict=True)
    ]
    found = first_loss(alscal(level=["ratio", "interval"]), data)
    assert found == pytest.approx(np.sqrt(np.mean(losses)))


@pytest.mark.parametrize(("missing", "m"), [(0.15, 1), (0.6, 1), (0.55, 3)])
def test_the_published_start_puts_gaps_between_their_bounds(missing, m):
    data = plant(n=20, m=m, noise=0.1, missing=missing).data
    fit = alscal(solver="als")
    start = classical([between_bounds(matrix) for matrix in stacked(data)])
    assert first_loss(fit, data) == pytest.approx(Definition(fit, data).loss(start))


@pytest.mark.parametrize(("noise", "rescaled"), [(0.1, False), (0.3, True)])
def test_the_published_start_scales_the_data_once_if_it_is_poor(noise, rescaled):
    data = plant(n=14, noise=noise, r=3).data ** 12
    fit = alscal(level="ordinal", solver="als")
    definition = Definition(fit, data)
    start = classical(data + least_constant(data) * (1 - np.eye(14)))
    assert (definition.loss(start) >= 0.5) == rescaled
    if rescaled:
        start = classical(np.nan_to_num(definition.disparities(start)))
    assert first_loss(fit, data) == pytest.approx(definition.loss(start))


@pytest.mark.parametrize("far", [False, True])
def test_gaps_start_from_bounds_or_paths_whichever_fits_better(far):
    case = plant(n=30, missing=0.1, noise=0.02)
    data = np.where(case.distances > 5, np.nan, case.data) if far else case.data
    definition = Definition(alscal(), data)
    filled = definition.loss(classical(between_bounds(data)))
    paths = definition.loss(classical(shortest_path(np.nan_to_num(data))))
    assert (paths < filled) == far
    assert first_loss(alscal(), data) == pytest.approx(min(paths, filled))


def test_a_gap_whose_bounds_meet_is_filled_exactly_among_many_objects():
    line = np.sort(np.random.default_rng(0).uniform(0, 9, 320))[:, None]
    data = cdist(line, line)
    data[100:140, 200:260] = data[200:260, 100:140] = np.nan
    assert first_loss(alscal(1, solver="als"), data) < EXACT


@pytest.mark.parametrize("m", [1, 2])
@pytest.mark.parametrize("n", [40, 330])
def test_neighbours_on_a_line_start_exactly_by_shortest_paths(n, m):
    rng = np.random.default_rng(0)
    line = np.sort(rng.uniform(0, 9, n))[:, None]
    near = np.abs(np.arange(n)[:, None] - np.arange(n)) <= 4
    data = np.array([np.where(near, cdist(line, line), np.nan)] * m)
    if m > 1:
        data[1][symmetric(rng.random((n, n)) < 0.3)] = np.nan
    order = rng.permutation(n)
    fit = alscal(1, conditionality="unconditional")
    assert first_loss(fit, data[:, order][:, :, order]) < 1e-6


def test_landmarks_of_a_sparse_graph_span_all_its_dimensions():
    """Objects share a few sites, whose first objects are all compared."""
    rng = np.random.default_rng(0)
    site = np.arange(320) % 16
    points = (rng.normal(size=(16, 3)) * [5, 3, 2])[site]
    first = np.arange(320) < 16
    seen = (site[:, None] == site) | np.outer(first, first)
    seen |= symmetric(rng.random((320, 320)) < 0.02)
    assert first_loss(alscal(3), np.where(seen, cdist(points, points), np.nan)) < 1e-6


@pytest.mark.parametrize("level", ["ratio", "ordinal"])
@pytest.mark.parametrize("metric", ["precomputed", "euclidean"])
def test_a_sample_of_pairs_starts_exactly_from_landmarks(metric, level):
    case = plant(n=330, r=3)
    data = case.data if metric == "precomputed" else case.truth["embedding"]
    fit = alscal(3, metric=metric, level=level, max_pairs=4000)
    assert first_loss(fit, data) < EXACT


def by_ranks(data):
    """Distances in a plane grow with about the 2/3 power of their ranks."""
    ranks = rankdata(squareform(data, checks=False)) - 0.5
    return classical(squareform(ranks ** (2 / 3)))


@pytest.mark.parametrize("shape", [(4, 5), (17, 19)])
def test_ordinal_data_start_from_their_values_where_those_are_straight(shape):
    data = lattice(*shape).round(9)
    shifted = data + 7 * (data > 0)
    assert first_loss(alscal(level="ordinal"), shifted) < 1e-6


def test_many_ordinal_features_start_from_their_principal_components():
    points = plant(n=310).truth["embedding"]
    assert first_loss(alscal(level="ordinal", metric="euclidean"), points) < EXACT


@pytest.mark.parametrize("similarity", [False, True])
@pytest.mark.parametrize("n", [20, 310])
def test_ordinal_data_start_from_their_ranks_where_values_are_bent(n, similarity):
    data = np.expm1(plant(n=n, noise=0.05).data.round(1))
    expected = Definition(alscal(level="ordinal"), data).loss(by_ranks(data))
    fit = alscal(level="ordinal", similarity=similarity)
    assert first_loss(fit, -data if similarity else data) == pytest.approx(expected)


@pytest.mark.parametrize("r", [1, 2, 3])
@pytest.mark.parametrize("conditionality", ["row", "matrix"])
def test_an_error_free_rectangle_starts_at_the_solution(conditionality, r):
    case = plant(n=16, columns=11, r=r)
    case.truth["embedding"] += 3
    data = cdist(case.truth["embedding"], case.truth["column_embedding"])
    fit = unfolding(r, level="ratio", conditionality=conditionality)
    assert first_loss(fit, data, case.weights) < EXACT


def test_rectangles_fill_each_others_gaps():
    case = plant(n=16, columns=11, m=3, missing=0.1)
    fit = unfolding(level="ratio", conditionality="unconditional")
    assert first_loss(fit, case.data) < EXACT


@pytest.mark.parametrize("seed", [7, 19])
def test_the_axes_of_the_asymmetric_model_are_found_by_turning_the_start(seed):
    truth = plant("asymmetric", n=10, seed=seed).truth
    truth["embedding"] *= [1, 1.75]
    truth["object_weights"] **= 4
    data = np.sqrt(squared_distances(1, **truth))[0]
    unturned = principal_points(scalar_products((data + data.T) ** 2), 2)
    assert alscal(model="asymmetric", eps=1e-4, init=unturned).fit(data).sstress_ > 0.1
    assert alscal(model="asymmetric", eps=1e-4).fit(data).sstress_ < 1e-3


def test_error_free_data_of_the_asymmetric_weighted_model_are_fitted():
    data = plant("asymmetric_weighted", n=9, m=3).data
    assert alscal(model="asymmetric_weighted", eps=1e-6).fit(data).sstress_ < 1e-3


@pytest.mark.parametrize(("categories", "n"), [(3, 25), (5, 25), (16, 30), (6, 310)])
def test_shuffled_categories_reach_the_fit_of_ordered_ones(categories, n):
    data = plant(n=n, categories=categories, noise=0.05).data
    labels = np.append(0, np.random.default_rng(1).permutation(categories))
    ordered = alscal(level="ordinal", eps=1e-5).fit(data)
    shuffled = alscal(level="nominal", eps=1e-5).fit(labels[data.astype(int)])
    assert shuffled.sstress_ < ordered.sstress_ + 1e-3
    assert_allclose(pdist(shuffled.embedding_), pdist(ordered.embedding_), atol=0.05)
