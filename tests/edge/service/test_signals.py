"""The LED and the buzzer."""

import re
from dataclasses import replace
from itertools import pairwise

import pytest

from edge import Person, Report, State, Stopped
from edge.service.signals import PATTERNS, SET_UP, SLOT_S, STOPPED, Signals, pattern_for
from hw import FakeClock
from hw.mock import MockIndicator

PAIR = 2


def life(*identities):
    people = tuple(
        Person(id=k, range_m=1, breaths_per_min=9, heart_bpm=None, confidence=1, snr_db=9)
        for k in identities
    )
    return Report(time_s=0, state=State.LIFE, people=people)


def play(signals, clock, seconds, report=None):
    """How many times the buzzer came on."""
    history = signals.indicator.history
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
    signals.indicator.button_down = True
    play(signals, clock, seconds)
    signals.indicator.button_down = False


def test_a_long_press_is_answered_once_and_does_not_mute():
    clock = FakeClock()
    signals = Signals(MockIndicator(clock), clock)
    press(signals, clock, 1.5)
    assert not signals.held.is_set() and play(signals, clock, 1, life(1)) == 0
    signals.mute(False)
    press(signals, clock, 2.5)
    assert signals.held.is_set() and play(signals, clock, 6, life(1)) == 2 * PAIR


def test_each_state_has_a_pattern_of_its_own_and_no_led_is_steady():
    patterns = [*PATTERNS.values(), STOPPED, SET_UP, pattern_for(life(1))]
    assert len({pattern.led for pattern in patterns}) == len(State) + 2
    assert all(set(pattern.led) == {"#", "."} for pattern in patterns)


def test_breathing_that_stops_ends_a_mute_and_ticks_without_end():
    clock = FakeClock()
    signals = Signals(MockIndicator(clock), clock)
    play(signals, clock, 1, life(1, 2))
    signals.mute(True)
    stopped = (Stopped(id=2, range_m=3, since_s=9, breaths_per_min=15),)
    assert play(signals, clock, 10, replace(life(1), stopped=stopped)) == 50
    alone = Report(time_s=0, state=State.UNSURE, stopped=stopped)
    assert play(signals, clock, 10, alone) == 50
    assert play(signals, clock, 10, replace(alone, state=State.FAULT)) == 5
    signals.mute(True)
    assert play(signals, clock, 10, alone) == 0


def test_the_buzzer_tells_one_from_several_is_muted_and_sounds_again_for_someone_new():
    clock = FakeClock()
    signals = Signals(MockIndicator(clock), clock)
    assert play(signals, clock, 6, life(1, 2)) == 4 * PAIR
    press(signals, clock, 0.3)
    assert play(signals, clock, 30, life(1, 2)) == 0
    assert play(signals, clock, 3, life(1, 2, 3)) == 2 * PAIR


def test_a_hung_loop_shows_fault_not_its_last_clear():
    clock = FakeClock()
    signals = Signals(MockIndicator(clock), clock)
    assert play(signals, clock, 9, Report(time_s=0, state=State.CLEAR)) == 0
    assert play(signals, clock, 4) == 5


def test_a_mute_outlasts_a_fault_but_not_a_person_who_goes_and_comes():
    clock = FakeClock()
    signals = Signals(MockIndicator(clock), clock)
    play(signals, clock, 1, life(1))
    press(signals, clock, 0.3)
    play(signals, clock, 1, Report(time_s=0, state=State.FAULT))
    assert play(signals, clock, 6, life(1)) == 0
    play(signals, clock, 1, Report(time_s=0, state=State.CLEAR))
    assert play(signals, clock, 6, life(1)) == 2 * PAIR


def test_the_led_counts_up_to_five_people():
    counts = [len(re.findall(r"(?:#\.)+", pattern_for(life(*range(n))).led)) for n in range(1, 8)]
    assert counts == [1, 2, 3, 4, 5, 5, 5]


def test_no_pattern_resembles_the_signals_to_evacuate_to_be_quiet_or_to_resume():
    """Those are three short signals, a long one, and a long and a short one."""
    lives = (pattern_for(life(*range(count))) for count in range(1, 9))
    for _, buzzer, words in (*PATTERNS.values(), STOPPED, *lives):
        assert "##" not in buzzer * 2, words
        # From further off, ticks that are close together are heard as one signal.
        for gap in range(12):
            signals = re.findall(rf"#(?:\.{{0,{gap}}}#)*", buzzer)
            assert len(signals) != 3 and all(len(signal) * SLOT_S < 1.2 for signal in signals), (
                words
            )


@pytest.mark.parametrize(("seconds", "opens"), [(3, False), (9, False), (11, True), (60, False)])
def test_only_a_press_that_ends_while_the_led_shows_set_up_opens_it(seconds, opens):
    clock = FakeClock()
    signals = Signals(MockIndicator(clock), clock)
    signals.can_open_set_up = True
    press(signals, clock, seconds)
    assert (signals._playing is SET_UP) == opens
    play(signals, clock, 1)
    assert signals.wants_set_up.is_set() == opens and not signals.muted_s


def test_set_up_is_silent_but_never_hides_a_find():
    clock = FakeClock()
    signals = Signals(MockIndicator(clock), clock)
    signals.is_in_set_up = True
    assert play(signals, clock, 20, Report(time_s=0, state=State.FAULT)) == 0
    assert signals._playing is SET_UP and play(signals, clock, 6, life(1)) == 2 * PAIR


def test_the_outputs_test_sounds_through_a_mute_and_then_ends():
    clock = FakeClock()
    signals = Signals(MockIndicator(clock), clock)
    play(signals, clock, 1, life(1))
    signals.mute(True)
    signals.test()
    assert play(signals, clock, 9, life(1)) == PAIR and not signals.is_testing
