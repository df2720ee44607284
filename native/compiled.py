"""Calls into C. Arguments are checked by `native.kernels`; reference.py has the same functions."""

import math
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float32]

_extension = import_module("native._kernels")
ffi, lib = _extension.ffi, _extension.lib
_FLOATS = ffi.typeof("float[]")


def _at(array: NDArray[Any]) -> Any:
    return ffi.from_buffer(_FLOATS, array)


def _empty(*shape: int) -> Floats:
    """An array that starts on a cache line, so that no vector straddles two."""
    count = math.prod(shape)
    room = np.empty(count + 16, np.float32)
    start = -int(ffi.cast("uintptr_t", _at(room))) % 64 // 4
    return room[start : start + count].reshape(shape)


def _work(count: int) -> Any:
    return _at(_empty(count))


def name() -> str:
    return str(ffi.string(lib.ls_cpu_name()).decode())


def sosfilt(sos: Floats, x: Floats, axis: int, state: Floats) -> Floats:
    y = _empty(*x.shape)
    kernel = lib.ls_sos_rows if axis else lib.ls_sos_columns
    kernel(_at(sos), len(sos), _at(state), _at(x), _at(y), *x.shape)
    return y


def find_shifts(frames: Floats, pulse: Floats, start: int, max_lag: int) -> Floats:
    shifts = np.empty(len(frames), np.float32)
    lib.ls_align_find(
        _at(frames), *frames.shape, _at(pulse), len(pulse), start, max_lag, _at(shifts)
    )
    return shifts


def shift_frames(frames: Floats, shifts: Floats) -> Floats:
    shifted = _empty(*frames.shape)
    lib.ls_align_shift(_at(frames), _at(shifted), *frames.shape, _at(shifts))
    return shifted


def rnmf(y: Floats, w: Floats, h: Floats, threshold: float, iterations: int) -> Floats:
    (rows, columns), rank, lanes = y.shape, len(h), lib.LS_MAX_LANES
    s = np.empty_like(y)
    work = _work((rows + lanes) * (columns + rank) + lanes * columns * (rank + 1))
    lib.ls_rnmf(_at(y), _at(w), _at(h), _at(s), rows, columns, rank, threshold, iterations, work)
    return s


def fir_decimate(frames: Floats, taps: Floats, stride: int) -> NDArray[np.complex64]:
    (rows, columns), length = frames.shape, taps.shape[1]
    y = np.empty((rows, -(-columns // stride)), np.complex64)
    work = _work(columns + length + lib.LS_MAX_LANES)
    lib.ls_fir_decimate(
        _at(frames), rows, columns, _at(taps), length, stride, _at(y), y.shape[1], work
    )
    return y


def level_passes(frames: Floats, still: Floats, passes: int) -> Floats:
    levelled = frames.copy()
    lib.ls_passes_level(_at(levelled), *frames.shape, _at(still), passes)
    return levelled


def vmd(
    spectrum: Floats, centres: Floats, penalty: float, iterations: int, tolerance: float
) -> Floats:
    count, bins = len(centres), len(spectrum)
    modes = np.empty((count, bins), np.float32)
    lib.ls_vmd(_at(spectrum), _at(modes), bins, count, penalty, _at(centres), iterations, tolerance)
    return modes


def viterbi(cost: Floats, slack: int, slope: float) -> NDArray[np.intc]:
    steps, bins = cost.shape
    path = np.empty(steps, np.intc)
    work = _work((steps + 2) * (bins + lib.LS_MAX_LANES) + 2 * slack)
    lib.ls_viterbi(_at(cost), steps, bins, slack, slope, ffi.from_buffer("int[]", path), work)
    return path


def fit_rows(x: Floats, duals: Floats, shapes: Floats) -> tuple[Floats, Floats]:
    amounts, squares = np.empty((len(x), len(shapes)), np.float32), np.empty_like(x[0])
    lib.ls_fit_rows(_at(x), *x.shape, _at(duals), _at(shapes), _at(amounts), _at(squares))
    return amounts, squares


def peak_work(rounds: int) -> float:
    """Do arithmetic as fast as the kernels' instructions allow. Returns how much."""
    flops = np.empty(2, np.float32)
    lib.ls_peak(rounds, _at(flops))
    return float(flops[0])
