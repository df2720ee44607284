"""Puts the service on a system, or in a folder that stands for one, and takes it off again."""

import json
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from importlib.metadata import distribution
from importlib.resources import files
from pathlib import Path
from urllib.parse import unquote, urlsplit

from edge.formats.storage import replacing
from hw import InputError, LifesignError

VENV, CONFIG, STATE = "opt/lifesign", "etc/lifesign/config.toml", "var/lib/lifesign"
UNIT = "etc/systemd/system/lifesign.service"
ENABLED = "etc/systemd/system/multi-user.target.wants/lifesign.service"
USERS = "etc/sysusers.d/lifesign.conf"
# Each shipped file, and where it goes.
FILES = {
    "lifesign.service": UNIT,
    "70-lifesign.rules": "etc/udev/rules.d/70-lifesign.rules",
    "lifesign.sysusers": USERS,
}


def shipped(name: str) -> str:
    return (files("edge") / "systemd" / name).read_text(encoding="utf-8")


def own_source() -> str:
    """What this copy was installed from, as pip takes it."""
    origin = json.loads(distribution("lifesign").read_text("direct_url.json") or "{}")
    if vcs := origin.get("vcs_info"):
        return f"{vcs['vcs']}+{origin['url']}@{vcs['commit_id']}"
    url = urlsplit(origin.get("url", ""))
    if url.scheme == "file" and Path(unquote(url.path)).exists():
        return unquote(url.path)
    raise InputError("what this lifesign was installed from is gone: give --source WHEEL")


def _call(*command: object) -> None:
    words = list(map(str, command))
    if not shutil.which(words[0]):
        raise LifesignError(f"{words[0]} is missing: the service needs a system with systemd")
    done = subprocess.run(words, capture_output=True, text=True, check=False)
    if done.returncode:
        raise LifesignError(
            f"{' '.join(words)} failed: {(done.stderr or done.stdout).strip()[-400:]}"
        )


def _put(path: Path, text: str, mode: int = 0o644) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as file:
        file.write(text.encode())
    path.chmod(mode)


def _is_live(root: Path) -> bool:
    """Whether this is the running system, whose systemd must be told."""
    if root == Path("/") and os.geteuid():
        raise InputError("changing the system needs root: put sudo in front")
    return root == Path("/") and Path("/run/systemd/system").exists()


def install(root: Path, source: str | None, radar: str, extras: str) -> Iterator[str]:
    """Yields a line for each step. A second run upgrades, and leaves the configuration alone."""
    is_live, venv, source = _is_live(root), root / VENV, source or own_source()
    os.umask(0o022)  # the service's user must be able to read it all
    wanted = (
        f"{Path(source).resolve()}{extras}"
        if Path(source).exists()
        else f"lifesign{extras} @ {source}"
    )
    yield f"installing {source} into {venv}"
    if not (venv / "bin/pip").exists():
        _call(sys.executable, "-m", "venv", venv)
    pip = (venv / "bin/python", "-m", "pip", "install", "-q")
    had_one = (venv / "bin/lifesign").exists()
    _call(*pip, wanted)
    if had_one:  # pip passes over a wheel of the version that it already has
        _call(*pip, "--force-reinstall", "--no-deps", wanted)
    script = venv / "bin/lifesign"
    _put(script, script.read_text().replace(str(venv), f"/{VENV}"), 0o755)
    for name, place in FILES.items():
        _put(root / place, shipped(name))
    _call("systemd-sysusers", f"--root={root}", Path(USERS).name)
    if (root / CONFIG).exists():
        yield f"kept {root / CONFIG}"
    else:
        _put(root / CONFIG, shipped("config.toml").replace('name = "nva6100"', f'name = "{radar}"'))
        yield f"wrote {root / CONFIG} for the radar {radar}"
    (root / ENABLED).parent.mkdir(parents=True, exist_ok=True)
    (root / ENABLED).unlink(missing_ok=True)
    (root / ENABLED).symlink_to(f"/{UNIT}")
    if is_live:
        _call("udevadm", "control", "--reload")
        _call("udevadm", "trigger", *(f"--subsystem-match={s}" for s in ("spidev", "gpio", "tty")))
        _call("systemctl", "daemon-reload")
        _call("systemctl", "restart", "lifesign")
    yield "the service starts at boot" + ", and is running" * is_live


def uninstall(root: Path) -> Iterator[str]:
    if (is_live := _is_live(root)) and (root / UNIT).exists():
        _call("systemctl", "stop", "lifesign")
    for place in (ENABLED, *FILES.values()):
        (root / place).unlink(missing_ok=True)
    if (root / VENV / "pyvenv.cfg").exists():
        shutil.rmtree(root / VENV)
    if is_live:
        _call("systemctl", "daemon-reload")
    yield f"removed the service; kept {root / CONFIG}, {root / STATE} and the user that owns it"
