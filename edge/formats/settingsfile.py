"""The settings that the page or the card has made. They lie over the configuration file's."""

import json
import os
from pathlib import Path
from typing import Any, NamedTuple
from zlib import crc32

from edge.formats import tomlfile
from edge.formats.storage import replacing, state_folder
from hw.errors import InputError

Tables = dict[str, dict[str, Any]]

SYSTEM_CONFIG, SYSTEM_STATE = Path("/etc/lifesign/config.toml"), Path("/var/lib/lifesign")
NAME = "settings.toml"
HEADING = "# The page writes this file. Its keys win over those of the configuration.\n"


class Chosen(NamedTuple):
    """`before` is what "undo" goes back to."""

    now: Tables
    before: Tables | None = None


def path_for(config: Path | None) -> Path:
    """Each configuration has its own, so that a choice for one never makes another transmit."""
    if config is None:
        return state_folder() / f"unconfigured-{NAME}"
    if config.absolute() == SYSTEM_CONFIG:
        return Path(os.environ.get("STATE_DIRECTORY") or SYSTEM_STATE, NAME)
    return state_folder() / f"{crc32(bytes(config.resolve())):08x}-{NAME}"


def is_there(path: Path) -> bool:
    """Unlike Path.exists, this is false for a user who may not look into the service's folder."""
    return os.path.exists(path)  # noqa: PTH110


def load(path: Path) -> Chosen:
    now = tomlfile.read(path) if is_there(path) else {}
    before = now.pop("before", None)
    for tables in (now, {} if before is None else before):
        if not (isinstance(tables, dict) and all(isinstance(t, dict) for t in tables.values())):
            raise InputError(f"{path}: it may hold only tables, such as [radar]")
    return Chosen(now, before)


def save(path: Path, chosen: Chosen) -> None:
    text = f"{HEADING}version = {tomlfile.VERSION}\n{_as_text(chosen.now, '')}"
    if chosen.before is not None:
        text += f"\n[before]\n{_as_text(chosen.before, 'before.')}"
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as file:
        file.write(text.encode())


def _as_text(tables: Tables, prefix: str) -> str:
    return "".join(
        f"\n[{prefix}{name}]\n" + "".join(f"{k} = {json.dumps(v)}\n" for k, v in table.items())
        for name, table in tables.items()
    )


def laid_over(tables: dict[str, Any], changes: Tables) -> dict[str, Any]:
    """A change to None removes its key."""
    result = dict(tables)
    for name, changed in changes.items():
        if isinstance(table := result.get(name, {}), dict):
            result[name] = {k: v for k, v in (table | changed).items() if v is not None}
    return {name: table for name, table in result.items() if table != {} or name not in changes}
