"""The categories of a column that get intervals, and their values in any refit."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from ..._inputs.frames import is_text
from ..._inputs.table import encode
from ..._inputs.times import Clock
from ..._typing import Array
from .units import Units

#: An ordered column with more values than this is a measurement, not a set of
#: categories. The longest rating scales in common use have 21 points.
_MOST_CATEGORIES = 25
#: Its quantification is reported at the middle of each tenth of the rows.
_QUANTILES = np.linspace(0.05, 0.95, 10)


@dataclass(frozen=True)
class _Ruler:
    """Turns a column's values into numbers, with NaN for those that are missing."""

    labels: pd.Index | None
    clock: Clock | None

    def __call__(self, values: pd.Series | pd.Index) -> Array:
        return encode(pd.Series(values), self.labels, self.clock)


@dataclass(frozen=True)
class ReportedColumn:
    """One quantified column of X or y.

    Attributes
    ----------
    level : the name of its measurement level.
    categories : the labels of those that are reported. That of missing cells is last.
    places : shape (n_categories,). The same as numbers; NaN for missing cells.
    codes : shape (n_rows,). Each row's nearest category; n_categories if it has none.
    thinned : whether the categories are only some of the column's values.
    """

    name: Hashable
    level: str
    categories: pd.Index
    places: Array
    codes: Array
    thinned: bool
    ruler: _Ruler

    @classmethod
    def of(
        cls, column: pd.Series, categories: pd.Index, level: str, weights: Array
    ) -> Self:
        """Choose among the `categories` that the fit to all rows has quantified."""
        clock = Clock.of(column)
        is_labelled = clock is None and is_text(column)
        labels = categories.dropna().astype(object) if is_labelled else None
        ruler = _Ruler(labels, clock)
        places = ruler(categories)
        values = ruler(column)
        observed = ~np.isnan(values)

        thinned = level != "nominal" and len(categories.dropna()) > _MOST_CATEGORIES
        if thinned:
            cuts = _quantiles(values[observed], weights[observed])
            chosen = np.union1d(_nearest(places, cuts), np.flatnonzero(pd.isna(places)))
            categories = categories[chosen]
            places = places[chosen]
        codes = _nearest(places, values)
        return cls(column.name, level, categories, places, codes, thinned, ruler)

    @property
    def is_free(self) -> Array:
        """Which categories have a value that rests on their own rows alone."""
        is_weak = self.level in ("nominal", "ordinal") and not self.thinned
        return np.isnan(self.places) | is_weak

    def totals(self, weights: Array) -> Array:
        """Add up the rows' `weights` in each category, shape (n_categories,)."""
        return np.bincount(self.codes, weights, len(self.places) + 1)[:-1]

    def support(self, units: Units) -> Array:
        """Return the worth of the units behind each category's value."""
        own = units.worth_by(self.codes, len(self.places) + 1)[:-1]
        return np.where(self.is_free, own, units.worth)

    def read(self, table: pd.Series | pd.DataFrame) -> Array:
        """Return a fit's quantifications of the categories; NaN where it has none.

        The shape is (n_categories,), or (n_categories, n_components) for a frame.
        """
        values = table.to_numpy(dtype=float)
        if table.index.equals(self.categories):
            return values
        places = self.ruler(table.index)
        result = np.full((len(self.places) + 1, *values.shape[1:]), np.nan)
        if self.thinned:
            observed = ~np.isnan(places)
            result[:-1] = np.interp(
                self.places, places[observed], values[observed], np.nan, np.nan
            )
            places = places[~observed]
            values = values[~observed]
        result[_nearest(self.places, places)] = values
        return result[:-1]


def _quantiles(values: Array, weights: Array) -> Array:
    """Return the observed values at which `_QUANTILES` of the weight are reached."""
    order = np.argsort(values)
    reached = np.cumsum(weights[order])
    return values[order[np.searchsorted(reached, _QUANTILES * reached[-1])]]


def _nearest(places: Array, values: Array) -> Array:
    """Return the position of the place that is nearest to each value.

    Values that differ by rounding are one category, whose label depends on which of
    them were drawn. NaN gets the position after the last number.
    """
    numbers = places[~np.isnan(places)]
    order = np.argsort(numbers)
    midpoints = numbers[order[:-1]] / 2 + numbers[order[1:]] / 2
    positions = order[np.searchsorted(midpoints, values)]
    return np.where(np.isnan(values), len(numbers), positions)
