"""Matrices that stay in their file, and are read a slice at a time."""

import math
import weakref
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import IO, Any

import numpy as np

from edge.formats.limits import CHUNK_BYTES, check_memory, check_size
from hw import InputError
from native.arrays import Stored

SHORT_LINE_BYTES = 4096  # It is quicker to read this much than to seek past it.


@dataclass(frozen=True)
class Lazy:
    """Indexed by two slices. `sizes` are the array's dimensions other than 1, as in the file.

    A vector is one column. With more than two sizes, it is read only by `slab`, which gives
    the part from a start to a stop along one axis, with its axes in the order of `sizes`.
    """

    sizes: tuple[int, ...]
    dtype: np.dtype[Any]
    read: Callable[[slice, slice], Stored]
    slab: Callable[[int, int, int], Stored]
    is_turned: bool = False

    @property
    def shape(self) -> tuple[int, ...]:
        shape = (*self.sizes, 1, 1)[: max(2, len(self.sizes))]
        return shape[::-1] if self.is_turned else shape

    @property
    def T(self) -> "Lazy":
        return replace(self, is_turned=not self.is_turned)

    def __getitem__(self, where: tuple[slice, slice]) -> Stored:
        check_size(math.prod(self.sizes) * self.dtype.itemsize, "it expands to")
        spans = (len(range(size)[part]) for size, part in zip(self.shape, where, strict=True))
        check_memory(2 * math.prod(spans) * self.dtype.itemsize)
        return self.read(*where[::-1]).T if self.is_turned else self.read(*where)


def without_ones(shape: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(size for size in shape if size != 1)


def of_array(values: Stored) -> Lazy:
    sizes = without_ones(values.shape)
    return Lazy(
        sizes,
        values.dtype,
        lambda *where: values.reshape((*sizes, 1, 1)[:2])[where],
        lambda axis, start, stop: values.reshape(sizes).take(range(start, stop), axis),
    )


def whole(values: Lazy) -> Stored:
    """All the values, as a vector."""
    return values[:, :].ravel()


class Store:
    """An open file, which closes when the last matrix in it is let go."""

    def __init__(self, stream: IO[bytes]) -> None:
        self.stream = stream
        weakref.finalize(self, stream.close)

    def read(self, offset: int, size: int) -> bytes:
        self.stream.seek(offset)
        if len(data := self.stream.read(size)) < size:
            raise InputError("it is cut off in the middle of an array: copy it again")
        return data

    def matrix(self, offset: int, shape: tuple[int, ...], dtype: Any, fortran: bool) -> Lazy:
        """The raw array at `offset`."""
        sizes, dtype = without_ones(shape)[:: -1 if fortran else 1], np.dtype(dtype)

        def slab(axis: int, start: int, stop: int) -> Stored:
            inner = math.prod(sizes[axis + 1 :])
            read = self._reader(offset, math.prod(sizes[:axis]), sizes[axis] * inner, dtype)
            values = read(slice(None), slice(start * inner, stop * inner))
            return values.reshape(*sizes[:axis], stop - start, *sizes[axis + 1 :])

        lines, length = (*sizes, 1, 1)[:2]
        read = self._reader(offset, lines, length, dtype)
        return Lazy(sizes, dtype, read, slab, is_turned=fortran and len(sizes) > 1)

    def _reader(
        self, offset: int, lines: int, length: int, dtype: np.dtype[Any]
    ) -> Callable[[slice, slice], Stored]:
        line_bytes = length * dtype.itemsize

        def read(across: slice, along: slice) -> Stored:
            wanted, part = range(lines)[across], range(length)[along]
            values = np.empty((len(wanted), len(part)), dtype)
            if not values.size:
                return values
            if wanted.step == 1 and (line_bytes < SHORT_LINE_BYTES or len(part) == length):
                step = max(1, CHUNK_BYTES // line_bytes)
                for start in range(0, len(wanted), step):
                    count = min(step, len(wanted) - start)
                    data = self.read(offset + wanted[start] * line_bytes, count * line_bytes)
                    values[start : start + count] = np.frombuffer(data, dtype).reshape(count, -1)[
                        :, along
                    ]
                return values
            first, size = (
                offset + part[0] * dtype.itemsize,
                (part[-1] + 1 - part[0]) * dtype.itemsize,
            )
            for row, line in zip(values, wanted, strict=True):
                row[:] = np.frombuffer(self.read(first + line * line_bytes, size), dtype)[
                    :: part.step
                ]
            return values

        return read
