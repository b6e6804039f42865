"""What the first screen of a report says, apart from how it is laid out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._typing import Array
from .formats import DECIMALS, format_fixed, format_label

#: A smaller loss prints as 0, and its shares are those of rounding error.
_PERFECT = 0.5 * 10.0**-DECIMALS
#: So many of the worst-fitted are named, as far as they fit on a line.
_N_WORST = 5
#: Shares and standardised residuals that agree to so many decimals are equal.
_TIE_DECIMALS = 10


class Quantity(NamedTuple):
    """One figure, under the name of the attribute that holds it."""

    name: str
    value: str
    meaning: str = ""

    @classmethod
    def of(cls, name: str, value: float, meaning: str) -> Self:
        """Describe a measure of fit. Those have no units, so they share a format."""
        return cls(name, format_fixed(value), meaning)


def attribute_quantities(estimator: Any, meanings: Mapping[str, str]) -> list[Quantity]:
    """Describe the attributes that `meanings` names."""
    return [
        Quantity.of(name, getattr(estimator, name), meaning)
        for name, meaning in meanings.items()
    ]


def worst_positions(badness: Array) -> Array:
    """Return where the few greatest values are, from the greatest down."""
    # Rounding keeps equals in their own order on every machine.
    keys = -np.round(badness, _TIE_DECIMALS)
    last = min(_N_WORST, len(keys)) - 1
    candidates = np.flatnonzero(keys <= np.partition(keys, last)[last])
    return candidates[np.argsort(keys[candidates], kind="stable")[:_N_WORST]]


class Ranking(NamedTuple):
    """The worst-fitted of some kind, as pairs of a label and a value, worst first."""

    caption: str
    entries: list[tuple[str, str]]

    @classmethod
    def of(cls, caption: str, values: pd.Series, badness: ArrayLike) -> Self:
        """Pick those of `values` whose `badness`, of the same shape, is greatest."""
        worst = values.iloc[worst_positions(np.asarray(badness))]
        entries = [(format_label(k), format_fixed(v)) for k, v in worst.items()]
        return cls(caption, entries)


def loss_rankings(
    tables: Mapping[str, pd.DataFrame], nouns: Mapping[str, str], loss: float
) -> list[Ranking]:
    """Rank the tables of shares that `nouns` names, unless there is no `loss`."""
    if loss < _PERFECT:
        return []
    rankings = []
    for name, noun in nouns.items():
        shares = tables[name]["share"]
        if len(shares) > 1:
            even = format_fixed(1 / len(shares))
            caption = f"Worst-fitted {noun}, by share of the loss (average {even})"
            rankings.append(Ranking.of(caption, shares, shares))
    return rankings


@dataclass(frozen=True)
class Screen:
    """The parts of the first screen, in the order in which they appear.

    Attributes
    ----------
    opening : paragraphs on what was fitted to what, and whether that converged.
    advice : how to judge the `figures`.
    axes : a row for each attribute that has one value per axis.
    featured : a caption for each table to show, by name, from the most important on.
    """

    opening: Sequence[str] = ()
    figures: Sequence[Quantity] = ()
    advice: str = ""
    axes: pd.DataFrame | None = None
    warnings: Sequence[str] = ()
    featured: Mapping[str, str] = field(default_factory=dict)
    rankings: Sequence[Ranking] = ()


def axis_table(estimator: Any, *names: str, axis: str = "dimension") -> pd.DataFrame:
    """Tabulate the attributes `names`, each of shape (n_components,)."""
    values = np.array([getattr(estimator, name) for name in names])
    return pd.DataFrame(values, names, pd.RangeIndex(1, values.shape[1] + 1, name=axis))


def counted(number: int, noun: str, plural: str | None = None) -> str:
    """Return "1 object" or "1,200 objects"."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def convergence(estimator: Any) -> str:
    """Say how an estimator's iterations ended."""
    steps = counted(estimator.n_iter_, "iteration")
    if estimator.converged_:
        return f"Converged after {steps}."
    return f"NOT converged: stopped after {steps}."
