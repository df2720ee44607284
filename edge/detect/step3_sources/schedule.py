"""When each window is read."""

import math
from dataclasses import dataclass

from edge.detect.engine import Pace
from edge.detect.step4_evidence.track import Interest


@dataclass(frozen=True)
class Schedule:
    """Times are in seconds."""

    first_s: float = 7.7
    """Two or three ordinary breaths: the shortest history that is read."""
    searching_s: int = 1
    """Between readings while something new moves."""
    following_s: int = 2
    """Between readings while something is unconfirmed, or the short window still grows."""
    idle_s: int = 3
    """Between readings otherwise: the longest that `clear` outlasts someone's coming."""
    long_from_s: float = 68.0
    long_every_s: int = 10
    """The long window is read once it outgrows the short one. It changes slowly, and is read
    half as often while nothing awaits confirming."""
    heart_every_s: float = 8.0
    """Between readings of a known person's heart by then. They share most of their window."""


class Timetable:
    """Counts from each window's last reading, so that no pattern of gaps can skip them all."""

    def __init__(self, schedule: Schedule) -> None:
        self._schedule = schedule
        self._short_s = self._long_s = self._heart_s = -math.inf

    def short_due(self, now_s: float, have_s: float, interest: Interest, pace: Pace) -> float:
        """The time to the reading after this one, if the short window is due now; or else 0."""
        rules = self._schedule
        every_s = rules.idle_s if have_s > rules.long_from_s else rules.following_s
        if interest is not Interest.NONE:
            every_s = rules.searching_s if interest is Interest.NEW else rules.following_s
        if have_s < rules.first_s or now_s - self._short_s < every_s * pace.value:
            return 0
        self._short_s = now_s
        return rules.idle_s * max(pace.value, 1)

    def heart_due(self, now_s: float, have_s: float) -> bool:
        rules = self._schedule
        if is_due := have_s < rules.long_from_s or now_s - self._heart_s >= rules.heart_every_s:
            self._heart_s = now_s
        return is_due

    def long_due(self, now_s: float, have_s: float, interest: Interest, pace: Pace) -> float:
        rules = self._schedule
        every_s = rules.long_every_s * (2 if interest is Interest.NONE else 1)
        # If it can, it waits for a second without the short window, so that no update does both.
        every_s += now_s == self._short_s
        if have_s < rules.long_from_s or now_s - self._long_s < every_s * pace.value:
            return 0
        self._long_s = now_s
        return 2 * rules.long_every_s * max(pace.value, 1)
