"""The datasets of an open HDF5 file, as far as they are safe to read."""

import math
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from edge.extras import require
from edge.formats.limits import check_memory
from hw import InputError
from native.arrays import Stored

MAGIC = b"\x89HDF\r\n\x1a\n"
MOST_ITEMS = 20_000


def is_hdf5(head: bytes) -> bool:
    return MAGIC in (head[:8], head[512:520])


def opened(path: Path) -> Any:
    require("h5py", "mat", "an HDF5 or MATLAB 7.3 file")
    return import_module("h5py").File(path, "r")


def datasets_in(file: Any) -> dict[str, Any]:
    """The datasets by their dotted paths. Those whose data lies in other files are left out."""
    names: list[str] = []
    if file.visit(lambda name: names.append(name) or len(names) > MOST_ITEMS or None):  # type: ignore[func-returns-value]
        raise InputError(f"it is past the limit of {MOST_ITEMS:,} items: save the frames alone")
    datasets = {}
    for name, item in ((name, file[name]) for name in names if str(name)[0] != "#"):
        if getattr(item, "shape", None) is not None and not (item.external or item.is_virtual):
            try:
                itemsize = item.dtype.itemsize
            except TypeError:  # h5py raises this for a type that NumPy lacks.
                continue
            check_memory(math.prod(item.chunks or ()) * itemsize)
            datasets[str(name).replace("/", ".")] = item
    return datasets


def holds_numbers(item: Any) -> bool:
    if item.dtype.names == ("real", "imag"):
        return all(item.dtype[part].kind in "fiu" for part in item.dtype.names)
    return item.dtype.kind in "fiuc"


def complex_of(values: Stored) -> Stored:
    """Pairs of `real` and `imag` as complex numbers; anything else as it is."""
    if not values.dtype.names:
        return values
    return np.asarray(values["real"] + 1j * values["imag"])
