"""Keeps the last minutes of cells on an even time grid, low-passed and decimated."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from edge.detect.facts import LONG_WINDOW_S, SHORT_WINDOW_S
from edge.dsp.filters import butterworth, low_pass_delay_s
from edge.dsp.numeric import resample
from edge.dsp.slowtime import fast_length
from edge.dsp.tail import Tail
from hw import Block, RadarProfile
from native.arrays import Complex, Mask, Real
from native.kernels.sos import sos_columns

FILTER_ORDER = 8
RATE_OVER_CUTOFF = 2.45  # At this ratio, the filter is 30 dB down where its band would alias.
FLAT_SHARE = 0.88  # The filter loses under 0.5 dB up to this share of its cutoff.


@dataclass(frozen=True)
class HistoryRules:
    short_hz: float = 3.0
    """The short window keeps this band, which holds a racing heart. It keeps more if the Doppler
    shift of `chest_m_s` is larger."""
    chest_m_s: float = 0.03
    """A chest moves this fast in a quick breath."""
    unknown_doppler_hz: float = 12.0
    """This is that Doppler shift at 60 GHz. It is assumed if the radar states no carrier."""
    long_hz: float = 1.7
    """The long window keeps this band, so that 90 breaths a minute lie in the filter's flat
    part."""
    gap_s: float = 0.25
    """A gap is interpolated if it is no longer than this."""
    gap_frames: float = 3.5
    """It is also interpolated if it is no longer than this many frames. Any other gap is left
    out."""
    counted_hz: float = 7.0
    """An analyser that is slower than this has its sweeps counted, and not interpolated. Midway
    between two sweeps, interpolation would lose most of a child's breathing."""
    counted_share: float = 0.15
    """A sweep is counted if it comes within this share of a period of when it is due."""
    restart_s: float = 10.0
    """After a gap of this length, the scene may have changed, so the history starts afresh."""

    def short_band_hz(self, profile: RadarProfile) -> float:
        doppler_hz = profile.wavenumber * self.chest_m_s / math.tau
        return max(
            self.short_hz, self.unknown_doppler_hz if profile.carrier_hz is None else doppler_hz
        )


class Recent(NamedTuple):
    """A span as it stood at `end_s`, shortened to a length whose transform is quick."""

    rows: Complex
    missing: Mask
    rate_hz: float
    band_hz: float
    end_s: float


class Span:
    """`rows` [time, columns] and `missing` [time] at `rate_hz`, which end at `end_s`.

    Their noise is white up to `band_hz`. The filter delays a breath by `delay_s`.
    """

    def __init__(self, frame_hz: float, columns: int, keep_s: float, cutoff_hz: float) -> None:
        self._every = max(1, int(frame_hz / (RATE_OVER_CUTOFF * cutoff_hz)))
        self.rate_hz, self.band_hz, self._sos = frame_hz / self._every, frame_hz / 2, None
        self.delay_s = 0.0
        if cutoff_hz < 0.45 * frame_hz:
            self.delay_s = low_pass_delay_s(FILTER_ORDER, cutoff_hz, frame_hz)
            self._sos = butterworth(FILTER_ORDER, cutoff_hz, frame_hz, "low")
            self.band_hz = FLAT_SHARE * cutoff_hz
        self._state = np.zeros((FILTER_ORDER // 2, 2, 2 * columns), np.float32)
        self.end_s = -math.inf
        count = math.ceil(keep_s * self.rate_hz)
        self._rows, self._missing = Tail[np.complex64](count), Tail[np.bool_](count)

    @property
    def rows(self) -> Complex:
        return self._rows.rows

    def set_frame_rate(self, frame_hz: float) -> None:
        """Correct the rate by a little. The filter stays, and its band moves with the rate."""
        ratio = frame_hz / self._every / self.rate_hz
        self.rate_hz, self.band_hz = ratio * self.rate_hz, ratio * self.band_hz

    def recent(self, seconds: float = math.inf) -> Recent:
        last = slice(-fast_length(round(min(len(self.rows), seconds * self.rate_hz))), None)
        return Recent(self.rows[last], self.missing[last], self.rate_hz, self.band_hz, self.end_s)

    @property
    def missing(self) -> Mask:
        return self._missing.rows

    @property
    def seconds(self) -> float:
        return len(self.missing) / self.rate_hz

    def extend(self, first: int, even: Complex, missing: Mask) -> Complex:
        """Take rows of the frames' grid, from its point `first` on. Returns those that it keeps."""
        if self._sos is not None:
            even = sos_columns(self._sos, even.view(np.float32), self._state).view(np.complex64)
        kept = slice(-first % self._every, None, self._every)
        self._rows.extend(even[kept])
        self._missing.extend(missing[kept])
        return even[kept]


class History:
    """A `short` span and a `long` one, which end at `end_s`.

    The rows must start near zero, so that the filters start without a transient.
    """

    def __init__(
        self, profile: RadarProfile, columns: int, start_s: float, rules: HistoryRules
    ) -> None:
        self._frame_hz = frame_hz = profile.frame_rate_hz
        self.short = Span(frame_hz, columns, SHORT_WINDOW_S, rules.short_band_hz(profile))
        self.long = Span(frame_hz, columns, LONG_WINDOW_S, rules.long_hz)
        self.end_s = start_s - 1 / frame_hz
        self._last = np.zeros((1, columns), np.complex64)  # This is the row at `end_s`.
        # These are the grid's start, and the index of its next point.
        self._start_s, self._next = start_s, 0
        self._gap_s = max(rules.gap_s, rules.gap_frames / frame_hz)
        self._restart_s, self._counted_share = rules.restart_s, rules.counted_share
        self._counts = bool(profile.sweep_hz) and frame_hz < rules.counted_hz
        self._placed_s = self.end_s  # This is where the row at `end_s` lies on the grid.

    def is_broken_by(self, time_s: float) -> bool:
        """Whether a frame at this time must start another history."""
        return time_s - self.end_s > self._restart_s

    def extend(self, block: Block) -> Complex:
        """Returns the rows that this adds to the short span."""
        first, time_s = self._next, self._counted(block.time_s) if self._counts else block.time_s
        self._next = int((time_s[-1] - self._start_s) * self._frame_hz + 1.001)
        even, missing = self._on_grid(Block(time_s, block.frames), first)
        self.end_s, self._last = float(block.time_s[-1]), block.frames[-1:]
        self._placed_s = float(time_s[-1])
        if not len(even):
            return even
        self.long.end_s = self.short.end_s = self.end_s
        self.long.extend(first, even, missing)
        return self.short.extend(first, even, missing)

    def _counted(self, time_s: Real) -> Real:
        """These times, each moved onto a point of the grid if it keeps the radar's pace."""
        at, placed = (self._placed_s - self._start_s) * self._frame_hz, list[float]()
        for step in (np.diff(time_s, prepend=self.end_s) * self._frame_hz).tolist():
            keeps_pace = round(step) > 0 and abs(step - round(step)) < self._counted_share
            placed.append(at := round(at + step) if keeps_pace else at + step)
        # The grid now runs at the analyser's true rate, which may differ from the stated one.
        true_hz = (at + 1) / (time_s[-1] - self._start_s + 1 / self._frame_hz)
        self.short.set_frame_rate(float(true_hz))
        self.long.set_frame_rate(float(true_hz))
        return np.asarray(self._start_s + np.array(placed) / self._frame_hz)

    def _on_grid(self, block: Block, first: int) -> tuple[Complex, Mask]:
        """The rows at the grid's new points, and which of them lie in a gap."""
        time_s, rows = block
        grid_s = self._start_s + np.arange(first, self._next) / self._frame_hz
        if len(grid_s) == len(time_s) and np.abs(grid_s - time_s).max() * self._frame_hz < 1e-3:
            return rows, np.zeros(len(rows), bool)
        time_s, rows = np.append(self._placed_s, time_s), np.concatenate([self._last, rows])
        is_gap = np.concatenate([[False], np.diff(time_s) > self._gap_s, [False]])
        return resample(time_s, rows, grid_s), is_gap[time_s.searchsorted(grid_s - 1e-6)]
