"""The kernels in plain float32 NumPy and SciPy: their specification, and the speed baseline."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import signal

Floats = NDArray[np.float32]
Array = NDArray[Any]

SHIFT_TAPS = 12
TINY = np.float32(1e-20)


def name() -> str:
    return "numpy"


def sosfilt(sos: Array, x: Array, axis: int, state: Floats) -> Array:
    before = state.transpose(0, 2, 1) if axis else state
    y, after = signal.sosfilt(sos, x, axis=axis, zi=before)
    before[...] = after
    return np.ascontiguousarray(y)


def peak_lags(scores: Array) -> Array:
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


def find_shifts(frames: Floats, pulse: Floats, start: int, max_lag: int) -> Array:
    gate = frames[:, start - max_lag : start + len(pulse) + max_lag]
    with np.errstate(all="ignore"):
        return peak_lags(sliding_window_view(gate, len(pulse), axis=1) @ pulse)


def shift_frames(frames: Floats, shifts: Floats) -> Array:
    columns, half = frames.shape[1], SHIFT_TAPS // 2
    shift = np.clip(np.where(np.isfinite(shifts), shifts, 0), -columns, columns).astype(float)
    whole = np.floor(shift)
    t = np.arange(SHIFT_TAPS) - (half - 1) - (shift - whole)[:, None]
    taps = np.sinc(t) * (1 - (t / half) ** 2) ** 3
    taps /= taps.sum(axis=1, keepdims=True)
    index = np.arange(columns + SHIFT_TAPS - 1) - (half - 1) + whole.astype(int)[:, None]
    moved = np.take_along_axis(frames, np.clip(index, 0, columns - 1), axis=1)
    windows = sliding_window_view(moved, SHIFT_TAPS, axis=1)
    return np.ascontiguousarray(np.einsum("fmk,fk->fm", windows, taps.astype(np.float32)))


def rnmf(y: Array, w: Array, h: Array, threshold: float, iterations: int) -> Array:
    for _ in range(iterations):
        low = w @ h
        kept = low + np.clip(y - low, -threshold, threshold)
        w *= np.maximum(kept @ h.T, 0) / (w @ (h @ h.T) + TINY)
        gram = w.T @ w
        h *= np.maximum(w.T @ kept, 0) / (gram @ h + TINY)
        norm = np.sqrt(gram.diagonal()) + TINY
        w /= norm
        h *= norm[:, None]
    rest = y - w @ h
    return np.asarray(rest - np.clip(rest, -threshold, threshold))


def fir_decimate(frames: Floats, taps: Floats, stride: int) -> Array:
    length = taps.shape[1]
    padded = np.pad(frames, ((0, 0), (length // 2, (length - 1) // 2)), mode="edge")
    parts = sliding_window_view(padded, length, axis=1)[:, ::stride] @ taps.T
    return np.ascontiguousarray(parts).view(np.complex64)[..., 0]


def level_passes(frames: Floats, still: Floats, passes: int) -> Array:
    columns = frames.shape[1]

    def by_pass(x: Array) -> Array:
        return np.pad(x, ((0, 0), (0, -columns % passes))).reshape(len(x), -1, passes)

    level, slope, bend = by_pass(still)
    ss, sl, sb, lb, bb = (
        (a * b).sum(axis=0)
        for a, b in ((slope, slope), (slope, level), (slope, bend), (level, bend), (bend, bend))
    )
    if not (level.any() and slope.any()):
        return frames.copy()
    most, energy = np.sqrt(ss.sum() / (bb.sum() + 1e-30)), (level**2).sum()
    moved = by_pass(frames - still[0])
    xs, xb, xl = (np.einsum("fnp,np->fp", moved, shape) for shape in (slope, bend, level))
    d, gain = xs.sum(axis=1, keepdims=True) / ss.sum(), np.zeros_like(xs[:, :1])
    for _ in range(4):
        half, coupling = d * d / 2, sl + d * lb
        on_slope = xs - gain * sl - d * ss - half * sb
        on_bend = xb - gain * lb - d * sb - half * bb
        give = 1 / (ss + 2 * (d * sb + half * bb) + 0.01 * ss.mean())
        alone, per_gain = (on_slope + d * on_bend) * give, coupling * give
        rest = (xl - d * sl - half * lb - coupling * alone).sum(axis=1, keepdims=True)
        own = 1.001 * energy - (coupling * per_gain).sum(axis=1, keepdims=True)
        more = (rest - gain * energy) / own
        d, gain = np.clip(d + alone - more * per_gain, -most, most), gain + more
    mean = (d @ ss / ss.sum())[:, None]
    error = (d - mean)[:, None] * (slope + ((d + mean) / 2)[:, None] * bend)
    return np.ascontiguousarray(frames - error.reshape(len(frames), -1)[:, :columns])


def vmd(
    spectrum: Array, centres: Array, penalty: float, iterations: int, tolerance: float
) -> Array:
    frequency = np.arange(len(spectrum), dtype=np.float32) * np.float32(0.5 / len(spectrum))
    modes, rest = np.zeros((len(centres), len(spectrum)), np.float32), spectrum.copy()
    for _ in range(iterations):
        moved = 0.0
        for k, old in enumerate(modes):
            mode = (rest + old) / (1 + penalty * (frequency - centres[k]) ** 2)
            change = mode - old
            rest -= change
            modes[k] = mode
            if (energy := mode @ mode) > 0:
                centres[k] = (mode * frequency) @ mode / energy
                moved += change @ change / energy
        if moved < tolerance:
            break
    return modes


def viterbi(cost: Array, slack: int, slope: float) -> Array:
    steps, bins = cost.shape
    ramp = np.arange(bins, dtype=np.float32) * np.float32(slope)
    totals, near = np.empty_like(cost), np.zeros(bins, np.float32)
    for own, total in zip(cost, totals, strict=True):
        total[:] = near
        for shift in range(1, slack + 1):
            np.minimum(total[shift:], near[:-shift], out=total[shift:])
            np.minimum(total[:-shift], near[shift:], out=total[:-shift])
        total += own
        total -= total.min()
        left = np.minimum.accumulate(total - ramp) + ramp
        near = np.minimum(left, np.minimum.accumulate((total + ramp)[::-1])[::-1] - ramp)
    jumps = np.maximum(np.abs(np.arange(1 - bins, bins)) - slack, 0).astype(np.float32) * slope
    path = np.empty(steps, np.intc)
    path[-1] = to = totals[-1].argmin()
    for step in range(steps - 2, -1, -1):
        path[step] = to = (totals[step] + jumps[bins - 1 - to : 2 * bins - 1 - to]).argmin()
    return path


def fit_rows(x: Array, duals: Array, shapes: Array) -> tuple[Array, Array]:
    amounts = x @ duals.T
    left = x - amounts @ shapes
    return amounts, np.einsum("ij,ij->j", left, left)
