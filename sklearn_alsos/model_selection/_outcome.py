"""What a search found, in words."""

from dataclasses import dataclass

import numpy as np

from .._typing import Array
from ._candidates import Candidate
from ._scorers import CONSTANT_SCORE
from ._simplest import standard_error

#: The rivals that are listed.
_SHOWN = 3


@dataclass(frozen=True)
class Outcome:
    """The facts behind the printed result.

    Attributes
    ----------
    scores : shape (n_candidates, n_splits), by the scorer that decided.
    close : the candidates within one standard error of the best, from the best on.
    rule : why `chosen` was.
    notes : further sentences.
    """

    title: str
    params: list[Candidate]
    scores: Array
    chosen: int
    close: Array
    rule: str
    notes: list[str]

    def __str__(self) -> str:
        error = standard_error(self.scores[self.chosen])
        lines = [
            self.title,
            f"Chosen, {self.rule}:",
            f"{self._line(self.chosen)} (standard error {error:.3f})",
        ]
        rivals = [i for i in self.close if i != self.chosen]
        if rivals:
            shown = f"; the best {_SHOWN}" if len(rivals) > _SHOWN else ""
            lines.append(f"Close, within one standard error ({len(rivals)}{shown}):")
        else:
            order = np.argsort(-self.scores.mean(axis=1), kind="stable")
            rivals = [i for i in order if i != self.chosen][:1]
            lines += ["No other came close. The next best:"] * len(rivals)
        lines += map(self._line, rivals[:_SHOWN])
        return "\n".join(lines + self.notes)

    def _line(self, index: int) -> str:
        return f"  {self.scores[index].mean():7.3f}  {describe(self.params[index])}"


def describe(candidate: Candidate) -> str:
    """Return settings as they would be typed."""
    return ", ".join(f"{name}={value!r}" for name, value in candidate.items())


def against_a_constant(scores: Array) -> tuple[bool, str]:
    """Return whether the best candidate's scores beat a constant's, and a sentence."""
    losses = f"a held-out loss of {-scores.mean():.2f}, against {-CONSTANT_SCORE:.0f}"
    if scores.mean() - standard_error(scores) > CONSTANT_SCORE:
        return True, f"The best candidate beat a constant, with {losses}."
    return False, (
        f"No candidate clearly beat a constant: the best had {losses}. The data may be "
        "noise, and the choice means nothing."
    )
