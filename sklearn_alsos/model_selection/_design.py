"""What a search tries and how it judges, as far as the user has not said."""

from dataclasses import dataclass
from typing import Any

from .._inputs.cells import Cells
from .._inputs.proximities import Proximities
from ..distance import Unfolding
from ..metrics import rank_sstress_scorer
from ._candidates import Candidates, are_coarse, default_candidates, given_candidates
from ._scorers import CONSTANT_SCORE, Scorer, own_score
from ._simplest import standard_error
from ._trials import FAILURES, Trials

#: The standard errors by which nominal must beat ordinal for the order to be given up.
_CLEAR_LEAD = 2


@dataclass(frozen=True)
class Design:
    """The candidates and the default scorer, with `notes` for the printed result."""

    candidates: Candidates
    scorer: Scorer
    notes: list[str]


def design_search(
    estimator: Any, param_grid: Any, data: Proximities, cells: Cells, trials: Trials
) -> Design:
    """Settle the candidates and the scale on which they are judged.

    A candidate's own scaling of a few categories flatters it, so those are judged by
    their ranks. But codes in no order have no ranks. Where the nominal level is open,
    a first comparison with the ordinal level tells which of the two the data are.
    """
    if param_grid is None:
        candidates = default_candidates(estimator, data, cells, trials.external)
    else:
        candidates = given_candidates(estimator, param_grid)
    notes = []
    if candidates.held:
        notes.append(f"Held as set in the estimator: {', '.join(candidates.held)}.")
    if isinstance(estimator, Unfolding):
        return Design(candidates, rank_sstress_scorer, notes)
    levels = [own["level"] for stage in candidates.stages for own in stage]
    nominal = [getattr(level, "_level", level) == "nominal" for level in levels]
    if all(nominal) or not are_coarse(cells):
        return Design(candidates, own_score, notes)

    free_level = param_grid is None and "level" not in candidates.held
    if not ((free_level or any(nominal)) and _order_misleads(trials)):
        return Design(candidates, rank_sstress_scorer, notes)
    notes.append(
        "The categories predict far better out of their numerical order. If they are "
        "ratings, check their coding and `similarity`."
    )
    if free_level:
        candidates = default_candidates(
            estimator, data, cells, trials.external, levels=["nominal"]
        )
    return Design(candidates, own_score, notes)


def _order_misleads(trials: Trials) -> bool:
    """Whether the nominal level clearly beats both the ordinal one and a constant."""
    try:
        ordinal, nominal = (
            trials.scores({"level": level}, own_score)
            for level in ("ordinal", "nominal")
        )
    except FAILURES:  # the search itself will say why
        return False
    lowest = nominal.mean() - _CLEAR_LEAD * standard_error(nominal)
    return bool(lowest > max(ordinal.mean(), CONSTANT_SCORE))
