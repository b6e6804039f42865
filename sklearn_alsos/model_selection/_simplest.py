"""The one-standard-error rule."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._typing import Array
from ._complexity import complexities


def simplest_within_one_se(cv_results: Mapping[str, Any]) -> int:
    """Choose the simplest candidate within one standard error of the best.

    Pass it as ``refit=`` to a search. The standard error is that of the best
    candidate's mean over the splits. Simplest means, in this order: the fewest
    dimensions, the strongest level, the lowest degree, the simplest model, the
    tightest constraint by known variables, ``minkowski_p=2``, the fewest partitions, a
    discrete process, and the most restrictions, such as fixed values, positive weights,
    bounds and a penalty. The better score breaks ties. With several scorers, the first
    decides.

    In a pipeline, the dimensions and degrees of other steps count after all of these.
    Their other parameters do not count.

    Parameters
    ----------
    cv_results : dict
        The ``cv_results_`` of a search.

    Returns
    -------
    int
        The index of the candidate.

    See Also
    --------
    MeasurementSearchCV : Applies this rule by default.

    References
    ----------
    Breiman, L., Friedman, J. H., Olshen, R. A. and Stone, C. J. (1984).
    *Classification and Regression Trees*, section 3.4.3. Wadsworth.
    """
    scores = split_scores(cv_results, first_scorer(cv_results))
    return simplest(cv_results["params"], close_to_best(scores))


def first_scorer(cv_results: Mapping[str, Any]) -> str:
    """Return the name of the first scorer; "score" if there is only one."""
    for key in cv_results:
        if key.startswith("mean_test_"):
            return key.removeprefix("mean_test_")
    raise ValueError("There are no test scores. Pass a search's `cv_results_`.")


def split_scores(cv_results: Mapping[str, Any], scorer: str) -> Array:
    """Return one scorer's test scores, shape (n_candidates, n_splits)."""
    splits = [
        values
        for key, values in cv_results.items()
        if key.startswith("split") and key.partition("_")[2] == f"test_{scorer}"
    ]
    return np.array(splits or [cv_results[f"mean_test_{scorer}"]], dtype=float).T


def standard_error(scores: Array) -> float:
    """Return that of one candidate's mean over the splits; 0 if there is only one."""
    if len(scores) < 2:
        return 0.0
    return float(np.std(scores, ddof=1) / np.sqrt(len(scores)))


def close_to_best(scores: Array, least_margin: float = 0.0) -> Array:
    """List the candidates within one standard error of the best, from the best on."""
    means = scores.mean(axis=1)
    if np.isnan(means).all():
        raise ValueError("Every candidate failed. Use error_score='raise' to see why.")
    order = np.argsort(-means, kind="stable")
    margin = max(standard_error(scores[order[0]]), least_margin)
    return order[means[order] >= means[order[0]] - margin]


def simplest(params: list[Mapping[str, Any]], among: Array) -> int:
    """Return the simplest of some candidates; of equals, the earliest in `among`."""
    return int(min(among, key=complexities(params).__getitem__))
