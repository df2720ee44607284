"""One source's running log-likelihood ratio of breathing against anything else.

Each search gives the odds of one window. Windows overlap, so a look counts in full only once enough
of its window is new. The sum confirms a person at one threshold, and lets them go at another.
"""

import math
from dataclasses import dataclass

from edge.detect.sighting import Sighting


@dataclass(frozen=True)
class EvidenceRules:
    """All but the share and the length are natural logarithms of odds."""

    new_share: float = 1 / 8
    """Of a window, which must be new for its look to count in full."""
    doubt: float = 0.8
    doubted_s: float = 60.0
    """Taken off each look at a mover, because in a short window sway often passes for breathing.
    It is that much times the log of this length over the window's."""
    confirm: float = 3.0
    confirm_further: float = 5.0
    """The sum that confirms the first person, and anyone further who may be their echo."""
    least: float = -1.0
    """A mover's sum falls no lower, so that someone who stops fidgeting is soon confirmed."""
    most: float = 12.0
    against: float = 1.0
    """A person's sum rises no higher than the first, and falls by no more than the second in one
    look. They are let go at zero, which takes a minute and a half of motion that is no breath."""


class Evidence:
    def __init__(self, rules: EvidenceRules) -> None:
        self._rules, self.total, self._best = rules, 0.0, -math.inf
        self._looked_s: dict[bool, float] = {}  # for the short window and the long one

    def add(self, sighting: Sighting, is_long: bool, is_person: bool) -> None:
        rules, odds = self._rules, sighting.log_odds
        new_s = sighting.time_s - self._looked_s.get(is_long, -math.inf)
        judged_s = sighting.moving_s or sighting.window_s
        weight = min(new_s / (rules.new_share * judged_s), 1)
        doubted = odds - rules.doubt * max(math.log(rules.doubted_s / judged_s), 0)
        self._looked_s[is_long], self._best = sighting.time_s, max(self._best, doubted)
        if is_person:
            step = max(odds, -rules.against)
        else:  # what may be noise, or a part of someone else, can only count against itself
            step = doubted if sighting.may_be_a_person else min(doubted, 0)
        self.total = min(max(self.total + weight * step, rules.least), rules.most)

    def confirms(self, may_be_an_echo: bool) -> bool:
        rules = self._rules
        return self.total >= (rules.confirm_further if may_be_an_echo else rules.confirm)

    def confirm(self) -> None:
        self.total = self._rules.most

    @property
    def lets_go(self) -> bool:
        return self.total <= 0

    def forget(self) -> None:
        """What has paused must show its breathing anew."""
        self.total = min(self.total, 0)

    @property
    def confidence(self) -> float:
        """The best look counts for less than its odds, as the best of many flatters."""
        return 1 / (1 + math.exp(min(-self._best, 50)))
