"""What the default method does with people who are hard to find, count or keep."""

from dataclasses import replace

import numpy as np
import pytest
import scipy

from edge.detect.pipeline import Pipeline
from edge.detect.step3_sources.crowd import CrowdRules, breathers
from edge.summary import summarize
from hw import PROFILES
from hw.mock import Breather, Mover, Scene, Simulator, Walker, Wall
from tests.helpers import NARROW, SMALL, between, find, ids, person, states, watch


def marks(report):
    return [thing.range_m for thing in (*report.people, *report.movers)]


@pytest.mark.parametrize("pattern", ["natural", "ataxic", "cheyne-stokes"])
def test_uneven_breathing_is_one_person_all_the_time(scene, pattern):
    seen = watch(scene(person(3, pattern=pattern, echoes=((0.9, 0.5),)), seconds=170))
    assert ids(seen, 70) == {(1,)} and "clear" not in states(seen)
    assert all(marks(r)[0] == pytest.approx(3, abs=0.15) for r in between(seen, 70))


def test_gasps_are_never_clear_and_are_found(scene):
    seen = watch(scene(person(3, pattern="gasping", breaths_per_min=4, snr_db=27), seconds=170))
    assert all(marks(report) == [pytest.approx(3, abs=0.2)] for report in between(seen, 25))
    assert seen[-1].people[0].breaths_per_min == pytest.approx(4, abs=1)


def test_a_faint_person_has_a_range_within_a_minute(scene):
    seen = watch(scene(person(5, snr_db=18), seconds=100))
    assert all(marks(report) == [pytest.approx(5, abs=0.3)] for report in between(seen, 50))


def test_waiting_finds_someone_whom_a_minute_does_not(scene):
    seen = watch(scene(Breather(range_m=3, snr_db=8.5, variation=0.6), seconds=330))
    assert not any(marks(report) for report in between(seen, 0, 45))
    assert ids(seen, 300) == {(1,)} and marks(seen[-1]) == [pytest.approx(3, abs=0.3)]


@pytest.mark.parametrize("per_min", [3, 6, 60, 88])
def test_the_slowest_and_the_fastest_breathing(scene, per_min):
    breather = person(3, breaths_per_min=per_min, depth_m=0.002, heart_bpm=150, variation=0.4)
    (found,) = find(scene(breather, seconds=130 if per_min < 6 else 70)).people
    assert found.breaths_per_min == pytest.approx(per_min, rel=0.1)


def test_five_people_three_of_them_at_one_range_keep_their_identities(scene):
    truth = [(2, 15), (4, 11), (4, 18), (4, 28), (7, 22)]
    people = (Breather(range_m=m, breaths_per_min=f, snr_db=38, depth_m=0.0025) for m, f in truth)
    seen = watch(scene(*people, seconds=150, seed=1))
    assert ids(seen, 70) == {(1, 2, 3, 4, 5)}
    tracks = {}
    for report in between(seen, 70):
        for found in report.people:
            tracks.setdefault(found.id, []).append((found.range_m, found.breaths_per_min))
    in_order = sorted(tracks.values(), key=lambda track: (round(track[0][0]), track[0][1]))
    for track, expected in zip(in_order, truth, strict=True):
        assert np.allclose(track, expected, rtol=0.15, atol=0)


def test_a_strong_echo_in_the_last_seconds_does_not_split_one_breather_in_two():
    rng, time_s = np.random.default_rng(0), np.arange(300) / 5
    for _ in range(100):
        late = (time_s > 54) * rng.uniform(10, 30)
        phase = 0.9 * np.sin(2 * np.pi * rng.uniform(0.3, 0.4) * time_s)
        other = 1.5 * np.sin(2 * np.pi * (0.2 * time_s + rng.random())) + 7 * rng.random()
        echo = 5 * np.exp(1j * phase) + late * np.exp(1j * other)
        parts = np.array([echo.real, echo.imag]) + rng.normal(size=(2, 300))
        _, sizes, waveforms = np.linalg.svd(parts - parts.mean(axis=1, keepdims=True), False)
        cosines = scipy.fft.dct(sizes[:, None] * waveforms, norm="ortho")
        assert not breathers(cosines, 5.0, CrowdRules())


@pytest.fixture(scope="module")
def uneven_pairs():
    pair = person(3, breaths_per_min=12, snr_db=40), person(3.05, breaths_per_min=24, snr_db=38)
    return [watch(Scene(radar=SMALL, seconds=120, people=pair, seed=seed)) for seed in range(12)]


def test_two_uneven_breathers_at_one_range_are_told_apart_in_half_of_the_scenes(uneven_pairs):
    told_apart = 0
    for seen in uneven_pairs:
        assert "clear" not in states(seen) and seen[-1].state == "life"
        rates = sorted(p.breaths_per_min for p in summarize(seen).people)
        told_apart += rates == pytest.approx([12, 24], rel=0.15)
    assert told_apart >= 6


def test_two_uneven_breathers_at_one_range_are_never_three(uneven_pairs):
    assert max(len(report.people) for seen in uneven_pairs for report in seen) <= 2


@pytest.mark.xfail(strict=True, reason="their mixed waveform can take a minute to be confirmed")
def test_two_uneven_breathers_at_one_range_are_life_within_half_a_minute(uneven_pairs):
    assert all(states(seen, 30) == {"life"} for seen in uneven_pairs)


def test_two_at_one_rate_and_different_ranges_are_two(scene):
    assert len(find(scene(person(2.5), person(6), seconds=100)).people) == 2


def test_a_chest_a_belly_and_their_echoes_are_one_person_at_the_direct_range(scene):
    echoes = ((1.5, 1.3), (3.0, 0.5))
    breather = person(3, depth_m=0.008, snr_db=55, echoes=echoes, belly=1.2, sway_m=0.002)
    (found,) = find(scene(breather, seconds=120)).people
    assert found.range_m == pytest.approx(3.05, abs=0.15)
    assert found.breaths_per_min == pytest.approx(15, rel=0.12)


def test_a_heart_rate_is_stated_when_strong_and_withheld_when_not(scene):
    breather = person(3, heart_bpm=83, heart_m=0.0004, variation=0.5)
    assert find(scene(replace(breather, snr_db=52))).people[0].heart_bpm == pytest.approx(83, abs=3)
    assert find(scene(replace(breather, snr_db=22))).people[0].heart_bpm is None


def test_a_rate_that_trebles_is_followed_under_one_identity(scene):
    breather = person(3, breaths_per_min=12, final_breaths_per_min=36, ramp_s=60, variation=0.5)
    seen = watch(scene(breather, seconds=120))
    assert ids(seen, 25) == {(1,)}
    assert all(
        r.people[0].breaths_per_min == pytest.approx(36, rel=0.15) for r in between(seen, 85)
    )


@pytest.mark.parametrize(("snr_db", "hold_s"), [(26, 20), (55, 20), (30, 58), (55, 58)])
def test_a_pause_is_held_through_and_flagged(scene, snr_db, hold_s):
    breather = person(3, snr_db=snr_db, heart_bpm=57, variation=0.5, holds=((50, hold_s),))
    seen = watch(scene(breather, seconds=hold_s + 90))
    assert ids(seen, 30) == {(1,)}
    paused = [report.time_s - 50 for report in between(seen, 30) if report.people[0].paused]
    assert 5 < min(paused) < 18 and hold_s - 2 < max(paused) < hold_s + 12
    assert all(abs(r.people[0].breaths_per_min - 15) < 4 for r in between(seen, 30))


@pytest.mark.parametrize("stir", [{"fidgets": ((50, 12),)}, {"turns": ((50, 0.3),)}], ids=str)
def test_a_fidget_or_a_turn_does_not_lose_or_double_the_person(scene, stir):
    assert ids(watch(scene(person(3, **stir), seconds=130)), 25) == {(1,)}


def test_a_passer_by_neither_hides_the_person_nor_is_counted(scene):
    walker = Walker(from_m=1, to_m=8, start_s=40, amplitude=100)
    assert ids(watch(scene(person(4, snr_db=28), walkers=(walker,), seconds=110)), 30) == {(1,)}


def test_a_walker_alone_is_a_mover_and_then_clear(scene):
    seen = watch(scene(walkers=(Walker(from_m=1, to_m=8, start_s=40),), seconds=90))
    assert states(seen, 42, 48) == {"motion"} and marks(seen[50])[0] == pytest.approx(8, abs=1)
    assert states(seen, 31, 39) == states(seen, 65) == {"clear"}


@pytest.mark.parametrize("snr_db", [34, 42])
def test_someone_who_walks_off_is_dropped_and_a_newcomer_is_someone_else(scene, snr_db):
    first = person(3, snr_db=snr_db, leaves_s=50, walks_to_m=8)
    seen = watch(scene(first, person(3, arrives_s=150), seconds=190))
    assert ids(seen, 30, 50) == {(1,)} and ids(seen, 80, 140) == {()}
    assert states(seen, 145, 149) == {"clear"} and ids(seen, 180) == {(2,)}


@pytest.mark.parametrize("snr_db", [22, 55])
def test_breathing_that_stops_is_paused_and_then_unsure_for_as_long_as_the_scan_lasts(snr_db):
    seen = watch(Scene(radar=NARROW, seconds=900, people=(person(2, snr_db=snr_db, stops_s=60),)))
    assert all(report.people[0].paused for report in between(seen, 78, 120))
    assert states(seen, 140) == {"unsure"}
    (stopped,) = {one for report in between(seen, 140) for one in report.stopped}
    assert (stopped.id, stopped.range_m) == (1, pytest.approx(2, abs=0.1))
    assert stopped.since_s == pytest.approx(60, abs=12) and summarize(seen).stopped == (stopped,)
    assert seen[400].reason.startswith("breathing stopped at 2.0 m, or is hidden")


def test_a_heart_that_beats_on_after_the_last_breath_is_no_infant(scene):
    seen = watch(scene(person(3, snr_db=58, holds=((40, 500),)), seconds=170))
    assert ids(seen, 115) == {()} and all(
        "stopped at 3.0 m" in r.reason for r in between(seen, 115)
    )


def test_a_person_who_arrives_is_found(scene):
    seen = watch(scene(person(3, arrives_s=70), seconds=110))
    assert states(seen, 35, 69) == {"clear"} and "clear" not in states(seen, 75)
    assert ids(seen, 100) == {(1,)}


def test_someone_who_lies_still_for_half_an_hour_is_not_absorbed():
    seen = watch(Scene(radar=NARROW, seconds=1800, people=(person(2, snr_db=25),)))
    assert ids(seen, 60) == {(1,)}


@pytest.mark.parametrize(
    "mover",
    [
        Mover(kind="foliage", range_m=3, hertz=0.25),
        Mover(kind="swivel", range_m=3, hertz=0.07, depth_m=0.04, snr_db=48),
    ],
    ids=lambda mover: mover.kind,
)
@pytest.mark.parametrize("radar", ["x4", replace(PROFILES["x4"], carrier_hz=4e9)])
def test_what_moves_and_does_not_breathe_is_a_mover_with_a_range(radar, mover):
    seen = watch(Scene(radar=radar, seconds=90, movers=(mover,)))
    assert states(seen, 12) == {"motion"}
    assert [m.range_m for m in summarize(seen).movers] == [pytest.approx(3, abs=0.1)]


def test_a_swinging_cable_is_at_most_one_person(scene):
    seen = watch(scene(movers=(Mover(kind="cable", range_m=3, hertz=0.5),), seconds=120))
    assert len(summarize(seen).people) <= 1 and "clear" not in states(seen)


def test_panting_is_motion(scene):
    assert find(scene(Breather(range_m=3, breaths_per_min=115, depth_m=0.002))).state == "motion"


def test_the_range_gate_leaves_out_the_operator_and_their_echoes(scene):
    operator = person(1, snr_db=55, breaths_per_min=14, echoes=((2.0, 0.2),))
    buried = person(6, snr_db=28, breaths_per_min=23)
    assert len(find(scene(operator, buried)).people) == 2
    (found,) = find(scene(operator, buried), min_range_m=2).people
    assert found.range_m == pytest.approx(6, abs=0.15)
    assert states(watch(scene(operator, seconds=90), min_range_m=4.5), 35) == {"clear"}
    assert not find(scene(buried), max_range_m=4).people


def test_a_described_wall_makes_the_range_true(scene):
    walled = scene(person(4), wall=Wall(thickness_m=0.5, permittivity=6.25), seconds=30)
    assert Simulator(walled).truth()["people"][0]["apparent_range_m"] == 4.75
    assert find(walled).people[0].range_m == pytest.approx(4.75, abs=0.05)
    corrected = find(walled, wall_range_m=0.3, wall_thickness_m=0.5, wall_permittivity=6.25)
    assert corrected.people[0].range_m == pytest.approx(4, abs=0.05)


def test_the_false_alarm_rate_sets_the_threshold_for_life(scene):
    faint = scene(Breather(range_m=5, snr_db=14.5), seconds=150)
    lax, strict = (find(faint, false_alarms_per_day=n).first_detection_s for n in (1e4, 1e-6))
    assert lax < (strict or 999)


def test_the_trace_is_the_chests_own_motion_in_millimetres():
    simulator = Simulator(Scene(radar="x4", people=(person(3, snr_db=55, pattern="ataxic"),)))
    detector = Pipeline(simulator.profile)
    detector.push(simulator.record().frames)
    trace = detector.finding.view.traces[1]
    truth_mm = 1e3 * simulator.chests[0].displacement_m(trace.time_s - 0.2)  # the filter's delay
    assert trace.is_mm and abs(np.corrcoef(trace.motion, truth_mm)[0, 1]) > 0.95
    assert trace.motion.std() == pytest.approx(truth_mm.std(), rel=0.1)


def test_someone_who_struggles_for_minutes_and_then_lies_still_is_not_clear():
    struggling = person(2, fidgets=((30, 130),), holds=((30, 999),), stops_s=160)
    seen = watch(Scene(radar=replace(NARROW, carrier_hz=1e9), seconds=260, people=(struggling,)))
    assert "clear" not in states(seen) and "stopped at 2.0 m" in seen[-1].reason
