"""The options `--geojson` and `--kml`, which `locate` and `report` share."""

import argparse
from collections.abc import Callable
from pathlib import Path

from edge.formats.storage import replacing
from hw import InputError

KINDS = {"geojson": "GeoJSON", "kml": "KML"}


def add_maps(parser: argparse.ArgumentParser) -> None:
    for kind, name in KINDS.items():
        text = f"write the plan as {name}; it needs the marker's latitude and longitude"
        parser.add_argument(f"--{kind}", type=Path, metavar="FILE", help=text)


def wanted_maps(options: argparse.Namespace) -> dict[str, Path]:
    """The file of each kind that was asked for. A map is replaced, but no other kind of file."""
    paths: dict[str, Path] = {k: getattr(options, k) for k in KINDS if getattr(options, k)}
    for kind, path in paths.items():
        if path.is_dir() or not path.parent.is_dir():
            raise InputError(f"--{kind} {path} must be a file in a folder that exists")
        if path.is_file() and not path.suffix.lower().endswith(kind.removeprefix("geo")):
            raise InputError(f"{path} exists, and is no .{kind} file: choose another name")
    if len({path.resolve() for path in paths.values()}) < len(paths):
        raise InputError("--geojson and --kml name one file: give each its own")
    return paths


def write_maps(paths: dict[str, Path], text_of: Callable[[str], str]) -> None:
    for kind, path in paths.items():
        with replacing(path) as file:
            file.write(text_of(kind).encode())
