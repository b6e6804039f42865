"""The rank correlation of model and data: a fit that scaling cannot raise."""

from .._typing import Array
from ._model import Factors
from ._problem import ThreeWayProblem
from ._standardize import mid_ranks_within

#: A fit that loses this much rank agreement has given up the order of the data. Sound
#: fits of real ratings lose up to .015 between their start and their minimum.
LOST_AGREEMENT = 0.02


def partition_rank_agreements(factors: Factors, problem: ThreeWayProblem) -> Array:
    """Return Spearman's correlation of model and data in each partition."""
    parts = problem.parts
    values = factors.values()
    if problem.untied is None and "nominal" in problem.measurement.levels:
        ranks = mid_ranks_within(problem.in_order_of(values), parts)
    else:
        ranks = problem.ranks
    model_ranks = mid_ranks_within(problem.observed(values), parts)
    # Under weights, centring equal ranks can leave rounding error to correlate.
    varied = [parts.min(own) < parts.max(own) for own in (ranks, model_ranks)]
    return parts.correlations(ranks, model_ranks) * varied[0] * varied[1]


def mean_rank_agreement(factors: Factors, problem: ThreeWayProblem) -> float:
    """Return the mean of `partition_rank_agreements`."""
    return float(partition_rank_agreements(factors, problem).mean())
