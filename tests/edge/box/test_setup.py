"""The self-test, calibration, and the files that are shipped."""

import shutil
import subprocess

import pytest

from edge.box import installer, system
from edge.cli import main
from edge.config import load_config
from edge.service import health
from hw import FakeClock
from tests.helpers import json_lines

needs_systemd = pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd")


@pytest.mark.parametrize("name", ["mock", "mock-nva6100", "mock-sampler", "mock-xethru"])
def test_selftest_passes_a_good_radar(name):
    assert main(["selftest", "--radar", name]) == 0


@pytest.mark.parametrize(
    ("scene", "failing"),
    [
        ("[receiver]\nlost_frames = 0.2", {"lost frames"}),
        ("[receiver]\njitter_ps = 300", {"jitter"}),
        ("[clutter]\ndirect_wave = 0\ndebris = 0", {"noise", "jitter"}),
        ("[clutter]\ndebris_amplitude = 1e5\nreach_m = 99", {"signal"}),
    ],
)
def test_selftest_names_what_is_wrong_and_the_mend(scene, failing, tmp_path, capsys):
    (tmp_path / "s.toml").write_text(scene)
    assert (
        main(["selftest", "--radar", "mock-sampler", "--scene", str(tmp_path / "s.toml"), "--json"])
        == 1
    )
    assert {c["check"] for c in json_lines(capsys.readouterr().out) if c["mend"]} == failing


def test_a_saved_calibration_is_used(tmp_path):
    assert main(["calibrate", "--radar", "mock-nva6100", "-o", str(tmp_path / "cal.toml")]) == 0
    (tmp_path / "c.toml").write_text('[nva6100]\ncalibration = "cal.toml"')
    from edge.box.devices import calibration_of

    assert calibration_of(load_config(tmp_path / "c.toml")).sampling_hz == pytest.approx(
        35.3e9, rel=1e-3
    )


def test_the_shipped_configuration_is_valid_with_every_example_switched_on(tmp_path):
    text = system.shipped("config.toml")
    (tmp_path / "c.toml").write_text(
        "\n".join(
            line[2:] if " = " in line and line[0] == "#" else line for line in text.splitlines()
        )
    )
    assert load_config(tmp_path / "c.toml").detector.min_range_m == 1


@needs_systemd
def test_the_units_are_valid_and_the_services_is_hardened(tmp_path):
    units = [tmp_path / name for name in installer.FILES if name.endswith(("service", "socket"))]
    for unit in units:
        unit.write_text(
            system.shipped(unit.name).replace("/opt/lifesign/bin/lifesign", "/bin/true")
        )
    unit = tmp_path / "lifesign.service"
    verified = subprocess.run(
        ["systemd-analyze", "verify", *units], capture_output=True, text=True, check=True
    )
    assert "lifesign" not in verified.stderr
    subprocess.run(
        ["systemd-analyze", "security", "--offline=true", "--threshold=30", unit],
        check=True,
        stdout=subprocess.DEVNULL,
    )


def test_a_saved_baseline_shows_a_radar_that_starts_noisy(tmp_path, capfd):
    assert main(["selftest", "--save-baseline", str(tmp_path / "base.toml")]) == 0
    (tmp_path / "s.toml").write_text("[receiver]\nnoisy = [[0, 99]]\nnoisy_db = 14")
    (tmp_path / "c.toml").write_text('[radar]\nscene = "s.toml"\nbaseline = "base.toml"')
    line = ["run", "--config", str(tmp_path / "c.toml"), "--fast", "--seconds", "4"]
    assert main(line) == 0 and "noise is far above" in capfd.readouterr().out.splitlines()[-1]
    assert main([*line, "--radar", "mock-xethru"]) == 1
    assert "--save-baseline" in capfd.readouterr().err


@pytest.mark.parametrize(
    ("model", "low"), [("Raspberry Pi Zero 2 W Rev 1.0", None), ("Raspberry Pi 4 Model B", False)]
)
def test_a_pi_zero_does_not_claim_that_its_voltage_is_good(model, low, tmp_path, monkeypatch):
    system.put(tmp_path / "hwmon/hwmon0/name", "rpi_volt\n")
    system.put(tmp_path / "hwmon/hwmon0/in0_lcrit_alarm", "0\n")
    system.put(tmp_path / "model", f"{model}\0")
    monkeypatch.setattr(health, "SENSORS", tmp_path / "hwmon")
    monkeypatch.setattr(health, "MODEL", tmp_path / "model")
    assert health.Health(FakeClock()).take()["low_voltage"] is low


@pytest.mark.parametrize("command", ["report", "log"])
def test_a_log_that_only_root_may_read_names_sudo(command, tmp_path, monkeypatch, capsys):
    def refuse(path):
        raise PermissionError(13, "Permission denied", str(path))

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("pathlib.Path.iterdir", refuse)
    assert main([command, str(tmp_path)]) == 1 and "put sudo in front" in capsys.readouterr().err
