"""When a descent has settled. The manual's "Degenerate fits" gives the reasons."""

from collections.abc import Callable
from functools import partial

from ..scaling._measurement import Measurement
from ._problem import ThreeWayProblem

#: The rules below are asked only once a step gains less than this many times eps.
SMALL_GAIN_IN_EPS = 3

_METRIC_EPS = 1e-8
#: The criterion of Sands and Young (1980).
_NONMETRIC_EPS = 1e-3
#: Momentum moves in bursts, so this many metric steps are judged together.
_METRIC_WINDOW = 3
# The last three suit the paper's simulation, which benchmarks/monte_carlo.py reruns.
#: Under this stress there is little error left to exploit.
_CLOSE_FIT = 0.075
#: A gain of more than this share of the one before is steady.
_STEADY = 0.8
#: However close the fit, eps shrinks to no less than this share of itself.
_LEAST_EPS_SHARE = 0.02


def stress_tolerance(eps: float | str, measurement: Measurement) -> float:
    """Return `eps`, or what "auto" stands for."""
    if not isinstance(eps, str):
        return eps
    return _METRIC_EPS if measurement.metric else _NONMETRIC_EPS


def settling_rule(
    problem: ThreeWayProblem, eps: float
) -> Callable[[list[float]], bool]:
    """Return the test of whether a history of stresses has settled."""
    if problem.measurement.metric:
        return partial(_metric_settled, eps)
    return partial(_nonmetric_settled, eps, untying=problem.untied is not None)


def _metric_settled(eps: float, history: list[float]) -> bool:
    recent = history[-_METRIC_WINDOW - 1 :]
    return recent[0] - recent[-1] < _METRIC_WINDOW * eps


def _nonmetric_settled(eps: float, history: list[float], untying: bool) -> bool:
    """Stop at a gain under `eps`, or at small gains that no longer shrink.

    A fit converges with shrinking gains; a collapse goes on with steady ones, but so
    does the untying of categories. Near a perfect fit there is little error to
    exploit, and progress is judged relatively.
    """
    stress = history[-1]
    gain = history[-2] - stress
    earlier_gain = history[-3] - history[-2] if len(history) > 2 else 0.0
    if stress > _CLOSE_FIT:
        steady = gain > _STEADY * earlier_gain > 0
        return gain < eps or (steady and not untying)
    growing = gain > earlier_gain > 0
    share = max((stress / _CLOSE_FIT) ** 2, _LEAST_EPS_SHARE)
    return growing or gain < eps * share
