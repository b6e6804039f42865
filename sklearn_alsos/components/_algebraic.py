"""Loadings in closed form: the paper's initialisation phase."""

import numpy as np

from .._typing import Array
from ._model import ComponentModel, Loadings

#: The dominant core has norm 1. It is not inverted if a singular value is smaller
#: than this, about the root of the machine's precision.
_SINGULAR = 1e-8


def algebraic_loadings(data: Array, model: ComponentModel) -> tuple[Array, Array]:
    """Return F and X by equations 7 to 13, exact for error-free ratio data.

    The paper divides by the mean matrix. The dominant combination of the subjects
    serves here, since weights of both signs can cancel in the mean.
    """
    p, q, _ = model.sizes
    rows, columns = leading_spaces(data, p, q, model.held)
    if model.name != "weighted":
        return rows, columns  # Any bases of the two spaces will do.

    # Equation 12. With F = rows A and X = columns B, these are A diag(W[k]) B'.
    cores = np.linalg.pinv(rows) @ (data @ np.linalg.pinv(columns).T)  # (K, P, P)
    directions = np.linalg.svd(cores.reshape(len(cores), -1), full_matrices=False)[2]
    dominant = directions[0].reshape(p, q)  # A D B', for some diagonal D
    if np.linalg.matrix_rank(dominant, _SINGULAR) < p:
        return rows, columns
    if model.frozen("rows"):  # A is the identity.
        return rows, columns @ dominant.T
    if model.frozen("columns"):  # B is the identity.
        return rows @ dominant, columns

    # Equation 13. Each of these is A diag(W[k]) inv(D) inv(A), with eigenvectors A.
    relative = cores @ np.linalg.inv(dominant)
    values, vectors = np.linalg.eig((relative @ relative).mean(axis=0))
    # A complex pair of eigenvectors spans the same plane as its two real parts.
    turn = np.where(values.imag < 0, vectors.imag, vectors.real)
    return rows @ turn, columns @ (np.linalg.pinv(turn) @ dominant).T


def leading_spaces(data: Array, p: int, q: int, given: Loadings) -> tuple[Array, Array]:
    """Return bases for the rows, (I, p), and the columns, (J, q), unless given."""
    columns = given.get("columns")
    if columns is None:
        flat = data.reshape(-1, data.shape[2])
        columns = _leading_vectors(flat.T @ flat, q)
    rows = given.get("rows")
    if rows is None:
        reduced = data @ np.linalg.pinv(columns).T  # (K, I, q)
        gram = np.tensordot(reduced, reduced, ([0, 2], [0, 2]))
        rows = _leading_vectors(gram, p)
    return rows, columns


def _leading_vectors(gram: Array, count: int) -> Array:
    """Return leading eigenvectors, with random columns beyond the matrix's size."""
    vectors = np.linalg.eigh(gram)[1][:, ::-1][:, :count]
    surplus = count - vectors.shape[1]
    extra = np.random.default_rng(0).normal(size=(len(gram), surplus))
    return np.hstack([vectors, extra])
