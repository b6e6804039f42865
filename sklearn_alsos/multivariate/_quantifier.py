"""Fitted quantifications, as functions of new rows and back."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from .._inputs.table import encode
from .._pickling import DropsCaches
from .._typing import Array
from ..scaling._base import Scaler
from ..scaling._curves import Curve
from ..scaling._engine import Scaling
from ..scaling._partitioned import PartitionedScaler
from ._variable import Variable


@dataclass(frozen=True)
class Quantifier:
    """The fitted quantifications of a table, with one item per column in each list."""

    names: list[Hashable]
    scalers: list[Scaler]
    curves: list[Curve]

    @classmethod
    def of(
        cls, table: pd.DataFrame, variables: Sequence[Variable], quantified: Array
    ) -> Self:
        """Keep the functions behind `quantified`, shape (n_variables, n_samples)."""
        scalers = [variable.scaler for variable in variables]
        curves = [
            variable.curve(values)
            for variable, values in zip(variables, quantified, strict=True)
        ]
        return cls(list(table.columns), scalers, curves)

    def __call__(self, table: pd.DataFrame) -> Array:
        """Return shape (n_samples, n_variables); what is missing or unknown is 0."""
        if table.shape[1] != len(self.curves):
            raise ValueError(
                f"Expected {len(self.curves)} column(s), not {table.shape[1]}."
            )
        result = np.zeros(table.shape)
        for j, curve in enumerate(self.curves):
            known, values = _known_values(table.iloc[:, j], curve)
            result[known, j] = curve(values)
        return result

    def inverse(self, scaled: Array) -> Array:
        """Return the observations that (n_samples, n_variables) values stand for."""
        columns = [
            curve.name(curve.inverse(column))
            for curve, column in zip(self.curves, scaled.T, strict=True)
        ]
        return np.column_stack(columns)

    def tables(self) -> dict[Hashable, pd.Series]:
        """Return each column's quantifications, indexed by category."""
        tables = {}
        for name, curve in zip(self.names, self.curves, strict=True):
            categories = curve.name(curve.categories)
            tables[name] = pd.Series(curve.quantifications, categories, name=name)
        return tables

    def transformer(self) -> PartitionedScaler:
        """Return the same functions as a public scaler."""
        names = pd.Index(self.names, tupleize_cols=False)
        return PartitionedScaler._from_curves(
            self.scalers, self.curves, "column", len(self.curves), names
        )


@dataclass(frozen=True)
class CategoryPoints(DropsCaches):
    """The quantification of a multiple variable: a point for each category.

    Attributes
    ----------
    scaling : the variable's nominal scaling, which knows its categories.
    points : shape (n_categories, n_components). Their mean over the rows is 0.
    """

    scaling: Scaling
    points: Array

    def of_codes(self, codes: Array) -> Array:
        """Return shape (n_components, n_samples), for the codes of a `Variable`."""
        origin = np.zeros(self.points.shape[1])
        return np.vstack([self.points, origin])[codes].T

    def __call__(self, column: pd.Series) -> Array:
        """Return shape (n_components, n_samples); what is missing or unknown is 0."""
        known, values = _known_values(column, self._curves[0])
        codes, distinct = pd.factorize(values)
        result = np.zeros((len(self._curves), len(column)))
        for coordinates, curve in zip(result, self._curves, strict=True):
            coordinates[known] = curve(distinct)[codes]
        return result

    @cached_property
    def _curves(self) -> list[Curve]:
        """One per dimension, so that categories are recognised as by the scalers."""
        return [self.scaling.curves(axis)[0] for axis in self.points.T]


def _known_values(column: pd.Series, curve: Curve) -> tuple[Array, Array]:
    """Return which rows hold a number or a known label, and those numbers or codes."""
    values = encode(column, curve.labels)
    known = ~np.isnan(values) if curve.labels is None else values >= 0
    return known, values[known]
