"""Stage 5: the clutter and noise under each cell of the range-frequency map, by RNMF.

The low-rank part of Shi 2021, eq. 19, pools the colour of the noise over all ranges, which one
cell has too few samples to show. The sparse part, where the people are, is set aside.
"""

import numpy as np

from edge.dsp.slowtime import quantile
from native.arrays import Array
from native.kernels.rnmf import rnmf

# For two sidebands' noise of mean power 1: its median power, and its mean amplitude.
MEDIAN_POWER, MEAN_AMPLITUDE = 0.839, 0.94
# What exceeds the model by this much, in units of the cell's usual amplitude, is sparse.
SPARSE_LEVEL = 1.0
ITERATIONS = 12
# H is smoothed over this span. One strong person echoes at every range, which is rank one too,
# and would otherwise count as clutter.
BROADBAND_HZ, BROADBAND_BINS = 0.3, 9
DETRENDED_BINS = 3  # the lowest, which lost part of their noise with the trend
FEWEST_CELLS = 16
QUIET_SHARE = 0.4


def noise_level(spread: Array) -> Array:
    """The white noise power of each cell [cells], from the map's power [cells, frequencies]."""
    level = quantile(spread, 0.5) / MEDIAN_POWER + 1e-24
    if len(level) < FEWEST_CELLS:
        return level
    # A level below that of the quieter cells is a lucky estimate, not a quiet receiver.
    return np.maximum(level, quantile(level, QUIET_SHARE))


def clutter_gain(spread: Array, level: Array, hertz: Array) -> Array:
    """By how much coloured clutter raises each cell of the map above its white `level`."""
    if len(level) < FEWEST_CELLS:
        return np.ones_like(spread)
    y = np.sqrt(spread[:, ::2] / level[:, None])  # the map is sampled twice per resolution
    coarse_hz = hertz[::2]
    # What most cells share is known best from their median; RNMF adds what is each cell's own.
    typical = quantile(y, 0.5, axis=0)
    typical[:DETRENDED_BINS] = typical[:DETRENDED_BINS].max()
    shared = _broadband(typical[None], coarse_hz) ** 2 / MEDIAN_POWER
    gain = np.maximum(own_colour(y, coarse_hz), np.maximum(shared, 1))
    return np.repeat(gain, 2, axis=1)[:, : len(hertz)]


def own_colour(y: Array, hertz: Array) -> Array:
    """The power of the low-rank part of amplitudes `y` [cells, frequencies]."""
    h = np.array([np.full(len(hertz), 0.8), 0.05 / (hertz + 0.05)])
    w, h, _ = rnmf(y, np.ones((len(y), 2)), h, 2 * SPARSE_LEVEL, ITERATIONS)
    return (w @ _broadband(h, hertz) / MEAN_AMPLITUDE) ** 2


def _broadband(rows: Array, hertz: Array) -> Array:
    """A running median along frequency, which keeps slopes and takes out lines."""
    reach = max(BROADBAND_BINS // 2, round(BROADBAND_HZ / 2 / (hertz[1] - hertz[0])))
    index = np.add.outer(np.arange(len(hertz)), np.arange(-reach, reach + 1))
    return quantile(rows.take(index, axis=1, mode="clip"), 0.5)
