"""Time, behind an interface, so that replays and tests need not wait for it."""

import time


class Clock:
    """Monotonic seconds. The wall clock of a box without a battery jumps, so nothing uses it."""

    def now(self) -> float:
        return time.monotonic()

    def sleep(self, seconds: float) -> None:
        if seconds > 0:
            time.sleep(seconds)


class FakeClock(Clock):
    """A clock that moves only in `sleep`. Use it from one thread only."""

    def __init__(self) -> None:
        self._now = 0.0

    def now(self) -> float:
        return self._now

    def sleep(self, seconds: float) -> None:
        self._now += max(seconds, 0.0)
