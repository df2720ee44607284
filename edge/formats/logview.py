"""Reading the log: its records, and rows for a spreadsheet."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from edge.formats import logfile
from edge.formats.logfile import LONGEST_LINE, Record
from edge.formats.text import for_spreadsheet
from edge.source import source_of
from hw import InputError

RECORD_COLUMNS = ("seq", "boot_id", "uptime_s", "time", "event", "time_s", "state", "reason")
PERSON_COLUMNS = ("id", "range_m", "breaths_per_min", "heart_bpm", "confidence", "paused")
HEALTH_COLUMNS = ("frame_rate_hz", "lost_frames", "frame_jitter_ms", "load", "temperature_c")
MOVER_COLUMNS = ("mover_range_m", "mover_snr_db")
COVERAGE_COLUMNS = ("from_m", "to_m", "reach_m", "listened_s")
START_COLUMNS = ("version", "radar", "method")
TOTAL_COLUMNS = (
    "delay_s",
    "low_voltage",
    "shed_frames",
    "dropped_frames",
    "hurried_reports",
    "radar_failures",
    "lost_lines",
    "lost_segments",
    "lost_log_writes",
)
SCAN_COLUMNS = ("scan_id", "scan_name", "scan_position_m", "scan_state")
SITE_COLUMNS = ("site", "scan_number", "scan_note", "carried", "lost_records")
STOPPED_COLUMNS = ("stopped_id", "stopped_range_m", "stopped_since_s")
COLUMNS = (
    *RECORD_COLUMNS,
    *PERSON_COLUMNS,
    *HEALTH_COLUMNS,
    "message",
    *MOVER_COLUMNS,
    *COVERAGE_COLUMNS,
    "snr_db",
    *START_COLUMNS,
    *TOTAL_COLUMNS,
    *SCAN_COLUMNS,
    "source",
    *SITE_COLUMNS,
    *STOPPED_COLUMNS,
    "mover_walking",
    "depth_m",
    "stand_back_m",
    "through",
)


class Reader:
    """Reads on from where it stopped, across rotations. `torn` counts unreadable lines."""

    def __init__(self, place: Path) -> None:
        self._place = place
        self._offsets: dict[Path, int] = {}
        self.torn = 0

    def files(self) -> list[Path]:
        return [self._place] if self._place.is_file() else logfile.log_files(self._place)

    def new_records(self, growing: bool = False) -> Iterator[Record]:
        """With `growing`, a last line without its end is left for the next call."""
        self._offsets = {path: self._offsets.get(path, 0) for path in self.files()}
        for path in self._offsets:
            try:
                stream = path.open("rb")
            except FileNotFoundError:
                continue  # The writer has just deleted this file.
            with stream:
                stream.seek(self._offsets[path])
                for line in logfile.lines_of(stream):
                    if growing and not line.endswith(b"\n") and len(line) < LONGEST_LINE:
                        break
                    self._offsets[path] += len(line)
                    if record := logfile.parse(line):
                        if record.get("v") != logfile.VERSION:
                            raise InputError(
                                f"{path} is of log version {record.get('v')}: upgrade lifesign"
                            )
                        yield record
                    else:
                        self.torn += bool(line.strip())

    def follow(self, stopped: Callable[[], bool], last: int = 10) -> Iterator[Record]:
        yield from deque(self.new_records(growing=True), maxlen=last)
        while not stopped():
            time.sleep(0.25)
            yield from self.new_records(growing=True)


def people_of(record: Record) -> list[Record]:
    return _tables(record.get("people"))


def movers_in(record: Record) -> list[Record]:
    return _tables(record.get("movers"))


def movers_of(record: Record) -> list[Record]:
    """A record's movers, with their fields named as in MOVER_COLUMNS."""
    return [_prefixed("mover", mover) for mover in movers_in(record)]


def stopped_of(record: Record) -> list[Record]:
    """A record's stopped people, with their fields named as in STOPPED_COLUMNS."""
    return [_prefixed("stopped", one) for one in _tables(record.get("stopped"))]


def _prefixed(prefix: str, table: Record) -> Record:
    return {f"{prefix}_{name}": value for name, value in table.items()}


def _tables(items: object) -> list[Record]:
    return [item for item in items if isinstance(item, dict)] if isinstance(items, list) else []


def with_sources(records: Iterable[Record]) -> Iterator[Record]:
    """Give each record a `source`. In older logs, only the run's start or its scans state it."""
    source = None
    for record in records:
        if record.get("event") == "start":
            source = source_of(name) if isinstance(name := record.get("radar"), str) else None
        for scan in _tables([record.get("scan")]):
            source = source or scan.get("source")
        yield {"source": source} | record


def csv_rows(record: Record) -> Iterator[list[object]]:
    """One row for each person, stopped person and mover in a record, or else one row."""
    shared = {
        k: v for table in _tables([record.get("coverage")]) for k, v in table.items()
    } | record
    shared |= {f"scan_{k}": v for scan in _tables([record.get("scan")]) for k, v in scan.items()}
    for thing in people_of(record) + stopped_of(record) + movers_of(record) or [{}]:
        own = (*PERSON_COLUMNS, *STOPPED_COLUMNS, *MOVER_COLUMNS, "mover_walking", "snr_db")
        yield [_cell((thing if name in own else shared).get(name)) for name in COLUMNS]


def _cell(value: object) -> object:
    if value is None or isinstance(value, int | float):
        return value
    return for_spreadsheet(value)
