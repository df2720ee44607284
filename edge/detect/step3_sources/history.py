"""Puts cells on an even time grid, low-passes and decimates them, and keeps the last minutes."""

import math
from dataclasses import dataclass

import numpy as np

from edge.dsp.filters import butterworth
from edge.dsp.numeric import resample
from edge.dsp.tail import Tail
from hw import Block, RadarProfile
from native.arrays import Complex, Mask, Real
from native.kernels.sos import sos_columns

FILTER_ORDER = 8
RATE_OVER_CUTOFF = 2.45  # that filter is 30 dB down where its band would alias
FLAT_SHARE = 0.88  # of the cutoff, up to which it loses under 0.5 dB


@dataclass(frozen=True)
class HistoryRules:
    short_s: float = 60.0
    """The window in which people are followed. It holds three of the slowest breaths."""
    short_hz: float = 3.0
    """Its band: a racing heart, or the Doppler shift of `chest_m_s` if that is more."""
    chest_m_s: float = 0.03
    """A quick breath."""
    unknown_doppler_hz: float = 12.0
    """That shift at 60 GHz, for a radar that states no carrier."""
    long_s: float = 300.0
    """The window in which the faintest are found."""
    long_hz: float = 1.7
    """Its band: 90 breaths a minute, within the filter's flat part."""
    gap_s: float = 0.25
    gap_frames: float = 3.5
    """A gap longer than both of these is not interpolated but left out."""
    restart_s: float = 10.0
    """After a gap this long the scene may be another, so the history starts afresh."""

    def short_band_hz(self, profile: RadarProfile) -> float:
        doppler_hz = profile.wavenumber * self.chest_m_s / math.tau
        return max(
            self.short_hz, self.unknown_doppler_hz if profile.carrier_hz is None else doppler_hz
        )


class History:
    """`cells` [time, cells] and `missing` [time] at `rate_hz`, ending at `end_s`.

    Their noise is white up to `band_hz`.
    """

    def __init__(
        self, frame_hz: float, keep_s: float, cutoff_hz: float, rules: HistoryRules
    ) -> None:
        self._frame_hz, self._restart_s = frame_hz, rules.restart_s
        self._every = max(1, int(frame_hz / (RATE_OVER_CUTOFF * cutoff_hz)))
        self.rate_hz, self.band_hz, self._sos = frame_hz / self._every, frame_hz / 2, None
        if cutoff_hz < 0.45 * frame_hz:
            self._sos = butterworth(FILTER_ORDER, cutoff_hz, frame_hz, "low")
            self.band_hz = FLAT_SHARE * cutoff_hz
        self.end_s = -math.inf
        self._origin_s, self._next = 0.0, 0  # the grid's start, and its next point
        self._gap_s = max(rules.gap_s, rules.gap_frames / frame_hz)
        self._last: Complex
        self._offset: Complex
        self._state: Real
        rows = math.ceil(keep_s * self.rate_hz)
        self._cells, self._missing = Tail[np.complex64](rows), Tail[np.bool_](rows)

    @property
    def cells(self) -> Complex:
        return self._cells.rows

    @property
    def missing(self) -> Mask:
        return self._missing.rows

    @property
    def seconds(self) -> float:
        return len(self.missing) / self.rate_hz

    def clear(self) -> None:
        self.end_s = -math.inf
        self._cells.clear()
        self._missing.clear()

    def is_broken_by(self, time_s: float) -> bool:
        """Whether a frame at this time starts it afresh."""
        return time_s - self.end_s > self._restart_s

    def extend(self, block: Block) -> None:
        if self.is_broken_by(block.time_s[0]):
            self._start(block)
        time_s = np.append(self.end_s, block.time_s)
        cells = np.concatenate([self._last[None], block.frames])
        self.end_s, self._last, first = float(time_s[-1]), cells[-1], self._next
        self._next = int((self.end_s - self._origin_s) * self._frame_hz + 1.001)
        if self._next == first:
            return
        grid_s = self._origin_s + np.arange(first, self._next) / self._frame_hz
        even = resample(time_s, cells, grid_s) - self._offset
        is_gap = np.concatenate([[False], np.diff(time_s) > self._gap_s, [False]])
        if self._sos is not None:
            even = sos_columns(self._sos, even.view(np.float32), self._state).view(np.complex64)
        kept = slice(-first % self._every, None, self._every)
        self._cells.extend(even[kept] + self._offset)
        self._missing.extend(is_gap[time_s.searchsorted(grid_s[kept] - 1e-6)])

    def _start(self, block: Block) -> None:
        self.clear()
        self._origin_s, self._next = float(block.time_s[0]), 0
        self.end_s = self._origin_s - 1 / self._frame_hz
        self._last = block.frames[0]  # the row at `end_s`
        # The filter sees only the departure from this, so it starts without a transient.
        self._offset = block.frames.mean(axis=0)
        self._state = np.zeros((FILTER_ORDER // 2, 2, 2 * len(self._offset)), np.float32)
