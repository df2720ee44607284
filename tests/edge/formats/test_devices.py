"""The files of radars that can be bought, and large ones, built here from their layouts."""

import json
import struct
import tracemalloc
from dataclasses import replace

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import io

import edge
from edge import InputError
from edge.api import reports
from edge.formats import tomlfile
from edge.formats.lazy import Store
from edge.formats.opening import open_recording
from edge.formats.recording import Hints
from edge.summary import summarize
from tests.files import GIVEN, damaged, read, survives

RNG = np.random.default_rng(2)
SWEEPS = RNG.integers(-999, 999, (30, 4, 16, 2)).astype("<i2")
FRAMES = (SWEEPS @ [1, 1j]).mean(axis=1)
RF = RNG.integers(-999, 999, 24) + RNG.integers(0, 3, (30, 24))


def write_a121(path, *spans, session="sessions/session_0"):
    keys = ("start_point", "num_points", "step_length")
    subsweeps = [dict(zip(keys, span, strict=True), profile="PROFILE_3") for span in spans]
    with h5py.File(path, "w") as file:
        file["generation"], file["server_info"] = "a121", json.dumps({"ticks_per_second": 1000})
        file[f"{session}/session_config"] = json.dumps(
            {"groups": [{"2": {"subsweeps": subsweeps}}]}
        )
        entry = file.create_group(f"{session}/group_0/entry_0")
        entry["sensor_id"], entry["metadata"] = 2, json.dumps({"base_step_length_m": 0.0025})
        entry["result/frame"] = SWEEPS.view([("real", "<i2"), ("imag", "<i2")])[..., 0]
        entry["result/tick"] = 7000 + 50 * np.arange(30)
    return path


@pytest.mark.parametrize(
    ("spans", "columns", "start_m", "step_m"),
    [
        ([(100, 16, 24)], range(16), 0.25, 0.06),
        ([(100, 8, 12), (196, 8, 24)], [0, 2, 4, 6, *range(8, 16)], 0.25, 0.06),
        ([(40, 4, 24), (400, 12, 24)], range(4, 16), 1.0, 0.06),
    ],
)
def test_a121(spans, columns, start_m, step_m, tmp_path):
    recording, block = read(write_a121(tmp_path / "a", *spans, session="session"), Hints())
    assert_allclose(block.frames, FRAMES[:, columns])
    profile = recording.profile
    assert_allclose([profile.range_start_m, profile.range_step_m], [start_m, step_m])
    assert (profile.carrier_hz, round(profile.frame_rate_hz)) == (60.5e9, 20)
    assert ("read only" in str(recording.notes)) == (start_m == 1)


@pytest.mark.parametrize(
    "data", [FRAMES[:, None], np.abs(FRAMES[:, None]), SWEEPS[:, None, ..., 0]]
)
def test_a111(data, tmp_path):
    with h5py.File(tmp_path / "a", "w") as file:
        file["data"], file["sample_times"] = data, 1.6e9 + np.arange(30) / 10
        file["session_info"] = json.dumps({"range_start_m": 0.4, "step_length_m": 0.01})
    recording, block = read(tmp_path / "a", Hints())
    assert_allclose(block.frames, data.reshape(30, -1, 16).mean(axis=1), rtol=1e-6)
    assert recording.profile.kind == ("baseband" if np.iscomplexobj(data) else "magnitude")


def test_plain_hdf5_lies_as_it_is_written(tmp_path):
    with h5py.File(tmp_path / "a", "w") as file:
        file["radar/frames"] = RF[:, None]
    recording, block = read(tmp_path / "a", replace(GIVEN, frames_in="rows"))
    assert_array_equal(block.frames, RF)
    assert recording.notes == read(tmp_path / "a")[0].notes == ()


def write_pulson(path, **options):
    scans = [(50 * k, 32, kind, kind * row) for k, row in enumerate(RF) for kind in (1, 4)]
    fields = [(name, object) for name in ("Tstmp", "Nbin", "Nfilt", "scn")]
    io.savemat(path, {"cfg": {"Nbin": 32}, "scn": np.array(scans, fields)}, **options)
    return path


@pytest.mark.parametrize("is_compressed", [False, True])
def test_pulson_structs(is_compressed, tmp_path):
    recording, block = read(write_pulson(tmp_path / "a.mat", do_compression=is_compressed), Hints())
    assert_array_equal(block.frames, RF)
    assert_allclose(block.time_s, np.arange(30) / 20)
    assert recording.profile.range_step_m == pytest.approx(0.009147, rel=1e-3)


CHIRP = """samples = 64\nreceivers = 2\nchirps = 2\nframe_rate_hz = 20
sample_rate_hz = 2e6\nslope_hz_per_s = 60e12\nstart_hz = 77e9"""


def write_capture(folder, seconds, sign=1):
    chest_m = 1.3 + 0.001 * np.sin(2 * np.pi * 0.3 * np.arange(20 * seconds) / 20)[:, None]
    hertz = 77e9 + 60e12 * np.arange(64) / 2e6
    beats = sum(
        a * np.exp(sign * 4j * np.pi * r * hertz / 299_792_458)
        for a, r in ((3e3, 0.3), (500, chest_m))
    )
    pairs = np.stack([part.reshape(-1, 1, 1, 32, 2) for part in (beats.real, beats.imag)], axis=-2)
    words = pairs + RNG.normal(0, 20, (len(pairs), 2, 2, 32, 2, 2))
    words.astype("<i2").tofile(folder / "a.bin")
    (folder / "chirp.toml").write_text(CHIRP)
    return folder / "a.bin", Hints(chirp=folder / "chirp.toml")


@pytest.mark.parametrize("sign", [1, -1])
def test_an_fmcw_capture_shows_its_person_with_i_and_q_either_way_round(sign, tmp_path):
    file, hints = write_capture(tmp_path, 25, sign)
    recording = open_recording(file, hints)
    (person,) = summarize(reports(edge.Detector(recording.profile), recording.blocks())).people
    assert (person.range_m, person.breaths_per_min) == pytest.approx((1.3, 18), rel=0.04)
    assert bool(recording.notes) == (sign < 0)
    with pytest.raises(InputError, match="--chirp"):
        read(file)


def wav(channels, rate_hz, kind="<i2"):
    samples = np.stack(channels, axis=1).astype(kind.replace("i3", "i4"))
    data = samples.view("u1").reshape(-1, 4)[:, :3].tobytes() if "3" in kind else samples.tobytes()
    size, code = len(data) // len(samples), 3 if "f" in kind else 1
    form = struct.pack("<HHIIHH", code, len(channels), rate_hz, 0, size, 8 * size // len(channels))
    chunks = b"LIST\1\0\0\0x\0fmt \x10\0\0\0" + form + b"data" + struct.pack("<I", len(data))
    return b"RIFF\0\0\0\0WAVE" + chunks + data


@pytest.mark.parametrize(("rate_hz", "kind"), [(44_100, "<i2"), (48_000, "<i3"), (11_025, "<f4")])
def test_a_wav_keeps_the_doppler_and_loses_the_hum(rate_hz, kind, tmp_path):
    time_s = np.arange(4 * rate_hz) / rate_hz
    echo = 1000 * np.exp(2j * np.pi * 5 * time_s)
    i, q = (part + 9000 * np.sin(2 * np.pi * 100.2 * time_s) for part in (echo.real, echo.imag))
    for channels, is_iq in (((i, q), True), ((i,), False), ((i, i), False), ((0 * i, i), False)):
        (tmp_path / "a").write_bytes(wav(channels, rate_hz, kind))
        recording, block = read(tmp_path / "a", Hints())
        late_s = (16 / recording.profile.frame_rate_hz - 1 / rate_hz) / 2
        truth = 1000 * np.exp(2j * np.pi * 5 * (block.time_s + late_s))
        assert_allclose(block.frames[:, 0], truth if is_iq else truth.real, atol=2)


@pytest.mark.parametrize("kind", ["mat", "compressed", "hdf5", "npy"])
def test_a_large_matrix_is_streamed(kind, tmp_path):
    frames, file = np.tile(RF, (400, 40)).astype(float), tmp_path / "a.npy"
    if kind == "hdf5":
        with h5py.File(file, "w") as archive:
            archive["data"] = frames
    elif kind == "npy":
        np.save(file, frames.T)
    else:
        io.savemat(file, {"run": {"data": frames}}, False, do_compression=kind == "compressed")
    tracemalloc.start()
    total = sum(block.frames.sum(axis=0) for block in open_recording(file, GIVEN).blocks())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_array_equal(total, frames.sum(axis=0))
    assert peak < frames.nbytes / 4


def test_what_must_be_loaded_whole_is_refused_if_it_will_not_fit(tmp_path, monkeypatch):
    np.savez_compressed(tmp_path / "a.npz", data=np.zeros((3000, 1000)))
    monkeypatch.setattr("edge.formats.limits.free_memory", lambda: 20e6)
    with pytest.raises(InputError, match="takes 24 MB, and 20 MB are free"):
        read(tmp_path / "a.npz")


SLICES = st.builds(slice, st.integers(0, 9), st.none() | st.integers(-2, 700), st.integers(1, 3))


@given(st.sampled_from([(5, 7), (3, 600), (600, 3), (9, 1)]), st.booleans(), SLICES, SLICES)
def test_a_lazy_matrix_is_sliced_as_numpy_would(tmp_path_factory, shape, fortran, rows, columns):
    values, file = RNG.random(shape), tmp_path_factory.getbasetemp() / "raw"
    file.write_bytes(b"abc" + values.tobytes("F" if fortran else "C"))
    lazy = Store(file.open("rb")).matrix(3, shape, float, fortran)
    assert_array_equal(lazy[rows, columns], values[rows, columns])
    assert_array_equal(lazy.T[columns, rows], values[rows, columns].T)


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("samples")
    capture, hints = write_capture(folder, 1)
    io.savemat(folder / "plain.mat", {"s": {"a": RF + 1j, "fps": 9.0}})
    return {
        "wav": (wav([RF.ravel()] * 2, 400), GIVEN, 60),
        "capture": (capture.read_bytes(), hints, 60),
        "mat": ((folder / "plain.mat").read_bytes(), GIVEN, 350),
        "pulson": (write_pulson(folder / "p.mat").read_bytes(), GIVEN, 900),
        "zipped": (write_pulson(folder / "p.mat", do_compression=True).read_bytes(), GIVEN, 300),
        "a121": (write_a121(folder / "a", (100, 16, 24)).read_bytes(), GIVEN, 9000),
    }


@pytest.mark.parametrize("name", ["wav", "capture", "mat", "pulson", "zipped", "a121"])
@given(data=st.data())
def test_any_damage_gives_frames_or_a_named_error(name, samples, tmp_path_factory, data):
    content, hints, within = samples[name]
    survives(damaged(content, data, tmp_path_factory, within), hints)


@pytest.mark.parametrize(
    "text",
    ["a." * 20_000 + "a = 1", "[" + '"a" . ' * 9_000 + "a]", "a.b = 1\n" * 9_000],
    ids=range(3),
)
def test_toml_that_would_swamp_the_parser_is_refused_unparsed(text, tmp_path, monkeypatch):
    monkeypatch.delattr("tomllib.loads")
    (tmp_path / "a").write_text(text)
    with pytest.raises(InputError, match="past the limit"):
        tomlfile.read(tmp_path / "a")
