"""The site's scans and their plan as the page takes them, worked out in the server's process."""

import threading
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from edge.formats.scans import Scan, ScanFind
from edge.formats.typed import typed
from edge.locate.solve import locate_people
from edge.plan import Plan, Station
from edge.site import scanwords
from edge.site.handover import handover
from edge.site.planning import SitePlan, plan_of
from edge.site.plansvg import plan_svg
from edge.site.planwords import of_site_plan
from edge.site.record import SiteRecord, headline, title

STEP_M = 0.05  # the plan is worked out again when a range moves by this

Table = dict[str, Any]


def pictures(plan: Plan, stations: Sequence[Station]) -> list[str]:
    return [plan_svg(plan, stations, is_section) for is_section in (False, True)]


def find_entry(find: ScanFind, has_range: bool, times: str = "") -> Table:
    words = scanwords.of_kept_find(find, has_range)
    return {"number": find.number, "dismissed": find.dismissed, "words": words, "times": times}


class SiteView:
    """Each method takes the site's record as the service last sent it. Its last scan is live."""

    def __init__(self) -> None:
        self._lock, self._plan = threading.Lock(), Plan()
        self._parsed: dict[str, tuple[Table, Scan]] = {}
        self._gist: object = None

    def listing(self, sent: Table) -> Table:
        site, planned = self._now(sent)
        answer: Table = {
            "site": site.number,
            "scans": [_entry(scan, scan is site.scans[-1]) for scan in site.scans],
        }
        if planned.stations or planned.plan.unplaced:
            answer["plan"] = planned.plan.to_dict()
        if planned.stations:
            answer["pictures"] = pictures(planned.plan, planned.stations)
        if "plan" in answer or site.last_find or scanwords.of_losses(site):
            answer["lines"] = of_site_plan(site, planned)
        return answer

    def report(self, sent: Table) -> str:
        site, planned = self._now(sent)
        return handover(site, planned, live_id=site.scans[-1].id)

    def _now(self, sent: Table) -> tuple[SiteRecord, SitePlan]:
        with self._lock:
            self._parsed = {table["id"]: (table, self._scan(table)) for table in sent["scans"]}
            scans = tuple(scan for _, scan in self._parsed.values())
            site = SiteRecord(number=sent["number"], scans=scans, lost_records=sent["lost_records"])
            return site, plan_of(site, self._solve)

    def _scan(self, table: Table) -> Scan:
        known = self._parsed.get(table["id"])
        return known[1] if known and known[0] is table else typed(table, Scan)

    def _solve(self, stations: list[Station]) -> Plan:
        if (gist := list(map(_gist, stations))) != self._gist:
            self._plan, self._gist = locate_people(stations), gist
        return self._plan


def _gist(station: Station) -> object:
    finds = [
        (find.number, find.state, round(find.range_m / STEP_M), round(find.breaths_per_min or 0))
        for find in station.finds
    ]
    return station.name, station.position_m, finds


def _entry(scan: Scan, is_live: bool) -> Table:
    finds = [find_entry(f, scan.has_range, scanwords.of_times(f, scan)) for f in scan.finds]
    return asdict(scan) | {
        "name": title(scan),
        "headline": headline(scan),
        "find_lines": finds,
        "lines": [find["words"] for find in finds] + scanwords.of_scan(scan, is_live),
    }
