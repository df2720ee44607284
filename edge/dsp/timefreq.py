"""Time-frequency distributions of a complex trace, each [steps, bins] over -rate/4 to rate/4.

A quadratic distribution doubles every frequency, so that is all that it can span.
"""

from typing import NamedTuple

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from native.arrays import Complex, Real
from native.steps import power

B_ALPHA = 0.01  # Tian 2016, eq. 8


class Grid(NamedTuple):
    """A distribution's sampling: a step every `hop` samples, and a Hamming window of lags."""

    bins: int
    hop: int
    lags: int  # The window reaches this many lags to each side.

    def frequencies(self) -> Real:
        """Each bin's frequency, in cycles a sample."""
        return (np.arange(self.bins) - self.bins // 2) / (2 * self.bins)


def stft(trace: Complex, grid: Grid) -> Real:
    pieces = _pieces(trace, grid.lags)[:: grid.hop] * np.hamming(2 * grid.lags + 1).astype(
        np.float32
    )
    spectra = scipy.fft.fftshift(power(scipy.fft.fft(pieces, 2 * grid.bins)), axes=1)
    return spectra[:, grid.bins // 2 : grid.bins // 2 + grid.bins]


def wigner_ville(trace: Complex, grid: Grid) -> Real:
    """The Wigner-Ville distribution, over every lag that the bins can hold."""
    return _cohen(trace, grid, np.ones(grid.bins // 2), np.ones(1))


def smoothed_pseudo_wigner_ville(trace: Complex, grid: Grid) -> Real:
    return _cohen(
        trace, grid, np.hamming(2 * grid.lags + 1)[grid.lags :], np.hamming(grid.lags | 1)
    )


def b_distribution(trace: Complex, grid: Grid) -> Real:
    """Tian 2016, eq. 7-8: the kernel (|lag| / cosh^2 time)^alpha, with both in samples."""
    lag, time = np.arange(grid.lags + 1), np.arange(-(grid.lags // 2), grid.lags // 2 + 1)
    over_lag = lag**B_ALPHA * np.hamming(2 * grid.lags + 1)[grid.lags :]
    return _cohen(trace, grid, over_lag, np.cosh(time) ** (-2 * B_ALPHA))


def _pieces(trace: Complex, reach: int) -> Complex:
    return sliding_window_view(np.pad(trace.astype(np.complex64), reach), 2 * reach + 1)


def _cohen(trace: Complex, grid: Grid, over_lag: Real, over_time: Real) -> Real:
    """A distribution with a separable kernel. `over_lag` starts at lag 0."""
    reach, half = len(over_lag) - 1, len(over_time) // 2
    pieces = _pieces(trace, reach)[:: 1 if half else grid.hop]
    products = pieces[:, reach:] * pieces[:, reach::-1].conj()
    if half:
        size = scipy.fft.next_fast_len(len(trace) + 2 * half)
        smoothing = scipy.fft.fft(over_time.astype(np.float32), size)[:, None]
        products = scipy.fft.ifft(scipy.fft.fft(products, size, axis=0) * smoothing, axis=0)
        products = products[half : half + len(trace) : grid.hop]
    return scipy.fft.fftshift(
        scipy.fft.hfft(products * over_lag.astype(np.float32), grid.bins), axes=1
    )
