"""The command, from the outside."""

import io
import json
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import edge
from edge.cli import COMMANDS, main
from edge.readers.opening import open_recording
from edge.readers.source import Hints
from hw.mock import Simulator
from tests.helpers import COMMAND, ONE_PERSON, json_lines, save

EXAMPLES = Path(__file__).parents[3] / "examples"

FRAMES = Simulator(ONE_PERSON).record().frames

FACTS = {"frame_rate_hz": 17, "range_step_m": 0.0514, "range_start_m": 0.2, "carrier_hz": 7.29e9}


def npz_bytes(**arrays):
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)
    return buffer.getvalue()


def lying_npz(shape):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive, archive.open("frames.npy", "w") as member:
        header = {"descr": "<f4", "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(member, header)
    return buffer.getvalue()


GOOD = npz_bytes(frames=FRAMES, **FACTS)


def test_simulate_then_analyze_agrees_with_the_truth(tmp_path, capsys):
    file = str(tmp_path / "rubble.npz")
    assert main(["simulate", str(EXAMPLES / "rubble.toml"), "-o", file]) == 0
    capsys.readouterr()
    assert main(["analyze", file, "--json"]) == 0
    (result,) = json_lines(capsys.readouterr().out)
    assert (result["file"], result["state"]) == (file, "life")
    assert result["first_detection_s"] < 20
    with np.load(file) as recording:
        truth = json.loads(str(recording["truth"]))["people"]
    for found, person in zip(result["people"], truth, strict=True):
        assert found["range_m"] == pytest.approx(person["apparent_range_m"], abs=0.1)
        assert found["breaths_per_min"] == pytest.approx(person["breaths_per_min"], rel=0.1)
        assert found["confidence"] > 0.8


def test_the_command_the_api_and_a_replay_agree(tmp_path, capfd):
    file = save(tmp_path / "a.npz")
    main(["analyze", str(file), "--json"])
    (result,) = json_lines(capfd.readouterr().out)
    assert [one["id"] for one in result.pop("breathing")] == [1]
    assert result == {"file": str(file), "method": "auto", **edge.analyze_file(file).to_dict()}
    assert edge.analyze_file(file) == edge.analyze(
        FRAMES, **FACTS | {"range_step_m": ONE_PERSON.profile.range_step_m}, bandwidth_hz=1.4e9
    )
    main(["run", "--replay", str(file), "--fast", "--json"])
    live = json_lines(capfd.readouterr().out)
    assert next(r["time_s"] for r in live if r["people"]) == result["first_detection_s"]
    assert [r["time_s"] for r in live] == list(range(1, 31))


def test_without_json_analyze_prints_a_table(tmp_path, capsys):
    main(["analyze", str(save(tmp_path / "a.npz"))])
    title, heads, row = capsys.readouterr().out.splitlines()
    assert "a.npz: life" in title and "breaths/min" in heads and "2.50" in row


def test_the_mock_service_prints_readable_reports_and_logs(tmp_path):
    options = ["run", "--radar", "mock", "--fast", "--seconds", "25", "--log-dir", tmp_path]
    done = subprocess.run(COMMAND + options, capture_output=True, text=True, check=True)
    last = done.stdout.splitlines()[-1]
    assert all(word in last for word in ("life", "LED", "a pair", " m,", "breaths/min"))
    assert not done.stderr
    (log,) = tmp_path.glob("*.jsonl")
    assert "life" in [record.get("state") for record in json_lines(log.read_text())]


BAD_FILES = {
    "No such file": None,
    "empty": b"",
    "cut-off": GOOD[: len(GOOD) // 2],
    "damaged": GOOD[:5000] + bytes(99) + GOOD[5099:],
    "not a recording": b"\x89PNG\r\n\x1a\n" + bytes(range(256)),
    "frame_rate_hz": npz_bytes(frames=FRAMES, range_step_m=0.05),
    "range_step_m": npz_bytes(frames=FRAMES, frame_rate_hz=17),
    "one number": npz_bytes(frames=FRAMES, **FACTS | {"carrier_hz": [1, 2]}),
    "from 2 to": npz_bytes(frames=FRAMES, **FACTS | {"frame_rate_hz": -1}),
    "matrix": npz_bytes(frames=np.ones((9, 9, 9)), **FACTS),
    "numbers": npz_bytes(frames=np.array([[{}, {}]] * 3), **FACTS),
    "nothing to analyse": npz_bytes(frames=np.ones((0, 9)), **FACTS),
    "one number for each": npz_bytes(frames=FRAMES, time_s=np.arange(5), **FACTS),
    "must rise": npz_bytes(frames=FRAMES, time_s=np.zeros(len(FRAMES)), **FACTS),
    "in seconds": npz_bytes(frames=FRAMES, time_s=np.arange(len(FRAMES)) * 59, **FACTS),
    "limit of 2 GiB": lying_npz((10**9, 4096)),
    "shorter than": lying_npz((1000, 4096)),
    "upgrade": npz_bytes(frames=FRAMES, format_version=2, **FACTS),
}


@pytest.mark.parametrize("cause", BAD_FILES)
def test_a_bad_file_gets_one_line_and_the_rest_go_on(cause, tmp_path, capsys):
    bad, good = tmp_path / "bad", tmp_path / "good"
    good.write_bytes(npz_bytes(frames=FRAMES[:40], **FACTS))
    if BAD_FILES[cause] is not None:
        bad.write_bytes(BAD_FILES[cause])
    assert main(["analyze", str(bad), str(good), "--json"]) == 1
    out, err = capsys.readouterr()
    first, second = json_lines(out)
    assert first.keys() == {"file", "error"} and cause in first["error"]
    assert second["state"] == "unsure"
    assert err.count("\n") == 1 and cause in err


SMALL_NPZ = npz_bytes(frames=FRAMES[:6, :4], time_s=np.arange(6) / 17, **FACTS)


@given(st.lists(st.tuples(st.integers(0, len(SMALL_NPZ) - 1), st.integers(0, 255)), max_size=6))
def test_a_damaged_archive_is_read_or_refused(tmp_path_factory, damage):
    data = bytearray(SMALL_NPZ)
    for place, byte in damage:
        data[place] = byte
    file = tmp_path_factory.getbasetemp() / "damaged.npz"
    file.write_bytes(data)
    try:
        frames = np.concatenate([block.frames for block in open_recording(file, Hints()).blocks()])
    except edge.InputError as error:
        assert damage and str(error)
    else:
        np.testing.assert_array_equal(frames, FRAMES[:6, :4])


@pytest.mark.parametrize("frames", [np.asfortranarray(FRAMES), FRAMES.astype(">c16")])
def test_any_memory_layout_reads_the_same(frames, tmp_path):
    np.savez_compressed(tmp_path / "a.npz", frames=frames, **FACTS)
    assert edge.analyze_file(tmp_path / "a.npz") == edge.analyze(FRAMES, **FACTS)


def test_blank_input_is_a_fault(tmp_path, capsys):
    (tmp_path / "a").write_bytes(npz_bytes(frames=np.zeros((900, 50), np.int16), **FACTS))
    main(["analyze", str(tmp_path / "a"), "--json"])
    assert json.loads(capsys.readouterr().out)["state"] == "fault"


def test_a_file_name_cannot_drive_the_terminal(capsys):
    main(["analyze", "\x1b[2Jgone\n.npz"])
    assert "\\x1b[2Jgone\\n.npz" in capsys.readouterr().err


def test_simulate_overwrites_nothing_unasked_and_refuses_a_huge_scene(tmp_path, capsys):
    file = tmp_path / "a.npz"
    file.write_text("precious")
    assert main(["simulate", "-o", str(file), "--seconds", "1"]) == 1
    assert main(["simulate", "-o", str(file), "--seconds", "1e8", "--force"]) == 1
    assert file.read_text() == "precious"
    assert "--force" in (err := capsys.readouterr().err) and "limit" in err
    assert main(["simulate", "-o", str(file), "--seconds", "1", "--force"]) == 0


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    assert f"lifesign {command}" in capsys.readouterr().out


def test_a_bad_option_gets_one_line(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["run", "--seconds", "nan"])
    assert capsys.readouterr().err.count("\n") == 1


def test_the_service_starts_without_heavy_or_device_libraries(tmp_path):
    code = (
        "import sys; from edge.cli import main; main(['run', '--fast', '--seconds', '30']);"
        "heavy = {'scipy.signal', 'scipy.io', 'matplotlib', 'aiohttp', 'serial', 'gpiod'};"
        "sys.exit(str(heavy & {*sys.modules}) if heavy & {*sys.modules} else 0)"
    )
    subprocess.run([sys.executable, "-c", code], check=True, stdout=subprocess.DEVNULL)
