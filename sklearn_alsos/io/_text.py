"""From the bytes of a text file to a grid."""

import codecs
import csv
import io
import re
import unicodedata
from collections.abc import Iterator
from itertools import islice, pairwise

from .._warnings import warn
from ..exceptions import DataWarning
from ._grid import MAX_CELLS, Grid, Row, check_size, make_rows
from ._options import Options, is_number

# UTF-32 comes first, because its mark begins like that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_QUOTED = r'"(?:[^"\n]|"")*"'
_INVISIBLE = re.compile("[\0\x1a\ufeff\u200b]")
_DECLARATION = re.compile(r'"?sep=(.)"?[,;\t]*(?=\n)', re.IGNORECASE)
_SAMPLE = 200


def read_text(content: bytes | str, name: str, options: Options) -> Grid:
    if isinstance(content, str):
        options.reject(["encoding"], "a file that is open in text mode")
    else:
        content = _decode(content, name, options.encoding)
    text = unicodedata.normalize("NFC", _INVISIBLE.sub("", content))
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if "```" in text:
        text = re.sub("(?m)^```.*", "", text)
    delimiter = options.delimiter
    if declared := _DECLARATION.match(text):
        text, delimiter = text[declared.end() :], delimiter or declared[1]
    delimiter = delimiter or _find_delimiter(text)
    check_size(_count_fields(text, delimiter), MAX_CELLS, "cells", name)
    if delimiter == " ":
        rows = _with_whole_titles(make_rows(_split_at_spaces(text), options), options)
    else:
        rows = make_rows(_split(text, delimiter, name), options)
    return Grid(rows, options, name, delimiter=delimiter)


def _decode(content: bytes, name: str, encoding: str | None) -> str:
    declared = encoding or _marked_encoding(content)
    if not declared and re.search(rb"[\x01-\x08]", content[:4096]):
        raise ValueError(
            f"{name} is not a text, xlsx or sav file. Unpack it, or save it as one."
        )
    try:
        return content.decode(declared or "utf-8")
    except LookupError:
        raise ValueError(
            f"encoding={encoding!r} is unknown. Use a name such as 'cp1252'."
        ) from None
    except UnicodeDecodeError as error:
        before = content[: error.start].decode(declared or "utf-8", "replace")
        line = len(re.findall("\r\n?|\n", before)) + 1
    problem = f"{name}, line {line}: the text is not {declared or 'UTF-8'}."
    if declared or not _looks_western(content):
        raise ValueError(
            f"{problem} Save the file as UTF-8, or name its code page, such as "
            "encoding='cp1252' (Western), 'cp1250' (Central European), 'cp1251' "
            "(Cyrillic), 'gbk' (Chinese), 'cp932' (Japanese) or 'cp949' (Korean)."
        )
    warn(
        f"{problem} It was read as Western European: check the labels, then pass "
        "encoding='cp1252' or the right code page.",
        DataWarning,
    )
    return content.decode("cp1252")


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero that accompanies each ASCII character.
    even, odd = (content[start:1000:2].count(0) for start in (0, 1))
    if max(even, odd) > min(len(content), 1000) / 4 + 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _looks_western(content: bytes) -> bool:
    """Whether accents come singly or in pairs, and none of them is valid UTF-8."""
    foreign = re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", content)
    return not foreign and content.decode("utf-8", "ignore").isascii()


def _sample(text: str) -> list[str]:
    """Return the beginnings of the first lines that hold a digit."""
    lines = (line[:2000].strip("\n") for line in io.StringIO(text[: 2**22]))
    return list(islice((line for line in lines if re.search(r"\d", line)), _SAMPLE))


def _find_delimiter(text: str) -> str:
    """Choose the delimiter that sets a number free on the most lines.

    A tie goes against the comma, which may also be the decimal mark.
    """
    lines = [
        re.sub(_QUOTED, lambda m: "0" if is_number(m[0][1:-1]) else "x", line)
        for line in _sample(text)
    ]
    present = [mark for mark in "\t; ," if any(mark in line for line in lines)]
    scores = {mark: sum(_frees_number(own, mark) for own in lines) for mark in present}
    # Titles such as "Subject 1" count for the space, so a tab needs fewer lines.
    return max(present, key=lambda m: scores[m] * (1 + (m in "\t;")), default=",")


def _frees_number(line: str, delimiter: str) -> bool:
    def plain(field: str) -> bool:
        return is_number(field) and field.count(",") < 2 and field[-1] != ","

    if delimiter == " ":
        fields = line.split()
        if any(re.search("[,;]", field) and not plain(field) for field in fields):
            return False
    else:
        fields = [field.strip() for field in line.split(delimiter)]
        if any(field.endswith((",", ";")) for field in fields):
            return False
    return any(map(plain, fields))


def _count_fields(text: str, delimiter: str) -> int:
    if delimiter != " ":
        return text.count(delimiter) + text.count("\n")
    pieces = (text[start : start + 2**20] for start in range(0, len(text), 2**20))
    return max(sum(len(piece.split()) for piece in pieces), text.count("\n"))


def _split(text: str, delimiter: str, name: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line, unpaired = 1, text.count('"') % 2
    try:
        for record in reader:
            if unpaired and any("\n" in field for field in record):
                raise csv.Error("a field runs over the end of the line")
            yield line, record
            line = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(
            f"{name}, line {line}: {error}. Close the quotation mark, or set delimiter."
        ) from None


def _split_at_spaces(text: str) -> Iterator[tuple[int, list[str]]]:
    """Split at any run of spaces, or at two or more if only labels hold single ones."""
    lines = [re.sub(_QUOTED, "x", line) for line in _sample(text)]
    aligned = [line for line in lines if re.search(r"\S\s\s+[-+.]?\d", line)]
    spaced_labels = 2 * len(aligned) > len(lines) and not any(
        re.search(r"(?<!\S)[-+.\d][\d.,]* [-+.]?\d", line) for line in aligned
    )
    spaced_labels &= any(re.search(r"\S [^\s\d.+-]\S", line) for line in aligned)
    pattern = re.compile(_QUOTED + (r"|\S+(?: \S+)*" if spaced_labels else r"|\S+"))
    for number, line in enumerate(text.split("\n"), start=1):
        fields = pattern.findall(line)
        yield number, list(map(_unquoted, fields)) if '"' in line else fields


def _with_whole_titles(rows: list[Row], options: Options) -> list[Row]:
    """Rejoin a title such as "Wave 2", which looks like the tip of a triangle."""
    for i, (row, below) in enumerate(pairwise(rows)):
        opens = not i or (row.after_gap and not below.after_gap)
        if opens and row.width == 2 and options.is_word(row.fields[0]):
            labelled = not is_number(below.fields[0])
            continued = below.width == 3 and not options.is_word(below.fields[1])
            if row.fields[1].isdecimal() and not (labelled and continued):
                rows[i] = row._replace(fields=[" ".join(row.fields)], width=1)
    return rows


def _unquoted(field: str) -> str:
    return field[1:-1].replace('""', '"') if re.fullmatch(_QUOTED, field) else field
