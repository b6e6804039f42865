"""Signs that a fit is good for a trivial reason, for every estimator.

Weak levels can lower a loss by destroying what the data say. Each function here looks
for one way of doing so, in arrays whose partitions lie end to end. An estimator asks
for those signs that its model can show, and supplies the remedies.
"""

from collections.abc import Iterable
from enum import Enum

import numpy as np

from ._fitting.linalg import divide
from ._typing import Array
from ._warnings import warn
from .exceptions import DegeneracyWarning
from .scaling._partitions import Partitions

#: A sign counts if more than this share of the partitions show it.
_MANY = 0.5
#: Scaled data are flat if they keep less than this share of the model's variance. A map
#: of noise keeps some 5 / n, and maps of real data over a third.
_FLAT = 0.03
#: Distances are equal if their coefficient of variation is under this, and under a
#: share of the data's. Those among points in a plane have one of about .5.
_EQUAL = 0.08
_SHARE_OF_VARIATION = 1 / 3
#: Clumps have fewer distinct values than this, and than a share of the data's.
_FEW_VALUES = 5
_SHARE_OF_VALUES = 1 / 3
#: A few cells have taken the variance if it is this many times as concentrated as it
#: should be, in more than this share of the partitions.
_CONCENTRATED = 5
_CONCENTRATED_SHARE = 0.25


class Degeneracy(Enum):
    """The kinds of degenerate fit, each with its description."""

    FLAT = "the transformation is flat, so the solution says nothing about the data"
    EQUAL = "the distances have collapsed to one value, which fits any order"
    CLUMPS = (
        "the solution has collapsed into a few clumps, which lose the data's detail"
    )
    FEW_CELLS = "the transformation has collapsed: a few cells hold nearly all variance"


def warn_of_degeneracy(kind: Degeneracy, remedies: Iterable[str]) -> None:
    """Say what happened, and what the user has yet to try."""
    advice = ", or ".join(remedies)
    warn(
        f"This is a degenerate fit: {kind.value}. {advice[:1].upper()}{advice[1:]}.",
        DegeneracyWarning,
    )


def _variances(parts: Partitions, values: Array) -> Array:
    return parts.mean(parts.center(values) ** 2)


def _in_many(signs: Array, among: Array, share: float = _MANY) -> bool:
    return bool(among.any() and signs[among].mean() > share)


def is_flat(parts: Partitions, scaled: Array, model: Array, among: Array) -> bool:
    """Whether the `scaled` data hardly vary, in the partitions marked by `among`."""
    flat = _variances(parts, scaled) < _FLAT * _variances(parts, model)
    return _in_many(flat, among)


def are_equal(parts: Partitions, distances: Array, data: Array, among: Array) -> bool:
    """Whether the distances hardly vary, although the data do."""

    def variation(values: Array) -> Array:
        values = values * parts.spread(divide(1.0, parts.max(np.abs(values))))
        return np.sqrt(divide(_variances(parts, values), parts.mean(values**2)))

    limit = np.minimum(_EQUAL, _SHARE_OF_VARIATION * variation(data))
    return _in_many(variation(distances) < limit, among)


def are_clumped(parts: Partitions, values: Array, data: Array, n_bins: int) -> bool:
    """Whether varied `data` have been given only a few `values`, in many partitions.

    Values are told apart in `n_bins` steps up to the partition's largest.
    """
    sizes = parts.spread(parts.max(np.abs(values)))
    bins = np.round(n_bins * divide(values, sizes))
    limit = np.minimum(_FEW_VALUES, _SHARE_OF_VALUES * _effective_counts(parts, data))
    return bool(np.mean(_effective_counts(parts, bins) < limit) > _MANY)


def _effective_counts(parts: Partitions, values: Array) -> Array:
    """Return how many equally common values would coincide as often as these."""
    codes = np.unique(values, return_inverse=True)[1]
    owners = np.repeat(np.arange(len(parts)), parts.sizes)
    keys, counts = np.unique(owners * len(values) + codes, return_counts=True)
    return parts.sizes**2 / np.bincount(keys // len(values), counts**2)


def concentration(parts: Partitions, values: Array) -> Array:
    """Return the sum of the cells' squared shares in each partition's variance.

    That is 1 / n if n cells share the variance equally, and 3 / n for normal data.
    """
    squares = parts.center(values) ** 2
    squares = squares * parts.spread(divide(1.0, parts.max(squares)))
    return divide(parts.sum(squares**2), parts.sum(squares) ** 2)


def few_cells_dominate(parts: Partitions, scaled: Array, usual: Array) -> bool:
    """Whether many partitions' variance is far more concentrated than `usual`."""
    signs = concentration(parts, scaled) > _CONCENTRATED * usual
    return bool(signs.mean() > _CONCENTRATED_SHARE)
