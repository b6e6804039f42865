"""The rows that take part in a fit, and their weights."""

from dataclasses import dataclass
from typing import Any, Self

import pandas as pd

from ..._inputs.table import read_row_weights, rows_worth
from ..._typing import Array


@dataclass(frozen=True)
class Sample:
    """The rows with a positive weight.

    Attributes
    ----------
    kept : shape (n_rows_given,). Which rows those are.
    shares : shape (n_samples,). Their weights, divided by the sum.
    total : that sum.
    size : the number of independent rows that they are worth.
    """

    kept: Array
    shares: Array
    total: float
    size: float

    @classmethod
    def of(cls, table: pd.DataFrame, sample_weight: Any) -> Self:
        """Read the weights of a table's rows."""
        weights = read_row_weights(sample_weight, table.index)
        kept = weights > 0
        weights = weights[kept]
        if len(weights) < 2:
            where = "" if kept.all() else " with a positive weight"
            raise ValueError(f"At least 2 rows are needed, but X has 1 sample{where}.")
        total = float(weights.sum())
        return cls(kept, weights / total, total, rows_worth(weights))

    def __len__(self) -> int:
        return len(self.shares)

    def select(self, table: pd.DataFrame) -> pd.DataFrame:
        """Return the rows that take part."""
        return table if self.kept.all() else table[self.kept]
