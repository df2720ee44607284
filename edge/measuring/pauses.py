"""A person's pauses, from their waveform and from what the detector has reported.

The waveform gives a pause's ends best. The detector also knows of pauses that the waveform does
not cover, or that its noise hides. All spans are [spans, 2], each a start and an end in seconds.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from edge.dsp.numeric import runs_of
from edge.measuring.results import BREATHING, PAUSED, STOPPED, Series
from native.arrays import Mask, Real

# A pause ends this long before the peak of a breath, and starts this long after one.
STROKE_S = 1.0
RESUMED_WITHIN_S = 30.0  # The detector shows within this time that breathing has come back.


def reported_pauses(series: Series, late_s: float) -> Real:
    """The spans in which the detector saw no breath. It says so `late_s` late."""
    runs = runs_of(np.isin(series.status, (PAUSED, STOPPED)))
    follows_breaths = (runs[:, 0] > 0) & (series.status[runs[:, 0] - 1] == BREATHING)
    spans_s = series.time_s[np.subtract(runs, [0, 1])]
    spans_s[:, 0] = np.maximum(spans_s[:, 0] - late_s * follows_breaths, 0)
    return _joined(spans_s.tolist())


def pauses_of(breaths_s: Real, still_s: Real, reported_s: Real, shortest_s: float) -> Real:
    """Stillness before the first breath is no pause, since nobody may have been there yet."""
    spans = still_s.tolist()
    for start_s, end_s in _between_breaths(reported_s, breaths_s, shortest_s):
        within = still_s[(still_s[:, 0] < end_s) & (still_s[:, 1] > start_s)]
        if len(within):
            has_resumed = end_s - within[-1, 1] < RESUMED_WITHIN_S
            start_s, end_s = within[0, 0], within[-1, 1] if has_resumed else end_s
        spans.append([start_s, end_s])
    first_s = breaths_s[0] if len(breaths_s) else -np.inf
    return _joined([span for span in spans if span[0] > first_s])


def is_within(time_s: Real, spans_s: Real) -> Mask:
    """Which times lie in any of the spans, which are in order and do not overlap."""
    begun = spans_s[:, 0].searchsorted(time_s, "right")
    return np.asarray(begun > spans_s[:, 1].searchsorted(time_s))


def _between_breaths(
    spans_s: Real, breaths_s: Real, shortest_s: float
) -> Iterator[tuple[float, float]]:
    """The parts of the spans that hold no breath, and are still long enough."""
    for start_s, end_s in spans_s.tolist():
        inside_s = breaths_s[(breaths_s > start_s - STROKE_S) & (breaths_s < end_s + STROKE_S)]
        for before_s, after_s in pairwise([start_s - STROKE_S, *inside_s, end_s + STROKE_S]):
            if after_s - before_s - 2 * STROKE_S >= shortest_s:
                yield before_s + STROKE_S, after_s - STROKE_S


def _joined(spans: list[list[float]]) -> Real:
    joined: list[list[float]] = []
    for start_s, end_s in sorted(spans):
        if joined and start_s <= joined[-1][1]:
            joined[-1][1] = max(joined[-1][1], end_s)
        else:
            joined.append([start_s, end_s])
    return np.array(joined, float).reshape(-1, 2)
