"""An estimator and its table, fitted once and then under the weights of resamples."""

import warnings
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import pandas as pd
from sklearn.base import BaseEstimator, clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import get_tags

from ..._inputs.table import as_table, read_row_weights
from ..._typing import Array
from ..._warnings import silenced, warn
from ...exceptions import DataWarning, DegeneracyWarning
from ...scaling._levels import per_partition, scaler_for_column
from .columns import ReportedColumn
from .estimates import Estimates, target_tables
from .units import Units

#: Starts that reach one optimum differ by a few `eps`, and those that reach different
#: ones by far more than this many.
_SAME_OPTIMUM = 100
#: With fewer units than this, there are at most three different resamples.
_FEWEST_UNITS = 3


class Resample(NamedTuple):
    """A refit's estimates, or None if it failed; and its error or warning, if any."""

    estimates: Estimates | None
    complaint: str | None


@dataclass(frozen=True)
class RowStudy:
    """The rows with a positive weight, and the fit to all of them.

    Attributes
    ----------
    estimator : an unfitted clone, set up for the refits.
    columns : the quantified columns of X, followed by those of y.
    n_predictors : how many of them belong to X.
    has_part_worths : whether the estimator reports its coefficients as those.
    complaints : the warnings of the fit to all the rows.
    """

    estimator: BaseEstimator
    table: pd.DataFrame
    targets: pd.DataFrame | pd.Series | None
    units: Units
    columns: list[ReportedColumn]
    n_predictors: int
    estimates: Estimates
    has_part_worths: bool
    complaints: list[str]

    @classmethod
    def of(cls, estimator: BaseEstimator, X: Any, y: Any, sample_weight: Any) -> Self:
        """Fit a clone to the data as given, which also checks them."""
        _require_matching_target(estimator, y)
        model = clone(estimator)
        complaints = _fit_and_listen(model, X, y, sample_weight)

        table = as_table(X)
        weights = read_row_weights(sample_weight, table.index)
        kept = weights > 0
        table = table[kept]
        weights = weights[kept]
        targets = None if y is None else as_table(y, "y")[kept]
        units = _units(model, table, weights)
        if units.count < _FEWEST_UNITS:
            raise ValueError(
                f"bootstrap resamples {units.name}, and there are only {units.count}. "
                f"Collect more {units.name}."
            )

        columns = _columns(model, table, targets, weights)
        if targets is not None and hasattr(model, "target_quantification_"):
            targets = targets.iloc[:, 0]
        return cls(
            estimator=_for_refits(model, table, weights),
            table=table,
            targets=targets,
            units=units,
            columns=columns,
            n_predictors=len(model.quantifications_),
            estimates=Estimates.of(model, columns, weights),
            has_part_worths=hasattr(model, "part_worths_"),
            complaints=complaints,
        )

    @property
    def is_rotated(self) -> bool:
        """Whether a criterion of simple structure fixes the axes."""
        return getattr(self.estimator, "rotation", None) is not None

    def refit(self, seed: int) -> Resample:
        """Fit the resample that `seed` draws."""
        times, weights = self.units.draw(seed)
        model = clone(self.estimator)
        try:
            with warnings.catch_warnings(record=True, action="always") as caught:
                model.fit(self.table, self.targets, sample_weight=weights)
        except ValueError as error:
            return Resample(None, str(error))

        # The fit and `times` both have the subjects in their order of appearance.
        counts = times[times > 0] if self.units.name == "subjects" else None
        estimates = Estimates.of(model, self.columns, weights, counts)
        # A DataWarning is about the design, which the fit to all the rows has judged.
        kinds = (ConvergenceWarning, DegeneracyWarning)
        doubts = (
            own.message for own in caught or () if issubclass(own.category, kinds)
        )
        return Resample(estimates, next(map(str, doubts), None))


def _require_matching_target(estimator: BaseEstimator, y: Any) -> None:
    name = type(estimator).__name__
    is_required = get_tags(estimator).target_tags.required
    if is_required and y is None:
        raise ValueError(f"{name} needs a target. Call bootstrap(estimator, X, y=y).")
    if y is not None and not is_required:
        raise ValueError(f"{name} has no target. Leave out y.")


def _fit_and_listen(model: Any, X: Any, y: Any, sample_weight: Any) -> list[str]:
    """Fit, and return the warnings that bear on the intervals; pass the others on."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        model.fit(X, y, sample_weight=sample_weight)
    kinds = (ConvergenceWarning, DataWarning, DegeneracyWarning)
    complaints = []
    for entry in caught or ():
        if issubclass(entry.category, kinds):
            complaints.append(str(entry.message))
        else:
            warn(str(entry.message), entry.category)
    return complaints


def _units(model: Any, table: pd.DataFrame, weights: Array) -> Units:
    """Return the subjects, if the model knows of several, and else the rows."""
    if len(getattr(model, "subject_names_", ())) < 2:
        return Units.of_rows(weights)
    quantified = model.quantifications_
    (position,) = (j for j, name in enumerate(table.columns) if name not in quantified)
    return Units.of_subjects(weights, table.iloc[:, position])


def _columns(
    model: Any, table: pd.DataFrame, targets: pd.DataFrame | None, weights: Array
) -> list[ReportedColumn]:
    """Describe the quantified columns of X, and then those of y."""
    quantified = model.quantifications_
    data = [column for name, column in table.items() if name in quantified]
    levels = [scaler._level for scaler in model.scaler_.scalers_]
    if targets is not None:
        data += [column for _, column in targets.items()]
        levels += _target_levels(model, targets)
    tables = [*quantified.values(), *target_tables(model)]
    return [
        ReportedColumn.of(column, own.index, level, weights)
        for column, own, level in zip(data, tables, levels, strict=True)
    ]


def _target_levels(model: Any, targets: pd.DataFrame) -> list[str]:
    """Return the name of each target's level, for which no fitted scaler is public."""
    with silenced():  # the fit has given them
        given = per_partition(model.target_level, list(targets), "level", "auto")
    return [
        scaler_for_column(column, level, "discrete")._level
        for level, (_, column) in zip(given, targets.items(), strict=True)
    ]


def _for_refits(model: Any, table: pd.DataFrame, weights: Array) -> BaseEstimator:
    """Return a quiet clone, with one start if that finds what the search found."""
    estimator = clone(model)
    parameters = estimator.get_params()
    quiet = {"verbose": 0, "n_jobs": None}
    estimator.set_params(**{name: quiet[name] for name in quiet if name in parameters})
    if parameters.get("n_init") != "auto":
        return estimator
    single = clone(estimator).set_params(n_init=1)
    with silenced():
        single.fit(table, sample_weight=weights)
    gap = abs(single.loss_history_[-1] - model.loss_history_[-1])
    return clone(single) if gap <= _SAME_OPTIMUM * model.eps else estimator
