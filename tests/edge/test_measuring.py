"""`load` and `measure`: series, waveforms, breaths and pauses against the simulator's truth."""

import re
import runpy
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

import edge
import lifesign
from edge.detect.view import Trace
from edge.dsp.filters import butterworth, low_pass_delay_s
from edge.measuring.pauses import pauses_of
from edge.measuring.stitching import stitched
from edge.readers.keywords import FLAGS, with_keywords
from hw import PROFILES
from hw.mock import Breather, Receiver, Scene, Simulator, Walker
from tests.helpers import ONE_PERSON, SMALL, save

X4 = PROFILES["x4"]
STEADY = Breather(range_m=2.5, snr_db=45, depth_m=0.003)
TIME_S = np.arange(600) / 20
CHEST = np.exp(1j * np.sin(2 * np.pi * 0.3 * TIME_S))


def measured(*people, radar=X4, seconds=150, **rest):
    simulator = Simulator(Scene(radar=radar, seconds=seconds, people=people, **rest))
    time_s, frames = simulator.record()
    return lifesign.measure(frames, time_s, simulator.profile), simulator.chests


def true_mm(chest, time_s):
    moved_mm = 1e3 * chest.displacement_m(time_s)
    return moved_mm - moved_mm.mean()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("radar", "is_mm"), [(X4, True), (SMALL, False)], ids=["x4", "400 MHz"])
def test_the_waveform_is_the_chests_over_the_whole_recording(radar, is_mm, seed):
    result, (chest,) = measured(replace(STEADY, pattern="natural"), radar=radar, seed=seed)
    (waveform,) = result.waveforms.values()
    assert waveform.time_s[0] < 1 and waveform.time_s[-1] > 146 and waveform.is_mm == is_mm
    assert_allclose(np.diff(waveform.time_s), 1 / 8)
    truth = true_mm(chest, waveform.time_s)
    assert abs(np.corrcoef(waveform.motion, truth)[0, 1]) > 0.93
    assert waveform.motion.std() == pytest.approx(truth.std() if is_mm else 1, rel=0.1)


@pytest.mark.parametrize("per_min", [6, 15, 40, 70])
def test_each_breath_has_its_time(per_min):
    result, (chest,) = measured(replace(STEADY, breaths_per_min=per_min, heart_m=0), seconds=90)
    waveform, time_s = result.waveforms[1], np.arange(0, 90, 0.01)
    truth = true_mm(chest, time_s)
    sign = np.sign(np.interp(waveform.time_s, time_s, truth) @ waveform.motion)
    peaks_s = time_s[signal.find_peaks(sign * truth, prominence=truth.std())[0]]
    assert len(waveform.breaths_s) == pytest.approx(len(peaks_s), abs=2 + per_min / 20)
    errors_s = np.abs(waveform.breaths_s[1:-1, None] - peaks_s).min(axis=1)
    assert np.median(errors_s) < 0.1 + 0.02 * 60 / per_min and not len(waveform.pauses_s)


@pytest.mark.parametrize("radar", [X4, SMALL], ids=["x4", "400 MHz"])
def test_a_rising_rate_a_held_breath_and_a_stop_all_show(radar):
    rising = replace(STEADY, breaths_per_min=12, final_breaths_per_min=24, ramp_s=170)
    stops = Breather(range_m=6, snr_db=38, breaths_per_min=30, stops_s=100)
    result, _ = measured(replace(rising, holds=((70, 20),)), stops, radar=radar, seconds=220)
    near, far = sorted(result.series, key=lambda one: result.series[one].range_m[0])
    series = result.series[near]
    assert_allclose(np.diff(series.time_s), 1)
    assert_allclose(series.range_m, 2.5, atol=0.15)
    assert np.interp([30, 215], series.time_s, series.breaths_per_min) == pytest.approx(
        [13, 24], abs=2
    )
    assert {*series.status} == {"breathing", "paused"}
    assert_array_equal(np.isnan(series.breaths_per_min), series.status == "paused")
    assert_allclose(result.waveforms[near].pauses_s, [[70, 91]], atol=2.5)
    assert_allclose(result.waveforms[far].pauses_s, [[100, 220]], atol=2.5)
    assert result.series[far].status[-1] == "stopped" and result.waveforms[far].breaths_s[-1] < 102


@pytest.mark.parametrize(
    "trouble",
    [
        {"receiver": Receiver(outages=((60, 7),))},
        {"receiver": Receiver(outages=((60, 25),))},
        {"receiver": Receiver(noisy=((60, 19),))},
        {"walkers": (Walker(from_m=1, to_m=8, start_s=61.5, seconds=8, amplitude=150),)},
    ],
    ids=["gap", "restart", "noise", "passer-by"],
)
def test_what_was_not_seen_is_neither_a_waveform_nor_a_pause(trouble):
    result, _ = measured(STEADY, radar=SMALL, seconds=130, **trouble)
    waveform, series = result.waveforms[1], result.series[1]
    is_seen = np.isfinite(waveform.motion)
    assert np.abs(waveform.time_s[is_seen] - 63.3).min() > 0.3 and is_seen.mean() > 0.8
    assert not len(waveform.pauses_s) and np.abs(waveform.motion[is_seen]).max() < 4
    assert series.status[series.time_s == 65] == ("breathing" if "walkers" in trouble else "unseen")
    assert {*series.status} <= {"breathing", "unseen"} and series.status[-1] == "breathing"


@pytest.mark.parametrize("radar", [X4, SMALL], ids=["x4", "400 MHz"])
def test_the_time_before_someone_arrives_is_no_pause(radar):
    waveform = measured(replace(STEADY, arrives_s=40), radar=radar, seconds=110)[0].waveforms[1]
    assert not len(waveform.pauses_s) and waveform.breaths_s[0] > 38


def test_breaths_that_are_lost_in_the_noise_are_not_counted():
    waveform = measured(replace(STEADY, snr_db=19), radar=SMALL)[0].waveforms[1]
    assert len(waveform.motion) > 1000 and not len(waveform.breaths_s)


def test_a_papers_method_gives_series_and_no_waveforms():
    time_s, frames = Simulator(ONE_PERSON).record()
    result = lifesign.measure(frames, time_s, X4, settings=lifesign.DetectorSettings(method="vmd"))
    assert not result.waveforms and result.series[1].breaths_per_min[-1] == pytest.approx(18, abs=2)


def test_windows_of_any_sign_scale_and_trend_are_joined():
    rng, time_s = np.random.default_rng(0), np.arange(1, 2401) / 8
    truth = np.abs(np.sin(0.8 * time_s)) ** 3 * (1 + 0.5 * np.sin(0.03 * time_s))
    traces = [
        Trace(
            rng.choice([-1, 1])
            * rng.lognormal()
            * (truth[end - 480 : end] + rng.normal() * np.linspace(0, 1, 480)),
            8,
            end / 8,
            False,
        )
        for end in range(480, 2401, 40)
    ]
    (stretch,) = stitched(traces, is_mm=False)
    assert_allclose(stretch.time_s, time_s)
    assert np.corrcoef(stretch.motion, truth)[0, 1] > 0.93


def test_a_long_window_joins_the_short_ones_that_it_spans_and_a_gap_is_marked():
    def window(start_s, end_s):
        return Trace(np.sin(np.arange(8 * start_s, 8 * end_s + 1) / 5), 8, end_s, False)

    spans_s = (0, 60), (150, 210), (10, 310), (400, 460)
    first, second = stitched([window(*span_s) for span_s in spans_s], is_mm=False)
    assert first.time_s[[0, -2]].tolist() == [0, 310] and second.time_s[0] == 400
    assert np.flatnonzero(np.isnan(first.motion)).tolist() == [len(first.motion) - 1]


SPANS = st.lists(st.integers(0, 300), unique=True, max_size=8).map(
    lambda ends: np.reshape(sorted(ends)[: len(ends) // 2 * 2], (-1, 2)).astype(float)
)


@given(st.lists(st.integers(0, 300), unique=True).map(sorted), SPANS, SPANS)
def test_pauses_are_in_order_and_follow_a_breath(breaths_s, still_s, reported_s):
    pauses_s = pauses_of(np.array(breaths_s, float), still_s, reported_s, 8)
    assert (np.diff(pauses_s.ravel()) > 0).all() and (pauses_s > min(breaths_s, default=-1)).all()


def test_the_filters_delay_is_its_group_delay():
    system = signal.sos2tf(butterworth(8, 3, 17, "low").astype(float))
    delay_s = signal.group_delay(system, [0.1], fs=17)[1][0] / 17
    assert low_pass_delay_s(8, 3, 17) == pytest.approx(delay_s, rel=0.01)


def test_lifesign_offers_the_names_of_edge_and_imports_numpy_only_when_asked():
    assert lifesign.__all__ == edge.__all__
    assert all(getattr(lifesign, name) is getattr(edge, name) for name in edge.__all__)
    assert all(callable(getattr(lifesign, name)) for name in lifesign.__all__)
    line = "import sys, lifesign; sys.exit('numpy' in sys.modules or not lifesign.__version__)"
    assert subprocess.run([sys.executable, "-c", line], check=False).returncode == 0


def test_load_gives_what_the_command_analyses(tmp_path):
    frames, time_s, profile = loaded = lifesign.load(file := save(tmp_path / "a.npz"))
    assert frames.shape == (len(time_s), profile.samples) and time_s[0] == 0
    assert lifesign.measure(*loaded).summary == lifesign.analyze_file(file)


@pytest.fixture
def table(tmp_path):
    rows = (f"{z.real:.4f};{k % 7};{z.imag:.4f}".replace(".", ",") for k, z in enumerate(CHEST))
    (file := tmp_path / "a.csv").write_text("\n".join(["left;other;right", *rows]))
    return file


@pytest.mark.parametrize("columns", [["left", "right"], "left, right", (1, 3)])
def test_load_takes_the_readers_options_as_keywords(table, columns):
    with pytest.warns(UserWarning, match="I from 'left'; Q from 'right'"):
        loaded = lifesign.load(table, columns=columns, frame_rate_hz=20, carrier_hz=24e9)
    assert_allclose(loaded.frames[:, 0], CHEST, atol=1e-4)
    assert_allclose(loaded.time_s, TIME_S)
    assert loaded.profile.carrier_hz == 24e9


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({}, "give columns with one name"),
        ({"columns": "1,3"}, "give frame_rate_hz, or profile"),
        ({"columns": "1,2,3", "samples": "iq"}, 'leave out samples="iq"'),
        ({"frame_rate_hz": "fast"}, "frame_rate_hz must be a number, not 'fast'"),
        ({"antenna_spacing_m": -1}, "antenna_spacing_m must be a number from 0 to 10"),
        ({"profile": "x5"}, "profile must be one of 'rescue'"),
        ({"chirp": 3}, "chirp must be the path"),
        ({"variable": 3}, "variable must be a name"),
    ],
)
def test_errors_name_keywords_and_no_flags(table, keywords, words):
    with pytest.raises(lifesign.InputError, match=words) as caught:
        lifesign.load(table, **keywords)
    assert "--" not in str(caught.value)


def test_so_do_those_of_the_other_functions(table):
    with pytest.raises(lifesign.InputError, match=r"give frame_rate_hz$"):
        lifesign.analyze(CHEST)
    with pytest.raises(lifesign.InputError, match=r"give columns .*keywords of load"):
        lifesign.analyze_file(table)
    with pytest.raises(lifesign.InputError, match="profile must be a RadarProfile"):
        lifesign.measure(CHEST, TIME_S, "x4")


def test_every_flag_in_a_readers_message_has_a_keyword():
    sources = "".join(
        path.read_text() for path in Path(edge.__file__).parent.glob("readers/**/*.py")
    )
    assert "--frame-rate" in sources and "--" not in with_keywords(sources).replace("(--[", "")
    assert {*lifesign.load.__kwdefaults__} == {*FLAGS}


def test_the_example_prints_a_rising_rate_and_a_pause(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(Path(__file__).parents[2] / "examples" / "breathing.py"))
    printed = [int(word) for word in re.findall(r"\d+", capsys.readouterr().out)]
    assert printed == pytest.approx([1, 12, 24, 4, 60, 75], abs=1.1) and printed[3] == 4
