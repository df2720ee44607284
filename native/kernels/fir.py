"""Down-conversion along range. A sample has one part if real, and two if complex."""

from functools import reduce

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from native.arrays import Complex, Real, Signal, whole
from native.twin import twin

# From this stride on, BLAS does better with one product for each stride than for each cell.
POLYPHASE_STRIDE = 8


def downconvert(frames: Signal, taps: Complex, stride: int, mixer: Complex) -> Complex:
    """Correlate real or complex frames with centred `taps` at every `stride`-th sample.

    Frames are continued by their end values. The results [rows, cells] are multiplied by `mixer`.
    """
    return _downconvert(_parts(frames), taps, stride, mixer)


def _parts(values: Signal) -> Real:
    values = np.asarray(values)[..., None]
    if values.dtype.kind != "c":
        return values.real
    return np.ascontiguousarray(values, np.complex64).view(np.float32)


@twin("f[rows samples parts] c[length] int c[cells] -> c[rows cells]")
def _downconvert(frames: Real, taps: Complex, stride: int, mixer: Complex) -> Complex:
    length, cells = len(taps), (frames.shape[1] - 1) // whole("stride", stride, 1, 2**31 - 1) + 1
    if len(mixer) != cells:
        raise ValueError(f"mixer must have {cells} values, one for each cell, not {len(mixer)}")
    x, weights = frames.transpose(2, 0, 1).reshape(-1, frames.shape[1]), taps.view(np.float32)
    steps = -(-length // stride)
    after = (cells + steps) * stride - x.shape[1] - length // 2
    x = np.concatenate([x[:, :1].repeat(length // 2, 1), x, x[:, -1:].repeat(after, 1)], axis=1)
    if stride < POLYPHASE_STRIDE:
        windows = sliding_window_view(np.ascontiguousarray(x.T), length, axis=0)[::stride][:cells]
        sums = (windows @ weights.reshape(-1, 2)).view(np.complex64)[..., 0].T
    else:
        phases = np.concatenate([taps, np.zeros(-length % stride, taps.dtype)]).reshape(steps, -1)
        parts = x.reshape(-1, stride) @ np.ascontiguousarray(phases.T).view(np.float32)
        each = parts.view(np.complex64).reshape(len(x), -1, steps)
        sums = reduce(np.add, (each[:, step : step + cells, step] for step in range(steps)))
    if len(sums) > len(frames):
        sums = sums[: len(frames)] + 1j * sums[len(frames) :]
    return np.multiply(sums, mixer, order="C")
