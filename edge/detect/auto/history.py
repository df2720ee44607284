"""Stage 2: put cells on an even time grid, low-pass, decimate, and keep the last minute."""

import math

import numpy as np

from edge.dsp.filters import butterworth
from edge.dsp.numeric import resample
from edge.dsp.tail import Tail
from hw import Block, RadarProfile
from native.arrays import Array
from native.kernels.sos import sos_columns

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
            self._sos = butterworth(FILTER_ORDER, cutoff_hz, self._frame_hz, "low").astype(
                np.float32
            )
        self.end_s = -math.inf
        self._origin_s, self._next = 0.0, 0  # the grid's start, and its next point
        self._gap_s = max(GAP_S, GAP_FRAMES / self._frame_hz)
        self._last: Array  # the row at `end_s`
        self._offset: Array
        self._state: Array
        rows = math.ceil(KEEP_S * self.rate_hz)
        self._cells, self._missing = Tail[np.complex64](rows), Tail[np.bool_](rows)

    @property
    def cells(self) -> Array:
        return self._cells.rows

    @property
    def missing(self) -> Array:
        return self._missing.rows

    @property
    def seconds(self) -> float:
        return len(self.missing) / self.rate_hz

    def extend(self, block: Block, afresh: bool = False) -> None:
        time_s, cells = block
        if afresh or time_s[0] - self.end_s > RESTART_S:
            self._restart(block)
        last_s, last, first = self.end_s, self._last, self._next
        self.end_s, self._last = float(time_s[-1]), cells[-1]
        self._next = int((self.end_s - self._origin_s) * self._frame_hz + 1.001)
        if self._next == first:
            return
        grid = (self._origin_s + first / self._frame_hz, 1 / self._frame_hz, self._next - first)
        even, missing = regrid(time_s, cells, last_s, last, self._offset, *grid, self._gap_s)
        if self._sos is not None:
            even = sos_columns(self._sos, even.view(np.float32), self._state).view(np.complex64)
        kept = slice(-first % self._every, None, self._every)
        self._cells.extend(even[kept] + self._offset)
        self._missing.extend(missing[kept])

    def _restart(self, block: Block) -> None:
        self._origin_s, self._next = float(block.time_s[0]), 0
        self.end_s, self._last = self._origin_s - 1 / self._frame_hz, block.frames[0]
        # The filter sees only the departure from this, so it starts without a transient.
        self._offset = block.frames.mean(axis=0)
        self._state = np.zeros((FILTER_ORDER // 2, 2, 2 * len(self._offset)), np.float32)
        self._cells.clear()
        self._missing.clear()


def regrid(
    time_s: Array,
    cells: Array,
    last_s: float,
    last: Array,
    offset: Array,
    start_s: float,
    step_s: float,
    count: int,
    gap_s: float,
) -> tuple[Array, Array]:
    """`cells`, which follow the row `last`, at `count` even times and less `offset`.

    Also returns which of those times lie in a gap longer than `gap_s`.
    """
    time_s, grid_s = np.append(last_s, time_s), start_s + np.arange(count) * step_s
    even = resample(time_s, np.concatenate([last[None], cells]), grid_s)
    even -= offset
    is_gap = np.concatenate([[False], time_s[1:] - time_s[:-1] > gap_s, [False]])
    return even, is_gap[time_s.searchsorted(grid_s - 1e-6)]
