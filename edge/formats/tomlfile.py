"""Reads a TOML file into nested dataclasses, naming any key or value that does not fit."""

import dataclasses
import difflib
import json
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal, TypeVar, Union, get_args, get_origin, get_type_hints

from edge.formats.storage import replacing
from edge.formats.text import cause, open_text
from hw.errors import InputError

T = TypeVar("T")

VERSION = 1
MAX_CHARACTERS = 1_000_000
_WORDS = {float: "a number", int: "a whole number", bool: "true or false", str: "text in quotes"}


def load(path: Path, kind: type[T], only: str | None = None) -> T:
    """Relative paths in the file start from its folder. `only` names the one table to read."""
    table = {name: value for name, value in read(path).items() if only in (None, name)}
    return convert(table, kind, path)


def convert(table: dict[str, Any], kind: type[T], path: Path) -> T:
    with _explained(path):
        result: T = _convert(table, kind, "", path.parent)
    return result


def read(path: Path) -> dict[str, Any]:
    """The file's tables as they stand, less its version."""
    with _explained(path):
        with open_text(path) as stream:
            text = stream.read(MAX_CHARACTERS + 1)
        if len(text) > MAX_CHARACTERS:
            raise InputError("it is past the limit of 1 MB: is it the right file?")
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


def _convert(value: Any, kind: Any, key: str, folder: Path) -> Any:
    origin, members = get_origin(kind), get_args(kind)
    if origin in (Union, UnionType):
        options = [member for member in members if member is not NoneType]
        tables = [option for option in options if dataclasses.is_dataclass(option)]
        chosen = tables[0] if tables and isinstance(value, dict) else options[0]
        return _convert(value, chosen, key, folder)
    if dataclasses.is_dataclass(kind):
        fits, wanted = isinstance(value, dict), f"a table, written [{key}]"
        if fits:
            return _table(value, kind, key, folder)
    elif origin is tuple:
        many = members[-1] is Ellipsis
        wanted = "a list" if many else f"a list of {len(members)}"
        if dataclasses.is_dataclass(members[0]):
            wanted = f"a list of tables, each written [[{key}]]"
        if isinstance(value, list) and (many or len(value) == len(members)):
            return tuple(
                _convert(item, members[0], f"{key}[{index + 1}]", folder)
                for index, item in enumerate(value)
            )
    elif origin is Literal:
        wanted = "one of " + ", ".join(map(repr, members))
        if any(type(value) is type(member) and value == member for member in members):
            return value
    elif kind is Path:
        wanted = "a path in quotes"
        if isinstance(value, str) and value and "\0" not in value:
            return folder / Path(value).expanduser() if value.startswith("~/") else folder / value
    else:
        wanted = _WORDS[kind]
        if type(value) is kind or (kind is float and type(value) is int):
            return kind(value)
    raise InputError(f"{key} must be {wanted}, not {value!r:.60}")


def _table(table: dict[str, Any], kind: Any, key: str, folder: Path) -> Any:
    hints, prefix = get_type_hints(kind), f"{key}." if key else ""
    for name in table:
        if name not in hints:
            near = difflib.get_close_matches(name, hints, 1)
            mend = f"did you mean {near[0]}?" if near else f"the keys are {', '.join(hints)}"
            raise InputError(f"unknown key {prefix}{name}: {mend}")
    for field in dataclasses.fields(kind):
        if field.name not in table and field.default is field.default_factory:
            raise InputError(f"{prefix}{field.name} is missing")
    values = {n: _convert(value, hints[n], prefix + n, folder) for n, value in table.items()}
    try:
        return kind(**values)
    except InputError as error:
        raise InputError(f"in [{key}], {error}" if key else str(error)) from None
