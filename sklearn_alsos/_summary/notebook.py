"""A report as HTML, with its tables folded. All text is escaped."""

from collections.abc import Iterable, Mapping
from html import escape

import pandas as pd

from .formats import as_text_table
from .screen import Screen, counted

#: The first table starts unfolded if it has no more rows than this.
_OPEN_ROWS = 20
#: Notebooks align cells to the right, which suits only the numbers.
_LEFT = ' style="text-align: left"'


def report_html(
    title: str, screen: Screen, tables: Mapping[str, pd.DataFrame], max_rows: int | None
) -> str:
    """Render the first screen's text, and then every table, the featured ones first."""
    parts = [f"<h3>{escape(title)}</h3>", *map(_paragraph, screen.opening)]
    if screen.figures:
        rows = (
            _cells("th", [name], _LEFT)
            + _cells("td", [value])
            + _cells("td", [meaning], _LEFT)
            for name, value, meaning in screen.figures
        )
        parts.append(f"<table>{_rows(rows)}</table>")
    if screen.advice:
        parts.append(_paragraph(screen.advice))
    if screen.axes is not None:
        parts.append(_table(screen.axes, None))
    parts += [f"<p><strong>{escape(own)}</strong></p>" for own in screen.warnings]
    for caption, entries in screen.rankings:
        listed = ", ".join(f"{label} ({value})" for label, value in entries)
        parts.append(_paragraph(f"{caption}: {listed}"))

    for place, name in enumerate(dict.fromkeys([*screen.featured, *tables])):
        table = tables[name]
        caption = f"{name} ({counted(len(table), 'row')})"
        if remark := screen.featured.get(name):
            caption += f": {remark}"
        state = " open" if place == 0 and len(table) <= _OPEN_ROWS else ""
        parts.append(
            f"<details{state}><summary>{escape(caption)}</summary>"
            f"{_table(table, max_rows)}</details>"
        )
    # The classes keep a notebook from typesetting labels that hold "$".
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def _cells(tag: str, entries: Iterable[str], style: str = "") -> str:
    return "".join(f"<{tag}{style}>{escape(entry)}</{tag}>" for entry in entries)


def _rows(rows: Iterable[str]) -> str:
    return "".join(f"<tr>{row}</tr>" for row in rows)


def _table(table: pd.DataFrame, max_rows: int | None) -> str:
    labels, values = as_text_table(table, max_rows)
    head, *body = (
        _cells("th", row[: len(labels)], _LEFT)
        + _cells("td" if place else "th", row[len(labels) :])
        for place, row in enumerate(zip(*labels, *values, strict=True))
    )
    return f"<table><thead>{_rows([head])}</thead><tbody>{_rows(body)}</tbody></table>"
