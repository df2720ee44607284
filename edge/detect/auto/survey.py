"""Stage 6: the range-frequency map of a window, and the threshold that a peak in it must pass."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from edge.detect.auto import floor
from edge.detect.auto.window import TREND_HZ, Window
from edge.dsp.slowtime import taper
from native.arrays import Array
from native.kernels.spectra import sidebands
from native.steps import quantile

SLOWEST_HZ, FASTEST_HZ = 5.4 / 60, 63 / 60  # 6 to 60 a minute, and their natural variation
TOP_HZ = 2.5  # the map goes on above the breathing band, to measure the noise
FEWEST_BREATHS = 2.3
TAPER_SHARE = 0.35


class Axis(NamedTuple):
    """The map's columns: `bins` of a transform of `size`, from its bin `first` on."""

    seconds: float
    step_hz: float
    size: int
    first: int
    bins: int
    low: int  # the breathing band is the columns from this one to before `high`
    high: int

    def hertz(self, column: Array) -> Array:
        return (self.first + column) * self.step_hz

    def column(self, hertz: float) -> int:
        """The nearest."""
        return min(max(round(hertz / self.step_hz) - self.first, 0), self.bins - 1)


@lru_cache(maxsize=8)
def _axis(count: int, rate_hz: float) -> Axis:
    size, seconds = fft.next_fast_len(2 * count), count / rate_hz
    step_hz = rate_hz / size
    first = math.ceil(max(TREND_HZ, 0.9 / seconds) / step_hz)
    hertz = np.arange(first, min(int(TOP_HZ / step_hz), (size - 1) // 2) + 1) * step_hz
    band_hz = [max(SLOWEST_HZ, FEWEST_BREATHS / seconds), FASTEST_HZ]
    low, high = hertz.searchsorted(band_hz).tolist()
    return Axis(seconds, step_hz, size, first, len(hertz), max(low, 1), min(high, len(hertz) - 1))


class Survey:
    """The map of one window. `looks` is how many such maps may show one false peak.

    `upper`, `lower`, their mean power `spread` and the `floor` under it are [cells, bins].
    """

    def __init__(self, window: Window, looks: float) -> None:
        axis = self.axis = _axis(len(window.cells), window.rate_hz)
        self.taper = taper(len(window.cells), TAPER_SHARE)
        self.upper, self.lower, self.spread = self.sidebands(window.cells)
        self.level = floor.noise_level(self.spread)
        self.floor = floor.coloured(self.spread, self.level, axis.first, axis.step_hz)
        self.quiet = float(quantile(self.level, 0.2))
        self.threshold = _threshold(axis, len(self.level), looks)

    def sidebands(self, cells: Array) -> tuple[Array, Array, Array]:
        return sidebands(cells, self.taper, self.axis.size, self.axis.first, self.axis.bins)

    def tallest(self) -> tuple[float, float]:
        """The frequency and about the height of the map's highest point."""
        place = int(self.spread.argmax())
        return self.axis.hertz(place % self.axis.bins), 2 * self.spread.item(place)

    def floor_at(self, hertz: float) -> Array:
        return self.floor[:, self.axis.column(hertz)].copy()


@lru_cache(maxsize=8)
def _threshold(axis: Axis, cells: int, looks: float) -> float:
    """The height over the floor that noise reaches once in `looks` maps, by the union bound.

    The best of all axes exceeds u with probability sqrt(pi u) exp(-u). The floor's own
    uncertainty turns the exponential into (1 + u / samples) ** -samples.
    """
    tests = cells * max(axis.high - axis.low, 1)
    samples, ratio = axis.bins * (2.0 if cells >= floor.FEWEST_CELLS else 0.3), 20.0
    for _ in range(3):
        odds = max(looks * tests * math.sqrt(math.pi * ratio), 100.0)
        ratio = samples * (odds ** (1 / samples) - 1)
    return ratio
