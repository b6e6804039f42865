"""Data that cannot be resampled, and regions that will not cover as they claim."""

import numpy as np
import pandas as pd

from .._inputs.labels import SHOWN
from .._typing import Array
from .._warnings import warn
from ..exceptions import DataWarning
from ._replicates import SAME_LOSS, Replicates, Replicator
from ._study import Study

#: In r dimensions, r + 1 objects always fit exactly, and r + 2 have one cell to spare.
#: A refit should have more than that, and it lacks one object.
_OBJECTS_BEYOND_DIMENSIONS = 4
#: A point that more resamples leave loose rests on three subjects or fewer, because a
#: resample misses k given subjects with a probability of about exp(-k).
_LOOSE_SHARE = 0.03
#: More perfect refits than this share are no longer the odd one.
_PERFECT_SHARE = 0.1
#: A nonmetric refit needs this many cells per parameter. In a plane, nine objects leave
#: 2.15, and on planted ratings their regions cover about 90%; ten leave 2.4.
_NONMETRIC_CELLS = 2.3
#: A squared bias per axis, over the variance. Beyond two standard errors, coverage
#: rests on the simulation's normal errors and hardly on the resamples.
_DOMINANT_BIAS = 4.0
#: A scale with fewer steps is coarse: rating scales are, and sliders are not. A map
#: adapts to such steps, so that simulating from it shows only part of their bias.
_FINE_SCALE = 50
#: With standard errors of this share of the map's radius, a 95% region is wider than
#: that radius. Errors are then no longer small, as an ellipse supposes.
_VAGUE = 1 / 3

_SLACK = (
    "at this level the data leave the points room to move without any change in the "
    "fit. Observe more cells, or use level='interval'."
)
_ARBITRARY_AXES = (
    "the subjects' weights for dimensions {} and {} differ no more than errors could "
    "make them, so the direction of these axes is not known. Add subjects who differ, "
    "or use model='euclidean' in ALSCAL or Unfolding."
)
_LARGE_ERRORS = (
    "errors are so large that quite different maps may fit as well. Collect more data, "
    "and see with permutation_test whether the fit is better than chance."
)


def require_units(study: Study, n_components: int) -> None:
    """Refuse to bootstrap too few subjects or respondents."""
    fewest = _fewest_units(n_components)
    if study.n_units >= fewest:
        return
    remedy = f"Collect at least {fewest}."
    if _can_jackknife(study, n_components):
        remedy = "Use jackknife."
    elif study.has_distances and not study.square and study.values.shape[1] >= fewest:
        remedy = "Pass one matrix, to resample its respondents."
    raise ValueError(
        f"{study.n_units} {_unit(study)}(s) are too few to resample. {remedy}"
    )


def require_objects_to_spare(study: Study, n_components: int) -> None:
    """Refuse to jackknife too few objects."""
    if _can_jackknife(study, n_components):
        return
    n_objects = study.values.shape[1]
    remedy = f"Observe at least {n_components + _OBJECTS_BEYOND_DIMENSIONS}."
    if study.n_units >= _fewest_units(n_components):
        remedy = "Use bootstrap."
    elif n_objects > _OBJECTS_BEYOND_DIMENSIONS:
        remedy = f"Lower n_components to {n_objects - _OBJECTS_BEYOND_DIMENSIONS}."
    raise ValueError(f"{n_objects} objects are too few to spare one. {remedy}")


def require_replicates(names: pd.Index, replicates: Replicates, remedy: str) -> None:
    """Refuse to go on if a point has too few replicates for a covariance."""
    scarce = replicates.counts <= replicates.points.shape[2]
    if scarce.any():
        raise ValueError(
            f"Too few refits could place {_listed(names, scarce)}: without some of "
            f"the data, the rest do not link them to the other points. {remedy}"
        )


def warn_of_bootstrap(
    replicator: Replicator, replicates: Replicates, squared_bias: float, vague: bool
) -> None:
    """Warn of each reason why the bootstrap's regions may be too small."""
    study = replicator.study
    reasons = []
    loose = replicates.loose.mean(axis=0) > _LOOSE_SHARE
    if loose.any():
        remedy = f"Have more {_unit(study)}s judge them."
        reasons.append(f"{_looseness(replicator.names, loose)} {remedy}")
    if cause := _hidden_bias(study, squared_bias):
        remedy = "Read the regions as a measure of stability only."
        if _can_jackknife(study, replicator.target.shape[1]):
            remedy = "Use jackknife, whose regions allow for that."
        reasons.append(f"{cause} in the same way in every resample. {remedy}")
    elif _fits_trivially(study, replicates):
        reasons.append(_SLACK)
    _warn_of(reasons, replicator, vague)


def warn_of_jackknife(
    replicator: Replicator, replicates: Replicates, vague: bool
) -> None:
    """Warn of each reason why the jackknife's regions may be too small."""
    study = replicator.study
    n_objects, n_components = replicator.target.shape
    reasons = []
    others = ~np.eye(n_objects, dtype=bool)
    loose = (replicates.loose & others).sum(axis=0) > 0
    if loose.any():
        remedy = "Compare them with more objects."
        reasons.append(f"{_looseness(replicator.names, loose)} {remedy}")
    if _has_few_cells(study, n_components) or _fits_trivially(study, replicates):
        reasons.append(_SLACK)
    _warn_of(reasons, replicator, vague)


def is_vague(points: Array, covariances: Array) -> bool:
    """Whether the typical point's error is comparable with the size of the map."""
    variance = np.median(np.einsum("iaa->i", covariances))
    return bool(variance > _VAGUE**2 * points.var(axis=0).sum())


def _warn_of(reasons: list[str], replicator: Replicator, vague: bool) -> None:
    """Add what both methods share; a vague map is named only if nothing explains it."""
    if axes := replicator.arbitrary_axes:
        reasons = [*reasons, _ARBITRARY_AXES.format(*axes)]
    if vague and not reasons:
        reasons = [_LARGE_ERRORS]
    for reason in reasons:
        warn(f"The regions may be too small to cover the truth: {reason}", DataWarning)


def _unit(study: Study) -> str:
    return "respondent" if study.by_respondent else "subject"


def _fewest_units(n_components: int) -> int:
    """T² needs more units than dimensions, and an ellipse has two."""
    return max(n_components, 2) + 1


def _can_jackknife(study: Study, n_components: int) -> bool:
    spare = study.values.shape[1] - n_components
    return study.square and spare >= _OBJECTS_BEYOND_DIMENSIONS


def _hidden_bias(study: Study, squared_bias: float) -> str | None:
    """Return what displaces the points further than the bootstrap can allow for."""
    if study.unfolds_weak_data:
        return "below ratio level, unfolding displaces the points"
    if _is_coarse(study):
        return "the ties of a coarse scale displace the points"
    if squared_bias > _DOMINANT_BIAS:
        return "errors displace the points by more than two standard errors,"
    return None


def _is_coarse(study: Study) -> bool:
    """Whether the typical nonmetric partition has few steps, and mostly ties."""
    if study.metric:
        return False
    coarse = [
        len(np.unique(study.values.flat[cells])) < min(_FINE_SCALE, len(cells) / 2)
        for cells in study.partitions()
    ]
    return bool(np.mean(coarse) > 0.5)


def _has_few_cells(study: Study, r: int) -> bool:
    """Whether the typical refit without one object has too few nonmetric cells."""
    n_objects = study.values.shape[1]
    n_cells = study.observed.sum() / (1 + study.symmetric)
    n_left = n_cells * (n_objects - 2) / n_objects
    n_parameters = (n_objects - 1) * r - r * (r + 1) // 2
    return not study.metric and n_left < _NONMETRIC_CELLS * n_parameters


def _fits_trivially(study: Study, replicates: Replicates) -> bool:
    """Whether nonmetric refits are perfect, which a whole range of maps then is."""
    perfect = np.mean(replicates.losses < SAME_LOSS)
    return not study.metric and bool(perfect > _PERFECT_SHARE)


def _looseness(names: pd.Index, loose: Array) -> str:
    return f"some refits had too few observations to place {_listed(names, loose)}."


def _listed(names: pd.Index, chosen: Array) -> str:
    return f"{chosen.sum()} point(s) ({names[chosen].tolist()[:SHOWN]})"
