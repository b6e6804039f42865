"""One column with its scaling: standardised, and at the mean where it is missing."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from .._inputs.frames import is_text
from .._inputs.table import encode_training
from .._typing import Array
from ..scaling._base import Scaler
from ..scaling._curves import Curve
from ..scaling._engine import Scaling
from ..scaling._levels import as_scaler
from ..scaling._partitions import TIE_TOLERANCE, Categories, Observations, Partitions

#: A range below this share of the values' size, some 500 units in the last place,
#: is rounding error. Standardising would blow it up into a variable.
_ROUNDING = 1e-13


@dataclass(frozen=True)
class Variable:
    """One column, and the quantifications that its level allows.

    The scaling acts on *entries*. Under a discrete process these are the categories,
    weighted by their counts; under a continuous one, the observed rows.

    Attributes
    ----------
    codes : shape (n_samples,). Each row's entry; n_entries where it is missing.
    counts : shape (n_entries,). The number of rows in each entry.
    """

    scaler: Scaler
    scaling: Scaling
    codes: Array
    counts: Array

    @classmethod
    def of(cls, column: pd.Series, scaler: Scaler) -> Self:
        """Prepare a column for scaling at the level of `scaler`."""
        labels = scaler._text_categories(column) if is_text(column) else None
        values = encode_training(column, labels)
        observed = ~np.isnan(values)
        if not observed.any():
            raise ValueError("It has no observations. Remove it.")

        if scaler._continuous:
            codes = np.cumsum(observed) - 1
            entries = values[observed]
        else:
            codes, entries = pd.factorize(values, sort=True)
            if scaler._level in ("nominal", "ordinal"):
                codes, entries = _merge_near_ties(codes, entries)
        counts = np.bincount(codes[observed]).astype(float)
        codes[~observed] = len(entries)

        data = Observations(entries, Partitions([len(entries)], counts), None, labels)
        scaling = Scaling([scaler], data)
        scaling.require_scale_free("This estimator")
        return cls(scaler, scaling, codes, counts)

    @property
    def entries(self) -> Array:
        """The observed number, or the label's code, of each entry."""
        return self.scaling.data.values

    @property
    def constant(self) -> bool:
        """Whether the observations differ by nothing that their level can use."""
        rounding = _ROUNDING * np.abs(self.entries).max() if self.linear else 0
        return bool(np.ptp(self.entries) <= rounding)

    @property
    def linear(self) -> bool:
        """Whether standardising settles the quantification."""
        if len(self.counts) == 1:
            return True
        return self._metric and self.scaler.degree == 1 and not self.scaler._continuous

    @property
    def _metric(self) -> bool:
        return self.scaler._level in ("ratio", "interval")

    def means(self, targets: Array) -> Array:
        """Average `targets`, shape (n_samples,), within each entry."""
        sums = np.bincount(self.codes, targets, minlength=len(self.counts) + 1)
        return sums[:-1] / self.counts

    def standardized(self, values: Array) -> Array:
        """Spread a value per entry over the rows, with mean 0 and variance 1.

        Missing rows get 0 and count in the variance. Equal values give all zeros.
        """
        n_samples = len(self.codes)
        largest = np.abs(values).max()
        if np.ptp(values) <= _ROUNDING * largest:
            return np.zeros(n_samples)
        # Divide first, so that the squares neither overflow nor underflow.
        centered = self._centered(values / largest)
        sum_of_squares = centered**2 @ self.counts
        return np.append(centered, 0)[self.codes] * np.sqrt(n_samples / sum_of_squares)

    def _centered(self, values: Array) -> Array:
        return values - values @ self.counts / self.counts.sum()

    def start(self) -> Array:
        """Return the observations, or at weaker levels the nearest allowed ranks.

        Ranks keep a nonmetric fit the same under any increasing transformation.
        """
        if self._metric:
            return self.standardized(self.entries)
        _, ranks = np.unique(self.entries, return_inverse=True)
        return self.standardized(self.scaling.project(ranks.astype(float)))

    def best(self, targets: Array, current: Array) -> Array:
        """Return the standardised quantification that is nearest to `targets`.

        Among vectors q of one length, ``|q - targets|`` is least where ``q @ targets``
        is greatest. On a cone, that q is the projection of `targets`, rescaled. If
        this is no nearer than `current`, as when it vanishes, `current` stays.
        """
        if self.linear:
            return current
        projected = self.scaling.project(self._centered(self.means(targets)))
        found = self.standardized(projected)
        return found if found @ targets > current @ targets else current

    def curve(self, quantified: Array) -> Curve:
        """Return the function that takes the observations to `quantified`."""
        scaling = self.scaling
        if self.scaler._level == "ratio":
            # Centring has moved the origin, so the function needs an intercept.
            interval = as_scaler("interval", self.scaler.process)
            interval.set_params(degree=self.scaler.degree)
            scaling = Scaling([interval], scaling.data)
        return scaling.curves(self.means(quantified))[0]


def first_quantifications(variables: Sequence[Variable]) -> Array:
    """Return where a descent starts, shape (n_variables, n_samples)."""
    return np.array([variable.start() for variable in variables])


def rescale_each(variables: Sequence[Variable], aims: Array, current: Array) -> Array:
    """Scale each variable to its own aim; all arrays are (n_variables, n_samples)."""
    rescaled = np.empty_like(current)
    for j, variable in enumerate(variables):
        rescaled[j] = variable.best(aims[j], current[j])
    return rescaled


def _merge_near_ties(codes: Array, entries: Array) -> tuple[Array, Array]:
    """Make one category of sorted entries that the scalers take for equal.

    Such are 0.3 and 0.1 + 0.2. The code of a missing row becomes meaningless.
    """
    if (np.diff(entries) > TIE_TOLERANCE * np.abs(entries[1:])).all():
        return codes, entries
    opens = Categories(Observations(entries, Partitions([len(entries)]))).opens
    merged_codes = np.cumsum(opens) - 1
    return merged_codes[codes], entries[opens]
