"""What each release stored still opens, and what it offered is still offered.

Each folder holds small files that its release wrote from scene.toml and config.toml, and
interface.json, which lists that release's names, flags and JSON fields. Never edit them.
0.1.0 is commit 3ccb6e7, 0.2.0 is commit a4afc31, and 0.3.0 is commit acb9fc6.
"""

import argparse
import csv
import inspect
import io
import json
import shutil
from dataclasses import asdict, replace
from functools import partial
from importlib import import_module
from operator import attrgetter
from pathlib import Path

import numpy as np
import pytest

import edge
from edge.box.devices import calibration_of, make_indicator, make_radar
from edge.cli import main
from edge.config import Config, WebSettings, load_config
from edge.service.console import Console
from edge.service.loop import Service
from edge.service.web.host import Host
from edge.service.web.page import Page
from hw import FakeClock
from tests.helpers import json_lines, lost, paths

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/interface.json"))


@pytest.fixture(params=RELEASES, ids=attrgetter("name"), autouse=True)
def interface(request, tmp_path, monkeypatch):
    """Work in a copy of the release's folder."""
    monkeypatch.chdir(shutil.copytree(request.param, tmp_path / "release"))
    return json.loads(Path("interface.json").read_text())


def test_names_and_arguments(interface):
    assert lost(interface["names"], edge.__all__) == []
    assert lost(interface["states"], edge.State) == []
    for name, words in interface["arguments"].items():
        parameters = inspect.signature(attrgetter(name)(edge)).parameters
        assert lost(words, parameters) == []
        by_place = [n for n, p in parameters.items() if p.kind is p.POSITIONAL_OR_KEYWORD]
        assert by_place[: len(words.split())] == words.split()[: len(by_place)]
        required = [n for n, p in parameters.items() if p.default is p.empty]
        assert required == interface["required"][name].split()


def test_flags_and_configuration_keys(interface):
    for command, flags in interface["flags"].items():
        import_module(f"edge.cli.{command}").configure(parser := argparse.ArgumentParser())
        assert lost(flags, parser._option_string_actions) == []
    assert lost(interface["configuration"], paths(asdict(Config()))) == []


@pytest.mark.parametrize(
    "line",
    ["analyze simulated.npz", "run --config config.toml --fast --seconds 20", "log log"],
)
def test_json_fields(interface, line, capfd):
    assert main([*line.split(), "--json"]) == 0
    printed = json_lines(capfd.readouterr().out)
    assert lost(interface["json"][line.split()[0]], paths(printed)) == []


def test_the_status_route(interface, monkeypatch):
    config, clock, sent = load_config(Path("config.toml")), FakeClock(), []
    monkeypatch.setattr(Host, "send", lambda _, status, live: sent.append(status))
    config = replace(config, web=WebSettings(port=0))
    radar, indicator = make_radar(config, clock), make_indicator(config, clock)
    service = Service(config, radar, indicator, clock, Console("changes"))
    with Page(service, partial(Host, config.web)) as page:
        service.outputs.append(page)
        service.run(20)
    assert lost(interface["json"]["status"], paths(sent[-1])) == []
    assert (sent[-1]["v"], len(sent[-1]["people"][0]["trace"])) == (1, 90)


@pytest.mark.parametrize("source", ["simulated.npz", "record"])
def test_recordings_open_whole(source):
    assert main(["convert", source, "-o", "again.npz"]) == 0
    stored = [dict(np.load(file)) for file in sorted(Path(source).glob("*.npz")) or [source]]
    with np.load("again.npz") as again:
        for key in ("frames", "time_s"):
            assert np.array_equal(again[key], np.concatenate([part[key] for part in stored]))
    (person,) = edge.analyze_file(source, settings=load_config(Path("config.toml")).detector).people
    assert person.range_m == pytest.approx(1.5, abs=0.05)
    assert person.breaths_per_min == pytest.approx(18.8, abs=1)


def test_a_scene_gives_the_frames_that_it_gave():
    assert main(["simulate", "scene.toml", "-o", "again.npz"]) == 0
    with np.load("simulated.npz") as old, np.load("again.npz") as new:
        assert np.array_equal(new["time_s"], old["time_s"])
        np.testing.assert_allclose(new["frames"], old["frames"], rtol=0, atol=0.01)


def test_the_log_opens_whole_and_is_carried_on(capfd):
    old = list(csv.DictReader(io.StringIO(Path("log.csv").read_text())))
    assert main(["run", "--config", "config.toml", "--fast", "--seconds", "2"]) == 0
    capfd.readouterr()
    assert main(["log", "log", "--csv"]) == 0
    rows = list(csv.DictReader(io.StringIO(capfd.readouterr().out)))
    assert [list(row.items())[: len(old[0])] for row in rows[: len(old)]] == [
        list(row.items()) for row in old
    ]
    assert rows[len(old)]["seq"] == str(int(old[-1]["seq"]) + 1)


def test_the_calibration_opens():
    assert calibration_of(load_config(Path("config.toml"))).sampling_hz == 3.53015e10
