"""A plan as marks in metres, which the page, the report and `--plot` each draw their own way."""

import math
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from edge.plan import Plan, Point, Position, Station

Spot = tuple[float, float]
Role = Literal["station", "person", "mover", "next", "range"]
COLOURS: dict[Role, str] = {
    "station": "#000000",
    "person": "#b00000",
    "mover": "#9a6700",
    "next": "#0050b0",
    "range": "#777777",
}
SYMBOLS: dict[Role, str] = {"station": "▲", "person": "●", "mover": "●", "next": "△", "range": ""}


class Mark(NamedTuple):
    """One spot is a symbol with its label. More are a line."""

    role: Role
    spots: list[Spot]
    label: str = ""
    is_dashed: bool = False


def labelled(plan: Plan) -> Iterator[tuple[str, Position]]:
    yield from ((f"person {one.number}", one) for one in plan.people)
    yield from ((f"mover {one.number}", one) for one in plan.movers)


def marks(plan: Plan, stations: Sequence[Station], is_section: bool = False) -> list[Mark]:
    """From above, in x and y; or a section, in x and z."""

    def flat(point: Point) -> Spot:
        return point[0], point[2 if is_section else 1]

    drawn, index = [], math.sqrt(plan.permittivity or 1)
    for station in stations:
        # Seen from above, whoever is behind an unplaced find is within this circle.
        for find in plan.unplaced:
            if find.station == station.name and find.breaths_per_min and not is_section:
                radius_m = find.range_m / (1 if station.corrected else index)
                is_aside = any(station.name in one.set_aside for one in plan.people)
                if not is_aside:
                    drawn.append(
                        Mark("range", _circle(flat(station.position_m), radius_m), "", True)
                    )
        drawn.append(Mark("station", [flat(station.position_m)], station.name * (not is_section)))
    for label, one in labelled(plan):
        role: Role = "person" if one.breaths_per_min else "mover"
        (x, y), spots = flat(one.position_m), list(map(flat, one.places_m))
        outline = _circle((x, y), one.error_m)
        if is_section:
            corners = ((1, 1), (1, -1), (-1, -1), (-1, 1), (1, 1))
            outline = [(x + a * one.error_m, y + b * one.depth_error_m) for a, b in corners]
        drawn.append(Mark(role, outline, is_dashed=one.shape != "point" or role == "mover"))
        if one.shape == "arc":
            drawn += [Mark(role, spots), Mark(role, spots[-1:], f"{label}?")]
        else:
            drawn += [Mark(role, [spot], label + "?" * (len(spots) > 1)) for spot in spots]
        if one.next_station_m and not is_section:
            drawn.append(Mark("next", [flat(one.next_station_m)], "next"))
    return drawn


def _circle(middle: Spot, radius_m: float) -> list[Spot]:
    turns = (math.tau * k / 48 for k in range(49))
    return [(middle[0] + radius_m * math.cos(t), middle[1] + radius_m * math.sin(t)) for t in turns]
