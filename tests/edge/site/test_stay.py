"""From a box's reports to finds that last."""

import itertools
from dataclasses import replace

import numpy as np

from edge import Mover, Person, Report, State, Stopped
from edge.detect.view import Trace
from edge.site.stay import Stay, StayRules
from hw.mock.motion import Chest
from tests.helpers import person

SOMEONE = Person(id=1, range_m=4, breaths_per_min=15, heart_bpm=None, confidence=1, snr_db=9)


class Watched(Stay):
    def __init__(self, **rules):
        super().__init__(itertools.count(1), rules=StayRules(**rules))
        self.clock = itertools.count(1)

    def see(self, seconds=1, left=(), state=State.UNSURE, **things):
        for _ in range(seconds):
            self.add(Report(time_s=next(self.clock), state=state, **things), {}, left)
        return sorted((find.number, find.state) for find in self.finds())


def test_a_stay_joins_traces_of_any_sign_and_counts_a_person_once():
    chest, stay = Chest(person(1, seed=3), None), Stay(itertools.count(1))
    for second in range(60, 200):
        someone = replace(SOMEONE, id=second // 90 + 1)
        motion = (-2) ** (second % 3) * chest.breath_m(second - np.arange(480)[::-1] / 8)
        passer = Mover(range_m=6 + second / 2, snr_db=30)
        report = Report(time_s=second, state="life", people=(someone,), movers=(passer,))
        stay.add(report, {someone.id: Trace(motion, 8, second, False)})
    (find,) = stay.finds()
    truth = chest.breath_m(199 - np.arange(len(find.waveform))[::-1] / 4)
    assert len(truth) > 790 and abs(np.corrcoef(find.waveform, truth)[0, 1]) > 0.99


def test_a_find_keeps_its_number_from_mover_to_last_breath():
    stay = Watched()
    assert stay.see(6, movers=(Mover(range_m=4.1, snr_db=9),)) == [(1, None)]
    assert stay.see(20, people=(SOMEONE,)) == [(1, "breathing")]
    assert stay.see(60, people=(replace(SOMEONE, paused=True, breaths_per_min=50),)) == [
        (1, "paused")
    ]
    assert stay.see(state=State.FAULT) == [(1, "paused")]
    stopped = Stopped(id=1, range_m=4, since_s=21, breaths_per_min=15)
    assert stay.see(stopped=(stopped,)) == stay.see() == [(1, "stopped")]
    (find,) = stay.finds()
    assert (find.first_s, find.breathed_s, find.breaths_per_min) == (1, 21, 15)


def test_a_find_whose_track_followed_a_rescuer_goes_back_to_the_casualty():
    stay = Watched()
    stay.see(10, people=(SOMEONE,))
    stay.see(100, people=(replace(SOMEONE, range_m=4.9, breaths_per_min=22),))
    stay.see(stopped=(Stopped(id=1, range_m=4, since_s=10, breaths_per_min=15),))
    assert [(find.range_m, find.breaths_per_min) for find in stay.finds()] == [(4, 15)]


def test_walks_make_no_find_however_many_start_at_one_door():
    stay, start = Watched(), Mover(range_m=4, snr_db=40)
    for _ in range(10):
        stay.see(3, movers=(start,))
        assert stay.see(70, movers=(replace(start, walking=True),)) == []


def test_a_find_that_is_over_hides_nobody_who_comes_later():
    stay, stirring = Watched(), (Mover(range_m=4, snr_db=20),)
    stay.see(people=(SOMEONE,))
    assert stay.see(20, left=[1], movers=stirring) == [(1, "left")]
    assert stay.see(people=(replace(SOMEONE, id=2),)) == [(1, "left"), (2, "breathing")]
    assert stay.dismiss(2, True) == [2]
    stay.see(61)
    assert stay.see(5, movers=stirring)[-1] == (3, None)


def test_past_its_limit_a_stay_drops_those_who_left_and_keeps_the_casualty():
    stay, casualty = Watched(most_finds=4), replace(SOMEONE, range_m=9)
    for identity in range(2, 12):
        stay.see(people=(casualty, replace(SOMEONE, id=identity)), left=range(identity))
        numbers = [number for number, _ in stay.see(people=(casualty,), left=[identity])]
    assert numbers == [1, 9, 10, 11]
