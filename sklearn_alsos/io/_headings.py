"""Which line of a matrix is its header, and whether its rows have labels."""

import re
from itertools import islice, pairwise, takewhile

from ._evidence import CORNER, are_steps, mirrors, relates_objects
from ._grid import Grid, Row
from ._labels import are_codes, are_counted, is_corner, role, simplified
from ._options import is_number
from ._packed import Packed


def is_text_row(grid: Grid, row: Row) -> bool:
    """Whether a line is a title, a header or a lone label, and not one of values."""
    if _is_comment(grid, row):
        return True
    if isinstance(row.fields, Packed) and len(row.fields.tail):
        return False
    fields = list(islice(filter(None, row.fields), CORNER))
    if len(fields) == 2 and role(fields[0]) == "subject" and len(row.fields) == 2:
        return not _is_tip(grid, row)  # such as "Subject 1", split at its space
    if grid.delimiter == " " and len(fields) > 2 and grid.options.is_word(fields[1]):
        return sum(map(is_number, fields)) < min(3, len(fields) - 2)
    rest = fields[1:] if len(fields) > 1 and row.fields[0] else fields
    return grid.options.are_words(rest)


def _is_tip(grid: Grid, row: Row) -> bool:
    """Whether a label and one value begin or end a triangle, and are not a title."""
    above, below = (grid.beside(row, step) for step in (-1, 1))
    is_word = grid.options.is_word
    if is_word(row.fields[1]):
        return False
    if below is None or not row.fields[1].isdecimal():
        return True

    def is_row_of(other: Row | None, width: int) -> bool:
        if other is None or len(other.fields) != width:
            return False
        return is_word(other.fields[0]) and not is_word(other.fields[1])

    grows = is_row_of(below, 3) and is_row_of(grid.beside(row, 2), 4)
    shrinks = is_row_of(above, 3) and is_row_of(grid.beside(row, -2), 4)
    return grows or shrinks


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
    """A label such as "# of visits" is none, if only values follow it."""
    first = row.fields[0]
    if not first.startswith("# "):
        return first == "#" and grid.delimiter == " "
    rest = row.fields[1:CORNER]
    is_row = any(map(is_number, rest)) and not any(map(grid.options.is_word, rest))
    return not (is_row or _heads_its_label(grid, row))


def _heads_its_label(grid: Grid, row: Row) -> bool:
    """Whether a header begins with the label of a row, as one without a corner does."""
    below = grid.beside(row, 1)
    return (
        len(row.fields) > 1 and below is not None and below.fields[0] == row.fields[0]
    )


def _apart(grid: Grid, row: Row) -> bool:
    """Whether an empty line follows."""
    below = grid.beside(row, 1)
    return below is not None and below.after_gap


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
        and (grid.options.header or not _is_comment(grid, row))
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
        if longer or _has_number_in_corner(grid, row, following):
            return True
        return _heads_unlabelled_rows(grid, row, following)
    if not corner and not any(map(is_word, firsts)):
        return _heads_numbered_rows(grid, row, following)
    if not corner or (is_word(corner) and repeated):
        return True
    if is_corner(corner):
        return not _is_first_row(grid, [row, *following][: len(names)])
    if is_word(corner) and all(map(is_number, firsts)):
        return True
    if len(names) > 2 and are_counted(names) and min(widths) == len(row.fields):
        raise _unsure_of_header(grid, row)
    return False


def _is_first_row(grid: Grid, rows: list[Row]) -> bool:
    """Whether a line such as "item 0 3 4" begins the matrix, and is not its header."""
    names = rows[0].fields[1:]
    if len({row.fields[0] for row in rows}) < len(rows):  # a column of subjects
        return False
    is_tip = are_steps(rows) and not are_counted(names)
    return is_tip or (len(rows) == len(names) and relates_objects(grid, rows, 1))


def _has_number_in_corner(grid: Grid, row: Row, following: list[Row]) -> bool:
    """Whether both axes are numbered, with a number such as 0 where they meet.

    The whole then looks like a matrix with one more object, whose distances are the
    labels. But those are whole numbers among fractions, or break the triangle
    inequality.
    """
    names = row.fields[1 : CORNER + 1]
    rows = following[: len(names)]
    firsts = [own.fields[0] for own in rows]
    # A triangle without its diagonal lacks the row of its first or last object.
    fewer = len(names) - 1
    if are_steps(rows[:fewer]) and firsts[:fewer] in (
        list(names[1:]),
        list(names[:-1]),
    ):
        return not mirrors([row, *rows], 0)
    if firsts != list(names) or len(names) < 3:
        return False
    if not (all(name.isdecimal() for name in names) and relates_objects(grid, rows, 1)):
        return False
    cells = [
        (int(names[i]), int(names[j]), rows[i].field(j + 1))
        for i in range(len(rows))
        for j in range(len(rows))
        if i != j and is_number(rows[i].field(j + 1))
    ]
    fractions = 2 * sum(not own.isdecimal() for _, _, own in cells) > len(cells)
    if fractions and len(names) > 3 and are_codes(names):
        return True
    if not mirrors([row, *rows], 0) or len(row.fields) != len(rows[-1].fields):
        return True
    ranks = not fractions and 2 * len({own for _, _, own in cells} - {*names}) == len(
        cells
    )
    broken = any(
        not abs(a - b) <= float(own.replace(",", ".")) <= a + b
        for a, b, own in cells
        if re.fullmatch(r"\d+[.,]?\d*", own)
    )
    like_labels = are_codes(names) or min(map(len, names)) > max(
        len(own) for *_, own in cells
    )
    if broken and not ranks and (fractions or (len(names) > 3 and like_labels)):
        raise _unsure_of_header(grid, row)
    return False


def _heads_unlabelled_rows(grid: Grid, row: Row, following: list[Row]) -> bool:
    size = len(row.fields)
    if mirrors([row, *following][:size], 0) or len(set(row.fields)) < size:
        return False
    rows = [own for own in following if own.fields != row.fields]
    is_stack = len(rows) >= size and not len(rows) % size
    if is_stack and relates_objects(grid, rows[:size], 0):
        return True
    if not are_codes(row.fields):
        return False
    if len(following) >= size and mirrors(following[:size], 0):
        return True
    if size > 3 and len(rows) < len(following) and are_steps(rows[: size - 1]):
        return True  # it stands above each triangle
    from_zero = (
        size > 3
        and are_counted(row.fields)
        and not relates_objects(grid, [row, *following][:size], 0)
    )
    if (
        size > 3
        and (int(row.fields[0]) or from_zero)
        and not are_codes(following[0].filled)
    ):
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
    elif len(names) > 3 and (
        are_counted(names) or are_steps(following[: len(names) - 1])
    ):
        return True
    if are_codes(names):
        raise _unsure_of_header(grid, row)
    return False


def _unsure_of_header(grid: Grid, row: Row) -> ValueError:
    return grid.error(
        row,
        "these numbers could be labels or values. Pass header=True or header=False.",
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
        if corner and _is_first_object(grid, header, rows):
            return False
        if is_corner(corner) or max(len(row.fields) for row in rows) > len(names) + 1:
            return True
        repeated = len(set(names) & set(firsts)) >= max(len(names) - 1, 2)
        in_order = len(names) > 3 and firsts[: len(names) - 1] == names[:-1]
        if repeated and (not is_number(corner) or len(rows[0].fields) == 2 or in_order):
            return True
    size = firsts.index(firsts[0], 1) if firsts[0] in firsts[1:] else len(rows)
    if _are_numbered(grid, rows[:size], 3 if header else 4):
        return True
    recur = size > 3 and firsts[size : 2 * size] == firsts[:size]
    if recur and len(set(firsts)) == size and not relates_objects(grid, rows[:size], 0):
        differ = any(
            a.fields != b.fields for a, b in zip(rows, rows[size:], strict=False)
        )
        if differ and header is None:
            raise _unsure_of_labels(grid, rows[0])
    return False


def _is_first_object(grid: Grid, header: Row, rows: list[Row]) -> bool:
    """Whether a name such as "id" heads values, in a square without row labels."""
    size = len(header.fields)
    if not is_corner(header.fields[0]) or max(len(row.fields) for row in rows) > size:
        return False
    if size < 3 or (len(rows) % size and len(rows) % (size - 1)):
        return False
    firsts = [row.fields[0] for row in rows[:size]]
    if not len(rows) % size and relates_objects(grid, rows[:size], 0):
        return not relates_objects(grid, rows[: size - 1], 1) or len(rows) == size
    named = set(firsts) & set(header.fields)
    if named or are_counted(firsts[: size - 1]):
        return False
    fractions = not len(rows) % size and not all(map(str.isdecimal, firsts))
    return fractions or are_steps(rows[: size - 1])


def _are_numbered(grid: Grid, rows: list[Row], enough: int) -> bool:
    """Whether the numbers that begin the rows of one matrix are labels.

    Counting up over `enough` rows, or rising over five, is not put down to chance.
    """
    firsts, widths = [row.fields[0] for row in rows], [len(row.fields) for row in rows]
    if len(rows) == max(widths) - 1 and (
        mirrors(rows, 1) or relates_objects(grid, rows, 1)
    ):
        return True
    if not are_codes(firsts) or mirrors(rows, 0):
        return False
    if len(rows) > 2 and {b - a for a, b in pairwise(widths)} in ({1}, {-1}):
        if min(widths) == 2:  # the tip of a triangle is a single value
            return True
        if len({row.fields[-1] for row in rows}) == 1:  # its diagonal
            return False
    by_chance = len(rows) < 5 or all(are_codes(row.fields) for row in rows)
    if len(rows) < enough if are_counted(firsts) else by_chance:
        return False
    raise _unsure_of_labels(grid, rows[0])


def _unsure_of_labels(grid: Grid, row: Row) -> ValueError:
    return grid.error(
        row,
        "the first column could hold labels or values. Pass row_labels=True or "
        "row_labels=False.",
    )
