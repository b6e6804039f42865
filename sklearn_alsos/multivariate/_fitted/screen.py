"""What the first screens of the estimators for tables have in common."""

from collections import Counter

import pandas as pd

from ..._summary.screen import Ranking, counted
from ..._typing import Array
from .quantifier import Quantifier


def describe_columns(quantifier: Quantifier, noun: str) -> str:
    """Return "3 ordinal variables" or "3 variables (1 interval, 2 ordinal)"."""
    counts = Counter(column.scaler._level for column in quantifier.columns)
    if len(counts) == 1:
        return counted(counts.total(), f"{quantifier.level_names} {noun}")
    each = ", ".join(f"{count:,} {level}" for level, count in sorted(counts.items()))
    return f"{counted(counts.total(), noun)} ({each})"


def caution_of_scaling(*quantifiers: Quantifier) -> str:
    """Say that a fit flatters itself, and the more so if columns were transformed."""
    scalers = [column.scaler for own in quantifiers for column in own.columns]
    if all(scaler._level in ("interval", "ratio") for scaler in scalers):
        return "Judge the fit on new rows, by cross-validation."
    return (
        "The scaling was chosen to suit these rows, so judge the fit on new ones, by "
        "cross-validation."
    )


def least_explained(caption: str, quantifier: Quantifier, shares: Array) -> Ranking:
    """Rank the variables by the `shares` of their variance that a fit explains."""
    names = pd.Index(quantifier.names, tupleize_cols=False)
    return Ranking.of(caption, pd.Series(shares, names), -shares)
