"""The model: a find's range is the refractive index times its distance, plus an error.

A guess is a row (x, y, z, log of the index). The index is the root of the permittivity.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from edge.plan import Find, Station
from native.arrays import Indices, Mask, Real


@dataclass(frozen=True)
class PathRules:
    """None of these has been measured in real rubble."""

    error_m: float = 0.1
    error_share: float = 0.02
    """A range's deviation, in quadrature: the detector, the tape and the chest's size, and then
    uneven rubble along the path."""
    stated_spread: float = 0.05
    """Deviation of the log of an index that the user gave: a tenth in permittivity."""
    usual_index: float = 1.9
    usual_spread: float = 0.35
    most_index: float = 5.0
    """Of an unknown one: dry rubble with voids, from air to wet ground."""
    above_m: float = 0.5
    """Nobody lies higher than this over the highest station."""
    line_m: float = 0.2
    """Stations that stray less from a line, in plan, cannot tell its two sides apart."""


class Index(NamedTuple):
    """What is known of the log of the refractive index."""

    mean: float
    spread: float
    most: float
    is_stated: bool

    @classmethod
    def of(cls, permittivity: float | None, rules: PathRules) -> Self:
        if permittivity is None:
            most = math.log(rules.most_index)
            return cls(math.log(rules.usual_index), rules.usual_spread, most, False)
        return cls(math.log(permittivity) / 2, rules.stated_spread, math.inf, True)


class Paths(NamedTuple):
    """Finds as arrays [finds], in the order of their stations."""

    station: Indices
    origin_m: Real  # [finds, 3]
    range_m: Real
    error_m: Real
    is_slowed: Mask  # whether the index applies
    medium: Index
    top_m: float

    @classmethod
    def of(
        cls,
        stations: Sequence[Station],
        finds: Sequence[tuple[int, Find]],
        index: Index,
        rules: PathRules,
    ) -> Self:
        station = np.array([number for number, _ in finds])
        places_m = np.array([one.position_m for one in stations], float)
        range_m = np.array([max(find.range_m, 0.05) for _, find in finds])
        return cls(
            station,
            places_m[station],
            range_m,
            np.hypot(rules.error_m, rules.error_share * range_m),
            np.array([not one.corrected for one in stations])[station],
            index,
            float(places_m[:, 2].max()) + rules.above_m,
        )

    def only(self, finds: Sequence[int]) -> "Paths":
        rows = list(finds)
        columns = ("station", "origin_m", "range_m", "error_m", "is_slowed")
        return self._replace(**{name: getattr(self, name)[rows] for name in columns})

    def stretch(self, log_index: Real) -> Real:
        """The index along each path [guesses, finds]."""
        return np.where(self.is_slowed[:, None], np.exp(log_index), 1.0).T

    def excess_m(self, guesses: Real) -> Real:
        """How much longer each range is than each guess explains [guesses, finds]."""
        # The long axis goes last, which is several times quicker.
        places = np.ascontiguousarray(guesses.T)
        squares = sum((places[k] - self.origin_m[:, k, None]) ** 2 for k in range(3))
        return np.asarray(self.range_m - self.stretch(places[3]) * np.sqrt(squares).T)

    def can_meet(self) -> Mask:
        """Which pairs [finds, finds], at two stations, could be one person by their ranges."""
        apart_m = np.linalg.norm(self.origin_m[:, None] - self.origin_m, axis=2)
        slack_m = 3 * np.hypot.outer(self.error_m, self.error_m)
        return np.asarray(
            (np.add.outer(self.range_m, self.range_m) + slack_m >= apart_m)
            & np.not_equal.outer(self.station, self.station)
        )

    def straightened(self, rules: PathRules) -> "tuple[Paths, bool]":
        """Whether the stations lie in a line; if so they are put on it, so that a slip of the
        tape cannot choose a side."""
        plan_m = self.origin_m[:, :2] - self.origin_m[:, :2].mean(axis=0)
        across = np.linalg.eigh(plan_m.T @ plan_m)[1][:, 0]
        off_m = plan_m @ across
        if off_m.std() > rules.line_m:
            return self, False
        origin_m = self.origin_m - np.outer(off_m, [*across, 0])
        error_m = np.hypot(self.error_m, off_m * math.exp(self.medium.mean))
        return self._replace(origin_m=origin_m, error_m=error_m), True
