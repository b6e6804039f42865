"""A fitted quantification, as a function of new observations and back."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.optimize import isotonic_regression

from .._fitting.linalg import divide
from .._typing import Array
from ._partitions import TIE_TOLERANCE, Categories, Observations, Partitions


@dataclass(frozen=True)
class Curve:
    """One partition's quantification, with the data that it was fitted to.

    This base class interpolates between categories and is flat beyond them.
    `unit` multiplies every result: it lets a solver work in units near 1.
    """

    observations: Array
    targets: Array
    fitted: Array
    weights: Array | None
    labels: pd.Index | None = None
    unit: float = 1.0

    def times(self, factor: float) -> "Curve":
        return replace(self, unit=self.unit * factor)

    def __call__(self, observations: Array) -> Array:
        """Quantify finite observations."""
        return np.interp(observations, self.categories, self.quantifications)

    def inverse(self, targets: Array) -> Array:
        """Predict the observations that go with finite targets."""
        return np.interp(targets / self.unit, *self._reverse_regression)

    def name(self, values: Array) -> Array:
        """Return the labels that codes stand for, if the observations are codes."""
        if self.labels is None:
            return values
        return self.labels[values.round().astype(int)].to_numpy()

    @property
    def categories(self) -> Array:
        return self._table[0]

    @cached_property
    def quantifications(self) -> Array:
        """The mean quantification of each category."""
        return self.unit * self._table[1].mean(self._table[2])

    @property
    def mean(self) -> float:
        """The mean quantification, which an unknown category gets."""
        return self.unit * np.average(self.fitted, weights=self.weights)

    @cached_property
    def intervals(self) -> Array:
        """The lowest and highest quantification of each category."""
        _, groups, fitted = self._table
        return self.unit * np.column_stack([groups.min(fitted), groups.max(fitted)])

    @cached_property
    def _table(self) -> tuple[Array, Partitions, Array]:
        return self._group(self.observations, self.fitted)

    def _group(self, keys: Array, values: Array) -> tuple[Array, Partitions, Array]:
        found = Categories(Observations(keys, Partitions([len(keys)], self.weights)))
        return found.sort(keys)[found.opens], found.groups(), found.sort(values)

    @cached_property
    def _reverse_regression(self) -> tuple[Array, Array]:
        """Regress the observations monotonically on the targets."""
        knots, groups, observed = self._group(self.targets, self.observations)
        means = groups.mean(observed)
        rises = np.sign(np.diff(self._table[1].mean(self._table[2])))
        fit = isotonic_regression(
            means, weights=groups.totals, increasing=bool(rises.sum() >= 0)
        )
        return knots, fit.x


@dataclass(frozen=True)
class LookupCurve(Curve):
    """Categories without order: an unknown one gets the mean quantification."""

    def __call__(self, observations: Array) -> Array:
        found = self.quantifications[_nearest(self.categories, observations)]
        return np.where(self._knows(observations), found, self.mean)

    def _knows(self, observations: Array) -> Array:
        nearest = self.categories[_nearest(self.categories, observations)]
        reach = np.minimum(np.abs(nearest), np.ptp(self.categories))
        return np.abs(nearest - observations) <= 10 * TIE_TOLERANCE * reach

    def inverse(self, targets: Array) -> Array:
        order = np.argsort(self.quantifications)
        return self.categories[order[_nearest(self.quantifications[order], targets)]]


@dataclass(frozen=True, kw_only=True)
class FunctionCurve(Curve):
    """A polynomial or spline. A straight one is inverted exactly."""

    function: Callable[[Array], Array]
    straight: bool

    def __call__(self, observations: Array) -> Array:
        return self.unit * self.function(observations)

    def inverse(self, targets: Array) -> Array:
        if not self.straight:
            return super().inverse(targets)
        ends = np.array([self.observations.min(), self.observations.max()])
        low, high = self(ends)
        if low == high:
            mean = np.average(self.observations, weights=self.weights)
            return np.full(np.shape(targets), mean)
        return ends[0] + divide(targets - low, high - low) * (ends[1] - ends[0])


def _nearest(ascending: Array, values: Array) -> Array:
    return np.searchsorted(ascending[:-1] / 2 + ascending[1:] / 2, values)
