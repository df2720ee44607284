"""Stage 5: the clutter and noise under each cell of the range-frequency map, by RNMF.

The low-rank part of Shi 2021, eq. 19, pools the colour of the noise over all ranges, which one
cell has too few samples to show. The sparse part, where the people are, is set aside.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

import native
from edge.arrays import Array
from edge.dsp.slowtime import quantile

# The median of two sidebands' mean noise power, over its mean.
MEDIAN_POWER = 0.839
# What exceeds the model by this much, in units of the cell's usual amplitude, is sparse.
SPARSE_LEVEL = 1.0
ITERATIONS = 12
# H is smoothed over this span. One strong person echoes at every range, which is rank one too,
# and would otherwise count as clutter.
BROADBAND_HZ, BROADBAND_BINS = 0.3, 9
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
    h = np.array([np.full(len(coarse_hz), 0.8), 0.05 / (coarse_hz + 0.05)])
    w, h, _ = native.rnmf(y, np.ones((len(y), 2)), h, 2 * SPARSE_LEVEL, ITERATIONS)
    reach = max(BROADBAND_BINS // 2, round(BROADBAND_HZ / 2 / (coarse_hz[1] - coarse_hz[0])))
    index = np.clip(np.arange(-reach, len(coarse_hz) + reach), 0, len(coarse_hz) - 1)
    h = quantile(sliding_window_view(h[:, index], 2 * reach + 1, axis=1), 0.5)
    low = w @ np.repeat(h, 2, axis=1)[:, : len(hertz)]
    # The mean amplitude of two sidebands' noise is 0.94 of its root mean square.
    return np.maximum((low / 0.94) ** 2, 1)
