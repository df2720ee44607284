"""When someone last breathed. A minute's spectrum shows a person long after they have gone."""

import math
from typing import NamedTuple

import numpy as np

from edge.detect.auto.window import Window
from native.arrays import Array
from native.kernels.tone import last_tone

# The depth of breathing is followed through a Gaussian of this deviation.
BLUR_BREATHS, SHORTEST_BLUR_S = 0.55, 2.2
USUAL_SHARE = 0.7  # of the time, the depth is less than what counts as usual
DEPTH_SHARE = 0.4  # of the usual depth, below which nobody is breathing
NOISE_RATIO = 5.0  # noise alone passes this in under 2% of independent moments


class Presence(NamedTuple):
    depth: float  # the usual amplitude
    breath_s: float  # when there last was a breath
    active_s: float  # when there last was a breath or a burst


def presence(
    window: Window, trace: Array, cell: int, hertz: float, noise: float, depth: float = math.nan
) -> Presence:
    """Follow breathing at `hertz` in a complex trace [time] with this noise power a sample."""
    blur = max(BLUR_BREATHS / hertz, SHORTEST_BLUR_S) * window.rate_hz
    cut, turn = window.cut[:, cell].copy(), math.tau * hertz / window.rate_hz
    depth, row = last_tone(
        trace, cut, turn, blur, NOISE_RATIO * noise, depth, USUAL_SHARE, DEPTH_SHARE
    )
    moved = np.flatnonzero(window.moving[:, cell]).max(initial=row) if window.is_torn else row
    return Presence(depth, _time_s(window, row), _time_s(window, int(moved)))


def _time_s(window: Window, row: int) -> float:
    return window.time_s(row) if row >= 0 else -math.inf
