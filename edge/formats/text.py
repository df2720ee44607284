"""Text as editors and spreadsheets save it, and text that is safe to show."""

import codecs
import io
import re
from pathlib import Path
from typing import TextIO
from unicodedata import bidirectional

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LEFT_TO_RIGHT, _BY_ITS_LETTERS, _END = ISOLATES = "\u2066", "\u2068", "\u2069"
_DIRECTION_MARKS = re.compile("[\u061c\u200e\u200f\u202a-\u202e\u2066-\u2069]")
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def encoding_of(head: bytes) -> str:
    """The encoding that a file's first bytes mark or show."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    for start, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[start::2].count(0) > 0.45 * len(head) and not head[1 - start :: 2].count(0):
            return encoding
    return "utf-8-sig"


def open_text(path: Path, errors: str = "strict") -> TextIO:
    """A text file in any Unicode encoding, with any line endings."""
    stream = path.open("rb")
    return io.TextIOWrapper(stream, encoding_of(stream.peek(256)[:256]), errors)


def printable(text: object, allowed: tuple[str, ...] = ()) -> str:
    """One line with no control characters, so that a file's contents cannot drive a terminal."""
    return "".join(c if c.isprintable() or c in allowed else ascii(c)[1:-1] for c in str(text))


def without_direction_marks(text: str) -> str:
    return _DIRECTION_MARKS.sub("", text)


def isolated(text: str) -> str:
    """A user's text for use in a sentence, which it must not reorder if it runs right to left.

    A name that starts with its number keeps that number on its left.
    """
    text = without_direction_marks(text)
    if {"R", "AL", "AN"}.isdisjoint(map(bidirectional, text)):
        return text
    return f"{_LEFT_TO_RIGHT if text[0] in '0123456789' else _BY_ITS_LETTERS}{text}{_END}"


def for_spreadsheet(value: object) -> str:
    """A cell of text. A quote in front stops a spreadsheet from running it as a formula."""
    text = printable(value)
    return f"'{text}" if text.lstrip()[:1] in ("=", "+", "-", "@") else text


def for_xml(text: str) -> str:
    """Replace each character that XML or UTF-8 cannot hold."""
    return _NOT_XML.sub("\ufffd", text)


def cause(error: BaseException) -> str:
    """An exception as a phrase, without the error number."""
    text = getattr(error, "strerror", None) or str(error) or type(error).__name__
    return str(text)
