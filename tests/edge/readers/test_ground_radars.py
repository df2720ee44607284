"""Ground radars that were left at rest: GSSI's .dzt, and Sensors & Software's .dt1."""

import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from edge import InputError, RadarProfile
from edge.readers.source import Hints
from hw.mock import Breather, Scene, Simulator
from tests.files import damaged, found, peak_bytes, read, survives

WINDOW_NS, SAMPLES = 50.0, 256
STEP_M = 0.149896 * WINDOW_NS / SAMPLES
RADAR = RadarProfile(
    frame_rate_hz=16, samples=SAMPLES, range_step_m=STEP_M, carrier_hz=400e6, bandwidth_hz=400e6
)
SCENE = Scene(radar=RADAR, seconds=30, people=(Breather(range_m=3.2, breaths_per_min=17),))
TRACES = (4 * Simulator(SCENE).record().frames).round()
HD = "1234\r\nTIMEZERO AT POINT = 10.0 \r\nTOTAL TIME WINDOW  = 50.0\r\nNOMINAL FREQUENCY = 400.00"


def dzt(traces, bits=16, start=1024, channels=1, antenna=b"400MHz"):
    head = bytearray(1024)
    struct.pack_into("<4h", head, 0, 0xFF, start, SAMPLES, bits)
    for at, layout, value in (
        (10, "<f", 16),
        (26, "<f", WINDOW_NS),
        (52, "<h", channels),
        (98, "14s", antenna),
    ):
        struct.pack_into(layout, head, at, value)
    words = (traces + 32_768).astype("<u2") if bits == 16 else traces.astype("<i4")
    words[:, :2] = np.arange(len(words))[:, None]
    scans = np.stack([words * 0] * (channels - 1) + [words], axis=1)
    return (
        bytes(head * channels).ljust(1024 * start if start < 1024 else 0, b"\0") + scans.tobytes()
    )


def dt1(traces, time_s, window_ns=0):
    records = np.zeros(len(traces), [("head", "<f4", 32), ("trace", "<i2", SAMPLES)])
    records["head"][:, [2, 5, 6]], records["trace"] = (SAMPLES, 2, window_ns), traces
    records["head"][:, 0], records["head"][:, 23] = 1 + np.arange(len(traces)), time_s
    return records.tobytes()


@pytest.mark.parametrize("antenna", [b"400MHz", b"50400S", b"3200MLF"])
def test_a_gssi_radar_shows_its_person_whether_or_not_it_names_its_band(antenna, tmp_path):
    (tmp_path / "a").write_bytes(dzt(TRACES, antenna=antenna))
    assert found(tmp_path / "a") == pytest.approx((3.2, 17), rel=0.05)


@pytest.mark.parametrize(
    ("antenna", "carrier_hz", "is_mended"),
    [
        (b"50400S", 400e6, False),
        (b"D50300", 300e6, False),
        (b"3207AP", 400e6, True),
        (b"1.6GHz", 400e6, True),
    ],
)
def test_an_antennas_band_is_used_unless_the_traces_show_another(
    antenna, carrier_hz, is_mended, tmp_path
):
    (tmp_path / "a").write_bytes(dzt(TRACES, antenna=antenna))
    recording = read(tmp_path / "a", Hints())[0]
    assert recording.profile.carrier_hz == pytest.approx(carrier_hz, rel=0.1 * is_mended)
    assert ("its echoes lie near" in str(recording.notes)) == is_mended
    assert found(tmp_path / "a") == pytest.approx((3.2, 17), rel=0.05)


def test_a_receivers_slow_recovery_is_not_taken_for_its_band(tmp_path):
    recovery = 2 * np.abs(TRACES).max() * np.exp(-np.arange(SAMPLES) / 60)
    (tmp_path / "a").write_bytes(dzt(TRACES + recovery, bits=32))
    assert read(tmp_path / "a", Hints())[0].profile.carrier_hz == 400e6


@pytest.mark.parametrize(
    ("settings", "columns"), [({}, ()), ({"bits": 32, "start": 128}, ()), ({"channels": 2}, ("2",))]
)
def test_each_kind_of_dzt_gives_its_traces_without_their_marks(settings, columns, tmp_path):
    (tmp_path / "a").write_bytes(dzt(TRACES, **settings)[:-9])
    recording, block = read(tmp_path / "a", Hints(columns=columns))
    assert_allclose(block.frames, TRACES[:-1, [2, 2, *range(2, SAMPLES)]])
    assert "cut off" in recording.notes[0]


@pytest.mark.parametrize("name", ["LINE00.DT1", "LINE00.hd"])
@pytest.mark.parametrize(
    "clock", [lambda s: 86_390 + s, lambda s: 40_000 + s // 1], ids=["midnight", "coarse"]
)
def test_an_ekko_radar_shows_its_person_from_its_time_zero(name, clock, tmp_path):
    (tmp_path / "LINE00.DT1").write_bytes(dt1(TRACES, clock(np.arange(len(TRACES)) / 16) % 86_400))
    (tmp_path / "LINE00.hd").write_text(HD)
    assert found(tmp_path / name) == pytest.approx((3.2 - 10 * STEP_M, 17), rel=0.05)


def test_an_ekko_file_names_what_it_lacks(tmp_path):
    (file := tmp_path / "a.dt1").write_bytes(dt1(TRACES, 7 * np.arange(len(TRACES))))
    with pytest.raises(InputError, match=r"keep a\.hd beside it, or give --range-step"):
        read(file, Hints())
    (tmp_path / "a.HD").write_text(HD)
    with pytest.raises(InputError, match=r"0\.14 frames/s, and breathing needs 2"):
        read(file, Hints())
    file.write_bytes(dt1(TRACES, 0))
    with pytest.raises(InputError, match="give --frame-rate"):
        read(file, Hints())


@pytest.mark.parametrize(
    ("line", "window_ns", "is_foreign"),
    [
        ("NUMBER OF PTS/TRC = 1500", 50, True),
        ("NUMBER OF TRACES = 100", 80, True),
        ("NUMBER OF TRACES = 100", 50, False),
        ("NUMBER OF TRACES = 9000", 80, False),
    ],
)
def test_the_hd_of_another_recording_is_not_used(line, window_ns, is_foreign, tmp_path):
    (file := tmp_path / "a.dt1").write_bytes(dt1(TRACES, np.arange(len(TRACES)) / 16, window_ns))
    (tmp_path / "a.hd").write_text(f"{HD}\n{line}")
    if not is_foreign:
        assert f"and it holds {len(TRACES)}" in read(file, Hints())[0].notes[0]
        return
    with pytest.raises(InputError, match=r"a\.hd is of another recording"):
        read(file, Hints())
    assert found(file, Hints(facts={"range_step_m": STEP_M})) == pytest.approx((3.2, 17), rel=0.05)


def test_large_ones_are_streamed(tmp_path):
    traces = np.tile(TRACES, (150, 1))
    (tmp_path / "a").write_bytes(dzt(traces))
    (tmp_path / "b").write_bytes(dt1(traces, np.arange(len(traces)) / 16))
    for path in (tmp_path / "a", tmp_path / "b"):
        assert peak_bytes(path, Hints(facts={"range_step_m": STEP_M})) < path.stat().st_size / 3


@pytest.mark.parametrize(
    "content", [dzt(TRACES[:9]), dt1(TRACES[:9], np.arange(9) / 9)], ids=["dzt", "dt1"]
)
@given(data=st.data())
def test_any_damage_gives_frames_or_a_named_error(content, tmp_path_factory, data):
    survives(damaged(content, data, tmp_path_factory, 110), Hints(facts={"range_step_m": STEP_M}))
