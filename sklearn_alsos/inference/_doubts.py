"""The warnings of many refits, collected and reported as one."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from sklearn.exceptions import ConvergenceWarning

from .._protocol import CellEstimator, FittedMap
from .._warnings import warn
from ..exceptions import DegeneracyWarning


@dataclass(frozen=True)
class Refit:
    """A map, with the warnings about it.

    They travel as values, because they may arise in another process.
    """

    found: FittedMap
    doubts: list[Warning]

    @property
    def degenerate(self) -> bool:
        """Whether the map is one that must never win on its loss."""
        return any(isinstance(doubt, DegeneracyWarning) for doubt in self.doubts)


def watch(fit: Callable[[], CellEstimator]) -> Refit:
    """Run `fit`, and keep its warnings about the solution; the others are dropped."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        found = fit()._fitted_map()
    messages = [entry.message for entry in caught or ()]
    kinds = (ConvergenceWarning, DegeneracyWarning)
    return Refit(found, [message for message in messages if isinstance(message, kinds)])


def best_refit(refits: Sequence[Refit], margin: float = 0.0) -> Refit:
    """Return the earliest refit whose loss is within `margin` of the lowest.

    Degenerate ones are set aside, unless there are no others.
    """
    sound = [refit for refit in refits if not refit.degenerate] or refits
    lowest = min(refit.found.loss for refit in sound)
    return next(refit for refit in sound if refit.found.loss <= lowest + margin)


def report_doubts(refits: Sequence[Refit]) -> None:
    """Say how many of the refits warned, and quote the first."""
    doubts = [refit.doubts[0] for refit in refits if refit.doubts]
    if doubts:
        first = doubts[0]
        warn(f"{len(doubts)} of {len(refits)} refits warned: {first}", type(first))
