"""The error in a map that does not average out over subjects.

Errors of observation displace a map systematically. Squaring adds their variance to
every distance, and each subject's own transformation follows some of them. Resampling
cannot see this, because every resample has it too. So data are simulated from the
fitted map, with as much error as the real data have, and are fitted in their turn.
"""

import numpy as np

from .._fitting.linalg import divide
from .._typing import Array
from ._replicates import SAME_LOSS, Replicator
from ._selection import Selection
from ._study import Study

#: The loss grows almost in proportion to the errors, so a few fits find the size of
#: errors that leaves the real data's loss.
_SIZING_FITS = 3
#: One of them changes that size by at most this factor, so that it cannot run away.
_LARGEST_STEP = 3.0
#: The fits that are averaged. Each has twice the units, and the noise that is left in
#: their mean is then at most an eighth of the sampling variance.
_AVERAGED_FITS = 8


def estimate_bias(replicator: Replicator, seed: int) -> Array:
    """Return how far errors move each point on average, shape (n_points, r)."""
    loss = replicator.fitted._fitted_map().loss
    expected = _model_values(replicator)
    if expected is None or loss < SAME_LOSS:
        return np.zeros(replicator.target.shape)

    generator = np.random.default_rng(seed)
    size = loss
    for _ in range(_SIZING_FITS):
        _, left = _simulate_and_fit(replicator, expected, size, generator)
        size *= float(np.clip(divide(loss, left), 1 / _LARGEST_STEP, _LARGEST_STEP))

    maps = [
        _simulate_and_fit(replicator, expected, size, generator)[0]
        for _ in range(_AVERAGED_FITS)
    ]
    shifts = np.array(maps) - replicator.target
    bias = shifts.mean(axis=0)

    # The mean's sum of squares is the bias's plus its own variance: take that out.
    noise = shifts.var(axis=0, ddof=1).sum() / _AVERAGED_FITS
    share = 1 - float(divide(noise, np.sum(bias**2)))
    return bias * np.sqrt(max(share, 0.0))


def _model_values(replicator: Replicator) -> Array | None:
    """Return the error-free stack to simulate from, or None if that would not help."""
    study = replicator.study
    if study.unfolds_weak_data:
        # A map that a penalty has already shaped is hardly moved by it a second time.
        return None
    if replicator.model is not None:
        return replicator.model.formula.distances()
    if study.metric or study.pooled:
        # Components are linear in the data, and no subject bends its own.
        return None
    return replicator.fitted.inverse_transform(replicator.fitted.subject_weights_)


def _simulate_and_fit(
    replicator: Replicator, expected: Array, size: float, generator: np.random.Generator
) -> tuple[Array, float]:
    """Return the aligned map of simulated data, and its loss.

    The errors are normal, with `size` times the standard deviation of each subject's
    `expected` values. Each unit comes twice, with opposite errors. That cancels their
    effect to first order, which is the sampling error, and leaves the bias.
    """
    study = replicator.study
    scales = expected.std(axis=(1, 2), where=study.observed, keepdims=True)
    errors = size * scales * generator.normal(size=expected.shape)
    if study.symmetric:
        errors = np.tril(errors) + np.tril(errors).swapaxes(1, 2)
    halves = [_as_observed(study, expected, sign * errors) for sign in (1, -1)]
    values = np.concatenate(halves, axis=1 if study.by_respondent else 0)
    selection = Selection.of_units(study, np.tile(np.arange(study.n_units), 2))
    direction = {"similarity": False} if study.has_distances else {}
    refit = replicator.refit(selection, values, **direction)
    return replicator.aligned(selection, refit), refit.found.loss


def _as_observed(study: Study, expected: Array, errors: Array) -> Array:
    """Return simulated data with the missing cells of the real ones.

    Unless the level is metric, they are replaced by the real values in the same order,
    and so have the same ties.
    """
    values = np.where(study.observed, expected + errors, np.nan)
    if study.has_distances:
        values = np.abs(values)
    if not study.metric:
        for cells in study.partitions():
            ordered = _ascending(study, study.values.flat[cells], expected.flat[cells])
            values.flat[cells] = ordered[values.flat[cells].argsort().argsort()]
        if study.symmetric:
            values = np.tril(values) + np.tril(values, k=-1).swapaxes(1, 2)
    if study.square:
        np.einsum("kii->ki", values)[:] = 0
    return values


def _ascending(study: Study, observations: Array, expected: Array) -> Array:
    """Return one partition's observations sorted, and growing with `expected`."""
    if study.level == "nominal":
        _, codes, sizes = np.unique(
            observations, return_inverse=True, return_counts=True
        )
        return np.sort((np.bincount(codes, expected) / sizes)[codes])
    reversed_order = study.has_distances and study.estimator.similarity
    return np.sort(-observations if reversed_order else observations)
