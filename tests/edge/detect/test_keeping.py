"""Whatever else happens in the beam, the detector keeps someone whom it has found."""

from dataclasses import replace

import pytest

from edge import Detector
from hw.mock import Receiver, Simulator, Walker
from tests.helpers import between, ids, person, states, watch

PASSER = Walker(from_m=3.9, to_m=8.5, start_s=52, seconds=5, amplitude=60)
OPERATOR = person(1.2, snr_db=58, breaths_per_min=11, arrives_s=55, echoes=((2.8, 0.25),))
EVENTS = {
    "a passer-by": {"walkers": (PASSER,)},
    "a step in gain": {"receiver": Receiver(gain_steps=((55, 1.5), (125, 0.6)))},
    "an outage": {"receiver": Receiver(outages=((55, 18),))},
    "noise": {"receiver": Receiver(noisy=((55, 25),))},
    "the antenna comes off": {"receiver": Receiver(antenna_off=((55, 25),))},
    "an operator's echo": {"people": (OPERATOR,)},
}


def named(report):
    return [one.id for one in (*report.people, *report.stopped)]


@pytest.mark.parametrize("stops_s", [None, 50], ids=["breathes on", "stops"])
@pytest.mark.parametrize("event", EVENTS)
def test_a_casualty_is_in_every_report_after_their_first(scene, event, stops_s):
    rest, casualty = dict(EVENTS[event]), person(4, snr_db=30, breaths_per_min=22, stops_s=stops_s)
    seen = watch(scene(casualty, *rest.pop("people", ()), seconds=190, **rest), min_range_m=3)
    assert all(1 in named(report) for report in between(seen, 40))
    assert "clear" not in states(seen)


@pytest.mark.parametrize("event", [name for name in EVENTS if "people" not in EVENTS[name]])
def test_the_same_events_leave_an_empty_scene_clear(scene, event):
    seen = watch(scene(seconds=190, **EVENTS[event]))
    assert not any(map(named, seen)) and states(seen, 175) == {"clear"}


def test_someone_who_is_seen_to_go_is_not_stopped(scene):
    seen = watch(scene(person(4, leaves_s=50, walks_to_m=8), seconds=140))
    assert ids(seen, 30, 50) == {(1,)} and states(seen, 135) == {"clear"}
    assert not any(report.stopped for report in seen)


def test_a_change_of_the_samples_unit_restarts_the_processing_and_keeps_the_person(scene):
    simulator = Simulator(scene(person(4), seconds=90))
    time_s, frames = simulator.record()
    frames[time_s >= 40] *= 1e9
    seen = Detector(simulator.profile).push(frames, time_s)
    assert all(named(report) == [1] for report in between(seen, 30))
    assert ids(seen, 80) == {(1,)} and not seen[-1].people[0].paused


def test_a_passer_by_is_marked_as_walking_and_someone_who_fidgets_is_not(scene):
    seen = watch(scene(walkers=(PASSER,), seconds=140))
    assert {mover.walking for report in between(seen, 57) for mover in report.movers} == {True}
    fidgeter = person(4, holds=((0, 999),), heart_m=0, fidgets=((70, 3),))
    seen = watch(scene(fidgeter, walkers=(replace(PASSER, start_s=40),), seconds=90))
    assert any(not m.walking and abs(m.range_m - 4) < 0.3 for m in between(seen, 78)[0].movers)


@pytest.mark.parametrize("after_s", [0, 5, 12])
@pytest.mark.parametrize("apart_m", [0.05, 0.5])
def test_a_rescuer_who_leaves_a_casualtys_side_does_not_take_them_along(scene, apart_m, after_s):
    casualty = person(4, snr_db=38, breaths_per_min=26, stops_s=70)
    rescuer = person(
        4 + apart_m, snr_db=42, breaths_per_min=12, leaves_s=70 + after_s, walks_to_m=8
    )
    seen = watch(scene(casualty, rescuer, seconds=190))
    assert ids(seen, 50, 60) == {(1, 2)}
    assert any(abs(one.range_m - 4) < 0.3 for one in seen[-1].stopped)


@pytest.mark.parametrize("seed", range(6))
def test_a_chest_and_a_belly_that_come_to_rest_as_someone_passes_have_not_left(scene, seed):
    casualty = person(4, snr_db=40, breaths_per_min=22, belly=0.8, stops_s=50 + seed % 3)
    seen = watch(scene(casualty, walkers=(PASSER,), seconds=140, seed=seed))
    assert named(seen[45]) == named(seen[-1]) == [1]
