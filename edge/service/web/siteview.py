"""The site's scans and their plan, worked out in the server's process from the log."""

import threading
from dataclasses import asdict
from pathlib import Path
from typing import Any

from edge.formats import words
from edge.formats.handover import handover
from edge.formats.logview import Reader
from edge.formats.plansvg import plan_svg
from edge.formats.scans import MARKS, Scan, ScanBook, stations_of
from edge.locate.solve import locate_people
from edge.locate.words import of_plan
from edge.plan import Plan, Station

STEP_M = 0.05  # the plan is worked out again when a range moves by this


def shown(plan: Plan, stations: list[Station]) -> dict[str, Any]:
    """A plan as a page takes it."""
    pictures = [plan_svg(plan, stations, is_section) for is_section in (False, True)]
    return {"plan": plan.to_dict(), "lines": of_plan(plan), "pictures": pictures}


class SiteView:
    """`live` is the scan in progress, as the status holds it."""

    def __init__(self, log: Path) -> None:
        self._reader, self._book, self._lock = Reader(log, MARKS), ScanBook(), threading.Lock()
        self._plan = Plan()
        self._gist: object = None

    def listing(self, live: dict[str, Any] | None) -> dict[str, Any]:
        scans, plan = self._now(live)
        stations = stations_of(scans)
        return {"scans": list(map(_entry, scans))} | (shown(plan, stations) if stations else {})

    def report(self, live: dict[str, Any] | None) -> str:
        return handover(*self._now(live))

    def _now(self, live: dict[str, Any] | None) -> tuple[list[Scan], Plan]:
        with self._lock:
            self._book.add(self._reader.new_records(growing=True))
            scans = self._book.scans(live=live)
            stations = stations_of(scans)
            if (gist := list(map(_gist, stations))) != self._gist:
                self._plan, self._gist = locate_people(stations), gist
            return scans, self._plan


def _gist(station: Station) -> object:
    finds = [(round(f.range_m / STEP_M), round(f.breaths_per_min or 0)) for f in station.finds]
    return station.name, station.position_m, finds


def _entry(scan: Scan) -> dict[str, Any]:
    finds = [words.of_find(find, scan.has_range) for find in scan.finds]
    return asdict(scan) | {"lines": finds + words.of_scan(scan)}
