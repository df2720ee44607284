"""A system that lifesign is set up on, or a folder that stands for one."""

import os
import re
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.resources import files
from pathlib import Path

from edge.formats.storage import replacing
from hw import InputError, LifesignError

CONFIG, STATE = "etc/lifesign/config.toml", "var/lib/lifesign"


def shipped(name: str) -> str:
    return (files("edge") / "systemd" / name).read_text(encoding="utf-8")


def call(*command: object) -> str:
    words = list(map(str, command))
    if not shutil.which(words[0]):
        raise LifesignError(f"{words[0]} is missing: install it")
    done = subprocess.run(words, capture_output=True, text=True, check=False)
    if done.returncode:
        raise LifesignError(
            f"{' '.join(words)} failed: {(done.stderr or done.stdout).strip()[-400:]}"
        )
    return done.stdout


def put(path: Path, text: str, mode: int = 0o644, group: int = -1, user: int = -1) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as file:
        os.fchmod(file.fileno(), mode)
        os.fchown(file.fileno(), user, group)
        file.write(text.encode())


@contextmanager
def alone(folder: Path, refusal: str | None = None) -> Iterator[None]:
    """Hold a folder's lock. If another process has it, wait, or raise the `refusal`."""
    import fcntl  # Windows does not have this module.

    folder.mkdir(parents=True, exist_ok=True)
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | (fcntl.LOCK_NB if refusal else 0))
        except BlockingIOError:
            raise InputError(refusal) from None
        yield
    finally:
        os.close(descriptor)


def id_of(root: Path, table: str, name: str) -> int | None:
    """The number of a user in `passwd`, or of a group in `group`."""
    text = path.read_text() if (path := root / "etc" / table).exists() else ""
    found = re.search(rf"^{name}:[^:]*:(\d+):", text, re.MULTILINE)
    return int(found[1]) if found else None


def is_live(root: Path) -> bool:
    """Whether this is the running system, whose systemd must be told."""
    if root == Path("/") and os.geteuid():
        raise InputError("changing the system needs root: put sudo in front")
    return root == Path("/") and Path("/run/systemd/system").exists()
