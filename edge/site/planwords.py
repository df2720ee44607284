"""A plan as sentences, for the console, the pages and the report."""

from collections.abc import Iterable, Sequence

from edge.formats.scans import ScanFind
from edge.formats.words import counted
from edge.plan import MOST_STATIONS, Cause, Plan, Point, Position, Unplaced
from edge.site.drawing import labelled
from edge.site.planning import SitePlan
from edge.site.record import SiteRecord
from edge.site.scanwords import of_breathing, of_losses
from edge.source import mark

_MENDS: dict[Cause, str] = {
    "alone": "scan again 2 to 3 m to one side",
    "position": "that station has no position yet",
    "range": "that radar gives no range, so they may lie anywhere in its beam",
    "limit": f"a plan holds at most {MOST_STATIONS} scans",
}


def of_plan(plan: Plan, left_out: Sequence[str] = ()) -> list[str]:
    """`left_out` says which finds are not in the plan. With any, it must not deny them."""
    why = "no find in this plan" if left_out else "no station found a person or a mover"
    return [*(_placed(plan) or [f"nothing to place: {why}"]), *left_out]


def of_site_plan(site: SiteRecord, planned: SitePlan) -> list[str]:
    left_out, others = of_dismissed(f for scan in site.scans for f in scan.finds), planned.others
    for source in dict.fromkeys(scan.source for scan in others):
        finds = [len(scan.standing) for scan in others if scan.source == source]
        scans = counted(len(finds), f"{mark(source)}scan")
        left_out.append(f"left out: {scans} with {counted(sum(finds), 'find')}")
    if stirred := [str(s.number) for s in site.scans if s.state == "motion" and not s.standing]:
        left_out.append(
            f"left out: movement in the last second of scan {', '.join(stirred)}, which was brief "
            "or followed a walk; listen there for longer"
        )
    return of_plan(planned.plan, left_out + of_losses(site))


def of_dismissed(finds: Iterable[ScanFind]) -> list[str]:
    count = sum(find.dismissed for find in finds)
    return [f"left out: {counted(count, 'find')} that the rescuer dismissed"] if count else []


def _placed(plan: Plan) -> list[str]:
    lines = [f"{label}: {_of_position(one)}" for label, one in labelled(plan)]
    for station in dict.fromkeys(find.station for find in plan.unplaced):
        lines.append(_of_unplaced(station, plan))
    return lines


def _at(point: Point) -> str:
    return "x {:.1f}, y {:.1f}, z {:.1f} m".format(*(round(metres, 1) + 0.0 for metres in point))


def _of_position(one: Position) -> str:
    first, last = _at(one.places_m[0]), _at(one.places_m[-1])
    where = {
        "point": f"{first}, within {one.error_m} m across and {one.depth_error_m} m in depth",
        "mirror": f"one of two places, {first} or {last}",
        "arc": f"not fixed yet, on an arc from {first} to {last}",
    }[one.shape]
    rate = one.breaths_per_min
    parts = [
        where,
        of_breathing(rate, one.state)
        if rate
        else "breathing is not confirmed, but it may be a person",
        f"from {', '.join(one.stations)}",
        one.finds and f"finds {', '.join(map(str, one.finds))}",
        rate and one.mover_stations and f"only movement at {', '.join(one.mover_stations)}",
        one.next_station_m
        and "put the box next at x {:.1f}, y {:.1f} m".format(*one.next_station_m[:2]),
    ]
    return "; ".join(str(part) for part in parts if part)


def _of_unplaced(station: str, plan: Plan) -> str:
    finds = [find for find in plan.unplaced if find.station == station]
    hosts = [label for label, one in labelled(plan) if station in one.set_aside]
    mend = f"it may be a longer path to {hosts[0]}" if hosts else _MENDS[finds[0].cause]
    return f"not placed, from {station}: {'; '.join(map(_of_loose_find, finds))}; {mend}"


def _of_loose_find(find: Unplaced) -> str:
    words = "someone" if find.breaths_per_min else "movement"
    words += f" (find {find.number})" if find.number else ""
    words += "" if find.cause == "range" else f" at {find.range_m:.1f} m"
    if find.breaths_per_min:
        words += f", {of_breathing(find.breaths_per_min, find.state)}"
    return words
