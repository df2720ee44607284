"""Tables as loggers, monitors and spreadsheets write them, and their right values."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import io

from edge import InputError
from edge.readers.source import Hints
from hw import PROFILES
from tests.files import GIVEN, damaged, read, survives

RNG = np.random.default_rng(1)
TIME_S = np.delete(np.arange(130), [7, 8, 30, 31, 32, 90]) / 20  # some frames are lost
A, B = RNG.integers(900, 1100, (2, len(TIME_S)))
START = datetime(2026, 3, 1, 23, 59, 57, tzinfo=UTC)
RATE = Hints(facts={"frame_rate_hz": 20})


def table(head, form):
    rows = (
        form.format(k=k, s=s, ms=round(1e3 * s), a=a, b=b, d=START + timedelta(seconds=s))
        for k, (s, a, b) in enumerate(zip(TIME_S.tolist(), A.tolist(), B.tolist(), strict=True))
    )
    return head + "\n" * bool(head) + "".join(f"{row}\n" for row in rows)


def clocked(head, clock):
    return f"{head},v\n" + "".join(f"{t!r},{a}\n" for t, a in zip(clock.tolist(), A, strict=True))


ONE_CHANNEL = {
    "pandas index": table(",time_s,v", "{k},{s},{a}"),
    "iso": table("time,v", "{d:%Y-%m-%dT%H:%M:%S.%f}Z,{a}"),
    "offset, no heads": table("", "{d},{a}"),
    "american": table("When\tv", "{d:%m/%d/%Y %I:%M:%S.%f %p}\t{a}"),
    "date and time": table("date time v", "{d:%d.%m.%Y %H:%M:%S.%f} {a}"),
    "minutes and seconds": table("t;v", "{d:%M:%S.%f};{a}"),
    "minutes": clocked("time (min)", TIME_S / 60),
    "minutes, spaced": clocked("time (min)", TIME_S / 60).replace(",", " "),
    "millis": table("millis,v", "{ms},{a}"),
    "micros that wrap": clocked("micros", (2**32 - 10**6 + (TIME_S * 1e6).round()) % 2**32),
    "camel case": clocked("elapsedNs", TIME_S * 1e9),
    "epoch": clocked("timestamp", 1.77e9 + TIME_S),
    "epoch ms": clocked("timestamp", 1.77e12 + 1e3 * TIME_S),
    "spreadsheet days": clocked("time", 46_000.5 + TIME_S / 86_400),
    "no unit, no heads": table("", "{ms},{a}"),
    "clock last": table("v,t", "{a},{s}"),
    "comment heads": table("# time_ms v", "{ms} {a}"),
    "units row": table("Time,v\nms,V", "{ms},{a}"),
    "dashes for no unit": table(",time,v\n-,s,-", "{k},{s},{a}"),
    "blanks for no unit": table("n,time,v\n,[ms],", "{k},{ms},{a}"),
    "n/a for no unit": table("n;time;v\nn/a;s;n/a", "{k};{s};{a}"),
    "metadata": table("Model,X1\nRecord Length,124\nTIME,CH1", "{s},{a}"),
    "constant": table("t,id,v", "{s},7,{a}"),
    "thousands": table("t,v", '{s},"{a:,}"'),
    "thousands alone": table("t\tv", "{ms}\t{a:,}"),
    "german thousands": table("t;v", "{s};{a:_}").replace(".", ",").replace("_", "."),
    "arrival and device": table("", "{d:%H:%M:%S} -> millis:{ms},v:{a}"),
}
I_AND_Q = {
    "monitor": table("", "{d:%H:%M:%S.%f} -> {a},{b}"),
    "monitor and plotter": table("", "{d:%H:%M:%S.%f} -> I: {a} Q: {b}"),
    "q first": table("t,Q (V),I (V),temperature", "{s},{b},{a},{k}.{b}"),
    "scope": table("x-axis,1,2\nsecond,Volt,Volt", "{s:E},{a:+E},{b:+E}"),
    "scope's settings": table(
        "Model,X\nProbe Attenuation,10,1\nVertical Units,V,V\nVertical Scale,1,0.5\nTIME,I,Q",
        "{s:e},{a},{b}",
    ),
    "curves": table("[I]_x,[I]_y,[Q]_x,[Q]_y", "{s},{a},{s},{b}"),
}
TABLES = ONE_CHANNEL | I_AND_Q


def read_text(folder, text, hints=Hints()):
    (folder / "a").write_text(text)
    return read(folder / "a", hints)


@pytest.mark.parametrize("hints", [Hints(), RATE, Hints(facts={"frame_rate_hz": 31})], ids=range(3))
@pytest.mark.parametrize("name", TABLES)
def test_the_clock_and_the_signal_are_found(name, hints, tmp_path):
    recording, block = read_text(tmp_path, TABLES[name], hints)
    assert_allclose(block.time_s, TIME_S, atol=1e-5)
    assert_array_equal(block.frames[:, 0], A + 1j * B if name in I_AND_Q else A)
    assert recording.profile.frame_rate_hz == pytest.approx(20, rel=1e-3)
    assert recording.notes[0].startswith("read time from")
    is_told = any("--frame-rate 31" in note for note in recording.notes)
    assert is_told == (hints.facts.get("frame_rate_hz") == 31)


def test_counters_keep_their_gaps_and_coarse_clocks_are_spread(tmp_path):
    counted = read_text(tmp_path, clocked("frame", (20 * TIME_S).round()), RATE)[1]
    assert_allclose(counted.time_s, TIME_S)
    even_s = np.arange(len(A)) / 20
    seconds = 57 + (even_s + 0.3 + 1e-9) // 1
    for clock in (seconds, 120_000 + seconds // 60 * 100 + seconds % 60):
        assert_allclose(read_text(tmp_path, clocked("time", clock))[1].time_s, even_s, atol=1e-9)
    scope = table("X,CH1,Start,Increment,\nSequence,Volt,-3,5e-2", "{k},{a},")
    assert_allclose(read_text(tmp_path, scope)[1].time_s, even_s)
    plotter = read_text(tmp_path, table("", "I:{a},Q:{b}"), RATE)
    assert_array_equal(plotter[1].frames[:, 0], A + 1j * B)
    assert "--carrier" in plotter[0].notes[-1]


CURVES = table("t,heart,breathing", "{s},{b},{a}")


@pytest.mark.parametrize(
    ("text", "words", "mend", "frames"),
    [
        (CURVES, "--columns.*t, heart, breathing", {"columns": ("Breathing",)}, A),
        (CURVES, "--columns", {"columns": ("3", "2")}, A + 1j * B),
        (CURVES, "--columns", {"iq": True}, B + 1j * A),
        (table("v", '"1,{k:03}"'), "--decimal", {"decimal": "point"}, 1000 + np.arange(124)),
    ],
    ids=range(4),
)
def test_what_is_ambiguous_is_refused_with_its_mend(text, words, mend, frames, tmp_path):
    with pytest.raises(InputError, match=words):
        read_text(tmp_path, text, GIVEN)
    assert_array_equal(read_text(tmp_path, text, replace(RATE, **mend))[1].frames[:, 0], frames)


def test_one_column_with_decimal_commas_is_one_channel(tmp_path):
    text = "".join(f"{a / 1000:.4f}\n".replace(".", ",") for a in A)
    assert_allclose(read_text(tmp_path, text, RATE)[1].frames, A[:, None] / 1000)
    with pytest.raises(InputError, match=r"'\(0.5\)' where a number"):
        read_text(tmp_path, "0.1\n0.2\n(0.5)\n" * 9, RATE)


def test_frames_written_one_number_a_line(tmp_path):
    frames = RNG.normal(0, 100, 50) + RNG.normal(0, 1, (30, 50))
    np.savetxt(file := tmp_path / "a", np.c_[[[50, 0.2, 5.1]] * 30, frames].ravel()[:-4])
    recording, block = read(file, RATE)
    assert_array_equal(block.frames, frames[:29])
    assert_allclose(recording.profile.ranges_m[[0, -1]], [0.2, 5.1])
    np.savetxt(file, frames.ravel())
    with pytest.raises(InputError, match="--frame-samples 50"):
        read(file)
    assert_array_equal(read(file, replace(GIVEN, frame_samples=50))[1].frames, frames)
    np.savetxt(file, np.sin(np.arange(2000) * np.pi / 40))  # a metronome repeats too
    assert read(file, RATE)[0].profile.samples == 1


def test_vectors_of_one_length_are_a_table_and_options_are_held_to_every_clock(tmp_path):
    io.savemat(file := tmp_path / "a.mat", {"time_ms": 1e3 * TIME_S, "Q": B, "I": A})
    np.savez(other := tmp_path / "a.npz", frames=A + 1j * B, time_s=TIME_S, carrier_hz=24e9)
    for path in (file, other):
        recording, block = read(path, Hints(facts={"frame_rate_hz": 10, "carrier_hz": 60e9}))
        assert_allclose(block.time_s, TIME_S)
        assert_array_equal(block.frames[:, 0], A + 1j * B)
        assert recording.profile.frame_rate_hz == pytest.approx(20)
        assert "--frame-rate 10" in str(recording.notes)
    assert "--carrier 6e+10 overrides" in str(recording.notes)


@pytest.mark.parametrize(("samples", "kind"), [(436, float), (120, float), (436, complex)])
def test_a_preset_that_does_not_fit_is_refused(samples, kind, tmp_path):
    frames = RNG.normal(0, 100, samples) + RNG.normal(0, 1, (30, samples))
    np.save(tmp_path / "a.npy", frames.astype(kind))
    with pytest.raises(InputError, match=f"hold {samples} "):
        read(tmp_path / "a.npy", Hints(profile=PROFILES["x4"]))


@given(st.sampled_from([*TABLES.values()]), st.data())
def test_any_damage_gives_frames_or_a_named_error(tmp_path_factory, text, data):
    survives(damaged(text.encode(), data, tmp_path_factory, within=80), RATE)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (table("t,I,Q", "{s},{a}-,{b}").replace("-,", ",", 114), "where a number"),
        (table("t,v", "{s},{a}").replace(f",{A[0]}", ",#REF!", 1), "line 2 has '#REF!'"),
        (table("time,v", "{s} s,{a}"), "'time' holds no times"),
    ],
    ids=range(3),
)
def test_no_cell_and_no_clock_is_dropped_in_silence(text, words, tmp_path):
    with pytest.raises(InputError, match=words):
        read_text(tmp_path, text, RATE)


ECHO = (3 + np.cos(3 * TIME_S)) * np.exp(5j * np.sin(2 * TIME_S))
SIZE, PHASE = np.abs(ECHO), np.angle(ECHO)


def columns(head, *values):
    rows = np.column_stack([TIME_S, *values])
    return (
        head + "\n" * bool(head) + "".join(",".join(map(repr, row)) + "\n" for row in rows.tolist())
    )


@pytest.mark.parametrize(
    ("head", "values"),
    [
        ("Time,Ch 3 (Mag),Ch 3 (Pha)", (SIZE, PHASE)),
        ("t,phase_deg,amplitude", (np.degrees(PHASE), SIZE)),
        ("t,Amplitude,Phase", (SIZE, np.degrees(PHASE) % 360)),
        ("t,S (dB),angle", (20 * np.log10(SIZE), PHASE)),
        ("t,power,phase (rad)", (SIZE**2, np.unwrap(PHASE))),
        ("", (SIZE, PHASE)),
        ("t,1,2", (np.degrees(PHASE), SIZE)),
        ("t,I,Q", (ECHO.real, ECHO.imag)),
        ("", (ECHO.real, ECHO.imag)),
    ],
    ids=range(9),
)
def test_magnitude_and_phase_are_not_taken_for_i_and_q(head, values, tmp_path):
    assert_allclose(read_text(tmp_path, columns(head, *values))[1].frames[:, 0], ECHO)


def test_two_columns_that_may_be_either_are_refused_and_a_phase_alone_is_a_circle(tmp_path):
    text = columns("", 100 * SIZE, PHASE / 9)
    with pytest.raises(InputError, match="--samples iq, or --samples polar"):
        read_text(tmp_path, text)
    frames = read_text(tmp_path, text, Hints(is_polar=True))[1].frames[:, 0]
    assert_allclose(frames, 100 * SIZE * np.exp(1j * PHASE / 9))
    assert_allclose(read_text(tmp_path, columns("t,phase", PHASE))[1].frames[:, 0], ECHO / SIZE)


@pytest.mark.parametrize("names", [(), ("radar_I", "radar_Q")])
def test_i_and_q_are_found_beside_a_reference_sensor_of_another_length(names, tmp_path):
    io.savemat(file := tmp_path / "a.mat", {"belt": A[:70], "radar_I": A, "radar_Q": B})
    assert_array_equal(read(file, replace(RATE, columns=names))[1].frames[:, 0], A + 1j * B)
    with pytest.raises(InputError, match="unlike lengths"):
        read(file, replace(RATE, columns=("belt", "radar_I")))


def test_text_in_an_unknown_layout_is_not_blamed_on_one_line(tmp_path):
    text = "".join(f"{a},{b}\n" * 3 + f"{a},{b},{a},{b}\n" for a, b in zip(A, B, strict=True))
    with pytest.raises(InputError, match=r"not one table in a known layout: \d+ of") as caught:
        read_text(tmp_path, text, RATE)
    assert "delete that line" not in str(caught.value)


def test_a_clock_whose_unit_is_in_doubt_by_a_thousand_is_refused(tmp_path):
    text = "time,v\n" + "".join(f"{0.4 * k:.1f},{k * k % 101}\n" for k in range(40_000))
    with pytest.raises(InputError, match=r"4 hours or 16 s: name the unit"):
        read_text(tmp_path, text, Hints(frame_samples=1))
    block = read_text(tmp_path, text.replace("time", "time_ms"), Hints(tone_hz=0))[1]
    assert block.time_s[-1] == pytest.approx(16, abs=0.2)
