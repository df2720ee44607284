"""Watches every cell each second for energy that was not there before, which calls for a search.

Each cell's energy is kept recursively behind a bank of Butterworth filters, over a quick span and
a slow one. Both are compared with what is usual there, so a known source is no news.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from edge.dsp.filters import butterworth
from native.arrays import Complex, Mask, Real
from native.kernels.sos import band_energy
from native.steps import quantile

ORDER = 2  # Each edge of a band is a filter of this order.


@dataclass(frozen=True)
class WatchRules:
    edges_hz: tuple[float, ...] = (0.08, 0.25, 0.6, 1.3)
    """The lower edges of the bands. The last reaches to the top of the history's band."""
    memories_s: tuple[float, float, float] = (2.0, 10.0, 60.0)
    """These are the memories of the quick energy, the slow energy and the usual energy."""
    deviations: float = 5.0
    """New energy must exceed the noise by this many standard deviations. A search that then finds
    nothing costs only time."""
    least_ratio: float = 3.0
    """New energy must also be this many times the usual. A known breather's energy varies by
    less."""


class Watch:
    """`has_news` says whether any of the cells `among` now holds more than is usual in it."""

    def __init__(self, rate_hz: float, band_hz: float, among: Mask, rules: WatchRules) -> None:
        top_hz = min(band_hz, 0.45 * rate_hz)
        bands = list(pairwise([*(edge for edge in rules.edges_hz if edge < top_hz), top_hz]))
        self._bank = np.array([_band_pass(*band, rate_hz) for band in bands])
        self._state = np.zeros((*self._bank.shape[:2], 2, 2 * len(among)), np.float32)
        self._memories_s = np.array(rules.memories_s, np.float32)[:, None, None]
        self._energy = np.zeros((3, len(bands), len(among)), np.float32)
        # Over a memory T, noise along one axis has 4 B T degrees of freedom. Wilson and Hilferty's
        # formula turns the standard deviations into a ratio of energies that is just as rare.
        spread = 2 / (9 * 4 * np.diff(bands) * self._memories_s[:2] + 9)
        ratios = np.maximum((1 - spread + rules.deviations * spread**0.5) ** 3, rules.least_ratio)
        self._ratios = np.where(among, ratios, 1e9).astype(np.float32)
        self._seconds, self.has_news = 0, False

    def take(self, rows: Complex) -> None:
        """Take a second of cells [rows, cells]."""
        self._seconds += 1
        energy = band_energy(self._bank, rows, self._state) / np.float32(len(rows))
        usual = np.maximum(self._energy[2], quantile(self._energy[2], 0.5)[:, None])
        self._energy += (energy - self._energy) / np.minimum(self._memories_s, self._seconds)
        self.has_news = self._seconds > 1 and bool((self._energy[:2] > self._ratios * usual).any())


def _band_pass(low_hz: float, high_hz: float, rate_hz: float) -> Real:
    high_pass = butterworth(ORDER, low_hz, rate_hz, "high")
    return np.concatenate([high_pass, butterworth(ORDER, high_hz, rate_hz, "low")])
