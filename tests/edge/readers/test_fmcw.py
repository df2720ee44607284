"""FMCW radars: TI's captures in each layout, unpacked cubes, and Infineon's recordings."""

import json
from typing import get_args

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import io

from edge import InputError
from edge.formats.chirp import LayoutName
from edge.readers.source import Hints
from tests.files import chest_m, damaged, found, peak_bytes, read, survives

LAYOUTS = get_args(LayoutName)
CHIRP = """samples = 64\nreceivers = {}\nchirps = {}\nframe_rate_hz = 20
sample_rate_hz = 2e6\nslope_hz_per_s = 60e12\nstart_hz = 77e9\n"""


def beats(frames, receivers=4, chirps=2, seed=0, start_hz=77e9):
    """[frame, chirp, receiver, sample], of a person at 1.3 m in a room."""
    rng, hertz = np.random.default_rng(seed), start_hz + 60e12 * np.arange(64) / 2e6
    moving_m = 1.3 + chest_m(np.arange(frames) / 20, 18, 0.001)[:, None, None, None]
    echoes = [
        (600, 0.2),
        (200, moving_m),
        *zip(rng.rayleigh(60, 5), rng.uniform(0.3, 2, 5), strict=True),
    ]
    slant = np.arange(receivers)[:, None]
    total = sum(
        size * np.exp(4j * np.pi * range_m * hertz / 299_792_458 + 1j * rng.normal() * slant)
        for size, range_m in echoes
    )
    return total + rng.normal(0, 8, (frames, chirps, receivers, 64, 2)) @ [1, 1j]


def packed(cube, layout):
    parts = np.array([cube.real, cube.imag] if layout.startswith("complex") else [cube.real])
    if "4-lanes" in layout:
        lanes = np.pad(parts, [(0, 0)] * 3 + [(0, 4 - cube.shape[2]), (0, 0)])
        return lanes.transpose(1, 2, 4, 0, 3).round().astype("<i2")
    pairs = parts.reshape(*parts.shape[:4], -1, 2)
    return pairs.transpose(1, 2, 3, 4, 0, 5).round().astype("<i2")


def hints_for(folder, receivers=4, chirps=2, more=""):
    (folder / "chirp.toml").write_text(CHIRP.format(receivers, chirps) + more)
    return Hints(chirp=folder / "chirp.toml")


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_shows_its_person_at_their_range_and_rate(layout, tmp_path):
    packed(beats(500), layout).tofile(tmp_path / "a.bin")
    assert found(tmp_path / "a.bin", hints_for(tmp_path)) == pytest.approx((1.3, 18), rel=0.05)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(("receivers", "chirps"), [(1, 1), (1, 4), (2, 1), (2, 2), (4, 1), (4, 3)])
@pytest.mark.parametrize("seed", range(2))
def test_the_layout_that_is_found_is_the_true_one(layout, receivers, chirps, seed, tmp_path):
    packed(beats(40, receivers, chirps, seed), layout).tofile(file := tmp_path / "a.bin")
    guessed = read(file, hints_for(tmp_path, receivers, chirps))[1].frames
    told = read(file, hints_for(tmp_path, receivers, chirps, f'layout = "{layout}"'))[1].frames
    assert_allclose(guessed, told)


def test_samples_that_show_no_layout_are_refused_and_so_are_those_with_no_chirp_file(tmp_path):
    np.random.default_rng(0).normal(0, 50, 80_000).astype("<i2").tofile(file := tmp_path / "a.bin")
    with pytest.raises(InputError, match=r'set layout there to one of "complex-2-lanes"'):
        read(file, hints_for(tmp_path))
    with pytest.raises(InputError, match="--chirp"):
        read(file)


@pytest.mark.parametrize(
    "spoil",
    [lambda cube: packed(cube, LAYOUTS[0]) & 0xFFF, lambda cube: packed(cube.conj(), LAYOUTS[0])],
)
def test_a_missing_sign_and_swapped_i_and_q_are_mended_and_said(spoil, tmp_path):
    cube, hints = beats(20), hints_for(tmp_path)
    packed(cube, LAYOUTS[0]).tofile(tmp_path / "a.bin")
    spoil(cube).tofile(tmp_path / "b.bin")
    (plain, truth), (mended, block) = (read(tmp_path / name, hints) for name in ("a.bin", "b.bin"))
    assert_allclose(block.frames, truth.frames)
    assert (len(plain.notes), len(mended.notes)) == (0, 1)


@pytest.mark.parametrize("layout", ["", 'layout = "complex-2-lanes"'], ids=["found", "told"])
@pytest.mark.parametrize("chirps", [1, 2, 8])
@pytest.mark.parametrize(
    "half", [("samples = 64", "samples = 32"), ("receivers = 4", "receivers = 2")], ids=str
)
def test_a_chirp_file_with_half_the_true_counts_is_refused(half, chirps, layout, tmp_path):
    packed(beats(200, chirps=chirps), LAYOUTS[0]).tofile(tmp_path / "a.bin")
    hints = hints_for(tmp_path, chirps=chirps, more=layout)
    hints.chirp.write_text(hints.chirp.read_text().replace(*half))
    with pytest.raises(InputError, match=r"is too small there|check the counts in"):
        read(tmp_path / "a.bin", hints)


def test_four_lanes_show_how_many_receivers_they_hold(tmp_path):
    packed(beats(40), LAYOUTS[1]).tofile(tmp_path / "a.bin")
    with pytest.raises(InputError, match="its lanes hold 4 receivers, and not 2"):
        read(tmp_path / "a.bin", hints_for(tmp_path, receivers=2))


def test_half_the_true_chirps_are_refused_for_a_capture_or_its_rows(tmp_path):
    packed(cube := beats(200, chirps=4), LAYOUTS[0]).tofile(tmp_path / "a.bin")
    np.save(tmp_path / "a.npy", cube.transpose(2, 0, 1, 3).reshape(4, -1))
    for name in ("a.bin", "a.npy"):
        with pytest.raises(InputError, match="cuts each of its true frames into several"):
            read(tmp_path / name, hints_for(tmp_path, chirps=2))
        assert len(read(tmp_path / name, hints_for(tmp_path, chirps=4))[1].frames) == 200


def test_transmitters_that_take_turns_are_noticed(tmp_path):
    cube = np.concatenate([(first := beats(40, chirps=1)), 1j * first], axis=1)
    packed(cube, LAYOUTS[0]).tofile(file := tmp_path / "a.bin")
    assert "set transmitters" in str(read(file, hints_for(tmp_path))[0].notes)
    assert not read(file, hints_for(tmp_path, more="transmitters = 2"))[0].notes


def save(path, kind, values):
    if kind == "mat":
        io.savemat(path, {"adc": values, "note": np.arange(3)}, False)
    elif kind == "hdf5":
        with h5py.File(path, "w") as file:
            file["adc"] = values
    else:
        with path.open("wb") as file:
            np.savez(file, adc=values) if kind == "npz" else np.save(file, values)


@pytest.mark.parametrize("kind", ["mat", "hdf5", "npy", "npz"])
@pytest.mark.parametrize(
    "shape",
    [
        lambda cube: cube,
        lambda cube: cube.transpose(3, 1, 2, 0),
        lambda cube: cube.mean(axis=1).transpose(0, 2, 1),
        lambda cube: cube.mean(axis=1)[:, 0].T,
        lambda cube: cube.transpose(2, 0, 1, 3).reshape(4, -1),
    ],
    ids=range(5),
)
@pytest.mark.parametrize(("frames", "chirps"), [(30, 2), (64, 4)])  # the second has twins
def test_a_cube_gives_the_frames_of_its_capture_whatever_its_axes(
    kind, shape, frames, chirps, tmp_path
):
    cube, hints = beats(frames, chirps=chirps).round(), hints_for(tmp_path, chirps=chirps)
    packed(cube, LAYOUTS[0]).tofile(tmp_path / "a.bin")
    save(tmp_path / "cube", kind, shape(cube))
    truth = read(tmp_path / "a.bin", hints)[1].frames
    assert_allclose(
        read(tmp_path / "cube", hints)[1].frames, truth, atol=1e-4 * np.abs(truth).max()
    )


def test_a_cube_names_what_it_lacks(tmp_path):
    np.save(file := tmp_path / "a.npy", beats(30))
    with pytest.raises(InputError, match="give --chirp"):
        read(file)
    with pytest.raises(InputError, match="does not fit 64 samples, 3 receivers"):
        read(file, hints_for(tmp_path, receivers=3))


def write_bgt60(folder, frames, receivers=3, chirps=2, ends=("start", "end")):
    folder.mkdir(parents=True, exist_ok=True)
    cube = beats(frames, receivers, chirps, start_hz=59e9).real.transpose(0, 2, 1, 3)
    np.save(folder / "radar.npy", (1400 + cube).round().astype("u2").copy())
    shape = {f"{ends[0]}_frequency_Hz": 59e9, f"{ends[1]}_frequency_Hz": 60.92e9}
    shape |= {"num_samples_per_chirp": 64, "num_chirps_per_frame": chirps}
    shape |= {"frame_repetition_time_s": 0.05}
    (folder / "config.json").write_text(json.dumps({"device_config": {"fmcw_single_shape": shape}}))


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("RadarIfxAvian_00/radar.npy", {}),
        ("", {"receivers": 1, "chirps": 1, "ends": ("lower", "upper")}),
    ],
)
def test_a_bgt60_recording_shows_its_person(name, settings, tmp_path):
    write_bgt60(tmp_path / "RadarIfxAvian_00", 500, **settings)
    assert found(tmp_path / name) == pytest.approx((1.3, 18), rel=0.05)


def test_a_bgt60s_jittery_clock_is_used_only_if_frames_were_lost(tmp_path):
    write_bgt60(tmp_path, 100)
    even_s, jitter_s = np.arange(100) / 20, np.random.default_rng(0).uniform(0, 0.02, 100)
    for lost_s, slack_s in ((0, 1e-9), (1, 0.02)):
        time_s = even_s + lost_s * (even_s > 2)
        np.savetxt(tmp_path / "radar_timestamp.csv", 1.7e9 + time_s + jitter_s, '"%.4f",')
        assert_allclose(read(tmp_path, Hints())[1].time_s, time_s, atol=slack_s)


@pytest.mark.parametrize("count", [60, 250])
def test_a_bgt60s_timestamps_are_left_out_if_they_count_other_frames(count, tmp_path):
    write_bgt60(tmp_path, 100)
    np.savetxt(tmp_path / "radar_timestamp.csv", 1.7e9 + np.arange(count) / 10, "%.4f")
    recording, block = read(tmp_path, Hints())
    assert_allclose(block.time_s, np.arange(100) / 20)
    assert f"holds {count} times for 100 frames" in str(recording.notes)


def test_large_ones_are_streamed(tmp_path):
    cube = np.tile(beats(50, chirps=32), (40, 1, 1, 1))
    packed(cube, LAYOUTS[0]).tofile(tmp_path / "a.bin")
    np.save(tmp_path / "a.npy", np.asfortranarray(cube, np.complex64))
    for path in (tmp_path / "a.bin", tmp_path / "a.npy"):
        assert peak_bytes(path, hints_for(tmp_path, chirps=32)) < path.stat().st_size / 3


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    write_bgt60(folder := tmp_path_factory.mktemp("fmcw"), 8)
    packed(beats(8), LAYOUTS[1]).tofile(folder / "a.bin")
    np.save(folder / "cube.npy", beats(8))
    return folder


@pytest.mark.parametrize("name", ["a.bin", "cube.npy", "radar.npy", "config.json"])
@given(data=st.data())
def test_any_damage_gives_frames_or_a_named_error(name, folder, tmp_path_factory, data):
    base, is_bgt60 = tmp_path_factory.getbasetemp(), name in ("radar.npy", "config.json")
    for other in ("radar.npy", "config.json"):
        (base / other).write_bytes((folder / other).read_bytes())
    file = damaged((folder / name).read_bytes(), data, tmp_path_factory, 200, name)
    survives(base / "radar.npy" if is_bgt60 else file, Hints() if is_bgt60 else hints_for(folder))
    (base / "config.json").unlink()
