"""The site's scans and their plan as the page takes them, worked out in the server's process."""

import threading
from dataclasses import asdict, replace
from datetime import datetime
from pathlib import Path
from typing import Any

from edge.formats.logview import Reader
from edge.formats.scans import Scan, ScanFind, SiteFacts
from edge.formats.text import isolated
from edge.formats.typed import typed
from edge.locate.solve import locate_people
from edge.plan import Find, Plan, Station
from edge.site import maps, scanwords
from edge.site.answers import Answer, of_site_plan
from edge.site.book import Book
from edge.site.handover import handover
from edge.site.planning import SitePlan, plan_of
from edge.site.plansvg import pictures
from edge.site.record import SiteRecord, UnknownError, headline, title
from edge.site.words import counted

STEP_M = 0.05  # The plan is worked out again when a range moves by this much.

Table = dict[str, Any]


def answer_entries(answers: list[Answer]) -> Table:
    return {"answers": [one._asdict() for one in answers], "lines": [one.line for one in answers]}


def find_entry(find: ScanFind, has_range: bool, times: str = "") -> Table:
    words = scanwords.of_kept_find(find, has_range)
    facts = {"number": find.number, "state": find.state, "dismissed": find.dismissed}
    return facts | {"words": words, "times": times}


class SiteView:
    """Each method takes the site's record as the service last sent it. Its last scan is live.

    Those that take a `number` give that site, or the current one for None.
    """

    def __init__(self, log_dir: Path) -> None:
        self._lock, self._plan, self._log_dir = threading.Lock(), Plan(), log_dir
        self._parsed: dict[str, tuple[Table, Scan]] = {}
        self._gist: object = None
        self._reading = threading.Lock()  # It lets only one copy of the log be in memory.

    def listing(self, sent: Table) -> Table:
        site, planned = self._now(sent)
        answer: Table = {
            "site": site.number,
            **asdict(site.facts),
            "scans": [_entry(scan, scan is site.scans[-1]) for scan in site.scans],
        }
        if planned.stations or planned.plan.unplaced:
            answer["plan"] = planned.plan.to_dict()
        if planned.stations:
            answer["pictures"] = pictures(planned.plan, planned.stations, site.facts.setting)
        if "plan" in answer or site.last_find or scanwords.of_losses(site):
            answer |= answer_entries(of_site_plan(site, planned))
        return answer

    def earlier_sites(self, sent: Table) -> Table:
        sites = []
        with self._reading:
            book = self._book()
            for site in (book.site(n) for n in reversed(book.numbers) if n < sent["number"]):
                finds = sum(len(scan.standing) for scan in site.scans)
                words = [f"{counted(len(site.scans), 'scan')} with {counted(finds, 'find')}"]
                words += map(scanwords.of_start, site.scans[:1])
                sites.append({"site": site.number, **asdict(site.facts), "lines": words})
        return {"sites": sites}

    def report(self, sent: Table, number: int | None, phone_time: datetime | None) -> str:
        return handover(*self._chosen(sent, number), _live_id(sent), phone_time)

    def map(self, sent: Table, number: int | None, kind: str) -> str:
        site, planned = self._chosen(sent, number)
        marker = maps.check_marker(site.facts.marker, "enter them under This site")
        return maps.WRITERS[kind](maps.map_of_site(site, planned, marker, _live_id(sent)))

    def _chosen(self, sent: Table, number: int | None) -> tuple[SiteRecord, SitePlan]:
        if number is None or number == sent["number"]:
            return self._now(sent)
        with self._reading:
            if number not in (book := self._book()).numbers:
                raise UnknownError(f"the log holds no site {number}: it may have been rotated away")
            site = book.site(number)
        return site, plan_of(site)

    def _book(self) -> Book:
        return Book(Reader(self._log_dir).new_records())

    def _now(self, sent: Table) -> tuple[SiteRecord, SitePlan]:
        with self._lock:
            self._parsed = {table["id"]: (table, self._scan(table)) for table in sent["scans"]}
            site = SiteRecord(
                number=sent["number"],
                scans=tuple(scan for _, scan in self._parsed.values()),
                lost_records=sent["lost_records"],
                facts=typed(sent["facts"], SiteFacts),
            )
            return site, plan_of(site, self._solve)

    def _scan(self, table: Table) -> Scan:
        known = self._parsed.get(table["id"])
        return known[1] if known and known[0] is table else typed(table, Scan)

    def _solve(self, stations: list[Station]) -> Plan:
        if (gist := list(map(_gist, stations))) != self._gist:
            self._plan, self._gist = locate_people(stations), gist
        return self._plan


def _live_id(sent: Table) -> str:
    return str(sent["scans"][-1]["id"])


def _gist(station: Station) -> object:
    def rounded(find: Find) -> tuple[int, ...]:
        ranges_m = find.range_m, find.edge_m or 0.0, (find.tail_m or 0.0) / 4
        figures = find.breaths_per_min or 0.0, find.snr_db, *(m / STEP_M for m in ranges_m)
        return tuple(map(round, figures))

    finds = [(find.number, find.state, rounded(find)) for find in station.finds]
    return replace(station, finds=()), finds


def _entry(scan: Scan, is_live: bool) -> Table:
    finds = [find_entry(f, scan.has_range, scanwords.of_times(f, scan)) for f in scan.finds]
    return asdict(scan) | {
        "name": title(scan),
        "heading": f"Scan {isolated(title(scan))}",
        "headline": headline(scan),
        "find_lines": finds,
        "lines": scanwords.lines_of(scan, is_live),
    }
