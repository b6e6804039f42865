"""Descending from each start, and keeping the best run."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from .._degeneracy import Degeneracy
from .._fitting.descent import Run, Stopping, descend, descend_in_phases
from .._fitting.restarts import best_result, run_all
from ..metrics import congruence
from ._agreement import mean_rank_agreement
from ._faults import find_fault
from ._iteration import component_iterates
from ._model import ComponentModel, Factors
from ._problem import ThreeWayProblem
from ._starts import ComponentStart, latent_start, starting_factors, untied_factors
from ._stopping import (
    SMALL_GAIN_IN_EPS,
    DivergenceWatch,
    RankWatch,
    Settled,
    settling_rule,
)

#: Runs stop short of their minima, so stresses within this many eps count as equal.
_TIE_IN_EPS = 10
#: A run whose rank agreement is this far under another's owes its stress to scaling.
#: Runs that find the same planted loadings differ by less.
_WORSE_AGREEMENT = 0.005
#: Under this stress, hardly a cell is on the wrong side of its threshold.
_ALL_BUT_EXACT = 0.05
#: Loadings with a lower congruence than this would be interpreted differently.
_SAME_LOADINGS = 0.9
#: Discrete fits of planted check-lists whose congruence with the logit model's loadings
#: is under this recover the true ones at about .8, or worse.
_RELATED_LOADINGS = 0.8
#: Runs whose loadings have a higher congruence than this are on one path.
_SAME_PATH = 0.98
#: The starts of the logit model that a discrete fit of a check-list is compared with.
_LOGIT_STARTS = [ComponentStart("normal", seed) for seed in (None, 0, 1)]


@dataclass(frozen=True)
class Attempt:
    """A run from one start.

    Attributes
    ----------
    phase : the problem, in the phase in which the run ended.
    fault : the way in which its end is degenerate, if any.
    gave_up : whether it was cut short because its components were diverging.
    """

    run: Run[Factors]
    phase: ThreeWayProblem
    fault: Degeneracy | None
    gave_up: bool = False


@dataclass(frozen=True)
class ComponentSearch:
    """The descents of one fit.

    Attributes
    ----------
    watch_ranks : whether a nonmetric descent ends once it loses the data's order.
    """

    problem: ThreeWayProblem
    model: ComponentModel
    stopping: Stopping
    watch_ranks: bool

    def contenders(
        self, starts: Sequence[ComponentStart], n_jobs: int | None
    ) -> list[Attempt]:
        """Run from each start, and set aside what is degenerate or out of order.

        However low its stress, a degenerate run stays only if there is no other kind.
        """
        attempt = partial(self._attempt, may_give_up=len(starts) > 1)
        attempts = run_all(attempt, starts, n_jobs)
        # The run in the lead may be crossing a swamp, with a sound fit beyond it.
        lead = min(range(len(attempts)), key=lambda n: attempts[n].run.loss)
        if attempts[lead].gave_up:
            attempts[lead] = self._attempt(starts[lead], may_give_up=False)

        sound = [own for own in attempts if _is_sound(own, attempts)]
        attempts = sound or [own for own in attempts if own.fault is not None]
        if self.problem.measurement.metric or len(attempts) == 1:
            return attempts
        agreements = [mean_rank_agreement(own.run.state, own.phase) for own in attempts]
        least = max(agreements) - _WORSE_AGREEMENT
        pairs = zip(attempts, agreements, strict=True)
        return [own for own, agreement in pairs if agreement >= least]

    def best(self, attempts: Sequence[Attempt], may_restart: bool = False) -> Attempt:
        """Return the earliest of those whose stress is about the lowest.

        If `may_restart`, a check-list's may give way to a run from the logit model.
        """
        results = [(own.run, own) for own in attempts]
        _, best = best_result(results, margin=_TIE_IN_EPS * self.stopping.eps)
        if best.fault is not None or not self.model.trilinear:
            return best
        if self._undetermined(best, attempts):
            return replace(best, fault=Degeneracy.UNDETERMINED)
        return self._checked_against_logit(best, may_restart and self.watch_ranks)

    def _checked_against_logit(self, best: Attempt, may_restart: bool) -> Attempt:
        """Replace or fault a discrete fit of a check-list that follows the threshold.

        Least squares on rare ticks has its minimum away from the loadings behind them,
        so no start helps. A descent from the logit model's loadings does, because it
        is cut back once it loses the order of the data.
        """
        problem = self.problem
        weak = problem.measurement.levels <= {"nominal", "ordinal"}
        if problem.measurement.continuous or not (weak and problem.binary):
            return best
        intervals = problem.at_level("ordinal", "continuous")
        if not intervals.coarse:
            return best

        found = best.run.state
        agreement = partial(mean_rank_agreement, problem=problem)
        logit_fit = partial(
            latent_start, intervals, self.model, data=intervals.as_normal_scores
        )
        fits = [logit_fit(_LOGIT_STARTS[0])]
        if _likeness(found, fits[0]) >= _SAME_LOADINGS:
            return best
        fits += [logit_fit(start) for start in _LOGIT_STARTS[1:]]
        latent, *others = sorted(fits, key=agreement, reverse=True)
        likeness = _likeness(found, latent)
        if likeness >= _SAME_LOADINGS:
            return best

        # The logit model has local minima too, so another start must confirm it.
        confirmed = any(_likeness(latent, own) >= _SAME_LOADINGS for own in others)
        if may_restart and confirmed:
            run = self._nonmetric_descent(_LOGIT_STARTS[0], problem, latent)
            rival = self._judged(run, problem)
            gain = agreement(run.state) - agreement(found)
            if rival.fault is None and gain > _WORSE_AGREEMENT:
                return rival
        if likeness < _RELATED_LOADINGS:
            return replace(best, fault=Degeneracy.THRESHOLD)
        return best

    def _undetermined(self, best: Attempt, attempts: Sequence[Attempt]) -> bool:
        """Whether coarse data are fitted all but exactly by quite other loadings."""
        if not best.phase.coarse:
            return False
        rivals = [own.run.state for own in attempts if own.run.loss < _ALL_BUT_EXACT]
        return any(
            _likeness(best.run.state, other) < _SAME_LOADINGS for other in rivals
        )

    def _attempt(self, start: ComponentStart, may_give_up: bool) -> Attempt:
        problem = self.problem
        first = starting_factors(problem, self.model, start, self.stopping)
        if problem.measurement.metric:
            watch = DivergenceWatch(self.model)
            iterates = component_iterates(problem, self.model, first)
            if may_give_up:
                iterates = watch.follow(iterates)
            run = descend(iterates, *self._rules(problem))
            return self._judged(run, problem, watch.gave_up)

        descend_from = partial(self._nonmetric_descent, start)
        return self._judged(
            *descend_in_phases(descend_from, _second_phase, problem, first)
        )

    def _nonmetric_descent(
        self, start: ComponentStart, phase: ThreeWayProblem, now: Factors
    ) -> Run[Factors]:
        if phase.untied is not None:
            now = untied_factors(phase, self.model, start, now)
        iterates = component_iterates(phase, self.model, now)
        if not self.watch_ranks:
            return descend(iterates, *self._rules(phase))
        watch = RankWatch(phase)
        return watch.cut_back(descend(watch.follow(iterates), *self._rules(phase)))

    def _rules(self, phase: ThreeWayProblem) -> tuple[Stopping, Settled]:
        eps = self.stopping.eps
        at_small_gains = replace(self.stopping, eps=SMALL_GAIN_IN_EPS * eps)
        return at_small_gains, settling_rule(phase, eps)

    def _judged(
        self, run: Run[Factors], phase: ThreeWayProblem, gave_up: bool = False
    ) -> Attempt:
        return Attempt(run, phase, find_fault(run.state, phase, self.model), gave_up)


def _second_phase(phase: ThreeWayProblem, now: Factors) -> ThreeWayProblem | None:
    if "nominal" not in phase.measurement.levels:
        return None
    return phase.second_phase(now.values())


def _is_sound(attempt: Attempt, attempts: Sequence[Attempt]) -> bool:
    """Whether a run has no fault, and did not merely stop short of one that cancels."""
    return attempt.fault is None and not any(
        other.fault is Degeneracy.CANCELLING
        and other.run.loss < attempt.run.loss
        and _likeness(attempt.run.state, other.run.state) > _SAME_PATH
        for other in attempts
    )


def _likeness(one: Factors, other: Factors) -> float:
    """Return the lowest congruence of matched loadings, in any order or sign."""
    rows = congruence(one.rows, other.rows)
    columns = congruence(one.columns, other.columns)
    return float(min(rows.min(), columns.min()))
