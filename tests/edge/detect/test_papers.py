"""The five papers' methods."""

from dataclasses import replace

import numpy as np
import pytest

from edge import Detector, DetectorSettings, InputError
from edge.cli import main
from edge.detect.papers import tff
from edge.dsp import timefreq
from edge.dsp.enhance import advance_normalise
from edge.study import tian
from hw import PROFILES
from hw.mock import Breather, Scene
from tests.helpers import SMALL, find, json_lines, save, states, watch

PAPERS = ["rnmf", "kurtosis", "ksd", "vmd", "tff"]

PERSON = Breather(range_m=5, breaths_per_min=17, snr_db=48)

SCENE = Scene(radar=SMALL, seconds=33, people=(PERSON,))


@pytest.mark.parametrize("method", PAPERS)
def test_each_method_finds_the_person_and_honours_the_gate(method):
    operator = replace(PERSON, range_m=1.5, breaths_per_min=11, snr_db=52)
    for scene, gate in (
        (SCENE, {}),
        (replace(SCENE, people=(operator, PERSON)), {"min_range_m": 3.5}),
    ):
        (person,) = find(scene, method=method, **gate).people
        assert person.range_m == pytest.approx(5, abs=0.2)
        assert person.breaths_per_min == pytest.approx(17, abs=1.5)


@pytest.mark.parametrize("method", ["rnmf", "ksd", "vmd", "tff"])
def test_an_empty_scene_ends_clear(method):
    assert states(watch(replace(SCENE, people=()), method=method), 31) == {"clear"}


@pytest.mark.parametrize(
    ("method", "profile", "words"),
    [
        ("rnmf", PROFILES["x4"], "RF frames, not baseband"),
        ("kurtosis", PROFILES["cw-220ghz"], "not a single channel"),
        ("ksd", replace(SMALL, samples=9), "at least 32 samples"),
        ("tff", replace(SMALL, frame_rate_hz=2), "at least 6 frames/s"),
    ],
)
def test_a_method_says_what_it_cannot_use(method, profile, words):
    with pytest.raises(InputError, match=words):
        Detector(profile, DetectorSettings(method=method))


def test_a_method_is_chosen_by_option_or_configuration(tmp_path, capfd):
    file = str(save(tmp_path / "a.npz", replace(SCENE, seconds=20)))
    (tmp_path / "c.toml").write_text('[detector]\nmethod = "ksd"')
    main(["analyze", file, "--json", "--method", "ksd"])
    main(["run", "--replay", file, "--json", "--fast", "--config", str(tmp_path / "c.toml")])
    summary, *live = json_lines(capfd.readouterr().out)
    assert summary["first_detection_s"] == next(r["time_s"] for r in live if r["people"]) == 15


def test_vmd_counts_people_at_one_range_but_not_their_harmonics():
    one = Breather(range_m=2, breaths_per_min=12, depth_m=0.005, snr_db=45)
    scene = Scene(radar="x4", seconds=55, people=(one,))
    assert len(find(scene, method="vmd").people) == 1
    two = replace(
        scene, people=(replace(one, depth_m=0.002), replace(one, breaths_per_min=20, depth_m=0.002))
    )
    assert sorted(p.breaths_per_min for p in find(two, method="vmd").people) == pytest.approx(
        [12, 20], abs=1
    )


def test_tff_gives_both_rates_at_220_ghz():
    person = replace(PERSON, heart_m=0.0005, heart_bpm=80, snr_db=50)
    (found,) = find(Scene(radar="cw-220ghz", seconds=22, people=(person,)), method="tff").people
    assert (found.breaths_per_min, found.heart_bpm) == pytest.approx((17, 80), abs=2)


@pytest.mark.parametrize("distribution", [v[0] for v in tian.VARIANTS.values()][:4])
def test_each_distribution_follows_a_chirp(distribution):
    frequency, grid = np.linspace(-0.1, 0.15, 600), timefreq.Grid(bins=128, hop=2, lags=24)
    plane = distribution(np.exp(2j * np.pi * np.cumsum(frequency)), grid)
    np.testing.assert_allclose(
        grid.frequencies()[tff.viterbi_ridge(plane)][40:-40], frequency[::2][40:-40], atol=0.005
    )


def test_masking_separates_two_components():
    time_s = np.arange(2048) / 512
    parts = [2 * np.exp(2j * np.pi * (30 + 2 * time_s) * time_s), np.exp(-2j * np.pi * 40 * time_s)]
    for part, found in zip(parts, tff.components(sum(parts), 512), strict=True):
        assert abs(np.corrcoef(part, found)[0, 1]) > 0.98


def test_advance_normalisation_divides_by_the_next_maximum():
    frames = np.array([[1, -8, 2, 4, 1, 2, 1]], np.float32)
    np.testing.assert_allclose(
        advance_normalise(frames, tail=1), [[1 / 8, -1, 0.5, 1, 0.5, 1, 0.5]]
    )
