"""Ellipses and membership, against Hotelling's T²."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.spatial.distance import mahalanobis

from sklearn_alsos.inference import Regions


def regions_of(points, covariances, n_units=7):
    points = np.asarray(points, dtype=float)
    names = pd.Index([f"p{i}" for i in range(len(points))])
    return Regions(names, points, points[None], np.asarray(covariances), n_units)


def t_squared(confidence, p, n):
    """T² / (n - 1) is the odds of a Beta(p / 2, (n - p) / 2) variable."""
    share = stats.beta.ppf(confidence, p / 2, (n - p) / 2)
    return (n - 1) * share / (1 - share)


GENERATOR = np.random.default_rng(0)
ROOTS = GENERATOR.normal(size=(6, 3, 3)) * [[5], [2], [0.5]]
REGIONS = regions_of(10 * GENERATOR.normal(size=(6, 3)), ROOTS @ ROOTS.swapaxes(1, 2))


@pytest.mark.parametrize(
    ("options", "confidence", "axes"),
    [
        ({}, 0.95, [0, 1]),
        ({"confidence": 0.6, "dimensions": (2, 0)}, 0.6, [2, 0]),
        ({"confidence": 0.99, "dimensions": (1, 2)}, 0.99, [1, 2]),
    ],
)
def test_an_ellipse_is_a_contour_of_hotellings_t_squared(options, confidence, axes):
    table = REGIONS.ellipses(**options)
    assert list(table) == ["x", "y", "width", "height", "angle"]
    assert table.index.equals(REGIONS.names)
    assert_array_equal(table[["x", "y"]], REGIONS.points[:, axes])
    limit = t_squared(confidence, 2, 7)

    for row, full in zip(table.itertuples(), REGIONS.covariances, strict=True):
        covariance = full[np.ix_(axes, axes)]
        variances = np.linalg.svd(covariance, compute_uv=False)
        assert_allclose([row.width, row.height], 2 * np.sqrt(limit * variances))

        turns = np.linspace(0, 2 * np.pi, 7)
        outline = (row.width * np.cos(turns) + 1j * row.height * np.sin(turns)) / 2
        outline *= np.exp(1j * np.radians(row.angle))
        precision = np.linalg.inv(covariance)
        radii = [mahalanobis([z.real, z.imag], [0, 0], precision) for z in outline]
        assert_allclose(radii, np.sqrt(limit))


@pytest.mark.parametrize("unit", [1e-20, 1, 1e20])
@pytest.mark.parametrize("options", [{}, {"confidence": 0.5}])
def test_membership_changes_at_the_contour_in_all_dimensions(options, unit):
    regions = regions_of(unit * REGIONS.points, unit**2 * REGIONS.covariances)
    directions = np.random.default_rng(1).normal(size=(6, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    radius = np.sqrt(t_squared(options.get("confidence", 0.95), 3, 7))
    to_contour = unit * radius * np.einsum("iab,ib->ia", ROOTS, directions)

    inside = np.array([True, False, False, True, True, False])
    factors = np.where(inside, 1 - 1e-7, 1 + 1e-7)[:, None]
    found = regions.contains(regions.points + factors * to_contour, **options)
    assert_array_equal(found, inside)


def test_regions_of_normal_means_cover_as_often_as_they_claim():
    samples = np.random.default_rng(0).normal(size=(20_000, 5, 3)) @ ROOTS[0].T
    gaps = samples - samples.mean(axis=1, keepdims=True)
    covariances = gaps.swapaxes(1, 2) @ gaps / (4 * 5)
    regions = regions_of(samples.mean(axis=1), covariances, n_units=5)
    covered = regions.contains(np.zeros((20_000, 3)), 0.8)
    assert covered.mean() == pytest.approx(0.8, abs=0.01)


def test_in_one_dimension_a_region_is_students_interval():
    regions = regions_of([[3.0], [3.0]], [[[4.0]], [[4.0]]])
    half = 2 * stats.t.ppf(0.975, 6)
    places = [[3 - half * 0.9999], [3 + half * 1.0001]]
    assert regions.contains(places).tolist() == [True, False]


def test_a_flat_region_contains_nothing_beside_it():
    flat = [[4.0, 0], [0, -1e-18]]
    regions = regions_of([[1, 2]] * 5, [flat] * 3 + [np.zeros((2, 2))] * 2)
    places = [[3, 2], [3, 2 + 1e-14], [3, 2 + 1e-9], [1, 2], [1.001, 2]]
    assert regions.contains(places).tolist() == [True, True, False, True, False]
    assert_array_equal(regions.ellipses()["height"], 0)
    at_origin = regions_of(np.zeros((2, 2)), np.zeros((2, 2, 2)))
    assert at_origin.contains([[0, 0], [0, 0.1]]).tolist() == [True, False]


def test_rounding_beside_a_flat_region_is_judged_by_the_size_of_the_map():
    regions = regions_of([[1e6, 1], [1e6, 1]], np.zeros((2, 2, 2)))
    places = [[1e6, 1 + 1e-9], [1e6, 1 + 1e-3]]
    assert regions.contains(places).tolist() == [True, False]


@pytest.mark.parametrize("confidence", [0, 1, 95, -0.5, np.nan])
def test_confidence_is_a_probability(confidence):
    with pytest.raises(ValueError, match="between 0 and 1"):
        REGIONS.ellipses(confidence)
    with pytest.raises(ValueError, match="between 0 and 1"):
        REGIONS.contains(REGIONS.points, confidence)


def test_wrong_shapes_are_refused():
    with pytest.raises(ValueError, match=r"lacks the dimensions \[0, 3\]"):
        REGIONS.ellipses(dimensions=(0, 3))
    with pytest.raises(ValueError, match="two `dimensions`"):
        REGIONS.ellipses(dimensions=(0, 1, 2))
    with pytest.raises(ValueError, match=r"shape \(6, 3\)"):
        REGIONS.contains(REGIONS.points[:1])
