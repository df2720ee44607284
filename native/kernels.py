"""The checked entry points. Every size that C relies on is verified here.

Inputs may be any real array, of any stride; they are converted to contiguous float32 and are
never changed, except for a filter's `state`.
"""

import operator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft

from native.backend import backend

Floats = NDArray[np.float32]

# The limits of native/c/lifesign.h.
FIT_SHAPES = 6
MAX_RANK = 4
MAX_MODES = 6
MAX_LAG = 256
MAX_PASSES = 1024
MAX_ITERATIONS = 1_000_000


def _floats(name: str, values: ArrayLike, *shape: int | None) -> Floats:
    """`values` as contiguous float32 of this shape, where None is any size but zero."""
    array = np.asarray(values)
    if array.dtype.kind not in "fiub":
        raise TypeError(f"{name} must hold real numbers, not {array.dtype}")
    fits = array.ndim == len(shape) and array.size > 0
    for want, size in zip(shape, array.shape, strict=False):
        fits = fits and want in (None, size)
    if not fits:
        wanted = " x ".join("N" if size is None else str(size) for size in shape)
        raise ValueError(f"{name} must have shape {wanted} and not be empty, but is {array.shape}")
    array = np.ascontiguousarray(array, np.float32)
    return array if array.flags.aligned else array.copy()


def _whole(name: str, value: int, low: int, high: int) -> int:
    value = operator.index(value)
    if not low <= value <= high:
        raise ValueError(f"{name} must be from {low} to {high}, not {value}")
    return value


def _peak(name: str, values: Floats) -> float:
    """The largest magnitude, by which a kernel's input is scaled to keep its squares in range."""
    peak = float(max(values.max(), -values.min()))
    if not np.isfinite(peak):
        raise ValueError(f"{name} must be finite")
    return peak if peak > 1e-30 else 1.0


def sosfilt(sos: ArrayLike, x: ArrayLike, axis: int, state: Floats | None = None) -> Floats:
    """Filter the matrix `x` along `axis` with second-order sections [sections, 6].

    `state` is float32 [sections, 2, channels]. It is updated, so that a stream can be filtered
    in pieces. NaN stays in its own channel.
    """
    sos, x = _floats("sos", sos, None, 6), _floats("x", x, None, None)
    axis = _whole("axis", axis, 0, 1)
    if (sos[:, 3] != 1).any():
        raise ValueError("sos must be normalised, with 1 in column 3")
    shape = (len(sos), 2, x.shape[1 - axis])
    if state is None:
        state = np.zeros(shape, np.float32)
    elif _floats("state", state, *shape) is not state or not state.flags.writeable:
        raise ValueError("state must be a writable, contiguous float32 array")
    y: Floats = backend().sosfilt(sos, x, axis, state)
    return y


def find_shifts(frames: ArrayLike, pulse: ArrayLike, start: int, max_lag: int) -> Floats:
    """How many samples after column `start` each frame holds `pulse`; 0 where there is NaN."""
    frames, pulse = _floats("frames", frames, None, None), _floats("pulse", pulse, None)
    max_lag = _whole("max_lag", max_lag, 0, MAX_LAG)
    start = _whole("start", start, max_lag, frames.shape[1] - len(pulse) - max_lag)
    shifts: Floats = backend().find_shifts(frames, pulse, start, max_lag)
    return shifts


def shift_frames(frames: ArrayLike, shifts: ArrayLike) -> Floats:
    """Each frame moved earlier by its shift in samples, with the end values continued."""
    frames = _floats("frames", frames, None, None)
    shifted: Floats = backend().shift_frames(frames, _floats("shifts", shifts, len(frames)))
    return shifted


def rnmf(
    y: ArrayLike, w: ArrayLike, h: ArrayLike, penalty: float, iterations: int
) -> tuple[Floats, Floats, Floats]:
    """Minimise |Y - WH - S|^2 + penalty |S|_1 from a non-negative start. Returns W, H and S."""
    y = _floats("y", y, None, None)
    h = _floats("h", h, None, y.shape[1])
    w = _floats("w", w, len(y), _whole("the rank", len(h), 1, MAX_RANK))
    iterations = _whole("iterations", iterations, 0, MAX_ITERATIONS)
    if not (penalty >= 0 and w.min() >= 0 and h.min() >= 0):
        raise ValueError("the penalty, w and h must not be negative or NaN")
    scale, w_scale = _peak("y", y), _peak("w", w)
    w, h = w / np.float32(w_scale), h * np.float32(w_scale / scale)
    threshold = min(penalty / 2 / scale, 1e30)
    s = backend().rnmf(y / np.float32(scale), w, h, threshold, iterations)
    s *= np.float32(scale)
    return w, h * np.float32(scale), s


def fir_decimate(frames: ArrayLike, taps: NDArray[Any], stride: int) -> NDArray[np.complex64]:
    """Correlate each frame with centred complex `taps`, at every `stride`-th column."""
    frames = _floats("frames", frames, None, None)
    parts = _floats("taps", [np.real(taps), np.imag(taps)], 2, None)
    stride = _whole("stride", stride, 1, frames.shape[1])
    y: NDArray[np.complex64] = backend().fir_decimate(frames, parts, stride)
    return y


def level_passes(frames: ArrayLike, still: ArrayLike, passes: int) -> Floats:
    """Remove the delay of each sampler pass relative to its frame's mean delay.

    Column m belongs to pass m mod `passes`. `still` is [3, columns]: the background and its
    first two derivatives per sample.
    """
    frames = _floats("frames", frames, None, None)
    still = _floats("still", still, 3, frames.shape[1])
    passes = _whole("passes", passes, 1, MAX_PASSES)
    levelled: Floats = backend().level_passes(frames, still, passes)
    return levelled


def vmd(
    signal: ArrayLike, centres: ArrayLike, alpha: float, iterations: int, tolerance: float = 0.0
) -> tuple[Floats, Floats]:
    """Split a mirrored signal into modes [count, samples]. Returns them and their centres.

    Centres are in cycles a sample. A mode's filter is 1 / (1 + 2 alpha (f - centre)^2).
    """
    signal, centres = _floats("signal", signal, None), _floats("centres", centres, None).copy()
    _whole("the number of modes", len(centres), 1, MAX_MODES)
    iterations = _whole("iterations", iterations, 0, MAX_ITERATIONS)
    if not (0 <= alpha <= 1e30 and 0 <= centres.min() <= centres.max() <= 0.5):
        raise ValueError("alpha must not be negative, and centres must be from 0 to 0.5")
    scale = np.float32(_peak("signal", signal))
    modes = backend().vmd(fft.dct(signal / scale), centres, 2 * alpha, iterations, tolerance)
    return np.asarray(fft.idct(modes) * scale, np.float32), centres


def viterbi(cost: ArrayLike, slack: int, slope: float) -> NDArray[np.intc]:
    """The cheapest path [steps] through finite `cost` [steps, bins].

    A jump of up to `slack` bins is free, and each further bin costs `slope`.
    """
    cost = _floats("cost", cost, None, None)
    slack = min(_whole("slack", slack, 0, 2**31 - 1), cost.shape[1])
    if not 0 <= slope <= 1e30:
        raise ValueError(f"slope must be a finite number that is not negative, not {slope}")
    path: NDArray[np.intc] = backend().viterbi(cost, slack, slope)
    return path


def fit_rows(x: ArrayLike, duals: ArrayLike, shapes: ArrayLike) -> tuple[Floats, Floats]:
    """Take from each row of `x` its products with six `duals`, times the six `shapes`.

    Returns those products [rows, 6], and the sum of squares that is left in each column.
    """
    x = _floats("x", x, None, None)
    duals = _floats("duals", duals, FIT_SHAPES, x.shape[1])
    fit: tuple[Floats, Floats] = backend().fit_rows(
        x, duals, _floats("shapes", shapes, *duals.shape)
    )
    return fit
