"""What the default method knows of the signal, from one fresh start to the next."""

import numpy as np

from edge.detect.engine import Setup
from edge.detect.gate import Gate
from edge.detect.step2_background.model import ERRORS, Background
from edge.detect.step3_sources.history import History
from edge.detect.step3_sources.schedule import Timetable
from edge.detect.step3_sources.watch import Watch
from edge.detect.step6_verdict.state import LATE_FRAME_S
from edge.detect.tuning import Tuning
from edge.dsp.fasttime import Downconverter
from hw import Block


class Listening:
    """The background and the history since the box was last moved, or was last blind."""

    def __init__(
        self, first: Block, setup: Setup, cells: Downconverter, gate: Gate, tuning: Tuning
    ):
        profile, settings, _ = setup
        self.background = Background(first.frames, cells.seams, tuning.background)
        columns = len(cells.ranges_m) + ERRORS
        self.history = History(profile, columns, float(first.time_s[0]), tuning.history)
        short, in_gate = self.history.short, np.zeros(columns, bool)
        in_gate[cells.inner] = gate.inside
        self.watch = Watch(short.rate_hz, short.band_hz, in_gate, tuning.watch)
        self.timetable = Timetable(tuning.schedule, settings.clear_after_s - LATE_FRAME_S)
        self.listened_s, self.seconds = 0.0, 0
        self.trouble: str | None = None  # It says what the latest search found to be wrong.
