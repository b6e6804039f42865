"""Undoing the arbitrary choices of a refit: signs, and the order and turn of axes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.linalg import orthogonal_procrustes
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import connected_components

from ..._fitting.linalg import divide
from ..._typing import Array
from .estimates import Estimates

#: Two axes are mixed if the refits turn one towards the other by this sine, as a root
#: mean square. Where two eigenvalues are equal in the population, the sine is about
#: 1 / (2 R) for a Rayleigh variable R, and so exceeds 0.2 in 95% of samples.
_MIXING = 0.2


def scale_agreements(refit: Estimates, original: Estimates) -> Array:
    """Correlate each single column's two quantifications, shape (n_columns,).

    The result is NaN for a column that is multiple, or constant in either fit.
    """
    result = np.full(len(original.scales), np.nan)
    for j in np.flatnonzero(~(original.multiple | original.constant | refit.constant)):
        pair = np.array([refit.scales[j], original.scales[j]])
        known = ~np.isnan(pair[0])
        shares = original.shares[j][known]
        centered = pair[:, known] - (pair[:, known] @ shares / shares.sum())[:, None]
        products = (centered * shares) @ centered.T
        if products.diagonal().all():
            result[j] = products[0, 1] / np.sqrt(products.diagonal().prod())
    return result


def reflect_columns(refit: Estimates, original: Estimates) -> Estimates:
    """Reverse each quantification that runs against the original's.

    A column's loadings, weights and coefficient change sign with it, and all the
    coefficients with the target. An ordinal column cannot run against itself.
    """
    signs = np.where(scale_agreements(refit, original) < 0, -1.0, 1.0)
    scales = [sign * scale for sign, scale in zip(signs, refit.scales, strict=True)]
    changes = {
        name: signs[:, None] * getattr(refit, name)
        for name in ("loadings", "weights")
        if getattr(refit, name) is not None
    }
    if refit.coefficients is not None:
        changes["coefficients"] = refit.coefficients * signs[:-1] * signs[-1]
    return replace(refit, scales=scales, **changes)


def mixed_axes(refits: Sequence[Estimates], original: Estimates) -> list[list[int]]:
    """Return the groups of principal axes that the refits do not tell apart."""
    target = _points(original, original)
    turns = [orthogonal_procrustes(_points(own, original), target)[0] for own in refits]
    sines = np.sqrt(np.mean(np.square(turns), axis=0))
    n_groups, groups = connected_components(sines > _MIXING, directed=False)
    members = [np.flatnonzero(groups == group).tolist() for group in range(n_groups)]
    return [axes for axes in members if len(axes) > 1]


def match_principal_axes(
    refit: Estimates, original: Estimates, mixed: Sequence[list[int]]
) -> Estimates:
    """Reflect each axis, and turn those of a `mixed` group towards the original.

    The eigenvalues stay in their descending order.
    """
    points = _points(refit, original)
    target = _points(original, original)
    turn = np.diag(np.where(np.sum(points * target, axis=0) < 0, -1.0, 1.0))
    for axes in mixed:
        within, _ = orthogonal_procrustes(points[:, axes], target[:, axes])
        turn[np.ix_(axes, axes)] = within
    return _turned(refit, turn)


def match_rotated_axes(refit: Estimates, original: Estimates) -> Estimates:
    """Reorder and reflect the factors, which the rotation has otherwise fixed."""
    congruences = axis_congruences(refit, original)
    own, theirs = linear_sum_assignment(np.abs(congruences), maximize=True)
    turn = np.zeros_like(congruences)
    turn[own, theirs] = np.where(congruences[own, theirs] < 0, -1, 1)
    return replace(_turned(refit, turn), strengths=refit.strengths @ np.abs(turn))


def axis_congruences(refit: Estimates, original: Estimates) -> Array:
    """Return Tucker's congruence of each axis of the refit (rows) with the original."""
    points = _points(refit, original)
    target = _points(original, original)
    lengths = np.outer(np.linalg.norm(points, axis=0), np.linalg.norm(target, axis=0))
    return divide(points.T @ target, lengths)


def _points(estimates: Estimates, original: Estimates) -> Array:
    """Stack what places the axes, shape (n_points, n_components).

    That is the loadings of single columns, and the centroids of multiple ones times
    the roots of their shares, whose squares add up to the squared loading.
    """
    assert estimates.loadings is not None
    multiple = original.multiple
    blocks = [estimates.loadings[~multiple]]
    for j in np.flatnonzero(multiple):
        blocks.append(estimates.scales[j] * np.sqrt(original.shares[j])[:, None])
    return np.nan_to_num(np.vstack(blocks))


def _turned(refit: Estimates, turn: Array) -> Estimates:
    """Apply an orthogonal matrix to the dimensions."""
    assert refit.loadings is not None
    scales = list(refit.scales)
    loadings = refit.loadings @ turn
    for j in np.flatnonzero(refit.multiple):
        scales[j] = scales[j] @ turn
        # Correlation ratios do not turn. Their squares keep their sum, and share it
        # as the centroids' variances do.
        variances = refit.shares[j] @ np.nan_to_num(scales[j]) ** 2
        total = np.sum(refit.loadings[j] ** 2)
        loadings[j] = np.sqrt(total * divide(variances, variances.sum()))
    weights = refit.weights
    correlations = refit.correlations
    return replace(
        refit,
        scales=scales,
        loadings=loadings,
        weights=None if weights is None else weights @ turn,
        correlations=None if correlations is None else turn.T @ correlations @ turn,
    )
