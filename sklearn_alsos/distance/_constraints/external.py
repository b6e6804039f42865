"""The known variables of a constrained map: their levels, and their quantifications."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from ..._inputs.frames import row_labels, with_row_labels
from ..._inputs.labels import SHOWN, Labels, order_like
from ..._inputs.proximities import Proximities
from ..._inputs.table import as_table, as_variables, match_rows
from ..._inputs.times import Clock
from ..._typing import Array
from ..._warnings import warn
from ...exceptions import DataWarning
from ...scaling._base import Scaler
from ...scaling._curves import Curve
from ...scaling._engine import Scaling
from ...scaling._levels import Levels, per_partition, scaler_for_column
from ...scaling._partitions import Observations, Partitions
from ...scaling._scalers import IntervalScaler

#: A range below this share of the values' size is rounding error.
_ROUNDING = 1e-13
#: With a larger share of distinct values, a nominal variable merely names the objects.
_MOST_DISTINCT = 0.9


@dataclass(frozen=True)
class KnownVariable:
    """One column of `external`. A missing value is free, and the fit chooses it.

    Attributes
    ----------
    scaling : projects the values of the objects that are `known`.
    known : shape (n,)
    """

    name: Hashable
    scaling: Scaling
    known: Array
    clock: Clock | None

    @classmethod
    def of(cls, column: pd.Series, scaler: Scaler) -> Self:
        """Prepare a column, whose rows are in the order of the objects."""
        if scaler._level == "ratio":  # a map has no origin
            scaler = IntervalScaler(scaler.degree, process=scaler.process)
        if scaler._level == "nominal" and scaler._continuous:
            raise ValueError(
                "A nominal variable gives each category one place. Use "
                "process='discrete' in its scaler."
            )
        values, labels, clock = scaler._read(column)
        known = ~np.isnan(values)
        if not known.any():
            raise ValueError("It has no values. Remove it.")
        data = Observations(values[known], Partitions([known.sum()]), None, labels)
        scaling = Scaling([scaler], data)
        scaling.require_scale_free("A constrained map")
        return cls(column.name, scaling, known, clock)

    @property
    def _values(self) -> Array:
        return self.scaling.data.values

    @property
    def _scaler(self) -> Scaler:
        return self.scaling.scalers[0]

    @cached_property
    def constant(self) -> bool:
        """Whether the variable tells no two objects apart."""
        return bool(np.ptp(self._values) <= _ROUNDING * np.abs(self._values).max())

    @cached_property
    def freedom(self) -> int:
        """How many numbers a quantification has, beyond its origin and its unit."""
        if self.constant:
            return 0
        scaler = self._scaler
        count = len(np.unique(self._values)) - 2
        if scaler._continuous:
            count = len(self._values) - 2
        elif scaler._level == "interval":
            count = min(count, scaler.degree - 1)
        return count + int(np.count_nonzero(~self.known))

    @property
    def names_objects(self) -> bool:
        """Whether it is nominal, with a category for nearly every object."""
        n_categories = len(np.unique(self._values))
        is_nominal = self._scaler._level == "nominal"
        return is_nominal and n_categories > _MOST_DISTINCT * len(self.known)

    def first_guess(self) -> Array:
        """Return the values, or at the weak levels their ranks; centred, shape (n,)."""
        guess = np.zeros(len(self.known))
        if not self.constant:
            values = self._values
            if self._scaler._level in ("nominal", "ordinal"):
                values = np.unique(values, return_inverse=True)[1]
            values = values / np.abs(values).max()
            guess[self.known] = values - values.mean()
        return self.project(guess)

    def project(self, targets: Array) -> Array:
        """Return the allowed quantification that is nearest to `targets`, (n,)."""
        projected = targets.copy()
        projected[self.known] = self.scaling.project(targets[self.known])
        return projected

    def in_own_units(self, quantified: Array) -> Array:
        """Give the known part of a quantification the data's mean and deviation."""
        size = np.abs(self._values).max() or 1.0
        values = self._values / size
        own = quantified[self.known]
        slope = values.std() / own.std() if own.std() > 0 else 1.0
        return size * (values.mean() + slope * (quantified - own.mean()))

    def curve(self, quantified: Array) -> Curve:
        """Return the function from the variable's values to a quantification."""
        (curve,) = self.scaling.curves(quantified[self.known])
        return replace(curve, clock=self.clock)


def aligned_external(external: Any, data: Proximities) -> pd.DataFrame:
    """Return `external` as a table with a row for each object, in their order."""
    table = _as_frame(match_rows(external, data.rows, "`external` row"))
    if len(table) != data.shape[1]:
        raise ValueError(
            f"`external` has {len(table)} rows, but X has {data.shape[1]} objects. "
            "Give one row for each, with NaN for what is not known."
        )
    return table


def _as_frame(values: Any) -> pd.DataFrame:
    if values.ndim == 1:
        values = values.to_frame() if isinstance(values, pd.Series) else values[:, None]
    return as_table(values, "external")


def read_variables(table: pd.DataFrame, level: Levels) -> tuple[KnownVariable, ...]:
    """Prepare each column at its level, and report those that constrain nothing."""
    levels = per_partition(level, list(table.columns), "external_level", "auto")
    variables = []
    for (name, column), own in zip(table.items(), levels, strict=True):
        try:
            scaler = scaler_for_column(column, own, "discrete")
            variable = KnownVariable.of(column, scaler)
        except ValueError as error:
            raise ValueError(f"Column {name!r} of `external`: {error}") from error
        if variable.names_objects:
            warn(
                f"Nearly all values of the nominal column {name!r} of `external` are "
                "distinct, so it fits any axis. If it holds the objects' labels, make "
                "it the index. Otherwise remove it, or give it a stronger level.",
                DataWarning,
            )
        variables.append(variable)
    return tuple(variables)


@dataclass(frozen=True)
class Explanation:
    """A map as a function of known variables: ``(scaled - mean) @ coef``.

    Attributes
    ----------
    scaled : the quantified variables in their own units, shape (n, q).
    coef : shape (q, r)
    """

    names: pd.Index
    curves: list[Curve]
    scaled: Array
    coef: Array

    def quantifications(self) -> dict[Hashable, pd.Series]:
        """Return each variable's quantifications, indexed by category."""
        return {
            name: pd.Series(
                curve.quantifications,
                pd.Index(curve.name(curve.categories), tupleize_cols=False),
                name=name,
            )
            for name, curve in zip(self.names, self.curves, strict=True)
        }

    def read(self, external: Any) -> pd.DataFrame:
        """Return new objects' variables, with the columns in the training order."""
        if isinstance(external, Mapping) and not any(map(np.ndim, external.values())):
            external = pd.Series(external)
        given = as_variables(external)
        if given.ndim == 1 and len(self.names) > 1:  # one object's row
            given = pd.DataFrame([given])
        table = _as_frame(
            with_row_labels(given) if isinstance(given, pd.DataFrame) else given
        )
        order = order_like(table.columns, self.names, "`external` column")
        if table.shape[1] != len(self.names):
            raise ValueError(
                f"`external` has {table.shape[1]} columns, but the map was fitted to "
                f"{len(self.names)}: {self.names[:SHOWN].tolist()}. Give one row of "
                "those for each new object."
            )
        return table if order is None else table.iloc[:, order]

    def quantify(self, table: pd.DataFrame) -> Array:
        """Return shape (n_new, q); NaN where missing, or of an unknown category."""
        scaled = np.full(table.shape, np.nan)
        for j, curve in enumerate(self.curves):
            try:
                values = curve.encode(table.iloc[:, j])
            except ValueError as error:
                where = f"Column {self.names[j]!r} of `external`"
                raise ValueError(f"{where}: {error}") from error
            known = curve.knows(values)
            scaled[known, j] = curve(values[known])
        return scaled

    def place(
        self, table: pd.DataFrame, otherwise: tuple[Array, Labels] | None
    ) -> tuple[Array, Labels]:
        """Return new objects' points and labels.

        `otherwise` holds those that their proximities give, for rows with holes.
        """
        if otherwise is not None:
            table = match_rows(table, otherwise[1], "`external` row")
            if len(table) != len(otherwise[0]):
                raise ValueError(
                    f"`external` has {len(table)} rows, but X has {len(otherwise[0])} "
                    "new objects. Give one row for each."
                )
        scaled = self.quantify(table)
        points = (scaled - self.scaled.mean(axis=0)) @ self.coef
        if otherwise is not None:
            return np.where(np.isnan(points), otherwise[0], points), otherwise[1]
        if np.isnan(scaled).any():
            i, j = np.argwhere(np.isnan(scaled))[0]
            raise ValueError(
                f"Row {table.index.tolist()[i]!r} of `external` has {table.iat[i, j]} "
                f"for {self.names[j]!r}, which is missing or no category of the fit. "
                "Give a known value, or pass the objects' proximities as X too."
            )
        return points, row_labels(table)
