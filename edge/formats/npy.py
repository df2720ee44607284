"""NumPy's array format, read without pickle and without trusting its header's size."""

import math
from collections.abc import Iterator
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.lib import format as npy

from edge.formats.limits import CHUNK_BYTES, check_memory, check_size
from hw import InputError
from native.arrays import Stored


class Header(NamedTuple):
    shape: tuple[int, ...]
    fortran: bool
    dtype: np.dtype[Any]

    @property
    def size(self) -> int:
        return math.prod(self.shape) * self.dtype.itemsize


def read_header(stream: IO[bytes]) -> Header:
    reader: Any = npy  # NumPy's stubs for this differ from version to version.
    old = reader.read_magic(stream) == (1, 0)
    try:
        fields = (reader.read_array_header_1_0 if old else reader.read_array_header_2_0)(stream)
    except TypeError:  # NumPy raises this for some headers whose text is not a table.
        raise InputError("its header is damaged: copy it again") from None
    header = Header(*fields)
    if min(header.shape, default=0) < 0:
        raise InputError(f"its header claims the shape {header.shape}: it is damaged")
    check_size(header.size, "its header claims")
    return header


def read_exactly(stream: IO[bytes], size: int) -> bytes:
    data = stream.read(size)
    if len(data) < size:
        raise InputError("it is cut off in the middle of an array: copy it again")
    return data


def read_array(stream: IO[bytes], header: Header) -> Stored:
    if header.dtype.kind not in "fiucb":
        raise InputError(f"an array holds {header.dtype} where numbers belong")
    check_memory(header.size)
    flat = np.frombuffer(read_exactly(stream, header.size), header.dtype)
    return flat.reshape(header.shape, order="F" if header.fortran else "C")


def read_rows(stream: IO[bytes], header: Header) -> Iterator[Stored]:
    """A matrix or vector in chunks [some rows, columns]."""
    count, columns = header.shape[0], math.prod(header.shape[1:])
    step = max(1, CHUNK_BYTES // (columns * header.dtype.itemsize))
    whole = read_array(stream, header).reshape(count, columns) if header.fortran else None
    for start in range(0, count, step):
        part = header._replace(shape=(min(step, count - start), columns))
        yield read_array(stream, part) if whole is None else whole[start : start + step]
