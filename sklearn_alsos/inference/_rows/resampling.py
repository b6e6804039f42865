"""Refit, align, and collect the replicates."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator

from ..._fitting.restarts import run_all
from .._intervals import Intervals
from . import alignment, cautions
from .estimates import Estimates
from .study import RowStudy
from .tables import table_layout, table_values


def bootstrap_rows(
    estimator: BaseEstimator,
    X: Any,
    y: Any,
    sample_weight: Any,
    seeds: list[int],
    n_jobs: int | None,
) -> Intervals:
    """Fit one resample for each seed."""
    study = RowStudy.of(estimator, X, y, sample_weight)
    # Refits in threads can leave each other's filters in place.
    with warnings.catch_warnings():
        resamples = run_all(study.refit, seeds, n_jobs)
    cautions.require_refits(resamples)
    succeeded = [own.estimates is not None for own in resamples]
    refits = [own.estimates for own in resamples if own.estimates is not None]
    refits, mixed = _aligned(study, refits)

    estimates = table_values(study, study.estimates)
    values = [table_values(study, refit) for refit in refits]
    # The last entry is for the rows of a table that describe no column.
    constant = np.array([[*refit.constant, False] for refit in refits])
    layout = table_layout(study)
    replicates = {}
    for name, frame in layout.items():
        found = np.array([own[name] for own in values])
        found[constant[:, frame["column"]]] = np.nan
        complete = np.full((len(seeds), len(frame)), np.nan)
        complete[succeeded] = found
        replicates[name] = pd.DataFrame(complete, columns=frame.index)

    cautions.warn_of_rows(study, resamples, refits, mixed)
    return Intervals(
        estimates={
            name: pd.Series(estimates[name], frame.index, name="estimate")
            for name, frame in layout.items()
        },
        replicates=replicates,
        unit=study.units.name,
        n_units=study.units.count,
        mixed_dimensions=[tuple(axis + 1 for axis in axes) for axes in mixed],
        _support={name: frame["support"].to_numpy() for name, frame in layout.items()},
    )


def _aligned(
    study: RowStudy, refits: list[Estimates]
) -> tuple[list[Estimates], list[list[int]]]:
    """Return the refits in the original's signs and axes, and the mixed axes."""
    original = study.estimates
    refits = [alignment.reflect_columns(own, original) for own in refits]
    if original.loadings is None:
        return refits, []
    if study.is_rotated:
        return [alignment.match_rotated_axes(own, original) for own in refits], []
    mixed = alignment.mixed_axes(refits, original)
    refits = [alignment.match_principal_axes(own, original, mixed) for own in refits]
    return refits, mixed
