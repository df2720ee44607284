"""Stage 5: the clutter and noise under each cell of the range-frequency map, by RNMF.

The low-rank part of Shi 2021, eq. 19, pools the colour of the noise over all ranges, which one
cell has too few samples to show. The sparse part, where the people are, is set aside.
"""

import numpy as np

from native.arrays import Array
from native.kernels.rnmf import rnmf
from native.steps import quantile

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
    level = row_medians(spread) / MEDIAN_POWER + 1e-24
    if len(level) < FEWEST_CELLS:
        return level
    # A level below that of the quieter cells is a lucky estimate, not a quiet receiver.
    return np.maximum(level, quantile(level, QUIET_SHARE))


def coloured(spread: Array, level: Array, first: int, step_hz: float) -> Array:
    """The floor [cells, bins]: `level`, raised by clutter. The map starts at bin `first`."""
    bins = spread.shape[1]
    if len(level) < FEWEST_CELLS:
        return level[:, None].repeat(bins, axis=1)
    hertz = np.arange(first, first + bins, 2, dtype=np.float32) * step_hz  # one a resolution
    y, typical = coarse_amplitudes(spread, level, len(hertz))
    # What most cells share is known best from their median; RNMF adds what is each cell's own.
    typical[:DETRENDED_BINS] = max(typical[:DETRENDED_BINS])
    w, h = own_colour(y, hertz)
    # A running median keeps slopes and takes out lines.
    reach = max(BROADBAND_BINS // 2, round(BROADBAND_HZ / 4 / step_hz))
    broad = running_median(np.concatenate([typical[None], h]), reach)
    shared = np.maximum(broad[0] ** 2 / MEDIAN_POWER, 1)
    return raise_floor(level, w, broad[1:] / MEAN_AMPLITUDE, shared, bins)


def own_colour(y: Array, hertz: Array) -> tuple[Array, Array]:
    """W and H of the low-rank part of amplitudes `y` [cells, frequencies]."""
    h = np.array([np.full_like(hertz, 0.8), 0.05 / (hertz + 0.05)])
    return rnmf(y, np.ones((len(y), 2), np.float32), h, 2 * SPARSE_LEVEL, ITERATIONS)[:2]


def row_medians(rows: Array) -> Array:
    return quantile(rows, 0.5)


def coarse_amplitudes(spread: Array, level: Array, coarse: int) -> tuple[Array, Array]:
    """A map's amplitudes over each cell's `level`, and their median over the cells."""
    y = np.sqrt(spread[:, ::2] / level[:, None])
    return y, quantile(y, 0.5, axis=0)


def running_median(rows: Array, reach: int) -> Array:
    """The median within `reach` columns, with each row continued by its end values."""
    index = np.add.outer(np.arange(rows.shape[1]), np.arange(-reach, reach + 1))
    return quantile(rows.take(index, axis=1, mode="clip"), 0.5)


def raise_floor(level: Array, w: Array, h: Array, least: Array, bins: int) -> Array:
    """Each cell's `level` times the power of W H, or times `least` where that is more."""
    return (level[:, None] * np.maximum((w @ h) ** 2, least)).repeat(2, axis=1)[:, :bins]
