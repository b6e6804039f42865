"""What must not change a fit: order, units, labels of categories, idle weights."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone

from sklearn_alsos import SUMSCAL
from tests.distance.definitions import fitted_squares
from tests.distance.planted import alscal, plant, unfolding

WEIGHTED = {"model": "weighted", "m": 3}
RECTANGLE = {"n": 14, "columns": 9}
RATINGS = {"categories": 9}
#: An estimator, and the design of its data.
FITS = {
    "ratio": (alscal(), {}),
    "stress": (alscal(loss="stress"), {}),
    "replicated": (alscal(level="interval", formula=2), {"m": 2}),
    "rows": (alscal(conditionality="row"), {"directed": True}),
    "weighted": (alscal(model="weighted", level="ordinal"), WEIGHTED | RATINGS),
    "generalized": (
        alscal(model="generalized", conditionality="unconditional"),
        {"model": "generalized", "m": 3},
    ),
    "published": (alscal(level="ordinal", solver="als", eps=1e-4), RATINGS),
    "sumscal": (SUMSCAL(), WEIGHTED),
    "sumscal-interval": (SUMSCAL(level="interval", refine=True), WEIGHTED),
    "sumscal-ordinal": (SUMSCAL(level="ordinal", eps=1e-4), WEIGHTED | RATINGS),
    "unfolding": (unfolding(max_iter=400), RECTANGLE | RATINGS),
}
every_fit = pytest.mark.parametrize("name", FITS)
with_and_without_gaps = pytest.mark.parametrize("gaps", [False, True])


def example(name, gaps=True):
    estimator, design = FITS[name]
    case = plant(**design, noise=0.12, missing=0.08 * gaps)
    return estimator, case.data, case.weights if gaps else None


def refit(estimator, data, weights=None):
    return clone(estimator).fit(data, cell_weight=weights)


@cache
def original(name, *, gaps):
    """Return the fit to an example as it stands."""
    return refit(*example(name, gaps))


def assert_same_fit(first, second, factor=1, atol=2e-5):
    assert second.sstress_ == pytest.approx(first.sstress_, abs=atol / 10)
    assert second.rsq_ == pytest.approx(first.rsq_, abs=atol)
    size = first.embedding_.std()
    assert_allclose(second.embedding_ / factor, first.embedding_, atol=atol * size)
    assert_allclose(second.subject_weights_, first.subject_weights_, atol=atol)


@pytest.mark.parametrize("name", sorted(set(FITS) - {"published"}))
@with_and_without_gaps
def test_the_order_of_objects_and_subjects(name, gaps):
    """The published algorithm is left out, as it moves the points in their order."""
    estimator, data, weights = example(name, gaps)
    rng = np.random.default_rng(0)
    order = [rng.permutation(size) for size in data.shape]
    if name != "unfolding":
        order[-1] = order[-2]
    if data.ndim == 3:
        order[0] = np.roll(np.arange(len(data)), 1)
    cells = np.ix_(*order)
    first = original(name, gaps=gaps)
    second = refit(estimator, data[cells], weights[cells] if gaps else None)
    assert second.sstress_ == pytest.approx(first.sstress_, abs=2e-6)
    size = first.embedding_.std()
    assert_allclose(second.embedding_, first.embedding_[order[-2]], atol=2e-5 * size)
    subjects = order[0] if data.ndim == 3 else [0]
    assert_allclose(
        second.subject_weights_, first.subject_weights_[subjects], atol=2e-5
    )


@every_fit
@pytest.mark.parametrize(("unit", "gaps"), [(3e-40, False), (7e40, True)])
def test_the_unit_of_the_data(name, unit, gaps):
    estimator, data, weights = example(name, gaps)
    first = original(name, gaps=gaps)
    second = refit(estimator, data * unit, weights)
    in_data_units = estimator.level == "auto"
    assert_same_fit(first, second, unit if in_data_units else 1)
    assert_allclose(second.predict() / unit, first.predict(), atol=1e-2)


@pytest.mark.parametrize(
    "name",
    ["replicated", "rows", "weighted", "sumscal", "sumscal-interval", "unfolding"],
)
@with_and_without_gaps
def test_the_unit_of_each_partition(name, gaps):
    estimator, data, weights = example(name, gaps)
    units = np.geomspace(0.2, 9, len(data)).reshape(-1, *[1] * (data.ndim - 1))
    first = original(name, gaps=gaps)
    second = refit(estimator, data * units, weights)
    factor = second.embedding_.std() / first.embedding_.std() if name == "rows" else 1
    assert_same_fit(first, second, factor)


def test_at_ratio_level_a_subjects_unit_goes_into_its_weights():
    _, data, weights = example("sumscal")
    units = np.array([0.3, 1, 4])[:, None, None]
    first = refit(alscal(model="weighted"), data, weights)
    second = refit(alscal(model="weighted"), data * units, weights)
    assert_allclose(fitted_squares(second), fitted_squares(first) * units**2, rtol=1e-4)


def test_unconditional_data_do_depend_on_each_subjects_unit():
    estimator, data, weights = example("replicated")
    estimator = clone(estimator).set_params(conditionality="unconditional")
    first = refit(estimator, data, weights)
    second = refit(estimator, data * np.array([1, 3])[:, None, None], weights)
    assert second.sstress_ > 1.5 * first.sstress_


@pytest.mark.parametrize("name", ["replicated", "sumscal-interval"])
@with_and_without_gaps
def test_the_origin_at_interval_level(name, gaps):
    estimator, data, weights = example(name, gaps)
    origins = np.array([-50, 8, 300])[: len(data), None, None]
    shifted = data + origins * (1 - np.eye(12))
    np.einsum("kii->ki", shifted)[:] = np.nan
    assert_same_fit(refit(estimator, data, weights), refit(estimator, shifted, weights))


@pytest.mark.parametrize("process", ["discrete", "continuous"])
@pytest.mark.parametrize("name", ["weighted", "unfolding"])
def test_an_increasing_transformation_at_ordinal_level(name, process):
    estimator, data, weights = example(name)
    estimator = clone(estimator).set_params(process=process)
    first = refit(estimator, data, weights)
    assert_same_fit(first, refit(estimator, np.expm1(data / 2), weights), atol=2e-4)


@pytest.mark.parametrize("name", sorted(set(FITS) - {"rows"}))
def test_similarities_are_reversed_dissimilarities(name):
    estimator, data, weights = example(name)
    reverse = clone(estimator).set_params(similarity=True)
    first = original(name, gaps=True)
    assert_same_fit(first, refit(reverse, 100 - data, weights))


@pytest.mark.parametrize("seed", range(3))
def test_the_labels_of_categories_at_nominal_level(seed):
    case = plant(n=18, noise=0.1, missing=0.08, categories=6)
    labels = np.append(np.nan, 10 * np.random.default_rng(seed).permutation(6) - 20)
    relabelled = labels[np.nan_to_num(case.data).astype(int)]
    first = refit(alscal(level="nominal"), case.data, case.weights)
    assert_same_fit(first, refit(first, relabelled, case.weights))


@every_fit
def test_weights_that_are_all_equal(name):
    estimator, data, _ = example(name, gaps=False)
    first = original(name, gaps=False)
    for value in (1, 0.37):
        second = refit(estimator, data, np.full(data.shape, value))
        assert_same_fit(first, second)
        if hasattr(first, "stress_"):
            assert second.stress_ == pytest.approx(first.stress_, rel=1e-5)


@every_fit
def test_the_unit_of_the_weights_and_a_zero_weight_against_nan(name):
    estimator, data, weights = example(name)
    first = original(name, gaps=True)
    gaps = np.isnan(data)
    second = refit(estimator, np.where(gaps, 777, data), 64e3 * weights * ~gaps)
    assert_same_fit(first, second)
    assert_allclose(second.disparities_, first.disparities_, rtol=1e-4)


@pytest.mark.parametrize("loss", ["sstress", "stress"])
@pytest.mark.parametrize("n", [12, 270])
def test_one_matrix_fits_like_two_copies_of_it(n, loss):
    """One complete ratio matrix needs no list of cells, and two of them do."""
    data = plant(n=n, noise=0.12).data
    first = refit(alscal(loss=loss), data)
    second = refit(first, np.array([data, data]))
    assert_allclose(second.embedding_, first.embedding_, atol=1e-4)
    assert second.sstress_ == pytest.approx(first.sstress_, rel=1e-5)
