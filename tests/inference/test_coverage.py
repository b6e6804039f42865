"""Critical values, against planted maps, exact distributions and real refits."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import pdist, squareform

from benchmarks.coverage import aligned_truth, profiles, proximities
from sklearn_alsos import ALSCAL
from sklearn_alsos.datasets import make_proximities
from sklearn_alsos.inference import bootstrap, jackknife
from sklearn_alsos.inference._bias import estimate_bias
from sklearn_alsos.inference._linearised import _resample
from sklearn_alsos.inference._normal_equations import Regression
from sklearn_alsos.inference._references import Hotelling, ResampledMean, Simulated
from sklearn_alsos.inference._replicates import Replicator
from sklearn_alsos.inference._study import Study
from tests.distance.planted import plant


def coverage(method, design, n_studies):
    """Return how often the regions cover, and how often Hotelling's limit would."""
    shares = []
    for seed in range(n_studies):
        estimator, data, truth = design(seed)
        regions = method(estimator, data)
        truth = aligned_truth(estimator, regions.points, truth)
        plain = replace(regions, _reference=None)
        shares.append([regions.contains(truth).mean(), plain.contains(truth).mean()])
    return np.mean(shares, axis=0)


def test_the_jackknife_covers_eight_points():
    found, plain = coverage(jackknife, proximities(8, n_init=1), 100)
    assert 0.93 <= found <= 0.97
    assert plain < 0.91


@pytest.mark.filterwarnings("ignore")
def test_the_bootstrap_covers_a_biased_map():
    design = proximities(10, 15, level="ordinal", n_init=1)
    # Eighty points are too few to tell 95% from 90%, but not from the plain limit.
    found, plain = coverage(partial(bootstrap, n_resamples=20), design, 8)
    assert found >= 0.9
    assert plain < 0.85


@pytest.mark.parametrize(
    "design",
    [proximities(10, 300, level="ordinal", n_init=1), profiles(100, "ordinal")],
    ids=["distances", "components"],
)
def test_the_bias_is_the_error_that_remains_with_very_many_subjects(design):
    estimator, data, truth = design(0)
    replicator = Replicator.of(Study.of(estimator, data))
    error = replicator.target - aligned_truth(estimator, replicator.target, truth)
    missed = error - estimate_bias(replicator, 0)
    assert np.linalg.norm(missed) < 0.5 * np.linalg.norm(error)


def test_exact_data_have_no_bias_and_no_room():
    exact = make_proximities(8, n_subjects=4, random_state=0).data
    regions = bootstrap(ALSCAL(metric="precomputed"), exact, n_resamples=10)
    assert regions.ellipses()["width"].max() < 1e-6


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "params",
    [
        {},
        {"loss": "stress"},
        {"level": "interval"},
        {"conditionality": "row"},
        {"model": "weighted"},
        {"model": "generalized"},
        {"model": "asymmetric"},
        {"model": "oblique"},
        {"minkowski_p": 3},
        {"minkowski_p": 1.5, "model": "weighted"},
        {"constraint": "linear"},
        {"constraint": "linear", "external_level": "nominal"},
        {"constraint": "diagonal", "external_level": "ordinal"},
    ],
    ids=str,
)
def test_the_linear_jackknife_is_the_real_one_for_small_errors(params, monkeypatch):
    model_name = params.get("model", "euclidean")
    n, m, step = 8, 3, 1e-3
    if model_name == "oblique":
        m, step = 6, 1e-4
    exact = make_proximities(n, n_subjects=m, model=model_name, random_state=2).data
    if "minkowski_p" in params:
        exact = plant(model_name, n, m, p=params["minkowski_p"]).data
        step = 1e-4
    known = None
    if "constraint" in params:
        n = 12
        known = np.column_stack(np.divmod(np.arange(n), 4)) ** 1.5
        exact = np.array([squareform(pdist(known))] * m)
        if "external_level" not in params:
            known = np.column_stack([known, np.cos(np.arange(n))])
    estimator = ALSCAL(metric="precomputed", n_init=1, eps=1e-10, **params)
    estimator.set_params(max_iter=5000)
    replicator = Replicator.of(Study.of(estimator, exact, known))
    model = replicator.model
    points = model.formula.points

    # The same errors go into the data and into the equations.
    generator = np.random.default_rng(0)
    cells = np.tri(n, k=-1, dtype=bool)
    if model_name == "asymmetric":
        cells |= cells.T
    noisy = exact.copy()
    size = model.formula.n_shared
    whole = np.zeros((size, size + 1))
    left_out = np.zeros((n, *whole.shape))
    for subject, matrix in enumerate(noisy):
        errors = np.zeros((n, n))
        errors[cells] = step * generator.normal(size=cells.sum())
        drawn = errors[cells]
        if model_name != "asymmetric":
            errors += errors.T
            drawn = squareform(errors)
        matrix += errors * np.sqrt(np.mean(matrix[cells] ** 2))
        disparities = model.estimator.disparities_[subject]
        own = Regression.of(model, disparities, subject, lambda _, e=drawn: e[:, None])
        whole += own.equations()
        own.add_without_each_object(left_out)

    monkeypatch.setattr("sklearn_alsos.inference._linearised._N_DRAWS", 1)
    factors = np.full(n, (n - 2) / (n - 1))
    shifts, covariances = _resample(
        model, whole, left_out, ~np.eye(n, dtype=bool), factors
    )
    real = jackknife(estimator, noisy, external=known)
    # The linear version has a size of its own.
    error = estimator._align(points, real.points) - points
    covariances *= np.abs(replicator.target).max() ** 2
    assert_allclose(shifts[0], error, atol=0.05 * np.abs(error).max())
    if params.get("conditionality") == "row":
        return  # Leaving out reweights the rows, which is linearised only on average.
    scale = np.abs(real.covariances).max()
    assert_allclose(covariances[0], real.covariances, atol=0.05 * scale)


def t_squared(errors, covariances):
    solved = np.linalg.solve(covariances, errors[..., None])[..., 0]
    return np.sum(errors * solved, axis=-1)


def normal_means(n_units, shape, generator):
    """Return the means of standard normal units in a plane, and their covariances."""
    units = generator.normal(size=(*shape, n_units, 2))
    gaps = units - units.mean(axis=-2, keepdims=True)
    return units.mean(axis=-2), gaps.swapaxes(-1, -2) @ gaps / (n_units * (n_units - 1))


@pytest.mark.parametrize("squared_bias", [0, 1.5])
def test_the_limit_of_a_resampled_mean_allows_for_resamples_and_bias(squared_bias):
    generator = np.random.default_rng(0)
    limits = ResampledMean(np.array([12, 6]), 10, squared_bias).quantile(0.9, [0, 1])
    for n_units, limit in zip((12, 6), limits, strict=True):
        means, covariances = normal_means(n_units, (20_000,), generator)
        roots = np.linalg.cholesky(covariances)
        estimated = (
            roots
            @ (10 * normal_means(10, (20_000,), generator)[1])
            @ roots.swapaxes(1, 2)
        )
        squares = t_squared(means + np.sqrt(squared_bias / n_units), estimated)
        assert np.mean(squares <= limit) == pytest.approx(0.9, abs=0.007)


@pytest.mark.parametrize("confidence", [0.5, 0.95, 0.999999])
def test_simulated_normal_means_give_hotellings_limit(confidence):
    errors, covariances = normal_means(9, (1000, 60), np.random.default_rng(0))
    limits = Simulated(errors, covariances, Hotelling(9)).quantile(confidence, [0, 1])
    expected = Hotelling(9).quantile(confidence, [0, 1])
    assert np.median(limits) == pytest.approx(expected, rel=0.06)


@pytest.mark.parametrize("unit", [1e-100, 1e100])
def test_regions_do_not_depend_on_the_unit(unit):
    data = make_proximities(8, noise=0.2, random_state=0).data
    estimator = ALSCAL(metric="precomputed", n_init=1, eps=1e-12)
    found = jackknife(estimator, unit * data).ellipses()["width"]
    expected = jackknife(estimator, data).ellipses()["width"]
    assert_allclose(found / unit, expected, rtol=1e-3)


def test_a_design_too_large_to_simulate_gets_hotellings_limit():
    data = make_proximities(105, noise=0.2, random_state=0).data
    regions = jackknife(ALSCAL(metric="precomputed", n_init=1), data)
    assert regions.ellipses().equals(replace(regions, _reference=None).ellipses())
