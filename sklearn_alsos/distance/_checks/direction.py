"""Whether the data run the other way than `similarity` says.

There are two kinds of evidence. Nothing is more like an object than itself, so a real
diagonal tells the direction. And the scalar products of distances have a few large
positive eigenvalues, where those of similarities have a few large negative ones.
"""

import numpy as np

from ..._inputs.proximities import Proximities
from ..._inputs.symmetry import ROUNDING
from ..._typing import Array
from ..._warnings import warn
from ...exceptions import DataWarning
from ...scaling._measurement import Measurement
from .._starts.matrices import additive_constants

#: The evidence comes from the first few subjects and objects.
_SUBJECTS = 3
_OBJECTS = 60
#: Incomplete data are laid out in full for this, so they must be small.
_MAX_INCOMPLETE = 200
#: A spectrum of fewer objects is too noisy to tell.
_MIN_OBJECTS = 10
#: The diagonal must exceed so many cells for each one that it falls short of.
_ODDS = 4
#: Random matrices seldom reach this share of the allowance in `_skewness`.
_SKEWED = 0.75
#: The evidence must also hold with the values above this quantile clipped.
_USUAL = 0.95
#: Rounds of centring: enough to screen every fit, and enough to be sure.
_QUICK = 1
_THOROUGH = 30
#: What centring leaves is rounding error if its squares sum to less, for data near 1.
_NOTHING_LEFT = 1e-12


def warn_if_reversed(data: Proximities, measurement: Measurement) -> None:
    """Advise the other value of `similarity`, if there is evidence for it."""
    readable = data.complete or data.shape[1] <= _MAX_INCOMPLETE
    ordered = "nominal" not in measurement.levels
    if data.features or not (data.square and readable and ordered):
        return
    # With this sign the values should be dissimilarities.
    sign = -1 if measurement.similarity else 1
    corner = sign * data.block(slice(_OBJECTS), slice(_OBJECTS))[:_SUBJECTS]
    np.einsum("kii->ki", corner)[:] = np.nan
    diagonal = np.zeros(1)
    if data.diagonal is not None:
        diagonal = sign * data.diagonal[:_SUBJECTS, :_OBJECTS]
    if not _seem_reversed(corner, diagonal):
        return
    if measurement.similarity:
        warn("The data look like dissimilarities. Try similarity=False.", DataWarning)
    else:
        warn(
            "The data look like similarities, where large values mean alike. If they "
            "are, set similarity=True.",
            DataWarning,
        )


def _seem_reversed(matrices: Array, diagonal: Array) -> bool:
    """Whether large values seem to mean alike, in matrices with NaN on the diagonal."""
    has_spectrum = matrices.shape[1] >= _MIN_OBJECTS
    largest = np.fmax.reduce(np.abs(matrices), axis=None)
    # A diagonal of zeros is often a mere placeholder, and so may any other be.
    if (np.abs(diagonal) > ROUNDING * largest).any():
        own = diagonal[..., None]
        if (own > matrices).sum() <= _ODDS * (own < matrices).sum():
            return False
        return not (has_spectrum and _skewness(matrices, _THOROUGH) > _SKEWED)
    return (
        has_spectrum
        and _skewness(matrices, _QUICK) < -_SKEWED
        and _skewness(matrices, _THOROUGH) < -_SKEWED
        and _skewness(_without_outliers(matrices), _THOROUGH) < -_SKEWED
        and not _are_path_lengths(matrices)
    )


def _without_outliers(matrices: Array) -> Array:
    """Clip the largest values: one code for "missing" would decide the spectrum."""
    return np.minimum(matrices, np.nanquantile(matrices, _USUAL))


def _are_path_lengths(matrices: Array) -> bool:
    """Whether the triangle inequality holds, and not merely through a large constant.

    Distances in graphs and trees can have any spectrum. Similarities with so wide a
    range break the inequality, wherever two like objects are unlike a third.
    """
    flat = matrices.reshape(len(matrices), -1)
    low = np.fmin.reduce(flat, axis=1)
    high = np.fmax.reduce(flat, axis=1)
    slack = ROUNDING * np.abs(high)
    wide = high + slack >= 2 * low
    return bool((wide & (additive_constants(matrices) <= slack)).all())


def _skewness(matrices: Array, rounds: int) -> float:
    """Return the skewness of the scalar products' spectrum, over a noise allowance.

    Row and column effects, which say nothing of the direction, are first removed from
    the observed cells, by `rounds` of centring.
    """
    observed = ~np.isnan(matrices)
    values = np.where(observed, matrices, 0.0)
    values /= np.abs(values).max() or 1.0
    mask = observed.astype(float)
    ones = np.ones((values.shape[1], 1))
    by_row = mask / np.maximum(mask @ ones, 1)
    by_column = mask / np.maximum(ones.T @ mask, 1)
    values -= by_row * (values @ ones)
    for _ in range(rounds):
        values -= by_column * (ones.T @ values)
        values -= by_row * (values @ ones)
    products = -values.sum(axis=0)
    products = products + products.T
    # The sums of the eigenvalues' squares and cubes.
    squares = np.vdot(products, products)
    if squares < _NOTHING_LEFT:
        return 0.0
    cubes = np.vdot(products @ products, products)
    # For random matrices the skewness varies in proportion to n to the power -1.5.
    allowance = 0.1 + 6 * len(products) ** -1.5
    return float(cubes / squares**1.5 / allowance)


def warn_if_metric_gives_distances(data: Proximities) -> None:
    """Warn that similarity=True reverses a named metric; a callable may need it."""
    if data.features and not callable(data.features[0].metric):
        warn(
            f"metric={data.features[0].name!r} gives distances, so similarity=True "
            "puts the most alike objects farthest apart. Leave similarity=False, or "
            "pass the similarities themselves with metric='precomputed'.",
            DataWarning,
        )
