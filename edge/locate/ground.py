"""The ground that the scans have searched, as a grid of depths, and where to scan what is left.

A box that faces down sees a ball whose radius is its depth. So the further aside a spot is, the
less deep it was searched.
"""

import math
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass
from statistics import median
from typing import NamedTuple

import numpy as np

from edge.area import WIDEST_M, Area
from edge.detect.step6_verdict.depth import NEAREST_M, DepthRules
from edge.dsp.numeric import runs_of
from edge.plan import Point, Station
from native.arrays import Mask, Real

CELL_M = 0.1
Spot = tuple[float, float]
Window = tuple[slice, slice]


@dataclass(frozen=True)
class GroundRules:
    beam_share: float = 0.7
    """A scan counts no further aside than this share of its depth, which is 45 degrees."""
    least_radius: tuple[float, float] = (0.6, 0.33)
    """No depth is aimed for at which a scan covers a smaller radius than these metres, or than this
    share of the box's depth. The last centimetres would take very many scans."""
    blind_radius_m: float = 0.8
    """Until the box's depth is known, scans are spaced as if each covered this radius."""
    scrap_m2: float = 0.05
    """No scan is asked for to cover less than this, which is smaller than a chest."""
    lonely_m: float = 2.0
    """Ground counts for more the further it is from every scan, up to this distance. Most people
    are heard from beyond the stated depth, so scans that lie far apart find them sooner."""


class Patch(NamedTuple):
    """A polygon without holes that was searched at least to `depth_m`, which may be zero."""

    depth_m: float
    corners_m: list[Spot]


def depth_seen_m(station: Station) -> float:
    """The depth that a scan vouches for. It ends before the first range that is masked."""
    if not station.could_see or not (coverage := station.coverage) or not coverage.depth_m:
        return 0.0
    if coverage.through == "wall":  # The box faced that wall, and not the ground.
        return 0.0
    masked_m = min((from_m for from_m, _ in coverage.masked_m), default=math.inf)
    return max(min(coverage.depth_m, masked_m / DepthRules.delays[1]), 0.0)


class Ground:
    """`depth_m` [north, east] is how far under the surface each cell was searched.

    `goal_m` is the depth to which the plan covers it: that of the area, or less if the box cannot
    reach it. `in_reach_m` is the most that it can, or None until an empty scan has stated a depth.
    """

    def __init__(
        self, stations: Sequence[Station], area: Area | None, rules: GroundRules = GroundRules()
    ) -> None:
        self.area, self._stations, self._rules = area, stations, rules
        self._choose_goal([depth_seen_m(station) for station in stations])
        self._east_m, self._north_m = self._axes()
        shape = len(self._north_m), len(self._east_m)
        self.inside = np.ones(shape, bool)
        if area:
            self.inside = area.holds(self._east_m, self._north_m[:, None])
        self._nearest_m, self._surface_m = np.full(shape, rules.lonely_m), np.zeros(shape)
        for station in stations:
            window, aside_m = self._around(station, max(rules.lonely_m, depth_seen_m(station)))
            self._surface_m[window][aside_m < self._nearest_m[window]] = station.position_m[2]
            np.minimum(self._nearest_m[window], aside_m, out=self._nearest_m[window])
        self.depth_m = np.zeros(shape)
        for station in stations:
            self._add(station)

    @property
    def asked_m(self) -> float:
        return self.area.depth_m if self.area else self.goal_m

    def share(self, depth_m: float) -> float:
        """The share of the area that was searched to this depth. It is never rounded up."""
        searched = np.count_nonzero(self.inside & (self.depth_m >= max(depth_m, 1e-9)))
        return 100 * int(searched) // max(int(np.count_nonzero(self.inside)), 1) / 100

    def patches(self) -> list[Patch]:
        """The ground in a few bands of depth. Without an area, only what was searched is given."""
        levels_m = sorted({0.0, _floored(self.goal_m / 2), self.goal_m, self.asked_m})
        band = np.digitize(self.depth_m, levels_m[1:])
        return [
            Patch(levels_m[k], [self._spot(*corner) for corner in outline])
            for k in range(0 if self.area else 1, len(levels_m))
            for outline in _outlines(self.inside & (band == k))
        ]

    def next_spot(self, spoilt: Container[str], away_from: Sequence[Point] = ()) -> Point | None:
        """The spot that covers most of what is left, or None if nothing is.

        The stations named in `spoilt` heard a rescuer. The spot lies at least two radii from each
        point of `away_from`, if any such spot is left.
        """
        left = self.inside & ~self._done(spoilt)
        kernel = _disc(self.radius_m - CELL_M)
        is_useful = self.inside & (_summed(left, kernel) * CELL_M**2 >= self._rules.scrap_m2)
        is_useful &= self._distance_m(away_from) >= 2 * self.radius_m
        if not is_useful.any():
            return None
        worth = _summed(left * self._urgency(left, kernel), kernel)
        row, column = np.unravel_index(np.where(is_useful, worth, -1).argmax(), worth.shape)
        return self.on_the_surface(self._spot(int(column), int(row)))

    def on_the_surface(self, spot: Sequence[float]) -> Point:
        """A spot to a tenth of a metre, at the height of the nearest station."""
        places_m = [station.position_m for station in self._stations]
        nearest = min(places_m, key=lambda at: math.dist(at[:2], spot[:2]), default=(0, 0, 0))
        return round(spot[0], 1) + 0.0, round(spot[1], 1) + 0.0, round(nearest[2], 1) + 0.0

    def _choose_goal(self, depths_m: list[float]) -> None:
        rules, asked_m = self._rules, self.area.depth_m if self.area else math.inf
        # A find hides what lies behind it, so only an empty scan shows what the box can do.
        empty_m = [
            m for m, one in zip(depths_m, self._stations, strict=True) if m and not one.finds
        ]
        box_m = median(empty_m) if empty_m else max(depths_m, default=0.0)
        widest_m = rules.beam_share * box_m
        least_m = min(max(rules.least_radius[0], rules.least_radius[1] * box_m), widest_m)
        reached_m = _floored(math.sqrt(box_m**2 - least_m**2))
        self.in_reach_m = reached_m if empty_m else None
        self.goal_m = min(asked_m, reached_m)
        self.radius_m = rules.blind_radius_m
        if self.goal_m:
            self.radius_m = min(math.sqrt(box_m**2 - self.goal_m**2), widest_m, WIDEST_M / 4)

    def _axes(self) -> tuple[Real, Real]:
        """The cells' middles. Without an area, the grid lies about the latest scans."""
        if self.area:
            low_m, high_m = np.min(self.area.corners_m, axis=0), np.max(self.area.corners_m, axis=0)
        else:
            spots_m = np.array([one.position_m[:2] for one in self._stations] or [(0, 0)], float)
            spots_m = spots_m[np.abs(spots_m - spots_m[-1]).max(axis=1) <= WIDEST_M / 2]
            margin_m = 3 * self.radius_m
            low_m, high_m = spots_m.min(axis=0) - margin_m, spots_m.max(axis=0) + margin_m
        first, last = np.floor(low_m / CELL_M + 1e-6), np.ceil(high_m / CELL_M - 1e-6)
        east, north = (np.arange(a, b) + 0.5 for a, b in zip(first, last, strict=True))
        return CELL_M * east, CELL_M * north

    def _spot(self, column: int, row: int) -> Spot:
        """The south-west corner of a cell."""
        east_m, north_m = self._east_m[0] + CELL_M * column, self._north_m[0] + CELL_M * row
        return round(float(east_m) - CELL_M / 2, 2), round(float(north_m) - CELL_M / 2, 2)

    def _around(self, station: Station, radius_m: float) -> tuple[Window, Real]:
        """The cells near a station, and how far aside each one is."""
        east_m, north_m = (
            self._east_m - station.position_m[0],
            self._north_m - station.position_m[1],
        )
        rows, columns = (slice(*m.searchsorted([-radius_m, radius_m])) for m in (north_m, east_m))
        return (rows, columns), np.hypot(north_m[rows, None], east_m[columns])

    def _add(self, station: Station) -> None:
        if not (seen_m := depth_seen_m(station)):
            return
        window, aside_m = self._around(station, self._rules.beam_share * seen_m)
        # A box that stood higher than a cell's surface saw that much less under it.
        higher_m = np.maximum(station.position_m[2] - self._surface_m[window], 0)
        depth_m = np.sqrt(np.maximum(seen_m**2 - aside_m**2, 0)) - higher_m
        gated_m = station.searched_m[0] if station.searched_m[0] > NEAREST_M else 0.0
        is_seen = (gated_m <= aside_m) & (aside_m <= self._rules.beam_share * seen_m)
        np.maximum(self.depth_m[window], depth_m * is_seen, out=self.depth_m[window])

    def _done(self, spoilt: Container[str]) -> Mask:
        """What was searched to the goal, and what another scan would not search any better.

        A casualty's own echo hides the ground about them, and a spot is tried only twice.
        """
        is_done = self.depth_m >= (self.goal_m or math.inf)
        for k, station in enumerate(self._stations):
            is_at_its_best = bool(station.finds) or (station.could_see and not self.goal_m)
            is_at_its_best &= station.name not in spoilt
            if is_at_its_best or any(map(station.repeats, self._stations[:k])):
                window, aside_m = self._around(station, self.radius_m + CELL_M)
                is_done[window] |= aside_m <= self.radius_m
        return is_done

    def _urgency(self, left: Mask, kernel: Real) -> Real:
        """What each cell counts for. Corners and gaps come early, or each would take a scan later.

        Without an area, the search works outwards from the middle of the scans.
        """
        crowding = _summed(left, kernel) / kernel.sum()
        urgency = self._nearest_m / np.maximum(crowding, 0.1) ** 2
        if self.area is None and self._stations:
            middle_m = np.median([station.position_m for station in self._stations], axis=0)
            out_m = self._distance_m([middle_m.tolist()])
            urgency *= np.exp(-2 * np.minimum((out_m - out_m[left].min()) / self.radius_m, 8))
        return np.asarray(urgency)

    def _distance_m(self, points_m: Sequence[Point]) -> Real:
        """How far aside each cell is from the nearest of these points."""
        least_m = np.full(self.inside.shape, math.inf)
        for east_m, north_m, _ in points_m:
            aside_m = np.hypot(self._north_m[:, None] - north_m, self._east_m - east_m)
            least_m = np.minimum(least_m, aside_m)
        return least_m


def _floored(metres: float) -> float:
    return math.floor(round(10 * metres, 6)) / 10


def _disc(radius_m: float) -> Real:
    steps = np.arange(-(most := math.floor(radius_m / CELL_M)), most + 1)
    return np.asarray(CELL_M * np.hypot(steps[:, None], steps) <= radius_m, float)


def _summed(cells: Real | Mask, kernel: Real) -> Real:
    """The sum of the cells under a kernel that is centred on each cell."""
    half, (rows, columns) = len(kernel) // 2, cells.shape
    shape = rows + 2 * half, columns + 2 * half
    sums = np.fft.irfft2(np.fft.rfft2(cells, shape) * np.fft.rfft2(kernel, shape), shape)
    return np.asarray(sums[half : half + rows, half : half + columns].round(9))


def _outlines(marked: Mask) -> Iterator[list[tuple[int, int]]]:
    """The marked cells as closed outlines of (column, row), anticlockwise and without holes.

    Each outline is a stack of runs, one from each row, that touch.
    """
    stacks: list[list[tuple[int, int, int]]] = []
    growing: list[list[tuple[int, int, int]]] = []
    for row, cells in enumerate(marked):
        below, growing = growing, []
        for start, stop in runs_of(cells).tolist():
            touching = (s for s in below if s[-1][0] < row and s[-1][1] < stop and start < s[-1][2])
            if not (stack := next(touching, [])):
                stacks.append(stack)
            stack.append((row, start, stop))
            growing.append(stack)
    for stack in stacks:
        east = [(stop, row + up) for row, _, stop in stack for up in (0, 1)]
        west = [(start, row + up) for row, start, _ in stack for up in (0, 1)]
        ring = list(dict.fromkeys(east + west[::-1]))
        turns = zip(ring[-1:] + ring, ring, ring[1:] + ring[:1], strict=False)
        corners = [here for before, here, after in turns if not before[0] == here[0] == after[0]]
        yield [*corners, corners[0]]
