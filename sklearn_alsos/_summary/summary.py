"""The report that every estimator's ``summary()`` returns."""

from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd

from .._typing import Array
from .formats import format_label, format_numbers
from .notebook import report_html
from .screen import Quantity, Screen
from .text import full_text, screen_text

#: A notebook shortens longer tables, as pandas does by default.
_NOTEBOOK_ROWS = 60


class Summary(Mapping[str, pd.DataFrame]):
    """A fitted model's report: prints on one screen, and renders in a notebook.

    It maps names to labelled DataFrames, as ``summary["coordinates"]`` or
    ``summary.coordinates``. Tables are shortened and rounded only for display, and
    `full` shows them all. An estimator's ``summary()`` makes the report;
    :doc:`/reports` says how to read it.

    Parameters
    ----------
    title : str
        The heading.
    figures : dict
        Settings and single numbers, by name.
    tables : dict of DataFrame
        The tables, by name.

    Attributes
    ----------
    title : str
        The name of the estimator or analysis.
    figures : dict
        The settings and the single numbers that describe the fit, unrounded.

    See Also
    --------
    ALSCAL.summary : The report of a map.
    sklearn_alsos.inference.Intervals.summary : That of bootstrap intervals.

    References
    ----------
    Takane, Y., Young, F. W. and de Leeuw, J. (1977). Nonmetric individual differences
    multidimensional scaling: an alternating least squares method with optimal scaling
    features. *Psychometrika* 42, 7-67.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn_alsos import PRINCALS
    >>> summary = PRINCALS().fit(load_iris().data).summary()
    >>> list(summary)
    ['eigenvalues', 'loadings', 'quantifications', 'history']
    >>> summary["loadings"].shape
    (4, 2)
    >>> "quantifications" in str(summary.full())
    True
    """

    #: Whether this prints in full, and with how many rows of a table.
    _whole = False
    _max_rows: int | None = _NOTEBOOK_ROWS

    def __init__(
        self,
        title: str,
        figures: dict[str, Any],
        tables: dict[str, pd.DataFrame],
        *,
        _screen: Screen | None = None,
    ) -> None:
        self.title = title
        self.figures = figures
        self._tables = tables
        self._screen = _screen or _plain_screen(figures, tables)

    def full(self, max_rows: int | None = 1000) -> Self:
        """Return the same report, set to print every table and warning.

        Parameters
        ----------
        max_rows : int or None, default=1000
            A longer table shows its first and last rows. None shows all, which for
            the ``cells`` of a large map can be millions.

        Returns
        -------
        Summary
            It has the same tables, and cuts no labels or columns.
        """
        is_count = isinstance(max_rows, int | np.integer) and max_rows > 1
        if not (is_count or max_rows is None):
            raise ValueError(
                f"max_rows must be None or an integer from 2, not {max_rows!r}."
            )
        whole = copy(self)
        whole._whole = True
        whole._max_rows = max_rows
        return whole

    def _with_warnings(self, warnings: Sequence[str]) -> Self:
        """Return the same report with these `warnings` in place of its own."""
        report = copy(self)
        report._screen = replace(self._screen, warnings=warnings)
        return report

    def __getitem__(self, name: str) -> pd.DataFrame:
        return self._tables[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._tables)

    def __len__(self) -> int:
        return len(self._tables)

    def __getattr__(self, name: str) -> pd.DataFrame:
        tables = vars(self).get("_tables", {})
        if name not in tables:
            raise AttributeError(f"No table {name!r}; there are {list(tables)}.")
        return tables[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._tables]

    def __repr__(self) -> str:
        if self._whole:
            return full_text(self.title, self._screen, self._tables, self._max_rows)
        return screen_text(self.title, self._screen, self._tables)

    def _repr_html_(self) -> str:
        return report_html(self.title, self._screen, self._tables, self._max_rows)


def _plain_screen(figures: dict[str, Any], tables: dict[str, pd.DataFrame]) -> Screen:
    """List figures and tables about which nothing more is known."""
    quantities = [
        Quantity(
            format_label(name),
            format_numbers([x])[0] if isinstance(x, float) else format_label(x),
        )
        for name, x in figures.items()
    ]
    return Screen(figures=quantities, featured=dict.fromkeys(tables, ""))


def history_table(history: Array, loss: str) -> pd.DataFrame:
    """Return the loss at each iteration, and how much it fell since the one before."""
    table = pd.DataFrame({loss: history}).rename_axis("iteration")
    return table.assign(improvement=-table[loss].diff())
