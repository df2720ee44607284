"""A folder of Touchstone files, each of which holds one sweep of a network analyser."""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from edge.formats.limits import check_size
from edge.formats.text import open_text
from edge.readers.file import File
from edge.readers.source import Hints, Source
from edge.readers.steps.sweeps import HERTZ, band_of, ranged
from edge.readers.tables import clocks
from edge.readers.tables.cells import number_in
from hw import InputError
from native.arrays import Complex, Real, Stored

NAME = r".*\.(?:s(\d)p|ts)"
LONGEST_FILE = 2**24
KEYWORD = re.compile(r"\[([^\]]*)\]\s*(.*)")
# File dates serve as a clock only if they are this even, and at such a rate. Copying changes them.
EVEN_SHARE, FILE_DATES_HZ = 0.25, (1.9, 25.0)
FILLED_SHARE = 0.7  # The steps of true fractions add up to at least this share of each second.


class _Sweep(NamedTuple):
    hertz: Real
    s21: Complex
    parameter: str  # `s21` holds this one, which is S21 if that was measured.
    comments: str = ""


def fits(file: File) -> bool:
    is_one = file.is_text and re.fullmatch(NAME, file.path.name, re.IGNORECASE)
    return bool(is_one or file.members(NAME))


def read(file: File) -> Source:
    if not file.is_folder:
        raise InputError("it holds a single sweep: name the folder that holds all of them")
    paths, notes = file.members(NAME), list[str]()
    check_size(sum(path.stat().st_size for path in paths), "its files hold")
    # Any file may be cut off, the first one too. So the largest group of like sweeps is read.
    groups: dict[tuple[object, ...], dict[Path, float | None]] = defaultdict(dict)
    for path in paths:
        try:
            sweep = _parse(path)
            groups[_kind_of(sweep)][path] = clocks.time_in(sweep.comments)
        except InputError as error:
            notes.append(f"left out {path.name}: {error}")
    stamps = max(groups.values(), key=len, default={})
    unlike = [path for group in groups.values() if group is not stamps for path in group]
    notes += [f"left out {path.name}: its sweep is unlike those of the rest" for path in unlike]
    if len(good := list(stamps)) < len(paths) / 2:
        raise InputError(f"{len(notes)} of its {len(paths)} files cannot be used; {notes[0]}")
    notes[3:] = [f"left out {len(notes) - 3} more files"] * (len(notes) > 3)
    hertz, _, parameter, _ = _parse(good[0])
    if parameter != "S21":
        notes.append(f"read {parameter}, because it has no measured S21")
    time_s, how = _times(paths, good, list(stamps.values()), file.hints)
    order = np.argsort(time_s, kind="stable")

    def chunks() -> Iterator[Stored]:
        return (_parse(good[k]).s21[None] for k in order)

    said, shape = (*notes, f"took the sweeps' times from {how}"), (len(good), len(hertz))
    time_s = clocks.spread(time_s[order] - time_s.min())
    sweeps = Source("touchstone", shape, np.dtype(complex), chunks, {}, time_s, said)
    return ranged(sweeps, band_of(hertz, ["hz"]), file.hints)


def _kind_of(sweep: _Sweep) -> tuple[object, ...]:
    ends_hz = (f"{hertz:.5g}" for hertz in sweep.hertz[[0, len(sweep.hertz) // 2, -1]])
    return sweep.parameter, len(sweep.hertz), *ends_hz


def _times(
    paths: list[Path], good: list[Path], stamps: list[float | None], hints: Hints
) -> tuple[Real, str]:
    """The format has no clock, so one is looked for in each place where people keep one."""
    named = [clocks.time_in(path.stem) for path in good]
    for times, how in ((stamps, "their comments"), (named, "their names")):
        if None not in times and len({*times}) > 2:
            time_s = np.array(times, float)
            if times is named and not _has_fractions(time_s):
                time_s = np.floor(time_s)
            is_time_of_day = bool(np.ptp(time_s) > clocks.DAY_S / 2 and time_s.max() < clocks.DAY_S)
            return time_s + clocks.DAY_S * is_time_of_day * (time_s < clocks.DAY_S / 2), how
    if rate_hz := hints.frame_rate_hz(None):
        return _numbers(paths, good) / rate_hz, "the order of their names, and --frame-rate"
    dates_s = np.array([path.stat().st_mtime for path in good])
    steps_s, usual_s = np.diff(dates_s), clocks.usual_step(dates_s)
    is_even = np.count_nonzero(np.abs(steps_s - usual_s) < EVEN_SHARE * usual_s) > 0.9 * len(
        steps_s
    )
    if is_even and FILE_DATES_HZ[0] <= 1 / usual_s <= FILE_DATES_HZ[1]:
        return dates_s, "the files' dates, which are evenly spaced"
    raise InputError("its files do not say when each sweep was made: give --frame-rate")


def _has_fractions(time_s: Real) -> bool:
    """Whether the digits after the seconds of these names are their fraction, and no counter."""
    # The times may fall once, at midnight. If the seconds fall more often, the names do not give
    # the order, and so end in no counter.
    if np.count_nonzero(np.diff(np.floor(time_s)) < 0) > 1:
        return True
    a_second = np.median(np.unique(np.floor(time_s), return_counts=True)[1])
    is_in_order = np.count_nonzero(np.diff(time_s) < 0) <= 1
    return bool(is_in_order and clocks.usual_step(time_s) * a_second > FILLED_SHARE)


def _numbers(paths: list[Path], good: list[Path]) -> Real:
    """Each file's place in the row. Where the names count the sweeps, their gaps are kept."""
    counts = [re.findall(r"\d{1,9}", path.stem, re.ASCII)[-1:] for path in good]
    if all(counts):
        numbers = np.array([int(count[0]) for count in counts], float)
        if (np.diff(numbers) > 0).all() and clocks.usual_step(numbers) == 1:
            return numbers
    return np.flatnonzero(np.isin(np.array(paths, object), np.array(good, object))).astype(float)


def _parse(path: Path) -> _Sweep:
    if path.stat().st_size > LONGEST_FILE:
        raise InputError(f"it is past the limit of {LONGEST_FILE >> 20} MiB")
    options, keywords, comments, words = None, {}, [], list[str]()
    with open_text(path, errors="replace") as stream:
        for line in stream:
            text, _, comment = line.partition("!")
            text = text.strip().lower()
            comments += [comment] * (not words)
            if keyword := KEYWORD.fullmatch(text):
                keywords[" ".join(keyword[1].split())] = keyword[2]
            elif text.startswith("#"):
                options = text[1:].split() if options is None else options
            elif _is_network_data(keywords):
                words += text.split()
    return _sweep(path, options or [], keywords, words)._replace(comments=" ".join(comments))


def _is_network_data(keywords: dict[str, str]) -> bool:
    """Version 2 marks where the data start and end. Version 1 has no keywords."""
    return not keywords or next(reversed(keywords)) == "network data"


def _sweep(path: Path, options: list[str], keywords: dict[str, str], words: list[str]) -> _Sweep:
    if {*options} & {*"yzgh"}:
        raise InputError("it holds no S-parameters")
    digits = keywords.get("number of ports") or path.suffix[2:-1]
    ports = int(digits) if digits in list("123456789") else 2
    is_half = keywords.get("matrix format") in ("lower", "upper")
    width = 1 + (ports * (ports + 1) if is_half else 2 * ports**2)
    try:
        numbers = np.array(words, float)
    except ValueError:
        cells = [number_in(word, ",") for word in words]
        if None in cells:
            raise InputError(f"it has {words[cells.index(None)]!r:.30} for a number") from None
        numbers = np.array(cells, complex).real
    rows = numbers[: len(numbers) // width * width].reshape(-1, width)
    # The noise data start where the frequency turns back.
    steps = np.diff(rows[:, 0])
    falls = np.flatnonzero(steps * steps[:1] <= 0)
    rows = rows[: falls[0] + 1] if len(falls) else rows
    if len(rows) < 2:
        raise InputError("it holds no sweep")
    # Two ports list S21 second, unless they say otherwise. More are listed row by row.
    by_rows = ports > 2 or keywords.get("two-port data order") == "12_21"
    places = {"S21": ports, "S12": 1} if by_rows else {"S21": 1, "S12": 2}
    places = ({} if ports == 1 else {"S21": 1} if is_half else places) | {"S11": 0}
    # A parameter that was not measured is saved as one constant.
    pairs = {name: rows[:, 1 + 2 * at : 3 + 2 * at] for name, at in places.items()}
    parameter = next((name for name, pair in pairs.items() if (pair != pair[0]).any()), "S11")
    first, second = pairs[parameter].T
    scale = next((HERTZ[word] for word in options if word in HERTZ), HERTZ["ghz"])
    if "ri" in options:
        return _Sweep(scale * rows[:, 0], first + 1j * second, parameter)
    sizes = 10 ** (first / 20) if "db" in options else first
    return _Sweep(scale * rows[:, 0], sizes * np.exp(1j * np.radians(second)), parameter)
