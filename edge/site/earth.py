"""Converts metres east and north of a marker to longitude and latitude on WGS 84."""

import math
from itertools import pairwise

from edge.site.drawing import Spot

EQUATOR_M, FLATTENING = 6_378_137.0, 1 / 298.257223563
_ECCENTRICITY_2 = FLATTENING * (2 - FLATTENING)


def on_earth(spot: Spot, latitude: float, longitude: float) -> Spot:
    """Longitude and latitude of a spot on the level plane through a marker.

    The longitude runs on from the marker's, so it may pass 180 degrees.
    """
    (east_m, north_m), up = spot, math.radians(latitude)
    normal_m = EQUATOR_M / math.sqrt(1 - _ECCENTRICITY_2 * math.sin(up) ** 2)
    out_m = normal_m * math.cos(up) - north_m * math.sin(up)
    polar_m = normal_m * (1 - _ECCENTRICITY_2) * math.sin(up) + north_m * math.cos(up)
    # This is exact on the ellipsoid, and the plane stays within 16 m of that over a whole site.
    north = math.atan2(polar_m, (1 - _ECCENTRICITY_2) * math.hypot(out_m, east_m))
    return longitude + math.degrees(math.atan2(east_m, out_m)), math.degrees(north)


def cut_at_antimeridian(spots: list[Spot], is_ring: bool) -> list[list[Spot]]:
    """A line or a convex ring as parts within 180 degrees east and west (RFC 7946, 3.1.9)."""
    furthest = max((spot[0] for spot in spots), key=abs)
    if abs(furthest) <= 180:
        return [spots]
    edge = math.copysign(180, furthest)
    parts: list[list[Spot]] = [[spots[0]]]
    for (x0, y0), (x1, y1) in pairwise(spots):
        if (abs(x0) > 180) != (abs(x1) > 180):
            crossing = edge, y0 + (y1 - y0) * (edge - x0) / (x1 - x0)
            parts[-1].append(crossing)
            parts.append([crossing])
        parts[-1].append((x1, y1))
    if is_ring and len(parts) > 1:
        parts[0] = parts.pop() + parts[0][1:]
        parts = [[*part, part[0]] for part in parts]
    return [
        [(x - 2 * edge, y) for x, y in part] if any(abs(x) > 180 for x, _ in part) else part
        for part in parts
    ]
