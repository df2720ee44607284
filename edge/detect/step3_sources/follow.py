"""Follows a person between searches, by projecting the cells on their signature.

A follower can only confirm that the breaths continue as the last search saw them. As soon as it
cannot confirm that, a search finds out why.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from edge.detect.facts import BREATH_SHARE
from edge.dsp.arc import turning
from edge.dsp.filters import butterworth
from edge.dsp.turns import extremes, turns_among, usual_swing
from native.arrays import Complex, Real
from native.kernels.sos import sos_rows


@dataclass(frozen=True)
class FollowingRules:
    band_ratio: float = 2.5
    """Before breaths are counted, the motion is low-passed at this many times their rate."""
    overdue_breaths: float = 1.5
    """The breathing has changed if the chest does not turn for the length of this many breaths."""
    rate_ratio: float = 1.4
    """It has also changed if its rate differs by this factor."""


class Projection(NamedTuple):
    """How a source's waveform is read from the history's columns."""

    columns: slice
    weights: Complex
    # If this is set, the waveform is the phase about this centre of an arc.
    centre: complex | None = None
    per_rad: float = 1.0

    def __call__(self, rows: Complex) -> Real:
        echo = rows[:, self.columns] @ self.weights
        return echo.real if self.centre is None else self.per_rad * turning(echo - self.centre)


class Breaths(NamedTuple):
    motion: Real  # It covers all the rows, in the projection's unit.
    ago_s: float  # The chest last turned this long ago.
    hertz: float


class Follower:
    """Made from the `rows` at `rate_hz` in which a search found breathing at `hertz`."""

    def __init__(
        self,
        projection: Projection,
        rows: Complex,
        rate_hz: float,
        hertz: float,
        rules: FollowingRules,
    ) -> None:
        self.projection, self._rate_hz, self._hertz, self._rules = projection, rate_hz, hertz, rules
        self._sos = butterworth(4, min(rules.band_ratio * hertz, 0.45 * rate_hz), rate_hz, "low")
        smooth = self._smoothed(projection(rows))
        self._least = BREATH_SHARE * usual_swing(smooth[extremes(smooth)])

    def breaths(self, rows: Complex) -> Breaths | None:
        """The breathing in the latest rows, if it goes on as before."""
        rules, motion = self._rules, self.projection(rows)
        smooth = self._smoothed(motion)
        turns = turns_among(smooth, extremes(smooth), self._least, self._rate_hz)
        if (hertz := turns.hertz()) is None:
            return None
        ago_s = len(rows) / self._rate_hz - float(turns.time_s[-1])
        is_overdue = ago_s * self._hertz > rules.overdue_breaths
        is_same_rate = 1 / rules.rate_ratio < hertz / self._hertz < rules.rate_ratio
        return Breaths(motion, ago_s, hertz) if is_same_rate and not is_overdue else None

    def _smoothed(self, motion: Real) -> Real:
        state = np.zeros((len(self._sos), 2, 1), np.float32)
        return np.asarray(sos_rows(self._sos, (motion - motion[0])[None], state)[0])
