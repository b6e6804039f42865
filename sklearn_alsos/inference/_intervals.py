"""Confidence intervals for the results of an estimator for tables."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from .._summary import Summary
from .._typing import Array
from ._limits import debiased_limits, percentile_limits, standard_errors

#: Fewer replicates than this say next to nothing about an estimate's spread.
FEWEST_REPLICATES = 10
#: A spread needs two units. Unequally weighted, two are worth somewhat less.
_LEAST_SUPPORT = 1.5
#: The tables of what a fit maximises.
_MAXIMISED = ("eigenvalues", "correlations")
#: The values that a table's entries can take, where those are limited.
_RANGES = {
    "eigenvalues": (0, np.inf),
    "correlations": (0, 1),
    "factor_correlations": (-1, 1),
    "x_loadings": (-1, 1),
    "y_loadings": (-1, 1),
}


@dataclass(frozen=True, eq=False, repr=False)
class Intervals:
    """The result of :func:`bootstrap` for an estimator for tables.

    It holds a table for each kind of result, such as ``"loadings"``,
    ``"coefficients"`` or ``"quantifications"``. :doc:`/inference` lists them, and says
    how the intervals are found and how often they cover.

    Attributes
    ----------
    estimates : dict of Series
        For each table, the fit to all the data.
    replicates : dict of DataFrame
        For each table, the refits, aligned with that fit: a row for each resample and
        a column for each estimate. NaN where a resample lacked the category, had one
        value in the column, or could not be fitted.
    unit : {"rows", "subjects"}
        What was resampled.
    n_units : int
        How many of them a resample has. Whole weights count as repeated rows.
    mixed_dimensions : list of tuple of int
        The groups of unrotated dimensions, counted from 1, that the data do not tell
        apart. Within each, the refits were rotated to match the fit.
    """

    estimates: dict[str, pd.Series]
    replicates: dict[str, pd.DataFrame]
    unit: str
    n_units: int
    mixed_dimensions: list[tuple[int, ...]]
    _support: dict[str, Array] = field(kw_only=True)

    def table(self, name: str, confidence: float = 0.95) -> pd.DataFrame:
        """Return the intervals for one kind of result.

        Parameters
        ----------
        name : str
            One of the keys of `estimates`.
        confidence : float, default=0.95
            The probability that an interval covers its own population value.

        Returns
        -------
        DataFrame
            The columns ``estimate``, ``lower``, ``upper`` and ``standard_error``. The
            last three are NaN for an estimate that has fewer than ten replicates, or
            rests on a single row or subject.
        """
        if name not in self.estimates:
            raise ValueError(f"No table {name!r}; there are {list(self.estimates)}.")
        if not 0 < confidence < 1:
            raise ValueError(f"confidence lies between 0 and 1, not at {confidence}.")
        estimates = self.estimates[name].to_numpy()
        known = self.replicates[name].count().to_numpy() >= FEWEST_REPLICATES
        known &= self._support[name] >= _LEAST_SUPPORT
        replicates = self.replicates[name].to_numpy()[:, known]
        support = self._support[name][known]

        if name in _MAXIMISED:
            limits = debiased_limits(estimates[known], replicates, support, confidence)
        else:
            limits = percentile_limits(replicates, support, confidence)
        values = np.full((len(estimates), 4), np.nan)
        values[:, 0] = estimates
        values[known, 1:3] = np.clip(limits.T, *_RANGES.get(name, (-np.inf, np.inf)))
        values[known, 3] = standard_errors(replicates, support)
        columns = ["estimate", "lower", "upper", "standard_error"]
        return pd.DataFrame(values, self.estimates[name].index, columns)

    def summary(self, confidence: float = 0.95) -> Summary:
        """Return all the tables, as a report like that of the estimator.

        Parameters
        ----------
        confidence : float, default=0.95
            The probability that an interval covers its own population value.

        Returns
        -------
        Summary
            It maps each name to its `table`, and prints them.
        """
        tables = {name: self.table(name, confidence) for name in self.estimates}
        figures: dict[str, object] = {
            "confidence": f"{100 * confidence:g}%",
            self.unit: self.n_units,
            "resamples": len(next(iter(self.replicates.values()))),
        }
        if self.mixed_dimensions:
            figures["mixed dimensions"] = self.mixed_dimensions
        return Summary("Bootstrap intervals", figures, tables)

    def __repr__(self) -> str:
        return repr(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()
