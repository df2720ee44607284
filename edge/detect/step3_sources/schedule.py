"""When each window is searched: often while something is in question, and otherwise rarely."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from edge.detect.engine import Pace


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
    unfollowed_s: tuple[float, float] = (6.0, 4.0)
    """The first is the wait until someone is found. The second is the wait after that, while
    something moves that has no follower. Then only a search can see that someone's breathing has
    stopped."""
    routine_s: float = 40.0
    """This is the wait at all other times. These searches renew the signatures, and find what is
    too faint for the watch."""
    long_s: tuple[float, float] = (20.0, 120.0)
    """These are the waits for the long window. The second holds once someone is found and all that
    moves is followed."""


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

    def __init__(self, schedule: Schedule, short_s: float, clear_after_s: float) -> None:
        self._rules, self._clear_after_s = schedule, clear_after_s
        self._short_s, self._long_s = -math.inf, short_s + schedule.first_s - schedule.long_s[0]

    def is_short_due(self, listened_s: float, attention: Attention, pace: Pace) -> bool:
        rules = self._rules
        early_s = rules.age_share * min(attention.youngest_s, listened_s)
        waits_s = [
            max(early_s, rules.changing_s) if attention.has_people else early_s,
            rules.changing_s if attention.is_changing else math.inf,
            rules.routine_s if attention.is_settled else rules.unfollowed_s[attention.has_people],
        ]
        is_due = _has_passed(listened_s - self._short_s, min(waits_s) * pace.value)
        # The first `clear` rests on a search of all that was heard.
        is_due |= not attention.has_people and self._short_s < self._clear_after_s <= listened_s
        if is_due := is_due and listened_s >= rules.first_s:
            self._short_s = listened_s
        return is_due

    def is_long_due(self, listened_s: float, attention: Attention, pace: Pace) -> bool:
        wait_s = self._rules.long_s[attention.is_settled] * pace.value
        # The long search waits a second, if it can, so that no update has to do both.
        is_free = listened_s > self._short_s or listened_s - self._long_s > 1.5 * wait_s
        if is_due := is_free and _has_passed(listened_s - self._long_s, max(wait_s, 5)):
            self._long_s = listened_s
        return is_due


def _has_passed(passed_s: float, wait_s: float) -> bool:
    """Whether the wait is over, to the nearest second, since it is checked once a second."""
    return passed_s + 0.5 > wait_s
