"""Builds one version of lifesign in a virtual environment of its own, and proves that it runs."""

import json
import os
import shutil
import sys
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from importlib.metadata import distribution
from pathlib import Path
from urllib.parse import unquote, urlsplit

from edge.box.system import call, put
from hw import InputError, LifesignError

# An extra is installed if its module is there.
EXTRAS = {
    "web": "aiohttp",
    "wifi": "segno",
    "mqtt": "paho",
    "plot": "matplotlib",
    "mat": "h5py",
    "usb": "usb",
}
# The unit's sandbox hides these folders.
HIDDEN = ("/home/", "/root/", "/run/user/", "/tmp/", "/var/tmp/")
PYTHONS = (sys.executable, "/usr/bin/python3", "/usr/local/bin/python3")
CAN_BUILD = (
    "import ensurepip, os, sys, sysconfig; assert sys.version_info >= (3, 11); "
    "os.stat(sysconfig.get_path('include') + '/Python.h')"
)
NOT_SOURCE = shutil.ignore_patterns(
    ".*", "build", "dist", "*.egg-info", "*.so", "*.npz", "__pycache__"
)


def own_source() -> str:
    """What this copy was installed from, as pip takes it."""
    origin = json.loads(distribution("lifesign").read_text("direct_url.json") or "{}")
    if vcs := origin.get("vcs_info"):
        return f"{vcs['vcs']}+{origin['url']}@{vcs['commit_id']}"
    url = urlsplit(origin.get("url", ""))
    if url.scheme == "file" and Path(unquote(url.path)).exists():
        return unquote(url.path)
    raise InputError("what this lifesign was installed from is gone: give --source WHEEL")


def visible_python() -> Path | None:
    """A Python that can build lifesign, and that the unit's sandbox can see."""
    for python in (Path(name).resolve() for name in PYTHONS):
        if not str(python).startswith(HIDDEN):
            with suppress(LifesignError):
                call(python, "-I", "-c", CAN_BUILD)
                return python
    return None


def extras_in(venv: Path) -> set[str]:
    return {name for name, module in EXTRAS.items() if any(venv.glob(f"lib/*/site-*/{module}"))}


def build(venv: Path, python: Path, source: str, extras: Iterable[str], root: Path) -> None:
    """Build an environment, write it to the disk, and check that it finds a simulated person."""
    names = f"[{','.join(sorted(extras))}]".removesuffix("[]")
    call(python, "-m", "venv", venv)
    with tempfile.TemporaryDirectory() as scratch:
        # pip builds in place, and would leave root's files in the user's checkout.
        if Path(source).is_dir():
            source = shutil.copytree(source, f"{scratch}/source", True, NOT_SOURCE)
        is_file = Path(source).exists()
        wanted = f"{Path(source).resolve()}{names}" if is_file else f"lifesign{names} @ {source}"
        call(venv / "bin/python", "-I", "-m", "pip", "install", "-q", wanted)
        trial = (
            "run",
            "--radar",
            "mock",
            "--fast",
            "--json",
            "--seconds",
            30,
            "--log-dir",
            scratch,
        )
        if '"life"' not in call(venv / "bin/python", "-I", "-m", "edge", *trial):
            raise LifesignError("the new version does not find the simulator's person")
    script = venv / "bin/lifesign"
    put(script, script.read_text().replace(str(venv), f"/{venv.relative_to(root)}"), 0o755)
    os.sync()


def tidy_checkout() -> None:
    """Remove the caches that Python has written as root into a user's checkout, under sudo."""
    sys.dont_write_bytecode = True
    checkout = Path(__file__).parents[2]
    if os.geteuid() == 0 and checkout.stat().st_uid:
        for cache in (
            c
            for name in ("lifesign", "edge", "hw", "native")
            for c in (checkout / name).rglob("__pycache__")
        ):
            if any(path.lstat().st_uid == 0 for path in (cache, *cache.iterdir())):
                shutil.rmtree(cache, ignore_errors=True)
