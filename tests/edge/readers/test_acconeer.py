"""Acconeer's A121, with the phase that turns along range and subsweeps of every kind."""

import json

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from edge.readers.source import Hints
from tests.files import analysed, chest_m, damaged, found, read, survives

ECHO_M = {1: 0.04, 3: 0.14, 4: 0.19, 5: 0.32}
UNIT_M, WAVENUMBER = 0.0025, 2536.0
# Each subsweep is its first point, its points, its step, its profile and its gain.
UNLIKE = [(24, 8, 12, 1, 1), (120, 1, 48, 3, 3), (168, 2, 72, 4, 3), (256, 3, 120, 5, 0.5)]
OVERLAPPING = [(-8, 30, 4, 1, 1), (72, 20, 12, 3, 4)]


def write(
    path, subsweeps, range_m=None, turn_deg=-4.0, size=25, seconds=40, session="sessions/session_0"
):
    """Returns the mean of each frame's sweeps."""
    time_s, rng, parts = np.arange(20 * seconds) / 20, np.random.default_rng(0), []
    for start, count, step, profile, gain in subsweeps:
        points = start + step * np.arange(count)

        def echo(at_m, points=points, width_m=ECHO_M[profile] / 2.355):
            bell = np.exp(-0.5 * ((points * UNIT_M - at_m) / width_m) ** 2)
            return bell * np.exp(1j * (np.radians(turn_deg) * points - WAVENUMBER * at_m))

        still = 3000 * echo(points[0] * UNIT_M) + 300 * echo(points[-1] * UNIT_M)
        moving = 0 if range_m is None else size * echo(range_m + chest_m(time_s, 16, 5e-4)[:, None])
        noise = rng.normal(0, 20, (len(time_s), 2, count, 2)) @ [1, 1j]
        parts.append(gain * (noise + np.reshape(still + moving, (-1, 1, count))))
    sweeps = np.concatenate(parts, axis=2)
    raw = np.stack([sweeps.real, sweeps.imag], axis=-1).round().astype("<i2")
    keys = ("start_point", "num_points", "step_length")
    config = [
        dict(
            zip(keys, one, strict=False),
            profile=f"PROFILE_{one[3]}",
            phase_enhancement=not turn_deg,
        )
        for one in subsweeps
    ]
    with h5py.File(path, "w") as file:
        file["generation"], file["server_info"] = "a121", json.dumps({"ticks_per_second": 1000})
        file[f"{session}/session_config"] = json.dumps({"groups": [{"2": {"subsweeps": config}}]})
        entry = file.create_group(f"{session}/group_0/entry_0")
        entry["sensor_id"], entry["metadata"] = 2, json.dumps({"base_step_length_m": UNIT_M})
        entry["result/frame"] = raw.view([("real", "<i2"), ("imag", "<i2")])[..., 0]
        entry["result/tick"] = 7000 + 50 * np.arange(len(time_s))
    return (raw @ [1, 1j]).mean(axis=1)


def test_with_phase_enhancement_a_frame_is_the_mean_of_its_sweeps(tmp_path):
    frames = write(tmp_path / "a", [(100, 16, 24, 3, 1)], turn_deg=0, seconds=2, session="session")
    recording, block = read(tmp_path / "a", Hints())
    assert_allclose(block.frames, frames)
    profile = recording.profile
    assert_allclose([profile.range_start_m, profile.range_step_m], [0.25, 0.06])
    assert (profile.carrier_hz, round(profile.frame_rate_hz), recording.notes) == (60.5e9, 20, ())


@pytest.mark.parametrize("turn_deg", [-4, -7.5, 5])
def test_an_echo_whose_phase_turns_along_range_is_found(turn_deg, tmp_path):
    write(tmp_path / "a", [(264, 40, 24, 5, 1)], 1.8, turn_deg)
    assert found(tmp_path / "a") == pytest.approx((1.8, 16), rel=0.06)


@pytest.mark.parametrize("size", [25, 80])
@pytest.mark.parametrize(
    ("subsweeps", "range_m"),
    [(UNLIKE, 0.18), (UNLIKE, 0.45), (UNLIKE, 0.94), (OVERLAPPING, 0.12), (OVERLAPPING, 0.5)],
)
def test_a_person_is_found_in_any_of_several_unlike_subsweeps(
    subsweeps, range_m, size, tmp_path, request
):
    if size == 25 and range_m in (0.45, 0.94):
        reason = "a faint person who fills one coarse point is not confirmed"
        request.applymarker(pytest.mark.xfail(reason=reason, strict=True))
    write(tmp_path / "a", subsweeps, range_m, size=size)
    assert found(tmp_path / "a") == (pytest.approx(range_m, abs=0.15), pytest.approx(16, abs=1))


@pytest.mark.parametrize("subsweeps", [UNLIKE, OVERLAPPING])
def test_subsweeps_of_unlike_gain_make_no_motion(subsweeps, tmp_path):
    write(tmp_path / "a", subsweeps)
    assert analysed(tmp_path / "a").state == "clear"


@pytest.mark.parametrize(("range_m", "start_m"), [(0.25, 0.1), (None, 1.0)])
def test_of_two_spans_the_one_that_moves_is_read_or_else_the_larger(range_m, start_m, tmp_path):
    write(tmp_path / "a", [(40, 6, 24, 3, 1), (400, 12, 24, 3, 1)], range_m, seconds=10)
    recording = read(tmp_path / "a", Hints())[0]
    assert recording.profile.range_start_m == pytest.approx(start_m)
    assert "read only" in recording.notes[0]


@pytest.fixture(scope="module")
def content(tmp_path_factory):
    write(path := tmp_path_factory.mktemp("a121") / "a", UNLIKE, seconds=1)
    return path.read_bytes()


@given(data=st.data())
def test_any_damage_gives_frames_or_a_named_error(content, tmp_path_factory, data):
    survives(damaged(content, data, tmp_path_factory, 9000), Hints())


def _with_one_value_spoilt(table, odd):
    """Each copy of a JSON table in which one value is the odd one."""
    yield odd
    items = enumerate(table) if isinstance(table, list) else ()
    for key, value in table.items() if isinstance(table, dict) else items:
        for spoilt in _with_one_value_spoilt(value, odd):
            (changed := table.copy())[key] = spoilt
            yield changed


@pytest.mark.parametrize(
    "odd", [None, "x", [], {}, 1.5, np.zeros((2, 2, 3), "S2"), np.ones(3)], ids=range(7)
)
def test_a_dataset_or_a_setting_of_another_kind_gives_frames_or_a_named_error(odd, tmp_path):
    write(path := tmp_path / "a", UNLIKE[:1], seconds=1)
    content = path.read_bytes()
    with h5py.File(path) as file:
        names = []
        file.visititems(lambda name, item: names.append(name) if hasattr(item, "shape") else None)
        texts = {name: file[name][()] for name in names if file[name].dtype.kind == "O"}
    changes = [(name, odd) for name in names]
    if not isinstance(odd, np.ndarray):
        tables = {name: json.loads(text) for name, text in texts.items() if text[:1] == b"{"}
        changes = [
            (name, json.dumps(spoilt))
            for name, table in tables.items()
            for spoilt in _with_one_value_spoilt(table, odd)
        ]
    for name, value in changes:
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}"
        path.write_bytes(content)
        with h5py.File(path, "r+") as file:
            del file[name]
            file[name] = value
        survives(path, Hints())
