"""What the default method does with people who are hard to find, count or keep."""

from dataclasses import replace

import numpy as np
import pytest

from hw import PROFILES
from hw.mock import Breather, Mover, Receiver, Scene, Simulator, Walker, Wall
from tests.helpers import SMALL, between, find, states, watch

JITTERY = Receiver(jitter_ps=20, pass_jitter_ps=20, drift_ps=40, gain_drift=0.003)


@pytest.fixture(params=[SMALL, "x4"], ids=["400 MHz", "7.3 GHz"])
def scene(request):
    return lambda *people, **rest: Scene(radar=request.param, people=people, **rest)


def ids(seen, start_s, end_s=1e9):
    return {tuple(sorted(p.id for p in r.people)) for r in between(seen, start_s, end_s)}


def test_a_faint_person_is_found_within_a_minute(scene):
    (person,) = find(scene(Breather(range_m=5, snr_db=17))).people
    assert person.range_m == pytest.approx(5, abs=0.3)


@pytest.mark.parametrize("per_min", [6, 50, 60])
def test_the_slowest_and_the_fastest_breathing(scene, per_min):
    breather = Breather(range_m=3, breaths_per_min=per_min, depth_m=0.002, heart_bpm=120)
    (person,) = find(scene(breather, seconds=70)).people
    assert person.breaths_per_min == pytest.approx(per_min, rel=0.06)


def test_five_people_three_of_them_at_one_range_keep_their_identities(scene):
    truth = [(2, 15), (4, 11), (4, 18), (4, 28), (7, 22)]
    people = (Breather(range_m=m, breaths_per_min=f, snr_db=38, depth_m=0.0025) for m, f in truth)
    seen = watch(scene(*people, seconds=240))
    assert ids(seen, 70) == {(1, 2, 3, 4, 5)}
    rates = {}
    for report in between(seen, 70):
        for person in report.people:
            rates.setdefault(person.id, []).append((person.range_m, person.breaths_per_min))
    for track, (range_m, per_min) in zip(
        sorted(rates.values(), key=lambda track: (round(track[0][0]), track[0][1])),
        truth,
        strict=True,
    ):
        assert np.allclose(track, (range_m, per_min), rtol=0.15, atol=0)


def test_harmonics_and_multipath_are_one_person_at_the_direct_range(scene):
    echoes = ((1.5, 1.3), (3.0, 0.5))
    breather = Breather(range_m=3, breaths_per_min=11, depth_m=0.009, snr_db=48, echoes=echoes)
    (person,) = find(scene(breather)).people
    assert person.range_m == pytest.approx(3, abs=0.15)
    assert person.breaths_per_min == pytest.approx(11, abs=1)


def test_a_heart_rate_is_stated_when_strong_and_withheld_when_not(scene):
    breather = Breather(range_m=3, heart_bpm=83, heart_m=0.0003)
    assert find(scene(replace(breather, snr_db=50))).people[0].heart_bpm == pytest.approx(83, abs=3)
    assert find(scene(replace(breather, snr_db=22))).people[0].heart_bpm is None


def test_a_changing_rate_is_followed_under_one_identity(scene):
    breather = Breather(range_m=3, breaths_per_min=12, final_breaths_per_min=36, ramp_s=120)
    seen = watch(scene(breather, seconds=150))
    assert ids(seen, 25) == {(1,)}
    for report in between(seen, 25):
        truth = 12 + 24 * min((report.time_s - 10) / 120, 1)
        assert report.people[0].breaths_per_min == pytest.approx(truth, rel=0.15)


@pytest.mark.parametrize("snr_db", [26, 55])
@pytest.mark.parametrize("start_s", [35, 70, 71, 72])
def test_a_breath_hold_is_held_through_and_flagged(scene, snr_db, start_s):
    breather = Breather(range_m=3, snr_db=snr_db, heart_bpm=57, holds=((start_s, 20),))
    seen = watch(scene(breather, seconds=start_s + 70))
    assert ids(seen, 30) == {(1,)}
    paused = [report.time_s - start_s for report in between(seen, 30) if report.people[0].paused]
    assert 5 < min(paused) < 16 and 18 < max(paused) < 30
    assert all(abs(r.people[0].breaths_per_min - 15) < 4 for r in between(seen, 30))


def test_a_fidget_does_not_lose_or_double_the_person(scene):
    seen = watch(scene(Breather(range_m=3, fidgets=((50, 12),)), seconds=130))
    assert ids(seen, 25) == {(1,)}


def test_a_passer_by_neither_hides_the_person_nor_is_counted(scene):
    walker = Walker(from_m=1, to_m=8, start_s=40, amplitude=100)
    seen = watch(scene(Breather(range_m=4, snr_db=28), walkers=(walker,), seconds=110))
    assert ids(seen, 30) == {(1,)}


def test_a_walker_alone_is_motion_and_then_clear(scene):
    seen = watch(scene(walkers=(Walker(from_m=1, to_m=8, start_s=40),), seconds=90))
    assert states(seen, 42, 48) == {"motion"}
    assert states(seen, 31, 39) == states(seen, 65) == {"clear"}


def test_a_still_person_is_found_again_after_a_fade_with_the_same_identity(scene):
    seen = watch(scene(Breather(range_m=3, fades=((50, 70),)), seconds=160))
    assert ids(seen, 85, 120) == {()}
    assert ids(seen, 25, 50) == ids(seen, 145) == {(1,)}


@pytest.mark.parametrize("snr_db", [20, 35, 60])
def test_a_person_is_dropped_within_30_s_of_leaving(scene, snr_db):
    seen = watch(scene(Breather(range_m=3, snr_db=snr_db, leaves_s=80), seconds=170))
    assert ids(seen, 50, 80) == {(1,)}
    assert all(abs(p.breaths_per_min - 15) < 3 for r in between(seen, 50) for p in r.people)
    assert states(seen, 110) == {"clear"}


def test_one_of_two_at_a_range_is_dropped_when_they_leave(scene):
    stays = Breather(range_m=3, breaths_per_min=12, depth_m=0.002)
    seen = watch(scene(stays, replace(stays, breaths_per_min=21, leaves_s=80), seconds=150))
    assert ids(seen, 60, 80) == {(1, 2)}
    assert {tuple(round(p.breaths_per_min / 6) for p in r.people) for r in between(seen, 110)} == {
        (2,)
    }


def test_a_person_who_arrives_is_found(scene):
    seen = watch(scene(Breather(range_m=3, arrives_s=70), seconds=110))
    assert states(seen, 35, 69) == {"clear"}
    assert "clear" not in states(seen, 77)
    assert ids(seen, 95) == {(1,)}


def test_someone_who_lies_still_for_an_hour_is_not_absorbed():
    radar = replace(PROFILES["x4"], samples=48, frame_rate_hz=7)
    seen = watch(Scene(radar=radar, seconds=3600, people=(Breather(range_m=2, snr_db=25),)))
    assert ids(seen, 40) == {(1,)}


@pytest.mark.parametrize("metres", [0.004, 0.1, 1.5])
def test_a_bumped_or_moved_box_recovers_within_a_window(scene, metres):
    receiver = Receiver(jitter_ps=1, drift_ps=2, bumps=((50, metres),))
    seen = watch(scene(Breather(range_m=3), receiver=receiver, seconds=140))
    assert "clear" not in states(seen)
    for report in between(seen, 110):
        assert [p.range_m for p in report.people] == [pytest.approx(3 + metres, abs=0.1)]
    empty = watch(scene(receiver=receiver, seconds=140))
    assert "life" not in states(empty)
    assert states(empty, 110) == {"clear"}


@pytest.mark.parametrize("receiver", [JITTERY, Receiver(jitter_ps=250, pass_jitter_ps=10)])
def test_jitter_neither_hides_a_person_nor_makes_one(receiver):
    empty = Scene(radar=SMALL, receiver=receiver)
    (person,) = find(replace(empty, people=(Breather(range_m=4, snr_db=26),))).people
    assert person.range_m == pytest.approx(4, abs=0.2)
    assert find(empty).state == "clear"


def test_a_fan_interference_and_flicker_are_not_life(scene):
    fan = Mover(kind="fan", range_m=3, hertz=6.3, snr_db=50, depth_m=0.0005)
    receiver = Receiver(interference=0.02, lost_frames=0.03, flicker=1)
    summary = find(scene(movers=(fan,), receiver=receiver, seconds=120))
    assert not summary.people
    assert summary.dropped_frames > 20


def test_foliage_and_panting_are_motion(scene):
    assert find(scene(movers=(Mover(kind="foliage", range_m=3, hertz=0.25),))).state == "motion"
    assert find(scene(Breather(range_m=3, breaths_per_min=110, depth_m=0.002))).state == "motion"


def test_the_range_gate_leaves_out_the_operator_and_their_echoes(scene):
    operator = Breather(range_m=1, snr_db=55, breaths_per_min=14, echoes=((2.0, 0.2),))
    buried = Breather(range_m=6, snr_db=28, breaths_per_min=23)
    assert len(find(scene(operator, buried)).people) == 2
    (person,) = find(scene(operator, buried), min_range_m=2).people
    assert person.range_m == pytest.approx(6, abs=0.15)
    assert states(watch(scene(operator, seconds=90), min_range_m=2), 35) == {"clear"}
    assert not find(scene(buried), max_range_m=4).people


def test_a_described_wall_makes_the_range_true(scene):
    walled = scene(Breather(range_m=4), wall=Wall(thickness_m=0.5, permittivity=6.25), seconds=30)
    assert Simulator(walled).truth()["people"][0]["apparent_range_m"] == 4.75
    assert find(walled).people[0].range_m == pytest.approx(4.75, abs=0.05)
    corrected = find(walled, wall_range_m=0.3, wall_thickness_m=0.5, wall_permittivity=6.25)
    assert corrected.people[0].range_m == pytest.approx(4, abs=0.05)


def test_the_false_alarm_rate_sets_the_threshold(scene):
    faint = scene(Breather(range_m=5, snr_db=19))
    first_s = [find(faint, false_alarms_per_day=n).first_detection_s or 99 for n in (1e4, 1, 1e-6)]
    assert first_s[0] < first_s[1] < first_s[2]
