"""Reads a TOML file into nested dataclasses, naming any key or value that does not fit."""

import json
import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from edge.formats.storage import replacing
from edge.formats.text import cause, open_text
from edge.formats.typed import typed
from hw.errors import InputError

T = TypeVar("T")

VERSION = 1
MAX_CHARACTERS = 1_000_000
# Python's parser takes memory as the square of a key's depth, and a kilobyte for each table.
MOST_KEYS, MOST_LISTS, DEEPEST = 5_000, 20_000, 10
_PART = r"""(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')"""
_DEEP_KEY = re.compile(rf"(?<![\w\\-])(?:{_PART}[ \t]*+\.[ \t]*+){{{DEEPEST + 1}}}")


def load(path: Path, kind: type[T], only: str | None = None) -> T:
    """Relative paths in the file start from its folder. `only` names the one table to read."""
    table = {name: value for name, value in read(path).items() if only in (None, name)}
    return convert(table, kind, path)


def convert(table: dict[str, Any], kind: type[T], path: Path) -> T:
    with _explained(path):
        return typed(table, kind, path.parent)


def read(path: Path) -> dict[str, Any]:
    """The file's tables as they stand, less its version."""
    with _explained(path):
        with open_text(path) as stream:
            text = stream.read(MAX_CHARACTERS + 1)
        if len(text) > MAX_CHARACTERS:
            raise InputError("it is past the limit of 1 MB: is it the right file?")
        if text.count("=") > MOST_KEYS or text.count("[") > MOST_LISTS or _DEEP_KEY.search(text):
            raise InputError(
                f"it is past the limit of {MOST_KEYS:,} keys, {MOST_LISTS:,} lists or "
                f"{DEEPEST} dots in a key: is it the right file?"
            )
        table = tomllib.loads(text)
        if (version := table.pop("version", VERSION)) != VERSION:
            raise InputError(
                f"its version is {version!r}, and this lifesign reads version = {VERSION}"
            )
    return table


def save(path: Path, values: dict[str, float | str]) -> str:
    """Write plain keys and the version. Returns the text."""
    pairs = {"version": VERSION, **values}.items()
    text = "".join(
        f"{k} = {json.dumps(v) if isinstance(v, str) else format(v, '.6g')}\n" for k, v in pairs
    )
    with replacing(path) as file:
        file.write(text.encode())
    return text


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: {cause(error)}") from None
    except UnicodeError:
        raise InputError(f"{path}: it is not Unicode text: save it as UTF-8") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (ValueError, OverflowError, RecursionError) as error:
        raise InputError(f"{path}: it is not valid TOML: {error}") from None
