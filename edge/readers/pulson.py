"""The scans of a PulsON radar: in the log of its MRM program, or as MATLAB structs."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import islice
from typing import NamedTuple

import numpy as np

from edge.formats.limits import CHUNK_BYTES, check_count
from edge.readers.file import File
from edge.readers.source import Source
from edge.readers.tables import clocks
from edge.readers.tables.cells import check_text_size, lines_of, separator_of, split
from edge.readers.tables.lazy import Lazy, whole
from hw import InputError
from hw.profile import LIGHT_M_S
from native.arrays import Stored

BIN_S, CARRIER_HZ, BANDWIDTH_HZ = 1.907e-12, 3.9e9, 2e9
RAW = 1  # Only the scans with this filtering are used.
SCAN_ROW, SNIFFED_LINES = "MrmFullScanInfo", 80
LOG_FIELDS = ("Filtering", "NumSamplesTotal", "EmbeddedTimestamp", "ScanStepBins", "ScanStartPs")
STRUCT_FIELDS = {"scn", "Tstmp", "Nbin", "Nfilt"}


class Scan(NamedTuple):
    time_ms: float
    step_bins: float
    start: float
    samples: Stored


def fits(file: File) -> bool:
    head = islice(lines_of(file.path), SNIFFED_LINES) if file.is_text else ()
    return any(SCAN_ROW in line for _, line in head)


def read(file: File) -> Source:
    """The log has rows of several kinds, each with a header of its own."""
    check_text_size(file.path)
    separator = separator_of([line for _, line in islice(lines_of(file.path), SNIFFED_LINES)])
    rows = (split(line, separator) for _, line in lines_of(file.path))
    names, scans, short = list[str](), [], 0
    for cells in ([cell.strip() for cell in row] for row in rows):
        if cells[1:2] != [SCAN_ROW]:
            continue
        if "ScanData" in cells:
            names = cells[: cells.index("ScanData")]
            continue
        if not {*LOG_FIELDS} <= {*names}:
            raise InputError(f"its scans lack their {SCAN_ROW} header row: put that back")
        row, samples = (
            dict(zip(names, cells, strict=False)),
            list(filter(None, cells[len(names) :])),
        )
        if not samples or len(samples) != int(row["NumSamplesTotal"]) or samples[-1] == "-":
            short += 1
        elif int(row["Filtering"]) == RAW:
            time_ms, step_bins, start = (float(row[name]) for name in LOG_FIELDS[2:])
            scans.append(Scan(time_ms, step_bins, start, np.array(samples, np.float32)))
    return _source(lambda: scans, [f"left out {short} scans that were cut off"] * bool(short))


def read_structs(structs: Callable[[], Iterable[Mapping[str, Lazy]]]) -> Source:
    def scans() -> Iterator[Scan]:
        for fields in structs():
            values = {n: whole(v) for n, v in fields.items() if n in (*STRUCT_FIELDS, "Tstrt")}
            if len(values["scn"]) and values["Nfilt"] == RAW:
                start = values["Tstrt"][0] if "Tstrt" in values else 0
                yield Scan(
                    values["Tstmp"][0], values["Nbin"][0], start, values["scn"].astype(np.float32)
                )

    return _source(scans, [])


def _source(scans: Callable[[], Iterable[Scan]], notes: list[str]) -> Source:
    times_ms, settings = [], set()
    for scan in scans():
        times_ms.append(float(scan.time_ms))
        settings.add((len(scan.samples), float(scan.step_bins), float(scan.start)))
        if len(settings) > 1:
            raise InputError("its scans change their range part-way: split it there")
    if not settings:
        raise InputError("it has no raw scan: log with the raw filter on")
    check_count(len(times_ms))
    samples, step_bins, _ = settings.pop()

    def chunks() -> Iterator[Stored]:
        rest = iter(scans())
        while some := list(islice(rest, max(1, CHUNK_BYTES // (4 * samples)))):
            yield np.array([scan.samples for scan in some])

    facts = {
        "range_step_m": step_bins * BIN_S * LIGHT_M_S / 2,
        "carrier_hz": CARRIER_HZ,
        "bandwidth_hz": BANDWIDTH_HZ,
    }
    time_s = clocks.unwrapped(np.array(times_ms), False) / 1000
    shape = len(time_s), samples
    return Source("pulson", shape, np.dtype(np.float32), chunks, facts, time_s, tuple(notes))
