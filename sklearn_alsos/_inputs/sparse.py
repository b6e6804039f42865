"""Sparse matrices of every format and index type. An absent entry is missing."""

from typing import Any

import numpy as np
from scipy import sparse

from .._typing import Array
from .cells import Cells

_INT32_LIMIT = 2**31


def as_csr(matrix: Any) -> Any:
    """Return a copy with floats in compressed rows, each entry once and in order.

    The indices are 32-bit where that suffices, as some of scikit-learn's code needs.
    """
    if matrix.ndim != 2:
        raise ValueError(
            f"A sparse matrix needs 2 dimensions, but this has shape {matrix.shape}. "
            "Pass a list with one sparse matrix per subject, or X.toarray()."
        )
    if matrix.dtype.kind == "c":
        raise ValueError("Complex data not supported. Pass real numbers.")
    rows = matrix.astype(float).tocsr(copy=True)
    rows.sum_duplicates()
    if max(rows.nnz, *rows.shape) < _INT32_LIMIT:
        rows.indices = rows.indices.astype(np.int32, copy=False)
        rows.indptr = rows.indptr.astype(np.int32, copy=False)
    return rows


def csr_stack(matrices: list[Any]) -> list[Any]:
    """Do as `as_csr` for each subject's matrix; all must have one shape."""
    shapes = {matrix.shape for matrix in matrices}
    if len(shapes) > 1:
        raise ValueError(
            f"Each subject needs one matrix of the same shape, not {sorted(shapes)}."
        )
    return [as_csr(matrix) for matrix in matrices]


def sparse_cells(matrices: list[Any]) -> Cells:
    """Return the stored entries, explicit zeros included."""
    entries = [matrix.tocoo() for matrix in csr_stack(matrices)]
    subjects = np.arange(len(entries), dtype=np.int32)
    n_rows, n_columns = entries[0].shape
    cells = Cells(
        np.repeat(subjects, [own.nnz for own in entries]),
        np.concatenate([own.row for own in entries]).astype(np.int32),
        np.concatenate([own.col for own in entries]).astype(np.int32),
        np.concatenate([own.data for own in entries]),
        None,
        (len(entries), n_rows, n_columns),
    )
    return cells.take(~np.isnan(cells.values))


def densify(matrix: Any, absent: float) -> Array:
    """Return the full matrix, with the value `absent` where nothing is stored."""
    entries = as_csr(matrix).tocoo()
    full = np.full(entries.shape, absent)
    full[entries.row, entries.col] = entries.data
    return full


def mirror_triangle(matrix: Any) -> Any:
    """Complete a square CSR matrix whose entries all lie in one triangle."""
    entries = matrix.tocoo()
    below = entries.row > entries.col
    above = entries.row < entries.col
    if below.any() == above.any():
        return matrix
    mirrored = below | above
    rows = np.concatenate([entries.row, entries.col[mirrored]])
    columns = np.concatenate([entries.col, entries.row[mirrored]])
    values = np.concatenate([entries.data, entries.data[mirrored]])
    return sparse.csr_array((values, (rows, columns)), shape=matrix.shape)
