"""The report that every estimator's ``summary()`` returns."""

from collections.abc import Iterator, Mapping
from html import escape
from typing import Any

import pandas as pd

from ._typing import Array

#: Longer tables are shortened for display, as by pandas' own default.
_MAX_ROWS = 60


class Summary(Mapping[str, pd.DataFrame]):
    """A fitted model's report: prints as text and renders in a notebook.

    It maps names to labelled DataFrames, as ``summary["coordinates"]`` or
    ``summary.coordinates``. Long tables are shortened only for display.

    Attributes
    ----------
    title : str
    figures : dict
        The settings and the single numbers that describe the fit.
    """

    def __init__(
        self,
        title: str,
        figures: dict[str, Any],
        tables: dict[str, pd.DataFrame],
        *,
        _beside: dict[str, pd.DataFrame] | None = None,
    ) -> None:
        self.title = title
        self.figures = figures
        self._tables = tables
        # Further columns that are printed beside a table, by its name.
        self._beside = _beside or {}

    def _shown(self) -> Iterator[tuple[str, pd.DataFrame]]:
        for name, table in self.items():
            beside = self._beside.get(name)
            yield name, table if beside is None else table.join(beside)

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
        width = max(map(len, self.figures), default=0)
        lines = [self.title, "=" * len(self.title)]
        lines += [f"{k:<{width}}  {_format(v)}" for k, v in self.figures.items()]
        for name, table in self._shown():
            text = table.to_string(max_rows=_MAX_ROWS, float_format=_format)
            lines += ["", name, "-" * len(name), text]
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        figures = "".join(
            f"<tr><th>{escape(name)}</th><td>{escape(_format(value))}</td></tr>"
            for name, value in self.figures.items()
        )
        tables = "".join(
            f"<h4>{escape(name)}</h4>"
            + table.to_html(max_rows=_MAX_ROWS, float_format=_format, escape=True)
            for name, table in self._shown()
        )
        # The classes keep a notebook from typesetting labels that hold "$".
        return (
            '<div class="tex2jax_ignore mathjax_ignore">'
            f"<h3>{escape(self.title)}</h3><table>{figures}</table>{tables}</div>"
        )


def _format(value: Any) -> str:
    """Show four decimals, or an exponent where those would hide or bloat a number."""
    if not isinstance(value, float):
        return str(value)
    if value == 0 or 1e-4 <= abs(value) < 1e7:
        return f"{value:.4f}"
    return f"{value:.3e}"


def history_table(history: Array, loss: str) -> pd.DataFrame:
    """Return the loss at each iteration, and how much it fell since the one before."""
    table = pd.DataFrame({loss: history}).rename_axis("iteration")
    return table.assign(improvement=-table[loss].diff())
