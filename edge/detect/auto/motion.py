"""Whether something moves that is not calm breathing."""

import math

import numpy as np

from edge.detect.auto.floor import FEWEST_CELLS
from edge.detect.auto.survey import Survey
from edge.detect.auto.window import Window
from native.arrays import Array
from native.steps import quantile

BURST_S = 4.0  # a burst shows as motion for this long
# Mean power over the noise, in bands of BAND_HZ. Noise alone stays below half of it.
MOTION_RATIO = 8.0
BAND_HZ = 0.5
# A cell's own level counts as its noise only up to this many times the quiet cells' level.
LOUDEST_NOISE = 4.0
# The jitter fit leaks this much of the strongest mover, such as the operator, into still echoes.
LEAK_SHARE = 1e-4


def burst_cells(window: Window) -> Array:
    """Which cells [cells] held a burst just now."""
    return window.moving[-round(BURST_S * window.rate_hz) :].any(axis=0)


def restless_cells(window: Window, survey: Survey) -> Array:
    """Which cells [cells] hold far more than noise in some band."""
    width = min(math.ceil(BAND_HZ / survey.axis.step_hz - 1e-9), survey.axis.bins)
    starts = range(0, survey.axis.bins - width // 2, width)
    widths = [width] * (len(starts) - 1) + [survey.axis.bins - starts[-1]]
    means = np.add.reduceat(survey.spread, starts, axis=1) / widths
    noise = np.minimum(survey.level, LOUDEST_NOISE * survey.quiet)[:, None]
    if len(means) >= FEWEST_CELLS:  # colour that the quiet cells share is the receiver's
        noise = noise * np.maximum(quantile(means, 0.3, axis=0) / survey.quiet, 1)
    # These are powers a sample; in the map they may lie all in one band.
    leftover = (window.leftover.slack + window.leftover.unsteady) * window.rate_hz / BAND_HZ / 2
    leftover += LEAK_SHARE * survey.tallest()[1]
    return (means > MOTION_RATIO * noise + leftover[:, None]).any(axis=1)
