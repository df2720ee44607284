"""From decibels to metres: how deep a person would have shown, and how far back everyone must be.

The radar's strength gives a usual adult's echo from 1 m in open air. Spreading and the material
take from it with each metre. The depth is where what is left, less a margin for nine people in ten,
is just what the latest search would have shown. docs/depth.md has the method and its results.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from edge.detect.facts import LONG_WINDOW_S
from edge.detect.step3_sources.sensitivity import Sensitivity
from edge.detect.step3_sources.sources import Grid
from edge.detect.step4_evidence.reading import STRENGTH_S
from edge.report import Coverage, Medium
from edge.settings import DetectorSettings
from hw import RadarProfile
from hw.profile import LIGHT_M_S
from hw.propagation import CONCRETE, RUBBLES, WALL_FACES_DB, spreading_db
from native.arrays import Mask, Real

NINE_IN_TEN = NormalDist().inv_cdf(0.9)
# Anyone nearer than the first of these is lost in the direct wave, so a smaller depth is none.
NEAREST_M, FURTHEST_M = 0.3, 300.0
DISTANCES_M = np.geomspace(NEAREST_M, FURTHEST_M, 1400)  # These are half a per cent apart.


@dataclass(frozen=True)
class DepthRules:
    adults_db: float = 3.5
    """Adults' echoes differ by this standard deviation, through their size and their breathing."""
    strength_db: float = 3.0
    """The radar's strength is uncertain by this standard deviation. A calculation rests on raw S21
    and a stated gain, and a measurement on one person."""
    chance_db: float = 2.0
    """The strength that one person needs differs by this, through the noise and their rhythm."""
    delays: tuple[float, float] = (1.4, 2.3)
    """Through rubble, an echo peaks between these multiples of its true distance."""
    spread_m: float = 2.2
    """Rubble spreads an echo over this range, so that one cell holds only a share of it."""
    gathering_db: float = 3.5
    """The test for a spread echo shows one that is this much fainter, as measured in rubble."""

    @property
    def scatter_db(self) -> float:
        """The standard deviation of all that is uncertain, apart from the path."""
        return math.hypot(self.adults_db, self.strength_db, self.chance_db)


class _Path(NamedTuple):
    """The way to a person at each of DISTANCES_M."""

    loss_db: Real  # Nine people in ten lose no more than this, from 1 m in open air.
    ranges_m: Real  # Their echo peaks between these apparent ranges, as [2, distances].
    in_rubble: Mask


def medium_of(settings: DetectorSettings) -> Medium:
    """Only a wall that is known lets the box count on air. Anything else may be rubble."""
    return "wall" if settings.setting == "rooms" and settings.wall_thickness_m else settings.rubble


class DepthGauge(NamedTuple):
    """Turns a search's sensitivity into metres, for a radar of this strength and carrier."""

    strength_db: float
    carrier_hz: float
    gain_db: float  # This is an echo's power in its range cell, over that at its peak in a frame.
    profile: RadarProfile
    settings: DetectorSettings
    grid: Grid
    rules: DepthRules

    @classmethod
    def of(
        cls,
        profile: RadarProfile,
        settings: DetectorSettings,
        grid: Grid,
        gain: float,
        rules: DepthRules,
    ) -> "DepthGauge | None":
        """None unless the strength is known, and the carrier, on which every loss depends."""
        if profile.strength_db is None or not profile.carrier_hz:
            return None
        gain_db = 20 * math.log10(gain)
        return cls(profile.strength_db, profile.carrier_hz, gain_db, profile, settings, grid, rules)

    def depth_m(self, heard: Sensitivity) -> float:
        """Nine adults in ten would have shown at any distance up to this one, within the gate."""
        path = _path(self.settings, self.carrier_hz, self.rules)
        least_db = 10 * np.log10(heard.noise + heard.leak + heard.remnant + 1e-30)
        scattered_db = least_db + self._spread_db - self.rules.gathering_db * heard.gathered
        needed_db, is_too_near = self._worst_db(least_db, scattered_db, path)
        is_seen = is_too_near | (self.strength_db + self.gain_db - path.loss_db >= needed_db)
        count = len(is_seen) if is_seen.all() else int(is_seen.argmin())
        if not count or is_too_near[count - 1]:
            return 0.0
        return math.floor(100 * float(DISTANCES_M[count - 1])) / 100

    def stand_back_m(self, heard: Sensitivity) -> float:
        """From this far behind the antennas, nine adults in ten never show in this noise."""
        # Whoever stands back must stay unseen for as long as waiting gains anything.
        rules, quiet = self.rules, heard.after(LONG_WINDOW_S).quiet
        behind_db = self.strength_db + self.gain_db - 2 * self.settings.front_to_back_db
        over_db = behind_db + NINE_IN_TEN * rules.scatter_db - 10 * math.log10(quiet + 1e-30)
        distance_m = min(10 ** (over_db / 40), FURTHEST_M)
        if self.profile.samples > 1 and not self.profile.sweep_hz:  # Only a sweep's ranges fold.
            distance_m = min(distance_m, self.profile.ranges_m[-1])
        return math.ceil(10 * distance_m) / 10

    def adult_db(self, heard: Sensitivity) -> float:
        """The `snr_db` that a usual adult would have from 1 m in open air."""
        noise_db = 10 * math.log10(heard.density / STRENGTH_S + 1e-30)
        return round(self.strength_db + self.gain_db - noise_db, 1)

    @property
    def loss_db_m(self) -> float | None:
        """What each metre takes from an echo, if the whole path lies in rubble."""
        if self.settings.wall_thickness_m:
            return None
        return round(RUBBLES[self.settings.rubble].loss_db_m(self.carrier_hz), 1)

    @property
    def _spread_db(self) -> float:
        """How much less than a whole echo its strongest cell holds, if all its parts fade alike."""
        if self.profile.samples == 1 or not self.profile.bandwidth_hz:
            return 0.0
        parts = 1 + self.rules.spread_m * 2 * self.profile.bandwidth_hz / LIGHT_M_S
        return -10 * math.log10((math.log(parts) + np.euler_gamma + 0.5 / parts) / parts)

    def _worst_db(self, least_db: Real, scattered_db: Real, path: _Path) -> tuple[Real, Mask]:
        """What each distance needs in the worst cell that its echo may peak in.

        The second array marks the distances that lie before the range gate, and so do not count.
        """
        if self.profile.samples == 1:
            return np.full(len(DISTANCES_M), least_db[0]), np.zeros(len(DISTANCES_M), bool)
        inside, step_m = self.grid.in_gate, self.grid.step_m
        ranges_m, count = self.grid.ranges_m[inside], np.count_nonzero(inside)
        first, last = np.rint((path.ranges_m - ranges_m[0]) / step_m).astype(int)
        bounds = np.clip([first, np.maximum(last, 0) + 1], 0, [[count - 1], [count]]).T.ravel()
        clean_db, spread_db = (
            np.maximum.reduceat(np.append(values[inside], np.inf), bounds)[::2]
            for values in (least_db, scattered_db)
        )
        needed_db = np.where(path.in_rubble, spread_db, clean_db)
        return np.where(last < count, needed_db, np.inf), first < 0


@lru_cache(maxsize=8)
def _path(settings: DetectorSettings, carrier_hz: float, rules: DepthRules) -> _Path:
    """Air lies before a wall. Behind it lies air in rooms, and otherwise rubble."""
    rubble, has_wall = RUBBLES[settings.rubble], settings.wall_thickness_m > 0
    beyond_m = np.maximum(DISTANCES_M - settings.wall_range_m * has_wall, 0)
    wall_m = np.minimum(beyond_m, settings.wall_thickness_m)
    rubble_m = (beyond_m - wall_m) * (medium_of(settings) != "wall")
    loss_db = spreading_db(DISTANCES_M) + rubble_m * rubble.loss_db_m(carrier_hz)
    loss_db += wall_m * CONCRETE.loss_db_m(carrier_hz) + WALL_FACES_DB * (wall_m > 0)
    fading_db = np.where(rubble_m > 0, rubble.fading_db, CONCRETE.fading_db)
    loss_db += NINE_IN_TEN * np.hypot(fading_db, rules.scatter_db)
    apparent_m = DISTANCES_M + wall_m * (math.sqrt(settings.wall_permittivity) - 1)
    ranges_m = apparent_m + np.outer(np.subtract(rules.delays, 1), rubble_m)
    return _Path(loss_db, ranges_m, rubble_m > 0)


class DepthWatch:
    """Keeps the latest search of each window. `gauge` is None if the strength is not known."""

    def __init__(self, gauge: DepthGauge | None) -> None:
        self.gauge = gauge
        self.short: Sensitivity | None = None
        self.long: Sensitivity | None = None
        self.present: DepthGauge | None = None
        """The gauge, less what the echoes have faded. It is None while the depth is in doubt."""
        self._stand_back_m: float | None = None

    def forget(self) -> None:
        """Start on a new history. The radar's noise is the same, so everyone stays back."""
        self.short = self.long = None

    def added_to(self, coverage: Coverage, faded_db: float, is_in_doubt: bool) -> Coverage:
        """The coverage with its depth. The radar's echoes have lost `faded_db` at this spot."""
        if self.gauge is None:
            return coverage
        if self.short:
            self._stand_back_m = self.gauge.stand_back_m(self.short)
        gauge = self.gauge._replace(strength_db=self.gauge.strength_db - faded_db)
        self.present = None if is_in_doubt else gauge
        return replace(
            coverage,
            depth_m=0.0 if is_in_doubt else self._depth_m(gauge),
            stand_back_m=self._stand_back_m,
            through=medium_of(gauge.settings),
            adult_db=gauge.adult_db(self.short) if self.short else None,
            loss_db_m=gauge.loss_db_m,
        )

    def _depth_m(self, gauge: DepthGauge) -> float:
        if self.short is None:
            return 0.0
        depth_m = gauge.depth_m(self.short)
        if self.long is None:
            return depth_m
        # The long window is searched less often, so it counts only as far as the scene now allows.
        allowed_m = gauge.depth_m(self.short.after(self.long.seconds))
        return max(depth_m, min(gauge.depth_m(self.long), allowed_m))
