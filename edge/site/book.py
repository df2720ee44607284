"""Writes a site's record as records of the log, and reads it back from them."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import asdict, replace
from itertools import islice
from pathlib import Path
from typing import Any

from edge.formats.logfile import Record, lines_of, log_files
from edge.formats.logview import Reader
from edge.formats.scans import Scan, ScanFind, SiteFacts
from edge.formats.typed import typed
from edge.site.record import MOST_SCANS, SiteRecord
from hw.errors import InputError

STAMP_BYTES = 200  # The log adds this much to each record.
CARRY_MARK = b'"event": "carry"'
LAST_CARRY_LINE = 2500  # A carry follows a file's first write, so it lies within this many lines.
RECORDS_A_CALL = 1000
_STOPPED_AT = re.compile(r"(?:at (-?\d+\.\d) m, )?\d+ s after the start")


def scan_record(site: SiteRecord, scan: Scan) -> Record:
    return {"event": "scan", "site": site.number, "source": scan.source, "scan": asdict(scan)}


def carried(site: SiteRecord, most_bytes: int) -> list[Record]:
    """The records that restate a site in a new log file, so that old files can be deleted.

    If the site does not fit, the waveforms are dropped first, and then the least important scans.
    """
    if site == SiteRecord(lost_records=site.lost_records):
        return []
    head = {"event": "carry", "site": site.number, "lost_records": site.lost_records}
    head["facts"] = asdict(site.facts)

    def restated(scan: Scan) -> Record:
        return scan_record(site, scan) | {"carried": True}

    sizes = {scan.id: _size(restated(_bare(scan))) for scan in site.scans}
    kept, spare = list[Scan](), most_bytes - _size(head)
    for scan in site.by_worth():
        if sizes[scan.id] <= spare:
            kept.append(scan)
            spare -= sizes[scan.id]
    for place, scan in enumerate(kept):
        waveform_bytes = _size(restated(scan)) - sizes[scan.id]
        if waveform_bytes <= spare:
            spare -= waveform_bytes
        else:
            kept[place] = _bare(scan)
    return [head, *map(restated, site.only(kept).scans)]


def _bare(scan: Scan) -> Scan:
    return replace(scan, finds=tuple(replace(find, waveform=()) for find in scan.finds))


def _size(record: Record) -> int:
    return len(json.dumps(record)) + STAMP_BYTES


class Book:
    """Takes a log's records in order. A later record of a scan overrides the fields that it has."""

    def __init__(self, records: Iterable[Record] = ()) -> None:
        self._scans: dict[int, dict[str, dict[str, Any]]] = defaultdict(dict)
        self._lost: Counter[int] = Counter()
        self._facts: dict[int, SiteFacts] = defaultdict(SiteFacts)
        self._sequence: int | None = None
        self.current = 1
        """The number of the site that the log ends with. It may have no scan yet."""
        for record in records:
            self.add(record)

    @property
    def numbers(self) -> list[int]:
        """The numbers of the sites that have a scan."""
        return [number for number, scans in self._scans.items() if scans]

    @property
    def lost_records(self) -> int:
        return self._lost.total()

    def add(self, record: Record) -> None:
        event, fields = record.get("event"), record.get("scan")
        if self._sequence is not None:
            self._lost[self.current] += max(record["seq"] - self._sequence - 1, 0)
        self._sequence = record["seq"]
        if event == "site" and self._scans[self.current]:
            self.current += 1
        if type(number := record.get("site")) is int:
            self.current = max(number, self.current)
        if event == "carry" and type(lost := record.get("lost_records")) is int:
            self._lost[self.current] = max(lost, self._lost[self.current])
        if event == "site":  # The number may have been that of an earlier site without a scan.
            self._facts[self.current] = SiteFacts()
        if "facts" in record:
            with suppress(InputError):
                self._facts[self.current] = typed(record["facts"], SiteFacts, is_lenient=True)
        if isinstance(fields, dict) and isinstance(identity := fields.get("id"), str):
            scans = self._scans[self.current]
            if identity in scans or "started" in fields:
                scans[identity] = scans.get(identity, {}) | fields

    def site(self, number: int) -> SiteRecord:
        scans, scan_numbers, find_numbers = [], _Numbers(), _Numbers()
        for fields in self._scans[number].values():
            given = scan_numbers.take(fields.get("number"))
            with suppress(InputError):  # A scan that the card has spoilt counts as left out.
                scan = typed(fields, Scan, is_lenient=True)
                finds = [replace(f, number=find_numbers.take(f.number)) for f in _finds_of(scan)]
                scans.append(replace(scan, number=given, finds=tuple(finds)))
        site = SiteRecord(number=number, lost_records=self._lost[number], facts=self._facts[number])
        return site.only(scans).limited(MOST_SCANS)


class _Numbers:
    """Keeps each stored number. If a number is missing or already in use, it gives the next one."""

    def __init__(self) -> None:
        self._taken, self._last = set[int](), 0

    def take(self, stored: object) -> int:
        number = self._last + 1
        if type(stored) is int and stored > 0 and stored not in self._taken:
            number = stored
        self._taken.add(number)
        self._last = max(self._last, number)
        return number


def _finds_of(scan: Scan) -> list[ScanFind]:
    """Release 0.2.0 stored no state with a find. Only the scan's reason told who had stopped."""
    places = _STOPPED_AT.findall(scan.reason or "") if scan.last_state is None else []
    return [
        replace(find, state="stopped")
        if find.is_person and any(not m or abs(float(m) - find.range_m) < 0.4 for m in places)
        else find
        for find in scan.finds
    ]


def files_of_current_site(folder: Path) -> list[Path]:
    """The files from the log's latest carry on. A log without any carry needs all its files."""
    files = [path for path in log_files(folder) if path.is_file()]
    carrying = (k for k in reversed(range(len(files))) if _has_carry(files[k]))
    return files[next(carrying, 0) :]


def _has_carry(path: Path) -> bool:
    with path.open("rb") as stream:
        return any(CARRY_MARK in line for line in islice(lines_of(stream), LAST_CARRY_LINE))


def current_site(folder: Path, keep_alive: Callable[[], None] = lambda: None) -> SiteRecord:
    """The site that a log ends with. `keep_alive` is called often, since a long log is slow."""
    book = Book()
    for path in files_of_current_site(folder):
        for count, record in enumerate(Reader(path).new_records()):
            book.add(record)
            if count % RECORDS_A_CALL == 0:
                keep_alive()
    return book.site(book.current)
