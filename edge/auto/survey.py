"""Stage 6: the range-frequency map of a window, and the peaks in it that could be breathing.

A peak must pass two tests. It stands above the noise by a threshold that follows from the
false-alarm rate, and above its own neighbouring frequencies, which random swaying does not.
"""

import math
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from edge.auto import floor
from edge.auto.window import TREND_HZ, Window
from edge.dsp.slowtime import detrend, power, quantile, taper, vertex
from native.arrays import Array

SLOWEST_HZ, FASTEST_HZ = 5.4 / 60, 63 / 60  # 6 to 60 a minute, and their natural variation
TOP_HZ = 2.5  # the map goes on above the breathing band, to measure the noise
FEWEST_BREATHS = 2.3
TAPER_SHARE = 0.35
PEAKS_TRIED, TRIED_SHARE = 8, 0.2

# The rhythm test fits a slope to the log spectrum within about NEIGHBOURS_HZ of the peak, less
# the main lobes of the peak and its second harmonic.
NEIGHBOURS_HZ = 0.3
LOBE_BINS, LOBE_SHARE = 1.2, 0.06
RHYTHM_RATIO = 6.0
RHYTHM_DOUBT = 2.0  # deviations of the fitted floor that are added to the threshold


class Peak(NamedTuple):
    cell: int
    hertz: float
    axis: complex  # the direction in the I/Q plane along which the cell moves
    height: float
    noise: float  # power of the floor under it
    rhythm: float  # how many times the rhythm test is passed


class Survey:
    """The map of one window. `looks` is how many such maps may show one false peak."""

    def __init__(self, window: Window, looks: float) -> None:
        count, self._seconds = len(window.cells), window.seconds
        self._size = fft.next_fast_len(2 * count)
        self._taper = taper(count, TAPER_SHARE)[:, None]
        step_hz = self._step_hz = window.rate_hz / self._size
        self._bins = slice(
            math.ceil(max(TREND_HZ, 0.9 / self._seconds) / step_hz),
            min(int(TOP_HZ / step_hz), (self._size - 1) // 2) + 1,
        )
        self.hertz = np.arange(self._bins.start, self._bins.stop) * step_hz
        slowest_hz = max(SLOWEST_HZ, FEWEST_BREATHS / self._seconds)
        low, high = np.searchsorted(self.hertz, [slowest_hz, FASTEST_HZ]).tolist()
        self._band = slice(max(low, 1), min(high, len(self.hertz) - 1))
        self.upper, self.lower = self.sidebands(window.cells)
        self.spread = (power(self.upper) + power(self.lower)) / 2
        self.level = floor.noise_level(self.spread)
        self.floor = self.level[:, None] * floor.clutter_gain(self.spread, self.level, self.hertz)
        self.quiet = float(quantile(self.level, 0.2))
        self._slack, self._errors, _ = window.leftover
        self.least = window.leftover.unsteady * count
        """The height [cells] below which a peak is not believed."""
        self._tests = len(self.level) * max(self._band.stop - self._band.start, 1)
        self._samples = len(self.hertz) * (2.0 if len(self.level) >= floor.FEWEST_CELLS else 0.3)
        self.threshold = self._threshold(looks)

    def sidebands(self, cells: Array) -> tuple[Array, Array]:
        """The spectrum at +f and the conjugate at -f, each [cells, frequencies]."""
        spectrum = fft.fft((cells * self._taper).T, self._size)
        return spectrum[:, self._bins], spectrum[
            :, -self._bins.start : -self._bins.stop : -1
        ].conj()

    @cached_property
    def _jitter(self) -> Array:
        """The spectrum [frequencies] of the jitter that was cancelled, for a power of 1."""
        if self._errors is None:
            return np.zeros(len(self.hertz))
        spectrum = power(self.sidebands(detrend(self._errors))[0]).sum(axis=0)
        spectrum = np.convolve(spectrum, [0.25, 0.5, 0.5, 0.5, 0.25], "same")  # both sidebands
        return spectrum / (self._errors.var(axis=0).sum() + 1e-30)

    def replace(self, rows: Array, cells: Array) -> None:
        """Redraw these rows of the map from cells [time, rows] that have lost a source.

        The source's skirts raised the floor, which falls with them.
        """
        before, level = self.heights(rows).sum(axis=1), self.level[rows, None]
        self.upper[rows], self.lower[rows] = self.sidebands(cells)
        left = np.minimum(self.heights(rows).sum(axis=1) / before, 1)[:, None]
        self.floor[rows] = level + left * (self.floor[rows] - level)

    def tallest(self) -> tuple[float, float]:
        """The frequency and about the height of the map's highest point."""
        cell, column = np.unravel_index(self.spread.argmax(), self.spread.shape)
        return float(self.hertz[column]), 2 * float(self.spread[cell, column])

    def floor_at(self, hertz: float) -> Array:
        return self.floor[:, int(np.abs(self.hertz - hertz).argmin())]

    def _threshold(self, looks: float) -> float:
        """The height over the floor that noise reaches once in `looks` maps, by the union bound.

        The best of all axes exceeds u with probability sqrt(pi u) exp(-u). The floor's own
        uncertainty turns the exponential into (1 + u / samples) ** -samples.
        """
        ratio = 20.0
        for _ in range(3):
            odds = max(looks * self._tests * math.sqrt(math.pi * ratio), 100.0)
            ratio = self._samples * (odds ** (1 / self._samples) - 1)
        return ratio

    def heights(self, rows: Array) -> Array:
        """The map's power along the best axis: a chest moves to and fro, not in circles."""
        return (np.abs(self.upper[rows]) + np.abs(self.lower[rows])) ** 2 / 2

    def active(self) -> Array:
        """The cells that hold anything near the threshold in the breathing band."""
        above = 2 * self.spread[:, self._band] > self.threshold * self.floor[:, self._band]
        return np.flatnonzero(above.any(axis=1))

    def best_peak(self, rows: Array) -> Peak | None:
        """The highest peak in these cells that passes both tests, or failing that, the highest.

        One that fails has a `rhythm` below 1. Sets `tops`, each row's height in the band.
        """
        heights, band = self.heights(rows), self._band
        inside = heights[:, band]
        is_peak = (
            (inside >= heights[:, band.start - 1 : band.stop - 1])
            & (inside > heights[:, band.start + 1 : band.stop + 1])
            & (inside > self.threshold * self.floor[rows, band])
            & (
                inside
                > np.maximum(self.least[rows, None], self._slack[rows, None] * self._jitter[band])
            )
        )
        self.tops = inside.max(axis=1, initial=0)
        row, column = np.nonzero(is_peak)
        if not len(row):
            return None
        tall = inside[row, column]
        order = np.argsort(-tall)[
            : min(PEAKS_TRIED, np.count_nonzero(tall > TRIED_SHARE * tall.max()))
        ]
        row, column = row[order], column[order] + band.start
        cell, each = rows[row], np.arange(len(row))
        upper, lower = self.upper[cell], self.lower[cell]
        axis = np.exp(0.5j * np.angle(upper[each, column] * lower[each, column].conj()))
        along = power(upper * axis.conj()[:, None] + lower * axis[:, None]) / 2
        # Jitter residue, like a chest, lies along one axis, where it is twice the mean noise.
        lopsided = np.maximum(quantile(along / self.floor[cell], 0.5) / math.log(2) / 1.15, 1)
        height, noise = along[each, column], self.floor[cell, column] * lopsided
        rhythm = self._rhythm(along, column)
        rhythm *= (height > self.threshold * noise) & ~self._is_overtone(heights[row], column)
        k = int((rhythm >= 1).argmax())
        place = vertex(along[k], int(column[k]))
        hertz = float(np.interp(place, np.arange(len(self.hertz)), self.hertz))
        numbers = (float(values[k]) for values in (height, noise, rhythm))
        return Peak(int(cell[k]), hertz, complex(axis[k]), *numbers)

    def _rhythm(self, along: Array, column: Array) -> Array:
        """Each peak's height over the most that the slope of its neighbours can explain."""
        shares, allowance = _neighbours(
            self._bins.start, self._bins.stop, self._step_hz, self._seconds
        )
        logs = np.log(along + np.float32(1e-30))
        margin = (shares[column] * logs).sum(axis=1) - allowance[column]
        return np.exp(np.minimum(margin, 30)) / RHYTHM_RATIO

    def _is_overtone(self, heights: Array, column: Array) -> Array:
        """Whether each peak's cell holds more at a half or a third of its frequency."""
        below_hz, each = self.hertz[column] / np.array([[2], [3]]), np.arange(len(column))
        below = heights[each, np.searchsorted(self.hertz, below_hz)] * (below_hz >= SLOWEST_HZ)
        return below.max(axis=0) > heights[each, column]


@lru_cache(maxsize=4)
def _neighbours(first: int, last: int, step_hz: float, seconds: float) -> tuple[Array, Array]:
    """For a peak at each breathing frequency, the rhythm test as weights on the log spectrum.

    They give the peak's height over a line fitted to its neighbours. With them comes the
    allowance for that line's bias and doubt.
    """
    hertz = np.arange(first, last) * step_hz
    peak_hz = hertz[hertz < FASTEST_HZ, None]
    lobe_hz, apart_hz = LOBE_BINS / seconds + LOBE_SHARE * peak_hz, np.abs(hertz - peak_hz)
    weight = np.exp(-0.5 * (apart_hz / NEIGHBOURS_HZ) ** 2)
    weight *= (apart_hz > lobe_hz) & (np.abs(hertz - 2 * peak_hz) > lobe_hz)
    x = np.sqrt(hertz) - np.sqrt(peak_hz)
    s0, s1, s2 = ((weight * x**k).sum(axis=1, keepdims=True) for k in range(3))
    line = weight * (s2 - s1 * x) / (s0 * s2 - s1 * s1 + 1e-12)
    # The logarithm of noise power has a mean of -0.577 and a deviation of 1.28, and
    # neighbouring bins are half alike.
    allowance = 0.577 + RHYTHM_DOUBT * 1.28 * np.sqrt(2 * (line**2).sum(axis=1))
    return (np.eye(*line.shape) - line).astype(np.float32), allowance
