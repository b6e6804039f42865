"""The values that optimal scaling gave to the categories of variables."""

from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from ._base import Display, fitted
from ._style import (
    FONT_SIZE,
    GREY,
    PLAIN,
    Entry,
    as_text,
    keep_apart,
    legend,
    line_style,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TAKES = (
    "MORALS, ADDALS, WADDALS, CANALS, PRINCALS, HOMALS, FACTALS, or an ALSCAL with a "
    "`constraint`"
)
#: More categories than these are not each marked, or each named.
_MOST_MARKED = 50
_MOST_NAMED = 60
#: Headings that take more letters than this in all are slanted.
_LETTERS_ACROSS = 60
#: So are the names of categories, if any has more letters than this.
_SHORT = 2
_SLANT: dict[str, Any] = {"rotation": 45, "rotation_mode": "anchor"}


class QuantificationDisplay(Display):
    """A variable's quantifications, or its part-worths, against its categories.

    Parameters
    ----------
    quantifications : DataFrame
        A row for each category, and a column for each dimension. With the index
        (variable, category), the variables are drawn side by side.
    name : label or list of labels
        The variable, or those variables.

    Attributes
    ----------
    ax_ : matplotlib Axes
        The axes that were drawn on.
    figure_ : matplotlib Figure
        Their figure.

    See Also
    --------
    ShepardDisplay : The transformation of proximities.

    References
    ----------
    Gifi, A. (1990). Nonlinear Multivariate Analysis. Wiley.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from sklearn_alsos import ADDALS
    >>> from sklearn_alsos.plot import QuantificationDisplay
    >>> sizes = {"size": ["small", "medium", "large"] * 4}
    >>> model = ADDALS(target_level="interval").fit(sizes, [1, 5, 3, 2, 6, 4] * 2)
    >>> ax = Figure().subplots()
    >>> QuantificationDisplay.from_estimator(model, "size", ax=ax).ax_.get_ylabel()
    'Part-worth'
    """

    def __init__(
        self,
        quantifications: pd.DataFrame,
        name: Any,
        *,
        _measure: str = "Quantification",
    ) -> None:
        self.quantifications = quantifications
        self.name = name
        self._measure = _measure

    @classmethod
    def from_estimator(cls, estimator: Any, variable: Any, *, ax: Any = None) -> Self:
        """Draw a column of an estimator for tables, or of a constrained map.

        For ADDALS and WADDALS these are the part-worths. For MORALS the axis names the
        coefficient, whose sign says whether a high value raises the target; a list of
        its variables is drawn times their coefficients, so that they compare.

        Parameters
        ----------
        estimator : fitted estimator, or a pipeline or search that ends in one
        variable : label or list of labels
            The name of a column or of the target; an unnamed target is "y". Several
            are drawn side by side, on one scale.
        ax : matplotlib Axes, default=None
            Where to draw; by default on a new figure.
        """
        owned = ("part_worths_", "quantifications_", "external_quantifications_")
        model = fitted(estimator, _TAKES, *owned)
        source = next(name for name in owned if hasattr(model, name))
        own = dict(getattr(model, source))
        tables = own | {k: v for k, v in _targets(model).items() if k not in own}
        if isinstance(variable, pd.Index | np.ndarray):
            variable = variable.tolist()
        wanted = variable if isinstance(variable, list) else [variable]
        if not wanted or any(name not in tables for name in wanted):
            raise ValueError(f"`variable` is one of {list(tables)}, not {variable!r}.")

        measure = "Quantification"
        if source == "part_worths_" and all(name in own for name in wanted):
            measure = "Part-worth"
        elif source == "part_worths_" and len(wanted) > 1:
            measure = "Part-worth, or the target's quantification"
        elif hasattr(model, "coef_") and any(name in own for name in wanted):
            slopes = dict(zip(own, model.coef_, strict=True))
            if isinstance(variable, list):
                tables = {name: slopes.get(name, 1) * tables[name] for name in wanted}
                measure = "Effect on the scaled target"
            else:
                measure += f" (coefficient {slopes[variable]:.2g})"
        if not isinstance(variable, list):
            table = pd.DataFrame(tables[variable])
            return cls(table, variable, _measure=measure).plot(ax)
        frames = [
            tables[name].to_frame(0) if tables[name].ndim == 1 else tables[name]
            for name in wanted
        ]
        table = pd.concat(
            frames, keys=range(len(frames)), names=["variable", "category"]
        )
        return cls(table, variable, _measure=measure).plot(ax)

    def _draw(self, ax: "Axes") -> None:
        table = self.quantifications
        if isinstance(self.name, list):
            lines = self._draw_side_by_side(ax)
        else:
            index = table.index
            on_scale = index.dtype.kind in "fiuM" and index.is_monotonic_increasing
            x = index if on_scale else np.arange(len(table))
            lines = _draw_lines(ax, x, table)
            if not on_scale:
                _name_categories(ax, x, index)
                keep_apart(ax, "x")
            elif index.dtype.kind != "M" and (index % 1 == 0).all():
                ax.locator_params(axis="x", integer=True)
            ax.set_xlabel(as_text(self.name), **PLAIN)
        if len(lines) > 1:
            names = {k: f"Dimension {k}" if k else "All dimensions" for k in lines}
            legend(ax, [Entry(line, names[k]) for k, line in lines.items()])
        ax.set_ylabel(self._measure)

    def _draw_side_by_side(self, ax: "Axes") -> dict[Any, Any]:
        table = self.quantifications
        owners = pd.factorize(table.index.get_level_values(0))[0]
        x = np.arange(len(table)) + owners  # with a gap between variables
        lines: dict[Any, Any] = {}
        headings = []
        names = [as_text(name) for name in self.name]
        is_crowded = max(map(len, names)) * len(names) > _LETTERS_ACROSS
        slant = _SLANT | {"ha": "left"}
        style: dict[str, Any] = PLAIN | (slant if is_crowded else {"ha": "center"})
        above = ax.get_xaxis_transform()
        for k, name in enumerate(names):
            own = owners == k
            lines |= _draw_lines(ax, x[own], table[own])
            headings.append(
                ax.text(x[own].mean(), 1.02, name, transform=above, **style)
            )
        ax.axhline(0, color=GREY, linewidth=0.8, zorder=1)
        _name_categories(ax, x, table.index.get_level_values(1))
        keep_apart(ax, "x", headings)
        return lines


def _targets(model: Any) -> dict[Any, pd.Series]:
    if hasattr(model, "target_quantification_"):
        target = model.target_quantification_
        return {target.name if isinstance(target.name, str) else "y": target}
    return getattr(model, "target_quantifications_", {})


def _draw_lines(ax: "Axes", x: Any, table: pd.DataFrame) -> dict[Any, Any]:
    lines = {}
    for k, (name, column) in enumerate(table.items()):
        if column.notna().any():
            style = line_style(k)
            if len(x) > _MOST_MARKED:
                style["marker"] = None
            (lines[name],) = ax.plot(x, column.to_numpy(), **style)
    return lines


def _name_categories(ax: "Axes", x: Any, categories: pd.Index) -> None:
    step = -(-len(x) // _MOST_NAMED)
    chosen = np.arange(len(x) - 1, -1, -step)[::-1]  # the last may be "missing"
    names = ["missing" if pd.isna(own) else as_text(own) for own in categories[chosen]]
    style: dict[str, Any] = {"fontsize": FONT_SIZE + 1, **PLAIN}
    if max(map(len, names)) > _SHORT:
        style |= {"ha": "right", **_SLANT}
    ax.set_xticks(x[chosen], names, **style)
