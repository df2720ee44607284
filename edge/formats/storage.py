"""Where a box keeps its data, and writing that survives a pulled plug."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

PARTIAL = ".partial"


def state_folder() -> Path:
    """Where the log and the black box go unless configured: systemd's folder, or the user's."""
    if folder := os.environ.get("STATE_DIRECTORY"):
        return Path(folder)
    return Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state") / "lifesign"


def sync_folder(folder: Path) -> None:
    """Make a new name durable. Some systems and file systems have no such call."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Write, sync, rename: `path` is the old file or the whole new one, never a part."""
    partial = path.with_name(f".{path.name}{PARTIAL}")
    try:
        with partial.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        error.filename = str(path)
        raise
    finally:
        with suppress(OSError):
            partial.unlink()
    sync_folder(path.parent)
