"""From bytes to text, a piece at a time."""

import codecs
import re
from collections.abc import Iterator
from io import IncrementalNewlineDecoder

from .._warnings import warn
from ..exceptions import DataWarning
from ._files import File

# UTF-32 comes first, because its mark begins like that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_INVISIBLE = "\0\x1a\ufeff\u200b"


def declared_encoding(file: File, encoding: str | None) -> str | None:
    """Return the `encoding` that was given, or else the one that the file shows."""
    if file.was_text:
        return "utf-8"
    start = file.start(4096)
    if encoding is not None:
        try:
            b"a".decode(encoding, "ignore")
        except LookupError:
            raise ValueError(
                f"encoding={encoding!r} is unknown. Use a name such as 'cp1252'."
            ) from None
        return encoding
    marked = _marked_encoding(start)
    if not marked and re.search(rb"[\x01-\x08]", start):
        raise ValueError(
            f"{file.name} is not a text, xlsx, sav or qza file. Unpack it, or save it "
            "as one."
        )
    return marked


def _marked_encoding(start: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero that accompanies each ASCII character.
    even, odd = (start[first:1000:2].count(0) for first in (0, 1))
    if max(even, odd) > min(len(start), 1000) / 4 + 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def decoded(file: File, encoding: str, errors: str = "strict") -> Iterator[str]:
    """Yield the text, with one kind of line end."""
    if codecs.lookup(encoding).name in ("utf-16", "utf-32"):
        # Piece by piece, these two insist on a mark, where `bytes.decode` does not.
        marked = file.start(4).startswith(tuple(_BYTE_ORDER_MARKS))
        encoding = encoding if marked else f"{codecs.lookup(encoding).name}-le"
    inner = codecs.getincrementaldecoder(encoding)(errors)
    decoder = IncrementalNewlineDecoder(inner, translate=True)
    for chunk in file.chunks():
        yield decoder.decode(chunk)
    yield decoder.decode(b"", final=True)


def visible(text: str) -> str:
    """Drop the characters that editors leave behind, and that no one sees."""
    for character in _INVISIBLE:
        if character in text:
            text = text.replace(character, "")
    return text


def other_encoding(file: File, declared: str | None) -> str:
    """Return the code page of a file that could not be decoded; or refuse it."""
    line = 1
    for piece in decoded(file, declared or "utf-8", "replace"):
        before, fault, _ = piece.partition("\N{REPLACEMENT CHARACTER}")
        line += before.count("\n")
        if fault:
            break
    problem = f"{file.name}, line {line}: the text is not {declared or 'UTF-8'}."
    if declared or not all(map(_looks_western, file.chunks())):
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
    return "cp1252"


def _looks_western(content: bytes) -> bool:
    """Whether accents come singly or in pairs, and none of them is valid UTF-8."""
    if content.isascii():
        return True
    foreign = re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", content)
    return not foreign and content.decode("utf-8", "ignore").isascii()
