"""When a descent has settled. The manual's "Degenerate fits" gives the reasons."""

from collections.abc import Callable, Iterator
from functools import partial

from .._degeneracy import are_concentrated, few_cells_dominate
from .._fitting.descent import Run
from ..scaling._measurement import Measurement
from ._agreement import LOST_AGREEMENT, mean_rank_agreement
from ._faults import is_diverging
from ._iteration import Iterate
from ._model import ComponentModel, Factors
from ._problem import ThreeWayProblem

#: The test of whether a history of stresses has settled.
Settled = Callable[[list[float]], bool]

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
#: Rank agreement wavers by less than this on the way to a sound minimum, except that
#: among n cells chance alone moves it by a few times 1 / n.
_WAVERING = 1e-3
_WAVERING_CELLS = 2.0
#: Planted loadings begin to suffer once scaling has made the variance this many times
#: as concentrated as that of normal scores. Sound fits of real ratings stay under it.
_HEAVY_TAILS = 2.0
#: Divergence is looked for once in this many steps, if they lowered the stress by less
#: than this share. A run that still gains more may be on its way to a perfect fit.
_DIVERGENCE_INTERVAL = 10
_CRAWL = 0.01


def stress_tolerance(eps: float | str, measurement: Measurement) -> float:
    """Return `eps`, or what "auto" stands for."""
    if not isinstance(eps, str):
        return eps
    return _METRIC_EPS if measurement.metric else _NONMETRIC_EPS


def settling_rule(problem: ThreeWayProblem, eps: float) -> Settled:
    """Return the rule that suits the data's level."""
    if problem.measurement.metric:
        return partial(_metric_settled, eps)
    if problem.coarse:
        return partial(_small_gain, eps)
    return partial(_nonmetric_settled, eps, untying=problem.untied is not None)


def _small_gain(eps: float, history: list[float]) -> bool:
    """Stop by the paper's rule: the start has placed what untying would crawl to."""
    return history[-2] - history[-1] < eps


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


class RankWatch:
    """Keeps a nonmetric descent from trading the data's order for a lower stress.

    Scaling can lower the stress by stretching a few cells, but cannot change the rank
    correlation of model and data. An iterate is unsound if that has fallen far under
    its best so far, or a little while the scaled data have grown heavy tails. A run may
    pass through such iterates, but may not end on one.
    """

    def __init__(self, problem: ThreeWayProblem) -> None:
        self._problem = problem
        self._wavering = max(_WAVERING, _WAVERING_CELLS / len(problem.cells))
        self._sound: list[tuple[int, Iterate]] = []

    def follow(self, iterates: Iterator[Iterate]) -> Iterator[Iterate]:
        """Pass iterates on, until they have collapsed beyond return."""
        problem = self._problem
        highest = -float("inf")
        for step, (now, loss) in enumerate(iterates):
            agreement = mean_rank_agreement(now, problem)
            highest = max(highest, agreement)
            fall = highest - agreement
            sound = fall <= self._wavering
            if not sound:
                scaled = problem.scaling.project(problem.observed(now.values()))
                tails = (problem.parts, scaled, problem.usual_concentration)
                if few_cells_dominate(*tails):
                    return
                heavy = are_concentrated(*tails, _HEAVY_TAILS)
                sound = fall <= LOST_AGREEMENT and not heavy
            if sound:
                # The descent may drop the last iterate, so the one before is kept too.
                self._sound = [*self._sound[-1:], (step, (now, loss))]
            yield now, loss

    def cut_back(self, run: Run[Factors]) -> Run[Factors]:
        """Return a run as it was at its last sound iterate."""
        taken = [own for own in self._sound if own[1][1] == run.history[own[0]]]
        step, (state, loss) = taken[-1]
        if loss == run.loss:
            return run
        # As in any descent, the step that was refused is recorded as one without gain.
        return Run(state, [*run.history[: step + 1], loss], converged=True)


class DivergenceWatch:
    """Ends a metric descent whose components diverge, as they can without end."""

    def __init__(self, model: ComponentModel) -> None:
        self._model = model
        self.gave_up = False

    def follow(self, iterates: Iterator[Iterate]) -> Iterator[Iterate]:
        """Pass iterates on, until they gain little but by cancelling each other."""
        earlier = float("inf")
        for step, (now, loss) in enumerate(iterates):
            yield now, loss
            if step % _DIVERGENCE_INTERVAL:
                continue
            if loss > (1 - _CRAWL) * earlier and is_diverging(now, self._model):
                self.gave_up = True
                return
            earlier = loss
