"""The text file on a card's boot partition: lines of `key = value`, as any editor saves them."""

import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from edge.formats.text import open_text
from hw.errors import InputError

MOST_CHARACTERS = 65_536
VERSION = "1"
QUOTES = "\"'\u2018\u2019\u201c\u201d\u201e\u00ab\u00bb "
TRUTHS = dict.fromkeys(("yes", "true", "on", "1"), True)
TRUTHS |= dict.fromkeys(("no", "false", "off", "0"), False)
PREFIXES = {"k": 1e3, "m": 1e6, "g": 1e9}


class Line(NamedTuple):
    number: int
    key: str
    value: str

    def refusal(self, why: object) -> InputError:
        return InputError(f"line {self.number}: {why}")

    def as_truth(self) -> bool:
        if self.value.lower() not in TRUTHS:
            raise self.refusal(f"{self.key} must be yes or no")
        return TRUTHS[self.value.lower()]

    def as_number(self, unit: str) -> float:
        """It may have a decimal comma, and its unit. A frequency may be in kHz, MHz or GHz."""
        units = "[kmg]?hz" if unit == "Hz" else re.escape(unit.lower())
        digits = r"[+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[+-]?\d{1,3})?"
        if not (found := re.fullmatch(rf"({digits}) *({units})?", self.value.lower(), re.ASCII)):
            example = (
                "420 MHz" if self.key.endswith(("start_hz", "stop_hz")) else f"6 {unit}".strip()
            )
            raise self.refusal(f"{self.key} must be a number, such as {example}")
        if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", found[1]):
            raise self.refusal(
                f"the comma in {self.key} could mean two things: use a point, or none"
            )
        scale = PREFIXES.get((found[2] or " ")[0], 1.0) if unit == "Hz" else 1.0
        return round(float(found[1].replace(",", ".")) * scale, 6)

    def as_one_of(self, choices: tuple[Any, ...]) -> Any:
        for choice in choices:
            if str(choice) == self.value.lower():
                return choice
        raise self.refusal(f"{self.key} must be one of {', '.join(map(str, choices))}")


def read(path: Path) -> str:
    """Every value is ASCII, so only a comment can lose letters to an old Windows code page."""
    with open_text(path, errors="replace") as stream:
        text = stream.read(MOST_CHARACTERS + 1)
    if len(text) > MOST_CHARACTERS:
        raise InputError(
            f"it is past the limit of {MOST_CHARACTERS:,} characters: is it the right file?"
        )
    if text.startswith(("{\\rtf", "PK\x03")):
        raise InputError("it was saved as a document: save it again as plain text")
    return text


def lines_of(text: str) -> Iterator[Line]:
    """A heading such as [vna] goes before the keys under it. A key with no value is left out."""
    heading, seen = "", set()
    for number, written in enumerate(text.split("\n"), 1):
        plain = re.sub(r"(^|\s)[#;].*", "", _in_plain_letters(written)).strip()
        if found := re.fullmatch(r"\[\s*(\w+)\s*\]", plain):
            heading = f"{found[1].lower()}."
        elif found := re.fullmatch(r"([\w.-]{1,40})\s*[=:](.*)", plain):
            line = Line(number, heading + found[1].lower(), found[2].strip().strip(QUOTES))
            if line.key == "version" and line.value != VERSION:
                raise line.refusal(f"this lifesign reads version = {VERSION}")
            if line.value and line.key != "version":
                if line.key in seen:
                    raise line.refusal(f"{line.key} is given twice: keep only one")
                seen.add(line.key)
                yield line
        elif plain:
            raise InputError(f"line {number}: write it as key = value, or start it with #")


def _in_plain_letters(text: str) -> str:
    """Editors and keyboards put in wide letters, dashes, and marks that cannot be seen."""
    kinds = ((c, unicodedata.category(c)) for c in unicodedata.normalize("NFKC", text))
    return "".join(
        "-" if kind == "Pd" or c == "\u2212" else c
        for c, kind in kinds
        if kind != "Cf" and c != "\x1a"
    )
