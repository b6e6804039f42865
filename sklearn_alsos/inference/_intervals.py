"""Confidence intervals for the results of an estimator for tables."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from .._summary import Screen, Summary
from .._summary.screen import counted
from .._typing import Array
from ._limits import debiased_limits, percentile_limits, standard_errors

#: Fewer replicates than this say next to nothing about an estimate's spread.
FEWEST_REPLICATES = 10
#: A spread needs two units. Unequally weighted, two are worth somewhat less.
_LEAST_SUPPORT = 1.5
#: The tables of what a fit maximises.
_MAXIMISED = ("eigenvalues", "correlations")
#: The long tables of quantifications, which the first screen leaves out.
_DETAILS = ("quantifications", "target")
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
    fit_warnings : list of str
        The warnings that :func:`bootstrap` gave, filtered or not.
    n_resamples : int
        The number of resamples, those that could not be fitted included.

    See Also
    --------
    bootstrap : Makes one.
    Regions : Its result for a map.

    References
    ----------
    Efron, B. and Tibshirani, R. J. (1993). *An Introduction to the Bootstrap*. Chapman
    and Hall.

    Linting, M., Meulman, J. J., Groenen, P. J. F. and van der Kooij, A. J. (2007).
    Stability of nonlinear principal components analysis: an empirical study using the
    balanced bootstrap. *Psychological Methods* 12, 359-379.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn_alsos import MORALS
    >>> from sklearn_alsos.inference import bootstrap
    >>> X, y = load_diabetes(return_X_y=True, as_frame=True)
    >>> intervals = bootstrap(MORALS(), X[["age", "bmi"]], y=y, n_resamples=20)
    >>> bmi = intervals.table("coefficients").loc["bmi"]
    >>> bool(0 < bmi["lower"] < bmi["estimate"] < bmi["upper"])
    True
    """

    estimates: dict[str, pd.Series]
    replicates: dict[str, pd.DataFrame]
    unit: str
    n_units: int
    mixed_dimensions: list[tuple[int, ...]]
    fit_warnings: list[str] = field(default_factory=list, kw_only=True)
    _support: dict[str, Array] = field(kw_only=True)

    @property
    def n_resamples(self) -> int:
        """The number of resamples, those that could not be fitted included."""
        return len(next(iter(self.replicates.values())))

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
            It maps each name to its `table`. It prints the main ones on one screen,
            and its ``full()`` prints them all.
        """
        tables = {name: self.table(name, confidence) for name in self.estimates}
        figures: dict[str, object] = {
            "confidence": f"{100 * confidence:g}%",
            self.unit: self.n_units,
            "resamples": self.n_resamples,
        }
        if self.mixed_dimensions:
            figures["mixed dimensions"] = self.mixed_dimensions
        screen = self._screen(str(figures["confidence"]), tables)
        return Summary("Bootstrap intervals", figures, tables, _screen=screen)

    def _screen(self, confidence: str, tables: dict[str, pd.DataFrame]) -> Screen:
        opening = [
            f"{confidence} intervals from {counted(self.n_resamples, 'resample')} of "
            f"{self.n_units:,} {self.unit}. Each holds for its own estimate, and not "
            "for all at once."
        ]
        if any(table["lower"].isna().any() for table in tables.values()):
            opening.append(f"NaN means too few replicates, or {self.unit}, to tell.")
        if self.mixed_dimensions:
            groups = (" and ".join(map(str, own)) for own in self.mixed_dimensions)
            opening.append(
                "The data do not tell apart the mixed dimensions "
                f"{', or '.join(groups)}, so the refits were rotated to match there."
            )
        main = [name for name in self.estimates if name not in _DETAILS]
        featured = dict.fromkeys(main, "")
        return Screen(opening, warnings=self.fit_warnings, featured=featured)

    def __repr__(self) -> str:
        return repr(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()
