"""The values that optimal scaling gave to one variable's categories."""

from typing import Any, Self

import pandas as pd

from ._base import PLAIN, Display, fitted, legend


class QuantificationDisplay(Display):
    """A variable's quantifications against its categories."""

    def __init__(self, quantifications: pd.DataFrame, name: Any) -> None:
        self.quantifications = quantifications
        self.name = name

    @classmethod
    def from_estimator(cls, estimator: Any, variable: Any, *, ax: Any = None) -> Self:
        """Draw one column, by name, of an estimator for tables or a constrained map."""
        names = ("quantifications_", "external_quantifications_")
        model = fitted(estimator, *names)
        tables = next(getattr(model, name) for name in names if hasattr(model, name))
        if variable not in tables:
            raise ValueError(f"`variable` is one of {list(tables)}, not {variable!r}.")
        return cls(pd.DataFrame(tables[variable]), variable).plot(ax)

    def _draw(self, ax: Any) -> None:
        table = self.quantifications
        numeric = table.index.dtype.kind in "fiu" and not table.index.hasnans
        x = table.index if numeric else range(len(table))
        lines = ax.plot(x, table.to_numpy(), marker="o" if len(table) <= 50 else None)
        if not numeric:
            names = ["missing" if pd.isna(own) else str(own) for own in table.index]
            ax.set_xticks(x, names, rotation=45, ha="right", **PLAIN)
        if len(lines) > 1:
            legend(ax, lines, (f"Dimension {d}" for d in table.columns))
        ax.set_xlabel(str(self.name), **PLAIN)
        ax.set_ylabel("Quantification")
