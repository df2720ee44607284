"""The depth that a scan states, and the test for an echo that rubble has spread."""

import json
import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from edge import Coverage, Detector, DetectorSettings, InputError
from edge.detect.detector import reports
from edge.detect.pipeline import Pipeline
from edge.detect.step3_sources.search import SearchRules
from edge.detect.step5_ledger import Ledger
from edge.detect.tuning import Tuning
from edge.study.depth import at_strength, is_marked, scan, with_adult
from edge.summary import summarize
from hw import Block
from hw.mock import Receiver, Scene, Simulator
from hw.mock.physical import Analyser, Body, InView, PhysicalScene
from hw.mock.s21 import SweepSimulator
from tests.helpers import SMALL, between, states

DRY = PhysicalScene(rubble="dry")
ONE_CELL_AT_A_TIME = Tuning(search=SearchRules(spread=None))


def watch(scene, spoil=lambda block: block, tuning=Tuning(), **settings):
    simulator = SweepSimulator(scene)
    settings = DetectorSettings(**{"rubble": scene.rubble or "damp"} | settings)
    detector = Pipeline(simulator.profile, settings, tuning)
    return list(reports(detector, map(spoil, simulator.blocks())))


def depth_m(scene=DRY, **options):
    return watch(scene, **options)[-1].coverage.depth_m


def with_analyser(scene=DRY, **fields):
    return replace(scene, analyser=Analyser(**fields))


@pytest.mark.parametrize(
    "scene",
    [
        DRY,
        PhysicalScene(rubble="damp", analyser=Analyser(model="nanovna-plus4")),
        PhysicalScene(wall_thickness_m=0.2, analyser=Analyser(preset="wall")),
    ],
    ids=["dry", "damp", "wall"],
)
def test_adults_at_the_stated_depth_show_and_those_far_beyond_it_do_not(scene):
    stated_m = scan(scene).coverage.depth_m
    scenes = [replace(scene, seed=seed) for seed in range(1, 21)]
    # If nine in ten show, then fewer than 15 of 20 do so in one run of a hundred.
    assert sum(is_marked(scan(with_adult(one, stated_m))) for one in scenes) >= 15
    assert sum(is_marked(scan(with_adult(one, 2.5 * stated_m))) for one in scenes[:8]) <= 2


def test_a_rescuer_is_unseen_from_the_stated_distance_and_seen_from_a_third_of_it():
    back_m = scan(DRY).coverage.stand_back_m
    scenes = [replace(DRY, seed=seed) for seed in range(1, 7)]
    far, near = (
        sum(is_marked(scan(with_adult(one, share * back_m, behind=True))) for one in scenes)
        for share in (1, 1 / 3)
    )
    assert far <= 1 and near == 6


def test_the_depth_starts_at_nothing_and_grows_while_the_box_waits():
    seen = watch(replace(DRY, seconds=300))
    depths_m = [between(seen, at_s)[0].coverage.depth_m for at_s in (1, 20, 60, 290)]
    assert depths_m[0] == 0 and all(after > before + 0.05 for before, after in pairwise(depths_m))
    backs_m = [report.coverage.stand_back_m for report in between(seen, 15)]
    assert max(backs_m) < 1.1 * min(backs_m)  # Nobody is asked to move in the middle of a scan.


def test_ten_decibels_are_worth_about_a_third_of_a_metre_of_dry_rubble():
    usual_m, quieter_m = depth_m(), depth_m(with_analyser(power_dbm=-10))
    assert usual_m - quieter_m == pytest.approx(0.33, abs=0.08)
    assert depth_m(with_analyser(antenna_gain_dbi=1)) == pytest.approx(quieter_m, abs=0.05)


def test_wetter_rubble_and_a_higher_band_give_less_depth():
    dry_m, damp_m, wet_m = (depth_m(rubble=kind) for kind in ("dry", "damp", "wet"))
    assert dry_m > damp_m + 0.3 > wet_m + 0.6
    assert depth_m(with_analyser(preset="wall"), rubble="damp") < 0.7 * damp_m


def test_only_a_known_wall_in_rooms_lets_the_box_count_on_air():
    def covered(**settings):
        return watch(PhysicalScene(), **settings)[-1].coverage

    thin, thick = (covered(setting="rooms", wall_thickness_m=metres) for metres in (0.1, 0.4))
    assert thin.through == "wall" and thin.depth_m > 1.8 * thick.depth_m > 3
    for unknown in (covered(setting="rooms"), covered(wall_thickness_m=0.1)):
        assert unknown.through == "damp" and unknown.depth_m < 1.4


def test_noise_that_rises_costs_depth_before_it_costs_clear():
    rng, noise = (
        np.random.default_rng(0),
        np.diff(next(SweepSimulator(DRY).blocks()).frames, axis=0),
    )

    def noisier(block):
        added = rng.normal(0, 1.6 * noise[:, 20:].std(), (*block.frames.shape, 2)) @ [1, 1j]
        return Block(block.time_s, block.frames + added * (block.time_s[0] >= 60))

    seen = watch(replace(DRY, seconds=125), noisier)
    assert states(seen, 100) == {"clear"}
    assert seen[-1].coverage.depth_m < between(seen, 58)[0].coverage.depth_m - 0.05


def test_a_cable_that_works_loose_costs_depth():
    """The noise stays as it was, so only the still echoes show the loss."""
    quiet = SweepSimulator(replace(DRY, seconds=170))
    still = Block.joined(quiet.blocks(10)).frames.mean(axis=0)

    def loose(block):
        return Block(block.time_s, block.frames - 0.7 * still * (block.time_s[0] >= 70))

    seen = watch(quiet.scene, loose)
    assert seen[-1].coverage.depth_m < between(seen, 68)[0].coverage.depth_m - 0.15


def test_a_strong_source_costs_depth():
    rescuer = InView(Body(position_m=(0, 0, 1.5), behind=True), 1.5)
    assert depth_m(replace(DRY, people=(rescuer,))) < depth_m() - 0.4


def test_the_depth_ends_where_the_range_gate_does():
    assert 0.7 < depth_m(max_range_m=2.0) < 2.0 / 2.2


def test_a_radar_that_cannot_see_states_no_depth():
    scene = Scene(radar=SMALL, seconds=90, receiver=Receiver(antenna_off=((60, 99),)))
    simulator = Simulator(scene)
    detector = Detector(replace(simulator.profile, strength_db=50))
    seen = list(reports(detector, simulator.blocks()))
    assert between(seen, 55)[0].coverage.depth_m > 1
    assert {(str(one.state), one.coverage.depth_m) for one in between(seen, 65)} == {("unsure", 0)}


def test_the_depth_is_unknown_without_a_strength_and_for_a_papers_method():
    simulator = SweepSimulator(replace(DRY, seconds=35))
    for strength_db, method in ((None, "auto"), (simulator.profile.strength_db, "vmd")):
        profile = replace(simulator.profile, strength_db=strength_db)
        detector = Detector(profile, DetectorSettings(method=method))
        covered = summarize(reports(detector, simulator.blocks())).coverage
        assert covered is None or (covered.depth_m, covered.stand_back_m) == (None, None)


@pytest.mark.parametrize("fields", [{"depth_m": math.nan}, {"stand_back_m": -1}])
def test_a_depth_that_is_no_distance_is_refused(fields):
    with pytest.raises(InputError, match=next(iter(fields))):
        Coverage(from_m=0, to_m=9, reach_m=None, listened_s=60, **fields)


def test_gathering_a_spread_echo_marks_most_of_those_whom_single_cells_miss():
    scenes = [at_strength(replace(DRY, seed=seed), 2.2, 17) for seed in range(90)]
    gathered, single = (
        sum(is_marked(summarize(watch(scene, tuning=tuning))) for scene in scenes)
        for tuning in (Tuning(), ONE_CELL_AT_A_TIME)
    )
    assert gathered - single > (len(scenes) - single) / 2


@pytest.mark.xfail(reason="About two in three are marked in these scenes.", strict=True)
def test_gathering_marks_seven_in_ten_at_17_db():
    scenes = [at_strength(replace(DRY, seed=seed), 2.2, 17) for seed in range(30)]
    gathered, single = (
        sum(is_marked(summarize(watch(scene, tuning=tuning))) for scene in scenes)
        for tuning in (Tuning(), ONE_CELL_AT_A_TIME)
    )
    assert gathered >= 21 and gathered >= single + 8


def test_a_faint_person_who_is_not_the_first_of_the_run_can_be_written_as_json():
    people = []
    for seed in range(12):
        simulator = SweepSimulator(at_strength(replace(DRY, seed=seed), 2.2, 21))
        ledger = Ledger()
        ledger.skip_ids(5)
        detector = Pipeline(simulator.profile, ledger=ledger)
        for report in reports(detector, simulator.blocks()):
            people += json.loads(json.dumps(report.to_dict()))["people"]
    assert people


@pytest.mark.parametrize(
    "analyser",
    [
        Analyser(),
        Analyser(preset="wall", isolation_db=20),
        Analyser(model="nanovna-v2", floor_db=-86),
        Analyser(model="nanovna-v2", start_hz=1.2e9, stop_hz=1.9e9),
    ],
    ids=["usual", "strong direct wave", "phase noise", "noise that steps across the band"],
)
def test_ten_empty_minutes_in_real_units_show_nothing(analyser):
    assert states(watch(PhysicalScene(analyser=analyser, seconds=600)), 32) == {"clear"}


@pytest.mark.parametrize("snr_db", [40, 55])
def test_an_echo_that_outweighs_the_rubbles_own_is_not_taken_for_a_rocking_box(snr_db):
    quiet = with_analyser(isolation_db=50)
    for seed in range(8):
        seen = watch(at_strength(replace(quiet, seed=seed), 1.2, snr_db))
        assert "clear" not in states(seen) and summarize(seen).people


def test_the_noise_is_not_taken_from_the_few_cells_that_the_background_was_fitted_to():
    few_cells = with_analyser(PhysicalScene(seconds=30), model="nanovna-v2", floor_db=-86)
    assert all(
        states(watch(replace(few_cells, seed=seed))) <= {"unsure", "clear"} for seed in range(24)
    )


def test_cancelling_jitter_puts_no_drift_into_the_cells_beside_the_direct_wave():
    strong = with_analyser(PhysicalScene(seconds=300), preset="wall", isolation_db=20)
    for seed in range(8):
        assert not [m for r in watch(replace(strong, seed=seed)) for m in r.movers if m.range_m < 1]
