"""The level, process and conditionality of matrices."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._inputs.proximities import Proximities
from .._typing import Array
from ._base import Scaler
from ._levels import Levels, distinct_scalers, scalers_for


@dataclass(frozen=True)
class Measurement:
    """The level, process and conditionality of a data set.

    A slot is a possible partition: the whole, a matrix, or a row of a matrix.
    There is one scaler per slot, whether or not it has observations.

    Attributes
    ----------
    scalers : one per slot; rows are counted within matrices.
    conditionality : "unconditional", "matrix" or "row".
    similarity : whether large observations stand for small distances.
    n_rows : the number of rows in each matrix.
    """

    scalers: list[Scaler]
    conditionality: str
    similarity: bool
    n_rows: int

    @classmethod
    def of(
        cls,
        data: Proximities,
        level: Levels,
        process: str,
        conditionality: str,
        similarity: bool,
        default: str | None = None,
    ) -> "Measurement":
        """Parse the settings; `default` is the level that a dict leaves unsaid.

        A list of levels may serve the rows of one matrix, or those of all.
        """
        n_subjects, n_rows, _ = data.shape
        n_all_rows = n_subjects * n_rows
        names: Sequence[Hashable]
        repeats = 1
        if conditionality == "unconditional":
            names = [0]
        elif conditionality == "matrix":
            names = data.names(0) if isinstance(level, dict) else range(n_subjects)
        elif isinstance(level, list | tuple) and len(level) == n_all_rows:
            names = range(n_all_rows)
        else:
            names = data.names(1)
            repeats = n_subjects
        scalers = scalers_for(level, process, names, default) * repeats
        return cls(scalers, conditionality, similarity, n_rows)

    @cached_property
    def distinct(self) -> list[Scaler]:
        """Each scaler object once."""
        return distinct_scalers(self.scalers)

    @cached_property
    def levels(self) -> set[str]:
        """The names of the levels in use."""
        return {scaler._level for scaler in self.distinct}

    @property
    def level_names(self) -> str:
        """The same names in alphabetical order, as one string."""
        return ", ".join(sorted(self.levels))

    def describe(self, n_subjects: int) -> str:
        """Say how the data of so many subjects are scaled, for a report."""
        phrases = [self.level_names]
        if self.continuous:
            phrases.append("continuous process")
        if self.conditionality == "row":
            phrases.append("each row scaled on its own")
        elif n_subjects > 1:
            by_matrix = self.conditionality == "matrix"
            phrases.append(
                "each matrix scaled on its own" if by_matrix else "all scaled alike"
            )
        return ", ".join(phrases)

    @property
    def ratio(self) -> bool:
        """Whether every partition is at the ratio level."""
        return self.levels == {"ratio"}

    @property
    def metric(self) -> bool:
        """Whether every partition is at the ratio or the interval level."""
        return self.levels <= {"ratio", "interval"}

    @property
    def continuous(self) -> bool:
        """Whether any partition has a continuous process."""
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
        """Return each cell's slot."""
        if self.conditionality == "row":
            return subject.astype(np.int64) * self.n_rows + row
        return subject if self.conditionality == "matrix" else subject * 0

    def is_ratio(self, subject: Array, row: Array) -> Array:
        """Return whether each cell is at the ratio level."""
        return ~self.shiftable[self.slots(subject, row)]

    def resized(self, n_subjects: int, n_rows: int) -> "Measurement":
        """Return the same levels for other subjects, or for other rows."""
        # The scalers form a table of subjects by rows. An axis that does not divide
        # the data into partitions has length 1.
        by_row = self.conditionality == "row"
        by_subject = self.conditionality != "unconditional"
        shape = (n_subjects if by_subject else 1, n_rows if by_row else 1)
        old_width = self.n_rows if by_row else 1
        table = np.array(self.scalers, dtype=object).reshape(-1, old_width)
        for axis in (0, 1):
            if table.shape[axis] == shape[axis]:
                continue
            first = table.take([0], axis=axis)
            if (table != first).any():
                raise ValueError(
                    "`level` differs between the training partitions, so that of a new "
                    "one is unknown. Use one level for all."
                )
            table = first
        scalers = np.broadcast_to(table, shape).ravel().tolist()
        return replace(self, scalers=scalers, n_rows=n_rows)

    def largest_diagonal(self, diagonal: Array) -> Array:
        """Return each slot's largest self-similarity, or NaN.

        `diagonal` has shape (n_subjects, n_rows), with NaN where it was not given.
        """
        return np.fmax.reduce(diagonal.reshape(len(self.scalers), -1), axis=1)
