"""A plan as sentences, for the console, the pages and the report."""

from edge.locate.drawing import labelled
from edge.plan import Plan, Point, Position


def of_plan(plan: Plan) -> list[str]:
    lines = [f"{label}: {_of_position(one)}" for label, one in labelled(plan)]
    for station in dict.fromkeys(find.station for find in plan.unplaced):
        lines.append(_of_unplaced(station, plan))
    return lines or ["nothing to place: no station found a person or a mover"]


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
        f"{rate:.0f} breaths/min" if rate else "breathing is not confirmed, but it may be a person",
        f"from {', '.join(one.stations)}",
        rate and one.mover_stations and f"only movement at {', '.join(one.mover_stations)}",
        one.next_station_m
        and "put the box next at x {:.1f}, y {:.1f} m".format(*one.next_station_m[:2]),
    ]
    return "; ".join(str(part) for part in parts if part)


def _of_unplaced(station: str, plan: Plan) -> str:
    finds = [
        f"someone at {find.range_m:.1f} m, {find.breaths_per_min:.0f} breaths/min"
        if find.breaths_per_min
        else f"movement at {find.range_m:.1f} m"
        for find in plan.unplaced
        if find.station == station
    ]
    hosts = [label for label, one in labelled(plan) if station in one.set_aside]
    mend = f"it may be a longer path to {hosts[0]}" if hosts else "scan again 2 to 3 m to one side"
    return f"not placed, from {station}: {'; '.join(finds)}; {mend}"
