"""The .dt1 files of Sensors & Software's ground radars, with the .hd text beside them."""

import math
import re
import struct
from pathlib import Path

import numpy as np

from edge.formats.limits import check_count
from edge.formats.text import open_text
from edge.readers.file import File
from edge.readers.source import Source
from edge.readers.steps.band import checked_band
from edge.readers.steps.records import Records
from edge.readers.tables import clocks
from hw import InputError
from hw.profile import LIGHT_M_S, MAX_SAMPLES
from native.arrays import Stored

HEADER_FLOATS = 32  # Each trace starts with a header of this many floats.
# These are the fields' places in that header.
NUMBER, SAMPLES, WIDTH, WINDOW_NS, TIME_OF_DAY = 0, 2, 5, 6, 23
WORDS = {2: "<i2", 4: "<f4"}
LONGEST_TEXT = 100_000
SETTING = re.compile(r"^\s*([A-Z][A-Z /()]*?)\s*=\s*([-+]?\d+(?:[.,]\d*)?)", re.MULTILINE)


def fits(file: File) -> bool:
    """The format has no magic number, so the first trace's header must make sense."""
    if file.path.suffix.lower() == ".hd" and file.beside(f"{file.path.stem}.dt1"):
        return True
    head = struct.unpack_from("<6f", file.head.ljust(24, b"\0"))
    is_counted = 0 <= head[NUMBER] < 1e7 and head[NUMBER] % 1 == 0
    is_long = 16 <= head[SAMPLES] <= MAX_SAMPLES and head[SAMPLES] % 1 == 0
    return is_counted and is_long and head[WIDTH] in WORDS


def read(file: File) -> Source:
    if file.path.suffix.lower() == ".hd" and (traces := file.beside(f"{file.path.stem}.dt1")):
        file = File.at(traces, file.hints)
    head = struct.unpack_from("<6f", file.head)
    samples, kind = int(head[SAMPLES]), WORDS[int(head[WIDTH])]
    layout = [("head", "<f4", (HEADER_FLOATS,)), ("trace", kind, (samples,))]
    records = Records(file.path, 0, layout)
    if not records.count:
        raise InputError("it is cut off before the end of its first trace")
    check_count(records.count)
    heads = np.concatenate([chunk["head"][:, [SAMPLES, TIME_OF_DAY]] for chunk in records.chunks()])
    if (heads[:, 0] != samples).any():
        raise InputError("its traces change size part-way: it is damaged, so copy it again")
    clock = clocks.spread(clocks.unwrapped(heads[:, 1].astype(float), is_time_of_day=True))
    notes = records.notes
    facts = _facts(file, records, notes)
    return Source(
        "ekko",
        (records.count, samples),
        np.dtype(kind),
        lambda: (chunk["trace"] for chunk in records.chunks()),
        facts,
        clock - clock[0] if clocks.usual_step(clock) > 0 else None,
        tuple(notes),
    )


def _facts(file: File, records: Records, notes: list[str]) -> dict[str, float | None]:
    """The facts of the .hd file, if that is this recording's."""
    name, first = f"{file.path.stem}.hd", next(records.chunks())
    settings, given_m = _settings_in(file.beside(name)), file.hints.facts.get("range_step_m")
    problem = f"its time window is not known: keep {name} beside it"
    if settings.get("TOTAL TIME WINDOW", 0) > 0:
        if not (clash := _clash(settings, records.count, first)):
            return _stated(settings, records.count, first, given_m, notes)
        problem = f"{name} is of another recording, since {clash}: put its own .hd beside it"
        notes += [f"left out {name}, since {clash}"]
    if not given_m:
        raise InputError(f"{problem}, or give --range-step")
    return {}


def _settings_in(path: Path | None) -> dict[str, float]:
    if path is None:
        return {}
    with open_text(path, errors="replace") as stream:
        found = SETTING.findall(stream.read(LONGEST_TEXT).upper())
    return {" ".join(name.split()): float(text.replace(",", ".")) for name, text in found}


def _clash(settings: dict[str, float], count: int, first: Stored) -> str | None:
    """What shows that these settings are not of these traces.

    The traces' own headers hold a time window too. Real radars write a wrong one there, so it
    counts only together with a second sign.
    """
    samples, own_ns = first["trace"].shape[1], float(first["head"][0, WINDOW_NS])
    if (stated := settings.get("NUMBER OF PTS/TRC", samples)) != samples:
        return f"it gives {stated:g} points a trace, and the traces have {samples}"
    window_ns, traces = settings["TOTAL TIME WINDOW"], settings.get("NUMBER OF TRACES", count)
    if own_ns > 0 and not math.isclose(own_ns, window_ns, rel_tol=0.01) and traces < count:
        return f"it gives {traces:g} traces of {window_ns:g} ns, for {count} of {own_ns:g} ns"
    return None


def _stated(
    settings: dict[str, float],
    count: int,
    first: Stored,
    given_m: float | None,
    notes: list[str],
) -> dict[str, float | None]:
    if (traces := settings.get("NUMBER OF TRACES", count)) != count:
        notes.append(f"its .hd counts {traces:g} traces, and it holds {count}; read those")
    step_m = LIGHT_M_S * 1e-9 / 2 * settings["TOTAL TIME WINDOW"] / first["trace"].shape[1]
    nominal_hz = 1e6 * settings.get("NOMINAL FREQUENCY", 0) or None
    ranges = {
        "range_step_m": step_m,
        "range_start_m": -step_m * settings.get("TIMEZERO AT POINT", 0),
    }
    return {**ranges, **checked_band(first["trace"], given_m or step_m, nominal_hz, notes)}
