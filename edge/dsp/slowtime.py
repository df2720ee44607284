"""Steps along slow time, which is the first axis of every array here."""

from functools import lru_cache

import numpy as np
from scipy import fft

from native.arrays import Array


def resample(time_s: Array, values: Array, grid_s: Array) -> Array:
    """Rows of `values` at rising `time_s`, interpolated linearly to `grid_s`."""
    place = np.interp(grid_s, time_s, np.arange(len(time_s)))
    before = (place + 1e-3).astype(int)
    part = (place - before).astype(np.float32)[:, None]
    if np.abs(part).max(initial=0) <= 1e-3:
        return values[before]
    return values[before] + part * (
        values[np.minimum(before + 1, len(time_s) - 1)] - values[before]
    )


def real_product(matrix: Array, values: Array) -> Array:
    """A real matrix times a complex one, at half the cost of a complex product."""
    if not np.iscomplexobj(values):
        return matrix @ values
    parts = np.ascontiguousarray(values).view(values.real.dtype).reshape(len(values), -1)
    return (matrix @ parts).view(values.dtype).reshape(len(matrix), *values.shape[1:])


@lru_cache(maxsize=16)
def _trend_basis(count: int, cosines: int) -> Array:
    time = (np.arange(count) + 0.5) / count
    columns = [time, *(np.cos(np.pi * k * time) for k in range(cosines + 1))]
    return np.linalg.qr(np.array(columns).T)[0].astype(np.float32)


def detrend(values: Array, cycles: float = 0.0) -> Array:
    """`values` less their mean, their slope, and all that makes fewer than `cycles` cycles."""
    basis = _trend_basis(len(values), int(2 * cycles))
    values = values - values[0]  # float32 keeps more of a small motion on a large background
    return values - real_product(basis, real_product(basis.T, values))


@lru_cache(maxsize=16)
def taper(count: int, share: float) -> Array:
    """A Tukey window with `share` of its length in the slopes, scaled to unit energy."""
    edge = np.minimum(np.arange(count) + 0.5, count - 0.5 - np.arange(count)) / (share * count / 2)
    window = np.sin(np.pi / 2 * np.minimum(edge, 1)) ** 2
    return (window / np.linalg.norm(window)).astype(np.float32)


def narrow_band(trace: Array, rate_hz: float, centre_hz: float, width_hz: float) -> Array:
    """The analytic signal of a real trace through a Gaussian band of deviation `width_hz`."""
    size = fft.next_fast_len(2 * len(trace))
    spectrum = fft.rfft(trace, size)
    hertz = np.arange(len(spectrum)) * (rate_hz / size)
    gain = 2 * np.exp(-0.5 * ((hertz - centre_hz) / width_hz) ** 2)
    return fft.ifft(spectrum * gain, size)[: len(trace)]


def vertex(values: Array, index: int) -> float:
    """The place of a peak between samples, from a parabola through the logarithms."""
    if not 0 < index < len(values) - 1 or values[index - 1 : index + 2].min() <= 0:
        return float(index)
    before, peak, after = np.log(values[index - 1 : index + 2]).tolist()
    bend = 2 * peak - before - after
    return index + (min(max((after - before) / (2 * bend), -0.5), 0.5) if bend > 0 else 0.0)


def quantile(values: Array, share: float, axis: int = -1) -> Array:
    """The order statistic at `share`: np.quantile without its interpolation and overhead."""
    ordered = values.copy()
    ordered.sort(axis)
    return ordered.take(int(share * values.shape[axis]), axis)


def power(values: Array) -> Array:
    """The squared magnitude."""
    size = np.abs(values)
    size *= size
    return size
