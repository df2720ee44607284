"""The self-test with a person, and the depth that it ends on."""

import re
import tomllib

import pytest

from edge.cli import main
from hw.propagation import strength_of_analyser
from tests.helpers import json_lines

BAND = 'preset = "rubble"\nstart_hz = 420e6\nstop_hz = 780e6\n'
FULL_POWER = f"{BAND}power_dbm = 0\n"
SITTER = "[[people]]\nposition_m = [2, 0, 0]\n"


@pytest.fixture
def bench(tmp_path, capfd):
    """Writes a box's configuration. A call runs a command on it, and gives its lines of JSON."""

    class Bench:
        baseline = tmp_path / "base.toml"

        def set_up(self, analyser="", people=SITTER, vna="", radar="", name="mock-librevna"):
            station = '[[stations]]\nname = "a"\nposition_m = [0, 0, 0]\n'
            (tmp_path / "site.toml").write_text(f"[analyser]\n{analyser}\n{people}{station}")
            radar = f'name = "{name}"\nscene = "site.toml"\nstation = "a"\n{radar}'
            (tmp_path / "box.toml").write_text(f"[radar]\n{radar}\n[vna]\n{vna}")
            return self

        def __call__(self, *words):
            self.status = main([*map(str, words), "--json", "--config", str(tmp_path / "box.toml")])
            out, self.said = capfd.readouterr()
            return json_lines(out)

        def checks(self, *words):
            return {check["check"]: check for check in self("selftest", *words)}

        def measure(self):
            return self.checks("--person-at", 2, "--save-baseline", self.baseline)

        def saved_db(self):
            return tomllib.loads(self.baseline.read_text()).get("strength_db")

        def depth_m(self):
            return self("run", "--fast", "--seconds", 40)[-1]["coverage"]["depth_m"]

    return Bench()


def test_a_sitter_gives_the_strength_that_the_radar_equation_does(bench):
    checks = bench.set_up().measure()
    assert bench.status == 0 and list(checks)[-4:] == ["strength", "agreement", "depth", "limit"]
    assert bench.saved_db() == pytest.approx(strength_of_analyser(6, 600e6), abs=3)
    dry_m, damp_m, wet_m = map(float, re.findall(r"([\d.]+) m in", checks["depth"]["finding"]))
    assert 2.1 > dry_m > damp_m > wet_m > 0.5


def test_a_measured_strength_replaces_a_calculated_one_that_flatters(bench):
    box = {"analyser": "antenna_gain_dbi = -2", "vna": f"{FULL_POWER}antenna_gain_dbi = 6"}
    agreement = bench.set_up(**box).measure()["agreement"]
    assert bench.status == 1 and "under the calculated" in agreement["finding"]
    assert "antennas may not cover this band" in agreement["mend"]
    calculated_m = bench.set_up(people="", **box).depth_m()
    measured_m = bench.set_up(people="", radar='baseline = "base.toml"', **box).depth_m()
    assert 0.25 < calculated_m - measured_m < 0.5


def test_a_weak_direct_wave_puts_the_blame_on_a_cable(bench):
    bench.set_up(
        "antenna_gain_dbi = -4\nisolation_db = 55", vna=f"{FULL_POWER}antenna_gain_dbi = 6"
    )
    assert "a cable, a connector or an attenuator" in bench.measure()["agreement"]["mend"]


def test_a_strength_far_over_the_calculation_is_not_saved(bench):
    checks = bench.set_up(vna=f"{FULL_POWER}antenna_gain_dbi = -2").measure()
    assert "over the calculated" in checks["agreement"]["finding"] and "depth" not in checks
    assert bench.status == 1 and not bench.baseline.exists()


@pytest.mark.parametrize(
    ("people", "finding"),
    [("", "no strong breathing shows at 2 m"), (SITTER.replace("2,", "4,"), "not at 2 m")],
)
def test_nothing_is_saved_unless_someone_sits_where_they_should(bench, people, finding):
    assert finding in bench.set_up(people=people).measure()["strength"]["finding"]
    assert bench.status == 1 and not bench.baseline.exists()


def test_a_strength_holds_for_another_power_and_not_for_another_band(bench):
    bench.set_up(vna=FULL_POWER).measure()
    with_baseline = {"people": "", "radar": 'baseline = "base.toml"'}
    full_m = bench.set_up(vna=FULL_POWER, **with_baseline).depth_m()
    assert 0.8 < bench.set_up(vna=f"{BAND}power_dbm = -6", **with_baseline).depth_m() < full_m
    assert bench.set_up(vna=FULL_POWER.replace("780", "880"), **with_baseline).depth_m() is None
    assert "measured with other settings" in bench.said


def test_saving_the_noise_again_keeps_the_strength(bench):
    bench.set_up(vna=FULL_POWER).measure()
    strength_db = bench.saved_db()
    checks = bench.set_up(vna=FULL_POWER, people="").checks("--save-baseline", bench.baseline)
    assert bench.saved_db() == strength_db and "m in damp" in checks["depth"]["finding"]


def test_without_a_strength_the_self_test_says_how_to_measure_one(bench):
    checks = bench.set_up(vna=BAND, people="").checks()
    assert bench.status == 0 and re.match("unknown.*--person-at 2", checks["depth"]["finding"])


@pytest.mark.parametrize(
    ("box", "limit"),
    [
        ({"vna": f"{BAND}antenna_gain_dbi = 6"}, "power. If you may use it, vna.power_dbm = 0"),
        ({}, "power. Antennas with 3 dB more gain"),
        ({"vna": f"{FULL_POWER}antenna_gain_dbi = 6\nif_bandwidth_hz = 9000"}, "the sweep rate"),
        ({"analyser": 'model = "litevna"', "name": "mock-nanovna"}, "the sweep rate"),
        (
            {
                "analyser": 'model = "nanovna-v2"\nfloor_db = -86\nisolation_db = 22',
                "name": "mock-nanovna",
            },
            "the antennas' isolation",
        ),
    ],
)
def test_the_self_test_names_what_limits_the_depth(bench, box, limit):
    assert bench.set_up(people="", **box).checks()["limit"]["finding"].startswith(limit)


@pytest.mark.parametrize("name", ["mock", "mock-nva6100", "mock-sampler", "mock-xethru"])
def test_any_radar_can_be_measured_and_a_stronger_echo_measures_stronger(name, tmp_path):
    def measured_db(snr_db):
        (scene := tmp_path / "s.toml").write_text(f"[[people]]\nrange_m = 2\nsnr_db = {snr_db}")
        words = ["--radar", name, "--scene", scene, "--save-baseline", tmp_path / "base.toml"]
        assert main(["selftest", "--person-at", "2", *map(str, words)]) == 0
        return tomllib.loads((tmp_path / "base.toml").read_text())["strength_db"]

    assert measured_db(50) - measured_db(40) == pytest.approx(10, abs=1.5)


def test_a_sitting_shorter_than_a_minute_is_refused(capfd):
    assert main(["selftest", "--person-at", "2", "--seconds", "20"]) == 1
    assert "needs a minute" in capfd.readouterr().err
