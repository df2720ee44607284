"""Calls into C, by the convention that c/lifesign.h states. `twin` has checked the arguments."""

import math
import threading
from collections.abc import Callable
from functools import cache, partial
from importlib import import_module
from typing import Any

import numpy as np

from native.arrays import Stored
from native.signature import Part, Shape, Signature

C_TYPES = {"f": "float", "c": "float", "d": "double", "b": "unsigned char", "i": "int"}
C_TYPES |= {"int": "long", "float": "double"}
ALIGNED_FROM = 8192  # A result with fewer elements is not worth aligning.

Runner = Callable[..., Any]


@cache
def extension() -> Any:
    """The compiled module. It is loaded on demand, because Windows has none."""
    return import_module("native._kernels")


def name() -> str:
    return str(extension().ffi.string(extension().lib.ls_cpu_name()).decode())


def peak_work(rounds: int) -> float:
    """Do arithmetic as fast as the kernels' instructions allow. Returns how much."""
    flops = extension().ffi.new("float[2]")
    extension().lib.ls_peak(rounds, flops, _scratch.work or _scratch.grow())
    return float(flops[0])


def _aligned(shape: Shape, dtype: Any) -> Stored:
    """An empty array that starts on a cache line, so that no vector straddles two."""
    ffi, room = extension().ffi, np.empty(math.prod(shape) * dtype.itemsize + 64, np.uint8)
    return np.ndarray(shape, dtype, room, -int(ffi.cast("uintptr_t", ffi.from_buffer(room))) % 64)


class _Scratch(threading.local):
    """A thread's working memory, which grows to the most that a kernel has asked for."""

    work: Any = None

    def grow(self, floats: int = 1) -> Any:
        ffi = extension().ffi
        self._memory = ffi.from_buffer("float[]", _aligned((floats,), np.dtype(np.float32)))
        self.work = ffi.new("ls_work *", {"memory": self._memory, "size": floats})[0]
        return self.work


_scratch = _Scratch()


def runner(kernel: str, signature: Signature, sizes: list[int], shapes: list[Shape]) -> Runner:
    """The C function `ls_<kernel>`, for arguments that `signature` has measured so."""
    ffi, function = extension().ffi, getattr(extension().lib, f"ls_{kernel}")
    pointer = ffi.from_buffer
    arrays = [(k, _c_type(part.kind)) for k, part in enumerate(signature.arguments) if part.sizes]
    outputs = [
        (_c_type(part.kind), _maker(part, shape), bool(shape))
        for part, shape in zip(signature.results, shapes, strict=True)
    ]
    numbers = [index for index, shape in enumerate(shapes) if not shape]

    def run(*arguments: Any) -> Any:
        values, results = list(arguments), []
        for index, c_type in arrays:
            values[index] = pointer(c_type, values[index])
        for c_type, make, is_array in outputs:
            results.append(result := make())
            values.append(pointer(c_type, result) if is_array else result)
        while needed := function(*values, *sizes, _scratch.work or _scratch.grow()):
            if needed < 0:
                raise ValueError(f"the sizes given to {kernel} must fit its limits and each other")
            _scratch.grow(needed)
        for index in numbers:
            results[index] = results[index][0]
        return results[0] if len(results) == 1 else tuple(results) or None

    return run


@cache
def _c_type(kind: str) -> Any:
    return extension().ffi.typeof(f"{C_TYPES[kind]}[]")


def _maker(part: Part, shape: Shape) -> Callable[[], Any]:
    """What makes room for one result."""
    if not shape:
        return partial(extension().ffi.new, _c_type(part.kind), 1)
    return partial(np.empty if math.prod(shape) < ALIGNED_FROM else _aligned, shape, part.dtype)
