"""Fitted quantifications, as functions of new rows and back."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self, cast

import numpy as np
import pandas as pd

from ..._typing import Array
from ..._warnings import warn
from ...exceptions import DataWarning
from ...scaling._base import Scaler
from ...scaling._curves import Curve, LookupCurve
from ...scaling._partitioned import PartitionedScaler
from .._data.variable import Variable
from .._data.variables import Variables
from .._solvers.phases import Untied

#: A column is read in this many blocks, so that the temporaries stay smaller than the
#: result. A block has at least so many rows, and no more than stay in the cache.
_N_BLOCKS = 8
_BLOCK_ROWS = (2048, 2**16)


@dataclass(frozen=True)
class FittedColumn:
    """The quantification of one column.

    Attributes
    ----------
    missing_value : that of a missing cell, if those formed a category; else None.
    """

    name: Hashable
    scaler: Scaler
    curve: Curve
    missing_value: float | None

    @classmethod
    def of(cls, variable: Variable, values: Array) -> Self:
        """Keep the function behind the `values` of a variable's entries."""
        missing_value = float(values[-1]) if variable.has_missing_category else None
        return cls(
            variable.name, variable.scaler, variable.curve(values), missing_value
        )

    def with_spread(self, discrete: Variable, untied: Variable, gaps: Array) -> Self:
        """Record how far each observed row's untied value is from its category's."""
        categories = discrete.codes[discrete.codes < len(discrete.observations)]
        tied = self.curve.fitted[categories]
        curve = replace(
            self.curve,
            observations=untied.observations,
            targets=tied,
            fitted=tied + gaps,
            weights=untied.scaling.parts.weights,
        )
        return replace(self, curve=curve)

    def __call__(self, observations: Array, points: Array | None = None) -> Array:
        """Quantify known observations, or give them their categories' `points`."""
        if points is None:
            return self.curve(observations)
        return points[cast(LookupCurve, self.curve).locate(observations)[0]]

    @property
    def categories(self) -> pd.Index:
        """The labels of the entries; NaN stands for a category of missing cells."""
        labels = pd.Index(self.curve.name(self.curve.categories), tupleize_cols=False)
        if self.missing_value is None:
            return labels
        return labels.insert(len(labels), np.nan)

    def table(self) -> pd.Series:
        """Return the quantifications, indexed by category."""
        values = self.curve.quantifications
        if self.missing_value is not None:
            values = np.append(values, self.missing_value)
        return pd.Series(values, self.categories, name=self.name)


@dataclass(frozen=True)
class Quantifier:
    """The fitted quantifications of a table."""

    columns: list[FittedColumn]

    @classmethod
    def of(
        cls,
        variables: Variables,
        values: Array,
        untied: Untied | None,
        positions: Sequence[int],
    ) -> Self:
        """Keep the functions behind the ``values`` of the variables at `positions`."""
        columns = []
        for j in positions:
            variable = variables[j]
            column = FittedColumn.of(variable, variables.values_of(j, values))
            if untied is not None and untied.variables[j] is not variable:
                gaps = untied.within_categories(j, variables)
                column = column.with_spread(variable, untied.variables[j], gaps)
            columns.append(column)
        return cls(columns)

    @property
    def level_names(self) -> str:
        """The columns' distinct levels in alphabetical order, as one string."""
        return ", ".join(sorted({column.scaler._level for column in self.columns}))

    @property
    def names(self) -> list[Hashable]:
        """The names of the columns."""
        return [column.name for column in self.columns]

    def read(
        self, table: pd.DataFrame, points: Mapping[int, Array] | None = None
    ) -> Iterator[tuple[int, slice, Array, Array]]:
        """Quantify one column after another, in blocks of rows.

        Yields the column's position, the rows, their values, and which of them are
        known. What is not known is 0. The values have shape (n_rows,), or
        (n_rows, count) for a column that has `points`, one for each entry.
        """
        if table.shape[1] != len(self.columns):
            raise ValueError(
                f"Expected {len(self.columns)} column(s), not {table.shape[1]}."
            )
        size = int(np.clip(len(table) // _N_BLOCKS + 1, *_BLOCK_ROWS))
        blocks = [slice(start, start + size) for start in range(0, len(table), size)]
        for j, fitted in enumerate(self.columns):
            column = table.iloc[:, j]
            own_points = None if points is None else points.get(j)
            any_known = False
            for rows in blocks:
                values, known, has_known = _read(fitted, column.iloc[rows], own_points)
                any_known |= has_known
                yield j, rows, values, known
            if not any_known and column.notna().any():
                _warn_of_unknown(fitted, column)

    def __call__(self, table: pd.DataFrame) -> Array:
        """Return shape (n_samples, n_variables); what is missing or unknown is 0."""
        result = np.empty(table.shape)
        for j, rows, values, _ in self.read(table):
            result[rows, j] = values
        return result

    def combine(self, table: pd.DataFrame, weights: Array) -> Array:
        """Return ``self(table) @ weights``, without making the first factor."""
        result = np.zeros((len(table), *weights.shape[1:]))
        for j, rows, values, _ in self.read(table):
            result[rows] += np.multiply.outer(values, weights[j])
        return result

    def inverse(self, scaled: Array) -> Array:
        """Return the observations that (n_samples, n_variables) values stand for."""
        pairs = zip(self.columns, scaled.T, strict=True)
        return self.named([own.curve.inverse(values) for own, values in pairs])

    def named(self, observations: Sequence[Array]) -> Array:
        """Return each column's observations as the user gave them, side by side."""
        pairs = zip(self.columns, observations, strict=True)
        named = [column.curve.name(values) for column, values in pairs]
        if len({values.dtype for values in named}) > 1:
            named = [pd.Series(values).to_numpy(object) for values in named]
        return np.column_stack(named)

    def tables(self) -> dict[Hashable, pd.Series]:
        """Return each column's quantifications, indexed by category."""
        return {column.name: column.table() for column in self.columns}

    def transformer(self) -> PartitionedScaler:
        """Return the same functions as a public scaler."""
        return PartitionedScaler._from_curves(
            [column.scaler for column in self.columns],
            [column.curve for column in self.columns],
            "column",
            len(self.columns),
            pd.Index(self.names, tupleize_cols=False),
        )


def _read(
    fitted: FittedColumn, column: pd.Series, points: Array | None
) -> tuple[Array, Array, bool]:
    """Return values, which are known, and whether any that is not missing is."""
    try:
        observations = fitted.curve.encode(column)
    except ValueError as error:
        raise ValueError(f"Column {fitted.name!r}: {error}") from error
    known = fitted.curve.knows(observations)
    has_known = bool(known.any())
    found = fitted(observations[known], points)
    values = np.zeros((len(column), *found.shape[1:]))
    values[known] = found
    if fitted.missing_value is not None:
        missing = np.isnan(observations)
        values[missing] = fitted.missing_value if points is None else points[-1]
        known |= missing
    return values, known, has_known


def _warn_of_unknown(fitted: FittedColumn, column: pd.Series) -> None:
    warn(
        f"No value of column {fitted.name!r} is a category of the training data: it "
        f"has {column.dropna().drop_duplicates()[:3].tolist()}, and they had "
        f"{fitted.categories[:3].tolist()}. The column has no part in this result. If "
        "they are the same categories, spell them as in training.",
        DataWarning,
    )
