"""Makes a plan from stations: it groups the finds, draws each group's cloud, and describes it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import median
from typing import get_args

import numpy as np

from edge.locate.paths import Medium, PathRules, Paths
from edge.locate.posterior import PosteriorRules, cloud, is_direct
from edge.locate.region import RegionRules, next_station, region_of
from edge.locate.sorting import Reading, Sorter, SortingRules
from edge.plan import Cause, Find, FindState, Plan, Position, Station, Unplaced, check_site
from native.arrays import Mask, Real


@dataclass(frozen=True)
class LocatingRules:
    most_finds: int = 640
    """Only this many finds are placed: people before movers, and the strongest first."""
    told_spread: float = 0.12
    """The stations determine the index if its logarithm has a smaller standard deviation than
    this."""
    settled_m: float = 0.8
    """With a larger error than this, across or in depth, a further station is still suggested."""
    together_s: float = 20.0
    """Two live finds whose last breaths are further apart than this were not heard together."""
    paths: PathRules = PathRules()
    sorting: SortingRules = SortingRules()
    posterior: PosteriorRules = PosteriorRules()
    region: RegionRules = RegionRules()


def locate_people(
    stations: Sequence[Station], *, permittivity: float | None = None, together: bool = False
) -> Plan:
    """Where the people behind these stations' finds lie.

    Set `together` if the stations recorded at the same time.
    """
    check_site([station.name for station in stations], permittivity)
    return _Solver(stations, permittivity, together, {}).plan()


def locate_live(
    stations: Sequence[Station], permittivity: float | None, breathed_s: Mapping[int, float]
) -> Plan:
    """A plan for boxes that listen together. `breathed_s` has each numbered find's last breath."""
    return _Solver(stations, permittivity, True, breathed_s).plan()


def unplaced(station: str, find: Find, cause: Cause = "alone") -> Unplaced:
    return Unplaced(
        station=station,
        range_m=find.range_m,
        breaths_per_min=find.breaths_per_min,
        number=find.number,
        state=find.state,
        cause=cause,
    )


class _Solver:
    def __init__(
        self,
        stations: Sequence[Station],
        permittivity: float | None,
        together: bool,
        breathed_s: Mapping[int, float],
        rules: LocatingRules = LocatingRules(),
    ) -> None:
        self._stations, self._permittivity, self._together = stations, permittivity, together
        self._breathed_s, self._rules = breathed_s, rules
        every = [(k, find) for k, station in enumerate(stations) for find in station.finds]
        every.sort(key=lambda pair: (pair[1].breaths_per_min is None, -pair[1].snr_db))
        self._finds = sorted(every[: rules.most_finds], key=lambda pair: pair[0])
        self._spare = every[rules.most_finds :]
        self._placed: set[int] = set()
        self._logs: list[Real] = []  # These are the logarithms of the index in each cloud.

    def plan(self) -> Plan:
        positions = self._positions() if self._finds else []
        left = [pair for row, pair in enumerate(self._finds) if row not in self._placed]
        return Plan(
            people=_numbered([one for one in positions if one.breaths_per_min]),
            movers=_numbered([one for one in positions if not one.breaths_per_min]),
            unplaced=tuple(unplaced(self._stations[k].name, f) for k, f in left + self._spare),
            permittivity=self._permittivity or self._told_permittivity(),
        )

    def _positions(self) -> list[Position]:
        rules, finds = self._rules, [find for _, find in self._finds]
        medium = Medium.of(self._permittivity, finds, rules.paths)
        self._paths = Paths.of(self._stations, self._finds, medium, rules.paths)
        readings = Sorter(self._paths, finds, self._heard_together(finds), rules.sorting).readings()
        return [self._position(rows, readings) for rows in readings[0].people]

    def _heard_together(self, finds: list[Find]) -> Mask:
        times_s = np.array([self._breathed_s.get(find.number, 0.0) for find in finds])
        apart_s = np.abs(np.subtract.outer(times_s, times_s))
        return np.asarray((apart_s <= self._rules.together_s) & self._together)

    def _position(self, rows: list[int], readings: list[Reading]) -> Position:
        """Where the finds might be grouped otherwise, the region covers each grouping."""
        rules, own = self._rules, self._paths.only(rows)
        shares: dict[tuple[int, ...], float] = {}
        for odds, groups in readings:
            rival = tuple(max(groups, key=lambda other: len({*other} & {*rows})))
            shares[rival] = shares.get(rival, 0) + math.exp(odds)
        clouds = [self._cloud(rival) for rival in shares]
        direct = np.array(rows)[is_direct(own, clouds[0], rules.posterior)].tolist()
        direct = direct if len(direct) > 1 else rows
        self._placed.update(direct)
        if own.is_slowed.any():
            self._logs.append(clouds[0][:, 3])
        rng, most = np.random.default_rng(0), max(shares.values())
        places_m = np.concatenate(
            [
                rng.permutation(guesses)[: int(len(guesses) * share / most), :3]
                for guesses, share in zip(clouds, shares.values(), strict=True)
            ]
        )
        is_in_line = self._paths.only(direct).straightened(rules.paths)[1]
        region = region_of(places_m, is_in_line, rules.region)
        rates = {row: self._finds[row][1].breaths_per_min for row in direct}
        known = [rate for rate in rates.values() if rate]
        # With no station to spare, a longer path would go unnoticed.
        has_a_spare = len(direct) > 4 - own.medium.is_stated
        is_narrow = max(region.error_m, region.depth_error_m) <= rules.settled_m
        is_settled = region.shape == "point" and is_narrow and has_a_spare
        spots_m = np.array([station.position_m for station in self._stations], float)
        placing = [self._finds[row][1] for row in sorted(direct)]
        return Position(
            position_m=region.middle_m,
            error_m=region.error_m,
            depth_error_m=region.depth_error_m,
            breaths_per_min=round(median(known), 1) if known else None,
            stations=self._names(direct),
            mover_stations=self._names([row for row in direct if not rates[row]]),
            set_aside=self._names([row for row in rows if row not in direct]),
            shape=region.shape,
            places_m=region.places_m,
            next_station_m=None if is_settled else next_station(places_m, spots_m, rules.region),
            number=min(find.number for find in placing if find.is_person == bool(known)),
            finds=tuple(sorted(filter(None, (find.number for find in placing)))),
            state=self._state([find.state for find in placing]),
        )

    def _cloud(self, rows: Sequence[int]) -> Real:
        """Once someone has stopped breathing or has gone, a station's silence says nothing."""
        stations, paths = self._stations, self._paths.only(rows).straightened(self._rules.paths)[0]
        if any(self._finds[row][1].state in ("paused", "stopped", "left") for row in rows):
            stations = [replace(station, searched_m=(0, 0)) for station in stations]
        return cloud(paths, stations, self._rules.posterior)

    def _state(self, states: list[FindState | None]) -> FindState | None:
        """If stations took turns, trust the last.

        If they listened together, trust the liveliest.
        """
        known = [state for state in states if state]
        if self._together:
            return min(known, key=get_args(FindState).index, default=None)
        return known[-1] if known else None

    def _told_permittivity(self) -> float | None:
        told = [logs for logs in self._logs if logs.std() < self._rules.told_spread]
        if not told:
            return None
        mean = np.average([x.mean() for x in told], weights=[1 / (x.var() + 1e-6) for x in told])
        return round(math.exp(2 * mean), 1)

    def _names(self, rows: list[int]) -> tuple[str, ...]:
        return tuple(self._stations[self._finds[row][0]].name for row in sorted(rows))


def _numbered(positions: list[Position]) -> tuple[Position, ...]:
    """Give each position the number of its first find, or count them if the finds have none."""
    if all(one.number for one in positions):
        return tuple(sorted(positions, key=lambda one: one.number))
    return tuple(replace(one, number=k) for k, one in enumerate(positions, 1))
