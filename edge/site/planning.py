"""From the site's record to its plan. A find that cannot be placed is still in the plan."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from edge.formats.scans import Scan
from edge.locate.solve import locate_people, unplaced
from edge.plan import MOST_STATIONS, Cause, Plan, Station
from edge.site.record import SiteRecord, title, worth
from edge.source import most_trusted

Solver = Callable[[list[Station]], Plan]


class SitePlan(NamedTuple):
    plan: Plan
    stations: list[Station]
    others: list[Scan]  # of a less trusted source than the plan's


def plan_of(site: SiteRecord, solve: Solver = locate_people) -> SitePlan:
    source = most_trusted(scan.source for scan in site.scans)
    scans = [scan for scan in site.scans if scan.source == source]
    usable = [scan for scan in reversed(scans) if scan.position_m is not None and scan.has_range]
    chosen = {scan.id for scan in sorted(usable, key=worth, reverse=True)[:MOST_STATIONS]}
    stations = [
        Station(
            name=title(scan),
            position_m=scan.position_m,
            finds=scan.standing,
            corrected=scan.wall_thickness_m > 0,
        )
        for scan in scans
        if scan.id in chosen and scan.position_m is not None
    ]
    plan = solve(stations)
    rest = tuple(
        unplaced(title(scan), find, _cause(scan))
        for scan in scans
        if scan.id not in chosen
        for find in scan.standing
    )
    return SitePlan(
        replace(plan, unplaced=plan.unplaced + rest, source=source),
        stations,
        [scan for scan in site.scans if scan.source != source],
    )


def _cause(scan: Scan) -> Cause:
    if not scan.has_range:
        return "range"
    return "position" if scan.position_m is None else "limit"
