"""Plain HDF5 files and MATLAB's version 7.3, through h5py."""

import math
from typing import Any

import numpy as np

from edge.readers.file import File
from edge.readers.source import Source
from edge.readers.tables.datasets import complex_of, datasets_in, holds_numbers, is_hdf5, opened
from edge.readers.tables.lazy import Lazy, without_ones
from edge.readers.tables.variables import choose
from native.arrays import Stored


def fits(file: File) -> bool:
    return is_hdf5(file.head)


def read(file: File) -> Source:
    variables = {}
    for name, item in datasets_in(opened(file.path)).items():
        if holds_numbers(item) and item.attrs.get("MATLAB_class") != b"char":
            values = _lazy(item)
            is_matlab = file.head.startswith(b"MATLAB") or "MATLAB_class" in item.attrs
            variables[name] = values.T if is_matlab and len(values.sizes) > 1 else values
    return choose("hdf5", variables, file.hints)


def _lazy(item: Any) -> Lazy:
    sizes = without_ones(item.shape)

    def read(*where: slice) -> Stored:
        parts = [
            slice(*part.indices(size)) for part, size in zip(where, (*sizes, 1, 1), strict=False)
        ]
        shape, rest = [len(range(p.start, p.stop, p.step)) for p in parts], iter(parts)
        if not math.prod(shape):
            return np.empty(shape, dtype)
        index = tuple(0 if size == 1 else next(rest) for size in item.shape)
        return complex_of(np.asarray(item[index])).reshape(shape)

    def slab(axis: int, start: int, stop: int) -> Stored:
        rest = iter(slice(start, stop) if k == axis else slice(None) for k in range(len(sizes)))
        return complex_of(item[tuple(0 if size == 1 else next(rest) for size in item.shape)])

    dtype = complex_of(np.zeros(0, item.dtype)).dtype
    return Lazy(sizes, dtype, read, slab)
