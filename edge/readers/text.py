"""Text tables: where the numbers start, what the columns are called, and their values."""

import math
import re
from array import array
from collections import Counter, deque
from collections.abc import Iterator
from itertools import dropwhile, islice, takewhile
from pathlib import Path

import numpy as np

from edge.formats.limits import check_memory
from edge.readers.file import File, NoRecording
from edge.readers.source import Source
from edge.readers.tables import clocks, matrix
from edge.readers.tables.cells import (
    LABEL,
    Line,
    check_text_size,
    decimal_in,
    lines_of,
    number_in,
    separator_of,
    split,
)
from edge.readers.tables.columns import Column
from edge.readers.tables.lazy import of_array
from hw import InputError
from native.arrays import Stored

SNIFFED_LINES, JUDGED_LINES = 80, 20
COMMENT = re.compile(r"^\s*(#(?!N/A|[A-Z/0]+[!?])|%|//)")
BLANK, NUMBER, TIME, TEXT = range(4)
# These may stand in a row of units, as well as the units of time.
UNITS = re.compile(
    r"[mµμuk]?v(olts?)?|a\.?u\.?|db[a-z]*|rad(ians?)?|deg(rees?)?|°c?|[kmg]?hz|[mc]?m"
)
NO_UNIT = re.compile(r"[-–—_?#1/]*|n/?a|none|nan|counts?|lsb|adc|raw|arb\.?|unitless")  # noqa: RUF001
NO_TABLE = "it is not a recording: it is text, with no table of numbers"
LOOKED_AHEAD, MANY_MISFITS = 1000, 5  # Both count lines.


def fits(file: File) -> bool:
    return file.is_text


def read(file: File) -> Source:
    check_text_size(file.path)
    text, hints, notes = _Text(file.path), file.hints, list[str]()
    kinds, start = text.body()
    columns, scale = text.columns(kinds, start)
    decimal = {"point": ".", "comma": ",", None: ""}[hints.decimal]
    if not decimal:
        decimal = decimal_in((cells for _, cells in text.rows(start)), text.separator)
    values = text.values(kinds, start, decimal, notes)
    values[:, 0] *= scale
    return matrix.interpret(matrix.Table("text", of_array(values), columns, notes=notes), hints)


def _kind(cell: str) -> int:
    if not cell.strip():
        return BLANK
    if ":" in cell and clocks.time_of_day(cell) is not None:
        return TIME
    return TEXT if number_in(cell) is None and number_in(cell, ",") is None else NUMBER


def _usual_kind(kinds: tuple[int, ...]) -> int:
    """A column with some numbers holds numbers, and its text is a mistake to be named."""
    return next((k for k in (TIME, NUMBER, TEXT) if 6 * kinds.count(k) >= len(kinds)), max(kinds))


class _Text:
    def __init__(self, path: Path) -> None:
        self._path = path
        self.head = list(islice(self.lines(), SNIFFED_LINES))
        texts = [line for _, line in self.head]
        self.separator = separator_of(texts)
        self._labels = LABEL.findall(texts[-2]) if len(texts) > 1 else []
        if self.separator == "," and _is_one_column(texts):
            self.separator = ";"

    def lines(self) -> Iterator[Line]:
        return (line for line in lines_of(self._path) if not COMMENT.match(line[1]))

    def rows(self, start: int) -> Iterator[tuple[int, list[str]]]:
        lines = dropwhile(lambda line: line[0] < start, self.lines())
        return ((number, self._cells(line)) for number, line in lines)

    def body(self) -> tuple[list[int], int]:
        """Each column's usual kind, and the first line that fits them."""
        cells = [self._cells(line) for _, line in self.head]
        rows = [list(map(_kind, row)) for row in cells]
        judged = [row for row in rows[-JUDGED_LINES:] if NUMBER in row]
        if len(judged) < 2:
            raise NoRecording(NO_TABLE)
        width = Counter(map(len, judged)).most_common(1)[0][0]
        usual = zip(*(row for row in judged if len(row) == width), strict=True)
        kinds = list(map(_usual_kind, usual))
        while kinds[-1] == BLANK:
            kinds.pop()
        wanted = [k for k, kind in enumerate(kinds) if kind in (NUMBER, TIME)]
        fits = [sum(row[k] == kinds[k] for k in wanted if len(row) >= len(kinds)) for row in rows]
        # An oscilloscope lists its settings above the names, and some of those rows hold numbers.
        whole = fits.index(len(wanted)) if len(wanted) in fits else 0
        named = [k for k in range(whole) if _are_names(rows[k], wanted)]
        for k in range(max(named, default=0), len(rows)):
            row, texts = rows[k], cells[k]
            is_heads = _is_numbered(texts[: len(kinds)], row[0] != kinds[0]) or _are_units(texts)
            if 2 * fits[k] > len(wanted) and not is_heads:
                # Between the names and the first whole row, there may be a spoilt one.
                has_names = k >= 2 and rows[k - 2][: len(kinds)] == [TEXT] * len(kinds)
                is_spoilt = has_names and fits[k - 1] and not _is_units(cells[k - 1])
                return kinds, self.head[k - bool(is_spoilt)][0]
        raise NoRecording(NO_TABLE)

    def columns(self, kinds: list[int], start: int) -> tuple[list[Column], float]:
        """The columns, and the factor by which the first one must be multiplied."""
        before = deque(takewhile(lambda line: line[0] < start, lines_of(self._path)), maxlen=2)
        heads = [self._heads(COMMENT.sub("", line), len(kinds)) for _, line in before]
        names, units, scale = heads[-1] if heads else [], [], 1.0
        if len(heads) == 2 and heads[0] and _is_units(names):
            names, units = heads
        if self._labels:
            names = [""] * (len(kinds) - len(self._labels)) + self._labels
        # Some oscilloscopes number their samples, and put the interval in the header.
        if "Increment" in names[: len(units)] and (
            step := number_in(units[names.index("Increment")])
        ):
            units[0], scale = "s", step.real
        blanks = [""] * len(kinds)
        return [
            Column(name, unit, kind in (TEXT, BLANK), kind == TIME)
            for name, unit, kind in zip(names + blanks, units + blanks, kinds, strict=False)
        ], scale

    def values(self, kinds: list[int], start: int, decimal: str, notes: list[str]) -> Stored:
        """Only the very last line may be wrong: a writer was cut off there, or added a footer."""
        real, imaginary, problem, width = array("d"), array("d"), None, len(kinds)
        others = [k for k, kind in enumerate(kinds) if kind != NUMBER]
        for number, cells in self.rows(start):
            if problem:
                raise InputError(self._complaint(kinds, start, decimal, problem))
            if isinstance(row := _checked_row(number, cells, kinds, others, decimal), str):
                problem = row
            elif complex in map(type, row):
                imaginary.extend([0.0] * (len(real) - len(imaginary)))
                real.extend(complex(value or 0).real for value in row)
                imaginary.extend(complex(value or 0).imag for value in row)
            else:
                real.extend(row)  # type: ignore[arg-type]
        if problem:
            notes.append(f"left out the last line: {problem}")
        values: Stored = np.frombuffer(real)
        if any(imaginary):
            check_memory(2 * values.nbytes)
            values = values.astype(complex)
            values.imag[: len(imaginary)] = imaginary
        if len(values) < 2 * width:
            raise NoRecording(NO_TABLE)
        return values.reshape(-1, width)

    def _complaint(self, kinds: list[int], start: int, decimal: str, problem: str) -> str:
        """One bad line is a slip. Many mean that the layout is not the one that was assumed."""
        others = [k for k, kind in enumerate(kinds) if kind != NUMBER]
        first = int(problem.split()[1])
        rows = list(islice(self.rows(max(start, first)), LOOKED_AHEAD))
        bad = sum(isinstance(_checked_row(*row, kinds, others, decimal), str) for row in rows)
        if bad < MANY_MISFITS or 100 * bad < len(rows):
            return f"{problem}: mend or delete that line"
        return (
            f"it is not one table in a known layout: {bad} of the {len(rows)} lines from line "
            f"{first} on do not fit the rest ({problem}). Save it with the same columns on every "
            "line, as docs/recordings.md describes"
        )

    def _cells(self, line: str) -> list[str]:
        if self._labels:
            if LABEL.findall(line) != self._labels:
                return [line]
            line = LABEL.sub("", line)
        return split(line, self.separator)

    def _heads(self, line: str, width: int) -> list[str]:
        """A line's names, or none if it is only a title."""
        names = [name.strip() for name in split(line, self.separator)]
        if self.separator is None and len(names) != width:
            names = re.split(r"\s+(?![(\[])", line.strip())
        if len(names) == width - 1 > 1:  # R writes a table with row names in this way.
            names.insert(0, "")
        return names if len(names) >= width else []


def _checked_row(
    number: int, cells: list[str], kinds: list[int], others: list[int], decimal: str
) -> list[complex | None] | str:
    """A line's values, or what is wrong with it."""
    if len(cells) < (width := len(kinds)) or NUMBER in map(_kind, cells[width:]):
        return f"line {number} has {len(cells)} values where the others have {width}"
    if None in (row := _row(cells[:width], kinds, others, decimal)):
        wanted = "a time" if kinds[row.index(None)] == TIME else "a number"
        return f"line {number} has {cells[row.index(None)].strip()!r:.30} where {wanted} belongs"
    return row


def _row(
    cells: list[str], kinds: list[int], others: list[int], decimal: str
) -> list[complex | None]:
    """None for each cell that is not of its column's kind."""
    numbers = list(cells)
    for k in others:
        numbers[k] = "nan"
    row: list[complex | None]
    try:
        row = list(map(float, numbers if decimal == "." else [","]))
    except ValueError:
        row = [number_in(cell, decimal) for cell in numbers]
    for k in others:
        if kinds[k] == TIME:
            row[k] = clocks.time_of_day(cells[k]) if cells[k].strip() else math.nan
    return row


def _are_names(row: list[int], wanted: list[int]) -> bool:
    """Whether a row of kinds has text in each of the columns that hold numbers further down."""
    return all(row[k : k + 1] == [TEXT] for k in wanted)


def _is_numbered(cells: list[str], is_first_odd: bool) -> bool:
    """Whether a row holds headings that are numbers, such as `0,1,2` or `time,0.20,0.25`."""
    values = [number_in(cell) for cell in cells[is_first_odd:]]
    if len(values) < 2 or None in values:
        return False
    steps = np.diff(np.array(values).real)
    if is_first_odd:
        return bool((steps > 0).all())
    return [cell.strip() for cell in cells] == list(map(str, range(len(cells))))


def _is_units(cells: list[str]) -> bool:
    first = Column(cells[0]).words if cells else []
    starts_so = first == ["sequence"] or (len(first) == 1 and bool(clocks.unit_named(first)))
    return starts_so or _are_units(cells)


def _are_units(cells: list[str]) -> bool:
    """Whether each cell is a unit or a mark for none, and one at least is a unit."""
    texts = [cell.strip(" []()").lower() for cell in cells]
    others = [text for text in texts if not clocks.unit_named([text.replace("µ", "μ")])]
    is_known = all(UNITS.fullmatch(text) or NO_UNIT.fullmatch(text) for text in others)
    return is_known and (len(others) < len(texts) or any(map(UNITS.fullmatch, others)))


def _is_one_column(lines: list[str]) -> bool:
    """Whether the commas mark decimals or thousands, and do not separate columns."""
    body = [line.strip() for line in lines[1:]]
    if not body or not all(
        re.fullmatch(r"[-+]?\d+(,\d+)?([eE][-+]?\d+)?", line) for line in body[:-1]
    ):
        return False
    has_one_name = "," not in lines[0] and _kind(lines[0]) == TEXT
    return has_one_name or any(re.search(r",0\d|^-0,|^[^,]*$", line) for line in body[:-1])
