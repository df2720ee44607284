"""The LED and the buzzer."""

from dataclasses import replace
from itertools import pairwise

from edge import Person, Report, State, Stopped
from edge.service.signals import PATTERNS, SLOT_S, STOPPED, Signals
from hw import FakeClock
from hw.mock import MockIndicator


def life(*identities):
    people = tuple(
        Person(id=k, range_m=1, breaths_per_min=9, heart_bpm=None, confidence=1, snr_db=9)
        for k in identities
    )
    return Report(time_s=0, state=State.LIFE, people=people)


def play(signals, clock, seconds, report=None):
    """How many times the buzzer came on."""
    history = signals._indicator.history
    history.clear()
    for _ in range(round(seconds / SLOT_S)):
        if report:
            signals.show(report)
        signals.tick()
        clock.sleep(SLOT_S)
    return sum(
        now and not before for before, now in pairwise([False, *(c.buzzer for c in history)])
    )


def press(signals, clock, seconds):
    signals._indicator.button_down = True
    play(signals, clock, seconds)
    signals._indicator.button_down = False


def test_a_long_press_is_answered_once_and_does_not_mute():
    clock = FakeClock()
    signals = Signals(MockIndicator(clock), clock)
    press(signals, clock, 1.5)
    assert not signals.held.is_set() and play(signals, clock, 1, life(1)) == 0
    signals.mute(False)
    press(signals, clock, 2.5)
    assert signals.held.is_set() and play(signals, clock, 6, life(1)) == 2


def test_each_state_has_a_pattern_of_its_own_and_no_led_is_steady():
    patterns = [*PATTERNS.values(), STOPPED]
    assert len({pattern.led for pattern in patterns}) == len(State) + 1
    assert all(set(pattern.led) == {"#", "."} for pattern in patterns)


def test_breathing_that_stops_ends_a_mute_and_sounds_before_the_count_of_the_others():
    clock = FakeClock()
    signals = Signals(MockIndicator(clock), clock)
    play(signals, clock, 1, life(1, 2))
    signals.mute(True)
    stopped = (Stopped(id=2, range_m=3, since_s=9, breaths_per_min=15),)
    assert play(signals, clock, 10, replace(life(1), stopped=stopped)) == 2 * (2 + 1)
    alone = Report(time_s=0, state=State.UNSURE, stopped=stopped)
    assert play(signals, clock, 10, alone) == 2 * 2
    assert play(signals, clock, 10, replace(alone, state=State.FAULT)) == 1
    signals.mute(True)
    assert play(signals, clock, 10, alone) == 0


def test_the_buzzer_counts_people_is_muted_and_sounds_again_for_someone_new():
    clock = FakeClock()
    signals = Signals(MockIndicator(clock), clock)
    assert play(signals, clock, 6, life(1, 2)) == 4
    press(signals, clock, 0.3)
    assert play(signals, clock, 30, life(1, 2)) == 0
    assert play(signals, clock, 3, life(1, 2, 3)) == 3


def test_a_hung_loop_shows_fault_not_its_last_clear():
    clock = FakeClock()
    signals = Signals(MockIndicator(clock), clock)
    assert play(signals, clock, 9, Report(time_s=0, state=State.CLEAR)) == 0
    assert play(signals, clock, 3) == 1


def test_a_mute_outlasts_a_fault_but_not_a_person_who_goes_and_comes():
    clock = FakeClock()
    signals = Signals(MockIndicator(clock), clock)
    play(signals, clock, 1, life(1))
    press(signals, clock, 0.3)
    play(signals, clock, 1, Report(time_s=0, state=State.FAULT))
    assert play(signals, clock, 6, life(1)) == 0
    play(signals, clock, 1, Report(time_s=0, state=State.CLEAR))
    assert play(signals, clock, 6, life(1)) == 2
