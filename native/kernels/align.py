"""Sub-sample alignment by cross-correlation (Shi 2021, eq. 10-12)."""

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from native.arrays import Real, whole
from native.twin import twin

MAX_LAG = 256
SHIFT_TAPS = 12


def _peak_lags(scores: Real) -> Real:
    """The sub-sample peak of each row of [frames, 2 max_lag + 1] correlations."""
    height, offset = scores.astype(float), np.zeros(scores.shape)
    before, peak, after = height[:, :-2], height[:, 1:-1], height[:, 2:]
    with np.errstate(all="ignore"):
        cosine = (before + after) / (2 * peak)
        crest = (peak > 0) & (peak >= before) & (peak >= after) & (np.abs(cosine) < 1)
        turn = np.arccos(cosine[crest])
        phase = np.arctan((after - before)[crest] / (2 * peak[crest] * np.sin(turn)))
        offset[:, 1:-1][crest] = phase / turn
        peak[crest] /= np.cos(np.minimum(np.abs(phase), 1))
        best, rows = height.argmax(axis=1), np.arange(len(scores))
        found = (height[rows, best] > 0) & np.isfinite(scores.sum(axis=1))
    return np.where(found, best - scores.shape[1] // 2 + offset[rows, best], 0).astype(np.float32)


@twin("f[rows columns] f[length] int int -> f[rows]")
def find_shifts(frames: Real, pulse: Real, start: int, max_lag: int) -> Real:
    """How many samples after column `start` each frame holds `pulse`; 0 where there is NaN.

    The pulse must lie inside a frame at every lag.
    """
    whole("max_lag", max_lag, 0, MAX_LAG)
    whole("start", start, max_lag, frames.shape[1] - len(pulse) - max_lag)
    gate = frames[:, start - max_lag : start + len(pulse) + max_lag]
    size = scipy.fft.next_fast_len(gate.shape[1], real=True)
    with np.errstate(all="ignore"):
        scores = scipy.fft.irfft(
            scipy.fft.rfft(gate, size) * scipy.fft.rfft(pulse, size).conj(), size
        )
    return _peak_lags(scores[:, : 2 * max_lag + 1])


@twin("f[rows columns] f[rows] -> f[rows columns]")
def shift_frames(frames: Real, shifts: Real) -> Real:
    """Each frame moved earlier by its shift in samples, with the end values continued."""
    columns, half = frames.shape[1], SHIFT_TAPS // 2
    shift = np.clip(np.where(np.isfinite(shifts), shifts, 0), -columns, columns).astype(float)
    steps = np.floor(shift)
    t = np.arange(SHIFT_TAPS) - (half - 1) - (shift - steps)[:, None]
    taps = np.sinc(t) * (1 - (t / half) ** 2) ** 3
    taps /= taps.sum(axis=1, keepdims=True)
    index = np.arange(columns + SHIFT_TAPS - 1) - (half - 1) + steps.astype(int)[:, None]
    moved = np.take_along_axis(frames, np.clip(index, 0, columns - 1), axis=1)
    windows = sliding_window_view(moved, SHIFT_TAPS, axis=1)
    return np.ascontiguousarray(np.einsum("fmk,fk->fm", windows, taps.astype(np.float32)))
