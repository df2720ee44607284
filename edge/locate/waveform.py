"""A chest's motion in the form that finds carry."""

import numpy as np

from edge.detect.view import Trace
from edge.plan import WAVEFORM_HZ
from native.arrays import Real


def sampled(trace: Trace) -> tuple[Real, int]:
    """A trace at WAVEFORM_HZ, and the sample after its last, counted from time 0."""
    time_s = trace.time_s
    grid = np.arange(np.ceil(time_s[0] * WAVEFORM_HZ), np.floor(time_s[-1] * WAVEFORM_HZ) + 1)
    smooth = np.convolve(np.pad(trace.motion, 1, "edge"), [0.25, 0.5, 0.25], "valid")
    return np.interp(grid / WAVEFORM_HZ, time_s, smooth), int(grid[-1]) + 1


def as_waveform(motion: Real) -> tuple[float, ...]:
    """The motion scaled to between -1 and 1, and rounded so that it takes little room."""
    return tuple((motion / (np.abs(motion).max(initial=0) or 1)).round(2).tolist())
