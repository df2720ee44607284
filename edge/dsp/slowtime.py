"""Steps along slow time, which is the first axis of every array here."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from edge.dsp.numeric import project_out
from native.arrays import Complex, Kind, Real
from native.steps import mean_power


def trend_basis(count: int, cycles: float) -> Real:
    """[terms, count], orthonormal: the mean, the slope, and all under `cycles` cycles."""
    return _trend_basis(count, int(2 * cycles))


@lru_cache(maxsize=16)
def _trend_basis(count: int, cosines: int) -> Real:
    time = (np.arange(count, dtype=np.float32) + 0.5) / count
    waves = np.cos(np.outer(np.arange(min(cosines + 1, count), dtype=np.float32), np.pi * time))
    waves /= np.linalg.norm(waves, axis=1, keepdims=True)  # they are orthogonal as they stand
    if len(waves) == count:
        return np.asarray(waves)
    slope = project_out(waves, project_out(waves, time - 0.5))  # twice, as little of it is left
    return np.concatenate([waves, slope[None] / np.linalg.norm(slope)])


def detrend(values: NDArray[Kind], cycles: float = 0.0) -> NDArray[Kind]:
    """`values` less their mean, their slope, and all that makes fewer than `cycles` cycles."""
    # Without the first row, float32 keeps more of a small motion on a large background.
    return project_out(trend_basis(len(values), cycles), values - values[0])


@lru_cache(maxsize=16)
def taper(count: int, share: float) -> Real:
    """A Tukey window with `share` of its length in the slopes, scaled to unit energy."""
    edge = np.minimum(np.arange(count) + 0.5, count - 0.5 - np.arange(count)) / (share * count / 2)
    window = np.sin(np.pi / 2 * np.minimum(edge, 1)) ** 2
    return np.asarray((window / np.linalg.norm(window)).astype(np.float32))


def narrow_band(trace: Real, rate_hz: float, centre_hz: float, width_hz: float) -> Complex:
    """The analytic signal of a real trace through a Gaussian band of deviation `width_hz`."""
    size = fft.next_fast_len(2 * len(trace))
    return analytic_band(trace, size, centre_hz / rate_hz, width_hz / rate_hz)


def analytic_band(trace: Real, size: int, centre: float, width: float) -> Complex:
    """The analytic signal through a Gaussian band, in cycles a sample, by transforms of `size`."""
    spectrum = fft.rfft(trace, size)
    apart = (np.arange(len(spectrum)) / size - centre) / width
    spectrum *= 2 * np.exp(-0.5 * np.minimum(apart**2, 64))  # or it ends in denormals
    return fft.ifft(spectrum, size)[: len(trace)]


def centre(cells: Complex) -> tuple[Complex, Complex, Real]:
    """The cells less their mean, that mean, and their variance."""
    moved = cells - cells[0]  # float32 keeps more of a small motion on a large background
    offset = moved.mean(axis=0)
    moved -= offset
    return moved, cells[0] + offset, mean_power(moved)


def detrended(cells: Complex, every: int, basis: Real) -> Complex:
    """The means of `every` rows, up to the last, less their part along an orthonormal `basis`."""
    if every > 1:
        cells = cells[len(cells) % every :].reshape(-1, every, cells.shape[1]).mean(axis=1)
    return project_out(basis, cells)
