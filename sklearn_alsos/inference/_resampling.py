"""The bootstrap and the jackknife."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from .._fitting.guards import require_count
from .._fitting.linalg import divide
from .._fitting.restarts import draw_seeds
from .._protocol import CellEstimator, QuantifyingEstimator
from .._typing import Array
from .._warnings import recording
from . import _cautions
from ._bias import estimate_bias
from ._intervals import Intervals
from ._linearised import bootstrap_reference, jackknife_reference
from ._references import CriticalValues, ResampledMean
from ._regions import Regions
from ._replicates import Replicator
from ._rows.resampling import bootstrap_rows
from ._selection import Selection
from ._study import Study

#: Fewer resamples than this say next to nothing about a covariance.
_MIN_RESAMPLES = 10


def bootstrap(
    estimator: BaseEstimator,
    X: Any,
    *,
    y: Any = None,
    sample_weight: ArrayLike | None = None,
    external: Any = None,
    n_resamples: int = 200,
    random_state: int | np.random.RandomState | None = None,
    n_jobs: int | None = None,
) -> Regions | Intervals:
    """Resample subjects or rows, to see how much a fit depends on who took part.

    A map gets a region for each point. Refits are aligned only as far as the model
    allows: Euclidean maps are rotated, weighted ones only reordered, reflected and
    stretched along their axes. A single matrix of :class:`~sklearn_alsos.Unfolding`
    is resampled by rows, its respondents, and the regions are those of the items.

    An estimator for tables gets intervals for its loadings, coefficients and
    quantifications. Its rows are resampled; for :class:`~sklearn_alsos.WADDALS`, its
    subjects with all their rows.

    Parameters
    ----------
    estimator : an estimator of this package, or a fitted search over one
        It is cloned. For ALSCOMP3 the points are the column loadings. With
        ``n_init="auto"``, ALSCAL and Unfolding search for the map once. A refit
        descends from that map and from its own start, and keeps the better result.
        PRINCALS refits from one start, if that suffices for all the data.
    X : a table, or one matrix per subject, in any form that the estimator takes
        Subjects may have seen different objects. A refit places those that its
        subjects link together.
    y : array-like or DataFrame, default=None
        The target of MORALS, ADDALS or WADDALS, or the second set of CANALS.
    sample_weight : array-like of shape (n_samples,), default=None
        The weight of each row of a table. Whole numbers stand for repeated rows, each
        of which is drawn on its own. Any others are survey weights: a row is drawn
        once, and keeps its weight. Divide whole survey weights by their mean.
    external : DataFrame or array of shape (n_objects, n_variables), default=None
        The known variables of an ALSCAL with a `constraint`, as for its ``fit``.
    n_resamples : int, default=200
        The number of refits, at least 10. For intervals to publish, take 1,000 or more.
    random_state : int, RandomState or None, default=None
        Draws the subjects or rows. None is a fixed seed.
    n_jobs : int, default=None
        The number of fits run side by side. It does not change the result.

    Returns
    -------
    Regions or Intervals
        A map has :class:`Regions`. With m subjects, a point's covariance is that of
        its replicates, times ``m / (m - 1)``. Its critical value allows for the
        numbers of subjects and of resamples, and for the bias that errors in the data
        give the map. An estimator for tables has :class:`Intervals`.

    Warns
    -----
    DataWarning
        If the regions or intervals are likely to cover less often than they claim.

    See Also
    --------
    jackknife : Regions from a single matrix.

    Examples
    --------
    >>> from sklearn_alsos import SUMSCAL
    >>> from sklearn_alsos.datasets import make_proximities
    >>> from sklearn_alsos.inference import bootstrap
    >>> X = make_proximities(n_subjects=8, model="weighted", noise=0.2, random_state=0)
    >>> list(bootstrap(SUMSCAL(), X.data, n_resamples=20).ellipses())
    ['x', 'y', 'width', 'height', 'angle']

    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn_alsos import MORALS
    >>> X, y = load_diabetes(return_X_y=True, as_frame=True)
    >>> intervals = bootstrap(MORALS(), X[["age", "bmi"]], y=y, n_resamples=50)
    >>> list(intervals.table("coefficients"))
    ['estimate', 'lower', 'upper', 'standard_error']
    """
    require_count(n_resamples, "n_resamples", _MIN_RESAMPLES)
    estimator = getattr(estimator, "best_estimator_", estimator)
    if isinstance(estimator, QuantifyingEstimator):
        if external is not None:
            raise ValueError("`external` is for ALSCAL's constraints. Leave it out.")
        seeds = draw_seeds(random_state, n_resamples)
        with recording() as record:
            intervals = bootstrap_rows(estimator, X, y, sample_weight, seeds, n_jobs)
        return replace(intervals, fit_warnings=record)
    if not isinstance(estimator, CellEstimator):
        raise TypeError(
            "Pass ALSCAL, SUMSCAL, Unfolding, ALSCOMP3, or an estimator for tables "
            "such as PRINCALS or MORALS. Fit a search first. From a pipeline, pass its "
            "last step, with the data that the earlier steps give."
        )
    if y is not None or sample_weight is not None:
        raise ValueError(
            "y and sample_weight are for the estimators for tables, and not for "
            f"{type(estimator).__name__}. Leave them out."
        )
    return _bootstrap_map(
        Study.of(estimator, X, external), n_resamples, random_state, n_jobs
    )


def _bootstrap_map(
    study: Study,
    n_resamples: int,
    random_state: int | np.random.RandomState | None,
    n_jobs: int | None,
) -> Regions:
    replicator = Replicator.of(study)
    target = replicator.target
    _cautions.require_units(study, target.shape[1])

    *seeds, bias_seed, error_seed = draw_seeds(random_state, n_resamples + 2)
    n_units = study.n_units
    draws = [np.random.default_rng(s).integers(n_units, size=n_units) for s in seeds]
    selections = [Selection.of_units(study, drawn) for drawn in draws]
    replicates = replicator.run(selections, n_jobs)
    remedy = "Raise n_resamples, or observe them more often."
    _cautions.require_replicates(replicator.names, replicates, remedy)

    # Resampling reproduces the subjects' variance with divisor m. T² expects m - 1.
    factors = n_units / (n_units - 1) / (replicates.counts - 1)
    covariances = replicates.scatter() * factors[:, None, None]

    bias = _in_standard_errors(estimate_bias(replicator, bias_seed), covariances)
    squared_bias = float(np.mean(bias**2))

    vague = _cautions.is_vague(target, covariances)
    # A linear fit lets a vague map stray further than real refits do, and would make
    # up for that with too low a limit.
    model = None if vague else replicator.linearisable
    reference: CriticalValues | None = bootstrap_reference(
        model, draws, replicates.placed, factors, bias, error_seed
    )
    if reference is None:
        # T² needs more units than axes. A point with fewer is among the loose ones.
        units = np.maximum(replicator.units_per_point(), target.shape[1] + 1)
        reference = ResampledMean(
            units, int(np.median(replicates.counts)), squared_bias
        )
    _cautions.warn_of_bootstrap(replicator, replicates, squared_bias, vague)
    return Regions(
        replicator.names,
        target,
        replicates.points,
        covariances,
        n_units,
        _reference=reference,
    )


def _in_standard_errors(bias: Array, covariances: Array) -> Array:
    """Divide each point's bias by the root of its mean variance over the axes."""
    variances = np.einsum("iaa->i", covariances) / bias.shape[1]
    return divide(bias, np.sqrt(variances)[:, None])


def jackknife(
    estimator: BaseEstimator, X: Any, *, external: Any = None, n_jobs: int | None = None
) -> Regions:
    """Leave out each object in turn, to see how much the others' places depend on it.

    Parameters
    ----------
    estimator : ALSCAL or SUMSCAL
        It is cloned. With ``n_init="auto"``, ALSCAL searches for the map once. A refit
        descends from that map and from its own start, and keeps the better result.
    X : proximities or features, in any form that the estimator takes
    external : DataFrame or array of shape (n_objects, n_variables), default=None
        The known variables of an ALSCAL with a `constraint`, as for its ``fit``.
    n_jobs : int, default=None
        The number of fits run side by side. It does not change the result.

    Returns
    -------
    Regions
        Replicate i lacks object i, so of n objects each has k = n - 1 replicates. Its
        covariance is their sum of squares and products, times ``(k - 1) / k``. Its
        critical value allows for how few of the replicates really move it.

    Warns
    -----
    DataWarning
        If the regions are likely to cover less often than they claim.

    See Also
    --------
    bootstrap : Regions from several subjects.
    """
    study = Study.of(estimator, X, external)
    if not study.square:
        raise ValueError("jackknife needs square proximities. Use bootstrap.")
    replicator = Replicator.of(study)
    n_objects, n_components = replicator.target.shape
    _cautions.require_objects_to_spare(study, n_components)

    selections = [Selection.without_object(study, j) for j in range(n_objects)]
    replicates = replicator.run(selections, n_jobs)
    remedy = "Compare them with more objects."
    _cautions.require_replicates(replicator.names, replicates, remedy)

    factors = (replicates.counts - 1) / replicates.counts
    covariances = replicates.scatter() * factors[:, None, None]
    model = replicator.linearisable
    reference = jackknife_reference(model, replicates.placed, factors)
    vague = _cautions.is_vague(replicator.target, covariances)
    _cautions.warn_of_jackknife(replicator, replicates, vague)
    return Regions(
        replicator.names,
        replicator.target,
        replicates.points,
        covariances,
        n_objects - 1,
        _reference=reference,
    )
