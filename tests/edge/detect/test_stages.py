"""The default method's stages, each against known truth."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import fft

from edge.detect.auto import breathing
from edge.detect.auto.body import BodyRules, chest_cosines
from edge.detect.auto.cfar import CfarRules, energy_test
from edge.detect.auto.rocking import RockingRules, cancel_rocking, find_rocking
from edge.detect.auto.waveform import RATE_HZ, Waveform, WaveformRules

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
    found = fft.idct(chest_cosines(cells, RATE_HZ, 20, BodyRules()))
    assert abs(np.corrcoef(cells[-160:].T, chest[-160:])[-1, :3]).max() < 0.4
    assert abs(np.corrcoef(found, chest[-160:])[0, 1]) > 0.9


@given(st.integers(0, 2**32 - 1), st.floats(7.7, 300), st.sampled_from([0, 1e-6, 1, 1e6]))
def test_any_waveform_gets_finite_odds_whatever_its_sign(seed, seconds, scale):
    terms = scale * np.random.default_rng(seed).standard_cauchy(int(2 * seconds))
    odds = [
        breathing.log_odds(Waveform.of_cosines(sign * terms, seconds, WaveformRules()).trimmed())
        for sign in (1, -1)
    ]
    assert np.isfinite(odds[0]) and odds[0] == pytest.approx(odds[1])


@pytest.mark.parametrize("name", ["single", "combined"])
def test_the_script_refits_the_model_that_is_shipped(name, tmp_path):
    script, output = Path(__file__).parents[3] / "scripts/fit_breathing.py", tmp_path / "m.json"
    line = [sys.executable, script, name, "--examples", "1500", "--output", output]
    printed = subprocess.run(line, check=True, capture_output=True, text=True, timeout=300).stdout
    chests, others = (float(word.strip(",")) for word in printed.splitlines()[1].split()[2::2])
    assert chests > 1.5 * others
    assert json.loads(output.read_text())["names"] == breathing.shipped_model(name).names


def test_what_faint_rocking_leaves_of_its_rhythm_is_allowed_for():
    rng, rules = np.random.default_rng(0), RockingRules()
    still = np.repeat([3000, 0, 100, 90], [1, 5, 48, 200])  # the last are too faint to be followed
    rhythm = np.sin(2 * np.pi * 0.6 * TIME_S)
    turns = 0.004 * np.outer(rhythm, np.arange(len(still)) > 0)
    cells = (still * np.exp(1j * turns)).astype("F")
    cells += rng.standard_normal((len(cells), 2 * len(still)), np.float32).view("F")
    rocking, moved = find_rocking(cells, 17.0, rules), cells - cells.mean(axis=0)
    allowed = cancel_rocking(moved, rocking, rules)[54:].mean()
    left = abs((rhythm @ moved[:, 54:]).mean()) ** 2 / (rhythm @ rhythm) / len(rhythm)
    assert 0.5 * allowed < left < 2 * allowed
