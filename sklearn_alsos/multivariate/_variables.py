"""Variables with their scaling: standardised, with the mean where missing."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._fitting.descent import Run, Stopping, descend, descend_in_phases
from .._sklearn import validate_params
from .._typing import Array
from .._warnings import warn
from ..exceptions import DataWarning
from ..scaling._base import Scaler, encode, is_text
from ..scaling._curves import Curve
from ..scaling._engine import Scaling
from ..scaling._levels import as_scaler, per_partition
from ..scaling._partitioned import PartitionedScaler
from ..scaling._partitions import Observations, Partitions


@dataclass(frozen=True)
class Variable:
    """One column. Its scaling acts on the observed rows, or on their categories.

    Attributes
    ----------
    codes : each row's entry in the scaling; one past the last where missing.
    """

    scaler: Scaler
    scaling: Scaling
    codes: Array
    counts: Array

    @classmethod
    def of(cls, column: pd.Series, scaler: Scaler) -> "Variable":
        labels = scaler._text_categories(column) if is_text(column) else None
        values = encode(column, labels)
        if np.isnan(values).all():
            raise ValueError(f"Column {column.name!r} has no observations. Remove it.")
        if scaler._continuous:
            observed = ~np.isnan(values)
            codes, entries = (
                np.where(observed, np.cumsum(observed) - 1, -1),
                values[observed],
            )
        else:
            codes, entries = pd.factorize(values, sort=True)
        counts = np.bincount(codes[codes >= 0]).astype(float)
        data = Observations(entries, Partitions([len(entries)], counts), None, labels)
        scaling = Scaling([scaler], data)
        scaling.require_scale_free("This estimator")
        return cls(scaler, scaling, np.where(codes < 0, len(entries), codes), counts)

    @property
    def linear(self) -> bool:
        """Whether standardising settles the quantification."""
        straight = self.scaler._freedom < 2 and self.scaler.degree == 1
        return (straight and not self.scaler._continuous) or len(self.counts) == 1

    def means(self, targets: Array) -> Array:
        return np.bincount(self.codes, targets, len(self.counts) + 1)[:-1] / self.counts

    def standardized(self, values: Array) -> Array:
        """Spread a value per entry over the rows, with mean 0 and variance 1."""
        largest = np.abs(values).max()
        if np.ptp(values) <= 1e-13 * largest:
            return np.zeros(len(self.codes))
        values = values / largest
        values -= values @ self.counts / self.counts.sum()
        return np.append(values, 0)[self.codes] * np.sqrt(
            len(self.codes) / (values**2 @ self.counts)
        )

    def start(self) -> Array:
        """Return the observations, or at weaker levels the nearest allowed ranks."""
        values = self.scaling.data.values
        if self.scaler._freedom >= 2:
            ranks = np.unique(values, return_inverse=True)[1].astype(float)
            values = self.scaling.project(ranks)
        return self.standardized(values)

    def best(self, targets: Array, current: Array) -> Array:
        """Return the standardised quantification nearest to `targets`."""
        if self.linear:
            return current
        means = self.means(targets)
        found = self.standardized(
            self.scaling.project(means - means @ self.counts / self.counts.sum())
        )
        return found if found @ targets > current @ targets else current

    def curve(self, quantified: Array) -> Curve:
        """Return the function that gives `quantified`, whatever the level's origin."""
        scaling = self.scaling
        if self.scaler._level == "ratio":
            interval = as_scaler("interval", self.scaler.process).set_params(
                degree=self.scaler.degree
            )
            scaling = Scaling([interval], scaling.data)
        return scaling.curves(self.means(quantified))[0]


def _natural_level(column: pd.Series) -> str:
    if isinstance(column.dtype, pd.CategoricalDtype):
        return "ordinal" if column.dtype.ordered else "nominal"
    return "nominal" if is_text(column) else "interval"


def variables_of(
    table: pd.DataFrame, level: Any, process: Any, default: str = "auto"
) -> list[Variable]:
    """Prepare every column; a dict of levels may leave some to `default`."""
    if len(table) < 2:
        raise ValueError("At least 2 rows are needed, but X has 1 sample.")
    names, variables = list(table.columns), []
    settings = (
        per_partition(level, names, "level", default),
        per_partition(process, names, "process", "discrete"),
    )
    for name, own_level, own_process in zip(names, *settings, strict=True):
        column = table[name]
        automatic = isinstance(own_level, str) and own_level == "auto"
        scaler = as_scaler(
            _natural_level(column) if automatic else own_level, own_process
        )
        validate_params(scaler)
        try:
            variables.append(Variable.of(column, scaler))
        except ValueError as error:
            raise ValueError(f"Column {name!r}: {error}") from error
    spread = [np.ptp(v.scaling.data.values) > 0 for v in variables]
    if not any(spread):
        raise ValueError(
            f"The columns {names[:5]} are constant: there is nothing to fit."
        )
    for name, variable, varies in zip(names, variables, spread, strict=True):
        if not varies:
            warn(
                f"Column {name!r} is constant and has no effect. Remove it.",
                DataWarning,
            )
        elif variable.scaler._level == "nominal" and len(
            np.unique(variable.scaling.data.values)
        ) > 0.9 * len(table):
            warn(
                f"Nearly all values of the nominal column {name!r} are distinct, so it "
                "fits anything. Remove it, bin it, or give it a stronger level.",
                DataWarning,
            )
    return variables


def starts(variables: Sequence[Variable]) -> Array:
    """Return the first quantifications, shape (n_variables, n_samples)."""
    return np.array([variable.start() for variable in variables])


def alternate(
    steps: Callable[[list[Variable], Array], Iterator[tuple[Array, float]]],
    variables: list[Variable],
    start: Array,
    stopping: Stopping,
) -> tuple[Run[Array], list[Variable]]:
    """Descend, and once more if there are continuous nominal variables to untie."""

    def descend_from(phase: list[Variable], values: Array) -> Run[Array]:
        return descend(steps(phase, values), stopping)

    return descend_in_phases(descend_from, _second_phase, variables, start)


def _second_phase(variables: list[Variable], values: Array) -> list[Variable] | None:
    later = [
        v.scaling.second_phase(v.means(q))
        for v, q in zip(variables, values, strict=True)
    ]
    if not any(later):
        return None
    return [
        replace(v, scaling=s or v.scaling)
        for v, s in zip(variables, later, strict=True)
    ]


@dataclass(frozen=True)
class Quantifier:
    """Fitted quantifications of a table's columns."""

    names: list[Any]
    scalers: list[Scaler]
    curves: list[Curve]

    @classmethod
    def of(
        cls, table: pd.DataFrame, variables: Sequence[Variable], values: Array
    ) -> "Quantifier":
        curves = [v.curve(q) for v, q in zip(variables, values, strict=True)]
        return cls(list(table.columns), [v.scaler for v in variables], curves)

    def __call__(self, table: pd.DataFrame) -> Array:
        """Return shape (n_samples, n_variables); what is missing or unknown is 0."""
        if table.shape[1] != len(self.curves):
            raise ValueError(
                f"Expected {len(self.curves)} column(s), not {table.shape[1]}."
            )
        result = np.zeros(table.shape)
        for j, curve in enumerate(self.curves):
            values = encode(table.iloc[:, j], curve.labels)
            known = ~np.isnan(values) if curve.labels is None else values >= 0
            result[known, j] = curve(values[known])
        return result

    def inverse(self, values: Array) -> Array:
        """Return the observations that quantified values stand for."""
        columns = []
        for curve, column in zip(self.curves, values.T, strict=True):
            found = curve.inverse(column)
            labelled = curve.labels is not None
            columns.append(curve.name(found) if labelled else found)
        return np.column_stack(columns)

    def tables(self) -> dict[Any, pd.Series]:
        return {
            name: pd.Series(
                curve.quantifications, curve.name(curve.categories), name=name
            )
            for name, curve in zip(self.names, self.curves, strict=True)
        }

    def transformer(self) -> PartitionedScaler:
        return PartitionedScaler._from_curves(
            self.scalers, self.curves, "column", len(self.curves)
        )
