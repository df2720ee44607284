"""The detector's latest window, for plots and the live page. The reports do not depend on it."""

from typing import NamedTuple

import numpy as np

from edge.dsp.slowtime import detrend
from native.arrays import Complex, Mask, Real
from native.steps import power, quantile

TOP_DB = 30.0  # A waterfall shows motion up to this far above the quiet cells.
NO_TIMES = np.zeros(0)


class Trace(NamedTuple):
    """A chest's motion over the whole band, up to `end_s`. Its sign is not known."""

    motion: Real
    rate_hz: float
    end_s: float
    is_mm: bool  # If this is false, the motion has an arbitrary scale.
    cut_s: Real = NO_TIMES  # A gap or a burst was cut out of it at these times.

    @property
    def time_s(self) -> Real:
        return self.end_s - np.arange(len(self.motion))[::-1] / self.rate_hz


class View(NamedTuple):
    """`cells` [time, cells] is the history at `rate_hz`, with the background subtracted."""

    ranges_m: Real
    end_s: float
    rate_hz: float
    cells: Complex
    # The keys are tracks' numbers, until the ledger replaces them with ids.
    traces: dict[int, Trace]
    missing: Mask  # These rows lie in a gap of the frames.
    delay_s: float  # The history's filter has delayed the cells and the traces by this.

    @property
    def seconds(self) -> float:
        return len(self.cells) / self.rate_hz

    @property
    def missing_s(self) -> Real:
        return self.end_s - np.flatnonzero(self.missing[::-1]) / self.rate_hz

    def waterfall(self, after_s: float) -> dict[int, Real]:
        """The motion [cells] in dB of each whole second later than `after_s`."""
        powers = power(detrend(self.cells))
        quiet = float(quantile(powers.mean(axis=0), 0.2)) + 1e-24
        second = np.floor(self.end_s - np.arange(len(powers))[::-1] / self.rate_hz) + 1
        rows = {}
        for end_s in np.unique(second[second > after_s]):
            ratio = np.maximum(powers[second == end_s].mean(axis=0) / quiet, 1)
            rows[int(end_s)] = np.minimum(10 * np.log10(ratio), TOP_DB)
        return rows
