"""The recordings in a folder, and in the folders within it."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from edge.formats.sigmf_meta import META
from edge.readers.file import MOST_FILES, File, in_natural_order
from edge.readers.opening import READERS
from edge.readers.source import Hints
from hw import InputError

# Settings, notes, pictures and programs lie beside recordings. So does a ground radar's .hd.
OTHER_SUFFIXES = {".toml", ".json", ".yaml", ".yml", ".xml", ".md", ".html", ".pdf", ".svg"}
OTHER_SUFFIXES |= {".png", ".jpg", ".py", ".ipynb", ".m", ".hd"}


def is_a_collection(path: Path, hints: Hints) -> bool:
    """Whether it is a folder that is not itself one recording in parts."""
    return path.is_dir() and not any(reader.fits(File.at(path, hints)) for reader in READERS)


def candidates_in(folder: Path, hints: Hints) -> list[Path]:
    """Whatever may be a recording, in natural order. Of a pair of files, it names one."""
    if len(paths := list(islice(_walk(folder, hints), MOST_FILES + 1))) > MOST_FILES:
        raise InputError(f"it is past the limit of {MOST_FILES:,} files: name its folders")
    return paths


def _walk(folder: Path, hints: Hints) -> Iterator[Path]:
    for path in sorted(folder.iterdir(), key=lambda path: (in_natural_order(path), path.name)):
        if path.name.startswith(".") or _is_a_companion(path):
            continue
        if not is_a_collection(path, hints):
            yield path
        elif not path.is_symlink():  # A link could lead round in a circle.
            yield from _walk(path, hints)


def _is_a_companion(path: Path) -> bool:
    is_a_dataset = path.suffix.lower() in (".sigmf-data", ".iq", ".dat", ".raw", ".bin", ".cfile")
    has_metadata = is_a_dataset and path.with_suffix(META).is_file()
    return not path.is_dir() and (has_metadata or path.suffix.lower() in OTHER_SUFFIXES)
