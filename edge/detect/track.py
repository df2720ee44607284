"""One source, followed from window to window."""

import math
from collections import deque
from enum import Enum, auto
from statistics import median

from edge.detect.sighting import Sighting
from edge.detect.view import Trace


class Standing(Enum):
    MOVER = auto()  # it moves, and is not a confirmed person, or is one no longer
    PERSON = auto()
    STOPPED = auto()  # a person whose breathing ended where they lie


class Interest(Enum):
    """Whether something awaits confirming: a new mover, an older one, or none."""

    NEW = auto()
    MOVER = auto()
    NONE = auto()


class Track:
    """Its times stand still while the box cannot see: a gap in the frames is no pause."""

    def __init__(self, first: Sighting) -> None:
        self.id = 0  # until it is confirmed
        self.standing = Standing.MOVER
        self.recent = deque([first])
        self.first_s = self.sighted_s = first.time_s
        self.breath_s = -math.inf  # when it last moved as a breath might
        self.active_s = -math.inf  # when it last moved at all
        self.rhythm_s = -math.inf  # when it last looked like breathing
        self.ended_s = -math.inf  # `breath_s` by the detector's own time, for telling the rescuer
        self.hertz, self.power, self.needs_s = first.hertz, first.power, first.needs_s
        self.rates: deque[float] = deque(maxlen=3)
        self.log_odds = -math.inf  # the best of late
        self.passes = 0  # how many sightings in a row would confirm it
        self.is_merged = False  # whether another source has taken over its cell
        self.hearts: deque[float | None] = deque(maxlen=5)
        self.trace: Trace | None = None

    @property
    def last(self) -> Sighting:
        return self.recent[-1]

    @property
    def range_m(self) -> float:
        return median(sighting.range_m for sighting in self.recent)

    @property
    def snr_db(self) -> float:
        return median(sighting.snr_db for sighting in self.recent)

    def add(self, sighting: Sighting, recent_s: float) -> None:
        if sighting is not self.last:
            self.recent.append(sighting)
        while self.recent[0].time_s < sighting.time_s - recent_s:
            self.recent.popleft()
        self.sighted_s, self.is_merged = sighting.time_s, False

    def breathed(self, time_s: float) -> None:
        if time_s > self.breath_s:
            self.breath_s = self.ended_s = time_s
        self.active_s = max(self.active_s, time_s)

    def wait(self, seconds: float) -> None:
        self.sighted_s += seconds
        self.breath_s += seconds
        self.active_s += seconds
        self.rhythm_s += seconds

    def heart_hz(self, gate_hz: float, fewest: int) -> float | None:
        """The recent readings' median, if enough of them agree with it."""
        readings = [hertz for hertz in self.hearts if hertz]
        middle = median(readings) if readings else 0.0
        agreeing = sum(abs(hertz - middle) <= gate_hz for hertz in readings)
        return middle if agreeing >= fewest else None
