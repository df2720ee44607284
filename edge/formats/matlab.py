"""MATLAB files: version 5 to 7 through SciPy, and 7.3, which is HDF5, through h5py."""

import struct
import warnings
import zlib
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from edge.formats import matrix
from edge.formats.extras import require
from edge.formats.recording import Hints, Source, check_size
from hw import InputError
from native.arrays import Stored

HEADER_BYTES, COMPRESSED = 128, 15
HDF5 = b"\x89HDF\r\n\x1a\n"


def read(path: Path, head: bytes, hints: Hints) -> Source:
    if HDF5 in (head[:8], head[512:520]):
        return _read_hdf5(path, hints)
    from scipy import io

    check_size(_expanded_size(path, "<" if head[126:128] == b"IM" else ">"), "it expands to")
    try:
        with warnings.catch_warnings(action="ignore"):
            variables = dict(_numbers(io.loadmat(path, simplify_cells=True)))
    except Exception as error:  # SciPy's reader raises many kinds
        raise InputError(
            f"it is a cut-off or damaged MATLAB file ({error}): copy it again"
        ) from None
    return matrix.choose(
        "mat", {n: v.shape for n, v in variables.items()}, variables.__getitem__, hints
    )


def _expanded_size(path: Path, order: str) -> int:
    """What the file's variables claim to hold, from their tags alone."""
    total = 0
    with path.open("rb") as stream:
        at = stream.seek(HEADER_BYTES)
        while len(tag := stream.read(8)) == 8 and any(tag):
            kind, size = struct.unpack(f"{order}II", tag)
            at += 8 + size
            if kind == COMPRESSED:
                size = struct.unpack(
                    f"{order}II", zlib.decompressobj().decompress(stream.read(4096), 8)
                )[1]
            total += size
            stream.seek(at)
    return total


def _numbers(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Stored]]:
    for name, value in table.items():
        if isinstance(value, dict):
            yield from _numbers(value, f"{prefix}{name}.")
        elif isinstance(value, np.ndarray | int | float) and np.asarray(value).dtype.kind in "fiuc":
            yield prefix + name, np.asarray(value)


def _read_hdf5(path: Path, hints: Hints) -> Source:
    require("h5py", "mat", "a MATLAB 7.3 file")
    h5py, datasets = import_module("h5py"), {}

    def note(name: str, item: Any) -> None:
        if (
            not isinstance(item, h5py.Dataset)
            or name.startswith("#")
            or item.external
            or item.is_virtual
        ):
            return
        is_number = item.dtype.kind in "fiuc" or item.dtype.names == ("real", "imag")
        if is_number and item.attrs.get("MATLAB_class") != b"char":
            datasets[name.replace("/", ".")] = item

    def load(name: str) -> Stored:
        item = datasets[name]
        check_size(item.size * item.dtype.itemsize, "it expands to")
        values = np.asarray(item[()]).T  # MATLAB stores columns first
        return values["real"] + 1j * values["imag"] if values.dtype.names else values

    with h5py.File(path, "r") as file:
        file.visititems(note)
        return matrix.choose(
            "mat", {name: item.shape[::-1] for name, item in datasets.items()}, load, hints
        )
