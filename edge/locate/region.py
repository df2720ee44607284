"""Describes a cloud of guesses in a few numbers, and says where another scan would shrink it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from edge.plan import Point, Shape
from native.arrays import Real


@dataclass(frozen=True)
class RegionRules:
    held_share: float = 0.9
    """The stated region holds this share of the guesses."""
    point_m: float = 1.5
    """A region up to this radius is still one place to dig, if it has no gap."""
    gap_share: float = 0.03
    """A region is two places if its middle third holds less than this share. An arc has a fifth
    there."""
    arc_points: int = 9
    next_m: tuple[float, ...] = (0.0, 1.0, 2.0, 3.0)
    """A further station is considered at each of these distances from the region's middle."""


class Region(NamedTuple):
    middle_m: Point
    error_m: float
    depth_error_m: float
    shape: Shape
    places_m: tuple[Point, ...]


def region_of(places_m: Real, is_in_line: bool, rules: RegionRules) -> Region:
    """`places_m` is [guesses, 3]. Stations in a line never give a point."""
    middle_m = np.quantile(places_m, [0.1, 0.9], axis=0).mean(axis=0)
    # Stations near one level leave a thin tail of guesses above them, which is no place to dig.
    middle_m[2] = np.median(places_m[:, 2])
    off_m = places_m - middle_m
    sizes_m = np.column_stack([np.hypot(*off_m[:, :2].T), np.abs(off_m[:, 2])])
    errors_m = np.quantile(sizes_m, rules.held_share, axis=0) + 1e-3
    errors_m *= np.quantile((sizes_m / errors_m).max(axis=1), rules.held_share)
    # The shape is judged on the plan, because an unknown depth does not move the place to dig.
    along_m = off_m[:, :2] @ np.linalg.eigh(np.cov(off_m[:, :2].T))[1][:, -1]
    shape: Shape = "point"
    places = [middle_m]
    if is_in_line or errors_m[0] > rules.point_m:
        low_m, high_m = np.quantile(along_m, [0.02, 0.98])
        part = (along_m - low_m) / (high_m - low_m + 1e-9)
        if np.mean(np.abs(part - 0.5) < 1 / 6) < rules.gap_share:
            sides = places_m[part < 0.5], places_m[part >= 0.5]
            shape, places = "mirror", [np.median(side, axis=0) for side in sides]
        else:
            parts = np.array_split(places_m[along_m.argsort()], rules.arc_points)
            shape, places = "arc", [np.median(part, axis=0) for part in parts]
    error_m, depth_error_m = (float(np.ceil(100 * metres) / 100) for metres in errors_m)
    return Region(_point(middle_m), error_m, depth_error_m, shape, tuple(map(_point, places)))


def next_station(places_m: Real, stations_m: Real, rules: RegionRules) -> Point:
    """The spot, at the stations' height, whose range would differ most from guess to guess."""
    turn = np.arange(12) * np.pi / 6
    ring = np.column_stack([np.cos(turn), np.sin(turn), np.zeros(len(turn))])
    middle_m = np.append(np.median(places_m[:, :2], axis=0), stations_m[:, 2].mean())
    spots_m = (middle_m + np.multiply.outer(rules.next_m, ring)).reshape(-1, 3)
    ranges_m = np.linalg.norm(places_m[::4, None] - spots_m, axis=2)
    # An echo fades with range, and a spot that has been used adds nothing.
    worth = np.ptp(np.quantile(ranges_m, [0.1, 0.9], axis=0), axis=0) / (3 + ranges_m.mean(axis=0))
    worth *= np.minimum(np.linalg.norm(spots_m[:, None] - stations_m, axis=2).min(axis=1), 1)
    return _point(spots_m[worth.argmax()].round(1))


def _point(place_m: Real) -> Point:
    x, y, z = (round(float(metres), 2) + 0.0 for metres in place_m)
    return x, y, z
