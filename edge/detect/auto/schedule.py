"""When each window is read."""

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

    def is_short_due(self, second: int, have_s: float, is_searching: bool, pace: Pace) -> bool:
        every_s = self.searching_s if is_searching else self.following_s
        return have_s >= self.first_s and pace.is_due(second, every_s)

    def is_long_due(self, second: int, have_s: float, pace: Pace) -> bool:
        # A second after the short window's turn, so that no one update does both.
        return have_s >= self.long_from_s and pace.is_due(second + 1, self.long_every_s)
