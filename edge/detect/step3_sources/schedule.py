"""When each window is searched: often while something is in question, and otherwise rarely."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from edge.detect.engine import Pace
from edge.detect.facts import SHORT_WINDOW_S


@dataclass(frozen=True)
class Schedule:
    """Times are in seconds."""

    first_s: float = 7.5
    """No shorter history is searched. It holds two or three ordinary breaths."""
    age_share: float = 1 / 3
    """The wait is at most this share of the newest mover's age, and of the history's length.
    Searches come every second only until the first find."""
    changing_s: float = 3.0
    """This is the wait while something changes."""
    seeking_s: float = 6.0
    """This is the wait until someone is found."""
    unfollowed_s: float = 4.0
    """This is the wait after that, while something moves that has no follower. Then only a search
    can see that someone's breathing has stopped."""
    routine_s: float = 40.0
    """This is the wait at all other times. These searches renew the signatures, and find what is
    too faint for the watch."""
    long_s: float = 20.0
    """This is the wait for the long window."""
    long_routine_s: float = 120.0
    """This replaces it once someone is found, and all that moves is followed."""


class Attention(NamedTuple):
    """What the tracks say about how soon the next search is needed."""

    youngest_s: float = math.inf  # This is the age of the newest mover.
    is_changing: bool = False
    is_unfollowed: bool = False
    has_people: bool = False

    @property
    def is_settled(self) -> bool:
        """Whether someone has been found, and everything that moves has a follower."""
        return self.has_people and not self.is_unfollowed


class Timetable:
    """Decides when to search.

    It counts time listened, so that gaps cannot make it skip a search.
    """

    def __init__(self, schedule: Schedule, clear_after_s: float) -> None:
        self._rules, self._clear_after_s = schedule, clear_after_s
        # The first long search comes once that window is a little longer than the short one.
        self._short_s = -math.inf
        self._long_s = SHORT_WINDOW_S + schedule.first_s - schedule.long_s

    def is_short_due(self, listened_s: float, attention: Attention, pace: Pace) -> bool:
        rules = self._rules
        early_s = rules.age_share * min(attention.youngest_s, listened_s)
        waits_s = [
            max(early_s, rules.changing_s) if attention.has_people else early_s,
            rules.changing_s if attention.is_changing else math.inf,
            self._usual_wait_s(attention),
        ]
        is_due = _has_passed(listened_s - self._short_s, min(waits_s) * pace.value)
        # The first `clear` rests on a search of all that was heard.
        is_due |= not attention.has_people and self._short_s < self._clear_after_s <= listened_s
        if is_due := is_due and listened_s >= rules.first_s:
            self._short_s = listened_s
        return is_due

    def is_long_due(self, listened_s: float, attention: Attention, pace: Pace) -> bool:
        rules = self._rules
        wait_s = (rules.long_routine_s if attention.is_settled else rules.long_s) * pace.value
        # The long search waits a second, if it can, so that no update has to do both.
        is_free = listened_s > self._short_s or listened_s - self._long_s > 1.5 * wait_s
        if is_due := is_free and _has_passed(listened_s - self._long_s, max(wait_s, 5)):
            self._long_s = listened_s
        return is_due

    def _usual_wait_s(self, attention: Attention) -> float:
        if attention.is_settled:
            return self._rules.routine_s
        return self._rules.unfollowed_s if attention.has_people else self._rules.seeking_s


def _has_passed(passed_s: float, wait_s: float) -> bool:
    """Whether the wait is over, to the nearest second, since it is checked once a second."""
    return passed_s + 0.5 > wait_s
