"""A setting is stated once, with its default, its limits and its help. Its name ends in its unit.

The check of a file, the page's form and docs/configuration.md are all made from that statement.
"""

from dataclasses import field, fields
from types import NoneType
from typing import Any, Literal, NamedTuple, TypeVar, get_args, get_origin, get_type_hints

from hw.errors import check_ranges

T = TypeVar("T")

UNITS = {"m": "m", "s": "s", "hz": "Hz", "db": "dB", "dbi": "dBi", "dbm": "dBm", "mb": "MB"}


class About(NamedTuple):
    """`usual` says what holds if the setting is left out, where its default does not show that."""

    help: str
    limits: tuple[float, float] | None = None
    usual: str = ""


def setting(default: T, help: str, limits: tuple[float, float] | None = None, usual: str = "") -> T:
    """A field of a dataclass that is a table of the configuration."""
    return field(default=default, metadata={"about": About(help, limits, usual)})


def about_each(table: Any) -> dict[str, About]:
    return {one.name: one.metadata["about"] for one in fields(table)}


def type_of(table: type, name: str) -> Any:
    """A setting's type, less the None that stands for its absence."""
    kind = get_type_hints(table)[name]
    return get_args(kind)[0] if NoneType in get_args(kind) else kind


def choices_of(table: type, name: str) -> tuple[Any, ...]:
    kind = type_of(table, name)
    return get_args(kind) if get_origin(kind) is Literal else ()


def unit_of(name: str) -> str:
    return UNITS.get(name.rpartition("_")[2], "")


def check_limits(table: object) -> None:
    stated = about_each(table).items()
    check_ranges(table, **{name: about.limits for name, about in stated if about.limits})
