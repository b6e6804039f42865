"""Critical values, from repeating the resampling on a linear version of the fit.

Hotelling's T² supposes that every unit says equally much about a point, and that the
units are independent. Neither holds in a map: a few long distances settle a point's
place, each cell belongs to two objects, and the residuals have been used to fit the
other points and the transformation. All of this follows from the design and the fitted
map. In the linear version a refit is one small system of equations, so the whole
procedure can be run on many draws of errors, whose true shifts are known. T² does not
depend on the size of those errors.
"""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from scipy.linalg import orth

from .._typing import Array
from ._distance_fit import DistanceFit
from ._normal_equations import Regression
from ._references import Hotelling, Simulated

#: With this many draws, a point's 95% region covers within 0.7% (one standard error).
_N_DRAWS = 1000
#: Beyond this many coordinates, or this many floats in all the equations (160 MB), the
#: work outgrows that of the refits. Designs that large need little correction.
_MAX_SHARED = 200
_MAX_FLOATS = 20_000_000
#: Holds still what the data leave free, as a share of the equations' mean diagonal.
_RIDGE = 1e-8


def jackknife_reference(
    model: DistanceFit | None, placed: Array, factors: Array
) -> Simulated | None:
    """Return the distribution of the jackknife's T², or None if that is too costly.

    `placed` says which points each refit has, shape (n_refits, n_points), and `factors`
    turn each point's scatter into its covariance.
    """
    n_objects = len(placed)
    if model is None or not _affordable(model, n_objects):
        return None
    size = model.formula.n_shared
    whole = np.zeros((size, size + _N_DRAWS))
    left_out = np.zeros((n_objects, *whole.shape))
    for regression in _regressions(model, seed=0):
        whole += regression.equations()
        regression.add_without_each_object(left_out)
    errors, covariances = _resample(model, whole, left_out, placed, factors)
    return Simulated(errors, covariances, Hotelling(n_objects - 1))


def bootstrap_reference(
    model: DistanceFit | None,
    draws: Sequence[Array],
    placed: Array,
    factors: Array,
    bias: Array,
    seed: int,
) -> Simulated | None:
    """Do as `jackknife_reference` for resamples of subjects, which `draws` lists.

    `bias` is in standard errors, shape (n_points, r).
    """
    n_subjects = len(draws[0])
    if model is None or not _affordable(model, n_subjects):
        return None
    each = np.array([own.equations() for own in _regressions(model, seed)])
    counts = (np.bincount(drawn, minlength=n_subjects) for drawn in draws)
    resampled = (np.tensordot(own, each, axes=1) for own in counts)
    errors, covariances = _resample(model, each.sum(axis=0), resampled, placed, factors)
    variances = np.einsum("diaa->i", covariances) / (_N_DRAWS * bias.shape[1])
    errors = errors + bias * np.sqrt(variances)[:, None]
    return Simulated(errors, covariances, Hotelling(n_subjects))


def _affordable(model: DistanceFit, n_systems: int) -> bool:
    if not model.study.square or model.formula.points.size > _MAX_SHARED:
        return False
    size = model.formula.n_shared
    return size <= _MAX_SHARED and n_systems * size * (size + _N_DRAWS) <= _MAX_FLOATS


def _regressions(model: DistanceFit, seed: int) -> Iterator[Regression]:
    generator = np.random.default_rng(seed)

    def draw(n_cells: int) -> Array:
        return generator.normal(size=(n_cells, _N_DRAWS))

    for subject, disparities in enumerate(model.estimator.disparities_):
        yield Regression.of(model, disparities, subject, draw)


def _resample(
    model: DistanceFit,
    whole: Array,
    refits: Iterable[Array],
    placed: Array,
    factors: Array,
) -> tuple[Array, Array]:
    """Return each draw's errors in the points, and their estimated covariances.

    `whole` and each of `refits` are equations [X' X, X' y].
    """
    size = len(whole)
    ridge = _RIDGE * (np.trace(whole) / size or 1.0) * np.eye(size)
    shifts = np.linalg.solve(whole[:, :size] + ridge, whole[:, size:])
    errors = _aligned(model, shifts, np.ones(placed.shape[1], dtype=bool))

    # The draws come last, so that each operation runs over long rows.
    n_points, r, _ = errors.shape
    totals = np.zeros(errors.shape)
    products = np.zeros((n_points, r, r, _N_DRAWS))
    for equations, present in zip(refits, placed, strict=True):
        if not present.any():
            continue
        gram = equations[:, :size]
        gradient = equations[:, size:] - gram @ shifts
        moves = _aligned(model, np.linalg.inv(gram + ridge) @ gradient, present)
        totals += moves
        products += moves[:, :, None] * moves[:, None]
    means = totals / placed.sum(axis=0)[:, None, None]
    scatter = products - totals[:, :, None] * means[:, None]
    covariances = scatter * factors[:, None, None, None]
    return np.moveaxis(errors, -1, 0), np.moveaxis(covariances, -1, 0)


def _aligned(model: DistanceFit, shifts: Array, present: Array) -> Array:
    """Return the shifts of the `present` points, less what aligning them would undo.

    `shifts` has shape (n_shared, n_draws), and the result (n_points, r, n_draws).
    """
    formula = model.formula
    points = formula.points
    n_points, r = points.shape
    centred = points - points[present].mean(axis=0)
    motions = [np.tile(axis, (n_points, 1)) for axis in np.eye(r)]
    motions += [centred @ matrix for matrix in formula.free_maps()]
    mask = np.repeat(present, r)[:, None]
    basis = orth(np.reshape(motions, (len(motions), -1)).T * mask)
    kept = formula.directions @ shifts[: formula.directions.shape[1]] * mask
    return (kept - basis @ (basis.T @ kept)).reshape(n_points, r, -1)
