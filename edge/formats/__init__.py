"""Recordings. A format is recognised by its content, never by its name."""

import struct
import tokenize
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from edge.formats import npz
from edge.formats.recording import Hints, Recording, Source, assemble, check_size
from edge.text import cause
from hw import Block, InputError

__all__ = ["Hints", "Recording", "open_recording"]

# What the libraries underneath raise on bytes that are not what they claim to be.
_DAMAGE = (
    ValueError,
    EOFError,
    SyntaxError,
    TypeError,
    IndexError,
    OverflowError,
    RuntimeError,
    struct.error,
    tokenize.TokenError,
    zipfile.BadZipFile,
    zlib.error,
)


def open_recording(path: Path, hints: Hints) -> Recording:
    """Check a file or a folder of segments, or raise InputError. Frames are read later."""
    with _explained():
        if path.is_dir():
            recording = npz.read_folder(path, hints)
        else:
            recording = assemble(_source(path, hints), hints)

    def blocks() -> Iterator[Block]:
        with _explained():
            yield from recording.blocks()

    return replace(recording, blocks=blocks)


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"it cannot be read: {cause(error)}") from None
    except _DAMAGE as error:
        raise InputError(f"it is damaged ({cause(error):.100}): copy it again") from None


def _source(path: Path, hints: Hints) -> Source:
    check_size(path.stat().st_size)
    if not path.is_file():
        raise InputError("it is a device or a pipe: save the data to a file first")
    with path.open("rb") as stream:
        head = stream.read(4096)
    if not head:
        raise InputError("it is empty")
    if head.startswith(b"PK"):
        archive = npz.Archive(path)
        if "frames" not in archive.names:
            raise InputError(f"it has no array named frames, only {archive.names}")
        return npz.read(archive)
    raise InputError("it is not a recording: give an .npz")
