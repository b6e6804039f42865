"""Signs that a fit is good for a trivial reason, for every estimator.

Weak levels can lower a loss by destroying what the data say. Each function here looks
for one way of doing so, in arrays whose partitions lie end to end. An estimator asks
for those signs that its model can show, and supplies the remedies.
"""

from collections.abc import Iterable, Sequence
from enum import Enum

import numpy as np

from ._fitting.linalg import divide
from ._typing import Array
from ._warnings import advice, warn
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
#: A variable flattened into a step or two is fitted perfectly by whatever separates
#: them. It has been if R² is above the first figure, and it has at most so many values
#: to so many places, with more than so many categories to a value.
_PERFECT_RSQ = 0.999
_FEW_STEPS = 3
_DECIMALS = 2
_CATEGORIES_PER_STEP = 3
#: A row that is alone in a category of each of two sets can be given a perfect
#: correlation. It has been if that is above the first figure, with more than this share
#: of the variance in the highest and the lowest row. In few rows, chance does as much.
_PERFECT_CORRELATION = 0.99
_EXTREME_SHARE = 0.9
_FEW_ROWS = 10
#: The triple congruence of diverging components tends to -1; this counts as close.
_CANCELLING_CONGRUENCE = -0.85
#: Components have diverged if apart they have this many times the sum of squares that
#: they have together. Two of equal size then have a triple congruence of -.97.
_DIVERGED_INFLATION = 30
#: A model is nearly constant if its mean square is this many times its variance, so
#: that its mean is over 30 standard deviations.
_RUNAWAY_INFLATION = 1000


class Degeneracy(Enum):
    """The kinds of degenerate fit, each with its description."""

    FLAT = "the transformation is flat, so the solution says nothing about the data"
    EQUAL = "the distances have collapsed to one value, which fits any order"
    CLUMPS = (
        "the solution has collapsed into a few clumps, which lose the data's detail"
    )
    FEW_CELLS = "the transformation has collapsed: a few cells hold nearly all variance"
    FEW_ROWS = "the scaling merely singles out a few rows, which hold the variance"
    STEPS = "the target's transformation has collapsed to a few values"
    EMPTY = "the model is 0 in every cell"
    CANCELLING = "components are diverging, and largely cancel each other"
    RUNAWAY = (
        "a component is diverging towards a constant, as it does to fit row and column "
        "effects that add up"
    )
    THRESHOLD = (
        "the loadings follow the threshold between the two categories, since other "
        "ones are found when each stands for an interval"
    )
    UNDETERMINED = (
        "the categories are too coarse to determine the loadings, since other starts "
        "fit them as well with different ones"
    )


def warn_of_degeneracy(kind: Degeneracy, remedies: Iterable[str]) -> None:
    """Say what happened, and what the user has yet to try."""
    warn(
        f"This is a degenerate fit: {kind.value}. {advice(remedies)}", DegeneracyWarning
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


def normal_concentration(parts: Partitions) -> Array:
    """Return the `concentration` that normal data would have."""
    return 3 / parts.sizes


def are_concentrated(
    parts: Partitions, scaled: Array, usual: Array, times: float
) -> bool:
    """Whether many partitions have over so many `times` the `usual` concentration."""
    signs = concentration(parts, scaled) > times * usual
    return bool(signs.mean() > _CONCENTRATED_SHARE)


def few_cells_dominate(parts: Partitions, scaled: Array, usual: Array) -> bool:
    """Whether many partitions' variance is far more concentrated than `usual`."""
    return are_concentrated(parts, scaled, usual, _CONCENTRATED)


def two_rows_correlate(variate: Array, correlation: float, n_rows: float) -> bool:
    """Whether a perfect correlation rests on two rows of a standardised `variate`."""
    if correlation <= _PERFECT_CORRELATION or n_rows <= _FEW_ROWS:
        return False
    extremes = variate.max() ** 2 + variate.min() ** 2
    return bool(extremes > _EXTREME_SHARE * n_rows)


def has_few_steps(scaled: Array, n_categories: int, rsq: float) -> bool:
    """Whether a perfect fit comes from merging a standardised variable's categories."""
    if rsq <= _PERFECT_RSQ:
        return False
    n_steps = len(np.unique(scaled.round(_DECIMALS)))
    return n_steps <= _FEW_STEPS and n_categories > _CATEGORIES_PER_STEP * n_steps


def component_products(modes: Sequence[Array]) -> Array:
    """Return the inner products, (P, P), of the arrays that P components make.

    Each of the `modes` has a column for each component.
    """
    return np.prod([mode.T @ mode for mode in modes], axis=0)


def are_inflated(products: Array) -> bool:
    """Whether components are far larger than their sum, however many take part."""
    return bool(np.trace(products) > _DIVERGED_INFLATION * products.sum())


def components_cancel(products: Array) -> bool:
    """Whether components are inflated, or two of them are nearly opposite."""
    return _are_opposed(products, _CANCELLING_CONGRUENCE) or are_inflated(products)


def components_diverge(products: Array) -> bool:
    """Whether components cancel by more than they do on the way to a sound fit."""
    return _are_opposed(products, 1 / _DIVERGED_INFLATION - 1) or are_inflated(products)


def _are_opposed(products: Array, least: float) -> bool:
    """Whether the cosine of any two, their triple congruence, is under `least`."""
    lengths = np.sqrt(np.diag(products))
    return bool((products < least * np.outer(lengths, lengths)).any())


def are_nearly_constant(matrices: Array) -> bool:
    """Whether matrices, shape (K, I, J), vary next to nothing beside their means."""
    variance = matrices.var(axis=(1, 2)).mean()
    return bool((matrices**2).mean() > _RUNAWAY_INFLATION * variance)
