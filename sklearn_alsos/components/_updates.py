"""The model phase: least squares for each block of parameters, the rest held.

Every function lowers

    sum over k and i of  s[k, i] |Z[k, i] - F[i] C[k] X'|^2      (equation 19)

for complete data Z, shape (K, I, J). The row weights s, shape (K, I), are the paper's
1 / d: the reciprocal variation of the partition that the row lies in. The steps for
W, G and F see the data only through `pulls`, s[k, i] Z[k, i] X, shape (K, I, Q).
"""

from dataclasses import replace

import numpy as np

from .._fitting.linalg import solve_normal
from .._typing import Array
from ._model import ComponentModel, Factors


def update_factors(
    model: ComponentModel, now: Factors, data: Array, row_weights: Array
) -> tuple[Factors, float]:
    """Fit W, G, F and X in turn; return them and the sum of squares explained.

    The data are multiplied once for all of W, G and F, and once for X.
    """
    flat = data.reshape(-1, data.shape[2])  # (K * I, J)
    unweighted = bool((row_weights == 1).all())
    pulls = (flat @ now.columns).reshape(*row_weights.shape, -1)
    if not unweighted:
        pulls = pulls * row_weights[..., None]

    if model.name != "replicated":
        lefts, sums = _subject_moments(now, pulls, row_weights)
        now = replace(now, weights=_best_weights(now, lefts, sums, model.positive))
        if model.name == "tucker":
            now = replace(now, basis=_best_basis(now, lefts, sums))

    cores = now.cores
    if not model.frozen("rows"):
        rows = _best_rows(cores, now.columns, pulls, row_weights, model)
        now = replace(now, rows=rows)

    # The columns are a regression of the data on the stacked F C[k] (equation 23).
    design = (now.rows @ cores).reshape(len(flat), -1)  # (K * I, Q)
    weighted = design if unweighted else design * row_weights.reshape(-1, 1)
    gram = weighted.T @ design  # (Q, Q)
    rhs = (weighted.T @ flat).T  # (J, Q)
    if not model.frozen("columns"):
        now = replace(now, columns=_best_columns(gram, rhs, model))

    # |Z|^2 - |Z - model|^2 = 2 <Z, model> - |model|^2.
    explained = np.vdot(2 * rhs - now.columns @ gram, now.columns)
    return now, float(explained)


def update_weights(
    now: Factors, data: Array, row_weights: Array, positive: bool
) -> Factors:
    """Fit W alone."""
    pulls = data @ now.columns * row_weights[..., None]
    lefts, sums = _subject_moments(now, pulls, row_weights)
    return replace(now, weights=_best_weights(now, lefts, sums, positive))


def _subject_moments(
    now: Factors, pulls: Array, row_weights: Array
) -> tuple[Array, Array]:
    """Return F' S[k] F, shape (K, P, P), and F' S[k] Z[k] X, shape (K, P, Q).

    S[k] is diag(s[k]). If all subjects share it, the first has shape (1, P, P).
    """
    if (row_weights == row_weights[:1]).all():
        row_weights = row_weights[:1]
    lefts = (now.rows.T * row_weights[:, None, :]) @ now.rows
    return lefts, now.rows.T @ pulls


def _best_weights(now: Factors, lefts: Array, sums: Array, positive: bool) -> Array:
    """Regress each subject on the matrices F G[u] X' (equations 25 and 27).

    The normal equations have gram[k, u, v] = <F'S[k]F G[u] X'X, G[v]> and
    rhs[k, u] = <F'S[k]Z[k]X, G[u]>.
    """
    n_weights = len(now.basis)
    flat_basis = now.basis.reshape(n_weights, -1)  # (U, P * Q)
    right = now.columns.T @ now.columns
    images = lefts[:, None] @ (now.basis @ right)  # (K or 1, U, P, Q)
    grams = images.reshape(len(lefts), n_weights, -1) @ flat_basis.T
    rhs = sums.reshape(len(sums), -1) @ flat_basis.T
    if len(grams) == 1:
        grams = grams[0]
    return solve_normal(grams, rhs, positive)


def _best_basis(now: Factors, lefts: Array, sums: Array) -> Array:
    """Solve for the Tucker model's G.

    For each u, sum over k and v of W[k, u] W[k, v] F'S[k]F G[v] X'X equals the sum
    over k of W[k, u] F'S[k]Z[k]X. That is solved for G X'X first, and then for G.
    """
    weights = now.weights
    size = now.basis.shape[0] * now.basis.shape[1]  # U * P
    lefts = np.broadcast_to(lefts, (len(weights), *lefts.shape[1:]))
    gram = np.einsum("ku,kv,kpq->upvq", weights, weights, lefts).reshape(size, size)
    rhs = np.einsum("ku,kpq->qup", weights, sums).reshape(-1, size)
    times_right = solve_normal(gram, rhs)  # (Q, U * P)
    right = now.columns.T @ now.columns
    return solve_normal(right, times_right.T).reshape(now.basis.shape)


def _best_rows(
    cores: Array,
    columns: Array,
    pulls: Array,
    row_weights: Array,
    model: ComponentModel,
) -> Array:
    """Solve for F (equations 20 and 22), as the held rows times a matrix, if any.

    Row i has the normal equations F[i] gram[i] = rhs[i], where gram[i] is the sum over
    k of s[k, i] C[k] X'X C[k]'.
    """
    span = model.held.get("rows")
    transposed = cores.transpose(0, 2, 1)
    squares = cores @ (columns.T @ columns) @ transposed  # (K, P, P)
    rhs = (pulls @ transposed).sum(axis=0)  # (I, P)
    if span is None and (row_weights == row_weights[:, :1]).all():
        shared_gram = np.tensordot(row_weights[:, 0], squares, 1)
        return solve_normal(shared_gram, rhs, model.positive_loadings)

    grams = np.tensordot(row_weights.T, squares, 1)  # (I, P, P)
    if span is None:
        return solve_normal(grams, rhs, model.positive_loadings)

    # F = span A ties the rows together: one system for the P * P entries of A.
    p = rhs.shape[1]
    gram = np.einsum("ia,ib,ipq->apbq", span, span, grams).reshape(p * p, p * p)
    turn = solve_normal(gram, (span.T @ rhs).reshape(1, -1))
    return span @ turn.reshape(p, p)


def _best_columns(gram: Array, rhs: Array, model: ComponentModel) -> Array:
    """Solve for X, as the held columns times a matrix, if any.

    All columns share one `gram`, so the restricted solution is the free one projected.
    """
    columns = solve_normal(gram, rhs, model.positive_loadings)
    span = model.held.get("columns")
    if span is None:
        return columns
    return span @ np.linalg.pinv(span) @ columns
