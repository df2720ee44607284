"""The log on disk: numbered JSON Lines files under a size cap. docs/formats.md has the fields."""

import json
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, Any

from edge.formats.storage import sync_folder

VERSION = 1
FILES_KEPT = 8
LONGEST_LINE = 65_536
_NAME = re.compile(r"lifesign-(\d+)\.jsonl")

Record = dict[str, Any]


def number_of(path: Path) -> int:
    match = _NAME.fullmatch(path.name)
    return int(match[1]) if match else 0


def log_files(folder: Path) -> list[Path]:
    """Oldest first. Files are numbered, not dated, because the box's clock can repeat."""
    return sorted(filter(number_of, folder.glob("*.jsonl")), key=number_of)


def parse(line: bytes) -> Record | None:
    """A line's record, or None if it is torn. A power cut can leave zeros in front of a line."""
    try:
        record = json.loads(line.strip(b"\0 \r\n").decode("utf-8-sig"))
    except (ValueError, RecursionError):
        return None
    is_record = isinstance(record, dict) and isinstance(record.get("seq"), int)
    return record if is_record else None


def lines_of(stream: IO[bytes]) -> Iterator[bytes]:
    return iter(lambda: stream.readline(LONGEST_LINE), b"")


def last_sequence(folder: Path) -> int:
    for path in reversed(log_files(folder)):
        with path.open("rb") as stream:
            stream.seek(max(0, path.stat().st_size - 2 * LONGEST_LINE))
            if records := list(
                filter(None, map(parse, stream.read(2 * LONGEST_LINE).split(b"\n")))
            ):
                return int(records[-1]["seq"])
    return 0


class LogWriter:
    """Appends records, numbering on from those already there. Any call may raise OSError."""

    def __init__(self, folder: Path, max_bytes: int) -> None:
        self._folder, self._max_bytes = folder, max_bytes
        self._sequence: int | None = None
        self._lock: int | None = None

    def lock(self) -> None:
        """Hold the folder until `unlock` or the process's end, or raise BlockingIOError."""
        import fcntl  # Windows has none, and only reads logs

        self._folder.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(self._folder, os.O_RDONLY)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            os.close(descriptor)
            raise
        self._lock = descriptor

    def unlock(self) -> None:
        if self._lock is not None:
            os.close(self._lock)
            self._lock = None

    def append(self, records: Iterable[Record], sync: bool) -> None:
        """The file is opened each time, so a card that comes back is picked up again."""
        self._folder.mkdir(parents=True, exist_ok=True)
        if self._sequence is None:
            self._sequence = last_sequence(self._folder)
        data = b""
        for record in records:
            # Counted even if the write fails: a gap in the numbers shows what was lost.
            self._sequence += 1
            data += json.dumps({"v": VERSION, "seq": self._sequence, **record}).encode() + b"\n"
        path = self._make_room(len(data) + 1)
        is_new = not path.exists()
        with path.open("a+b") as file:
            if file.tell():
                file.seek(-1, os.SEEK_END)
                data = data if file.read(1) == b"\n" else b"\n" + data  # end a torn line
            file.write(data)
            file.flush()
            if sync:
                os.fsync(file.fileno())
        if is_new:
            sync_folder(self._folder)

    def _make_room(self, size: int) -> Path:
        """The file to write to, after the oldest have gone to keep the folder under its cap."""
        sizes = {path: path.stat().st_size for path in log_files(self._folder)}
        newest = next(reversed(sizes), None)
        if newest is None or sizes[newest] + size > self._max_bytes / FILES_KEPT:
            newest = self._folder / f"lifesign-{number_of(newest) + 1 if newest else 1:06}.jsonl"
        for path in list(sizes):
            if sum(sizes.values()) + size <= self._max_bytes or path == newest:
                break
            path.unlink()
            del sizes[path]
        return newest
