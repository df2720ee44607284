"""Puts the service on a system that has no package for it, and takes it off again.

Each version is built beside the one in use. COMMAND is a link, and one rename switches it to the
new version. So a kill or a power cut leaves either the old version or the new one working.
"""

import os
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from edge.box import environment, system
from edge.box.system import CONFIG, STATE, put, shipped
from edge.config import Config, load_config
from edge.extras import PACKAGED
from edge.formats.storage import sync_folder
from hw import InputError, LifesignError

HOME, ON_PATH = "opt/lifesign", "usr/local/bin/lifesign"
COMMAND, VERSIONS = f"{HOME}/bin/lifesign", f"{HOME}/versions"
UNITS = "etc/systemd/system"
UNIT = f"{UNITS}/lifesign.service"
WANTED_BY = {
    "lifesign.service": "multi-user",
    "lifesign-start.service": "multi-user",
    "lifesign-setup.socket": "sockets",
}
ENABLED = {name: f"{UNITS}/{target}.target.wants/{name}" for name, target in WANTED_BY.items()}
USERS = "etc/sysusers.d/lifesign.conf"
SUBSYSTEMS = ("spidev", "gpio", "pwm", "tty", "usb")  # The udev rules cover these subsystems.
# This says where each shipped file goes.
FILES = {
    **{name: f"{UNITS}/{name}" for name in (*WANTED_BY, "lifesign-setup@.service")},
    "70-lifesign.rules": "etc/udev/rules.d/70-lifesign.rules",
    "lifesign.sysusers": USERS,
}


class Wishes(NamedTuple):
    source: str | None = None
    radar: str | None = None
    web: bool = False
    extras: tuple[str, ...] = ()

    @property
    def needed_extras(self) -> set[str]:
        needs = {"wifi": self.web, "usb": self.radar in ("librevna", "mock-librevna")}
        return {extra for extra, is_needed in needs.items() if is_needed}


def install(root: Path, wishes: Wishes) -> Iterator[str]:
    """Yields a line for each step. A second run upgrades, and leaves the configuration alone."""
    is_live = _check(root)
    source, python = wishes.source or environment.own_source(), environment.visible_python()
    if python is None:
        problem = (
            "the service sees no Python under /home: sudo apt install python3-venv python3-dev"
        )
        if root == Path("/"):
            raise InputError(problem)
        yield f"this copy will not start, because {problem}"
    os.umask(0o022)  # The service's user must be able to read everything.
    with system.alone(root / VERSIONS, "another lifesign install is running: wait for it"):
        in_use = (root / COMMAND).resolve().parents[1]
        numbers = [int(path.name) for path in (root / VERSIONS).iterdir() if path.name.isdecimal()]
        venv = root / VERSIONS / str(max(numbers, default=0) + 1)
        extras = {*wishes.extras, *wishes.needed_extras, *environment.extras_in(in_use)}
        yield f"installing {source} into {venv}"
        try:
            environment.build(venv, python or Path(sys.executable), source, extras, root)
        except LifesignError as error:
            shutil.rmtree(venv, ignore_errors=True)
            raise LifesignError(f"nothing has changed: {error}") from None
        for name, place in FILES.items():
            put(root / place, shipped(name))
        system.call("systemd-sysusers", f"--root={root}", Path(USERS).name)
        yield from _configure(root / CONFIG, wishes)
        _link(root / COMMAND, f"../versions/{venv.name}/bin/lifesign")
        _link(root / ON_PATH, f"/{COMMAND}")
        for name, link in ENABLED.items():
            _link(root / link, f"/{FILES[name]}")
        if is_live:
            yield from _restart()
        _keep_only(root / HOME, {root / COMMAND, venv})
    config = _checked(root / CONFIG)
    if wishes.web and not config.web.enabled:
        yield "--web left the page off: run lifesign wifi, or set enabled = true under [web]"
    if wishes.radar not in (None, config.radar.name):
        yield f"--radar changed nothing: the radar is still {config.radar.name}, as [radar] says"
    yield "the service starts at boot" + ", and is running" * is_live


def uninstall(root: Path) -> Iterator[str]:
    if (is_live := _check(root)) and (root / UNIT).exists():
        system.call("systemctl", "stop", *(n for n in WANTED_BY if (root / FILES[n]).exists()))
    if (root / ON_PATH).is_symlink():
        (root / ON_PATH).unlink()
    for place in (*ENABLED.values(), *FILES.values()):
        (root / place).unlink(missing_ok=True)
    if (root / VERSIONS).exists() or (root / HOME / "pyvenv.cfg").exists():
        shutil.rmtree(root / HOME)
    if is_live:
        system.call("systemctl", "daemon-reload")
    yield f"removed the service; kept {root / CONFIG}, {root / STATE} and the user that owns it"


def _check(root: Path) -> bool:
    """Refuse what cannot be installed to. Returns whether this is the running system."""
    environment.tidy_checkout()
    if (root / PACKAGED / "lifesign").exists():
        raise InputError("lifesign is here as a package: upgrade or remove it with apt")
    return system.is_live(root)


def _configure(path: Path, wishes: Wishes) -> Iterator[str]:
    if path.exists():
        yield f"kept {path}"
        return
    radar, text = wishes.radar or "nva6100", shipped("config.toml")
    text = text.replace("[web]\n# enabled = false", "[web]\nenabled = true") if wishes.web else text
    put(path, text.replace('name = "none"', f'name = "{radar}"'))
    yield f"wrote {path} for the radar {radar}"


def _checked(path: Path) -> Config:
    try:
        return load_config(path)
    except InputError as error:
        raise InputError(f"it is installed, but shows `fault` until you mend {error}") from None


def _link(path: Path, target: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    fresh = path.with_name(f".{path.name}.new")
    fresh.unlink(missing_ok=True)
    fresh.symlink_to(target)
    fresh.replace(path)
    sync_folder(path.parent)


def _restart() -> Iterator[str]:
    try:
        system.call("udevadm", "control", "--reload")
        system.call("udevadm", "trigger", *(f"-s{name}" for name in SUBSYSTEMS))
    except LifesignError:
        yield "udev is not running, so the devices' permissions are as they were"
    system.call("systemctl", "daemon-reload")
    system.call("systemctl", "restart", "lifesign-setup.socket", "lifesign")


def _keep_only(folder: Path, kept: set[Path]) -> None:
    """Delete earlier versions, and whatever an interrupted install has left."""
    for path in set(folder.iterdir()) - kept:
        if any(path in one.parents for one in kept):
            _keep_only(path, kept)
        elif path.is_dir() and not path.is_symlink():
            shutil.rmtree(path)
        else:
            path.unlink()
