"""What the strengths say: an echo fades with distance, and a station that hears nothing is far.

Strength falls as a power of the distance, which is a line in decibels over its logarithm. The level
of that line is unknown, and its slope is known only roughly.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from edge.locate.paths import Paths, as_range_m, between
from edge.plan import Station
from native.arrays import Real

FREEDOM = 5  # Student's t has this many degrees of freedom, for strengths and for ranges.
NEAR_M = 0.1  # This is added to each distance, because no echo grows without bound.


@dataclass(frozen=True)
class StrengthRules:
    scatter_db: float = 6.0
    """Strengths scatter by this much about that line."""
    shadowed_db: tuple[float, float] = (3.0, 4.0)
    """A find in the long echo of a stronger one reads too faint by the first value. It scatters
    more by the second."""
    slope_db: tuple[float, float] = (8.0, 46.0)
    """Strength falls by this much when the distance grows by a factor of e, in even and in uneven
    rubble. The second value is 17 dB a metre at 2.7 m."""
    slope_spread_db: float = 17.0
    """That fall has this standard deviation. Its tails are heavy, so it may also be zero."""
    heard_db: float = 14.0
    """A station finds half of the people who are this strong."""
    masking_db: float = 9.0
    """A station may miss someone who is this much fainter than its strongest find."""
    softness_db: float = 4.0
    """The chance of being found rises along a logistic curve with this scale."""
    hidden_share: float = 0.1
    """This often, a station misses even a strong person, as when they lie behind metal."""
    most_silent: int = 8
    """Only this many of the nearest silent stations count."""


class Silence(NamedTuple):
    """The stations that did not find someone, as arrays [stations]."""

    origin_m: Real
    least_db: Real  # Each would have found a person of this strength.
    searched_m: Real  # [stations, 2]
    known_m: Real

    @classmethod
    def of(cls, stations: Sequence[Station], heard: Paths, rules: StrengthRules) -> Self:
        others, nearest_m = set(heard.station.tolist()), heard.origin_m[heard.range_m.argmin()]
        silent = [one for k, one in enumerate(stations) if k not in others]
        silent.sort(key=lambda one: float(np.linalg.norm(one.position_m - nearest_m)))
        silent = silent[: rules.most_silent]
        least_db = [
            max([rules.heard_db, *(find.snr_db - rules.masking_db for find in one.finds)])
            for one in silent
        ]
        return cls(
            np.reshape([one.position_m for one in silent], (-1, 3)),
            np.array(least_db),
            np.reshape([one.searched_m for one in silent], (-1, 2)),
            np.array([one.known_m for one in silent]),
        )


class Fading:
    """The log likelihood of some finds' strengths, and of the silence of other stations."""

    def __init__(self, paths: Paths, silence: Silence, rules: StrengthRules) -> None:
        self._rules, is_known = rules, ~np.isnan(paths.snr_db)
        self._count = int(np.count_nonzero(is_known))
        lost_db, scatter_db = np.outer(rules.shadowed_db, paths.shadow)
        weights = is_known / (rules.scatter_db + scatter_db) ** 2
        shares, snr_db = weights / (weights.sum() or 1), np.nan_to_num(paths.snr_db) + lost_db
        self._mean_db = float(shares @ snr_db)
        above_db = snr_db - self._mean_db
        self._squares = float(weights @ above_db**2)
        self._shares, self._weights, self._weighted_db = np.array(
            [shares, weights, weights * above_db], np.float32
        )
        self._slope_db = between(rules.slope_db, paths.medium.unevenness)
        columns = silence.least_db, *silence.searched_m.T, silence.known_m
        self._silent = np.array(columns, np.float32)[..., None]

    def log_likelihood(self, apart_m: Real, logs: Real, widening: float) -> Real | float:
        """The log likelihood of each guess.

        `apart_m` [stations, guesses] holds the distances to the finds' stations, and then to the
        silent ones. `logs` holds each guess's logarithm of the index. `widening` multiplies the
        scatter.
        """
        if not self._count:
            return 0.0
        heard, further = len(self._shares), np.log(apart_m + NEAR_M)
        further -= self._shares @ further[:heard]
        # The level and the slope are integrated out.
        prior = (widening / self._rules.slope_spread_db) ** 2
        sureness = self._weights @ further[:heard] ** 2 + prior
        slope_db = (prior * self._slope_db - self._weighted_db @ further[:heard]) / sureness
        misfit = np.abs(self._squares + prior * self._slope_db**2 - slope_db**2 * sureness)
        total = -(FREEDOM + self._count) / 2 * np.log(1 + misfit / (FREEDOM * widening**2))
        total -= np.log(sureness) / 2
        if len(apart_m) > heard:
            expected_db = self._mean_db - slope_db * further[heard:]
            total += self._log_silence(expected_db, apart_m[heard:], logs, widening)
        return np.asarray(total)

    def _log_silence(self, expected_db: Real, apart_m: Real, logs: Real, widening: float) -> Real:
        least_db, from_m, to_m, known_m = self._silent
        found = 1 + np.tanh((expected_db - least_db) / (2 * widening * self._rules.softness_db))
        range_m = as_range_m(apart_m, known_m, logs)
        found *= (from_m <= range_m) & (range_m <= to_m)
        return np.asarray(np.log(1 - (1 - self._rules.hidden_share) / 2 * found).sum(axis=0))
