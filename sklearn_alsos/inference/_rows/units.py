"""What is drawn in a resample, and the row weights that stand for a draw."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from ..._fitting.linalg import divide
from ..._inputs.table import are_counts
from ..._typing import Array

#: Beyond this a float no longer holds every whole number, so it is no count.
_LARGEST_COUNT = 2.0**53


@dataclass(frozen=True)
class Units:
    """The independent parts of a table: its rows, or its subjects.

    Attributes
    ----------
    name : "rows" or "subjects".
    weights : shape (n_rows,), all positive.
    owners : shape (n_rows,). The unit that each row belongs to, counted from 0.
    repeated : whether a row stands for as many units as its weight says.
    """

    name: str
    weights: Array
    owners: Array
    repeated: bool

    @classmethod
    def of_rows(cls, weights: Array) -> Self:
        """Take whole weights for repeated rows, and others for survey weights."""
        repeated = are_counts(weights)
        if repeated and weights.sum() > _LARGEST_COUNT:
            raise ValueError(
                "Whole sample weights stand for repeated rows, but these add up to "
                f"{weights.sum():.3g}. Divide survey weights by their mean."
            )
        return cls("rows", weights, np.arange(len(weights)), repeated)

    @classmethod
    def of_subjects(cls, weights: Array, labels: pd.Series) -> Self:
        """Keep each subject's rows together, whatever their weights."""
        owners, _ = pd.factorize(labels.to_numpy())
        return cls("subjects", weights, owners, False)

    @cached_property
    def count(self) -> int:
        """The number of units in the data, and in each resample."""
        return int(self.weights.sum() if self.repeated else self.owners.max() + 1)

    @cached_property
    def worth(self) -> float:
        """The number of equally weighted units that they are worth."""
        return float(self.worth_by(np.zeros_like(self.owners), 1)[0])

    def worth_by(self, groups: Array, n_groups: int) -> Array:
        """Return `worth` within each of the rows' `groups`, shape (n_groups,).

        For unequal weights it is Kish's effective size, ``sum(w)² / sum(w²)``.
        """
        totals = np.bincount(groups, self.weights, n_groups)
        if self.repeated:
            return totals
        cells, pairs = pd.factorize(self.owners * n_groups + groups)
        of_pairs = np.bincount(cells, self.weights)
        shares = of_pairs / totals[pairs % n_groups]
        return divide(1.0, np.bincount(pairs % n_groups, shares**2, n_groups))

    def draw(self, seed: int) -> tuple[Array, Array]:
        """Return how often each owner is drawn, and the rows' weights that follow.

        The weights keep their sum, against which a ridge penalty is weighed.
        """
        generator = np.random.default_rng(seed)
        total = self.weights.sum()
        if self.repeated:
            times = generator.multinomial(self.count, self.weights / total)
            return times, times.astype(float)
        drawn = generator.integers(self.count, size=self.count)
        times = np.bincount(drawn, minlength=self.count)
        weights = times[self.owners] * self.weights
        return times, weights * (total / weights.sum())
