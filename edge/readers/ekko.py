"""The .dt1 files of Sensors & Software's ground radars, with the .hd text beside them."""

import re
import struct

import numpy as np

from edge.formats.limits import check_count
from edge.formats.text import open_text
from edge.readers.file import File
from edge.readers.source import Source
from edge.readers.steps.records import Records
from edge.readers.tables import clocks
from hw import InputError
from hw.profile import LIGHT_M_S, MAX_SAMPLES

HEADER_FLOATS = 32  # Each trace starts with a header of this many floats.
NUMBER, SAMPLES, WIDTH, TIME_OF_DAY = 0, 2, 5, 23  # These are the fields' places in that header.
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
    return Source(
        "ekko",
        (records.count, samples),
        np.dtype(kind),
        lambda: (chunk["trace"] for chunk in records.chunks()),
        _facts(file, samples),
        clock - clock[0] if clocks.usual_step(clock) > 0 else None,
        tuple(records.notes),
    )


def _facts(file: File, samples: int) -> dict[str, float | None]:
    """Read the .hd file. The traces' own headers hold a time window too, but it can be wrong."""
    settings = {}
    if path := file.beside(f"{file.path.stem}.hd"):
        with open_text(path, errors="replace") as stream:
            found = SETTING.findall(stream.read(LONGEST_TEXT).upper())
        settings = {" ".join(name.split()): float(text.replace(",", ".")) for name, text in found}
    if not (window_ns := settings.get("TOTAL TIME WINDOW")):
        if "range_step_m" in file.hints.facts:
            return {}
        raise InputError(
            f"its time window is not known: keep {file.path.stem}.hd beside it, "
            "or give --range-step"
        )
    step_m = LIGHT_M_S * 1e-9 / 2 * window_ns / samples
    carrier_hz = 1e6 * settings.get("NOMINAL FREQUENCY", 0) or None
    return {
        "range_step_m": step_m,
        "range_start_m": -step_m * settings.get("TIMEZERO AT POINT", 0),
        "carrier_hz": carrier_hz,
        "bandwidth_hz": carrier_hz,  # This is usual for a ground radar's antenna.
    }
