"""One column, and the quantifications that its level allows."""

from collections.abc import Hashable
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from ..._inputs.times import Clock
from ..._typing import Array
from ...scaling._base import Scaler
from ...scaling._curves import Curve
from ...scaling._engine import Scaling
from ...scaling._partitions import TIE_TOLERANCE, Categories, Observations, Partitions
from ...scaling._scalers import IntervalScaler
from .sample import Sample

#: A range below this share of the values' size, some 500 units in the last place,
#: is rounding error. Standardising would blow it up into a variable.
ROUNDING = 1e-13


@dataclass(frozen=True)
class Variable:
    """One column, as *entries* that each get one value.

    The entries are the categories or, once `untied`, the observed rows. Under
    ``missing="category"`` one more follows them, which holds the missing cells and
    is bound by no level. Otherwise a missing cell has the value 0.

    Attributes
    ----------
    scaler : the level and process that the user chose.
    scaling : projects the values of the observed entries.
    codes : shape (n_samples,). Each row's entry; n_entries where it has none.
    shares : shape (n_entries,). The share of all rows' weight that each holds.
    passive : whether the column has missing cells that are to take no part.
    clock : what makes numbers of a column of dates or durations, or None.
    """

    name: Hashable
    scaler: Scaler
    scaling: Scaling
    codes: Array
    shares: Array
    passive: bool
    clock: Clock | None

    @classmethod
    def of(
        cls, column: pd.Series, scaler: Scaler, sample: Sample, missing: str
    ) -> Self:
        """Prepare a column for scaling, with its ties kept."""
        values, labels, clock = scaler._read(column)
        codes, entries = pd.factorize(values, sort=True)
        if not len(entries):
            raise ValueError("It has no observations. Remove it.")
        absent = codes < 0
        if scaler._level in ("nominal", "ordinal"):
            codes, entries = _merge_near_ties(codes, entries)
        codes[absent] = len(entries)

        shares = np.bincount(codes, sample.shares)
        if missing != "category":
            shares = shares[: len(entries)]
        scaling = _scaling(scaler, "discrete", entries, shares * len(sample), labels)
        passive = missing == "passive" and bool(absent.any())
        return cls(column.name, scaler, scaling, codes, shares, passive, clock)

    def untied(self, values: Array, sample: Sample) -> tuple[Self, Array]:
        """Return the variable under a continuous process, and `values` for its entries.

        Nominal categories are put in the order of their `values`.
        """
        n_observed = len(self.observations)
        observed = self.codes < n_observed
        categories = self.codes[observed]
        shares = np.append(sample.shares[observed], self.shares[n_observed:])
        scaling = _scaling(
            self.scaler,
            "continuous",
            self.observations[categories],
            shares * len(sample),
            self.labels,
        )
        scaling = scaling.second_phase(values[categories]) or scaling
        codes = np.where(observed, np.cumsum(observed) - 1, len(categories))
        variable = replace(self, scaling=scaling, codes=codes, shares=shares)
        return variable, np.append(values[categories], values[n_observed:])

    @property
    def observations(self) -> Array:
        """The number, or the label's code, of each observed entry."""
        return self.scaling.data.values

    @property
    def labels(self) -> pd.Index | None:
        """What the codes in `observations` stand for, if they are codes."""
        return self.scaling.data.labels

    @property
    def level(self) -> str:
        """The name of the level: "nominal", "ordinal", "spline" or "interval"."""
        return self.scaling.scalers[0]._level

    @property
    def has_missing_category(self) -> bool:
        """Whether the last entry holds the missing cells."""
        return len(self.shares) > len(self.observations)

    @cached_property
    def constant(self) -> bool:
        """Whether the rows differ by nothing that the level can use."""
        if not self.linear:
            return False
        size = np.abs(self.observations).max()
        return bool(np.ptp(self.observations) <= ROUNDING * size)

    @cached_property
    def linear(self) -> bool:
        """Whether standardising settles the quantification."""
        if len(self.shares) == 1:
            return True
        scaler = self.scaling.scalers[0]
        is_line = self.level == "interval" and scaler.degree == 1
        return is_line and not scaler._continuous and not self.has_missing_category

    @property
    def present(self) -> Array:
        """Whether each row has an entry, shape (n_samples,)."""
        return self.codes < len(self.shares)

    @property
    def coverage(self) -> float:
        """The share of the rows that the variable's statistics are about."""
        return float(self.shares.sum()) if self.passive else 1.0

    def by_row(self, values: Array) -> Array:
        """Give each row its entry's value, and 0 if it has no entry."""
        return np.append(values, 0)[self.codes]

    def sums(self, rows: Array) -> Array:
        """Add up `rows`, shape (n_samples,), within each entry."""
        return np.bincount(self.codes, rows, minlength=len(self.shares) + 1)[:-1]

    def first_guess(self) -> Array:
        """Return the observations, or at the two weak levels their ranks.

        Ranks keep a nonmetric fit the same under any increasing transformation. A
        category of missing cells starts at the mean, unless that leaves no variance.
        """
        guess = self.observations
        if self.level != "interval":
            guess = self.scaling.project(np.arange(float(len(guess))))
        if not self.has_missing_category:
            return guess
        if len(guess) == 1:
            return np.array([0.0, 1.0])
        return np.append(guess, np.average(guess, weights=self.shares[:-1]))

    def curve(self, values: Array) -> Curve:
        """Return the function that takes the observations to their `values`."""
        (curve,) = self.scaling.curves(values[: len(self.observations)])
        return replace(curve, clock=self.clock)


def _scaling(
    scaler: Scaler,
    process: str,
    observations: Array,
    counts: Array,
    labels: pd.Index | None,
) -> Scaling:
    """Return the projection for one phase; `counts` may end in a missing category."""
    if scaler._level == "ratio":
        # Centring moves the origin, so the function has an intercept in any case.
        scaler = IntervalScaler(scaler.degree)
    scaler = copy(scaler)
    scaler.process = process
    parts = Partitions([len(observations)], counts[: len(observations)])
    scaling = Scaling([scaler], Observations(observations, parts, None, labels))
    scaling.require_scale_free("This estimator")
    return scaling


def _merge_near_ties(codes: Array, entries: Array) -> tuple[Array, Array]:
    """Make one category of sorted entries that the scalers take for equal.

    Such are 0.3 and 0.1 + 0.2. The code of a missing row becomes meaningless.
    """
    if (np.diff(entries) > TIE_TOLERANCE * np.abs(entries[1:])).all():
        return codes, entries
    opens = Categories(Observations(entries, Partitions([len(entries)]))).opens
    merged_codes = np.cumsum(opens) - 1
    return merged_codes[codes], entries[opens]
