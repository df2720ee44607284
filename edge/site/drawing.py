"""A plan as marks in metres, which the pictures and the maps each draw their own way."""

import math
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from edge.locate.paths import as_distance_m
from edge.plan import Plan, Point, Position, Station, Unplaced
from edge.site.answers import host_of, kind_of, labelled

Spot = tuple[float, float]
Role = Literal["dig", "unfixed", "mover", "left", "range", "station", "next", "marker"]


class Mark(NamedTuple):
    """A mark with one spot is a symbol with its label. One with more spots is a line."""

    role: Role
    spots: list[Spot]
    label: str = ""


def marks(plan: Plan, stations: Sequence[Station], is_section: bool = False) -> list[Mark]:
    """The marks, most important first: in east and north, or for a section in east and up."""

    def flat(point: Point) -> Spot:
        return point[0], point[2 if is_section else 1]

    drawn, suggested = list[Mark](), list[Mark]()
    for label, one in labelled(plan):
        role, spots = role_of(one), list(map(flat, one.places_m))
        if one.shape == "point":
            drawn += [Mark(role, spots, label), Mark(role, _outline(one, is_section))]
        elif one.shape == "arc":
            drawn += [Mark(role, [spots[len(spots) // 2]], f"{label}?"), Mark(role, spots)]
        else:
            drawn += [Mark(role, [spot], f"{label}?") for spot in spots]
        if one.next_station_m and not is_section:
            suggested.append(Mark("next", [flat(one.next_station_m)], "next"))
    drawn += suggested
    if not is_section:
        drawn += [Mark("range", ring) for _, ring in rings_of_unplaced(plan, stations)]
    return drawn + [
        Mark("station", [flat(s.position_m)], s.name * (not is_section)) for s in stations
    ]


def role_of(one: Position) -> Role:
    kind = kind_of(one)
    return kind if kind in ("dig", "mover", "left") else "unfixed"


def rings_of_unplaced(
    plan: Plan, stations: Sequence[Station]
) -> Iterator[tuple[Unplaced, list[Spot]]]:
    """Seen from above, whoever is behind an unplaced find is within a circle about its station."""
    named = {station.name: station for station in stations}
    log_index = math.log(plan.permittivity or 1) / 2
    for find in plan.unplaced:
        if find.station in named and find.breaths_per_min and not host_of(find, plan):
            station = named[find.station]
            radius_m = max(float(as_distance_m(find.range_m, station.known_m, log_index)), 0.1)
            yield find, circle(station.position_m, radius_m)


def _outline(one: Position, is_section: bool) -> list[Spot]:
    if not is_section:
        return circle(one.position_m, one.error_m)
    (x, _, z), corners = one.position_m, ((1, 1), (1, -1), (-1, -1), (-1, 1), (1, 1))
    return [(x + a * one.error_m, z + b * one.depth_error_m) for a, b in corners]


def circle(middle: Sequence[float], radius: float, corners: int = 48) -> list[Spot]:
    """The corners of a closed circle, anticlockwise."""
    turns = (math.tau * (k % corners) / corners for k in range(corners + 1))
    return [(middle[0] + radius * math.cos(t), middle[1] + radius * math.sin(t)) for t in turns]
