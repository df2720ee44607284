"""When each window is read."""

import math
from dataclasses import dataclass

from edge.detect.engine import Pace


@dataclass(frozen=True)
class Schedule:
    """Times are in seconds."""

    first_s: float = 7.7
    """Two or three ordinary breaths: the shortest history that is read."""
    searching_s: int = 1
    """Between readings while something new moves."""
    following_s: int = 2
    """Between readings otherwise: the longest that `clear` outlasts someone's coming."""
    long_from_s: float = 68.0
    long_every_s: int = 10
    """The long window is read once it outgrows the short one. It changes slowly."""


class Timetable:
    """Counts from each window's last reading, so that no pattern of gaps can skip them all."""

    def __init__(self, schedule: Schedule) -> None:
        self._schedule = schedule
        self._short_s = self._long_s = -math.inf

    def is_short_due(self, now_s: float, have_s: float, is_searching: bool, pace: Pace) -> bool:
        rules = self._schedule
        every_s = rules.searching_s if is_searching else rules.following_s
        if is_due := have_s >= rules.first_s and now_s - self._short_s >= every_s * pace.value:
            self._short_s = now_s
        return is_due

    def is_long_due(self, now_s: float, have_s: float, pace: Pace) -> bool:
        rules = self._schedule
        # If it can, it waits for a second without the short window, so that no update does both.
        every_s = rules.long_every_s + (now_s == self._short_s)
        if is_due := have_s >= rules.long_from_s and now_s - self._long_s >= every_s * pace.value:
            self._long_s = now_s
        return is_due
