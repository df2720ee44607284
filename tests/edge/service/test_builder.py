"""Choosing, aiming and testing a radar on a running box."""

import json
import re
from contextlib import suppress
from functools import partial

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge import State
from edge.box import offered, plugged
from edge.box.choices import Choices
from edge.box.devices import make_radar
from edge.cli import main
from edge.config import Config, load_config
from edge.formats import settingsfile
from edge.service.builder import service_for
from edge.service.console import Console
from edge.service.edits import Request
from edge.service.web.builderview import view_of
from edge.study.depth import COLUMNS, empty_scene, scan
from edge.words import Speaker, coded
from edge.words.refusal import for_the_page
from hw import FakeClock, InputError
from hw.mock import Scene
from hw.mock.nva6100 import Nva6100Model
from hw.vna.presets import PRESETS
from tests.helpers import JSON, json_lines

RUBBLE = {
    "preset": "rubble",
    "start_hz": 420e6,
    "stop_hz": 780e6,
    "power_dbm": 0,
    "antenna_gain_dbi": 6,
}
SITE = '[analyser]\nisolation_db = {}\n[[stations]]\nname = "a"\nposition_m = [0, 0, 0]\n'
SITTER = "[[people]]\nposition_m = [0, 0, -2]\n"


class Bench:
    """A box whose test runs as a generator in its loop, and yields the seconds to wait."""

    def __init__(self, folder, radar="none", scene=None, tables=""):
        self.path, self.settings = folder / "c.toml", folder / "state/settings.toml"
        (folder / "site.toml").write_text(scene or SITE.format(30))
        self.path.write_text(
            f'[radar]\nname = "{radar}"\nscene = "site.toml"\nstation = "a"\n'
            f"[web]\nenabled = true\n{tables}"
        )
        self.seen, self.answers = [], []

    def run(self, steps, radar=None):
        self.clock, choices = (
            FakeClock(),
            Choices(self.settings, partial(load_config, self.path, radar)),
        )
        make, failures, due_s = partial(make_radar, clock=self.clock), [], [0.0]
        self.service, self.builder = service_for(
            choices, make, self.clock, Console("none"), print, False
        )

        def step(report):
            self.seen.append(report)
            if self.clock.now() >= due_s[0]:
                try:
                    due_s[0] = self.clock.now() + next(steps)
                except BaseException as error:
                    failures.append(error)
                    self.service.stop()

        self.service.listeners.append(step)
        self.service.run(3000)
        if not isinstance(failures[0], StopIteration):
            raise failures[0]

    def ask(self, action, **body):
        """The seconds to wait for its answer."""
        self.builder.requests.put(
            Request(action, "", json.dumps(body).encode(), self.answers.append)
        )
        return 1

    def choose(self, name, **vna):
        return self.ask("settings", settings={"radar": {"name": name}, "vna": vna})

    def view(self):
        return Speaker().tree(coded(view_of(self.builder, self.service)))

    @property
    def refusal(self):
        return self.answers[-1] and for_the_page(self.answers[-1])

    @property
    def state(self):
        return self.seen[-1].state


@pytest.fixture
def bench(tmp_path):
    return Bench(tmp_path, scene=SITE.format(30) + SITTER)


def test_a_radar_is_chosen_kept_and_undone_and_time_never_runs_back(bench):
    def first():
        assert bench.state is State.FAULT and "no radar is chosen" in bench.seen[-1].reason
        yield bench.choose("mock-librevna", **RUBBLE)
        yield 40
        assert bench.state is State.LIFE and bench.service.source == "mock"

    def second():
        yield 40
        assert bench.state is State.LIFE and bench.view()["in_use"].endswith(
            "420 to 780 MHz, 0 dBm"
        )
        yield bench.ask("settings", back_to="before")
        yield 2
        assert "no radar" in bench.seen[-1].reason and not bench.seen[-1].stopped

    for steps in (first, second):
        bench.seen.clear()
        bench.run(steps())
        assert (times := [report.time_s for report in bench.seen]) == sorted(times)
    assert any(scan.finds for scan in bench.service.scans.site.scans)


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"vna": {}}, "Give both “Lowest frequency” and “Highest frequency”"),
        ({"vna": RUBBLE | {"start_hz": 400e6}}, "distress beacons"),
        ({"vna": RUBBLE | {"stop_hz": 430e6}}, "“Highest frequency” must be at least 50 MHz"),
        ({"vna": RUBBLE | {"stop_hz": 780e12}}, "“Highest frequency” must be from 0.01 to 100000"),
        ({"vna": RUBBLE | {"power_dbm": 5}}, "“Power” must be from -40 to 0."),
        ({"vna": RUBBLE | {"antenna_spacing_m": 30}}, "“Antenna spacing” must be from 0 m to 10 m"),
        ({"vna": RUBBLE, "indicator": {"led": 'a"\n'}}, "“LED's line” must be one short word"),
        ({"radar": {"name": "nanovna"}, "vna": RUBBLE | {"power_dbm": -20}}, "Raise “Power”"),
        (
            {"radar": {"name": "nva6100"}, "nva6100": {"frame_rate_hz": 400}},
            "“Frame rate” does not",
        ),
        ({"vna": RUBBLE | {"port": "x"}}, "only in the configuration file"),
        ({"vna": RUBBLE}, "until you confirm “I may transmit this here”"),
    ],
)
def test_a_bad_value_is_refused_by_its_label_and_nothing_is_kept(settings, said, bench):
    def steps():
        yield bench.ask("settings", settings={"radar": {"name": "librevna"}} | settings)
        assert said in bench.refusal and bench.service.config.radar.name == "none"

    bench.run(steps())
    assert not bench.settings.exists()


def test_a_radar_from_the_command_line_is_not_silently_kept(bench):
    def steps():
        yield bench.choose("none")
        assert "The command line has set “Radar”" in bench.refusal

    bench.run(steps(), radar="mock")


def test_settings_that_stop_the_radar_can_be_mended_even_after_a_restart(tmp_path):
    bench = Bench(tmp_path, "mock-librevna", tables="[detector]\nmin_range_m = 10")

    def spoil():
        yield bench.choose("mock-librevna", **RUBBLE, points=16)
        yield from is_stopped()

    def is_stopped():
        yield 20
        assert bench.state is State.FAULT and "only the ranges" in bench.seen[-1].reason

    def mend():
        yield from is_stopped()
        yield bench.ask("settings", back_to="before")
        yield 45
        assert bench.state is State.CLEAR

    bench.run(spoil())
    bench.run(mend())


@pytest.mark.parametrize(
    "text", ["[radar", "radar = 1", '[web]\nhost = "0.0.0.0"', "[vna]\npoints = 1"]
)
def test_a_damaged_file_of_settings_transmits_nothing_and_can_be_replaced(text, tmp_path):
    bench = Bench(tmp_path, "mock-librevna")
    bench.settings.parent.mkdir()
    bench.settings.write_text(text)

    def steps():
        assert bench.state is State.FAULT and bench.view()["radar"] == "none"
        yield bench.ask("settings", back_to="configuration")
        yield 45
        assert bench.state is State.CLEAR and bench.refusal is None

    bench.run(steps())


def test_the_person_of_the_check_is_no_find_and_gives_the_box_its_depth(bench):
    def steps():
        yield bench.choose("mock-librevna", **RUBBLE | {"antenna_gain_dbi": None})
        assert "not been tested" in bench.view()["testing"]
        yield bench.ask("test", step="radar", person_m=2)
        began = len(bench.seen)
        assert "Sit 2 m before" in bench.view()["testing"]
        while bench.builder.test:
            yield 0
        assert len(bench.seen) - began > 60 and {r.state for r in bench.seen[began:]} == {
            State.UNSURE
        }
        assert not any(scan.finds for scan in bench.service.scans.site.scans)
        checks = {check["name"]: check for check in bench.view()["checks"]}
        assert (
            all(check["ok"] for check in checks.values())
            and "m in damp" in checks["Depth"]["words"]
        )
        assert "strength is measured" in bench.view()["testing"]
        yield 20
        assert bench.service.detector.profile.strength_db == pytest.approx(-58, abs=4)
        yield bench.choose("mock-librevna", power_dbm=-10)
        assert "not been tested" in bench.view()["testing"]

    bench.run(steps())


def test_a_failed_test_names_its_mend_by_label_and_a_new_scan_ends_a_test(tmp_path):
    bench = Bench(tmp_path, "mock-librevna")

    def steps():
        yield bench.ask("test", step="radar", person_m=2)
        yield 80
        failed = [check for check in bench.view()["checks"] if not check["ok"]]
        assert "Face the antennas" in failed[0]["words"] and not bench.builder.baseline
        yield bench.choose("mock-librevna", **RUBBLE | {"power_dbm": -10})
        yield bench.ask("test", step="radar")
        yield 15
        assert "“Power” = 0 would give" in str(bench.view()["checks"])
        yield bench.ask("test", step="radar", person_m=2)
        yield bench.ask("scan", name="real")
        yield 45
        assert bench.state is State.CLEAR and bench.service.scans.current.name == "real"

    bench.run(steps())


def test_the_self_test_replaces_a_baseline_that_stops_the_radar(tmp_path):
    bench = Bench(tmp_path, "mock-librevna")
    bench.settings.parent.mkdir()
    stale = 'radar = "mock-librevna"\nnoise_db = 0\ndirect_wave_m = 12.5'
    bench.settings.with_name("baseline-mock-librevna.toml").write_text(stale)

    def steps():
        yield 10
        assert "not where the self-test found it" in bench.seen[-1].reason
        yield bench.ask("test", step="radar")
        yield 60
        assert bench.state is State.CLEAR

    bench.run(steps())


def test_with_no_gpio_a_real_radar_has_no_outputs_and_the_test_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr("hw.gpio.DEVICE_TREE", tmp_path / "none")
    bench = Bench(
        tmp_path,
        "sampler",
        tables=f'[sampler]\nport = "{tmp_path}/none"\n[indicator]\nled = "NONE"',
    )

    def steps():
        yield bench.ask("test", step="outputs")
        yield 4
        assert "There are no outputs here" in bench.view()["outputs"] and not bench.service.problems
        yield bench.ask("test", step="radar")
        assert "is not there" in bench.view()["checks"][0]["words"]

    bench.run(steps())


@pytest.mark.parametrize("isolation_db", [30, 45])
def test_the_aim_shows_the_true_direct_wave_and_the_depth_that_a_minute_then_states(
    isolation_db, tmp_path
):
    bench = Bench(tmp_path, "mock-librevna", SITE.format(isolation_db))

    def steps():
        for _ in range(12):
            yield bench.ask("look")
        view = bench.view()
        direct_db, _, depth_m = (float(re.search(r"-?[\d.]+", line)[0]) for line in view["aim"])
        assert direct_db == pytest.approx(-isolation_db, abs=2)
        s21 = view["s21"]["decibels"]
        assert sum(s21) / len(s21) == pytest.approx(-isolation_db, abs=4)
        assert view["s21"]["ticks"][::2] == ["420 MHz", "780 MHz"]
        yield 50
        assert -0.2 < depth_m - bench.seen[-1].coverage.depth_m < 0.1

    bench.run(steps())


@pytest.mark.parametrize("radar", ["mock", "mock-nva6100", "mock-xethru"])
def test_an_impulse_radar_gets_its_echoes_and_no_depth_without_a_strength(radar, tmp_path):
    bench = Bench(tmp_path, radar, "seed = 3")

    def steps():
        for _ in range(4):
            yield bench.ask("look")
        view = bench.view()
        assert max(view["echoes"]["decibels"]) > view["echoes"]["noise_db"] + 20 and not view["s21"]
        assert "The depth is unknown" in view["aim"][-1]

    bench.run(steps())


def test_it_finds_the_radars_on_usb_by_their_ids(tmp_path, monkeypatch):
    for port, ids in {
        "1-1": ("1209", "4121"),
        "1-2": ("046d", "c077"),
        "1-3": ("04b4", "0008"),
    }.items():
        (tmp_path / port).mkdir()
        for name, number in zip(("idVendor", "idProduct"), ids, strict=True):
            (tmp_path / port / name).write_text(f"{number}\n")
    monkeypatch.setattr(plugged, "USB", tmp_path)
    assert plugged.plugged_in(Config()) == ["librevna", "nanovna"]


def test_it_finds_an_nva6100_without_writing_to_it(tmp_path, monkeypatch):
    chip = Nva6100Model(Scene(), FakeClock())
    before = dict(chip.registers)
    monkeypatch.setattr(plugged, "USB", tmp_path)
    monkeypatch.setattr(plugged, "open_spidev", chip.open)
    assert plugged.plugged_in(Config()) == ["nva6100"] and chip.registers == before


@pytest.mark.parametrize("model", PRESETS["wall"].depths)
def test_a_presets_depths_are_what_the_simulator_states(model):
    for preset in PRESETS:
        columns = "damp", "wall"
        scenes = (empty_scene(model, 60, COLUMNS[f"{preset}, {name}"], seed=1) for name in columns)
        stated_m = [scan(scene).coverage.depth_m for scene in scenes]
        assert stated_m == pytest.approx(PRESETS[preset].depths[model], rel=0.1, abs=0.05)


def test_the_commands_follow_the_page_but_only_for_its_own_configuration(tmp_path, capfd):
    for name in "ab":
        (tmp_path / name).write_text('[radar]\nname = "none"')
    chosen = settingsfile.Chosen({"radar": {"name": "mock-xethru"}})
    settingsfile.save(settingsfile.path_for(tmp_path / "a"), chosen)
    assert [main(["selftest", "--config", str(tmp_path / name)]) for name in "ab"] == [0, 1]
    capfd.readouterr()
    assert main(["run", "--config", str(tmp_path / "a"), "--fast", "--seconds", "3", "--json"]) == 0
    out, err = capfd.readouterr()
    assert json_lines(out)[-1]["source"] == "mock" and "the page has set radar.name" in err


def test_any_settings_are_refused_or_come_back_from_their_file(tmp_path):
    values = JSON | st.integers(-50, 50) | st.sampled_from([420e6, 780e6, "wall", "librevna", ""])
    tables = {
        name: st.dictionaries(st.sampled_from(keys), values, max_size=1)
        for name, keys in offered.OFFERED.items()
    }

    @given(st.fixed_dictionaries({}, optional=tables) | JSON)
    def change(changes):
        choices = Choices(tmp_path / "settings.toml", partial(load_config, None, None))
        with suppress(InputError):
            choices.keep(choices.changed(changes))
        again = Choices(choices.path, partial(load_config, None, None))
        assert again.trouble is None and again.config == choices.config

    change()
