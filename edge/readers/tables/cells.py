"""Lines as cells, and cells as numbers, as spreadsheets, scripts and monitors write them."""

import math
import re
import unicodedata
from collections.abc import Iterable, Iterator
from pathlib import Path
from statistics import median

from edge.formats.limits import check_memory
from edge.formats.text import open_text
from hw import InputError

MAX_BYTES = 512 * 2**20  # A text's values are all held in memory.
LONGEST_LINE = 4 * 2**20
MISSING = ("", "na", "n/a", "#n/a", "null", "none")
ARROW = " -> "  # Arduino's monitor puts a time and this arrow before each line.
LABEL = re.compile(r"(?<![^\s,;|])([^\W\d][\w.()\[\]/]{0,40}) ?[:=] ?(?=[-+.\d]|nan|inf|ovf)")
_TIDY = str.maketrans(
    {
        "\u2212": "-",
        "\xa0": " ",
        "\u202f": " ",
        '"': "",
        "'": "",
        "\u2019": "",
        "\ufeff": "",
        "\x1a": "",
    }
)
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+([.,]\d*)?") for mark in ".,"}
_OTHER = {".": ",", ",": "."}
_PLAIN = re.compile(r"[-+]?\d{1,3}")
_NUMERIC = re.compile(r"[-+]?[\d.,]+([eE][-+]?\d+)?")

Line = tuple[int, str]


def check_text_size(path: Path) -> None:
    if (size := path.stat().st_size) > MAX_BYTES:
        raise InputError(
            f"it is past the limit of {MAX_BYTES >> 20} MiB for text: split it, or save it as .npy"
        )
    check_memory(2 * size)


def lines_of(path: Path) -> Iterator[Line]:
    """The numbered lines that hold anything. Only numbers matter, so any code page will do."""
    with open_text(path, errors="replace") as stream:
        for number, line in enumerate(iter(lambda: stream.readline(LONGEST_LINE), ""), 1):
            if len(line) == LONGEST_LINE:
                raise InputError(f"line {number} is past the limit of 4 million characters")
            if line.strip(" \t\n,;|\"'\xa0\ufeff\x1a"):
                yield number, line.rstrip("\n")


def separator_of(lines: list[str]) -> str | None:
    """The separator that the last lines agree on, or None for spaces.

    The comma is tried last, because it may be a decimal mark.
    """
    texts = [LABEL.sub("", text.rpartition(ARROW)[2]) for text in lines[-5:]]
    for separator in (";", "\t", "|"):
        if 2 * sum(separator in text.strip() for text in texts) > len(texts):
            return separator
    # Spaces separate when they stand between numbers, none of which holds more than one comma.
    bare = [re.sub(r"^\S+ (?=\d\d?:\d\d)", "", text) for text in texts]  # This takes out any date.
    is_spaced = all(
        re.search(r"\d +-?\d", t) and not re.search(r",[^\s,]*,|, |\"", t) for t in bare
    )
    return "," if any("," in text for text in texts) and not is_spaced else None


def split(line: str, separator: str | None) -> list[str]:
    if ARROW in line:
        stamp, _, rest = line.partition(ARROW)
        return [stamp, *split(rest, separator)]
    if not line.isascii():
        line = unicodedata.normalize("NFKC", line)
    if separator is None:
        # MATLAB writes 1 + 2i with spaces.
        line = re.sub(r"(?<=\d) ([+-]) +(?=[\d.eE+-]+[ij]\b)", r"\1", line)
    if '"' not in line:
        return line.translate(_TIDY).split(separator)
    # Within quotes a separator is only text.
    gap = separator or " "
    line = re.sub(r'"[^"]*"', lambda quoted: quoted[0].replace(gap, "\0"), line)
    return [cell.replace("\0", gap) for cell in line.translate(_TIDY).split(separator)]


def number_in(cell: str, decimal: str = ".") -> complex | None:
    """A cell's number, or None.

    The mark that is not `decimal` groups thousands if it can. Otherwise it is read as a decimal
    mark too.
    """
    text, other = cell.replace(" ", "").strip(), _OTHER[decimal]
    if text.lower() in MISSING:
        return math.nan
    text = (text.replace(other, "") if _GROUPED[other].fullmatch(text) else text).replace(",", ".")
    text = re.sub(r"(?<=[\d.])[iI](?=\)?$)", "j", text).replace("+-", "-")
    # An accountant's (1.5) is negative, so it must not be read as 1.5.
    if "_" in text or ("(" in text and "j" not in text):
        return None
    try:
        return complex(text)
    except ValueError:
        return None


def decimal_in(rows: Iterable[list[str]], separator: str | None) -> str:
    """A file's decimal mark. It keeps reading while the numbers are ambiguous, like `1,001`."""
    marked: dict[int, list[str]] = {}
    plain: dict[int, list[int]] = {}
    for cells in rows:
        for k, cell in enumerate(map(str.strip, cells)):
            if _PLAIN.fullmatch(cell):
                if len(plain.setdefault(k, [])) < 100:
                    plain[k].append(abs(int(cell)))
            elif _NUMERIC.fullmatch(cell) and (marks := re.findall("[.,]", cell)):
                is_grouped = _GROUPED[marks[0]].fullmatch(cell)
                if len(marks) > 1 and is_grouped:
                    return _OTHER[marks[0]]
                if len(marks) == 1 and not is_grouped:
                    return str(marks[0])
                if len(marks) == 1 and len(marked.setdefault(k, [])) < 100:
                    marked[k].append(cell)
    for k, cells in sorted(marked.items(), key=lambda item: item[0] not in plain)[:1]:
        mark = "," if "," in cells[0] else "."
        # A writer that drops a whole number's decimals drops trailing zeros too.
        if k in plain and (
            median(plain[k]) >= 100 or (len(cells) >= 30 and any(c[-1] == "0" for c in cells))
        ):
            return _OTHER[mark]
        if mark == "," and (k in plain or separator != ";"):
            raise InputError(
                f"{cells[0]!r} may hold a decimal comma, or thousands: "
                "give --decimal comma or --decimal point"
            )
        return mark
    return "."
