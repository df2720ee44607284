"""What the default method saw over a whole recording: its motion, and its range-rate maps."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy import fft

from edge.detect.engine import Finding
from edge.detect.facts import SHORT_WINDOW_S
from edge.detect.step1_condition.intake import reached
from edge.detect.view import View
from edge.dsp.fasttime import Downconverter, with_band
from edge.dsp.numeric import resample
from edge.dsp.slowtime import taper
from edge.readers.source import Recording
from edge.report import FASTEST_PER_MIN, Report
from edge.study.progress import with_progress
from hw import Block
from native.arrays import Complex, Real
from native.steps import power

RATES_PER_MIN = np.arange(0, FASTEST_PER_MIN + 5, 0.25)
FEWEST_ROWS = 16  # A shorter window adds nothing to a map.


class Picture:
    """`motion_db` holds the motion [cells] of each second. `view` is the latest window."""

    def __init__(self, recording: Recording, start_s: float) -> None:
        self._recording, self.start_s = recording, start_s
        self.motion_db: dict[int, Real] = {}
        self.view: View | None = None
        self._drawn_s = self._mapped_s = start_s
        self._after: Real | float = 0.0

    def take(self, _: Report, finding: Finding) -> None:
        if (view := finding.view) is None:
            return
        for second, row in view.waterfall(self._drawn_s).items():
            self.motion_db[second], self._drawn_s = row.astype(np.float32), second
        # The windows overlap by half. One that has ended in a restart is taken as it was.
        if self.view and view.seconds < self.view.seconds - 1:
            self._add(self.view)
        elif view.seconds > SHORT_WINDOW_S - 1 and view.end_s - self._mapped_s > SHORT_WINDOW_S / 2:
            self._add(view)
        self.view = view

    def after(self) -> Real:
        """The map [rates, cells] with the clutter taken out."""
        assert self.view
        if self.view.end_s > self._mapped_s:
            self._add(self.view)
        return np.asarray(self._after)

    @cached_property
    def before(self) -> Real:
        """The same map of the frames as they were received."""
        assert self.view
        total = np.zeros_like(self.after())
        for time_s, cells in _windows(self._recording):
            grid_s = np.arange(time_s[0], time_s[-1], 1 / self.view.rate_hz)
            if len(grid_s) >= FEWEST_ROWS and cells.shape[1] == total.shape[1]:
                total += _spectrum(resample(time_s, cells, grid_s), self.view.rate_hz)
        return total

    def _add(self, view: View) -> None:
        self._after, self._mapped_s = self._after + _spectrum(view.cells, view.rate_hz), view.end_s


def _spectrum(cells: Complex, rate_hz: float) -> Real:
    """The power [rates, cells] at each of `RATES_PER_MIN`, of either sign."""
    size = fft.next_fast_len(4 * len(cells))
    tapered = (cells - cells.mean(axis=0)) * taper(len(cells), 0.5)[:, None]
    powers, bins = power(fft.fft(tapered, size, axis=0)).astype(float), np.arange(size // 2)
    return resample(60 * rate_hz * bins / size, powers[bins] + powers[-bins], RATES_PER_MIN)


def _windows(recording: Recording) -> Iterator[Block]:
    """The range cells, a short window at a time."""
    downconvert, held = None, list[Block]()
    for time_s, frames in with_progress("drawing", recording.blocks(), recording.frames):
        if not (is_good := np.isfinite(time_s) & np.isfinite(frames).all(axis=1)).any():
            continue
        frames = frames[is_good]
        downconvert = downconvert or Downconverter(with_band(recording.profile, frames))
        held.append(Block(time_s[is_good], downconvert(frames)[:, downconvert.inner]))
        while held[-1].time_s[-1] - held[0].time_s[0] > SHORT_WINDOW_S:
            window, held[:] = _first_window(held)
            yield window
    if held:
        yield _first_window(held)[0]


def _first_window(held: list[Block]) -> tuple[Block, list[Block]]:
    """The first short window of these blocks, and the rest of them."""
    time_s, cells = Block.joined(held)
    time_s = reached(time_s)
    cut = int(time_s.searchsorted(time_s[0] + SHORT_WINDOW_S))
    return Block(time_s[:cut], cells[:cut]), [Block(time_s[cut:], cells[cut:])]
