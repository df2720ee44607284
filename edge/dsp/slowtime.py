"""Steps along slow time, which is the first axis of every array here."""

from functools import lru_cache

import numpy as np
import scipy
from numpy.typing import NDArray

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
    waves /= np.linalg.norm(waves, axis=1, keepdims=True)  # They are already orthogonal.
    if len(waves) == count:
        return np.asarray(waves)
    # It is projected twice, because little of the slope is left.
    slope = project_out(waves, project_out(waves, time - 0.5))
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


def centre(cells: Complex) -> tuple[Complex, Complex, Real]:
    """The cells less their mean, that mean, and their variance."""
    # This way, float32 keeps more of a small motion on a large background.
    moved = cells - cells[0]
    offset = moved.mean(axis=0)
    moved -= offset
    return moved, cells[0] + offset, mean_power(moved)


def running_mean(values: Real, count: int) -> Real:
    """The mean of each `count` consecutive values, of which there are len(values) - count + 1."""
    sums = np.concatenate([[0], values.cumsum()])
    return np.asarray((sums[count:] - sums[:-count]) / count)


def narrow_band(trace: Real, rate_hz: float, centre_hz: float, width_hz: float) -> Complex:
    """The analytic signal of a real trace through a Gaussian band of deviation `width_hz`."""
    size = scipy.fft.next_fast_len(2 * len(trace))
    spectrum = scipy.fft.rfft(trace, size)
    apart = (np.arange(len(spectrum)) * rate_hz / size - centre_hz) / width_hz
    spectrum *= 2 * np.exp(-0.5 * np.minimum(apart**2, 64))  # The limit prevents denormal numbers.
    return scipy.fft.ifft(spectrum, size)[: len(trace)]


def cosines(cells: Complex) -> Complex:
    """The orthonormal cosine transform of [time, cells]. Term k has k half cycles."""
    parts = np.ascontiguousarray(cells, np.complex64).view(np.float32)
    return scipy.fft.dct(parts, axis=0, norm="ortho").view(np.complex64)


def from_cosines(terms: Complex) -> Complex:
    """The inverse of `cosines`. From fewer terms it gives fewer rows over the same time."""
    parts = np.ascontiguousarray(terms, np.complex64).view(np.float32)
    return scipy.fft.idct(parts, axis=0, norm="ortho").view(np.complex64)


def orthonormal(terms: Real) -> Real:
    """Gram-Schmidt on the rows, in their order. One that adds nothing new fades away."""
    gram = terms.astype(float) @ terms.T
    gram += np.diag(1e-6 * gram.diagonal() + 1e-30)
    return np.asarray(np.linalg.inv(np.linalg.cholesky(gram)) @ terms, np.float32)


def harmonics(analytic: Complex, count: int) -> Real:
    """[2 count, time]: the cosines and sines of the first multiples of a signal's phase."""
    waves = np.exp(1j * np.angle(analytic))[None].repeat(count, axis=0).cumprod(axis=0)
    return np.stack([waves.real, waves.imag], axis=1).reshape(2 * count, -1)


@lru_cache(maxsize=256)
def fast_length(most: int) -> int:
    """The longest transform up to this length that is quick."""
    return most if most < 2 or scipy.fft.next_fast_len(most) == most else fast_length(most - 1)
