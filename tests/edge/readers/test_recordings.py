"""Files in other people's formats, built here from their published layouts."""

import json
import struct
import zlib
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import io

from edge import InputError
from edge.cli import main
from edge.readers.source import Hints
from tests.files import GIVEN, damaged, read, survives
from tests.helpers import json_lines

RNG = np.random.default_rng(0)
RF = (100 * RNG.standard_normal(24) + RNG.standard_normal((40, 24))).round(3)
IQ = RF + 1j * RF[:, ::-1]


def text_of(matrix, separator=",", form=str):
    return "".join(separator.join(map(form, row)) + "\n" for row in np.asarray(matrix).tolist())


def comma(value):
    return str(value).replace(".", ",")


CLEAN = text_of(RF)
HEADS = ",".join(f"bin {k}" for k in range(24)) + "\n"
TEXTS = {
    "clean": CLEAN.encode(),
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": text_of(RF, "\t").encode("utf-16"),
    "crlf and blanks": CLEAN.replace("\n", "\r\n\r\n,,,\r\n").encode(),
    "semicolons": ("sep=;\n" + text_of(RF, ";", comma)).encode(),
    "quoted commas": text_of(RF, ",", lambda v: f'"{comma(v)}"').encode(),
    "spaces": text_of(RF, "   ").encode(),
    "spaces and commas": text_of(RF, " ", comma).encode(),
    "title and heads": ("Messung Süd, 2024\n\n" + HEADS + CLEAN).encode("cp1252"),
    "numbered heads": (text_of([range(24)]) + CLEAN).encode(),
    "trailing separators": CLEAN.replace("\n", ", \n").encode(),
    "ranges as heads": (
        "time," + text_of([range(24)]) + text_of(np.c_[np.arange(40) / 20, RF])
    ).encode(),
    "transposed": text_of(RF.T).encode(),
    "counter": text_of(np.c_[np.arange(40), RF]).encode(),
    "dates": "".join(
        f"2024-05-01 10:00:{k / 20:06.3f},{line}\n" for k, line in enumerate(CLEAN.split())
    ).encode(),
    "cut off": (CLEAN + "1.5,2.5,3").encode(),
}


@pytest.mark.parametrize("name", TEXTS)
def test_text_as_people_save_it(name, tmp_path):
    (tmp_path / "a").write_bytes(TEXTS[name])
    recording, block = read(tmp_path / "a")
    assert_array_equal(block.frames, RF)
    assert_allclose(block.time_s, np.arange(40) / 20)
    assert "range cells from 24 columns" in recording.notes[-1]
    assert (len(recording.notes) > 1) == (name in ("transposed", "cut off"))


@pytest.mark.parametrize(
    ("separator", "form"),
    [(",", "{0.real}{0.imag:+}i"), (" ", "{0}"), ("\t", "{0.real} + {0.imag}i")],
)
def test_complex_text(separator, form, tmp_path):
    (tmp_path / "a").write_text(text_of(IQ, separator, form.format))
    assert_array_equal(read(tmp_path / "a")[1].frames, IQ)


def test_a_single_channel_with_its_own_clock(tmp_path):
    time_s = np.cumsum(RNG.uniform(0.04, 0.06, 40))
    (tmp_path / "a").write_text("time_ms,I,Q\n" + text_of(np.c_[1000 * time_s, RF[:, :2]]))
    recording, block = read(tmp_path / "a", Hints())
    assert recording.profile.kind == "cw"
    assert_allclose(block.time_s, time_s - time_s[0])
    assert_array_equal(block.frames[:, 0], RF[:, 0] + 1j * RF[:, 1])


@pytest.mark.parametrize(
    ("text", "hints", "words"),
    [
        (CLEAN, Hints(), "--frame-rate and --range-step"),
        (text_of(RNG.standard_normal((30, 30))), GIVEN, "--frames-in"),
        (CLEAN + "1,2\n" + CLEAN, GIVEN, "line 41 has 2 values"),
        (CLEAN + "oops" + CLEAN, GIVEN, "line 41 has 'oops"),
        ("#DIV/0!" + CLEAN[CLEAN.index(",") :], GIVEN, "line 1 has '#DIV/0!'"),
        ("Dear reader,\nhello.\n", GIVEN, "no table of numbers"),
    ],
    ids=range(6),
)
def test_what_text_leaves_open_is_named(text, hints, words, tmp_path):
    (tmp_path / "a").write_text(text)
    with pytest.raises(InputError, match=words):
        read(tmp_path / "a", hints)


def test_npy_whole_cut_off_and_absurd(tmp_path):
    np.save(file := tmp_path / "a.npy", IQ)
    assert_array_equal(read(file)[1].frames, IQ)
    file.write_bytes(file.read_bytes()[:-500])
    recording, block = read(file)
    assert_array_equal(block.frames, IQ[:38])
    assert "cut off" in recording.notes[0]
    file.write_bytes(file.read_bytes().replace(b"(40, 24), }         ", b"(40000000000, 24), }"))
    with pytest.raises(InputError, match="limit"):
        read(file)


def test_matlab_metadata_axes_and_clock(tmp_path):
    variables = {
        "Data": RF.T,
        "actual_fps": 25.0,
        "range_vector": 0.4 + 0.02 * np.arange(24),
        "who": "x",
    }
    io.savemat(file := tmp_path / "a.mat", {"run": variables}, do_compression=True)
    recording, block = read(file, Hints())
    assert_array_equal(block.frames, RF)
    assert recording.profile.frame_rate_hz == 25
    assert_allclose(recording.profile.ranges_m, variables["range_vector"])
    io.savemat(file, {"a": np.c_[RF, 154918 + np.arange(40) // 5], "b": IQ})
    with pytest.raises(InputError, match="--variable, from a 40x25, b 40x24"):
        read(file)
    recording, block = read(file, replace(GIVEN, variable="a"))
    assert_array_equal(block.frames, RF)
    assert "time from column 25" in recording.notes[0]
    assert recording.profile.frame_rate_hz == pytest.approx(5)


def test_a_matlab_file_that_expands_past_the_limit(tmp_path):
    io.savemat(file := tmp_path / "a.mat", {"a": RF})
    bomb = zlib.compress(struct.pack("<II", 14, 2**32 - 8) + bytes(9999))
    file.write_bytes(file.read_bytes()[:128] + struct.pack("<II", 15, len(bomb)) + bomb)
    with pytest.raises(InputError, match=r"expands to 4\.0 GiB"):
        read(file)


def test_matlab_7_3(tmp_path):
    with h5py.File(file := tmp_path / "a.mat", "w", userblock_size=512) as archive:
        archive["data"] = np.rec.fromarrays([IQ.T.real, IQ.T.imag], names="real,imag")
        archive["fps"], archive["bin_length"] = [[17.0]], [[0.05]]
    with file.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file")
    recording, block = read(file, Hints())
    assert_array_equal(block.frames, IQ)
    assert recording.profile.frame_rate_hz == 17
    with h5py.File(file := tmp_path / "huge.mat", "w") as archive:
        archive.create_dataset("huge", (10**6, 10**6), "f4", chunks=True)
    with pytest.raises(InputError, match="limit"):
        read(file, Hints(variable="huge"))


COUNTERS = [(2**32 - 5 + k + (k > 20)) % 2**32 for k in range(40)]  # they wrap, and miss one
FLOATS = np.c_[IQ.real, IQ.imag].astype("<f4")
PULSON_HEAD = (
    "Timestamp, MrmFullScanInfo, EmbeddedTimestamp, ScanStartPs, ScanStepBins, "
    "Filtering, NumSamplesTotal, ScanData\n"
)
VENDORS = {
    "baseband": b"".join(
        struct.pack("<IIffff", n, 24, 0.0514, 2.916e9, 7.29e9, 0.3) + row.tobytes()
        for n, row in zip(COUNTERS, FLOATS, strict=True)
    ),
    "datafloat": b"".join(
        struct.pack("<III", 0, n, 48) + row.tobytes()
        for n, row in zip(COUNTERS, FLOATS, strict=True)
    ),
    "salsa": struct.pack(
        "<I6idiii4i", 0xFEFE00A2, 16, 8, 3800, 4900, 8, 11, 35.3e9, 1, 0, 1, 24, 40, 1, 20
    )
    + (np.arange(40) / 20).tobytes()
    + (RF + 9000).astype("<u4").tobytes()
    + bytes(4),
    "pulson": (
        "Timestamp, Config, NodeId\n1.0, Config, 100\n"
        + PULSON_HEAD
        + "".join(
            f"1.0, MrmFullScanInfo, {50 * k}, 9, 32, {kind}, 24, " + text_of([row * kind], ", ")
            for k, row in enumerate(RF)
            for kind in (4, 1)
        )
    ).encode(),
}
EXPECTED = {
    "baseband": (IQ, 0.0514),
    "datafloat": (IQ, 0.0514),
    "salsa": (np.floor(RF + 9000), 0.004246),
    "pulson": (RF, 0.009147),
}


@pytest.mark.parametrize("name", VENDORS)
@pytest.mark.parametrize("cut", [0, 30])
def test_vendors_files_whole_and_cut_off(name, cut, tmp_path):
    (file := tmp_path / "any name").write_bytes(VENDORS[name][: -cut or None])
    recording, block = read(file, Hints(facts={"frame_rate_hz": 20}, iq=True))
    frames, step_m = EXPECTED[name]
    assert_allclose(block.frames, frames[: 39 if cut else 40], rtol=1e-6)
    assert recording.profile.range_step_m == pytest.approx(step_m, rel=1e-3)
    assert any("cut off" in note for note in recording.notes) == bool(cut)
    assert block.time_s[30] == pytest.approx(1.55 if frames is IQ else 1.5)


def test_xethru_files_name_what_they_lack_and_use_their_meta_file(tmp_path):
    (file := tmp_path / "a.dat").write_bytes(VENDORS["datafloat"])
    with pytest.raises(InputError, match="--samples"):
        read(file)
    with pytest.raises(InputError, match="--frame-rate"):
        read(file, Hints(iq=True))
    entries = (
        struct.pack("<BIIIQQI", 1, 1024, 204, 0, 0, 0, 50 * (k + (k > 20))) for k in range(40)
    )
    meta = b"\xd3\xc2\xb1\xa0".ljust(85) + b"\1\0\0\0x\0\0\0\0" + b"".join(entries) + b"\3a.dat"
    (tmp_path / "xethru_recording_meta.dat").write_bytes(meta)
    assert read(file, Hints(iq=True))[0].profile.frame_rate_hz == pytest.approx(20)


def baseband(rows, first=0):
    head = (rows.shape[1] // 2, 0.0514, 2.916e9, 7.29e9, 0.3)
    return b"".join(
        struct.pack("<IIffff", first + k, *head) + row.astype("<f4").tobytes()
        for k, row in enumerate(rows)
    )


@pytest.mark.parametrize(("bins", "name"), [(15, "a"), (8, "a"), (2, "xethru_baseband_ap_1.dat")])
def test_a_narrow_xethru_file_of_power_and_phase(bins, name, tmp_path):
    frames = IQ[:, :bins] * np.exp(0.2j * np.arange(40))[:, None] / 1e4
    (file := tmp_path / name).write_bytes(baseband(np.c_[np.abs(frames) ** 2, np.angle(frames)]))
    assert_allclose(read(file)[1].frames, frames, rtol=1e-5)
    file.write_bytes(baseband(np.c_[frames.real, frames.imag]))
    assert_allclose(read(file)[1].frames, frames, rtol=1e-5)


def test_a_xethru_file_that_may_be_either_is_refused(tmp_path):
    (file := tmp_path / "a").write_bytes(baseband(np.abs(RF[:, :4]) / 1e3))
    with pytest.raises(InputError, match="--samples iq or --samples polar"):
        read(file)
    assert_allclose(read(file, replace(GIVEN, iq=True))[1].frames.real, np.abs(RF[:, :2]) / 1e3)


def test_a_xethru_recording_that_is_split_into_files(tmp_path):
    for first, end in ((0, 15), (15, 30), (32, 40)):
        data = baseband(FLOATS[first:end], 100 + first)
        (tmp_path / f"xethru_baseband_iq_20260101_1200{first:02}.dat").write_bytes(data)
    (tmp_path / "xethru_baseband_iq_20260101_120059.dat").touch()
    kept = np.r_[:30, 32:40]
    block = read(tmp_path)[1]
    assert_allclose(block.frames, IQ[kept], rtol=1e-6)
    assert_allclose(block.time_s, kept / 20)
    (tmp_path / "xethru_baseband_iq_20260101_130000.dat").write_bytes(baseband(FLOATS))
    with pytest.raises(InputError, match=r"does not run on in .*130000"):
        read(tmp_path)


@pytest.mark.parametrize("name", [*VENDORS, "clean", "semicolons"])
@given(data=st.data())
def test_any_damage_gives_frames_or_a_named_error(name, tmp_path_factory, data):
    file = damaged((VENDORS | TEXTS)[name], data, tmp_path_factory)
    survives(file, replace(GIVEN, iq=name == "datafloat"))


def test_convert_keeps_frames_times_and_metadata(tmp_path):
    (tmp_path / "a").write_bytes(VENDORS["baseband"])
    assert (
        main(["convert", str(tmp_path / "a"), "--frame-rate", "20", "-o", str(tmp_path / "b.npz")])
        == 0
    )
    before, after = (
        read(tmp_path / "a", Hints(facts={"frame_rate_hz": 20})),
        read(tmp_path / "b.npz", Hints()),
    )
    assert before[0].profile == after[0].profile
    for ours, theirs in zip(before[1], after[1], strict=True):
        assert_array_equal(ours, theirs)


def test_real_recordings_if_there_are_any(pytestconfig, capsys):
    """`--recordings DIR`: .npz files, and a truth.json with each one's `file` and `people`."""
    if not (folder := pytestconfig.getoption("--recordings")):
        pytest.skip("give --recordings")
    truths = json.loads(Path(folder, "truth.json").read_text())
    main(["analyze", "--json", *(str(Path(folder, truth["file"])) for truth in truths)])
    pairs = zip(truths, json_lines(capsys.readouterr().out), strict=True)
    missed = [
        t["file"]
        for t, result in pairs
        if t["people"] != [] and result["state"] not in ("life", "motion")
    ]
    assert not missed


@pytest.mark.parametrize("bug", [AttributeError, TypeError])
def test_a_readers_own_bug_is_not_blamed_on_the_file(bug, tmp_path, monkeypatch):
    def broken(_):
        raise bug

    np.save(tmp_path / "a.npy", np.zeros((9, 9)))
    monkeypatch.setattr("edge.readers.numpy_files.read", broken)
    with pytest.raises(bug):
        read(tmp_path / "a.npy")
