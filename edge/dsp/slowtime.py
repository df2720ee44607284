"""Steps along slow time, which is the first axis of every array here."""

from functools import lru_cache

import numpy as np
from scipy import fft

from native.arrays import Array
from native.kernels.sources import analytic_band
from native.steps import project_out


def trend_basis(count: int, cycles: float) -> Array:
    """[terms, count], orthonormal: the mean, the slope, and all under `cycles` cycles."""
    return _trend_basis(count, int(2 * cycles))


@lru_cache(maxsize=16)
def _trend_basis(count: int, cosines: int) -> Array:
    time = (np.arange(count, dtype=np.float32) + 0.5) / count
    waves = np.cos(np.outer(np.arange(min(cosines + 1, count), dtype=np.float32), np.pi * time))
    waves /= np.linalg.norm(waves, axis=1, keepdims=True)  # they are orthogonal as they stand
    if len(waves) == count:
        return waves
    slope = project_out(waves, project_out(waves, time - 0.5))  # twice, as little of it is left
    return np.concatenate([waves, slope[None] / np.linalg.norm(slope)])


def detrend(values: Array, cycles: float = 0.0) -> Array:
    """`values` less their mean, their slope, and all that makes fewer than `cycles` cycles."""
    # Without the first row, float32 keeps more of a small motion on a large background.
    return project_out(trend_basis(len(values), cycles), values - values[0])


@lru_cache(maxsize=16)
def taper(count: int, share: float) -> Array:
    """A Tukey window with `share` of its length in the slopes, scaled to unit energy."""
    edge = np.minimum(np.arange(count) + 0.5, count - 0.5 - np.arange(count)) / (share * count / 2)
    window = np.sin(np.pi / 2 * np.minimum(edge, 1)) ** 2
    return (window / np.linalg.norm(window)).astype(np.float32)


def narrow_band(trace: Array, rate_hz: float, centre_hz: float, width_hz: float) -> Array:
    """The analytic signal of a real trace through a Gaussian band of deviation `width_hz`."""
    size = fft.next_fast_len(2 * len(trace))
    return analytic_band(trace, size, centre_hz / rate_hz, width_hz / rate_hz)
