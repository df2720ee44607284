"""When someone last breathed. A minute's spectrum shows a person long after they have gone."""

import math
from typing import NamedTuple

import numpy as np

from edge.auto.window import Window
from edge.dsp.slowtime import quantile
from native.arrays import Array

# The depth of breathing is followed through a Gaussian of this deviation.
BLUR_BREATHS, SHORTEST_BLUR_S = 0.55, 2.2
DEPTH_SHARE = 0.4  # of the usual depth, below which nobody is breathing
NOISE_RATIO = 5.0  # noise alone passes this in under 2% of independent moments


class Presence(NamedTuple):
    depth: float  # the usual amplitude
    breath_s: float  # when there last was a breath
    active_s: float  # when there last was a breath or a burst


def presence(
    window: Window, trace: Array, cell: int, hertz: float, noise: float, depth: float | None = None
) -> Presence:
    """Follow breathing at `hertz` in a complex trace [time] with this noise power a sample."""
    blur = max(BLUR_BREATHS / hertz, SHORTEST_BLUR_S) * window.rate_hz
    count = len(trace)
    reach = min(int(2.5 * blur), (count - 1) // 2)
    offsets = np.arange(-reach, reach + 1)
    bell = np.exp(-0.5 * (offsets / blur) ** 2)
    wave = bell * np.exp(2j * np.pi * hertz / window.rate_hz * offsets)
    usable = (~window.cut[:, cell]).astype(float)
    cover = np.convolve(usable, bell, "same")
    swing = sum(np.abs(np.convolve(trace, w, "same")) for w in (wave, wave.conj()))
    envelope = swing / np.maximum(cover, 0.4 * bell.sum())
    depth = float(quantile(envelope, 0.7)) if depth is None else depth
    # Near its middle, the bell's square is 0.71 of the bell.
    breathing = (envelope > DEPTH_SHARE * depth) & (swing**2 > 1.42 * NOISE_RATIO * noise * cover)
    breath_s = _latest(window, breathing & (usable > 0))
    return Presence(depth, breath_s, max(breath_s, _latest(window, window.moving[:, cell])))


def _latest(window: Window, marks: Array) -> float:
    return window.time_s(len(marks) - 1 - int(marks[::-1].argmax())) if marks.any() else -math.inf
