"""The peaks in a map that could be breathing.

A peak must pass two tests. It stands above the noise by a threshold that follows from the
false-alarm rate, and above its own neighbouring frequencies, which random swaying does not.
"""

import cmath
import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from edge.detect.auto.survey import SLOWEST_HZ, Axis, Survey
from edge.detect.auto.window import Window
from edge.dsp.numeric import vertex
from edge.dsp.slowtime import detrended, trend_basis
from native.arrays import Array
from native.kernels.spectra import sidebands
from native.steps import power, quantile

# Cells that are searched beside an active one: a first arrival may be fainter, and lies nearer.
CELLS_BEFORE, CELLS_AFTER = 6, 2
PEAKS_TRIED, TRIED_SHARE = 8, 0.2

# The rhythm test fits a slope to the log spectrum within about NEIGHBOURS_HZ of the peak, less
# the main lobes of the peak and its second harmonic.
NEIGHBOURS_HZ = 0.3
LOBE_BINS, LOBE_SHARE = 1.2, 0.06
RHYTHM_RATIO = 6.0
RHYTHM_DOUBT = 2.0  # deviations of the fitted floor that are added to the threshold


class Peak(NamedTuple):
    row: int  # of the patch
    cell: int  # of the window
    hertz: float
    axis: complex  # the direction in the I/Q plane along which the cell moves
    height: float
    noise: float  # power of the floor under it
    rhythm: float  # how many times the rhythm test is passed


def active_rows(survey: Survey) -> Array:
    """The cells with anything near the threshold in the breathing band, and their neighbours."""
    low, high, ratio = survey.axis.low, survey.axis.high, survey.threshold / 2
    return active_cells(
        survey.spread, survey.floor, low, high, ratio, CELLS_BEFORE, CELLS_AFTER
    ).nonzero()[0]


class Patch:
    """A working copy of some `rows` of a map, and of their `cells` [time, rows]."""

    def __init__(self, window: Window, survey: Survey, rows: Array) -> None:
        self._survey, self.rows, self.cells = survey, rows, window.cells.take(rows, axis=1)
        slack, errors, unsteady = window.leftover
        self._upper, self._lower, self.floor, self._level, self._slack, self.least = (
            values.take(rows, axis=0)
            for values in (survey.upper, survey.lower, survey.floor, survey.level, slack, unsteady)
        )
        self.least *= len(self.cells)
        """The height [rows] below which a peak is not believed."""
        self._heights = axis_heights(self._upper, self._lower)
        self._jitter = _jitter_spectrum(survey, errors)

    def floor_at(self, hertz: float) -> Array:
        return self.floor[:, self._survey.axis.column(hertz)].copy()

    def redraw(self, changed: Array) -> None:
        """Follow the `cells` in these rows, which have lost a source."""
        survey, maps = self._survey, (self._upper, self._lower, self._heights, self.floor)
        size, first = survey.axis.size, survey.axis.first
        redraw(self.cells, changed, survey.taper, size, first, self._level, *maps)

    def best_peak(self) -> Peak | None:
        """The highest peak that passes both tests, or failing that, the highest.

        One that fails has a `rhythm` below 1. Sets `tops`, each row's height in the band.
        """
        axis, heights = self._survey.axis, self._heights
        limits = (self.floor, self.least, self._slack, self._jitter)
        places, self.tops = tall_peaks(
            heights, *limits, axis.low, axis.high, self._survey.threshold, PEAKS_TRIED
        )
        highest = None
        for place in places.tolist():
            if place < 0 or heights.item(place) <= TRIED_SHARE * heights.item(places[0]):
                break
            peak = self._measure(*divmod(place, axis.bins))
            if peak.rhythm >= 1:
                return peak
            highest = highest or peak
        return highest

    def _measure(self, row: int, column: int) -> Peak:
        axis = self._survey.axis
        shares, allowance = _neighbours(axis, column)
        angle, place, height, usual, contrast = measure_peak(
            self._upper[row], self._lower[row], self.floor[row], shares, column
        )
        # Jitter residue, like a chest, lies along one axis, where it is twice the mean noise.
        noise = self.floor.item(row, column) * max(usual / math.log(2) / 1.15, 1)
        rhythm = math.exp(min(contrast - allowance, 30)) / RHYTHM_RATIO
        if height <= self._survey.threshold * noise or self._is_overtone(row, column):
            rhythm = 0.0
        cell, direction = self.rows.item(row), cmath.rect(1, angle)
        return Peak(row, cell, axis.hertz(place), direction, height, noise, rhythm)

    def _is_overtone(self, row: int, column: int) -> bool:
        """Whether a peak's cell holds more at a half or a third of its frequency."""
        axis, heights = self._survey.axis, self._heights[row]
        return any(
            heights[max(math.ceil((axis.first + column) / k) - axis.first, 0)] > heights[column]
            for k in (2, 3)
            if axis.hertz(column) / k >= SLOWEST_HZ
        )


def _jitter_spectrum(survey: Survey, errors: Array) -> Array:
    """The spectrum [bins] of the jitter that was cancelled, for a power of 1."""
    if errors is None:
        return np.zeros(survey.axis.bins, np.float32)
    pairs = errors.view(np.complex64)  # two real waveforms go through one transform
    spectrum = survey.sidebands(detrended(pairs, 1, trend_basis(len(pairs), 0)))[2].sum(axis=0)
    both_sidebands = np.array([0.25, 0.5, 0.5, 0.5, 0.25], np.float32)
    variance = float(np.vdot(errors, errors)) / len(errors)  # a fit to centred cells has no mean
    return np.convolve(spectrum, both_sidebands / (variance + 1e-30), "same")


@lru_cache(maxsize=512)
def _neighbours(axis: Axis, column: int) -> tuple[Array, float]:
    """The rhythm test for a peak in this column, as weights on the log spectrum.

    They give the peak's height over a line fitted to its neighbours. With them comes the
    allowance for that line's bias and doubt.
    """
    hertz, peak_hz = axis.hertz(np.arange(axis.bins)), axis.hertz(column)
    lobe_hz, apart_hz = LOBE_BINS / axis.seconds + LOBE_SHARE * peak_hz, np.abs(hertz - peak_hz)
    weight = np.exp(-0.5 * (apart_hz / NEIGHBOURS_HZ) ** 2)
    weight *= (apart_hz > lobe_hz) & (np.abs(hertz - 2 * peak_hz) > lobe_hz)
    x = np.sqrt(hertz) - math.sqrt(peak_hz)
    s0, s1, s2 = weight.sum(), weight @ x, weight @ x**2
    shares = weight * (s1 * x - s2) / (s0 * s2 - s1 * s1 + 1e-12)
    # The logarithm of noise power has a mean of -0.577 and a deviation of 1.28, and
    # neighbouring bins are half alike.
    allowance = 0.577 + RHYTHM_DOUBT * 1.28 * math.sqrt(2 * shares @ shares)
    shares[column] += 1
    return shares.astype(np.float32), allowance


def axis_heights(upper: Array, lower: Array) -> Array:
    """The power along the best axis in the I/Q plane: a chest moves to and fro, not in circles."""
    return _heights(upper, lower)


def redraw(
    cells: Array,
    changed: Array,
    taper: Array,
    size: int,
    first: int,
    level: Array,
    upper: Array,
    lower: Array,
    heights: Array,
    floor: Array,
) -> None:
    """Work out the `changed` rows of a map again, from cells that have lost a source.

    The source's skirts raised the floor above its white `level`, and it falls with them.
    """
    rows = np.flatnonzero(changed)
    before, white = heights[rows].sum(axis=1), level[rows, None]
    bands = sidebands(cells[:, rows], taper, size, first, len(floor[0]))[:2]
    upper[rows], lower[rows] = bands
    after = heights[rows] = _heights(*bands)
    left = np.minimum(after.sum(axis=1) / (before + 1e-30), 1)[:, None]
    floor[rows] = white + left * (floor[rows] - white)


def _heights(upper: Array, lower: Array) -> Array:
    return (np.abs(upper) + np.abs(lower)) ** 2 / 2


def active_cells(
    spread: Array, floor: Array, low: int, high: int, ratio: float, before: int, after: int
) -> Array:
    """The cells that pass `ratio` times their floor, with so many cells before and after each."""
    above = (spread[:, low:high] > ratio * floor[:, low:high]).any(axis=1)
    return np.convolve(above, np.ones(before + after + 1, bool))[before : before + len(above)]


def tall_peaks(
    heights: Array,
    floor: Array,
    least: Array,
    slack: Array,
    jitter: Array,
    low: int,
    high: int,
    threshold: float,
    most: int,
) -> tuple[Array, Array]:
    """The flat indices of the tallest peaks, in falling order and then -1; and each cell's top.

    A peak passes `threshold` times its floor, its cell's `least`, and `slack` times `jitter`.
    """
    inside = heights[:, low:high]
    row, column = np.nonzero(
        (inside >= heights[:, low - 1 : high - 1])
        & (inside > heights[:, low + 1 : high + 1])
        & (inside > threshold * floor[:, low:high])
        & (inside > np.maximum(least[:, None], slack[:, None] * jitter[low:high]))
    )
    order = np.argsort(-inside[row, column], kind="stable")[:most]
    places = np.full(most, -1, np.intc)
    places[: len(order)] = row[order] * heights.shape[1] + column[order] + low
    return places, inside.max(axis=1, initial=0)


def measure_peak(
    upper: Array, lower: Array, floor: Array, shares: Array, column: int
) -> tuple[float, float, float, float, float]:
    """The angle of the axis along which one cell moves at this bin, and its spectrum along that.

    Of that spectrum it returns the peak's place between bins, its height, the median of the whole
    over `floor`, and the sum of its logarithms weighted by `shares`.
    """
    angle = cmath.phase(upper[column] * lower[column].conjugate()) / 2
    along = power(upper + lower * cmath.rect(1, 2 * angle)) / 2
    usual, contrast = quantile(along / floor, 0.5), shares @ np.log(along + 1e-30)
    return angle, vertex(along, column), float(along[column]), float(usual), float(contrast)
