"""Signs, in a few rows of fields, that they are the values of a square matrix.

Numbers can be labels or values, and either reading may account for all of them. What
decides is which of the two leaves a matrix that shows what it is.
"""

from collections.abc import Sequence
from itertools import pairwise

from ._grid import Grid, Row

#: A matrix is judged by so many of its first rows and columns.
CORNER = 20


def mirrors(rows: Sequence[Row], start: int) -> bool:
    """Whether the fields from `start` on are written symmetrically."""
    size = min(len(rows), CORNER)
    return size > 2 and all(
        rows[i].field(start + j) == rows[j].field(start + i)
        for i in range(size)
        for j in range(i)
    )


def relates_objects(grid: Grid, rows: Sequence[Row], start: int) -> bool:
    """Whether those fields vary, and are symmetric or have a diagonal of their own.

    That is one of zeros or of missing values, where few other cells are.
    """
    size = min(len(rows), CORNER)
    cells = [row.field(start + j) for row in rows[:size] for j in range(size)]
    if size < 3 or len(set(cells)) < 3:
        return False
    diagonal = set(cells[:: size + 1])
    zeros = [own for own in cells if own and not own.strip("0.,eE+")]
    blanks = [own for own in cells if grid.options.is_missing(own)]
    return mirrors(rows, start) or any(
        diagonal <= set(kind) and len(kind) < 1.5 * size for kind in (zeros, blanks)
    )


def are_steps(rows: Sequence[Row]) -> bool:
    """Whether each row has one field more than the last, or each one fewer."""
    counts = [len(row.filled) for row in rows[:CORNER]]
    return len(counts) > 2 and {b - a for a, b in pairwise(counts)} in ({1}, {-1})
