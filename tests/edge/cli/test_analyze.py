"""What `analyze` lets a researcher take out: tables, plots, folders, spans and every method."""

import csv
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from edge.cli import main
from hw.mock import Breather, Scene
from tests.helpers import ONE_PERSON, SMALL, json_lines, save

RISING = Breather(
    range_m=2.5,
    snr_db=45,
    depth_m=0.003,
    breaths_per_min=12,
    final_breaths_per_min=24,
    ramp_s=120,
    holds=((70, 20),),
)
LATER = Breather(range_m=5, breaths_per_min=30, arrives_s=20)
TWO = Scene(radar="x4", seconds=150, people=(RISING, LATER))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def analyze(capsys, line, status=0):
    assert main(["analyze", *line.split(), "--json"]) == status
    printed = capsys.readouterr()
    return json_lines(printed.out), printed.err


def rows_of(name):
    with Path(name).open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_the_words_tell_of_a_changing_rate_and_a_pause(capsys):
    assert main(["analyze", str(save(Path("a.npz"), TWO))]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert len(lines) == 6 and lines[4].startswith("  Person 1's rate varied from 1")
    assert lines[5].startswith("  No breath of person 1 was seen from ")
    (result,), _ = analyze(capsys, "a.npz")
    first, second = result["breathing"]
    assert (first["slowest_per_min"], first["fastest_per_min"]) == pytest.approx((13, 24), abs=2)
    assert first["pauses_s"] == [pytest.approx([70, 91], abs=2.5)] and second["pauses_s"] == []
    assert second["breaths"] == pytest.approx(65, abs=3)


def test_the_tables_hold_each_second_and_each_sample(capsys):
    with np.load(save(Path("a.npz"), TWO)) as arrays:
        np.savez("=a.npz", simulated=True, **arrays)
    (result,), _ = analyze(capsys, "=a.npz --csv s.csv --waveforms w.csv")
    rows = rows_of("s.csv")
    assert {(row["file"], row["method"], row["source"]) for row in rows} == {
        ("'=a.npz", "auto", "mock")
    }
    last = [row for row in rows if row["time_s"] == "140.0"]
    measures = [[float(row[name]) for name in ("range_m", "breaths_per_min")] for row in last]
    assert measures == [pytest.approx(one, rel=0.08) for one in ([2.5, 24], [5, 30])]
    assert float(last[0]["snr_db"]) == pytest.approx(45, abs=4)
    assert {row["breaths_per_min"] for row in rows if row["status"] == "paused"} == {""}
    samples = [row for row in rows_of("w.csv") if row["person"] == "1"]
    time_s, motion, breath, paused = np.array(
        [[float(row[name]) for name in ("time_s", "motion", "breath", "paused")] for row in samples]
    ).T
    assert samples[0]["unit"] == "mm" and motion[paused == 0].std() == pytest.approx(2.2, rel=0.15)
    assert breath.sum() == result["breathing"][0]["breaths"]
    assert time_s[paused == 1][[0, -1]] == pytest.approx(
        result["breathing"][0]["pauses_s"][0], abs=0.1
    )
    analyze(capsys, "=a.npz --waveforms w.npz")
    with np.load("w.npz") as arrays:
        assert arrays["motion"][arrays["person"] == 1] == pytest.approx(motion, abs=1e-4)
        assert {*arrays["file"]} == {"=a.npz"}


def test_an_empty_scene_gives_tables_with_only_their_headings(capsys):
    save(Path("a.npz"), Scene(radar="x4", seconds=12))
    analyze(capsys, "a.npz --csv s.csv --waveforms w.npz")
    assert Path("s.csv").read_text().count("\n") == 1
    with np.load("w.npz") as arrays:
        assert len(arrays["motion"]) == 0


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("--csv old.csv", "old.csv exists: choose another name, or give --force"),
        ("--csv a.npz --force", "a.npz is named twice"),
        ("--csv s.csv --waveforms s.csv", "s.csv is named twice"),
        ("--csv nowhere/s.csv", "in a folder that exists"),
        ("--waveforms w.csv --method vmd", "--waveforms is for the default method"),
        ("--from 20 --to 10", "--to must be later than --from"),
        (
            "--from 50 --csv old.csv --force --waveforms w.npz",
            "it has no frame in that span, and ends at 29.9 s",
        ),
    ],
)
def test_what_cannot_be_done_is_refused_and_nothing_is_lost(line, words, capsys):
    before = save(Path("a.npz")).read_bytes()
    Path("old.csv").write_text("kept")
    assert words in analyze(capsys, f"a.npz {line}", 1)[1]
    assert Path("a.npz").read_bytes() == before and Path("old.csv").read_text() == "kept"
    assert sorted(path.name for path in Path().iterdir()) == ["a.npz", "old.csv"]


def test_a_span_is_analysed_alone_and_keeps_the_recordings_times(capsys):
    save(Path("a.npz"), TWO)
    (result,), _ = analyze(capsys, "a.npz --from 100 --to 145 --csv s.csv --waveforms w.csv")
    assert [*result["span_s"], result["seconds"]] == pytest.approx([100, 145, 45], abs=0.1)
    assert 105 < result["first_detection_s"] < 120 and sum(result["seconds_in"].values()) < 45.1
    assert min(one["breaths_per_min"] for one in result["people"]) > 21
    for name in ("s.csv", "w.csv"):
        time_s = [float(row["time_s"]) for row in rows_of(name)]
        assert min(time_s) > 99.5 and 141 < max(time_s) <= 145


def test_a_folder_gives_each_recording_in_it_and_a_plot_of_each(capsys):
    Path("data/day 2/parts").mkdir(parents=True)
    first = save(Path("data/run10.npz"))
    for name in ("run9.npz", "day 2/run9.npz", "day 2/parts/segment-000001.npz", ".hidden.npz"):
        shutil.copy(first, Path("data", name))
    Path("data/notes.txt").write_text("The sitter was calm.")
    Path("data/truths.toml").write_text("version = 1")
    Path("data/run11.npz").write_bytes(first.read_bytes()[:999])
    Path("data/day 2/up").symlink_to("..")
    for _ in range(2):  # The second run finds the first one's table in the folder.
        results, notes = analyze(capsys, "data --csv data/s.csv --force --plot p.svg", 1)
        names = ["day 2/parts", "day 2/run9.npz", "run9.npz", "run10.npz", "run11.npz"]
        assert [result["file"] for result in results] == [f"data/{name}" for name in names]
        assert [result.get("state") for result in results] == ["life"] * 4 + [None]
        assert "data: left out what is no recording: notes.txt" in notes
    assert len({row["file"] for row in rows_of("data/s.csv")}) == 4
    plots = ["p-day-2-parts.svg", "p-day-2-run9.svg", "p-run10.svg", "p-run9.svg"]
    assert sorted(path.name for path in Path().glob("*.svg")) == plots


def test_a_folder_without_a_recording_is_refused(capsys):
    Path("data").mkdir()
    Path("data/notes.txt").write_text("Nothing yet.")
    assert "it holds no recording" in analyze(capsys, "data", 1)[0][0]["error"]


def test_files_of_one_name_get_plots_of_their_own(capsys):
    for name in "ab":
        Path(name).mkdir()
        save(Path(name, "x.npz"))
    analyze(capsys, "a/x.npz b/x.npz --plot p.png")
    assert sorted(path.name for path in Path().glob("*.png")) == ["p-x-2.png", "p-x.png"]


def test_all_methods_run_that_can_use_the_frames(capsys):
    save(Path("rf.npz"), replace(ONE_PERSON, radar=SMALL))
    save(Path("iq.npz"))
    results, notes = analyze(capsys, "rf.npz iq.npz --method all --csv s.csv --explain")
    methods = {
        name: [r["method"] for r in results if r["file"] == name] for name in ("rf.npz", "iq.npz")
    }
    assert methods["rf.npz"] == ["auto", "rnmf", "kurtosis", "ksd", "vmd", "tff"]
    assert 1 < len(methods["iq.npz"]) == 6 - notes.count("so it is left out") < 6
    assert [result["method"] for result in results if "explanation" in result] == ["auto"] * 2
    (alone,), _ = analyze(capsys, "iq.npz --method vmd")
    assert alone in results and "vmd" in {row["method"] for row in rows_of("s.csv")}
