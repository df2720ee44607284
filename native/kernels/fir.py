"""Filters of finite length along range. A sample has one part if real, and two if complex."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from native.arrays import Array, whole
from native.twin import twin

# From this stride on, BLAS does better with one product for each stride than for each cell.
POLYPHASE_STRIDE = 8
# Central differences of eighth order.
SLOPE = (np.array([-3, 32, -168, 672, 0, -672, 168, -32, 3]) / 840).astype(np.float32)
BEND = (np.array([-9, 128, -1008, 8064, -14350, 8064, -1008, 128, -9]) / 5040).astype(np.float32)


def downconvert(frames: Array, taps: Array, stride: int, mixer: Array) -> Array:
    """Correlate real or complex frames with centred `taps` at every `stride`-th sample.

    Frames are continued by their end values. The results [rows, cells] are multiplied by `mixer`.
    """
    return _downconvert(_parts(frames), taps, stride, mixer)


def derivatives(still: Array) -> Array:
    """[3, samples]: a real or complex profile and its first two derivatives per sample."""
    rows = _derivatives(_parts(still))
    return (rows.view(np.complex64) if rows.shape[2] == 2 else rows)[..., 0]


def _continued(still: Array, pad: int) -> Array:
    """`still` with `pad` more samples at each end, which keep its value and slope there."""
    before, after = still[pad:0:-1], still[::-1][1 : pad + 1]
    return np.concatenate([2 * still[0] - before, still, 2 * still[-1] - after])


def _parts(values: Array) -> Array:
    values = np.asarray(values)[..., None]
    if values.dtype.kind != "c":
        return values
    return np.ascontiguousarray(values, np.complex64).view(np.float32)


@twin("f[rows samples parts] c[length] int c[cells] -> c[rows cells]")
def _downconvert(frames: Array, taps: Array, stride: int, mixer: Array) -> Array:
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
        each = x.reshape(-1, stride) @ np.ascontiguousarray(phases.T).view(np.float32)
        each = each.view(np.complex64).reshape(len(x), -1, steps)
        sums = sum(each[:, step : step + cells, step] for step in range(steps))
    if len(sums) > len(frames):
        sums = sums[: len(frames)] + 1j * sums[len(frames) :]
    return np.multiply(sums, mixer, order="C")


@twin("f[samples] f[length] -> f[samples]")
def smooth(still: Array, taps: Array) -> Array:
    """Convolve with an odd number of centred `taps`, keeping the value and slope at each end."""
    return np.convolve(_continued(still, len(taps) // 2), taps, "valid")


@twin("f[samples parts] -> f[3 samples parts]")
def _derivatives(still: Array) -> Array:
    parts = _continued(still, 4).T
    slope, bend = ([np.convolve(x, taps, "valid") for x in parts] for taps in (SLOPE, BEND))
    return np.ascontiguousarray(np.array([still.T, slope, bend]).swapaxes(1, 2))
