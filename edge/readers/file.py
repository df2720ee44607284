"""The interface of a reader."""

import re
from pathlib import Path
from typing import NamedTuple, Protocol

from edge.formats.limits import check_size
from edge.formats.text import encoding_of
from edge.readers.source import Hints, Recording, Source
from hw import InputError

HEAD_BYTES = 32_768
MOST_FILES = 100_000


class NoRecording(InputError):
    """The file is something else than a recording, and not a damaged one."""


class File(NamedTuple):
    """A file or a folder that the user has named. `head` is its start, and empty for a folder."""

    path: Path
    head: bytes
    hints: Hints

    @staticmethod
    def at(path: Path, hints: Hints) -> "File":
        if path.is_dir():
            return File(path, b"", hints)
        check_size(path.stat().st_size)
        if not path.is_file():
            raise InputError("it is a device or a pipe: save the data to a file first")
        with path.open("rb") as stream:
            if not (head := stream.read(HEAD_BYTES)):
                raise InputError("it is empty")
        return File(path, head, hints)

    @property
    def is_folder(self) -> bool:
        return not self.head

    @property
    def is_text(self) -> bool:
        text = self.head[:4096].decode(encoding_of(self.head[:256]), "replace")
        return bool(self.head) and not re.search(r"[\0-\x08\x0e-\x19]", text)

    def members(self, pattern: str) -> list[Path]:
        """A folder's files whose names match, in any letter case. Numbers sort by their value."""
        paths = []
        for path in self.path.iterdir() if self.is_folder else ():
            if re.fullmatch(pattern, path.name, re.IGNORECASE) and not path.name.startswith("."):
                paths.append(path)
            if len(paths) > MOST_FILES:
                raise InputError(f"it is past the limit of {MOST_FILES:,} files: split it")
        return sorted(filter(Path.is_file, paths), key=in_natural_order)

    def beside(self, name: str) -> Path | None:
        """The file of this name in the same folder, in any letter case."""
        if (path := self.path.with_name(name)).is_file():
            return path
        folder = File(self.path.parent, b"", self.hints)
        return next(iter(folder.members(re.escape(name))), None)


class Reader(Protocol):
    """A module with these two functions. Both raise InputError, with the mend, for a bad file."""

    def fits(self, file: File) -> bool:
        """Whether this is its format. It is asked only if no earlier reader has said yes."""

    def read(self, file: File) -> Source | Recording:
        """Check the file, and say how to get its frames, which are read later."""


def in_natural_order(path: Path) -> list[tuple[str, float]]:
    parts = re.findall(r"(\D*)(\d+(?:\.\d+)?)?", path.stem, re.ASCII)
    return [(text, float(number or -1)) for text, number in parts]
