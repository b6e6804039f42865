"""When the intervals of a table's fit should not be taken at their word."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..._typing import Array
from ..._warnings import first_few, warn
from ...exceptions import DataWarning
from .._intervals import FEWEST_REPLICATES
from .alignment import axis_congruences, scale_agreements
from .estimates import Estimates
from .study import Resample, RowStudy

#: With fewer units, a statistic's spread in the resamples says too little of its own.
_FEW_UNITS = 20
#: A category's value is a mean of its rows, and rests on normality below this many.
_FEW_IN_CATEGORY = 10
#: A table of counts with so many cells would have some under the second figure.
_MANY_CELLS = 100
_LARGE_WEIGHT = 20
#: Refits that fail or degenerate matter once they could fill the two tails.
_DOUBTFUL_SHARE = 0.05
#: A quantification or an axis is unstable if its refits agree with it less than this
#: on average. A nominal column of noise, with five categories, reaches 0.87 when its
#: effect is just significant at 5%.
_LEAST_AGREEMENT = 0.9
#: A message names at most this many things of one kind.
_SHOWN = 5


def require_refits(resamples: Sequence[Resample]) -> None:
    """Refuse to go on if too few refits are left, or no more than half."""
    errors = [own.complaint for own in resamples if own.estimates is None]
    n_left = len(resamples) - len(errors)
    if n_left < FEWEST_REPLICATES or n_left <= len(errors):
        raise ValueError(
            f"{len(errors)} of {len(resamples)} refits failed, the first with: "
            f'"{errors[0]}" Merge rare categories, or remove nearly empty columns.'
        )


def warn_of_rows(
    study: RowStudy,
    resamples: Sequence[Resample],
    refits: Sequence[Estimates],
    mixed: Sequence[list[int]],
) -> None:
    """Give all the reasons for doubt in one warning; the `refits` are aligned."""
    reasons = [
        *(f"The fit to all the data warns: {own}" for own in study.complaints[:_SHOWN]),
        *_of_design(study),
        *_of_refits(resamples),
        *_of_scales(study, refits),
        *_of_axes(study.estimates, refits, mixed),
    ]
    if reasons:
        listed = "".join(f"\n- {reason}" for reason in reasons)
        warn(
            f"Some intervals may cover less often than they claim.{listed}", DataWarning
        )


def _of_design(study: RowStudy) -> Iterator[str]:
    units = study.units
    many = len(units.weights) > _MANY_CELLS
    if units.repeated and many and units.weights.min() >= _LARGE_WEIGHT:
        yield (
            f"The whole weights were read as counts of {units.count:,} rows. If they "
            "are survey weights, divide them by their mean."
        )
    if round(units.worth) < _FEW_UNITS:
        yield (
            f"The data are worth only {units.worth:.0f} independent {units.name}. "
            "Collect more."
        )
        return
    rare = [
        (column.name, category)
        for column in study.columns
        for category in column.categories[
            column.support(units).round() < _FEW_IN_CATEGORY
        ].tolist()
    ]
    if rare:
        yield (
            f"The categories {first_few(rare, _SHOWN)} rest on fewer than "
            f"{_FEW_IN_CATEGORY} {units.name} each. Merge them with others."
        )
    stepped = [
        own.name for own in study.columns if own.thinned and own.level == "ordinal"
    ]
    if stepped:
        yield (
            f"The ordinal columns {first_few(stepped, _SHOWN)} have so many values "
            "that their steps follow chance, which resampling does not reproduce. "
            "Bin them, or give them a SplineScaler."
        )


def _of_refits(resamples: Sequence[Resample]) -> Iterator[str]:
    total = len(resamples)
    errors = [own.complaint for own in resamples if own.estimates is None]
    if errors:
        yield (
            f"{len(errors)} of {total} refits failed and are left out, the first with: "
            f"{errors[0]}"
        )
    doubts = [own.complaint for own in resamples if own.estimates and own.complaint]
    if len(doubts) > _DOUBTFUL_SHARE * total:
        yield f"{len(doubts)} of {total} refits warned, the first with: {doubts[0]}"


def _of_scales(study: RowStudy, refits: Sequence[Estimates]) -> Iterator[str]:
    original = study.estimates
    constant = np.mean([refit.constant for refit in refits], axis=0)
    lost = (constant > _DOUBTFUL_SHARE) & ~original.constant
    if lost.any():
        yield (
            f"The columns {_names(study, lost)} are constant in some resamples, which "
            "their intervals leave out. Remove them."
        )
    agreements = np.ma.masked_invalid(
        [scale_agreements(own, original) for own in refits]
    )
    unstable = agreements.mean(axis=0).filled(1) < _LEAST_AGREEMENT
    if unstable.any():
        yield (
            "The data hardly determine the quantifications of "
            f"{_names(study, unstable)}. Scaling finds some effect even in noise, so "
            "the intervals of their coefficients or loadings may exclude 0 by chance. "
            "Give them a stronger level or fewer categories, or in ADDALS read their "
            "part-worths."
        )


def _of_axes(
    original: Estimates, refits: Sequence[Estimates], mixed: Sequence[list[int]]
) -> Iterator[str]:
    if original.loadings is None:
        return
    for axes in mixed:
        yield (
            f"The dimensions {[axis + 1 for axis in axes]} are too close in strength "
            "to be told apart, so the refits were rotated to match. The intervals hold "
            "for the configuration, and not for a single axis or its strength. "
            "Interpret these dimensions together, or set `rotation` if there is one."
        )
    congruences = [axis_congruences(own, original).diagonal() for own in refits]
    unstable = np.flatnonzero(np.mean(congruences, axis=0) < _LEAST_AGREEMENT)
    if len(unstable):
        yield (
            f"The dimensions {(unstable + 1).tolist()} change from one resample to the "
            "next. Try another n_components."
        )


def _names(study: RowStudy, chosen: Array) -> str:
    return first_few([study.columns[j].name for j in np.flatnonzero(chosen)], _SHOWN)
