"""Writes the tables of docs/configuration.md from the settings' own statements."""

import json
import re
from dataclasses import fields
from pathlib import Path

from edge.config import Config
from hw.tables import about_each, choices_of, unit_of

PAGE = Path(__file__).parents[1] / "docs/configuration.md"
# A table follows its heading, and any paragraphs that are written by hand.
SECTION = re.compile(r"(?m)(^### `\[(\w+)\]`\n\n(?:[^|#\n].*\n\n)*)(?:(?:\|.*\n)+\n?)?")
MOST_CHOICES = 7  # A longer list has a page of its own.


def number(value):
    return f"{value:g}".replace("e+0", "e").replace("e+", "e").replace("e-0", "e-")


def written(value):
    if value is None or isinstance(value, Path):
        return ""
    return f"`{number(value) if isinstance(value, float) else json.dumps(value)}`"


def table_of(name):
    kind = type(getattr(Config(), name))
    lines = ["| Key | Default | Allowed | Meaning |", "|---|---|---|---|"]
    for field, (help, limits, usual) in zip(fields(kind), about_each(kind).values(), strict=True):
        choices = choices_of(kind, field.name)
        allowed = ", ".join(map(written, choices)) if len(choices) <= MOST_CHOICES else ""
        if limits:
            allowed = f"{number(limits[0])} to {number(limits[1])} {unit_of(field.name)}".strip()
        lines.append(f"| `{field.name}` | {usual or written(field.default)} | {allowed} | {help} |")
    return "\n".join(lines) + "\n"


def updated(text):
    return SECTION.sub(lambda found: f"{found[1]}{table_of(found[2])}\n", text).rstrip() + "\n"


if __name__ == "__main__":
    PAGE.write_text(updated(PAGE.read_text()))
