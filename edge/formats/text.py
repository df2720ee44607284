"""Text as editors and spreadsheets save it, and text that is safe to show."""

import codecs
import io
from pathlib import Path
from typing import TextIO

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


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


def printable(text: object) -> str:
    """One line with no control characters, so that a file's contents cannot drive a terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(text))


def cause(error: BaseException) -> str:
    """An exception as a phrase, without the error number."""
    text = getattr(error, "strerror", None) or str(error) or type(error).__name__
    return str(text)
