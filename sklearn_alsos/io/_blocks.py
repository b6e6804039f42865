"""Where one matrix ends and the next begins."""

from dataclasses import dataclass, field, replace
from itertools import groupby, pairwise

import numpy as np

from .._typing import Array
from ._evidence import CORNER, are_steps, relates_objects
from ._grid import ABSENT, Grid, Row
from ._headings import find_header, has_row_labels, is_text_row
from ._labels import any_role, is_corner, role
from ._numbers import parse_values
from ._options import is_number
from ._shapes import is_self_evident, is_symmetric, triangle_side


@dataclass
class Block:
    """The lines of one matrix, and their values without the labels."""

    title: str
    header: Row | None
    labelled: bool
    rows: list[Row] = field(default_factory=list)
    values: Array = field(default_factory=lambda: np.empty((0, 0)))


def find_blocks(grid: Grid) -> list[Block]:
    above, header, body = find_header(grid)
    body = _without_notes(grid, body)
    column = _column_of_runs(grid, header, body)
    if column:
        width = max(len(row.fields) for row in body)
        order = [column, *(i for i in range(width) if i != column)]
        header = header and header.pick(order)
        body = [row.pick(order) for row in body]
    elif header is not None:
        header, body = _without_remarks(grid, *_labels_first(grid, header, body))
    if not (data := [row for row in body if not is_text_row(grid, row)]):
        raise grid.error(header or grid.rows[0], "no values follow. Add them.")
    if column is not None or _has_subject_column(grid, header, data):
        blocks = _by_subject(grid, header, body)
    else:
        labelled = has_row_labels(grid, header, _of_values(header, data))
        first = Block(_title(above[-1]) if above else "", header, labelled)
        blocks = _by_headings(grid, first, body)
    rows = [row for block in blocks for row in block.rows]
    values = parse_values(grid, rows, slice(blocks[0].labelled, None))
    ends = np.cumsum([len(block.rows) for block in blocks])
    for block, own in zip(blocks, np.split(values, ends[:-1]), strict=True):
        block.values = own
    titles = [row for row in body if is_text_row(grid, row)]
    if above and not (header or blocks[0].labelled) and grid.options.header is None:
        _note_possible_header(grid, above[-1], values.shape[1])
    grid.account_for(rows + titles, [header, *(block.header for block in blocks)])
    return [part for block in blocks for part in _by_size(grid, block, len(blocks) > 1)]


def _note_possible_header(grid: Grid, row: Row, width: int) -> None:
    """A comment may be the header, if it has a name for each column."""
    if (
        row.fields[0].startswith("# ")
        and len(row.fields) - width in (0, 1)
        and width > 2
    ):
        grid.omissions.append(
            f"{grid.locate(row)}: this was taken for a comment. If it labels the "
            "columns, pass header=True; if not, header=False."
        )


def _title(row: Row) -> str:
    return " ".join(row.filled).lstrip("# ").rstrip(": ")


def _of_values(header: Row | None, rows: list[Row]) -> list[Row]:
    return [row for row in rows if not header or row.fields != header.fields] or rows


def _without_notes(grid: Grid, body: list[Row]) -> list[Row]:
    """Drop the text that stands below the last values, after an empty line."""
    end = index = len(body)
    while index and is_text_row(grid, body[index - 1]):
        index -= 1
        first = body[index].fields[0].casefold()
        if first.startswith(("#", "source:", "note:", "notes:")) or (
            body[index].after_gap and not body[index - 1].after_gap
        ):
            end = index
    return body[:end]


def _labels_first(grid: Grid, header: Row, body: list[Row]) -> tuple[Row, list[Row]]:
    """Move the labels to the first column, if they are in the last."""
    last, is_word = len(header.fields) - 1, grid.options.is_word
    if (
        not body
        or any(is_word(row.fields[0]) for row in body)
        or is_corner(header.fields[0])
    ):
        return header, body
    if role(header.fields[-1]) != "label" and not all(
        is_word(row.field(last)) for row in body
    ):
        return header, body
    rows = _of_values(header, body)
    is_square = relates_objects(grid, rows[: last + 1], 0) and not len(rows) % (
        last + 1
    )
    if not is_word(body[0].field(last)) and (is_square or are_steps(rows[:last])):
        return header, body  # the last object is called "item" or the like
    order = [last, *range(last)]
    return header.pick(order), [row.pick(order) for row in body]


def _without_remarks(grid: Grid, header: Row, body: list[Row]) -> tuple[Row, list[Row]]:
    """Drop a last column of text."""
    last = len(header.fields) - 1
    remarks = [row.field(last) for row in body if row.fields != header.fields]
    if (
        last < 3
        or grid.options.columns
        or any(map(is_number, remarks))
        or any(len(row.fields) > last + 1 for row in body)
        or 2 * sum(map(grid.options.is_word, remarks)) <= len(remarks)
    ):
        return header, body
    grid.omit_columns(header, [header.fields[-1]])
    return header.pick(range(last)), [row.pick(range(last)) for row in body]


def _column_of_runs(grid: Grid, header: Row | None, body: list[Row]) -> int | None:
    """Return the column that has one value all through each of several matrices.

    It must be named as a subject's, or leave matrices that show that they are square.
    """
    rows = _of_values(header, body)
    width = max((len(row.fields) for row in rows), default=0)
    if width < 3 or grid.options.n_rows or grid.options.layout == "rectangle":
        return None
    for column in (width - 1, 0, 1):
        fields = [row.field(column) for row in rows]
        keys, sizes = zip(
            *((key, len(list(run))) for key, run in groupby(fields)), strict=True
        )
        size = sizes[0]
        is_regular = len(set(keys)) == len(keys) > 1 and set(sizes) == {size}
        if not is_regular or size < 2 or any(map(grid.options.is_missing, keys)):
            continue
        # In a square, the column of an object that is called so may run by chance.
        named = header is not None and any_role(header.field(column)) == "subject"
        if named and len(rows) not in (width, width - 1):
            return column
        n_labels = width - 1 - size
        others = [i for i in range(min(width, CORNER + 2)) if i != column]
        first = [row.pick(others) for row in rows[: min(size, CORNER)]]
        if n_labels in (0, 1) and relates_objects(grid, first, n_labels):
            return column
        if n_labels in (0, 1, 2) and are_steps(rows[:size]) and are_steps(rows[-size:]):
            return column
    return None


def _has_subject_column(grid: Grid, header: Row | None, rows: list[Row]) -> bool:
    firsts = [row.fields[0] for row in rows]
    if 2 * len(set(firsts) - {""}) > len(rows) or not firsts[0]:
        return False
    if grid.options.are_words([row.field(1) for row in rows]):
        return True
    is_edge = not firsts[0].strip("0.,") and set(firsts) <= {"", firsts[0]}
    named = header is not None and role(header.fields[0]) == "subject" and all(firsts)
    if is_edge and not named and are_steps(rows[: len(rows[0].fields) - 1]):
        return False  # the diagonal of an upper triangle
    in_runs = 2 * sum(b in (a, "") for a, b in pairwise(firsts)) >= len(rows)
    announced = header is not None and role(header.fields[0]) in ("subject", "label")
    return in_runs and (announced or grid.options.is_word(firsts[0]))


def _by_subject(grid: Grid, header: Row | None, body: list[Row]) -> list[Block]:
    """Group by the first column, in which a blank continues the subject above."""
    groups: dict[str, list[Row]] = {}
    subject = ""
    for row in _of_values(header, body):
        subject = row.fields[0] or subject
        if subject == ABSENT:
            raise grid.error(
                row,
                f"the subject is lacking. Fill it in, or pass skip_lines=[{row.line}].",
            )
        groups.setdefault(subject, []).append(row.without(1))
    header = header and header.without(1)
    first = next(iter(groups.values()))
    labelled = has_row_labels(grid, header, first)
    if labelled and grid.options.layout == "auto" and not grid.options.columns:
        _check_not_pairs(grid, header, groups)
    return [Block(name, header, labelled, rows) for name, rows in groups.items()]


def _check_not_pairs(
    grid: Grid, header: Row | None, groups: dict[str, list[Row]]
) -> None:
    """Refuse to take the first of a pair for a subject, and its figures for a row."""
    labels = {row.fields[0] for rows in groups.values() for row in rows}
    shared = labels & groups.keys()
    first = next(iter(groups.values()))
    if 2 * len(shared) < len(groups) or all(map(is_number, shared)):
        return
    # People may well judge each other, but then the columns are people too.
    if (header and labels & set(header.fields)) or relates_objects(grid, first, 1):
        return
    raise grid.error(
        first[0],
        "the first two columns share labels, so this could be a long table with more "
        "columns, or a matrix for each label of the first. Pass columns=[row, column, "
        "value], by their names or their numbers from 1, or layout='matrix'.",
    )


def _by_headings(grid: Grid, block: Block, body: list[Row]) -> list[Block]:
    """Begin a matrix at each title, each header, and each return of a row's label."""
    blocks, seen = [block], set[str]()
    objects = _objects(grid, block, body)
    stacked = len({row.fields[0] for row in body}) < len(body)
    for row, following in zip(body, [*body[1:], None], strict=True):
        heads = _is_header(grid, block, row)
        begins = following is not None and (
            not block.labelled
            or (not block.rows and (stacked or block.header is None))
            or following.fields[0] in seen
            or _is_header(grid, block, following)
            or (is_text_row(grid, following) and following.fields[0] in objects)
        )
        titles = not heads and begins and _could_be_title(grid, row, objects)
        if block.rows and (heads or titles or row.fields[0] in seen):
            block, seen = Block("", block.header, block.labelled), set()
            blocks.append(block)
        if heads:
            block.header = row
        elif titles:
            block.title = _title(row)
        else:
            block.rows.append(row)
            if block.labelled and grid.options.n_rows is None:
                seen.add(row.fields[0])
    if not block.rows:
        raise grid.error(body[-1], "no values follow. Add them, or use skip_lines.")
    return blocks


def _could_be_title(grid: Grid, row: Row, objects: set[str]) -> bool:
    if not is_text_row(grid, row) or (row.fields[0] in objects):
        return False
    return (
        grid.delimiter == " "
        or len(row.filled) == 1
        or role(row.fields[0]) == "subject"
    )


def _is_header(grid: Grid, block: Block, row: Row) -> bool:
    """Whether a line repeats the header, perhaps in another order."""
    header = block.header
    if header is None or len(row.fields) != len(header.fields):
        return False
    if is_text_row(grid, header) and not is_text_row(grid, row):
        return False
    if is_text_row(grid, row):
        return 2 * len(set(row.fields) & set(header.fields)) >= len(row.fields)
    if row.fields[1:] != header.fields[1:]:
        return False
    if is_number(row.fields[0]):
        complete = block.labelled or len(row.fields) - len(block.rows) in (0, 1)
        return row.fields == header.fields and (
            row.after_gap or not block.rows or complete
        )
    return (
        row.fields[0] == header.fields[0]
        or not block.rows
        or is_number(block.rows[0].fields[0])
    )


def _objects(grid: Grid, block: Block, body: list[Row]) -> set[str]:
    """Return the labels that name a row, even where one stands alone on its line."""
    if not block.labelled:
        return set()
    objects = {row.fields[0] for row in body if not is_text_row(grid, row)}
    if block.header is not None:
        names = block.header.fields
        return objects | set(names[1:] if grid.delimiter != " " else names)
    counts = [len(row.filled) for row in body]
    for i, step in ((i, s) for i, n in enumerate(counts) if n == 1 for s in (1, -1)):
        # Beside the tip of a triangle whose edge is not a diagonal, it is an object.
        tip = [j for j in (i + step, i + 2 * step) if 0 <= j < len(body)]
        if [counts[j] for j in tip] == [2, 3]:
            edge = {body[j].filled[-1 if step == 1 else 1] for j in tip}
            if grid.options.diagonal is False or (
                grid.options.diagonal is None and not _like_diagonal(grid, edge)
            ):
                objects.add(body[i].fields[0])
    return objects


def _like_diagonal(grid: Grid, edge: set[str]) -> bool:
    first = min(edge)
    return len(edge) == 1 and (
        grid.options.is_missing(first) or first.strip("0.,") in ("", "1")
    )


def _by_size(grid: Grid, block: Block, marked: bool) -> list[Block]:
    """Divide rows that no title, header or label divides."""
    total, size = len(block.rows), grid.options.n_rows
    if size is None:
        size = total if block.labelled or marked else _find_size(grid, block)
    if total % size:
        raise grid.error(
            block.rows[total - total % size],
            f"the matrix that begins here has {total % size} rows, not {size}. "
            "Complete it, or change n_rows.",
        )
    return [
        replace(
            block,
            title="" if i else block.title,
            rows=block.rows[i : i + size],
            values=block.values[i : i + size],
        )
        for i in range(0, total, size)
    ]


def _find_size(grid: Grid, block: Block) -> int:
    """Return the number of rows in each unlabelled matrix."""
    options, values = grid.options, block.values
    total, width = values.shape
    if triangle_side(values) or is_symmetric(values):
        return total
    starts = [0, *(i for i, row in enumerate(block.rows) if i and row.after_gap), total]
    sizes = set(np.diff(starts).tolist())
    if (
        len(sizes) == 1
        and 1 < min(sizes) < total
        and (total != width or options.three_way)
    ):
        return min(sizes)
    if options.layout == "rectangle" and not options.three_way:
        return total
    for size in (width, width + 1, width - 1):
        if 1 < size < total and is_self_evident(values[:size]):
            rest = np.split(values, range(size, total - size + 1, size))[1:]
            if size > 2 or (not total % size and all(map(is_self_evident, rest))):
                return size
    stackable = total > width > 2 and total % width == 0
    if stackable or (options.three_way and total != width and total > 3):
        raise grid.error(
            block.rows[0],
            f"the {total} rows from here on could be one matrix or several, one under "
            f"another. Pass the rows of each as n_rows, which is {total} for one.",
        )
    return total
