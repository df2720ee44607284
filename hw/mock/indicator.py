"""An indicator that remembers what its pins did."""

from collections import deque
from typing import NamedTuple

from hw.clock import Clock
from hw.indicator import Indicator

HISTORY_LIMIT = 2_000


class PinChange(NamedTuple):
    time_s: float
    led: bool
    buzzer: bool


class MockIndicator(Indicator):
    """`history` holds the latest changes. Set `button_down` to press the mute button."""

    is_real = False

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self.history: deque[PinChange] = deque(maxlen=HISTORY_LIMIT)
        self.button_down = False

    def open(self) -> None:
        self.set(led=False, buzzer=False)

    def set(self, led: bool, buzzer: bool) -> None:
        if not self.history or self.history[-1][1:] != (led, buzzer):
            self.history.append(PinChange(self._clock.now(), led, buzzer))

    def close(self) -> None:
        self.set(led=False, buzzer=False)

    def mute_pressed(self) -> bool:
        return self.button_down
