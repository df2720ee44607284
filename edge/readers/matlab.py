"""MATLAB files of version 5 to 7, read a slice at a time. SciPy's reader loads them whole.

A compressed variable is first expanded into a temporary file.
"""

import math
import os
import struct
import tempfile
import zlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from edge.formats.limits import CHUNK_BYTES, check_size
from edge.formats.text import cause
from edge.readers import pulson
from edge.readers.file import File
from edge.readers.source import Source
from edge.readers.tables.lazy import Lazy, Store
from edge.readers.tables.variables import choose
from hw import InputError

HEADER_BYTES = 128
ARRAY, COMPRESSED = 14, 15  # These are kinds of element.
NUMBERS = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
CELL, STRUCT, NUMERIC = 1, 2, range(6, 16)  # These are classes of array.
MOST_VARIABLES, DEEPEST = 10_000, 8
DAMAGED = "it is a cut-off or damaged MATLAB file: copy it again"


class _Element(NamedTuple):
    store: Store
    order: str  # This is the byte order.
    kind: int
    start: int
    size: int

    def parts(self) -> Iterator["_Element"]:
        at, end = self.start, self.start + self.size
        while at + 8 <= end:
            kind, size = struct.unpack(f"{self.order}II", self.store.read(at, 8))
            start, after = at + 8, at + 8 + size + (-size % 8) * (kind != COMPRESSED)
            if kind >> 16:  # A small element shares eight bytes with its tag.
                kind, size, start, after = kind & 0xFFFF, kind >> 16, at + 4, at + 8
            if start + size > end:
                raise InputError(DAMAGED)
            if not kind:
                return
            yield self._replace(kind=kind, start=start, size=size)
            at = after

    @property
    def data(self) -> bytes:
        return self.store.read(self.start, min(self.size, CHUNK_BYTES))

    @property
    def integers(self) -> tuple[int, ...]:
        return struct.unpack(f"{self.order}{min(self.size, CHUNK_BYTES) // 4}i", self.data)


class _Array:
    def __init__(self, element: _Element) -> None:
        self._parts = element.parts()
        head = [part for _, part in zip(range(3), self._parts, strict=False)]
        self.kind, self.name, self.shape = 0, "", tuple[int, ...]()
        if len(head) == 3 and head[1].kind in (5, 6):
            flags, self.shape = head[0].integers[0], head[1].integers
            self.kind, self._is_complex = flags & 0xFF, bool(flags & 0x800)
            self.name = head[2].data.decode("latin-1")
        self.fields: list[str] = []
        if self.kind == STRUCT:
            length, names = self._next().integers[0], self._next().data
            self.fields = [
                names[at : at + length].split(b"\0")[0].decode("latin-1")
                for at in range(0, len(names), max(length, 1))
            ]

    def members(self) -> Iterator[dict[str, "_Array"]]:
        """The fields of each element of a struct, or each cell of a cell array."""
        names = self.fields if self.kind == STRUCT else [""]
        for _ in range(math.prod(self.shape) * bool(names)):
            yield {name: _Array(self._next()) for name in names}

    def numbers(self) -> Lazy:
        real = self._part()
        if not self._is_complex:
            return real
        imag, dtype = self._part(), np.result_type(real.dtype, np.complex64)
        return Lazy(
            real.sizes,
            dtype,
            lambda *where: (real.read(*where) + 1j * imag.read(*where)).astype(dtype),
            lambda *where: (real.slab(*where) + 1j * imag.slab(*where)).astype(dtype),
            real.is_turned,
        )

    def _part(self) -> Lazy:
        part = self._next()
        dtype = np.dtype(part.order + NUMBERS.get(part.kind, "V1"))
        if min(self.shape) < 0 or part.size != math.prod(self.shape) * dtype.itemsize:
            raise InputError(DAMAGED)
        return part.store.matrix(part.start, self.shape, dtype, fortran=True)

    def _next(self) -> _Element:
        if (part := next(self._parts, None)) is None:
            raise InputError(DAMAGED)
        return part


def fits(file: File) -> bool:
    return file.head.startswith(b"MATLAB ") and not file.is_text


def read(file: File) -> Source:
    order, hints = "<" if file.head[126:128] == b"IM" else ">", file.hints
    size, variables = file.path.stat().st_size - HEADER_BYTES, dict[str, Lazy]()
    whole = _Element(Store(file.path.open("rb")), order, 0, HEADER_BYTES, size)
    for count, element in enumerate(_expanded(whole), 1):
        _check_variables(count)
        array = _Array(element)
        if pulson.STRUCT_FIELDS.issubset(array.fields) and hints.variable in (None, array.name):
            return pulson.read_structs(lambda: map(_numeric, _Array(element).members()))  # noqa: B023
        _gather(array, array.name, variables)
    return choose("mat", variables, hints)


def _numeric(fields: dict[str, _Array]) -> dict[str, Lazy]:
    return {name: array.numbers() for name, array in fields.items() if array.kind in NUMERIC}


def _check_variables(count: int) -> None:
    if count > MOST_VARIABLES:
        raise InputError(
            f"it is past the limit of {MOST_VARIABLES:,} variables: save the frames alone"
        )


def _gather(array: _Array, name: str, variables: dict[str, Lazy], depth: int = 0) -> None:
    if array.kind in NUMERIC:
        variables[name] = array.numbers()
        _check_variables(len(variables))
    elif array.kind in (CELL, STRUCT) and math.prod(array.shape) == 1 and depth < DEEPEST:
        for field, member in next(array.members(), {}).items():
            _gather(member, f"{name}.{field}".rstrip("."), variables, depth + 1)


def _expanded(file: _Element) -> Iterator[_Element]:
    """The file's variables. Compressed ones are expanded in /var/tmp, as /tmp may be in memory."""
    folder = os.environ.get("TMPDIR") or ("/var/tmp" if os.access("/var/tmp", os.W_OK) else None)
    spool, total = Store(tempfile.SpooledTemporaryFile(16 * CHUNK_BYTES, dir=folder)), 0  # noqa: SIM115
    for element in file.parts():
        if element.kind == COMPRESSED:
            tag = zlib.decompressobj().decompress(element.data, 8)
            size = 8 + struct.unpack(f"{file.order}II", tag)[1]
            check_size(total + size, "it expands to")
            _inflate(element, spool, total, size)
            yield from _Element(spool, file.order, 0, total, size).parts()
            total += size
        elif element.kind == ARRAY:
            yield element


def _inflate(element: _Element, spool: Store, at: int, size: int) -> None:
    inflater = zlib.decompressobj()
    spool.stream.seek(at)
    for start in range(0, element.size, CHUNK_BYTES):
        data = element.store.read(element.start + start, min(CHUNK_BYTES, element.size - start))
        while size and (piece := inflater.decompress(data, min(size, CHUNK_BYTES))):
            data, size = inflater.unconsumed_tail, size - len(piece)
            try:
                spool.stream.write(piece)
            except OSError as error:
                raise InputError(
                    f"it cannot be expanded ({cause(error)}): set TMPDIR to a disk with room"
                ) from None
    if size:
        raise InputError(DAMAGED)
