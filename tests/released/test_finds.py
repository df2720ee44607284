"""The fields that release 0.3.0 added: numbered finds, stopped breathing, markers and sweeps.

Its log holds a search that was made through the page. A find in its first scan was dismissed, and
the casualty stopped breathing in its last. analyser.npz is from its model of a NanoVNA, and
plan.json is what it made of site.toml. Never edit them.
"""

import json
import math
import shutil
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pytest

import lifesign
from edge.box.baseline import with_baseline
from edge.cli import main
from edge.config import MqttSettings, load_config
from edge.formats.message import topic_of
from edge.formats.sitefile import load_site
from edge.readers.traces import load_world
from edge.service.board import Board
from edge.service.fleet import Fleet
from edge.service.mqtt import Publisher
from edge.site.book import current_site
from hw import FakeClock
from hw.mock import Mover
from tests.boxes import LiveBox
from tests.helpers import json_lines, lost, paths


@pytest.fixture(autouse=True)
def fields(tmp_path, monkeypatch):
    """Work in a copy of the folders. The site file names the recordings of the release before."""
    for name in ("0.2.0", "0.3.0"):
        shutil.copytree(Path(__file__).parent / name, tmp_path / name)
    monkeypatch.chdir(tmp_path / "0.3.0")
    return json.loads(Path("interface.json").read_text())["json"]


def cut_to(new, old):
    """`new` without the keys that were added since `old` was written."""
    if isinstance(old, dict):
        return {key: cut_to(new[key], value) for key, value in old.items()}
    if isinstance(old, list):
        return [cut_to(*pair) for pair in zip(new, old, strict=True)]
    return new


def test_every_stored_field_of_each_scan_is_kept():
    records = json_lines(Path("log/lifesign-000001.jsonl").read_text())
    stored = {}
    for scan in filter(None, (record.get("scan") for record in records)):
        stored[scan["id"]] = stored.get(scan["id"], {}) | scan
    site = json.loads(json.dumps(asdict(current_site(Path("log")))))
    assert cut_to(site["scans"], list(stored.values())) == list(stored.values())
    assert site["facts"]["marker"] == {"latitude": 48.85837, "longitude": 2.29448}


def test_its_report_names_the_stop_the_note_and_the_dismissal():
    assert main(["report", "log", "--geojson", "map.geojson"]) == 0
    text = Path("report.html").read_text().lower()
    assert [word for word in ("stopped", "by the lift", "dismissed") if word not in text] == []
    assert json.loads(Path("map.geojson").read_text())["features"]


def test_the_page_and_the_broker_still_get_every_field(fields, monkeypatch):
    sent = []
    monkeypatch.setattr("edge.service.mqtt.Link.start", lambda _: None)
    monkeypatch.setattr("edge.service.mqtt.Link.is_ready", True)
    monkeypatch.setattr("edge.service.mqtt.Link.publish", lambda *call: sent.append(call[2]))
    scene = load_world(Path("scene.toml"))
    fan = Mover(kind="fan", range_m=0.7, hertz=2.2)
    scene = replace(scene, people=(replace(scene.people[0], stops_s=30),), movers=(fan,))
    with LiveBox(Path("log"), scene) as box:
        settings = MqttSettings(host="127.0.0.1", name="north")
        box.service.outputs.append(Publisher(settings, box.service, box.clock))
        box.wait(20)
        assert lost(fields["scans"], paths(box.scans())) == []
        statuses = [box.status()]
        box.wait(90)
        assert lost(fields["route"], paths([*statuses, box.status()])) == []
    assert lost(fields["message"], paths(list(map(json.loads, sent)))) == []


def test_the_follower_reads_its_messages():
    site, clock = load_site(Path("site.toml")), FakeClock()
    fleet = Fleet(site, "lifesign", clock)
    for line in Path("messages.jsonl").read_bytes().splitlines():
        fleet.receive(topic_of("lifesign", "north"), line, False)
    status = Board(fleet, site, clock).status()
    assert not status["malformed"] and status["boxes"][0]["state"] == "unsure"
    assert "stopped" in json.dumps(status["boxes"][0])


def test_the_site_file_gives_the_place_that_it_gave(fields):
    plan = lifesign.locate_file("site.toml").to_dict()
    (old,), (new,) = json.loads(Path("plan.json").read_text())["people"], plan["people"]
    assert lost(fields["locate"], paths(plan)) == []
    assert math.dist(old["position_m"], new["position_m"]) < old["error_m"]


def test_an_analysers_recording_opens_whole():
    loaded = lifesign.load("analyser.npz")
    with np.load("analyser.npz") as stored:
        assert np.array_equal(loaded.frames, stored["frames"])
    (person,) = lifesign.measure(*loaded).summary.people
    assert (person.range_m, person.breaths_per_min) == pytest.approx((2, 16), rel=0.1)


def test_the_baseline_and_the_analysers_settings_open():
    config = with_baseline(load_config(Path("config.toml")))
    assert (config.detector.baseline_noise_db, config.vna.points) == (-6, 36)


def test_a_chirp_file_reads_its_capture_as_it_did():
    with np.load("capture.npz") as old:
        frames = lifesign.load("capture.bin", chirp="chirp.toml").frames
        np.testing.assert_allclose(frames, old["frames"], rtol=1e-5)
