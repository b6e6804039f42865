"""The level, process and conditionality of matrices."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._inputs.proximities import Proximities
from .._typing import Array
from ._base import Scaler
from ._levels import scalers_for


@dataclass(frozen=True)
class Measurement:
    """The level, process and conditionality of a data set.

    A slot is a possible partition: the whole, a matrix, or a row of a matrix.
    There is one scaler per slot, whether or not it has observations.
    """

    scalers: list[Scaler]
    conditionality: str
    similarity: bool
    n_rows: int

    @classmethod
    def of(
        cls,
        data: Proximities,
        level: Any,
        process: str,
        conditionality: str,
        similarity: bool,
        default: str | None = None,
    ) -> "Measurement":
        """Parse the settings; `default` is the level that a dict leaves unsaid.

        A list of levels may serve the rows of one matrix, or those of all.
        """
        m, n, _ = data.shape
        names: Any = data.names(0) if isinstance(level, dict) else range(m)
        repeats = 1
        if conditionality == "unconditional":
            names = [0]
        elif conditionality == "row":
            each = isinstance(level, list | tuple) and len(level) == m * n
            names, repeats = (range(m * n), 1) if each else (data.names(1), m)
        scalers = scalers_for(level, process, names, default) * repeats
        return cls(scalers, conditionality, similarity, n)

    @cached_property
    def distinct(self) -> list[Scaler]:
        return list({id(scaler): scaler for scaler in self.scalers}.values())

    @cached_property
    def levels(self) -> set[str]:
        return {scaler._level for scaler in self.distinct}

    @property
    def ratio(self) -> bool:
        return self.levels == {"ratio"}

    @property
    def metric(self) -> bool:
        return self.levels <= {"ratio", "interval"}

    @property
    def continuous(self) -> bool:
        return any(scaler._continuous for scaler in self.distinct)

    @property
    def linear(self) -> bool:
        """Whether every partition is scaled by a plain straight line."""
        straight = all(getattr(scaler, "degree", 0) == 1 for scaler in self.distinct)
        return self.metric and straight and not self.continuous

    @property
    def proportional(self) -> bool:
        """Whether the data are distances as they stand, but for their units."""
        return self.ratio and self.linear and not self.similarity

    @property
    def shiftable(self) -> Array:
        """Whether each slot's level allows an additive constant."""
        return np.array([scaler._level != "ratio" for scaler in self.scalers])

    @property
    def bytes_per_cell(self) -> int:
        """The most memory that a projection takes beyond a discrete ordinal one."""
        return max(scaler._extra_bytes for scaler in self.distinct)

    def slots(self, subject: Array, row: Array) -> Array:
        if self.conditionality == "row":
            return subject * np.int64(self.n_rows) + row
        return subject if self.conditionality == "matrix" else subject * 0

    def resized(self, n_subjects: int, n_rows: int) -> "Measurement":
        """Return the same levels for other subjects, or for other rows."""
        by_row = self.conditionality == "row"
        table = np.array(self.scalers, dtype=object).reshape(
            -1, self.n_rows if by_row else 1
        )
        shape = (n_subjects, n_rows if by_row else 1)
        if self.conditionality == "unconditional":
            shape = (1, 1)
        for axis in (0, 1):
            first = table.take([0], axis=axis)
            if table.shape[axis] != shape[axis] and (table != first).any():
                raise ValueError(
                    "`level` differs between the training partitions, so that of a new "
                    "one is unknown. Use one level for all."
                )
            table = table if table.shape[axis] == shape[axis] else first
        scalers = np.broadcast_to(table, shape).ravel().tolist()
        return replace(self, scalers=scalers, n_rows=n_rows)

    def largest_diagonal(self, diagonal: Array) -> Array:
        """Return each slot's largest self-similarity, or NaN."""
        return np.fmax.reduce(diagonal.reshape(len(self.scalers), -1), axis=1)
