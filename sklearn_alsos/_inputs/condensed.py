"""Condensed vectors: each pair once, in the order of `scipy.spatial.distance.pdist`."""

import math

import numpy as np
from scipy.spatial.distance import squareform

from .._typing import Array


def count_objects(n_pairs: int) -> int | None:
    """Solve n (n - 1) / 2 = `n_pairs`; return None if no n from 2 up does."""
    n = (1 + math.isqrt(1 + 8 * n_pairs)) // 2
    return n if n > 1 and n * (n - 1) // 2 == n_pairs else None


def expand(vector: Array, name: str) -> Array:
    """Return the symmetric matrix, with NaN on the diagonal, which was not given."""
    if count_objects(len(vector)) is None:
        raise ValueError(
            f"{name} is a vector of {len(vector)} values, but a condensed vector holds "
            "n(n-1)/2 of them, one for each pair of n objects, as pdist returns. "
            "Reshape your data to a matrix, or give NaN for the missing pairs. "
            "A splitter cannot cut a condensed vector: give it as_cells(X)."
        )
    matrix = squareform(vector, checks=False)
    np.fill_diagonal(matrix, np.nan)
    return matrix
