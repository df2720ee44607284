"""Opens a recording in any format, with the first reader that it fits."""

import struct
import tarfile
import tokenize
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from edge.formats.text import cause
from edge.readers import (
    acconeer,
    bgt60,
    dca1000,
    ekko,
    gssi,
    hdf5,
    matlab,
    numpy_files,
    own,
    pulson,
    salsa,
    sigmf,
    text,
    touchstone,
    wav,
    xethru,
)
from edge.readers.file import File, NoRecording, Reader
from edge.readers.source import Hints, Recording, assemble
from edge.readers.steps.stream import at_a_frame_rate
from hw import Block, InputError

# The order matters. A special format comes before the container that it uses, and a format with a
# magic number comes before one without.
READERS: tuple[Reader, ...] = (
    own,
    sigmf,
    bgt60,
    numpy_files,
    acconeer,
    hdf5,
    matlab,
    wav,
    dca1000,
    salsa,
    xethru,
    ekko,
    gssi,
    touchstone,
    pulson,
    text,
)

# The libraries underneath raise these when a file is not what it claims to be. An AttributeError
# or a TypeError is a bug of ours, and must not be blamed on the file.
_DAMAGE = (
    ValueError,
    ZeroDivisionError,
    EOFError,
    SyntaxError,
    LookupError,
    MemoryError,
    OverflowError,
    RuntimeError,
    struct.error,
    tarfile.TarError,
    tokenize.TokenError,
    zipfile.BadZipFile,
    zlib.error,
)


def open_recording(path: Path, hints: Hints) -> Recording:
    """Check a file or a folder, or raise InputError. Frames are read later."""
    with _explained(), np.errstate(all="ignore"):
        file = File.at(path, hints)
        if (reader := next((reader for reader in READERS if reader.fits(file)), None)) is None:
            raise NoRecording(_what_it_is_not(file))
        found = reader.read(file)
        if not isinstance(found, Recording):
            found = assemble(at_a_frame_rate(found, hints), hints)
    recording = found

    def blocks() -> Iterator[Block]:
        with _explained():
            rest = recording.blocks()
            while True:
                # A frame with a value that is not a number is dropped later.
                with np.errstate(all="ignore"):
                    if (block := next(rest, None)) is None:
                        return
                yield block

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


def _what_it_is_not(file: File) -> str:
    if not file.is_folder:
        return (
            "it is not a recording in a known format: docs/recordings.md lists them, "
            "and a DCA1000 capture needs --chirp"
        )
    inner = sorted({path.parent.name for path in file.path.glob("*/segment-*.npz")})
    mend = f"name one of its folders, such as {inner[-1]}" if inner else "name the files in it"
    return f"it is a folder with no segment-*.npz, and no other recording in parts: {mend}"
