"""HDF5 files, through h5py: MATLAB's version 7.3, Acconeer's recordings, and plain ones."""

import math
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from edge.formats import acconeer, matrix
from edge.formats.datasets import complex_of, datasets_in
from edge.formats.extras import require
from edge.formats.lazy import Lazy, without_ones
from edge.formats.recording import Hints, Source
from native.arrays import Stored

MAGIC = b"\x89HDF\r\n\x1a\n"


def read(path: Path, head: bytes, hints: Hints) -> Source:
    require("h5py", "mat", "an HDF5 or MATLAB 7.3 file")
    datasets = datasets_in(import_module("h5py").File(path, "r"))
    if source := acconeer.read(datasets, hints):
        return source
    variables = {}
    for name, item in datasets.items():
        is_number = item.dtype.kind in "fiuc" or item.dtype.names == ("real", "imag")
        if is_number and item.attrs.get("MATLAB_class") != b"char":
            values = _lazy(item)
            is_matlab = head.startswith(b"MATLAB") or "MATLAB_class" in item.attrs
            variables[name] = values.T if is_matlab and len(values.sizes) > 1 else values
    return matrix.choose("hdf5", variables, hints)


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

    dtype = complex_of(np.zeros(0, item.dtype)).dtype
    return Lazy(sizes, dtype, read)
