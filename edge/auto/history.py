"""Stage 2: put cells on an even time grid, low-pass, decimate, and keep the last minute."""

import math

import numpy as np

from edge.dsp.filters import butterworth
from edge.dsp.slowtime import resample
from hw import Block, RadarProfile
from native.arrays import Array
from native.kernels.sos import sosfilt

KEEP_S = 60.0
# The band that is kept: a racing heart, or the Doppler shift of a quick breath if that is more.
HEART_HZ = 3.0
CHEST_SPEED_M_S = 0.03
UNKNOWN_DOPPLER_HZ = 12.0
RATE_OVER_CUTOFF = 2.45
FILTER_ORDER = 8
# A gap longer than both of these is not interpolated but left out of every window.
GAP_S, GAP_FRAMES = 0.25, 3.5
# After a gap this long the scene may be another, so the history starts afresh.
RESTART_S = 10.0


class History:
    """`cells` [time, cells] and `missing` [time] at `rate_hz`, ending at `end_s`."""

    def __init__(self, profile: RadarProfile) -> None:
        self._frame_hz = profile.frame_rate_hz
        doppler_hz = profile.wavenumber * CHEST_SPEED_M_S / (2 * np.pi)
        cutoff_hz = max(HEART_HZ, UNKNOWN_DOPPLER_HZ if profile.carrier_hz is None else doppler_hz)
        self._every = max(1, int(self._frame_hz / (RATE_OVER_CUTOFF * cutoff_hz)))
        self.rate_hz = self._frame_hz / self._every
        self._sos = None
        if cutoff_hz < 0.45 * self._frame_hz:
            self._sos = butterworth(FILTER_ORDER, cutoff_hz, self._frame_hz, "low")
        self.end_s = -math.inf
        self._origin_s, self._next = 0.0, 0  # the grid's start, and its next point
        self._last: Block
        self._offset: Array
        self._state: Array
        self.missing: Array = np.empty(0, bool)

    @property
    def seconds(self) -> float:
        return len(self.missing) / self.rate_hz

    def extend(self, block: Block, afresh: bool = False) -> None:
        if afresh or block.time_s[0] - self.end_s > RESTART_S:
            self._restart(block)
        else:
            block = Block.joined([self._last, block])
        time_s, cells = block
        self._last = Block(time_s[-1:], cells[-1:])
        self.end_s = float(time_s[-1])
        index = np.arange(self._next, int((self.end_s - self._origin_s) * self._frame_hz + 1.001))
        if not len(index):
            return
        self._next = int(index[-1]) + 1
        grid_s = self._origin_s + index / self._frame_hz
        even = resample(time_s, cells, grid_s) - self._offset
        if self._sos is not None:
            even = sosfilt(self._sos, even.view(np.float32), 0, self._state).view(np.complex64)
        kept = slice(-int(index[0]) % self._every, None, self._every)
        gaps_s = np.diff(time_s, prepend=time_s[0], append=time_s[-1])
        gap_s = gaps_s[np.searchsorted(time_s, grid_s[kept] - 1e-6)]
        missing = gap_s > max(GAP_S, GAP_FRAMES / self._frame_hz)
        count = math.ceil(KEEP_S * self.rate_hz)
        self.cells: Array = np.concatenate([self.cells, even[kept] + self._offset])[-count:]
        self.missing = np.concatenate([self.missing, missing])[-count:]

    def _restart(self, block: Block) -> None:
        self._origin_s, self._next = float(block.time_s[0]), 0
        # The filter sees only the departure from this, so it starts without a transient.
        self._offset = block.frames.mean(axis=0)
        self._state = np.zeros((FILTER_ORDER // 2, 2, 2 * len(self._offset)), np.float32)
        self.cells, self.missing = block.frames[:0], np.empty(0, bool)
