"""The detector's latest window, kept apart from its answer, for plots and the live page."""

from typing import NamedTuple

import numpy as np

from edge.dsp.arc import along_axis
from edge.dsp.slowtime import narrow_band
from edge.report import Person
from native.arrays import Complex, Mask, Real
from native.steps import power, quantile

TOP_DB = 30.0  # over the quiet cells; a burst, which was cut out, shows at this


class View(NamedTuple):
    """`cells` and `bursts` are [time, cells] at `rate_hz`. `raw` is that span before cleaning."""

    ranges_m: Real
    end_s: float
    rate_hz: float
    cells: Complex
    bursts: Mask
    raw: Complex

    @property
    def seconds(self) -> float:
        return len(self.cells) / self.rate_hz

    def waterfall(self, after_s: float) -> dict[int, Real]:
        """The motion [cells] in dB of each whole second later than `after_s`."""
        powers = power(self.cells)
        quiet = float(quantile(powers.mean(axis=0), 0.2)) + 1e-24
        second = np.floor(self.end_s - np.arange(len(powers))[::-1] / self.rate_hz) + 1
        rows = {}
        for end_s in np.unique(second[second > after_s]):
            ratio = np.maximum(powers[second == end_s].mean(axis=0) / quiet, 1)
            is_burst = self.bursts[second == end_s].any(axis=0)
            rows[int(end_s)] = np.where(is_burst, TOP_DB, np.minimum(10 * np.log10(ratio), TOP_DB))
        return rows

    def chest(self, person: Person) -> Real:
        """The motion [time] near a person's rate at their range, scaled to a peak of 1."""
        cell = int(np.abs(self.ranges_m - (person.range_m or 0)).argmin())
        hertz = person.breaths_per_min / 60
        trace = narrow_band(along_axis(self.cells[:, cell]), self.rate_hz, hertz, 0.5 * hertz).real
        return trace / (np.abs(trace).max() or 1.0)
