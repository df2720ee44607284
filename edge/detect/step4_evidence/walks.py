"""Decides whether each burst is someone who walks, or a twitch in one place."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from edge.detect.sighting import Burst, Outline


@dataclass(frozen=True)
class WalkRules:
    """Times are in seconds."""

    walk_m: float = 0.45
    """A burst that travels this far is someone walking."""
    start_m: float = 0.5
    """They may be this far on their way before the burst shows."""
    walker_s: float = 15.0
    """A walker's last place is shown for this long."""
    twitch_s: float = 50.0
    """A burst in one place is shown for this long."""
    left_s: float = 12.0
    """Someone may have left once their place has been still for this long after a walk from it."""
    ended_s: float = 3.0
    """A walk has ended once it has not shown for this long."""
    path_m: float = 1.5
    """A walker's Doppler leaves the band, so they also stir places this far off their path."""
    wake_db: float = 25.0
    """When a walk is cut out, it leaves a wake. That is fainter than this, or this far below the
    walk."""
    leak_below_db: float = 50.0
    """Away from its path, a walk leaks through the background's fit this far below itself."""
    wake_s: float = 25.0
    """A wake or a leak shows as a mover for up to this long after the walk has left the window."""


class Place(NamedTuple):
    """Where something moves."""

    snr_db: float
    range_m: float
    is_walking: bool
    outline: Outline | None = None


class Walks:
    """`current` and `twitches` are the two kinds of burst in the latest window."""

    def __init__(self, rules: WalkRules) -> None:
        self._rules = rules
        self.current: list[Burst] = []
        self.twitches: list[Burst] = []
        # Each walk is listed with the time of a recent window that showed it.
        self._recent: list[tuple[float, Burst]] = []
        self._searched_s = -math.inf

    def see(self, bursts: list[Burst], now_s: float) -> None:
        rules, self._searched_s = self._rules, now_s
        self.current = [b for b in bursts if abs(b.to_m - b.from_m) >= rules.walk_m]
        self.twitches = [b for b in bursts if abs(b.to_m - b.from_m) < rules.walk_m]
        self._recent = [pair for pair in self._recent if now_s - pair[0] < rules.wake_s]
        self._recent += [(now_s, walk) for walk in self.current]

    @property
    def ended(self) -> list[Burst]:
        return [walk for walk in self.current if not self._goes_on(walk)]

    @property
    def is_stirring(self) -> bool:
        return any(map(self._goes_on, self.current + self.twitches))

    def places(self, now_s: float, is_in_gate: Callable[[float], bool]) -> Iterator[Place]:
        """Each recent twitch, and each recent walker's last place within the range gate."""
        for twitch in self.twitches:
            if now_s - twitch.end_s <= self._rules.twitch_s:
                range_m = float(np.median(twitch.path_m))
                yield Place(twitch.snr_db, range_m, self._is_a_step(range_m, twitch.end_s))
        for walk in self.current:
            if now_s - walk.end_s <= self._rules.walker_s:
                for range_m in list(filter(is_in_gate, walk.path_m.tolist()))[-1:]:
                    yield Place(walk.snr_db, range_m, True)

    def is_wake(self, range_m: float, snr_db: float, first_s: float, active_s: float) -> bool:
        """Whether a mover may be only what is left in the window when a walk is cut out of it."""
        rules = self._rules
        for _, walk in self._recent:
            most_db = walk.snr_db - rules.leak_below_db
            if self._is_beside(walk, range_m):
                most_db = max(rules.wake_db, walk.snr_db - rules.wake_db)
            came_with_it = first_s >= walk.start_s - rules.ended_s
            if came_with_it and (snr_db < most_db or self._is_a_step(range_m, active_s)):
                return True
        return False

    def _goes_on(self, burst: Burst) -> bool:
        return self._searched_s - burst.end_s <= self._rules.ended_s

    def _is_beside(self, walk: Burst, range_m: float) -> bool:
        off_m = self._rules.path_m
        return bool(walk.path_m.min() - off_m <= range_m <= walk.path_m.max() + off_m)

    def _is_a_step(self, range_m: float, time_s: float) -> bool:
        """Whether motion at this range and time belongs to a walk."""
        slack_s = self._rules.ended_s
        return any(
            walk.start_s - slack_s <= time_s <= walk.end_s + slack_s
            and self._is_beside(walk, range_m)
            for _, walk in self._recent
        )
