"""The steps from a range-frequency map to the floor under it. No value is negative.

A coarse axis has every second bin of the map.
"""

import numpy as np

from native.arrays import Array
from native.steps import quantile
from native.twin import twin


@twin("f[rows columns] -> f[rows]")
def row_medians(rows: Array) -> Array:
    return quantile(rows, 0.5)


@twin("f[cells bins] f[cells] int -> f[cells coarse] f[coarse]")
def coarse_amplitudes(spread: Array, level: Array, coarse: int) -> tuple[Array, Array]:
    """A map's amplitudes over each cell's `level`, and their median over the cells."""
    y = np.sqrt(spread[:, ::2] / level[:, None])
    return y, quantile(y, 0.5, axis=0)


@twin("f[rows columns] int -> f[rows columns]")
def running_median(rows: Array, reach: int) -> Array:
    """The median within `reach` columns, with each row continued by its end values."""
    index = np.add.outer(np.arange(rows.shape[1]), np.arange(-reach, reach + 1))
    return quantile(rows.take(index, axis=1, mode="clip"), 0.5)


@twin("f[cells] f[cells rank] f[rank coarse] f[coarse] int -> f[cells bins]")
def raise_floor(level: Array, w: Array, h: Array, least: Array, bins: int) -> Array:
    """Each cell's `level` times the power of W H, or times `least` where that is more."""
    return (level[:, None] * np.maximum((w @ h) ** 2, least)).repeat(2, axis=1)[:, :bins]
