"""Recordings. A format is recognised by its content, never by its name."""

import re
import struct
import tokenize
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from edge.formats import delimited, fmcw, hdf5, matlab, matrix, npy, npz, vendor, wav
from edge.formats.limits import check_size
from edge.formats.recording import Hints, Recording, Source, assemble
from edge.formats.text import cause, encoding_of
from hw import Block, InputError

# What the libraries underneath raise on bytes that are not what they claim to be.
_DAMAGE = (
    ValueError,
    AttributeError,
    ZeroDivisionError,
    EOFError,
    SyntaxError,
    TypeError,
    LookupError,
    MemoryError,
    OverflowError,
    RuntimeError,
    struct.error,
    tokenize.TokenError,
    zipfile.BadZipFile,
    zlib.error,
)


def open_recording(path: Path, hints: Hints) -> Recording:
    """Check a file or a folder of segments, or raise InputError. Frames are read later."""
    with _explained(), np.errstate(all="ignore"):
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
        head = stream.read(32_768)
    if not head:
        raise InputError("it is empty")
    if hints.chirp:
        return fmcw.read(path, hints.chirp)
    if head.startswith(b"PK"):
        archive = npz.Archive(path)
        is_bare = hints.variable or hints.frames_in or hints.iq or hints.columns
        if "frames" in archive.names and not is_bare:
            return npz.read(archive)
        return matrix.choose("npz", npz.variables_of(archive), hints)
    if head.startswith(b"\x93NUMPY"):
        frames, notes = npy.mapped(path)
        return matrix.interpret(matrix.Table("npy", frames, notes=notes), hints)
    if hdf5.MAGIC in (head[:8], head[512:520]):
        return hdf5.read(path, head, hints)
    if head.startswith(b"MATLAB ") and not _is_text(head):
        return matlab.read(path, head, hints)
    if wav.is_wav(head):
        return wav.read(path, hints)
    if head.startswith(vendor.SALSA):
        return vendor.read_salsa(path, head)
    if head.startswith(vendor.XETHRU_META):
        raise InputError("it is the index of a XeThru recording: name the data file beside it")
    if vendor.is_baseband(head):
        return vendor.read_baseband(path, head, hints)
    if vendor.is_datafloat(head):
        return vendor.read_datafloat(path, head, hints)
    if _is_text(head):
        return delimited.read(path, hints)
    raise InputError(
        "it is not a recording in a known format: docs/formats.md lists them, "
        "and a DCA1000 capture needs --chirp"
    )


def _is_text(head: bytes) -> bool:
    return not re.search(
        r"[\0-\x08\x0e-\x19]", head[:4096].decode(encoding_of(head[:256]), "replace")
    )
