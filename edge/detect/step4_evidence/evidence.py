"""One source's running log-likelihood ratio of breathing against anything else.

Each search gives the odds of one window. Windows overlap, so a look counts in full only once enough
of its window is new. The sum confirms a person at one threshold, and lets them go at another.
"""

import math
from dataclasses import dataclass

from edge.detect.facts import SHORT_WINDOW_S
from edge.detect.sighting import Sighting


@dataclass(frozen=True)
class EvidenceRules:
    """The values are natural logarithms of odds, except for `new_share`."""

    new_share: float = 1 / 8
    """A look counts in full once this share of its window is new."""
    doubt: float = 0.8
    """In a short window, sway often passes for breathing. So each look at a mover loses this much,
    times the logarithm of the full short window's length over its own."""
    confirm: float = 3.0
    """This sum confirms the first person."""
    confirm_further: float = 5.0
    """This sum confirms a further person, who might be the first one's echo."""
    least: float = -1.0
    """A mover's sum falls no lower, so that someone who stops fidgeting is soon confirmed."""
    most: float = 12.0
    """A person's sum rises no higher than this. They are let go when it has fallen to zero."""
    against: float = 1.0
    """One look lowers a person's sum by at most this. So it takes a minute and a half of motion
    that is not breathing to let them go."""


class Evidence:
    def __init__(self, rules: EvidenceRules) -> None:
        self._rules, self.total, self._best = rules, 0.0, -math.inf
        self._looked_s: dict[bool, float] = {}  # The key is true for the long window.

    def add(self, sighting: Sighting, is_long: bool, is_person: bool) -> None:
        rules, odds = self._rules, sighting.log_odds
        new_s = sighting.time_s - self._looked_s.get(is_long, -math.inf)
        judged_s = sighting.moving_s or sighting.window_s
        weight = min(new_s / (rules.new_share * judged_s), 1)
        doubted = odds - rules.doubt * max(math.log(SHORT_WINDOW_S / judged_s), 0)
        self._looked_s[is_long], self._best = sighting.time_s, max(self._best, doubted)
        if is_person:
            step = max(odds, -rules.against)
        else:
            step = min(doubted, 0) if sighting.objection else doubted
        self.total = min(max(self.total + weight * step, rules.least), rules.most)

    def needed(self, may_be_an_echo: bool) -> float:
        return self._rules.confirm_further if may_be_an_echo else self._rules.confirm

    def confirm(self) -> None:
        self.total = self._rules.most

    @property
    def lets_go(self) -> bool:
        return self.total <= 0

    def forget(self) -> None:
        """Drop the evidence for breathing, so that a source that has paused must show it again."""
        self.total = min(self.total, 0)

    @property
    def confidence(self) -> float:
        """The probability from the best look.

        The best of many looks seems better than it is, so its odds were lowered.
        """
        return 1 / (1 + math.exp(min(-self._best, 50)))
