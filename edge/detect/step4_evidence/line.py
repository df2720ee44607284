"""Tells a stray tone from a chest, on one channel."""

import math

import numpy as np
import scipy

from edge.detect.step3_sources.window import Window
from edge.dsp.slowtime import taper
from native.arrays import Real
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
    spectrum = power(scipy.fft.fft(trace * taper(len(trace), 0.5)))
    heights = _central(spectrum, top)
    if abs((peak := int(heights.argmax())) - top) <= LINE_TERMS:
        return 0.0
    line = heights[max(peak - LINE_TERMS, 0) : peak + LINE_TERMS + 1].sum()
    # At millimetre waves a breath's Doppler fills those rates, so the noise is read more widely.
    floor = np.median(_central(spectrum, max(top, len(trace) // 4)))
    noise = len(heights) * floor / math.log(2)  # Its terms are exponential.
    return float(line / max(heights.sum() - noise, line))


def _central(spectrum: Real, terms: int) -> Real:
    """The terms of a spectrum that lie within `terms` of 0 Hz, in rising order."""
    return np.roll(spectrum, terms)[: 2 * terms + 1]
