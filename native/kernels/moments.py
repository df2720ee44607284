"""Plain statistics of complex range cells [rows, cells], whose rows follow one another in time."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from native.arrays import Complex, Real
from native.steps import mean_power, power, quantile
from native.twin import twin

MEDIAN_REACH = 3  # The running median reaches this many rows to each side.


@twin("c[rows cells] -> c[cells] f[cells] f[cells]")
def moments(x: Complex) -> tuple[Complex, Real, Real]:
    """Each cell's mean, its variance, and the mean power of its steps from row to row."""
    moved = x - x[0]  # This way, float32 keeps more of a small motion on a large background.
    offset = moved.mean(axis=0)
    steps = power(np.diff(x, axis=0)).sum(axis=0) / max(len(x) - 1, 1)
    return x[0] + offset, mean_power(moved - offset), steps


@twin("c[rows cells] -> f[rows] f[rows]")
def strays(x: Complex) -> tuple[Real, Real]:
    """The power by which each row strays from a running median, and from the row before.

    Both are medians over the cells. The first and last rows are continued.
    """
    padded = np.pad(x, ((MEDIAN_REACH, MEDIAN_REACH), (0, 0)), "edge")
    windows = sliding_window_view(padded.view(np.float32), 2 * MEDIAN_REACH + 1, axis=0)
    middle = np.ascontiguousarray(quantile(windows, 0.5)).view(np.complex64)
    before = padded[MEDIAN_REACH - 1 : -MEDIAN_REACH - 1]
    return quantile(power(x - middle), 0.5), quantile(power(x - before), 0.5)
