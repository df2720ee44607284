"""Single breaths: the peaks and troughs of a smooth waveform, and the rate that they give."""

from bisect import bisect
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from native.arrays import Indices, Real

RECENT_S, RECENT_BREATHS = 25.0, 5  # The rate is taken over the longer of these two.
# A breath counts if its length is within this many median deviations of the usual one, or within
# this share of it.
OVER_SCATTER, LEAST_REACH = 8.0, 0.4
FEWEST_TURNS = 5  # A rate needs at least this many turns.


class Turns(NamedTuple):
    """A waveform's alternate peaks and troughs."""

    time_s: Real
    level: Real

    def hertz(self, unseen_s: Sequence[float] = ()) -> float | None:
        """The rate of the recent breaths. A pause is no slow breath, so it is left out.

        So is a breath that spans any of the times `unseen_s`. None if that leaves too few.
        """
        times = self.time_s.tolist()
        breaths = [
            (start_s, end_s)
            for start_s, end_s in zip(times, times[2:], strict=False)
            if bisect(unseen_s, start_s) == bisect(unseen_s, end_s)
        ]
        if len(breaths) < FEWEST_TURNS - 2:
            return None
        recent = sum(start_s > times[-1] - RECENT_S for start_s, _ in breaths)
        breaths = breaths[-max(recent, 2 * RECENT_BREATHS - 1) :]
        intervals = [end_s - start_s for start_s, end_s in breaths]
        middle = sorted(intervals)[len(intervals) // 2]
        usual = [each for each in intervals if 0.55 * middle < each < 1.7 * middle]
        # In an even rhythm, a breath that was too shallow to count stands out sooner than that.
        scatter = sorted(abs(each - middle) for each in usual)[len(usual) // 2]
        reach = max(OVER_SCATTER * scatter, LEAST_REACH * middle)
        usual = [each for each in usual if abs(each - middle) <= reach]
        return len(usual) / sum(usual)


def extremes(motion: Real) -> Indices:
    """The places of both ends, and of every peak and trough however small."""
    rises = motion[1:] > motion[:-1]
    is_extreme = np.ones(len(motion), bool)
    np.not_equal(rises[1:], rises[:-1], out=is_extreme[1:-1])
    return is_extreme.nonzero()[0]


def usual_swing(levels: Real) -> float:
    """The depth of a breath, from the levels of the extremes.

    Each swing is weighted by its size.
    """
    swings = np.abs(levels[1:] - levels[:-1])
    swings.sort()
    travel = swings.cumsum()
    return float(swings[travel.searchsorted(0.6 * travel[-1])])


def turns_among(motion: Real, places: Indices, least: float, rate_hz: float) -> Turns:
    """Those of the extremes at `places` that lie at least `least` from the one before and after."""
    levels, kept, high, low, heading = motion[places].tolist(), [], 0, 0, 0
    for index, level in enumerate(levels):
        high = index if level > levels[high] else high
        low = index if level < levels[low] else low
        if heading >= 0 and level < levels[high] - least:
            kept.append(high)
            heading, low = -1, index
        elif heading <= 0 and level > levels[low] + least:
            kept.append(low)
            heading, high = 1, index
    # The first sample is only an end, and not a turn.
    chosen = places[[index for index in kept if index]]
    return Turns(chosen / rate_hz, motion[chosen])
