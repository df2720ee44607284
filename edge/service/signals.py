"""The LED and buzzer patterns, and the player that keeps them going."""

import threading
from typing import NamedTuple

from edge.report import Report, State
from hw import Clock, Indicator

SLOT_S = 0.1
# If no report comes for this long, the loop has hung, and its last state must not be shown.
STALE_S = 2.8
RETRY_S = 5.0
MUTE_S = 120.0
MOST_FLICKERS = 5
LONG_PRESS_S = 2.0
# A press that ends between these times opens set-up. A button that is stuck or lies under
# something does not end its press so exactly.
SET_UP_PRESS_S = (10.0, 15.0)


class Pattern(NamedTuple):
    """One character for each SLOT_S, `#` for on, repeated. No LED pattern is steady."""

    led: str
    buzzer: str
    words: str


# On a site, three short signals mean "evacuate", a long one "be quiet", and a long and a short one
# "resume". So the buzzer only ever ticks, and never in threes.
TICK, PAIR = "#.", "#.#....."
FLICKER, LIFE_SLOTS = "#.#.#.#......", 30
PATTERNS = {
    State.MOTION: Pattern("#..#................", TICK.ljust(60, "."), "LED blinks twice, a tick"),
    State.CLEAR: Pattern("#".ljust(30, "."), ".", "LED blinks once, silent"),
    State.UNSURE: Pattern("#" * 10 + "." * 10, ".", "LED on and off slowly, silent"),
    State.FAULT: Pattern(
        "#####..#####..#####".ljust(30, "."), (TICK * 5).ljust(120, "."), "LED long x3, five ticks"
    ),
}
# Breathing that has stopped is the most urgent news, so no other pattern is as bright or as loud.
STOPPED = Pattern("#" * 9 + ".", TICK, "LED mostly on, endless ticks")
SET_UP = Pattern("##..", ".", "LED blinks quickly and evenly, silent")
TEST = Pattern(("#" * 15).ljust(30, "."), ("." * 20 + TICK * 2).ljust(30, "."), "LED, then a pair")


def pattern_for(report: Report) -> Pattern:
    """The LED counts those who breathe. The buzzer tells only one from several."""
    if report.stopped and report.state is not State.FAULT:
        return STOPPED
    if report.state is not State.LIFE:
        return PATTERNS[report.state]
    count = min(max(len(report.people), 1), MOST_FLICKERS)
    led, buzzer = FLICKER * count + "." * 10, (PAIR * min(count, 2)).ljust(LIFE_SLOTS, ".")
    return Pattern(led, buzzer, f"LED flickers x{count}, {'two pairs' if count > 1 else 'a pair'}")


class Signals:
    """Plays the current state's pattern, a slot at each `tick`. A failed output is retried."""

    def __init__(self, indicator: Indicator, clock: Clock) -> None:
        self.indicator = self._next_indicator = indicator
        self._clock = clock
        self._wanted = self._playing = PATTERNS[State.UNSURE]
        self._shown_s = self._retry_s = self._muted_until_s = clock.now()
        self._slot, self._announced = 0, set[tuple[int, str]]()
        self._is_open = False
        self._pressed_s: float | None = None  # The button has been down since this time.
        self._is_long_press = self._has_news = False
        self._test_slots = 0
        self.is_in_set_up = self.can_open_set_up = False
        self.wants_set_up = threading.Event()
        """A very long press of the button sets this."""
        self.held = threading.Event()
        """A long press of the button sets this."""
        self._stop = threading.Event()
        self._thread: threading.Thread | None = None

    def show(self, report: Report) -> None:
        self._wanted = pattern_for(report)
        self._shown_s = self._clock.now()
        self._has_news = report.state in (State.LIFE, State.MOTION) or self._wanted is STOPPED
        if report.state is State.FAULT:
            return
        news = {(one.id, "breathes") for one in report.people}
        news |= {(one.id, "stopped") for one in report.stopped}
        # Muting one find must not hide the next find, or a stop in breathing.
        if news - self._announced:
            self._muted_until_s = self._shown_s
        self._announced = news

    def start(self) -> None:
        """Tick from a thread, so that the patterns keep time while the loop computes."""
        self._thread = threading.Thread(target=self._run, name="signals", daemon=True)
        self._thread.start()

    def replace(self, indicator: Indicator) -> None:
        """The next tick releases the old lines, and claims the new ones."""
        self._next_indicator = indicator

    def test(self) -> None:
        """Light the LED and then sound the buzzer, even while it is muted."""
        self._test_slots = len(TEST.led)

    @property
    def is_testing(self) -> bool:
        return self._test_slots > 0

    def tick(self) -> None:
        now_s = self._clock.now()
        if (pattern := self._pattern(now_s)) != self._playing:
            self._playing, self._slot = pattern, 0
        led, buzzer = (slots[self._slot % len(slots)] == "#" for slots in pattern[:2])
        self._slot += 1
        self._test_slots -= pattern is TEST
        if (indicator := self._next_indicator) is not self.indicator:
            self.indicator.close()
            self.indicator, self._is_open, self._retry_s = indicator, False, now_s
        if now_s >= self._retry_s and (indicator.problem or not self._is_open):
            indicator.open()
            self._is_open, self._retry_s = True, now_s + RETRY_S
        is_answered = self._read_button(now_s)
        indicator.set(led, is_answered or (buzzer and (pattern is TEST or not self.muted_s)))

    def _pattern(self, now_s: float) -> Pattern:
        """Set-up never hides that someone may be there."""
        if self.is_testing:
            return TEST
        if self._would_open_set_up(now_s):
            return SET_UP
        if now_s - self._shown_s >= STALE_S:
            return PATTERNS[State.FAULT]
        return SET_UP if self.is_in_set_up and not self._has_news else self._wanted

    def mute(self, on: bool) -> None:
        self._muted_until_s = self._clock.now() + MUTE_S * on

    @property
    def muted_s(self) -> float:
        """How much longer the buzzer stays muted."""
        return max(self._muted_until_s - self._clock.now(), 0.0)

    @property
    def error(self) -> str | None:
        return self.indicator.problem

    def close(self) -> None:
        self._stop.set()
        if self._thread:
            self._thread.join(0.3)
        self.indicator.close()

    def _would_open_set_up(self, now_s: float) -> bool:
        if self._pressed_s is None or not self.can_open_set_up:
            return False
        return SET_UP_PRESS_S[0] <= now_s - self._pressed_s <= SET_UP_PRESS_S[1]

    def _read_button(self, now_s: float) -> bool:
        """A short press mutes or unmutes.

        Returns true at the moment when a press becomes a long one.
        """
        if not self.indicator.mute_pressed():
            if self._would_open_set_up(now_s):
                self.wants_set_up.set()
            elif self._pressed_s is not None and not self._is_long_press:
                self.mute(not self.muted_s)
            self._pressed_s, self._is_long_press = None, False
        elif self._pressed_s is None:
            self._pressed_s = now_s
        elif now_s - self._pressed_s >= LONG_PRESS_S and not self._is_long_press:
            self._is_long_press = True
            self.held.set()
            return True
        return False

    def _run(self) -> None:
        self.tick()
        while not self._stop.wait(SLOT_S):
            self.tick()
