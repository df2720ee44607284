"""One fast channel: from a sound card, a software radio or a table, with or without a tone."""

import hashlib
import io
import json
import struct
import tarfile

import numpy as np
import pytest
import sigmf
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.io import savemat

from edge import InputError
from edge.readers.source import Hints
from tests.files import analysed, chest_m, damaged, found, peak_bytes, read, survives

RNG = np.random.default_rng(2)


def wav(channels, rate_hz, kind="<i2", bits=None, is_long=False):
    samples = np.stack(channels, axis=1).astype(kind.replace("i3", "i4"))
    data = samples.view("u1").reshape(-1, 4)[:, :3].tobytes() if "3" in kind else samples.tobytes()
    size, code = len(data) // len(samples), 3 if "f" in kind else 1
    bits = bits or 8 * size // len(channels)
    form = b"fmt \x10\0\0\0" + struct.pack("<HHIIHH", code, len(channels), rate_hz, 0, size, bits)
    if is_long:
        sizes = b"ds64" + struct.pack("<IQQQI", 28, 0, len(data), len(samples), 0)
        return b"RF64\xff\xff\xff\xffWAVE" + sizes + form + b"data\xff\xff\xff\xff" + data + b"junk"
    return b"RIFF\0\0\0\0WAVELIST\1\0\0\0x\0" + form + b"data" + struct.pack("<I", len(data)) + data


def echo(rate_hz, tone_hz=0.0, swing_rad=0.8, seconds=40):
    """A still echo and a chest's on a tone, with an offset and noise."""
    time_s = np.arange(round(seconds * rate_hz)) / rate_hz
    both = 1000 + 2000 * np.exp(1j * chest_m(time_s, 14, swing_rad))
    noise = RNG.normal(0, 100, (len(time_s), 2)) @ [1, 1j]
    return both * np.exp(2j * np.pi * tone_hz * time_s) + 300 + noise


def hum(rate_hz, seconds=40):
    """The mains and its harmonics, whose frequency wanders."""
    walk = RNG.normal(0, 0.002, seconds + 1).cumsum()
    hertz = 50 + np.interp(np.arange(seconds * rate_hz) / rate_hz, range(seconds + 1), walk)
    return sum(3000 / k * np.sin(2 * np.pi * k * hertz.cumsum() / rate_hz) for k in (1, 2, 3))


@pytest.mark.parametrize(("rate_hz", "kind"), [(44_100, "<i2"), (48_000, "<i3"), (11_025, "<f4")])
def test_a_wav_keeps_the_doppler_and_loses_the_hum(rate_hz, kind, tmp_path):
    time_s = np.arange(4 * rate_hz) / rate_hz
    doppler = 1000 * np.exp(2j * np.pi * 5 * time_s)
    i, q = (
        part + 9000 * np.sin(2 * np.pi * 100.2 * time_s) for part in (doppler.real, doppler.imag)
    )
    for channels, is_iq in (((i, q), True), ((i,), False), ((i, i), False), ((0 * i, i), False)):
        (tmp_path / "a").write_bytes(wav(channels, rate_hz, kind))
        recording, block = read(tmp_path / "a", Hints())
        late_s = (16 / recording.profile.frame_rate_hz - 1 / rate_hz) / 2
        truth = 1000 * np.exp(2j * np.pi * 5 * (block.time_s + late_s))
        assert_allclose(block.frames[:, 0], truth if is_iq else truth.real, atol=2)


@pytest.mark.parametrize(
    "write",
    [
        lambda parts: wav([part & 0xFFFFFF for part in parts], 400, "<i4", bits=24),
        lambda parts: wav([part & 0xFFFFFF for part in parts], 400, "<i4"),
        lambda parts: wav(parts, 400, "<i4", bits=24),
        lambda parts: wav(parts, 400, is_long=True),
    ],
    ids=["arecord", "arecord, said to be 32 bits", "with its sign", "RF64"],
)
def test_other_kinds_of_wav_give_the_same_frames(write, tmp_path):
    samples = echo(400, seconds=5) - 2800
    parts = [samples.real.astype(int), samples.imag.astype(int)]
    (tmp_path / "a").write_bytes(wav(parts, 400))
    (tmp_path / "b").write_bytes(write(parts))
    assert_allclose(*(read(tmp_path / name, Hints())[1].frames for name in "ab"))


@pytest.mark.parametrize(
    ("tone_hz", "is_mono", "swing_rad"),
    [
        (1000, False, 0.8),
        (-437.3, False, 0.8),
        (300, True, 0.8),
        (1234.5, True, 2.4),
        (0, True, 0.8),
        (0, False, 0.05),
    ],
)
def test_an_echo_is_found_on_any_tone_or_none_beside_the_hum(tone_hz, is_mono, swing_rad, tmp_path):
    samples = echo(4000, tone_hz, swing_rad) * np.exp(1j) + (1 + 1j) * hum(4000)
    (tmp_path / "a").write_bytes(wav([samples.real, samples.imag][: 2 - is_mono], 4000))
    assert found(tmp_path / "a") == (None, pytest.approx(14, abs=1))
    said = [note for note in read(tmp_path / "a", Hints())[0].notes if "tone" in note]
    assert said == [f"its echo rides on a tone at {tone_hz:.1f} Hz; --tone overrides that"] * bool(
        tone_hz
    )


@pytest.mark.parametrize("tone_hz", [0, 1234.5])
def test_an_empty_room_is_clear_with_or_without_a_tone(tone_hz, tmp_path):
    samples = echo(4000, tone_hz, 0) + (1 + 1j) * hum(4000)
    (tmp_path / "a").write_bytes(wav([samples.real, samples.imag], 4000))
    assert analysed(tmp_path / "a").state == "clear"


@pytest.mark.parametrize(("rate_hz", "hertz"), [(2000, 1), (4000, 2), (8000, 0.5)])
def test_the_rounding_of_a_signal_without_noise_is_no_tone(rate_hz, hertz, tmp_path):
    samples = 7000 * np.exp(2j * np.pi * hertz * np.arange(4 * rate_hz) / rate_hz)
    (tmp_path / "a").write_bytes(wav([samples.real, samples.imag], rate_hz))
    assert "tone" not in str(read(tmp_path / "a", Hints())[0].notes)


def test_where_both_move_and_neither_breathes_it_asks(tmp_path):
    walks = RNG.normal(0, 0.002, (2, 160_000)).cumsum(axis=1)
    samples = echo(4000, 777, 0) * np.exp(1j * walks[0]) + 2000 * walks[1]
    (tmp_path / "a").write_bytes(wav([samples.real, samples.imag], 4000))
    with pytest.raises(InputError, match="give --tone 0 or --tone 777"):
        read(tmp_path / "a", Hints())
    assert "777" in str(read(tmp_path / "a", Hints(tone_hz=777))[0].notes)


@pytest.mark.parametrize(("rate_hz", "tone_hz"), [(2560, 0), (1000, 210)])
@pytest.mark.parametrize("kind", ["mat", "mat with its rate", "npy", "npz", "csv"])
def test_fast_i_and_q_in_any_container(kind, rate_hz, tone_hz, tmp_path):
    samples, file = echo(rate_hz, tone_hz, seconds=25), tmp_path / f"a.{kind[:3]}"
    hints = Hints(facts={"frame_rate_hz": rate_hz} if kind in ("mat", "npy") else {})
    if kind.startswith("mat"):
        rate = {} if hints.facts else {"Fs": rate_hz}
        savemat(file, {"radar_I": samples.real.astype("i2"), "radar_Q": samples.imag} | rate)
    elif kind == "csv":
        rows = np.c_[np.arange(len(samples)) / rate_hz, samples.real, samples.imag]
        np.savetxt(file, rows, "%.6f", ",", header="time,I,Q", comments="")
    else:
        np.save(file, samples) if kind == "npy" else np.savez(
            file, frames=samples, frame_rate_hz=rate_hz
        )
    summary = analysed(file, hints)
    assert summary.seconds == pytest.approx(25, abs=0.3)
    assert [person.breaths_per_min for person in summary.people] == [pytest.approx(14, abs=1)]


def write_sigmf(stem, words, datatype="cf32_le", captures=(), rate_hz=400, **more):
    words.tofile(stem.with_suffix(".sigmf-data"))
    top = {"core:datatype": datatype, "core:sample_rate": rate_hz, "core:version": "1.0.0"}
    top |= {f"core:{name}": value for name, value in more.items()}
    captures = [
        {"core:sample_start": at, "core:frequency": hz} for at, hz in captures or [(0, 2.4e9)]
    ]
    meta = {"global": top, "captures": captures, "annotations": []}
    stem.with_suffix(".sigmf-meta").write_text(json.dumps(meta))
    return stem.with_suffix(".sigmf-data")


@pytest.mark.parametrize(
    ("datatype", "kind", "zero"),
    [
        ("cf64_be", ">f8", 0),
        ("ci16_le", "<i2", 0),
        ("cu16_be", ">u2", 2**15),
        ("ci8", "i1", 0),
        ("cu8", "u1", 128),
        ("ci32_le", "<i4", 0),
    ],
)
def test_each_sigmf_datatype_gives_the_same_frames(datatype, kind, zero, tmp_path):
    parts = (echo(400, seconds=3) / 40).view(float).round()
    plain = write_sigmf(tmp_path / "a", parts.astype("<f4"))
    other = write_sigmf(tmp_path / "b", (parts + zero).astype(kind), datatype)
    (recording, block), (_, truth) = (
        read(other.with_suffix(".sigmf-meta"), Hints()),
        read(plain, Hints()),
    )
    assert_allclose(block.frames, truth.frames)
    assert recording.profile.carrier_hz == 2.4e9


def test_a_sigmf_archive_as_its_own_library_writes_it(tmp_path):
    data = write_sigmf(tmp_path / "a", echo(2000, -300).astype(np.complex64), rate_hz=2000)
    sigmf.sigmffile.fromfile(str(data.with_suffix(".sigmf-meta"))).archive(
        str(tmp_path / "b.sigmf")
    )
    assert found(tmp_path / "b.sigmf") == (None, pytest.approx(14, abs=1))


def test_sigmf_channels_tunings_and_recordings_are_chosen_and_said(tmp_path):
    samples = echo(400, seconds=6).astype(np.complex64)
    truth = read(write_sigmf(tmp_path / "a", samples[400:]), Hints())[1].frames
    tunings = [(0, 1e9), (400, 2.4e9), (900, 2.4e9)]
    both = write_sigmf(
        tmp_path / "b", np.c_[0 * samples, samples], captures=tunings, num_channels=2
    )
    recording, block = read(both, Hints(columns=("2",)))
    assert_allclose(block.frames, truth)
    assert "channel 2 of 2" in recording.notes[0] and "retuned" in recording.notes[1]
    with tarfile.open(tmp_path / "all", "w") as archive:
        for path in tmp_path.glob("*.sigmf-*"):
            archive.add(path, f"deep/er/{path.name}")
    with pytest.raises(InputError, match="2 recordings: give --variable"):
        read(tmp_path / "all", Hints())
    assert_allclose(read(tmp_path / "all", Hints(variable="a"))[1].frames, truth)
    both.with_suffix(".sigmf-meta").unlink()
    with pytest.raises(InputError, match=r"keep b\.sigmf-meta beside it"):
        read(both, Hints())


def edit_sigmf(data, edit):
    meta = json.loads((path := data.with_suffix(".sigmf-meta")).read_text())
    edit(meta)
    path.write_text(json.dumps(meta))
    return path


def write_with_gaps(folder, samples, period, kept, offset=0):
    """Of each `period` samples at 2 kHz, only the first are `kept`."""
    runs = samples.astype(np.complex64).reshape(-1, period)[:, :kept]
    data = write_sigmf(folder / "a", runs.copy(), rate_hz=2000, offset=offset)
    captures = [
        {"core:sample_start": offset + kept * k, "core:global_index": 70_000 + period * k}
        for k in range(len(runs))
    ]
    edit_sigmf(data, lambda meta: meta.update(captures=captures))
    return data


@pytest.mark.parametrize("tone_hz", [0, 313.3])
@pytest.mark.parametrize(("period", "kept"), [(2000, 1390), (4000, 3100), (40_000, 35_000)])
def test_sigmf_samples_that_were_lost_keep_their_time(tone_hz, period, kept, tmp_path):
    data = write_with_gaps(tmp_path, echo(2000, tone_hz), period, kept)
    recording, block = read(data, Hints())
    gaps, lost_s = 80_000 // period - 1, (period - kept) / 2000
    assert f"{gaps * (period - kept):,} samples were lost, in {gaps} gaps" in recording.notes[0]
    assert block.time_s[-1] == pytest.approx(40 - lost_s, abs=0.2)
    assert np.diff(block.time_s).max() == pytest.approx(lost_s * (lost_s > 0.5), abs=0.15)
    assert found(data) == (None, pytest.approx(14, abs=1))


@pytest.mark.parametrize("tone_hz", [0, 313.3])
@pytest.mark.parametrize(
    ("period", "kept", "state"), [(8000, 7400, "clear"), (2000, 600, "unsure")]
)
def test_gaps_make_no_motion_in_an_empty_room(tone_hz, period, kept, state, tmp_path):
    data = write_with_gaps(tmp_path, echo(2000, tone_hz, swing_rad=0), period, kept)
    assert analysed(data).state == state


def test_sigmfs_indices_count_from_its_offset_and_must_not_run_backwards(tmp_path):
    samples = echo(2000, seconds=8)
    truth = read(write_with_gaps(tmp_path, samples, 2000, 1500), Hints())[1]
    block = read(data := write_with_gaps(tmp_path, samples, 2000, 1500, offset=5000), Hints())[1]
    assert_allclose(block.time_s, truth.time_s)
    edit_sigmf(data, lambda meta: meta["captures"][5].update({"core:global_index": 0}))
    with pytest.raises(InputError, match="runs backwards"):
        read(data, Hints())


def test_a_sigmf_dataset_may_have_any_name_in_its_own_folder(tmp_path):
    data = write_sigmf(tmp_path / "a", echo(400, seconds=3).astype(np.complex64), dataset="a.iq")
    truth = read(data, Hints())[1].frames
    data.rename(tmp_path / "a.iq")
    for name in ("a.sigmf-meta", "a.iq"):
        assert_allclose(read(tmp_path / name, Hints())[1].frames, truth)
    for name, words in (("b.iq", r"keep b\.iq beside it"), ("../a.iq", "with no folder")):
        meta = edit_sigmf(
            data, lambda meta, name=name: meta["global"].update({"core:dataset": name})
        )
        with pytest.raises(InputError, match=words):
            read(meta, Hints())


def test_sigmf_samples_must_have_their_checksum(tmp_path):
    samples = echo(400, seconds=3).astype(np.complex64)
    digest = hashlib.sha512(samples.tobytes()).hexdigest()
    assert read(write_sigmf(tmp_path / "a", samples, sha512=digest.upper()), Hints())
    samples[700] = 0
    with pytest.raises(InputError, match="checksum that core:sha512 gives"):
        read(write_sigmf(tmp_path / "a", samples, sha512=digest), Hints())


JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=2), inner),
    max_leaves=3,
)
GLOBAL_KEYS = "datatype sample_rate num_channels offset dataset sha512 trailing_bytes"
CAPTURE_KEYS = "sample_start global_index frequency header_bytes"


@given(st.sampled_from([*GLOBAL_KEYS.split(), *CAPTURE_KEYS.split()]), st.integers(0, 1), JSON)
def test_any_value_of_a_sigmf_key_gives_frames_or_a_named_error(tmp_path_factory, key, at, value):
    samples, stem = np.ones(1200, np.complex64), tmp_path_factory.getbasetemp() / "any"
    data = write_sigmf(stem, samples, captures=[(0, 1e9), (600, 1e9)])

    def edit(meta):
        (meta["global"] if key in GLOBAL_KEYS else meta["captures"][at])[f"core:{key}"] = value

    survives(edit_sigmf(data, edit), Hints())


def test_large_ones_are_streamed(tmp_path):
    samples = np.tile(echo(48_000, 1000, 0, seconds=1), 200)
    (tmp_path / "a").write_bytes(wav([samples.real, samples.imag], 48_000, "<f4"))
    for path in (tmp_path / "a", write_sigmf(tmp_path / "b", samples.astype("F"), rate_hz=48_000)):
        assert peak_bytes(path) < path.stat().st_size / 4


@pytest.fixture(scope="module")
def contents(tmp_path_factory):
    samples, tar = echo(400, 90, seconds=3), io.BytesIO()
    data = write_sigmf(tmp_path_factory.mktemp("sigmf") / "a", samples.astype(np.complex64))
    with tarfile.open(fileobj=tar, mode="w", format=tarfile.USTAR_FORMAT) as archive:
        for path in (data.with_suffix(".sigmf-meta"), data):
            archive.add(path, path.name)
    parts = [samples.real, samples.imag]
    return {"wav": wav(parts, 400), "rf64": wav(parts, 400, is_long=True), "sigmf": tar.getvalue()}


@pytest.mark.parametrize(("name", "within"), [("wav", 60), ("rf64", 90), ("sigmf", 750)])
@given(data=st.data())
def test_any_damage_gives_frames_or_a_named_error(name, within, contents, tmp_path_factory, data):
    survives(damaged(contents[name], data, tmp_path_factory, within), Hints())
