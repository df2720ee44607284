"""Text: a matrix as spreadsheets and scripts save it, and the log of a PulsON radar."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path

import numpy as np

from edge.formats import matrix
from edge.formats.recording import Hints, Source
from edge.formats.text import open_text
from hw import InputError
from hw.profile import LIGHT_M_S
from native.arrays import Real

MAX_BYTES = 512 * 2**20  # text is read whole
LONGEST_LINE = 4 * 2**20
SNIFFED_LINES = 40
MISSING = ("", "na", "n/a", "#n/a", "null", "none")
PULSON_BIN_S, PULSON_CARRIER_HZ, PULSON_BANDWIDTH_HZ = 1.907e-12, 3.9e9, 2e9
_TIDY = str.maketrans(
    {"\u2212": "-", "\xa0": " ", "\u202f": " ", '"': "", "'": "", "\ufeff": "", "\x1a": ""}
)

Line = tuple[int, str]


def _lines(path: Path) -> Iterator[Line]:
    """The numbered lines that hold anything. Only numbers matter, so any code page will do."""
    with open_text(path, errors="replace") as stream:
        for number, line in enumerate(iter(lambda: stream.readline(LONGEST_LINE), ""), 1):
            if len(line) == LONGEST_LINE:
                raise InputError(f"line {number} is past the limit of 4 million characters")
            if line.translate(_TIDY).strip(" \t\n,;|"):
                yield number, line.rstrip("\n")


def _cells(line: str, separator: str | None) -> list[str]:
    if separator == "," and '"' in line:  # quotes shield decimal commas
        line = re.sub(r'"[^"]*"', lambda quoted: quoted[0].replace(",", "."), line)
    line = unicodedata.normalize("NFKC", line).translate(_TIDY)
    if separator is None:
        line = re.sub(r"(?<=\d) ([+-]) +(?=[\d.eE+-]+[ij]\b)", r"\1", line)  # MATLAB's 1 + 2i
    return (line if separator == "," else line.replace(",", ".")).split(separator)


def _number(cell: str) -> complex | None:
    text = cell.replace(" ", "").strip()
    if text.lower() in MISSING:
        return np.nan
    try:
        return complex(re.sub(r"(?<=[\d.])[iI](?=\)?$)", "j", text).replace("+-", "-"))
    except ValueError:
        return None


def _numeric(cells: list[str]) -> list[bool]:
    return [bool(cell.strip()) and _number(cell) is not None for cell in cells]


def _separator(lines: list[Line]) -> str | None:
    """The separator that the last lines agree on. A comma may be decimal, so it comes last."""
    texts = [text for _, text in lines[-5:]]
    for separator in (";", "\t", "|"):
        if 2 * sum(separator in text.strip() for text in texts) > len(texts):
            return separator
    # Spaces separate when they stand between numbers, none of which holds more than one comma.
    is_spaced = all(
        re.search(r"\d +-?\d", text) and not re.search(r",\S*,|, ", text) for text in texts
    )
    return "," if any("," in text for text in texts) and not is_spaced else None


def read(path: Path, hints: Hints) -> Source:
    if path.stat().st_size > MAX_BYTES:
        raise InputError(
            f"it is past the limit of {MAX_BYTES >> 20} MiB for text: split it, or save it as .npy"
        )
    lines = (
        line for line in _lines(path) if not re.match(r"\s*(#(?!N/A|[A-Z/0]+[!?])|%|//)", line[1])
    )
    head = list(islice(lines, SNIFFED_LINES))
    separator = _separator(head)
    if any("MrmFullScanInfo" in text for _, text in head):
        return _pulson(chain(head, lines), separator)
    # The columns that hold numbers in most rows; what comes before such a row is titles and heads.
    masks = [_numeric(_cells(text, separator)) for _, text in head]
    spans = [
        (mask.index(True), len(mask) - mask[::-1].index(True)) if any(mask) else None
        for mask in masks
    ]
    usual = Counter(span for span in spans[-SNIFFED_LINES // 2 :] if span).most_common(1)
    if not usual or sum(span is not None for span in spans) < 2:
        raise InputError("it is not a recording: it is text, with no table of numbers")
    (first, last), notes = usual[0][0], []
    start = next(
        k
        for k, mask in enumerate(masks)
        if 2 * sum(mask) > last - first or spans[k] == (first, last)
    )
    start += _is_axis_head(_cells(head[start][1], separator)[first:last])
    heads = _cells(head[start - 1][1], separator)[first:last] if start else []
    if first and _cells(head[start][1], separator)[0].strip():
        notes.append(f"left out the first {first} columns, which are text")
    rows = _rows(chain(head[start:], lines), separator, first, last, notes)
    return matrix.interpret("text", np.array(rows), hints, heads=heads, notes=notes)


def _is_axis_head(cells: list[str]) -> bool:
    """Whether a row is a name followed by rising numbers, as in `time,0.20,0.25,0.30`."""
    name, *values = map(_number, cells)
    return name is None and None not in values and bool((np.diff(np.array(values).real) > 0).all())


def _rows(
    lines: Iterator[Line], separator: str | None, first: int, last: int, notes: list[str]
) -> list[Real]:
    """Only the very last line may be wrong: a writer was cut off there, or added a footer."""
    rows, problem = [], None
    for number, text in lines:
        if problem:
            raise InputError(f"{problem}: mend or delete that line")
        cells = _cells(text, separator)
        if len(cells) < last or any(_numeric(cells[last:])):
            problem = f"line {number} has {len(cells)} values where the others have {last}"
            continue
        try:
            rows.append(np.array(cells[first:last], float))
        except ValueError:
            values = list(map(_number, cells[first:last]))
            if None in values:
                cell = cells[first + values.index(None)].strip()
                problem = f"line {number} has {cell!r:.30} where a number belongs"
            else:
                row = np.array(values, complex)
                rows.append(row if row.imag.any() else row.real)
    if problem:
        notes.append(f"left out the last line: {problem}")
    return rows


def _pulson(lines: Iterator[Line], separator: str | None) -> Source:
    """Rows of several kinds, each with a header of its own. Filtering 1 marks the raw scans."""
    names: list[str] = []
    scans, times_s, settings, short = [], [], set(), 0
    for _, text in lines:
        cells = [cell.strip() for cell in _cells(text, separator)]
        if cells[1:2] != ["MrmFullScanInfo"]:
            continue
        if "ScanData" in cells:
            names = cells[: cells.index("ScanData")]
            continue
        if not {
            "Filtering",
            "NumSamplesTotal",
            "EmbeddedTimestamp",
            "ScanStepBins",
            "ScanStartPs",
        } <= {*names}:
            raise InputError("its scans lack their MrmFullScanInfo header row: put that back")
        row, samples = (
            dict(zip(names, cells, strict=False)),
            list(filter(None, cells[len(names) :])),
        )
        if not samples or len(samples) != int(row["NumSamplesTotal"]) or samples[-1] == "-":
            short += 1
        elif int(row["Filtering"]) == 1:
            scans.append(np.array(samples, np.float32))
            times_s.append(float(row["EmbeddedTimestamp"]) / 1000)
            settings.add((len(samples), int(row["ScanStepBins"]), row["ScanStartPs"]))
    if len(settings) != 1:
        raise InputError(
            "its scans change their range part-way: split it there"
            if scans
            else "it has no raw scan: log with the raw filter on"
        )
    facts = {
        "range_step_m": settings.pop()[1] * PULSON_BIN_S * LIGHT_M_S / 2,
        "carrier_hz": PULSON_CARRIER_HZ,
        "bandwidth_hz": PULSON_BANDWIDTH_HZ,
    }
    notes = [f"left out {short} scans that were cut off"] if short else []
    return Source.of_array("pulson", np.array(scans), facts, np.array(times_s), *notes)
