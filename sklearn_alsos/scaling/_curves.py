"""A fitted quantification, as a function of new observations and back."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import isotonic_regression

from .._inputs.table import encode
from .._inputs.times import Clock
from .._pickling import DropsCaches
from .._typing import Array
from ._partitions import TIE_TOLERANCE, Categories, Observations, Partitions

#: A new value this close to a category belongs to it. That is wider than a tie, as a
#: category is known by its lowest member, and a chain of ties can reach further.
_MATCH_TOLERANCE = 10 * TIE_TOLERANCE


class _Grouped(NamedTuple):
    """Values that are sorted and grouped by a key."""

    keys: Array  # (n_groups,), ascending
    groups: Partitions
    values: Array  # (n_observations,)

    def means(self) -> Array:
        return self.groups.mean(self.values)


@dataclass(frozen=True)
class Curve(DropsCaches):
    """One partition's quantification, with the data that it was fitted to.

    This base class interpolates between categories and is flat beyond them.

    Attributes
    ----------
    observations : (n_observations,) numbers, or codes for `labels`.
    targets : (n_observations,) the model's values; never their squares.
    fitted : (n_observations,) the projection of the targets.
    weights : (n_observations,), or None where all are 1.
    labels : what the codes 0, 1, ... stand for, or None.
    clock : what turns the observations into dates or durations, or None.
    unit : multiplies `targets` and `fitted` in every result. It lets a solver work
        in units near 1.
    """

    observations: Array
    targets: Array
    fitted: Array
    weights: Array | None
    labels: pd.Index | None = None
    clock: Clock | None = None
    unit: float = 1.0

    def times(self, factor: float) -> "Curve":
        """Return the curve for targets that are `factor` times as large."""
        return replace(self, unit=self.unit * factor)

    def __call__(self, observations: Array) -> Array:
        """Quantify finite observations."""
        return np.interp(observations, self.categories, self.quantifications)

    def inverse(self, targets: Array) -> Array:
        """Predict the observations that go with finite targets."""
        knots, observations = self._reverse_regression
        return np.interp(targets / self.unit, knots, observations)

    def knows(self, observations: Array) -> Array:
        """Return which results of `encode` have a quantification of their own."""
        return ~np.isnan(observations) if self.labels is None else observations >= 0

    @property
    def has_numbers(self) -> bool:
        """Whether the user's observations are numbers, and not labels or times."""
        return self.labels is None and self.clock is None

    def encode(self, column: pd.Series) -> Array:
        """Return the user's values as observations; -1 is an unknown label."""
        return encode(column, self.labels, self.clock)

    def name(self, values: Array) -> Array:
        """Undo `encode`. A value between two codes gets the nearer one's label."""
        if self.clock is not None:
            return self.clock.times(values).to_numpy()
        if self.labels is None:
            return values
        codes = np.clip(values.round(), 0, len(self.labels) - 1)
        return self.labels[codes.astype(int)].to_numpy()

    @property
    def categories(self) -> Array:
        """The distinct observations, ascending."""
        return self._by_category.keys

    @cached_property
    def quantifications(self) -> Array:
        """The mean quantification of each category."""
        return self.unit * self._by_category.means()

    @property
    def mean(self) -> float:
        """The mean quantification, which an unknown category gets."""
        return self.unit * np.average(self.fitted, weights=self.weights)

    @property
    def mean_observation(self) -> float:
        """The mean observation, which is predicted where the targets say nothing."""
        return np.average(self.observations, weights=self.weights)

    @cached_property
    def intervals(self) -> Array:
        """The lowest and highest quantification of each category."""
        _, groups, fitted = self._by_category
        return self.unit * np.column_stack([groups.min(fitted), groups.max(fitted)])

    @cached_property
    def _by_category(self) -> _Grouped:
        return self._group(self.fitted, by=self.observations)

    def _group(self, values: Array, by: Array) -> _Grouped:
        found = Categories(Observations(by, Partitions([len(by)], self.weights)))
        return _Grouped(found.firsts(by), found.groups(), found.sort(values))

    @cached_property
    def _reverse_regression(self) -> tuple[Array, Array]:
        """Regress the observations monotonically on the targets.

        Unlike the curve's inverse, this exists where the curve is flat or bends back.
        It runs in the direction that most steps of the curve take. Returns the
        distinct targets, and the observation predicted for each.
        """
        steps = np.sign(np.diff(self._by_category.means()))
        increasing = bool(steps.sum() >= 0)
        by_target = self._group(self.observations, by=self.targets)
        fit = isotonic_regression(
            by_target.means(), weights=by_target.groups.totals, increasing=increasing
        )
        return by_target.keys, fit.x


@dataclass(frozen=True)
class LookupCurve(Curve):
    """Categories without order: an unknown one gets the mean quantification."""

    def __call__(self, observations: Array) -> Array:
        index, known = self.locate(observations)
        return np.where(known, self.quantifications[index], self.mean)

    def knows(self, observations: Array) -> Array:
        return self.locate(observations)[1]

    def locate(self, observations: Array) -> tuple[Array, Array]:
        """Return each observation's nearest category, and whether it belongs to it."""
        index = _nearest(self.categories, observations)
        nearest = self.categories[index]
        size = np.minimum(np.abs(nearest), np.ptp(self.categories))
        return index, np.abs(nearest - observations) <= _MATCH_TOLERANCE * size

    def inverse(self, targets: Array) -> Array:
        """Return the category whose quantification is nearest to each target."""
        order = np.argsort(self.quantifications)
        ranks = _nearest(self.quantifications[order], targets)
        return self.categories[order[ranks]]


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
            return np.full(np.shape(targets), self.mean_observation)
        shares = (targets - low) / (high - low)
        return ends[0] + shares * (ends[1] - ends[0])


def _nearest(ascending: Array, values: Array) -> Array:
    """Return the position in `ascending` of the entry nearest to each value."""
    midpoints = ascending[:-1] / 2 + ascending[1:] / 2  # a sum could overflow
    return np.searchsorted(midpoints, values)
