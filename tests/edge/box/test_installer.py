"""The installer's steps, with pip left out, and the Wi-Fi. .ci/ runs both for real."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from edge.box import environment, installer, network, system
from edge.cli import main
from edge.config import load_config
from hw import LifesignError
from tests.systems import cuts_of


@pytest.fixture
def root(tmp_path, monkeypatch):
    """A system with release 0.1.0 on it, whose environment was the whole of /opt/lifesign."""

    def build(venv, python, source, extras, root):
        for module in (environment.EXTRAS[name] for name in extras):
            (venv / "lib/python3/site-packages" / module).mkdir(parents=True)
        system.put(venv / "bin/lifesign", "half")
        if source == "broken":
            raise LifesignError("pip failed")
        system.put(venv / "bin/lifesign", source)

    monkeypatch.setattr(environment, "build", build)
    monkeypatch.setattr(environment, "visible_python", lambda: Path(sys.executable))
    monkeypatch.setattr(system, "call", lambda *_: "")
    build(tmp_path / installer.HOME, None, "old", ["web"], tmp_path)
    system.put(tmp_path / "etc/group", f"lifesign:x:{os.getgid()}:\n")
    return tmp_path


def install(root, *options, source="new"):
    return main(["install", "--root", str(root), "--source", source, *options])


def test_a_cut_at_any_step_leaves_the_old_version_or_the_new(root, monkeypatch):
    found = []
    for _ in cuts_of(lambda: install(root), monkeypatch):
        found.append((root / installer.COMMAND).read_text())
        assert environment.extras_in((root / installer.COMMAND).resolve().parents[1]) == {"web"}
    assert (
        install(root) == 0 and found == sorted(found, reverse=True) and set(found) == {"old", "new"}
    )
    assert [len(list((root / f).iterdir())) for f in (installer.HOME, installer.VERSIONS)] == [2, 1]
    assert (root / installer.ON_PATH).readlink() == Path("/", installer.COMMAND)


def test_it_says_what_did_not_happen(root, capsys):
    assert install(root, source="broken") == 1 and "nothing has changed" in capsys.readouterr().err
    assert (root / installer.COMMAND).read_text() == "old" and install(root) == 0
    assert install(root, "--radar", "xethru", "--web") == 0
    assert "--radar changed nothing" in capsys.readouterr().out
    assert install(root, "--web") == 0 and "--web left the page off" in capsys.readouterr().out
    (root / system.CONFIG).write_text("[radar]\nnmae = 1")
    assert install(root) == 1
    out, err = capsys.readouterr()
    assert "starts at boot" not in out and "did you mean name" in err


def test_a_python_that_the_unit_cannot_see_is_passed_over(monkeypatch):
    monkeypatch.setattr(environment, "PYTHONS", ("/home/x/.pyenv/python", "/opt/python3"))
    monkeypatch.setattr(environment, "call", lambda *_: "")
    assert environment.visible_python() == Path("/opt/python3")


def test_wifi_keeps_the_configuration_and_its_own_secrets(root, capsys):
    line, sticker = ["wifi", "--root", str(root)], root / "sticker.html"
    assert main(line) == 1 and install(root, "--radar", "xethru") == 0
    capsys.readouterr()
    assert main([*line, "--country", "gb", "--sticker", str(sticker)]) == 0
    config, printed = load_config(root / system.CONFIG), capsys.readouterr().out
    assert (config.radar.name, config.web.enabled, config.web.host) == ("xethru", True, "0.0.0.0")
    assert "# What you set on the page" in (root / system.CONFIG).read_text()
    assert f"?token={config.web.token}" in printed and sticker.read_text().count("<svg") == 2
    assert [(root / f).stat().st_mode & 0o777 for f in (system.CONFIG, network.CONNECTION)] == [
        0o640,
        0o600,
    ]
    assert main(line) == 0 and capsys.readouterr().out == printed
    assert main([*line, "--new"]) == 0 and config.web.token not in capsys.readouterr().out
    assert main([*line, "--name", "a\n[ipv4]"]) == main([*line, "--country", "Wales"]) == 1


def test_off_clears_the_outputs_before_numpy_is_loaded():
    program = """
import sys
from edge.cli import main
from hw.gpio import GpioIndicator
GpioIndicator.open = lambda _: None
GpioIndicator.close = lambda _: print("numpy" in sys.modules)
main(["off"])
"""
    assert subprocess.check_output([sys.executable, "-c", program]) == b"False\n"
