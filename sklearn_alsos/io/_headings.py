"""Which line of a matrix is its header, and whether its rows have labels."""

from itertools import islice, pairwise, takewhile

from ._grid import Grid, Row
from ._labels import are_codes, are_counted, is_corner, role, simplified
from ._options import is_number


def is_text_row(grid: Grid, row: Row) -> bool:
    """Whether a line is a title, a header or a lone label, and not one of values."""
    fields = list(islice(filter(None, row.fields), 20))
    if _is_comment(grid, row):
        return True
    if len(fields) == 2 and role(fields[0]) == "subject" and len(row.fields) == 2:
        return True  # such as "Subject 1", split at its space
    if grid.delimiter == " " and len(fields) > 2 and grid.options.is_word(fields[1]):
        return sum(map(is_number, fields)) < min(3, len(fields) - 2)
    rest = fields[1:] if len(fields) > 1 and row.fields[0] else fields
    return grid.options.are_words(rest)


def find_header(grid: Grid) -> tuple[list[Row], Row | None, list[Row]]:
    """Split the rows into what precedes the header, the header, and the rest."""
    rows, options = grid.rows, grid.options
    data = [i for i, row in enumerate(rows) if not is_text_row(grid, row)]
    if not data:
        raise grid.error(
            rows[-1],
            "up to here no line is a row of numbers. Set delimiter, or, for a long "
            "table, name the labels' and the values' columns with columns.",
        )
    width = max(len(rows[i].fields) for i in data)
    counts = rows[0].fields == [str(len(rows) - 1)]  # as PHYLIP files begin
    if counts and options.are_words([row.fields[0] for row in rows[1:]]):
        return rows[:1], None, rows[1:]
    start = _skip_details(grid, data, width)
    index = None if options.header is False else _text_header(grid, start, width)
    if index is None and options.header is not False:
        following = [rows[i] for i in data if i > start]
        if options.header or _is_numbered_header(grid, rows[start], following):
            index = start
    if index is not None:
        return rows[:index], rows[index], rows[index + 1 :]
    for row in rows[:start]:
        if (
            len(row.filled) > 2
            and not _is_comment(grid, row)
            and grid.delimiter != " "
            and not _apart(grid, row)
        ):
            raise grid.error(
                row,
                "this line is neither a header that fits the rows nor a row of "
                f"numbers. Correct it, or pass skip_lines=[{row.line}].",
            )
    while start and len(rows[start - 1].fields) == 1:
        start -= 1  # a title, or the first object of a triangle
    return rows[:start], None, rows[start:]


def _is_comment(grid: Grid, row: Row) -> bool:
    first = row.fields[0]
    return first.startswith("# ") or (first == "#" and grid.delimiter == " ")


def _apart(grid: Grid, row: Row) -> bool:
    """Whether an empty line follows."""
    return next(own for own in grid.rows if own.line > row.line).after_gap


def _skip_details(grid: Grid, data: list[int], width: int) -> int:
    """Return the first row of values, passing over lines such as "Objects, 12"."""
    rows = grid.rows
    wide = next(i for i, row in enumerate(rows) if len(row.fields) >= width)
    if width > 2 and data[0] < wide < data[-1] and is_text_row(grid, rows[wide]):
        return next(i for i in data if i > wide)
    first = next(i for i in data if len(rows[i].fields) > 2 or width <= 3)
    short = [i for i in data if i < first]
    if not short or len(rows[first].fields) > 4:
        return first
    # A lower triangle begins with short rows of its own.
    while first - 1 in short and len(rows[first - 1].fields) <= len(rows[first].fields):
        first -= 1
        if len(rows[first].fields) == 1 or not is_number(rows[first].fields[0]):
            break
    return first


def _text_header(grid: Grid, start: int, width: int) -> int | None:
    """Return the line above `start` that has a name for each column."""
    rows = grid.rows
    labels = {simplified(row.fields[0]) for row in rows[start : start + width]}
    spaced = grid.delimiter == " "
    fitting = [
        i
        for i, row in enumerate(rows[:start])
        if max(width - 1, 2) <= len(row.fields)
        and is_text_row(grid, row)
        and (len(row.fields) <= width + 1 or not spaced)
        and not _is_comment(grid, row)
    ]
    for i in fitting:
        if 2 * len(labels & set(map(simplified, rows[i].fields))) > len(rows[i].fields):
            return i
    complete = [i for i in fitting if all(rows[i].fields[2:])] or fitting
    if len(complete) > 1 and not spaced and not _apart(grid, rows[complete[-2]]):
        upper, lower = (rows[i] for i in complete[-2:])
        raise grid.error(
            lower,
            f"either this line or line {upper.line} could be the header. Drop the "
            f"other with skip_lines=[{upper.line}] or skip_lines=[{lower.line}].",
        )
    if complete and spaced and grid.options.header is None:
        row = rows[complete[-1]]
        if _apart(grid, row) and is_number(rows[start].fields[0]):
            raise grid.error(
                row,
                "this could be a title or labels. Pass header=True or header=False.",
            )
    return complete[-1] if complete else None


def _is_numbered_header(grid: Grid, row: Row, following: list[Row]) -> bool:
    """Whether the first line of numbers holds the columns' labels."""
    corner, *names = row.fields
    if len(names) < 2 or not following or len(set(names)) < len(names):
        return False
    is_word, widths = grid.options.is_word, [len(own.fields) for own in following]
    firsts = [own.fields[0] for own in following[: len(row.fields)]]
    repeated = len(set(names) & set(firsts)) >= max(len(names) - 1, 2)
    if widths[:2] in ([1, 2], [2, 3]) and (len(row.fields) > widths[1] or repeated):
        return True  # the tip of a lower triangle follows
    if is_number(corner):
        named = all(map(is_word, firsts))
        longer = (repeated or named) and max(widths) > len(row.fields)
        return longer or _heads_unlabelled_rows(grid, row, following)
    if not corner and not any(map(is_word, firsts)):
        return _heads_numbered_rows(grid, row, following)
    if not corner or (is_word(corner) and repeated) or is_corner(corner):
        return True
    if is_word(corner) and all(map(is_number, firsts)):
        return True
    if len(names) > 2 and are_counted(names) and min(widths) == len(row.fields):
        raise _unsure_of_header(grid, row)
    return False


def _heads_unlabelled_rows(grid: Grid, row: Row, following: list[Row]) -> bool:
    size = len(row.fields)
    if not are_codes(row.fields) or _mirrors([row, *following][:size], 0):
        return False
    if len(following) >= size and _mirrors(following[:size], 0):
        return True
    if size > 3 and int(row.fields[0]) and not are_codes(following[0].filled):
        raise _unsure_of_header(grid, row)
    return False


def _heads_numbered_rows(grid: Grid, row: Row, following: list[Row]) -> bool:
    """Tell an empty corner from a missing first cell, such as a blank diagonal's."""
    names = row.fields[1:]
    firsts = [*takewhile(bool, (own.fields[0] for own in following[: len(names)]))]
    if len(set(firsts)) < max(len(firsts), min(len(following), len(names) - 1)):
        return False
    diagonal = [own.field(i) for i, own in enumerate(following[: len(firsts)], start=1)]
    if not all(map(grid.options.is_missing, diagonal)):
        if set(names) == set(firsts) or (are_codes(names) and are_codes(firsts)):
            return True
    elif len(names) > 3 and are_counted(names):
        return True
    if are_codes(names):
        raise _unsure_of_header(grid, row)
    return False


def _unsure_of_header(grid: Grid, row: Row) -> ValueError:
    return grid.error(
        row,
        "these numbers could be labels or values. Pass header=True or header=False.",
    )


def _mirrors(rows: list[Row], start: int) -> bool:
    """Whether the fields from `start` on are written symmetrically."""
    size = min(len(rows), 20)
    return size > 2 and all(
        rows[i].field(start + j) == rows[j].field(start + i)
        for i in range(size)
        for j in range(i)
    )


def has_row_labels(grid: Grid, header: Row | None, rows: list[Row]) -> bool:
    """Whether the first field of each row of values is its label."""
    options = grid.options
    if options.row_labels is not None:
        return options.row_labels
    firsts = [row.fields[0] for row in rows]
    if options.are_words(firsts):
        return True
    if header is not None:
        corner, *names = header.fields
        if is_corner(corner) or max(len(row.fields) for row in rows) > len(names) + 1:
            return True
        repeated = len(set(names) & set(firsts)) >= max(len(names) - 1, 2)
        if repeated and (not is_number(corner) or len(rows[0].fields) == 2):
            return True
    size = firsts.index(firsts[0], 1) if firsts[0] in firsts[1:] else len(rows)
    return _are_numbered(grid, rows[:size], 3 if header else 4)


def _are_numbered(grid: Grid, rows: list[Row], enough: int) -> bool:
    """Whether the numbers that begin the rows of one matrix are labels.

    Counting up over `enough` rows, or rising over five, is not put down to chance.
    """
    firsts, widths = [row.fields[0] for row in rows], [len(row.fields) for row in rows]
    if len(rows) == max(widths) - 1 and _mirrors(rows, 1):
        return True
    if not are_codes(firsts) or _mirrors(rows, 0):
        return False
    if len(rows) > 2 and {b - a for a, b in pairwise(widths)} in ({1}, {-1}):
        if min(widths) == 2:  # the tip of a triangle is a single value
            return True
        if len({row.fields[-1] for row in rows}) == 1:  # its diagonal
            return False
    by_chance = len(rows) < 5 or all(are_codes(row.fields) for row in rows)
    if len(rows) < enough if are_counted(firsts) else by_chance:
        return False
    raise grid.error(
        rows[0],
        "the first column could hold labels or values. Pass row_labels=True or "
        "row_labels=False.",
    )
