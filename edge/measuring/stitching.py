"""Joins the detector's overlapping windows of one person's motion into one waveform.

Each window has a sign, a trend and often a scale of its own. So each is matched to those before it,
where they overlap, and then all are averaged.
"""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import scipy

from edge.detect.step4_evidence.waveform import RATE_HZ
from edge.detect.view import Trace
from edge.dsp.numeric import runs_of
from edge.dsp.slowtime import detrend
from native.arrays import Indices, Real

FEWEST_SHARED = 16  # A window is matched to the others over at least this many samples.
# Where a window in millimetres covers the same time, one without a unit counts only this much.
SCALELESS_WEIGHT = 1e-4
SIZE_PERCENTILE = 85
CUT_REACH = 3  # This many samples on each side of a cut are left out with it.


class Stretch(NamedTuple):
    """Samples at `RATE_HZ`, of which the first has the number `first` in the recording."""

    first: int
    motion: Real

    @property
    def time_s(self) -> Real:
        return (self.first + np.arange(len(self.motion))) / RATE_HZ


def sample_at(time_s: Real) -> Indices:
    return np.asarray(np.rint(time_s * RATE_HZ), int)


def stitched(traces: Iterable[Trace], is_mm: bool) -> Iterator[Stretch]:
    """A stretch for each run of windows that overlap, in order of time."""
    run, end_s = list[Trace](), -math.inf
    for trace in sorted(traces, key=lambda trace: trace.time_s[0]):
        if run and trace.time_s[0] > end_s + 2 / RATE_HZ:
            first, motion = _joined(run, is_mm)
            yield Stretch(first, np.append(motion, np.nan))  # This marks the gap that follows.
            run = []
        run.append(trace)
        end_s = max(end_s, trace.end_s)
    if run:
        yield _joined(run, is_mm)


def _joined(traces: list[Trace], is_mm: bool) -> Stretch:
    first = math.ceil(traces[0].time_s[0] * RATE_HZ)
    last = math.floor(max(trace.end_s for trace in traces) * RATE_HZ)
    sums, weights = np.zeros((2, last + 1 - first))
    # The windows in millimetres go first, since they set the scale for the rest.
    for trace in sorted(traces, key=lambda trace: (is_mm and not trace.is_mm, trace.end_s)):
        (start, motion), weight = _on_the_grid(trace)
        span = slice(start - first, start - first + len(motion))
        shared, gain = (weights[span] > 0) & (weight > 0), 1.0
        has_scale, is_matched = is_mm and trace.is_mm, np.count_nonzero(shared) >= FEWEST_SHARED
        if is_matched:
            old, new = detrend(sums[span][shared] / weights[span][shared]), detrend(motion[shared])
            ratio = 1 if has_scale else _size(old) / _size(new)
            gain = math.copysign(ratio, _clipped(old) @ _clipped(new))
        if is_mm and not has_scale:
            weight *= SCALELESS_WEIGHT * is_matched
        sums[span] += gain * weight * motion
        weights[span] += weight
    motion = np.divide(sums, weights, out=np.full(len(sums), np.nan), where=weights > 0)
    return Stretch(first, _upright(motion, is_mm))


def _size(motion: Real) -> float:
    """A measure of depth that a short burst does not raise."""
    return float(np.percentile(np.abs(motion - np.median(motion)), SIZE_PERCENTILE)) + 1e-30


def _clipped(motion: Real) -> Real:
    size = _size(motion)
    return np.asarray(np.clip(motion - np.median(motion), -size, size))


def _on_the_grid(trace: Trace) -> tuple[Stretch, Real]:
    """A window's samples, and their weights. Its ends are its worst part, and count least."""
    first, last = math.ceil(trace.time_s[0] * RATE_HZ), math.floor(trace.end_s * RATE_HZ)
    spline = scipy.interpolate.CubicSpline(trace.time_s, trace.motion.astype(float))
    motion = spline(np.arange(first, last + 1) / RATE_HZ)
    weight = len(motion) * np.hanning(len(motion) + 2)[1:-1]
    cut = sample_at(trace.cut_s)[:, None] + np.arange(-CUT_REACH, CUT_REACH + 1) - first
    weight[cut[(cut >= 0) & (cut < len(weight))]] = 0
    for start, stop in runs_of(weight > 0):  # A burst may leave the echo somewhere else.
        part = motion[start:stop]
        part[:] = detrend(part) if len(part) >= FEWEST_SHARED else part - part.mean()
    return Stretch(first, motion), weight


def _upright(motion: Real, is_mm: bool) -> Real:
    """The radar does not know the sign. A chest rests longest when empty, so that is put down."""
    if np.isnan(motion).all():
        return motion
    motion = motion - np.nanmean(motion)
    scale = 1.0 if is_mm else 1 / (float(np.nanstd(motion)) + 1e-30)
    return motion * math.copysign(
        scale, np.nanmean(np.clip(motion, *np.nanpercentile(motion, [2, 98])) ** 3)
    )
