"""Reading the log: its records, a summary of them, and rows for a spreadsheet."""

import time
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from edge.formats import logfile
from edge.formats.logfile import LONGEST_LINE, Record
from edge.formats.text import printable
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
)
MOST_MOVERS = 100


class Reader:
    """Reads on from where it stopped, across rotations. `torn` counts unreadable lines."""

    def __init__(self, place: Path, marks: tuple[bytes, ...] = (b"",)) -> None:
        """Lines that hold none of `marks` are passed over unparsed."""
        self._place, self._marks = place, marks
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
                continue  # rotated away just now
            with stream:
                stream.seek(self._offsets[path])
                for line in logfile.lines_of(stream):
                    if growing and not line.endswith(b"\n") and len(line) < LONGEST_LINE:
                        break
                    self._offsets[path] += len(line)
                    if not any(mark in line for mark in self._marks):
                        continue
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


def movers_of(record: Record) -> list[Record]:
    """With the names of MOVER_COLUMNS."""
    return [{f"mover_{k}": v for k, v in mover.items()} for mover in _tables(record.get("movers"))]


def _tables(items: object) -> list[Record]:
    return [item for item in items if isinstance(item, dict)] if isinstance(items, list) else []


@dataclass
class Digest:
    """`finds` has an entry for each person of each run, with their latest figures.

    `movers` holds the strongest of each of the latest records in `motion`.
    """

    records: int = 0
    runs: int = 0
    unclean_ends: int = 0
    seconds_in: dict[str, float] = field(default_factory=dict)
    faults: Counter[str] = field(default_factory=Counter)
    finds: list[dict[str, Any]] = field(default_factory=list)
    health: Record | None = None
    movers: list[Record] = field(default_factory=list)


def digest(records: Iterable[Record]) -> Digest:
    """Times come from the uptime, because the wall clock may jump."""
    result, finds = Digest(), dict[str, dict[str, Any]]()
    state, since_s, is_running = None, 0.0, False
    for record in records:
        event, now_s = record.get("event"), record.get("uptime_s")
        now_s = now_s if isinstance(now_s, int | float) else since_s
        result.records += 1
        if event == "start" or not result.runs:  # the first run's start may have been rotated away
            result.runs, result.unclean_ends = result.runs + 1, result.unclean_ends + is_running
            state, finds = None, {}
        if state:
            result.seconds_in[state] = result.seconds_in.get(state, 0) + max(now_s - since_s, 0)
        since_s, is_running = now_s, event != "stop"
        if event in ("state", "people"):
            state = str(record.get("state"))
        if event == "state" and state == "fault":
            result.faults[str(record.get("reason"))] += 1
        if event == "health":
            result.health = record
        if state == "motion" and (movers := _tables(record.get("movers"))):
            seen = {"run": result.runs, "seen": record.get("time")}
            result.movers.append(
                seen | {name: movers[0].get(name) for name in ("range_m", "snr_db")}
            )
            del result.movers[:-MOST_MOVERS]
        for person in people_of(record):
            if (identity := str(person.get("id"))) not in finds:
                finds[identity] = {"run": result.runs, "first_seen": record.get("time")}
                result.finds.append(finds[identity])
            finds[identity] |= {name: person.get(name) for name in PERSON_COLUMNS[:-1]}
    return result


def csv_rows(record: Record) -> Iterator[list[object]]:
    """One row for each person and each mover in a record, or one without either."""
    shared = {
        k: v for table in _tables([record.get("coverage")]) for k, v in table.items()
    } | record
    shared |= {f"scan_{k}": v for scan in _tables([record.get("scan")]) for k, v in scan.items()}
    for thing in people_of(record) + movers_of(record) or [{}]:
        own = (*PERSON_COLUMNS, *MOVER_COLUMNS, "snr_db")
        yield [_cell((thing if name in own else shared).get(name)) for name in COLUMNS]


def _cell(value: object) -> object:
    if value is None or isinstance(value, int | float):
        return value
    text = printable(value)
    return f"'{text}" if text.lstrip()[:1] in ("=", "+", "-", "@") else text  # not a formula
