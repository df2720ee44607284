"""The default method's stages, each against known truth."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import fft

from edge import DetectorSettings
from edge.detect.gate import Gate
from edge.detect.sighting import Look, Sighting
from edge.detect.step2_background.rocking import RockingRules, find_rocking
from edge.detect.step3_sources.cfar import CfarRules, energy_test
from edge.detect.step3_sources.chest import ArcRules, Echo, arc_of
from edge.detect.step4_evidence import breathing
from edge.detect.step4_evidence.candidates import Candidate, chest_cosines
from edge.detect.step4_evidence.features import waveform_features
from edge.detect.step4_evidence.track import TrackingRules
from edge.detect.step4_evidence.tracker import Tracker
from edge.detect.step4_evidence.waveform import RATE_HZ, Waveform, WaveformRules
from hw import PROFILES

TIME_S = np.arange(60 * RATE_HZ) / RATE_HZ


def waveform(motion, seed=0):
    noisy = motion - motion.mean() + np.random.default_rng(seed).standard_normal(len(motion))
    return Waveform.of_cosines(fft.dct(noisy, norm="ortho")[:300], 60, WaveformRules())


def noise(cells, seed=0):
    return np.random.default_rng(seed).standard_normal((300, 2 * cells), np.float32).view("F")


def evidence(whitened):
    return energy_test(whitened, np.zeros(whitened.shape[1]), 60, 1e4, CfarRules()).evidence


def test_noise_passes_the_energy_test_no_more_often_than_its_threshold_assumes():
    trials = 60 * CfarRules().trials_per_cell_s
    assert 0 < np.mean(evidence(noise(20_000)) > 10) < trials * np.exp(-10)


@pytest.mark.parametrize(
    "motion",
    [np.sin(2 * TIME_S), np.exp(-((TIME_S - 41) ** 2)), np.sin(0.6 * TIME_S + 0.03 * TIME_S**2)],
    ids=["a tone", "one gasp", "a sweep"],
)
def test_the_energy_test_finds_any_waveform_along_any_axis(motion):
    terms = fft.dct(motion - motion.mean(), norm="ortho")[:300, None]
    echoes = (terms * 250**0.5 / np.linalg.norm(terms) * np.exp(1j * np.arange(20))).astype("F")
    assert evidence(noise(20) + echoes).min() > CfarRules().threshold(200, 1)


def test_the_rate_is_that_of_the_recent_breaths():
    turns = np.cumsum(np.where(TIME_S < 32, 12, 26)) / 60 / RATE_HZ
    assert 60 * waveform(30 * np.sin(2 * np.pi * turns)).breath_hz == pytest.approx(26, abs=1)


def test_motion_is_timed():
    seen = waveform(10 * np.sin(1.6 * TIME_S) * ((TIME_S > 15) & (TIME_S < 40)))
    assert seen.active(seen.usual_power) == pytest.approx((15, 40), abs=2)


def test_a_chest_is_told_from_the_sway_of_its_body():
    rng, chest = np.random.default_rng(0), np.sin(1.7 * TIME_S)
    sways = 10 * np.sin(np.outer(TIME_S, [0.21, 0.37]) + 1)
    cells = 20 * np.c_[chest, sways] @ rng.standard_normal((3, 3)) + rng.standard_normal((480, 3))
    found = fft.idct(chest_cosines(cells, RATE_HZ, 20))
    assert abs(np.corrcoef(cells[-160:].T, chest[-160:])[-1, :3]).max() < 0.4
    assert abs(np.corrcoef(found, chest[-160:])[0, 1]) > 0.9


@given(st.integers(0, 2**32 - 1), st.floats(7.7, 300), st.sampled_from([0, 1e-6, 1, 1e6]))
def test_any_waveform_has_finite_features_and_odds_whatever_its_sign(seed, seconds, scale):
    terms = scale * np.random.default_rng(seed).standard_cauchy(int(2 * seconds))
    first, second = (
        waveform_features(Waveform.of_cosines(sign * terms, seconds, WaveformRules()).trimmed)
        for sign in (1, -1)
    )
    assert np.isfinite(list(first.values())).all() and first == pytest.approx(second)
    model = breathing.shipped_model()
    usual = dict(zip(model.names, model.mean, strict=True))
    assert np.isfinite(breathing.odds_and_rate([Candidate(0.3, usual | first, True)])[0])


def test_a_newcomer_that_cancelled_rocking_takes_away_is_retracted():
    profile = PROFILES["x4"]
    gate = Gate(profile, DetectorSettings(), profile.ranges_m)
    tracker = Tracker(profile, gate, TrackingRules())

    def see(time_s, *ranges_m):
        known = {"time_s": time_s, "moved_s": time_s, "window_s": 30, "hertz": 0.3}
        tracks = tracker.see(
            [Sighting(range_m=m, snr_db=30, log_odds=0, **known) for m in ranges_m],
            [],
            Look(time_s, 30),
        )
        tracker.advance(time_s, is_watching=True)
        return tracks

    see(30, 2)
    see(40, 2, 4, 6)
    tracker.retract(see(41, 6))
    assert sorted(mover.range_m for mover in tracker.movers()) == [2, 6]


def test_jitter_that_turns_the_echoes_more_than_the_direct_wave_is_no_rocking():
    rng, still = np.random.default_rng(0), np.repeat([3000, 0, 100], [1, 5, 48])
    turns = np.outer(rng.normal(0, 0.05, 300), np.append(1, rng.uniform(1.1, 1.4, 53)))
    cells = (still * np.exp(1j * turns)).astype("F") + noise(54)
    assert find_rocking(cells, 17.0, 0.18, False, RockingRules(white_share=(9, 9))) is None


def test_the_direct_waves_own_noise_is_no_rocking():
    def rocks(loudness, jitter_rad, rules):
        still = np.repeat([3000, 0, 1400], [1, 5, 48])
        cells = (still + noise(54) * np.repeat([loudness, 1], [1, 53])).astype("F")
        jitter = np.random.default_rng(0).normal(0, jitter_rad, 300)
        cells *= np.exp(1j * np.outer(jitter, np.linspace(1, 1.5, 54)))
        return find_rocking(cells, 17.0, 0.18, False, rules) is not None

    cases = [(loudness, rad) for loudness in (3, 10, 30) for rad in (0.003, 0.01, 0.05)]
    assert any(rocks(*case, RockingRules(white_share=(9, 9))) for case in cases)
    assert not any(rocks(*case, RockingRules()) for case in cases)


def test_a_loop_is_no_arc_though_a_wide_swing_on_the_same_circle_is():
    def arc(phase):
        cells = np.tile(100 * np.exp(1j * phase)[:, None], 5).astype("F")
        return arc_of(Echo(cells, 2, np.zeros(600, bool), 1.0, 10.0), 17.0, ArcRules())

    turn = 1.5 * np.arange(600) / 10
    assert arc(turn) is None
    assert np.ptp(arc(np.sin(turn)).phase) == pytest.approx(2, rel=0.01)


def test_two_people_who_make_one_source_while_in_step_keep_their_ranges():
    profile = PROFILES["x4"]
    gate = Gate(profile, DetectorSettings(), profile.ranges_m)
    tracker = Tracker(profile, gate, TrackingRules())

    def see(time_s, *places):
        known = {"time_s": time_s, "moved_s": time_s, "window_s": 60, "hertz": 0.3, "snr_db": 30}
        seen = [Sighting(range_m=m, cell=cell, log_odds=9, **known) for m, cell in places]
        tracker.see(seen, [], Look(time_s, 60))
        tracker.advance(time_s, is_watching=True)
        return sorted(one.person.range_m for one in tracker.observe().followed)

    assert see(60, (5, 100), (2, 40)) == [2, 5]
    # The farther one's first arrival now seems to be at the nearer one, who is left as a remainder.
    assert all(see(time_s, (2, 100), (2, 40)) == [2, 5] for time_s in range(62, 100, 2))


def test_what_is_left_of_a_large_drift_is_no_rocking():
    still, drift = np.repeat([9000, 0, 3000], [1, 5, 48]), 0.2 * np.sin(0.03 * np.arange(300))
    bends = np.append(0, np.random.default_rng(0).uniform(0.1, 0.3, 53))
    cells = (still * np.exp(1j * (drift[:, None] + np.outer(drift**2, bends)))).astype("F")
    assert find_rocking(cells + noise(54), 17.0, 0.18, False, RockingRules()) is None
    rocked = cells * np.exp(1j * np.outer(np.sin(0.3 * np.arange(300)), bends)).astype("F")
    assert find_rocking(rocked + noise(54), 17.0, 0.18, False, RockingRules()) is not None


def test_a_person_whose_multipath_turns_every_echo_is_no_rocking():
    still, breath = np.repeat([9000, 0, 3000], [1, 5, 48]), 0.003 * np.sin(0.25 * np.arange(300))
    cells = still * np.exp(1j * np.outer(breath, np.repeat([0, 1, 15, 1], [1, 20, 8, 25])))
    cells = cells.astype("F") + noise(54)
    assert find_rocking(cells, 17.0, 0.18, False, RockingRules(most_share=99)) is not None
    assert find_rocking(cells, 17.0, 0.18, False, RockingRules()) is None
