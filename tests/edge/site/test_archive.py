"""A site's archive, saved from the page and opened the day after."""

import io
import json
import urllib.request
import zipfile

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import edge
from edge.cli import main
from edge.site.archive import INDEX, Packing, write_archive
from hw.mock import Scene
from tests.boxes import LiveBox
from tests.helpers import JSON, NARROW, json_lines, person
from tests.records import planned, ring_of_scans, site_of

TOKEN = "a-token-for-the-tests"


def test_the_archive_has_no_password_and_opens_to_what_the_box_found(tmp_path, capfd):
    with LiveBox(tmp_path / "log", Scene(radar=NARROW), token=TOKEN) as box:
        box.wait(3)
        box.post("api/facts", {"worksite": "北-5", "marker": "1.5, 2.5"}, **box.credentials)
        for k, people in enumerate(((), (person(1.2, snr_db=45), person(2.2, breaths_per_min=25)))):
            box.radar.put_before(Scene(radar=NARROW, seed=k, people=people))
            setup = {"position_m": [k, 0, 0], "min_range_m": 1.8 * k}
            assert box.post("api/scans", setup, **box.credentials)[0] == 200
            box.wait(45)
        box.post("api/scans", {}, **box.credentials)
        box.wait(2)
        shown, opener = box.scans(), urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(f"{box.origin}/archive.zip?token={TOKEN}", timeout=60) as answer:
            assert "UTF-8''lifesign-%E5%8C%97-5-site.zip" in answer.headers["Content-Disposition"]
            (path := tmp_path / "site.zip").write_bytes(answer.read())
    with zipfile.ZipFile(path) as archive:
        assert {INDEX, "report.html", "summary.txt", "map.geojson"} < {*archive.namelist()}
        assert not any(TOKEN.encode() in archive.read(name) for name in archive.namelist())
    capfd.readouterr()
    assert main(["locate", str(path), "--json"]) == 0
    assert json.loads(capfd.readouterr().out) == shown["plan"] == edge.locate_file(path).to_dict()
    outputs = ["--csv", str(tmp_path / "s.csv"), "--plot", str(tmp_path / "p.png")]
    assert main(["analyze", str(path), "--json", *outputs]) == 0
    again = {line["scan"]: line for line in json_lines(capfd.readouterr().out)}
    empty, found = (scan for scan in shown["scans"] if scan["position_m"])
    assert (empty["state"], found["state"]) == ("clear", "life")
    assert f",{found['number']},auto,mock," in (tmp_path / "s.csv").read_text()
    for scan in (empty, found):
        assert (tmp_path / f"p-scan-{scan['number']}.png").is_file()
        summary = again[scan["number"]]
        assert (summary["state"], summary["source"]) == (scan["state"], "mock")
        assert summary["seconds"] == pytest.approx(scan["seconds"], abs=1.5)
        ranges_m = [find["range_m"] for find in scan["finds"] if find["ids"]]
        assert [one["range_m"] for one in summary["people"]] == pytest.approx(ranges_m, abs=0.01)
    assert main(["report", str(path), "-o", str(tmp_path / "again.html"), "--language", "tr"]) == 0
    typed = ["-o", str(tmp_path / "typed.html"), "--archive", str(tmp_path / "typed.zip")]
    (tmp_path / "log-frames").rename(tmp_path / "black-box")
    assert main(["report", str(tmp_path / "log"), *typed]) == 0
    assert any("segment" in name for name in zipfile.ZipFile(tmp_path / "typed.zip").namelist())


def packed():
    site, stream = site_of(*ring_of_scans(seconds=60)[:2]), io.BytesIO()
    write_archive(stream, Packing(site, planned(site)))
    return stream.getvalue()


def with_index(path, index, **more):
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in ({INDEX: json.dumps(index)} | more).items():
            archive.writestr(name, text)
    return str(path)


WHOLE = packed()
STORED = zipfile.ZipFile(io.BytesIO(WHOLE)).read(INDEX)


def test_an_archive_that_is_cut_off_too_new_or_without_frames_says_so(tmp_path, capfd):
    (tmp_path / "cut.zip").write_bytes(WHOLE[:900])
    (tmp_path / "bare.zip").write_bytes(WHOLE)
    new = with_index(tmp_path / "new.zip", json.loads(STORED) | {"version": 2})
    for command, path, words in (
        ("locate", tmp_path / "cut.zip", "cut-off or damaged archive"),
        ("analyze", tmp_path / "cut.zip", "cut-off or damaged archive"),
        ("locate", new, "upgrade lifesign"),
        ("analyze", tmp_path / "bare.zip", "frames for 0 of its 60 s"),
    ):
        assert main([command, str(path)]) == 1 and words in capfd.readouterr().err


def test_a_members_name_cannot_put_a_file_anywhere(tmp_path, monkeypatch):
    (inner := tmp_path / "a" / "b").mkdir(parents=True)
    monkeypatch.setattr("tempfile.tempdir", str(inner))
    names = ("frames/scan-001/../../segment-1.npz", "frames/scan-001/segment-1.npz")
    more = dict.fromkeys(names, "x") | {"frames/scan-001/detector.json": "{}"}
    assert main(["analyze", with_index(tmp_path / "odd.zip", json.loads(STORED), **more)]) == 1
    assert not list(tmp_path.rglob("*.npz"))


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.data())
def test_a_spoilt_index_is_refused_or_harmless(tmp_path, data):
    index = json.loads(STORED)
    scan = index["site"]["scans"][0]
    tables = [index, index["site"], index["site"]["facts"], scan, scan["finds"][0]]
    table = data.draw(st.sampled_from(tables))
    table[data.draw(st.sampled_from(sorted(table)))] = data.draw(JSON)
    assert main(["locate", with_index(tmp_path / "odd.zip", index)]) in (0, 1)
