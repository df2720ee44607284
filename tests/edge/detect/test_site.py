"""What a site and a receiver do to the detector, and what it then vouches for."""

from dataclasses import replace

import pytest

import edge
from edge.detect.pipeline import Pipeline
from edge.summary import summarize
from hw.mock import Clutter, Mover, Radio, Receiver, Scene, Simulator
from tests.helpers import NARROW, SMALL, between, find, ids, person, states, watch

JITTERY = Receiver(jitter_ps=20, pass_jitter_ps=20, drift_ps=40, gain_drift=0.003)
SAMPLER = replace(SMALL, sampler_phases=16)


def reasons(seen, start_s, end_s=1e9):
    return " | ".join(sorted({str(report.reason) for report in between(seen, start_s, end_s)}))


@pytest.mark.parametrize("method", ["auto", "vmd"])
def test_no_antenna_is_never_clear(scene, method):
    seen = watch(scene(receiver=Receiver(antenna_off=((0, 99),)), seconds=45), method=method)
    assert "clear" not in states(seen) and reasons(seen, 0, 14).startswith("no still echo")


@pytest.mark.parametrize(("trouble", "mend"), [("antenna_off", "antennas"), ("noisy", "radios")])
def test_going_blind_shows_at_once_and_ends_with_its_cause(scene, trouble, mend):
    seen = watch(scene(receiver=Receiver(**{trouble: ((40, 50),)}), seconds=130))
    assert states(seen, 31, 40) == states(seen, 124) == {"clear"}
    assert states(seen, 41, 90) == {"unsure"}
    assert all(mend in report.reason for report in between(seen, 41, 90))


def test_a_strong_person_is_still_found_through_noise(scene):
    seen = watch(scene(person(3, snr_db=58), receiver=Receiver(noisy=((30, 99),)), seconds=110))
    assert ids(seen, 20) == {(1,)} and not seen[-1].people[0].paused


def test_a_baseline_shows_noise_that_is_high_from_the_start(scene):
    simulator = Simulator(scene(seconds=6))
    detector = Pipeline(simulator.profile)
    detector.push(simulator.record().frames)
    baseline_db = detector.finding.noise_db
    noisy = scene(receiver=Receiver(noisy=((0, 99),), noisy_db=15), seconds=35)
    assert (
        find(noisy).state == find(scene(seconds=35), baseline_noise_db=baseline_db).state == "clear"
    )
    assert "noise is far above" in find(noisy, baseline_noise_db=baseline_db).reason


@pytest.mark.parametrize("people", [(), (person(3),)], ids=["nobody", "somebody"])
def test_a_recording_without_its_mean_is_never_clear(scene, people):
    simulator = Simulator(
        scene(*people, receiver=Receiver(drift_ps=1, gain_drift=0.003), seconds=90)
    )
    frames = simulator.record().frames
    seen = Pipeline(simulator.profile).push(frames - frames.mean(axis=0))
    assert "clear" not in states(seen) and bool(seen[-1].people) == bool(people)


def test_clear_says_what_it_covers(scene):
    cover = find(scene(seconds=40), min_range_m=3, max_range_m=5).coverage
    assert (cover.from_m, cover.to_m) == pytest.approx((3, 5), abs=0.2)
    assert cover.listened_s == pytest.approx(40, abs=0.2) and cover.reach_m > 7
    behind_metal = find(
        scene(clutter=Clutter(debris_amplitude=3000, reach_m=0.15, debris=300), seconds=40)
    )
    assert behind_metal.state == "clear" and behind_metal.coverage.reach_m < 2.2


def test_the_summary_is_clear_only_if_the_last_report_is():
    simulator = Simulator(Scene(radar="x4", seconds=130))
    time_s, frames = simulator.record()
    frames[time_s >= 33] = 0
    summary = edge.analyze(frames, frame_rate_hz=17, range_step_m=0.0514, carrier_hz=7.29e9)
    assert summary.state == "fault"
    assert summary.seconds_in == pytest.approx({"unsure": 30, "clear": 4, "fault": 96}, abs=1.1)


@pytest.mark.parametrize("gap_s", [8, 100])
def test_a_gap_in_the_frames_is_no_pause_in_breathing(scene, gap_s):
    receiver = Receiver(outages=((40, gap_s),))
    seen = watch(scene(person(3, variation=0.5), receiver=receiver, seconds=80 + gap_s))
    assert ids(seen, 42 + gap_s) == {(1,)}
    assert not any(found.paused for report in seen for found in report.people)


def test_moving_the_box_ends_the_warning_of_stopped_breathing_and_a_nudge_does_not():
    for metres, state in ((0.004, "unsure"), (0.5, "clear")):
        receiver = Receiver(bumps=((120, metres),))
        scene = Scene(radar="x4", seconds=165, receiver=receiver, people=(person(3, stops_s=30),))
        assert states(watch(scene), 160) == {state}


@pytest.mark.parametrize("metres", [0.004, 0.1, 1.5])
def test_a_bumped_or_moved_box_recovers_within_a_window(scene, metres):
    receiver = Receiver(jitter_ps=1, drift_ps=2, bumps=((50, metres),))
    seen = watch(scene(person(3), receiver=receiver, seconds=130))
    assert "clear" not in states(seen)
    for report in between(seen, 115):
        assert [p.range_m for p in report.people] == [pytest.approx(3 + metres, abs=0.1)]
    empty = watch(scene(receiver=receiver, seconds=130))
    assert "life" not in states(empty) and states(empty, 125) == {"clear"}


def test_a_close_deep_breather_is_no_bump():
    echoes = tuple((0.25 * k, 0.7**k) for k in range(1, 7))
    deep = person(0.6, snr_db=80, depth_m=0.009, breaths_per_min=8, echoes=echoes)
    seen = watch(Scene(radar=NARROW, clutter=Clutter(direct_wave=300, debris=4), people=(deep,)))
    assert seen[-1].coverage.listened_s > 59 and ids(seen, 40) == {(1,)}


@pytest.mark.parametrize("seed", range(24))
def test_drift_that_cannot_be_cancelled_is_no_slow_breather(seed):
    receiver = Receiver(drift_ps=1, gain_drift=0.003)
    simulator = Simulator(Scene(radar="x4", seed=seed, receiver=receiver, seconds=90))
    frames = simulator.record().frames
    assert "life" not in states(Pipeline(simulator.profile).push(frames - frames.mean(axis=0)))


@pytest.mark.parametrize("rocking_m", [0.0001, 0.0006])
def test_rocking_is_cancelled_and_the_person_is_kept(scene, rocking_m):
    receiver = Receiver(rocking_m=rocking_m, rocking_hz=0.45)
    empty = between(watch(scene(receiver=receiver)), 31)
    assert states(empty) == {"unsure"} and all("box rocks" in one.reason for one in empty)
    # Slight rocking masks only the direct wave. What is left of a large turn masks strong echoes.
    is_slight = rocking_m * scene().profile.wavenumber < 0.1
    assert max(one.coverage.masked_m[-1][1] for one in empty) < (1.2 if is_slight else 4)
    beyond = watch(scene(receiver=receiver), min_range_m=1.2 if is_slight else 4)
    assert states(beyond, 31) == {"clear"}
    (found,) = find(scene(person(4), receiver=receiver)).people
    assert (found.range_m, found.breaths_per_min) == pytest.approx((4, 15), rel=0.12)


@pytest.mark.parametrize("rocking_m", [0.005, 0.02])
def test_a_box_that_rocks_too_much_says_so(scene, rocking_m):
    seen = watch(scene(receiver=Receiver(rocking_m=rocking_m, rocking_hz=0.3), seconds=50))
    assert states(seen, 10) == {"unsure"} and reasons(seen, 15).startswith("the box is moving")


@pytest.mark.parametrize("keyed", [(), ((20, 6), (31, 15), (50, 2))], ids=["steady", "keyed"])
def test_carriers_are_cancelled(keyed):
    radios = (Radio(hertz=446e6, amplitude=200, keyed=keyed), Radio(hertz=392e6, amplitude=20))
    empty = Scene(radar=SAMPLER, seconds=70, radios=radios, receiver=Receiver(jitter_ps=3))
    assert states(watch(empty), 31) == {"clear"}
    (found,) = find(replace(empty, people=(person(5, snr_db=28),))).people
    assert found.range_m == pytest.approx(5, abs=0.2)


def test_a_carrier_that_cannot_be_cancelled_is_named():
    radios = (Radio(hertz=7.3e9, amplitude=40, keyed=((35, 99),)),)
    seen = watch(Scene(radar="x4", seconds=90, radios=radios))
    assert not states(seen, 37) & {"clear", "life"} and "move radios away" in seen[-1].reason


@pytest.mark.parametrize("receiver", [JITTERY, Receiver(jitter_ps=250, pass_jitter_ps=10)])
def test_jitter_neither_hides_a_person_nor_makes_one(receiver):
    empty = Scene(radar=SMALL, receiver=receiver)
    (found,) = find(replace(empty, people=(person(4, snr_db=28),))).people
    assert found.range_m == pytest.approx(4, abs=0.2)
    assert find(empty).state == "clear"


@pytest.mark.parametrize("seed", range(3))
def test_rocking_that_wanes_is_not_a_box_being_set_down(seed):
    receiver = Receiver(rocking_m=0.0006, rocking_hz=0.45)
    assert watch(Scene(radar="x4", seed=seed, receiver=receiver))[-1].coverage.listened_s > 58


def test_a_fan_interference_and_flicker_are_not_life(scene):
    fan = Mover(kind="fan", range_m=3, hertz=6.3, snr_db=50, depth_m=0.0005)
    receiver = Receiver(interference=0.02, lost_frames=0.03, flicker=1)
    summary = summarize(watch(scene(movers=(fan,), receiver=receiver, seconds=120)))
    assert not summary.people and summary.dropped_frames > 20


def test_drift_of_a_third_of_a_radian_is_no_motion():
    receiver = Receiver(jitter_ps=3, drift_ps=130, gain_drift=0.01, flicker=0.5)
    seen = watch(Scene(radar=SMALL, receiver=receiver, seconds=150))
    assert "life" not in states(seen) and summarize(seen).seconds_in["clear"] > 110


@pytest.mark.parametrize("at_s", [1, 2, 3])
def test_a_box_that_is_set_down_just_after_its_start_finds_nobody(at_s):
    scene = Scene(radar=SMALL, seconds=45, seed=at_s, receiver=Receiver(bumps=((at_s, 0.7),)))
    seen = watch(scene)
    assert states(seen) == {"unsure", "clear"} and states(seen, 42) == {"clear"}
