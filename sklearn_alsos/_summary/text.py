"""A report as plain text: on one screen, or in full."""

from collections.abc import Iterable, Mapping, Sequence

import pandas as pd

from .formats import GAP, LABEL_WIDTH, abridge, as_text_table, format_label, text_width
from .screen import Ranking, Screen, counted

#: The screen: a terminal on a laptop, and the width of this project's code.
_HEIGHT = 45
_WIDTH = 88
#: The columns that a table's labels may take together, and one of its titles.
_LABELS_WIDTH = 36
_TITLE_WIDTH = 16
#: The lines that the warnings share; each that is shown gets two or more.
_WARNING_LINES = 9
#: A table takes a blank line, its caption and its titles, and at least so many rows.
_TABLE_FRAME = 3
_FEWEST_ROWS = 4
#: The first table gets up to so many rows before another is given any.
_FIRST_ROWS = 16
_SPACE = "  "
_HOW_TO = 'summary()["name"] gives a table, and summary().full() the whole report.'

Tables = Mapping[str, pd.DataFrame]


def screen_text(title: str, screen: Screen, tables: Tables) -> str:
    """Lay out one screen. The tables get the lines that the rest leaves."""
    above = _head(title, screen, whole=False)
    below = _rankings(screen.rankings)
    room = _HEIGHT - len(above) - len(below) - len(_footer(tables))
    rows = _share_rows({name: len(tables[name]) for name in screen.featured}, room)

    lines = above
    for name, max_rows in rows.items():
        table = tables[name]
        size = f" ({max_rows - 1} of {len(table):,})" if len(table) > max_rows else ""
        caption = _caption(f"{name}{size}", screen.featured[name])
        lines += ["", abridge(caption, _WIDTH), *_table(table, max_rows, whole=False)]
    lines += below
    if tables:
        lines += _footer(name for name in tables if name not in rows)
    return "\n".join(lines)


def full_text(title: str, screen: Screen, tables: Tables, max_rows: int | None) -> str:
    """Lay out every warning and table, with all their labels and columns."""
    lines = _head(title, screen, whole=True) + _rankings(screen.rankings)
    for name, table in tables.items():
        caption = _caption(name, screen.featured.get(name, ""))
        lines += ["", caption, "-" * len(caption), *_table(table, max_rows, whole=True)]
        if max_rows is not None and len(table) > max_rows:
            lines.append(f"[{len(table):,} rows; full(max_rows=None) shows all]")
    return "\n".join(lines)


def _caption(name: str, remark: str) -> str:
    return f"{name}: {remark}" if remark else name


def _head(title: str, screen: Screen, whole: bool) -> list[str]:
    """Return all that comes before the tables."""
    lines = [title, "=" * len(title)]
    for paragraph in screen.opening:
        lines += _wrap(paragraph)
    if screen.figures:
        names = _aligned([figure.name for figure in screen.figures], left=True)
        values = _aligned([figure.value for figure in screen.figures], left=False)
        meanings = [figure.meaning for figure in screen.figures]
        lines += ["", *_joined([names, values, meanings])]
    lines += _wrap(screen.advice)
    if screen.axes is not None:
        lines += ["", *_table(screen.axes, None, whole)]
    return lines + _warnings(screen.warnings, whole)


def _warnings(messages: Sequence[str], whole: bool) -> list[str]:
    if not messages:
        return []
    wrapped = [_wrap_warning(message) for message in messages]
    if whole or sum(map(len, wrapped)) <= _WARNING_LINES:
        return ["", *(line for own in wrapped for line in own)]

    shown = wrapped[: (_WARNING_LINES - 1) // 2]
    each = (_WARNING_LINES - 1) // len(shown)
    lines = [""]
    for own in shown:
        if len(own) > each:
            # The remedy comes last.
            ending = abridge(f"{GAP} {own[-1].strip()}", _WIDTH - len(_SPACE))
            own = [*own[: each - 1], _SPACE + ending]
        lines += own
    count = counted(len(messages), "warning")
    return [*lines, f"! summary().full() has the {count} in full."]


def _wrap_warning(message: str) -> list[str]:
    """Each item of a list within the message begins a line."""
    first, *items = message.split("\n")
    lines = _wrap(f"! {first}", _SPACE)
    for item in items:
        head, *rest = _wrap(f"! {item}", _SPACE)
        lines += [head.replace("!", " ", 1), *rest]
    return lines


def _rankings(rankings: Sequence[Ranking]) -> list[str]:
    lines = []
    for caption, entries in rankings:
        items = [f"{abridge(name, LABEL_WIDTH)} ({value})" for name, value in entries]
        while text_width(_SPACE + ", ".join(items)) > _WIDTH:
            items.pop()
        lines += [f"{caption}:", _SPACE + ", ".join(items)]
    return ["", *lines] if lines else []


def _footer(others: Iterable[str]) -> list[str]:
    names = ", ".join(others)
    listed = _wrap(f"Other tables: {names}.", _SPACE) if names else []
    return ["", *listed, _HOW_TO]


def _share_rows(lengths: dict[str, int], room: int) -> dict[str, int]:
    """Share `room` lines among the tables; the last ones may have to go."""
    rows: dict[str, int] = {}
    for name, length in lengths.items():
        room_for_rows = room - _TABLE_FRAME
        fewest = min(length, _FEWEST_ROWS)
        if not rows:
            fewest = max(fewest, min(length, _FIRST_ROWS, room_for_rows))
        elif room_for_rows < fewest:
            break
        rows[name] = fewest
        room = room_for_rows - fewest
    while room > 0 and (cut := [name for name in rows if rows[name] < lengths[name]]):
        rows[min(cut, key=rows.__getitem__)] += 1
        room -= 1
    return rows


def _table(table: pd.DataFrame, max_rows: int | None, whole: bool) -> list[str]:
    """Align a table. Unless `whole`, labels and columns are cut to the screen."""
    labels, values = as_text_table(table if whole else table.iloc[:, :_WIDTH], max_rows)
    if not whole:
        width = _LABELS_WIDTH // len(labels)
        labels = [[abridge(entry, width) for entry in own] for own in labels]
        values = [[abridge(own[0], _TITLE_WIDTH), *own[1:]] for own in values]
    columns = [_aligned(own, left=True) for own in labels]
    columns += [_aligned(own, left=False) for own in values]

    def too_wide() -> bool:
        return text_width(_SPACE.join(own[0] for own in columns)) > _WIDTH

    if not whole and too_wide():
        columns.append([GAP] * len(columns[0]))
        while too_wide():
            del columns[-2]
    return _joined(columns)


def _aligned(entries: list[str], left: bool) -> list[str]:
    width = max(map(text_width, entries))
    pads = [" " * (width - text_width(entry)) for entry in entries]
    pairs = zip(entries, pads, strict=True)
    return [entry + pad if left else pad + entry for entry, pad in pairs]


def _joined(columns: list[list[str]]) -> list[str]:
    return [_SPACE.join(row).rstrip() for row in zip(*columns, strict=True)]


def _wrap(paragraph: str, indent: str = "") -> list[str]:
    """Break a paragraph into lines; unlike `textwrap`, by the width in a terminal."""
    lines: list[str] = []
    for word in format_label(paragraph).split():
        word = abridge(word, _WIDTH - len(indent))
        if lines and text_width(f"{lines[-1]} {word}") <= _WIDTH:
            lines[-1] += f" {word}"
        else:
            lines.append(indent + word if lines else word)
    return lines
