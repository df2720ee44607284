"""Tells a stray tone from a chest, on one channel."""

import math

import numpy as np
import scipy

from edge.detect.step3_sources.window import Window
from edge.dsp.slowtime import taper
from native.steps import power

LINE_TERMS = 2  # A tapered line reaches this many terms to each side.
TOP_HZ = 2.0  # A line is weighed against the motion up to this rate.


def one_sided_share(window: Window) -> float:
    """The share of one channel's motion that lies in its strongest line, on one side of 0 Hz.

    A tone that is mixed down from beside its frequency goes round and round, and has nearly 1.
    Whatever goes to and fro has as much energy on the other side, and so has a half at most.
    """
    if window.cells.shape[1] > 1:
        return 0.0
    trace, top = window.cells[:, 0], round(TOP_HZ * window.seconds)
    heights = np.roll(power(scipy.fft.fft(trace * taper(len(trace), 0.5))), top)[: 2 * top + 1]
    if abs((peak := int(heights.argmax())) - top) <= LINE_TERMS:
        return 0.0
    line = heights[max(peak - LINE_TERMS, 0) : peak + LINE_TERMS + 1].sum()
    noise = len(heights) * np.median(heights) / math.log(2)  # Its terms are exponential.
    return float(line / max(heights.sum() - noise, line))
